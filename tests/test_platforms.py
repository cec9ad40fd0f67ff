"""The Python versions and the glibc that the pins install on, wherever they are stated.

h5py and hictkpy have no wheel for a glibc before 2.28, and hictkpy none for musl. This asks whether another
system would do:

    uv pip install --dry-run --target none --python-version 3.13 --python-platform x86_64-manylinux_2_28 \\
        --only-binary :all: --no-binary connection-pool -c envs/requirements.txt \\
        -r pyproject.toml --all-extras
"""

import importlib.metadata
import platform
import re
import sys
import tomllib

import pytest
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from support.runs import ROOT

PYTHONS = SpecifierSet(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["requires-python"])
MINORS = [minor for minor in range(6, 30) if f"3.{minor}" in PYTHONS]
README, MAKEFILE = (ROOT / "README.md").read_text(), (ROOT / "Makefile").read_text()
GLIBC = int(re.search(r"glibc 2\.(\d+) or later", README)[1])


def make_refuses(monkeypatch, minor, libc):
    """The message of the Makefile's checks on such a system, if any."""
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", (3, minor, 1))
        patch.setattr(platform, "libc_ver", lambda: libc)
        try:
            for check in re.findall(r"\$\(PYTHON\) -c '(.*?)'", MAKEFILE.replace("\\\n\t\t", "")):
                exec(check, {})
        except SystemExit as refusal:
            return str(refusal)
    return None


def test_the_readme_the_makefile_and_the_pins_have_the_versions_of_pyproject(monkeypatch):
    stated = f"Python 3.{MINORS[0]} to 3.{MINORS[-1]}"
    assert stated in README
    assert f"--python-version 3.{MINORS[0]} " in MAKEFILE
    for minor in range(6, 30):
        refusal = make_refuses(monkeypatch, minor, ("glibc", f"2.{GLIBC}"))
        assert refusal is None if minor in MINORS else stated in refusal


def test_the_makefile_asks_for_the_glibc_of_the_readme(monkeypatch):
    for old in (5, GLIBC - 1):
        assert f"glibc 2.{GLIBC} or later" in make_refuses(monkeypatch, MINORS[0], ("glibc", f"2.{old}"))
    assert make_refuses(monkeypatch, MINORS[0], ("", "")) is None


def test_the_installed_wheels_need_the_stated_glibc():
    pins = (ROOT / "envs" / "requirements.txt").read_text()
    pinned, needs = set(re.findall(r"^([\w-]+)==(\S+)", pins, re.MULTILINE)), {}
    for package in importlib.metadata.distributions():
        tags = (package.read_text("WHEEL") or "").replace("manylinux2014", "manylinux_2_17")
        minors = [int(minor) for minor in re.findall(r"manylinux_2_(\d+)", tags)]
        if minors and (canonicalize_name(package.name), package.version) in pinned:
            needs[package.name] = min(minors)
    if "hictkpy" not in needs:
        pytest.skip("the pinned wheels for Linux are not installed")
    needs.pop("debugpy", None)  # it also has a wheel of pure Python, which an older system takes
    assert max(needs.values()) == GLIBC, needs
