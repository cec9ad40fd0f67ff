from itertools import combinations

import numpy as np
import pytest

from gemfold.analysis.windows import Track
from gemfold.report.style import styled
from gemfold.report.tracks import tracks_figure

HUMAN = (248, 242, 198, 190, 182, 171, 159, 145, 138, 134, 135, 133, 114, 107, 102, 90, 83, 80, 59, 64, 47)


@pytest.mark.parametrize(
    "lengths",
    [
        {f"chr{n}": length for n, length in enumerate(HUMAN, 1)},
        {f"HiC_scaffold_{n}": 20 for n in range(80)},
        {f"a_long_name_of_a_contig_$^$_{n}": 20 for n in range(12)},
        {"chrI": 30, "chrII": 20},
    ],
)
def test_no_labels_collide(lengths):
    tracks = {}
    for name, length in lengths.items():
        starts, values = np.arange(length) * 10**6, 1 + 0.2 * np.sin(np.arange(length))
        tracks[name] = Track(starts=starts, ends=starts + 10**6, compaction=values, visibility=values)
    with styled():
        figure = tracks_figure(tracks, "title")
        figure.draw_without_rendering()
    names = figure.axes[1].get_xticklabels()
    labels = [*names, *figure.texts, figure.axes[1].xaxis.label, *(axes.yaxis.label for axes in figure.axes)]
    assert len(names) >= min(len(lengths), 21)
    assert not any(a.get_window_extent().overlaps(b.get_window_extent()) for a, b in combinations(labels, 2))
