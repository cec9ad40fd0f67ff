import hashlib
from dataclasses import asdict

import pytest
from support.runs import write_counts

from gemfold.config.rows import Window
from gemfold.config.sources import Origin
from gemfold.io.stored import load_contacts
from gemfold.runner.fetch import read_region


@pytest.mark.parametrize("genuine", [True, False])
def test_a_copy_of_a_named_source_is_checked_and_gets_its_caveat(tmp_path, genuine):
    path = tmp_path / "chr5_10kb.RAWobserved"
    counts = write_counts(path)
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    origin = Origin("file", str(path), sha256=digest if genuine else "0" * 64, caveats={digest: "Shallow."})
    read_region(asdict(Window("s", None, None, None, None, False)), asdict(origin), None, tmp_path / "a.npz")
    data = load_contacts(tmp_path / "a.npz")
    assert (data.values == counts).all()
    assert data.source.notes[0] == "Shallow."
    assert any("checksum" in note for note in data.source.notes) != genuine
