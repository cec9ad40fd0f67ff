"""What the releases 0.1.0 (67c5933) and 0.2.0 (e9130ca) stored and documented keeps working.

Additions are free. These tests use only what the manuals teach. record.py made saved/, from the cases of
cases.py; records.py says what is kept of a result, and how closely it must be met.
"""

import numpy as np
import pytest
from release import cases

from gemfold.fit import denoise
from gemfold.fit.covariance.power_law import Patience
from gemfold.fit.spatial import dense


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    cases.write_inputs(folder)
    return folder


@pytest.fixture
def here(inputs, tmp_path, monkeypatch):
    """An empty working folder but for the simulated maps."""
    for path in inputs.iterdir():
        (tmp_path / path.name).symlink_to(path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(autouse=True)
def tuning_of_the_release(request, monkeypatch):
    """The spatial model's constants as in 0.2.0, so that all else about a new fit is held as tightly as ever.

    A test that asks for `todays_tuning` keeps the current ones.
    """
    if "todays_tuning" in request.fixturenames:
        return
    old = {"DIVERGENCE_WEIGHT": 0.1, "LEAST_DIVERGENCE": 0, "VARIANCE_FLOOR": 0.003, "PATIENCE": Patience()}
    for name, value in old.items():
        monkeypatch.setattr(dense, name, value)
    monkeypatch.setattr(denoise, "_NEAR_BANDS", ())
    monkeypatch.setattr(denoise, "peak_shares", lambda reads, decay: np.zeros_like(reads))


@pytest.fixture
def todays_tuning():
    """See `tuning_of_the_release`."""
