import json
from dataclasses import replace
from pathlib import Path

import cooler
import numpy as np
import pandas as pd
import pytest
from support.edits import locus, two_domains
from support.runs import ROOT

import gemfold
from gemfold import InputError
from gemfold.analysis.effects import check_edit
from gemfold.cli import main
from gemfold.config.settings import load_settings
from gemfold.io.archive import save_contacts
from gemfold.io.cool_writer import write_cool
from gemfold.studies.edit import edit_model, rank_variants
from gemfold.studies.plans import plan_edits

PARENT = two_domains(gaps=[44])
BORDER = locus(22, 26)
VARIANTS = (
    "chr1\t1090000\t1130000\tDEL\tinside\nchr1\t1220000\t1260000\tDEL\tborder\nchr2\t1\t90000\tINV\tfar\n"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gemfold.save_fit(PARENT, "WT/model.npz")
    Path("variants.bed").write_text(VARIANTS)
    Path("genes.bed").write_text("chr1\t1200000\t1201000\tenhancer\nchr1\t1280000\t1281000\tgene\n")


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_an_edit_writes_its_files_in_nm_and_leaves_the_parent(capsys):
    Path("fish.tsv").write_text("locus1\tlocus2\tdistance_nm\nchr1:1025000\tchr1:1105000\t300\n")
    gemfold.save_calibration(PARENT, gemfold.calibrate(PARENT, gemfold.read_distances("fish.tsv")), "WT")
    before, direct = files("WT"), gemfold.edit(PARENT, delete=BORDER)
    assert main(["edit", "WT", "--delete", BORDER, "--annotate", "genes.bed", "-o", "DEL"]) == 0
    assert files("WT") == before and "enhancer & gene" in capsys.readouterr().out
    written = cooler.Cooler("DEL/contacts.cool").matrix(balance=False).fetch(locus(0, 48))
    assert written == pytest.approx(direct.contacts(), rel=1e-5)
    rows = pd.read_csv("DEL/differences.tsv", sep="\t")
    assert len(rows) == 43 * 42 // 2
    assert rows.log2_ratio.to_numpy() == pytest.approx(direct.log2_ratio()[rows.bin1, rows.bin2], abs=1e-4)
    assert gemfold.load_fit("DEL").bead_size == gemfold.load_fit("WT").bead_size > 0
    assert "distance_after_nm" in pd.read_csv("DEL/named_pairs.tsv", sep="\t")


def test_a_prediction_does_not_replace_a_table_of_the_edit(capsys):
    assert main(f"edit WT --delete {BORDER} --annotate genes.bed -o DEL".split()) == 0
    before = files("DEL")
    for name in [name for name in before if name.endswith(".tsv")]:
        assert main(["predict", "DEL", "pairs", "genes.bed", "-o", f"DEL/{name}"]) == 1
        assert "`gemfold edit` writes" in capsys.readouterr().err
        assert main(["predict", "DEL", "pairs", "genes.bed", "-o", name]) == 0
    assert files("DEL") == before and Path("named_pairs.tsv").exists()


def test_two_lists_give_the_pairs_between_them_with_the_distances_that_predict_gives(capsys):
    Path("peaks.bed").write_text("".join(f"1\t1{k}5000\t1{k}6000\tEnh\n" for k in (18, 19, 23, 28, 30, 44)))
    assert main(f"edit WT --delete {BORDER} --annotate genes.bed peaks.bed -o DEL".split()) == 0
    shown = capsys.readouterr().out
    assert "Enh at 1,195,500 & gene" in shown and "Deleted features: Enh at 1,235,500" in shown
    assert "in no pair: Enh at 1,445,500" in shown
    named = pd.read_csv("DEL/named_pairs.tsv", sep="\t", dtype={"chrom1": str, "chrom2": str})
    assert len(named) == 7 and ((named.name1 == "Enh") != (named.name2 == "Enh")).all()
    for folder, column in (("WT", "distance_before"), ("DEL", "distance_after")):
        predicted = gemfold.predict_pairs(gemfold.load_fit(folder), named).distance
        assert named[column].to_numpy() == pytest.approx(predicted, rel=1e-5)


def test_a_feature_that_one_copy_lost_is_named_as_deleted_and_crowds_out_no_pair(capsys):
    Path("lost.bed").write_text("chr1\t1235000\t1236000\tlost\n")
    assert main(f"edit WT --delete {BORDER} --heterozygous --annotate genes.bed lost.bed -o DEL".split()) == 0
    assert "Deleted features: lost" in capsys.readouterr().out
    assert pd.read_csv("DEL/named_pairs.tsv", sep="\t").empty


@pytest.mark.parametrize(("other", "n_variants"), [("chr1", 1), (".", 1), ("9", 0)])
def test_an_end_on_another_chromosome_makes_a_translocation(other, n_variants):
    record = f"1 1220000 . N <INV> . PASS CHR2={other};END=1260000\n"
    Path("calls.vcf").write_text("#CHROM POS ID REF ALT QUAL FILTER INFO\n" + record)
    found = gemfold.read_variants("calls.vcf")
    assert len(found.variants) == n_variants == 1 - ("translocations and breakends" in found.left_out)


def test_a_table_without_pairs_keeps_its_columns():
    Path("one.bed").write_text("chr1\t1200000\t1201000\talone\n")
    assert main(f"edit WT --delete {BORDER} --annotate one.bed -o DEL".split()) == 0
    assert "distance_after" in pd.read_csv("DEL/named_pairs.tsv", sep="\t")


@pytest.mark.parametrize("declared", ["", '##INFO=<ID=END,Number=.,Type=String,Description="">\n'])
def test_end_counts_however_a_vcf_declares_it(declared):
    header = f"##fileformat=VCFv4.2\n{declared}#CHROM POS ID REF ALT QUAL FILTER INFO\n"
    Path("calls.vcf").write_text(header + "1 1220000 . N <DEL> . PASS END=1260000\n")
    assert gemfold.read_variants("calls.vcf").variants == (
        gemfold.Variant("deletion", "1", 1220000, 1260000),
    )


def test_python_is_warned_of_the_parents_faults_and_of_what_is_left_out():
    with pytest.warns(gemfold.GemfoldWarning) as caught:
        edited = gemfold.edit(
            replace(PARENT, warnings=("Cut.",)), variants=gemfold.read_variants("variants.bed")
        )
    first, second = (str(each.message) for each in caught)
    assert first == "Of the parent: Cut." and "(far)" in second and second in repr(edited)


def test_a_table_gives_stretches_and_a_wrong_type_is_named():
    table = gemfold.read_intervals("variants.bed")
    assert len(gemfold.edit(PARENT, delete=table[:2]).bins) == 40
    for wrong in (
        {"delete": 5},
        {"invert": ("chr1", 1, 2)},
        {"variants": table},
        {"variants": "variants.bed"},
    ):
        with pytest.raises(TypeError, match="is not taken here"):
            gemfold.edit(PARENT, **wrong)


def test_a_region_must_hold_the_earlier_variants():
    with pytest.raises(InputError, match="from an earlier edit"):
        gemfold.edit(gemfold.edit(PARENT, delete=locus(4, 6)), delete=BORDER, region=locus(10, 40))


def test_a_check_warns_of_a_map_that_was_cut():
    edited = gemfold.edit(PARENT, delete=BORDER)
    reads = np.round(1e4 * edited.contacts())
    with pytest.warns(gemfold.GemfoldWarning, match="abruptly"):
        check_edit(edited, gemfold.ContactMap(PARENT.bins, np.triu(np.tril(reads, 20), -20), "counts"))


def test_a_fits_folder_is_not_overwritten(capsys):
    gemfold.save_fit(PARENT, "other/model.npz")
    Path("other/summary.json").write_text("{}")
    before = files("other")
    assert main(f"edit WT --delete {BORDER} -o other".split()) == 1
    assert "holds a fit" in capsys.readouterr().err and files("other") == before


def test_a_check_reads_both_maps(capsys):
    for name, loci in (("wild.cool", []), ("mutant.cool", BORDER)):
        write_cool(Path(name), 100 * gemfold.edit(PARENT, delete=loci).contacts(), PARENT.bins, {})
    maps = "--check", "mutant.cool", "--wild-type", "wild.cool"
    assert main(["edit", "WT", "--delete", BORDER, *maps, "-o", "DEL"]) == 0
    assert "1.00 of the measured change" in capsys.readouterr().out


def test_each_ranks_the_variants_and_names_those_left_out(capsys):
    assert main(["edit", "WT", "--variants", "variants.bed", "--each", "-q", "-o", "ranks"]) == 0
    assert list(pd.read_csv("ranks/variants.tsv", sep="\t").name) == ["border", "inside"]
    assert "(far)" in capsys.readouterr().err


@pytest.mark.parametrize(
    "command",
    [
        "sample OUT -n 2",
        "sample OUT -n 2 --time-step 1",
        *(f"predict OUT {kind}" for kind in ("distances", "relaxation", "msd", "rheology")),
        *(
            f"predict OUT {kind} chr1:1.01M chr1:1.31M/2"
            for kind in ("pair", "triplet", "pair-msd", "encounter")
        ),
    ],
)
def test_other_commands_take_an_edited_model(command, capsys):
    gemfold.save_fit(gemfold.edit(PARENT, delete=BORDER, duplicate=locus(30, 34)), "OUT/model.npz")
    assert main(command.split()) == 0
    assert "deletion chr1:1,220,000" in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o OUT", "No variant"),
        (f"--delete {BORDER} -o WT", "parent's folder"),
        (f"--delete {locus(40, 60)} -o OUT", "across an end"),
        (f"--delete {BORDER} --each --check x.cool -o OUT", "--check"),
        (f"--delete {BORDER} --annotate absent.bed -o OUT", "absent.bed"),
    ],
)
def test_bad_input_writes_nothing(flags, message, capsys):
    before = files("WT")
    assert main(["edit", "WT", *flags.split()]) != 0
    assert message in capsys.readouterr().err and files("WT") == before and not Path("OUT").exists()


