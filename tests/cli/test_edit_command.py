import json
from pathlib import Path

import cooler
import pandas as pd
import pytest
from support.edits import locus, two_domains
from support.runs import ROOT

import gemfold
from gemfold import InputError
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
