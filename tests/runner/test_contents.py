"""The stamp of a file is written when its content changes, and only then."""

import hashlib
import os
import shutil
from pathlib import Path
from unittest import mock

import pytest

from gemfold.runner import contents
from gemfold.runner.contents import stand_in


@pytest.fixture
def reads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("map", "other"):
        Path(name).write_text(name[:3])
        os.utime(name, ns=(10**18, 10**18))
    with mock.patch.object(hashlib, "file_digest", wraps=hashlib.file_digest) as spy:
        yield spy


def stamp(file="map"):
    (path,) = map(Path, stand_in(file))
    return path.read_text().strip(), path.stat().st_ino, path.stat().st_mtime_ns


@pytest.mark.parametrize("replace", [shutil.copy2, os.replace])
def test_other_content_of_the_same_size_and_date_is_noticed(reads, replace):
    assert stamp()[0] == hashlib.sha256(b"map").hexdigest()
    replace("other", "map")
    assert stamp()[0] == hashlib.sha256(b"oth").hexdigest()


def test_a_link_is_followed(reads):
    Path("link").symlink_to("map")
    before = stamp("link")
    Path("link").unlink()
    Path("link").symlink_to("other")
    assert stamp("link")[0] == stamp("other")[0] != before[0]


def test_a_touch_or_a_copy_costs_one_reading_and_leaves_the_stamp(reads):
    before = stamp()
    assert (stamp(), reads.call_count) == (before, 1)
    Path("map").touch()
    assert (stamp(), stamp(), reads.call_count) == (before, before, 2)
    Path(shutil.copy("map", "copy")).replace("map")
    assert (stamp(), stamp(), reads.call_count) == (before, before, 3)


def test_a_look_writes_nothing_and_reads_no_large_file(reads, monkeypatch):
    assert stand_in("map", "look") == ["map"]
    assert not Path("resources").exists()
    inputs = stand_in("map")
    Path("map").touch()
    assert stand_in("map", "look") == inputs
    reads.reset_mock()
    monkeypatch.setattr(contents, "LARGE", 2)
    assert (stand_in("map", "look"), stand_in("map", "job")) == (["map"], inputs)
    assert reads.call_count == 0


def test_a_file_that_cannot_be_read_is_left_to_its_job(reads):
    before = stamp()
    reads.side_effect = PermissionError
    Path("map").touch()
    assert stamp()[0] != before[0]
    reads.side_effect = None
    assert stamp()[0] == before[0]
