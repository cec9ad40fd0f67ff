"""`gemfold fit --region all`."""

import csv

import pytest
from support.genomes import LENGTHS, write_genome

from gemfold import InputError, load_fit
from gemfold.cli import fit as command
from gemfold.cli import main
from gemfold.contacts.names import folder_names, is_contig


def table(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


@pytest.fixture
def fitted(tmp_path, monkeypatch):
    """The regions that get a fit. Figures are left out, as other tests draw them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gemfold.report.views.draw", lambda fit, data: None)
    monkeypatch.setattr("gemfold.report.style.save", lambda figure, paths: None)
    write_genome("g.cool", {"=a+b" if name == "all" else name: n for name, n in LENGTHS.items()})
    calls, plain = [], command._fit_contacts

    def fit_one(args, alone):
        calls.append(args.region)
        if calls == ["chr2", "chr10"]:
            raise InputError("It broke.")
        return plain(args, alone)

    monkeypatch.setattr(command, "_fit_contacts", fit_one)
    return calls


def test_a_genome_goes_on_past_a_failure_and_resumes(fitted, tmp_path, capsys):
    flags = ["fit", "g.cool", "--region", "all", "--model", "spatial", "-o", "out"]
    assert main(flags) == 1
    errors = capsys.readouterr().err
    assert "scaffold|1, chrM" in errors and "chr10 failed" in errors
    rows = table(tmp_path / "out/chromosomes.tsv")
    assert [row["status"] for row in rows] == ["ok", "failed", "ok", "skipped", "ok", "skipped"]
    assert rows[1]["notes"] == "It broke." and rows[2]["chrom"] == "'=a+b"
    assert load_fit(tmp_path / "out" / rows[2]["folder"]).bins.regions[0].chrom == "=a+b"
    assert rows[0]["n_masked"] == "31"

    assert main(flags) == 0
    assert fitted[4:] == ["chr10"] and table(tmp_path / "out/chromosomes.tsv")[0] == rows[0]

    write_genome("g.cool", {"chr2": 60})
    assert main(flags) == 0
    assert fitted[5:] == ["chr2"]


def test_a_bad_flag_is_refused_before_any_chromosome(fitted, capsys):
    assert main(["fit", "g.cool", "--region", "all", "--model", "spatial", "--xi", "1", "-o", "out"]) == 1
    assert not fitted and capsys.readouterr().err.count("\n") == 1


def test_contigs_are_told_from_small_chromosomes():
    assert all(
        is_contig(name, 0.02) for name in ("chr6_ssto_hap7", "chrUn_KI270742v1", "GL000192.1", "chrEBV")
    )
    assert not any(is_contig(name, 0.002) for name in ("chr33", "4", "chrW", "chrIX", "2L"))
    assert not is_contig("scaffold_2", 0.5)
    assert folder_names(["a/b", "A.b", "..", "chr1"]) == ["a_b", "A_b_1", "__", "chr1"]
