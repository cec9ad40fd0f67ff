"""The tracks of a genome, with its chromosomes end to end."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from gemfold.analysis.windows import Track
from gemfold.report.style import COLOURS, WIDTH, plain, styled

_LABELS = {"compaction": "local radius of gyration\n(neighbour distances)", "visibility": "visibility"}
#: The most characters of a chromosome's name, and the least share of the axis for which it is given.
_LONGEST_NAME, _NAMED = 14, 0.004
#: In points: the size of names that are turned on their side, and the space between two upright ones.
_TURNED, _GAP = 6, 4


@styled()
def tracks_figure(tracks: Mapping[str, Track], title: str) -> Figure:
    """Compaction above visibility. A line breaks where bins have no value."""
    figure = Figure(figsize=(WIDTH, 4.8))
    figure.suptitle(plain(title))
    panels = figure.subplots(2, sharex=True)
    lengths = np.array([track.ends[-1] - track.starts[0] for track in tracks.values()]) / 1e6
    # One chromosome keeps its own coordinates.
    origin = next(iter(tracks.values())).starts[0] / 1e6 if len(tracks) == 1 else 0
    lefts = origin + np.cumsum(lengths) - lengths
    for axes, (name, label) in zip(panels, _LABELS.items(), strict=True):
        axes.set_ylabel(label)
        for number, (track, left) in enumerate(zip(tracks.values(), lefts, strict=True)):
            x = left + ((track.starts + track.ends) / 2 - track.starts[0]) / 1e6
            gaps = np.flatnonzero(track.starts[1:] > track.ends[:-1]) + 1
            points = (np.insert(values, gaps, np.nan) for values in (x, getattr(track, name)))
            axes.plot(*points, color=COLOURS[number % 2], linewidth=0.5)
    if not tracks:
        panels[0].text(0.5, 0.5, "No window has a model.", ha="center", transform=panels[0].transAxes)
        return figure
    panels[1].set_yscale("log")
    panels[1].yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
    panels[1].yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    panels[1].set_ylim(min(panels[1].get_ylim()[0], 0.45), max(panels[1].get_ylim()[1], 2.2))
    panels[1].set_xlim(origin, origin + lengths.sum())
    _label(panels[1], list(tracks), lefts, lengths)
    return figure


def _label(axes: Axes, chroms: list[str], lefts: np.ndarray, lengths: np.ndarray) -> None:
    if len(chroms) == 1:
        axes.set_xlabel(f"{plain(chroms[0])} (Mb)")
        return
    shares = lengths / lengths.sum()
    longest_first = [i for i in np.argsort(-shares, kind="stable").tolist() if shares[i] >= _NAMED]
    names = {i: plain(_shortened(chroms[i])) for i in longest_first}
    font = axes.get_xticklabels()[0].get_fontproperties()
    widths = {i: text_to_path.get_text_width_height_descent(names[i], font, False)[0] + _GAP for i in names}
    # In points. The layout is not made yet, but leaves the axis more than this share of the figure.
    centres = (np.cumsum(shares) - shares / 2) * 0.85 * WIDTH * 72

    def with_room(sizes: Mapping[int, float]) -> list[int]:
        kept: list[int] = []
        for i in longest_first:
            if all(abs(centres[i] - centres[j]) >= (sizes[i] + sizes[j]) / 2 for j in kept):
                kept.append(i)
        return sorted(kept)

    upright = len(with_room(widths)) == len(names)
    named = with_room(widths if upright else dict.fromkeys(names, _TURNED + 1))
    axes.set_xticks((lefts + lengths / 2)[named], [names[i] for i in named], rotation=0 if upright else 90)
    if not upright:
        axes.tick_params("x", labelsize=_TURNED)
    axes.set_xlabel(f"{len(chroms):,} chromosomes, {lengths.sum():,.4g} Mb")


def _shortened(name: str) -> str:
    """The end is kept, since contigs differ there."""
    return name if len(name) <= _LONGEST_NAME else "…" + name[1 - _LONGEST_NAME :]
