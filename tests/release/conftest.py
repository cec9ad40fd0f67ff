"""What the releases 0.1.0 (67c5933) and 0.2.0 (e9130ca) stored and documented keeps working.

Additions are free. These tests use only what the manuals teach. record.py made saved/, from the cases of
cases.py; records.py says what is kept of a result, and how closely it must be met.
"""

import pytest
from release import cases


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
