"""The manual's recipes and its notebook, run as they are printed on the files of `gemfold example --all`."""

import json
import re
import shlex
import shutil
from pathlib import Path

import MDAnalysis
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from support.lammps import lmp_or_skip
from support.runs import ROOT, table

import gemfold
from gemfold.cli import main
from gemfold.io import examples
from gemfold.io.text.sheet import read_sheet
from gemfold.model import planted

FILE = r"[\w/]+\.(?:[ct]sv|json|png|html|npz|m?cool|bed|bedpe|bedGraph|pdb|cif)"
#: Named in a recipe, and written only in a case that it does not run.
OF_OTHER_CASES = {"other_copy.npz", "tables/comparisons.tsv", "NAME.beads.tsv"}
BORDER = examples.LOST_BORDER * planted.RESOLUTION

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    assert main(["example", "--all", str(folder / "simulated.mcool")]) == 0
    return folder


@pytest.fixture(autouse=True)
def here(example, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(example, tmp_path / "here"))
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def run(line):
    program, *words = shlex.split(line, comments=True)
    assert program == "gemfold", f"only gemfold's commands can be run here: {line}"
    assert main(words) == 0, line
    assert "-o" not in words or Path(words[words.index("-o") + 1]).exists(), line


def follow(page):
    """Run a page's blocks in order, look for the files that it names, and return its Python variables."""
    text, names = (ROOT / "docs" / page).read_text(), {}
    for language, code in re.findall(r"^```(bash|sh|python)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(code, names)
        else:
            for line in filter(None, code.replace("\\\n", "").splitlines()):
                run(line)
    assert "gemfold example --all" in text[:700], "a recipe says at its start how to try it"
    for name in set(re.findall(f"`({FILE})`", text)) - OF_OTHER_CASES:
        assert any(Path().rglob(name)), f"{page} names {name}"
    return names


def log_errors(fit):
    """Of all distances between bins with data, against the planted ones."""
    seen = np.triu(np.outer(~fit.masked, ~fit.masked), 1)
    return np.log(fit.model.square_distances()[seen] / planted.planted_model().square_distances()[seen]) / 2


def test_tutorial(capsys):
    follow("tutorial.md")
    assert "warning" not in capsys.readouterr().err.lower()
    fit = gemfold.load_fit("locus")
    assert fit.source.simulated
    assert fit.bead_size == pytest.approx(examples.BEAD_SIZE, rel=0.05)
    assert list(np.flatnonzero(fit.masked)) == list(range(*planted.GAP))
    assert gemfold.viewpoint(fit, "chrSim:1.1M").ratio.idxmin() == planted.LOOP[1]
    assert log_errors(fit).std() < 0.03
    held_out = fit.details["held_out"]
    assert held_out["sqrt_lse_offdiag"] < held_out["baseline"]["sqrt_lse_offdiag"]
    assert len(table("locus/stability.tsv")) == planted.N_BINS
    universe = MDAnalysis.Universe("locus/structures.pdb")
    assert (len(universe.atoms), len(universe.bonds), len(universe.trajectory)) == (200, 199, 100)
    assert "simulated" in Path("locus/structures.pdb").read_text()[:80]
    assert len(table("springs/couplings.tsv"))


def test_enhancers():
    in_python, in_shell = follow("enhancers.md")["ranking"], table("ranking.tsv")
    assert list(in_shell.name2) == list(in_python.name2)
    assert in_shell.name2[0] == "Enh5"
    assert in_shell.ratio[0] < 0.7 < in_shell.ratio[1:].min()
    assert all(word in Path("locus.svg").read_text() for word in ("GeneA", "CTCF", "Simulated"))


def test_compare(capsys):
    changes = follow("compare.md")["changes"]
    assert "block_" not in capsys.readouterr().out
    assert changes.blocks and not changes.misplaced
    for folder in ("changes", "one", "traced"):
        closer = table(f"{folder}/regions.bedpe").query("direction == 'closer'").iloc[0]
        assert closer.x2 <= BORDER <= closer.y1, folder
    assert table("changes/regions.bedpe").name[0] == "GeneC & GeneD"


def test_variants(capsys):
    edited = follow("variants.md")["edited"]
    assert "(turned) is near an end of the region" in capsys.readouterr().out
    assert edited.model.n_beads == 120 - len(range(*examples.DELETED))
    assert table("RANKED/variants.tsv").name[0] == "border"
    assert list(table("DEL/named_pairs.tsv").loc[0, ["name2", "change"]]) == ["GeneD", "gain"]
    check = json.loads(Path("CHECKED/summary.json").read_text())["check"]
    assert check["share_explained"] > check["share_explained_by_moving_bins"] > 0


def test_microscopy():
    names = follow("microscopy.md")
    assert gemfold.load_fit("locus").bead_size == pytest.approx(examples.BEAD_SIZE, rel=0.05)
    assert names["calibration"].bead_size == pytest.approx(examples.BEAD_SIZE, rel=0.05)
    imaged = gemfold.load_fit("imaged")
    assert gemfold.viewpoint(imaged, "chrSim:1.11M").ratio.idxmin() == 8  # the probe at 1.8 Mb
    for numbered in map(gemfold.load_fit, ("spaced", "placed")):
        assert numbered.source.simulated and imaged.source.simulated
        np.testing.assert_allclose(numbered.model.square_distances(), imaged.model.square_distances())


def test_genome():
    follow("genome.md")
    assert log_errors(gemfold.load_fit("chromosome")).std() < 0.03
    status = table("genome/chromosomes.tsv").set_index("chrom").status
    assert status.to_dict() == {"chrSim": "ok", "chrSim2": "ok", "chrM": "skipped"}


@pytest.mark.parametrize("page", ["docs/genome.md", "docs/workflow.md", "config/README.md"])
def test_a_sheet_is_read_as_it_is_printed(page):
    (sheet,) = re.findall(r"^```\n(region\b.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)
    Path("regions.tsv").write_text(sheet)
    ((_, row),) = read_sheet("regions.tsv", ("region", "source"))
    assert row["model"] == "spatial"


def test_structures():
    lmp_or_skip()
    names = follow("structures.md")
    assert names["report"].overlap_after < 0.05 < names["report"].overlap_before
    signal = pd.read_csv("signal.bedGraph", sep="\t", comment="#", header=None)[3]
    np.testing.assert_allclose(table("colored.beads.tsv").value, signal[:120], rtol=1e-5)
    assert len(MDAnalysis.Universe("movie.psf", "movie.dcd").trajectory) == 500


def test_the_page_on_python():
    names = follow("python.md")
    assert names["structures"].shape == (1000, 40, 3)
    assert gemfold.load_fit("locus.npz").converged


def test_notebook():
    names = {}
    for cell in json.loads((ROOT / "docs" / "notebook.ipynb").read_text())["cells"]:
        assert not cell.get("outputs"), "store the notebook without outputs: `make docs` adds them"
        code = "".join(cell["source"])
        if cell["cell_type"] == "code":
            run(code[1:]) if code.startswith("!") else exec(code, names)
    assert names["ranking"].name2.iloc[0] == "Enh5"
    assert "GeneA" in {text.get_text() for axes in names["panels"] for text in axes.texts}


@pytest.mark.parametrize("name", ["genes.bed", "fish.csv", "wt1.mcool"])
def test_the_examples_replace_no_file_of_the_user(name, capsys):
    Path("simulated.mcool").unlink()
    mine = Path(name).read_bytes().replace(b"chrSim", b"chrOwn") if name != "wt1.mcool" else b"mine"
    Path(name).write_bytes(mine)
    assert main(["example", "--all"]) == 1
    assert f"{name} exists" in capsys.readouterr().err
    assert Path(name).read_bytes() == mine
    assert not Path("simulated.mcool").exists()
