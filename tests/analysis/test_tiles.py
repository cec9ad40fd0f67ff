from itertools import pairwise

import numpy as np
import pytest
from support.runs import write_counts

from gemfold import read_contacts
from gemfold.analysis.windows import cut, tile
from gemfold.contacts.maps import Segregation
from gemfold.contacts.region import Bins, Region
from gemfold.errors import EmptyRegionError


def test_windows_cover_a_stretch_with_equal_lengths_and_overlap_by_half():
    rng = np.random.default_rng(0)
    for start, length, window in rng.integers([0, 1, 110], [5000, 20_000, 3000], (300, 3)).tolist():
        windows = tile("c", start, start + length, window, 10)
        assert (windows[0].start, windows[-1].end) == (start - start % 10, start + length)
        (size,) = {len(Bins((each,), 10)) for each in windows}
        assert size == -(-window // 10) or len(windows) == 1
        assert all(0 < b.start - a.start <= 5 * size for a, b in pairwise(windows))
        assert all(each.start % 10 == 0 for each in windows)


def test_no_window_gives_the_stretch_whole():
    assert tile("c", 0, 995, None, 10) == tile("c", 0, 995, 5000, 10) == [Region("c", 0, 995)]
    assert [each.start for each in tile("c", 0, 1000, 400, 10)] == [0, 200, 400, 600]


def test_a_cut_is_what_the_reader_gives(tmp_path):
    write_counts(tmp_path / "chr2.txt")
    window = Region("chr2", 1_045_000, 1_181_000)
    part, read = (
        cut(read_contacts(tmp_path / "chr2.txt"), window),
        read_contacts(tmp_path / "chr2.txt", window),
    )
    assert part.bins == read.bins
    assert np.array_equal(part.values, read.values)


def test_slices_are_cut_by_row():
    table = Segregation(Bins((Region("c", 100, 160),), 10), np.eye(6, 9, dtype=bool))
    assert np.array_equal(cut(table, Region("c", 0, 130)).detected, np.eye(3, 9))
    with pytest.raises(EmptyRegionError):
        cut(table, Region("c", 0, 100))
