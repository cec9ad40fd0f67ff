"""Rules that the tree as a whole keeps."""

import ast
import inspect
import re
import tomllib
import typing

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support.runs import ROOT

import gemfold

PACKAGE = ROOT / "src" / "gemfold"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
#: Each package may import those before it.
LAYERS = [
    "model",
    "contacts",
    "fit",
    "analysis",
    "io",
    "lammps",
    "report",
    "config",
    "runner",
    "studies",
    "cli",
]
NUMERICS = LAYERS[: LAYERS.index("io")]
MAY_IMPORT = {layer: set(LAYERS[:number]) for number, layer in enumerate(LAYERS)}
EVERYWHERE = {"_version", "arrays", "errors", "sizes"}
IO_MODULES = {"os", "pathlib", "subprocess", "requests", "h5py"}


def imports(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("layer", sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py")))
def test_imports_go_one_way(layer):
    for path, name in imports(layer):
        top, second = [*name.split("."), ""][:2]
        assert not top.startswith("snakemake") or path.name == "snakemake_internals.py", path
        if top == "gemfold":
            assert second in MAY_IMPORT[layer] | EVERYWHERE | {layer}, f"{path} imports {name}"
        if layer in NUMERICS:
            assert top not in IO_MODULES, f"{path} does I/O"


def test_the_public_names_load_and_are_documented():
    """The reference is made from the docstrings, and would pass over a name without one."""
    for name in gemfold.__all__:
        assert getattr(gemfold, name).__doc__


def test_the_types_that_public_functions_return_are_public():
    for function in filter(inspect.isfunction, (getattr(gemfold, name) for name in gemfold.__all__)):
        for name in re.findall(r"gemfold\.[\w.]+\.(\w+)", str(typing.get_type_hints(function).get("return"))):
            assert name in gemfold.__all__, f"{function.__name__} returns {name}"


def test_the_pins_satisfy_pyproject():
    lines = (ROOT / "envs" / "requirements.txt").read_text().splitlines()
    pins = [
        (canonicalize_name(pin.name), next(iter(pin.specifier)).version) for pin in map(Requirement, lines)
    ]
    extras = [line for extra in PROJECT["optional-dependencies"].values() for line in extra]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        versions = [version for name, version in pins if name == canonicalize_name(wanted.name)]
        assert versions, f"{wanted} is not pinned: run `make pins`"
        assert all(version in wanted.specifier for version in versions), f"{wanted}: run `make pins`"


def test_the_conda_environment_has_the_same_dependencies():
    python, _, pip = yaml.safe_load((ROOT / "envs" / "gemfold.yaml").read_text())["dependencies"]
    assert python == f"python {PROJECT['requires-python']}"
    assert pip["pip"] == PROJECT["dependencies"] + PROJECT["optional-dependencies"]["lammps"]


def test_the_citation_has_the_current_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == gemfold.__version__


def test_the_readme_lists_every_page():
    """`make docs` checks the links themselves."""
    readme = (ROOT / "README.md").read_text()
    assert not [page.name for page in (ROOT / "docs").glob("*.md") if f"docs/{page.name}" not in readme]
