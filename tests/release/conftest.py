"""What the first release (67c5933) stored and documented keeps working; additions are free.

These tests use only that release's manual, so they pass against its source too. record.py made saved/.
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
