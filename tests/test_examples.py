"""The examples in the docstrings of the public names, run as they are printed."""

import contextlib
import doctest
import inspect
import re
import shutil

import pytest
from support.lammps import lmp_or_skip
from support.traces import simulated, write_traces

import gemfold
from gemfold.cli import main

DRAWS_A_FIGURE = {"save_calibration"}
NEEDS_LAMMPS = {"relax", "Relaxation"}
NAMES = [
    pytest.param(name, marks=[pytest.mark.slow] * (name in DRAWS_A_FIGURE))
    for name in gemfold.__all__
    if name != "__version__"
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """What the package's docstring says that the examples take for granted."""
    folder = tmp_path_factory.mktemp("examples")
    assert main(["example", str(folder / "simulated.mcool")]) == 0
    write_traces(folder / "traces.csv", simulated())
    return folder


@pytest.fixture(scope="module")
def assumed(files):
    """The names that the package's own docstring sets up."""
    names = {}
    with contextlib.chdir(files):
        exec(doctest.script_from_examples(gemfold.__doc__), names)
    return names


@pytest.mark.parametrize(
    "name", [name for name in gemfold.__all__ if not name.endswith(("__", "Error", "Warning"))]
)
def test_a_public_name_documents_its_parameters(name):
    public = getattr(gemfold, name)
    words = set(re.findall(r"\w+", public.__doc__.partition("Examples")[0]))
    assert not set(inspect.signature(public).parameters) - words


@pytest.mark.filterwarnings("error::gemfold.GemfoldWarning")
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_a_public_name_has_an_example_that_holds(name, files, assumed, tmp_path, monkeypatch):
    if name in NEEDS_LAMMPS:
        lmp_or_skip()
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "here"))
    text = getattr(gemfold, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, dict(assumed), name, None, 0)
    report = []
    result = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(
        example, out=report.append
    )
    assert result.attempted, "there is no example"
    assert not result.failed, "".join(report)
