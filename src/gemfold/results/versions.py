"""The software behind a result."""

import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

from gemfold._version import __version__


def fit_versions() -> dict[str, str]:
    """Versions of what a fit's numbers depend on."""
    own = {"gemfold": __version__, "python": platform.python_version()}
    return own | {package: version(package) for package in ("numpy", "scipy")}


def all_versions() -> dict[str, str]:
    """Versions of what a run of the workflow can use."""
    found = fit_versions()
    for package in ("snakemake", "cooler", "hictkpy", "pandas", "matplotlib", "plotly", "lammps"):
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found