def planned(**entry):
    Path("sheet.csv").write_text(
        "region,source,model\nwt,x.cool,spatial\nmutant,y.cool,spatial\nold,x.cool,positive\n"
    )
    config = {"name": "run", "regions": "sheet.csv", "edit": {"one": {"region": "wt"} | entry}}
    return plan_edits(load_settings(config, [], ROOT / "workflow" / "schemas"), [])["one"]


@pytest.mark.filterwarnings("ignore:Left out")
def test_the_workflows_steps():
    plan = planned(variants="variants.bed", annotate="genes.bed", each=True)
    assert plan.each and plan.files == ["genes.bed", "variants.bed"]
    rank_variants("WT/model.npz", plan.settings, "ranks/variants.tsv")
    assert pd.read_csv("ranks/variants.tsv", sep="\t").top_gain[0] == "enhancer & gene"

    plan = planned(delete=BORDER, check="mutant", within=locus(2, 46))
    for name, fit in zip(plan.rows, (gemfold.edit(PARENT), gemfold.edit(PARENT, delete=BORDER)), strict=True):
        save_contacts(gemfold.ContactMap(PARENT.bins, fit.contacts()), f"{name}.npz")
    edit_model("WT/model.npz", [f"{name}.npz" for name in plan.rows], plan.settings, "one/model.npz")
    summary = json.loads(Path("one/summary.json").read_text())
    assert summary["n_bins"] == 44 and summary["check"]["share_explained"] > 0.95


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({}, "no variant"),
        ({"delete": "chr1"}, "no end"),
        ({"delete": BORDER, "region": "old"}, "spatial model"),
        ({"delete": BORDER, "check": "wt"}, "its own map"),
        ({"variants": "absent.vcf"}, "does not exist"),
    ],
)
def test_a_bad_section_is_refused_before_any_job(entry, message):
    with pytest.raises(InputError, match=rf"edit\.one.*{message}"):
        planned(**entry)
