"""The tracks beneath the maps of a locus: genes, peaks, signals and loops.

Each is drawn on axes whose x is the position in base pairs, and returns the height that it needs, in inches.
"""

import textwrap
from bisect import bisect_left
from typing import Any

import bioframe
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.markers import CARETLEFTBASE, CARETRIGHTBASE, MarkerStyle
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

from gemfold.contacts import intervals
from gemfold.contacts.notation import Locus
from gemfold.contacts.region import Bins, Region
from gemfold.errors import warn
from gemfold.report.style import COLOURS, plain

#: A signal is drawn as its means over about this many steps.
_STEPS = 1200
#: So few intervals are shown with their names, whatever these are like.
_FEW = 20
_GENE_FONT = FontProperties(size=6, style="italic")
#: The height of a row of genes with their names, in inches, and the most rows and names.
_ROW, _MOST_ROWS, _MOST_NAMES = 0.19, 10, 300
#: Between two genes of a row, in points. It leaves room for two arrowheads.
_MARGIN = 7
_GENE_COLOUR = "#27364a"
_BACKING = {"facecolor": "white", "linewidth": 0, "pad": 0.1}


def steps_of(window: Locus) -> Bins:
    """The fine bins in which a signal is drawn."""
    return Bins((Region(*window),), max((window[2] - window[1]) // _STEPS, 1))


def within(table: pd.DataFrame, window: Locus) -> pd.DataFrame:
    """The intervals that touch the window, or the pairs that have both their middles in it."""
    chrom, start, end = window
    bins = Bins((Region(*window),), end - start)
    if intervals.has_pairs(table):
        first, second = (intervals.bin_numbers(intervals.side_of(table, side), bins) for side in "12")
        return table[(first == 0) & (second == 0)]
    here = intervals.spelled_as(table["chrom"], bins) == chrom
    return table[here & (table["start"] < end) & (table["end"] >= start)]


def anchors_of(loops: pd.DataFrame) -> np.ndarray:
    """The positions of the two ends of each loop, in order, shape (2, n_loops)."""
    return np.sort([intervals.positions_of(intervals.side_of(loops, side)) for side in "12"], axis=0)


def draw_track(
    axes: Axes, table: pd.DataFrame, window: Locus, label: str, colour: str, marked: str = ""
) -> float:
    """Draw a table as what its columns show it to be. `marked` is the name of a gene to pick out."""
    table = within(table, window)
    lines = textwrap.wrap(label, 14, max_lines=4, placeholder="...")
    axes.set_ylabel(plain("\n".join(lines)), rotation=0, ha="right", va="center", size=7)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.set_yticks([])
    return max(_draw(axes, table, window, label, colour, marked), 0.12 * len(lines))


def _draw(axes: Axes, table: pd.DataFrame, window: Locus, label: str, colour: str, marked: str) -> float:
    if table.empty:
        warn(f"The track {label} has nothing in {Region(*window)}. Check its chromosomes and assembly.")
        axes.text(
            0.5, 0.5, "none in this region", color="0.4", ha="center", va="center", transform=axes.transAxes
        )
        return 0.2
    if intervals.has_pairs(table):
        return _loops(axes, table, colour)
    if "value" in table:
        return _signal(axes, table, window, colour)
    return _genes(axes, table, window, label, marked) if _has_names(table) else _peaks(axes, table, colour)


def _has_names(table: pd.DataFrame) -> bool:
    """Whether the names are worth showing. Those of peaks are places, serial numbers or a few classes."""
    names = table["name"].dropna().astype(str) if "name" in table else pd.Series([], dtype=str)
    names = names[~names.isin(["", "."]) & ~names.str.contains(r":\d+-\d+")]
    if names.empty:
        return False
    # Motifs have a strand too, but are short.
    if (intervals.strands_of(table) != ".").any() and (table["end"] - table["start"]).max() > 100:
        return True
    if len(names) <= _FEW and ("score" not in table or table["score"].nunique() <= 1):
        return names.is_unique
    return names.str.replace(r"[_.-]?\d+[a-z]?$", "", regex=True).nunique() > len(names) / 2


def _loops(axes: Axes, table: pd.DataFrame, colour: str) -> float:
    left, right = anchors_of(table)[:, :, None]
    angle, radius = np.linspace(0, np.pi, 60), (right - left) / 2
    heights = np.sqrt(radius / max(radius.max(), 1))
    arcs = np.stack([left + radius * (1 - np.cos(angle)), heights * np.sin(angle)], axis=-1)
    axes.add_collection(LineCollection(list(arcs), colors=colour, linewidths=0.7))
    axes.set_ylim(0, 1.05)
    return 0.4


def _signal(axes: Axes, table: pd.DataFrame, window: Locus, colour: str) -> float:
    steps = steps_of(window)
    values = np.nan_to_num(intervals.average_over(table, steps))
    axes.stairs(values, np.r_[steps.starts, window[2]], fill=True, color=colour, linewidth=0)
    _scale(axes, min(values.min(), 0), max(values.max(), 0))
    return 0.42


def _peaks(axes: Axes, table: pd.DataFrame, colour: str) -> float:
    scores = pd.to_numeric(table["score"], errors="coerce") if "score" in table else pd.Series([np.nan])
    graded = bool((scores > 0).all() and np.isfinite(scores).all() and scores.nunique() > 1)
    tops = scores if graded else 1
    strands = intervals.strands_of(table)
    if not graded and (strands != ".").any():
        for strand, marker, y in (("+", ">", 0.7), ("-", "<", 0.3), (".", "|", 0.5)):
            middles = (table["start"] + table["end"])[strands == strand] / 2
            axes.plot(middles, np.full(len(middles), y), marker, color=colour, markeredgewidth=0.4)
        axes.set_ylim(0, 1)
        return 0.2
    left, right, top = np.broadcast_arrays(table["start"], table["end"], tops)
    boxes = np.transpose([[left, left, right, right], [0 * top, top, top, 0 * top]], (2, 1, 0))
    # The outline keeps a peak visible, however narrow it is.
    axes.add_collection(
        PolyCollection(list(boxes), color=colour, linewidths=0.5, rasterized=len(boxes) > 5000)
    )
    if graded:
        _scale(axes, 0, scores.max())
    else:
        axes.set_ylim(-0.25, 1.25)
    return 0.36 if graded else 0.16


def _scale(axes: Axes, low: float, high: float) -> None:
    """A y axis on the right, where it does not push the track's name aside."""
    low, *_, high = MaxNLocator(5).tick_values(low, high if high > low else low + 1)
    axes.set(ylim=(low, high), yticks=(low, high))
    axes.yaxis.set_major_formatter("{x:.4g}")
    axes.yaxis.tick_right()
    axes.tick_params(axis="y", labelsize=6, length=2)
    axes.spines["right"].set_visible(True)
    for text, side in zip(axes.get_yticklabels(), ("bottom", "top"), strict=True):
        text.set(va=side)


def _genes(axes: Axes, table: pd.DataFrame, window: Locus, label: str, marked: str) -> float:
    """Genes in as many rows as their names need. Transcripts of one name that overlap are one gene."""
    _, start, end = window
    table = table[intervals.PLACE].assign(name=intervals.names_of(table), strand=intervals.strands_of(table))
    genes = bioframe.merge(table.astype({"name": str}), on=["name", "strand"]).sort_values(["start", "end"])
    bases_per_point = (end - start) / (axes.bbox.width / axes.figure.dpi * 72)
    left, right = genes["start"].clip(start).to_numpy(), genes["end"].clip(upper=end).to_numpy()
    names, strands = genes["name"].tolist(), genes["strand"].to_numpy()
    picked = np.array([name.casefold() == marked.casefold() for name in names])

    def half_width(name: str) -> float:
        return text_to_path.get_text_width_height_descent(name, _GENE_FONT, False)[0] / 2 * bases_per_point

    halves = np.array([half_width(name) for name in names])
    centres = np.clip((left + right) / 2, start + halves, end - halves)
    margin = _MARGIN * bases_per_point
    lefts, rights = np.minimum(left, centres - halves), np.maximum(right, centres + halves) + margin
    # Where not all fit, the marked and the longest genes keep their names, and the rest share a last row.
    order = np.lexsort((left - right, ~picked))[:_MOST_NAMES]
    most = _MOST_ROWS if len(genes) <= _MOST_NAMES else 3
    count = bisect_left(
        range(1, len(order) + 1), most, key=lambda n: _pack(lefts[order[:n]], rights[order[:n]]).max()
    )
    shown = np.isin(np.arange(len(genes)), order[:count])
    rows = np.full(len(genes), _MOST_ROWS)
    rows[shown] = _pack(lefts[shown], rights[shown])
    if not shown.all():
        warn(f"The track {label} has room for {count:,} of its {len(genes):,} names. Zoom in for all.")
        rows[~shown] = rows[shown].max() + 1
    colours = np.select([picked, shown], [COLOURS[1], _GENE_COLOUR], "0.65")
    middle = (left + right) / 2
    half = np.maximum((right - left) / 2, 0.6 * bases_per_point)
    axes.hlines(-rows, middle - half, middle + half, colors=colours.tolist(), linewidth=3.2)
    for strand, marker, tips in (("+", CARETRIGHTBASE, middle + half), ("-", CARETLEFTBASE, middle - half)):
        # An arrowhead at the far end shows the direction, where that end is in view.
        own = (
            (strands == strand) & shown & (genes["end"] <= end if strand == "+" else genes["start"] >= start)
        )
        axes.scatter(
            tips[own],
            -rows[own],
            14,
            colours[own].tolist(),
            marker=MarkerStyle(marker),
            linewidths=0.3,
            clip_on=False,
        )
    for k in np.flatnonzero(shown):
        place: dict[str, Any] = {
            "xytext": (0, -3),
            "textcoords": "offset points",
            "ha": "center",
            "va": "top",
            "bbox": _BACKING,
        }
        axes.annotate(
            plain(names[k]), (centres[k], -rows[k]), fontproperties=_GENE_FONT, color=colours[k], **place
        )
    axes.set_ylim(-rows.max() - 0.85, 0.25)
    return _ROW * (rows.max() + 1.1)


def _pack(lefts: np.ndarray, rights: np.ndarray) -> np.ndarray:
    """A row for each stretch, so that none in a row overlap. Going from left to right takes the fewest."""
    rows = np.zeros(len(lefts), dtype=int)
    ends: list[float] = []
    for k in np.argsort(lefts, kind="stable"):
        rows[k] = next((row for row, last in enumerate(ends) if last <= lefts[k]), len(ends))
        ends[rows[k] : rows[k] + 1] = [rights[k]]
    return rows
