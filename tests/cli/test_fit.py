import hashlib
import json
import os
import subprocess
import sys

import cooler
import numpy as np
import pytest
from matplotlib.image import imread
from support.runs import after, gemfold, killed_when, succeeds, table, write_counts

from gemfold import GEM, Backbone, load_fit, read_contacts, reconstruct
from gemfold.cli import main
from gemfold.report.folder import FILES

NAME, REGION = "chr5_10kb.RAWobserved", "chr5:1M-1.24M"


@pytest.fixture
def counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_counts(tmp_path / NAME)


@pytest.mark.slow
def test_the_files_of_a_fit_agree_with_each_other_and_with_the_library(tmp_path, counts, capsys):
    assert main(["fit", NAME, "--region", "5:1,003,000-1,239,000", "-o", "my out"]) == 0
    printed, out = capsys.readouterr().out, tmp_path / "my out"
    assert "chr5:1,000,000-1,240,000" in printed
    assert "uniform" in printed
    assert {path.name for path in out.iterdir()} == set(FILES) - {"stability.tsv", "contacts.mcool"}
    summary, couplings = json.loads((out / "summary.json").read_text()), table(out / "couplings.tsv")
    assert summary["input"]["sha256"] == hashlib.sha256((tmp_path / NAME).read_bytes()).hexdigest()
    assert (summary["n_bins"], summary["n_couplings"], summary["converged"]) == (24, len(couplings), True)
    assert summary["sqrt_lse"] == reconstruct(read_contacts(NAME, REGION)).scores.sqrt_lse
    assert summary["sqrt_lse"] == table(out / "scan.tsv").sqrt_lse.min()

    assert list(couplings) == [
        *["chrom1", "start1", "end1", "chrom2", "start2", "end2"],
        "bin1",
        "bin2",
        "k",
        "energy",
    ]
    assert (couplings.start2 == 10**6 + 10**4 * couplings.bin2).all()
    assert (couplings.bin2 - couplings.bin1 > 1).all()
    model = GEM(Backbone.chain(24), couplings[["bin1", "bin2"]], couplings.k, summary["xi"])
    assert couplings.energy.to_numpy() == pytest.approx(model.energies())
    stored = cooler.Cooler(str(out / "contacts.cool")).matrix(balance=False).fetch("chr5:1,000,000-1,240,000")
    assert stored == pytest.approx(model.contact_probabilities(), rel=1e-12)
    residual = stored - np.minimum(counts / summary["n_cells"], 1)
    assert summary["sqrt_lse"] == pytest.approx(np.sqrt(np.mean(residual**2)))
    assert imread(out / "fit.png").std() > 0.05


@pytest.mark.parametrize("model", ["positive", "signed"])
@pytest.mark.slow
def test_checks_of_a_fit(tmp_path, counts, model):
    common = [
        "fit",
        NAME,
        "--region",
        REGION,
        "--xi",
        "1",
        "--n-cells",
        "1000",
        "--model",
        model,
        "-o",
        "out",
        "-q",
    ]
    assert main([*common, "--held-out", "--resamples", "3"]) == 0
    fit = load_fit("out")
    assert fit.details["held_out"]["sqrt_lse_offdiag"] > 0
    assert (fit.model.k < 0).any() == (model == "signed")
    stability = table(tmp_path / "out" / "stability.tsv")
    assert (stability.k == table(tmp_path / "out" / "couplings.tsv").k).all()
    assert stability.support.between(0, 1).all()
    assert main(common) == 0
    assert not (tmp_path / "out" / "stability.tsv").exists()  # it described the earlier fit


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.cool", "-o", "out"], "absent.cool"),
        ([NAME, "-o", NAME], "is a file"),
        ([NAME, "-o", "out", "--region", "chr5:2-1"], "empty"),
        ([NAME, "-o", "out", "--region", "chr5:0-500k"], NAME),
        ([NAME, "-o", "out", "--normalize", "gam"], "cannot take"),
        ([NAME, "-o", "out", "--regularization", "1"], "signed"),
        ([NAME, "-o", "out", "--persistence", "-1"], "persistence"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, counts, capsys, arguments, message):
    assert main(["fit", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("gemfold: error: ")
    assert message in line
    assert not (tmp_path / "out").exists()


def test_a_killed_fit_resumes_and_ends_the_same(tmp_path):
    write_counts(tmp_path / NAME, 300)
    arguments = ["fit", NAME, "--region", "chr5:1M-4M", "--xi", "0.4", "--n-cells", "1000", "-o", "out"]
    env = {"GEMFOLD_CHECKPOINT_SECONDS": "0"}
    with killed_when(
        lambda: list(tmp_path.glob("out/.gemfold-checkpoints/*.state.npz")), tmp_path, *arguments, env=env
    ):
        assert not (tmp_path / "out" / "summary.json").exists()
    assert "resuming from the checkpoint" in succeeds(tmp_path, *arguments)
    whole = reconstruct(read_contacts(tmp_path / NAME, "chr5:1M-4M"), xi=0.4, n_cells=1000)
    assert load_fit(tmp_path / "out").model.k.tolist() == whole.model.k.tolist()
    assert not (tmp_path / "out" / ".gemfold-checkpoints").exists()


@pytest.mark.parametrize("room", [500, 30_000, 2_000_000])
@pytest.mark.slow
def test_a_full_disk_leaves_no_file_that_looks_complete(tmp_path, counts, room):
    limit = f"resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    limited = after(f"{limit}; os.environ['PYTHONDONTWRITEBYTECODE'] = '1'")  # or it is cached cut short
    import matplotlib.font_manager  # noqa: F401 - builds the font cache while there is room

    done = gemfold(tmp_path, "fit", NAME, "--region", REGION, "--xi", 1, "-q", "-o", "out", start=limited)
    assert done.returncode == 1
    assert len(done.stdout.splitlines()) == 1
    assert "out/" in done.stdout
    left = {path.name: path.stat().st_size for path in (tmp_path / "out").glob("*")}
    assert set(left) <= set(FILES) - {"summary.json"}
    assert all(size < room for size in left.values())


def test_help_imports_no_numerics():
    code = "import sys; from gemfold.cli import build_parser; build_parser(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True, env=os.environ).split()
    assert not {"numpy", "scipy", "snakemake", "matplotlib"} & set(modules)


def test_init_never_overwrites(tmp_path, capsys):
    assert main(["init", str(tmp_path / "my study")]) == 0
    config = tmp_path / "my study" / "config.yaml"
    assert 'name: "my_study"' in config.read_text()
    config.write_text("edited")
    assert main(["init", str(config.parent)]) == 1
    assert config.read_text() == "edited"
    assert "exists already" in capsys.readouterr().err
