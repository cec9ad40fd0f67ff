"""LAMMPS for the tests that need it."""

import pytest

from gemfold.errors import InputError
from gemfold.lammps.simulation import find_lmp


def lmp_or_skip():
    try:
        return find_lmp()
    except InputError:
        pytest.skip("LAMMPS is not installed; install gemfold[lammps]")
