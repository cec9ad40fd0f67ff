"""The folder of a comparison: its tables and its figure."""

from collections.abc import Mapping
from pathlib import Path, PurePosixPath

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from numpy.typing import NDArray

from gemfold.analysis.comparison import ALPHA, Comparison
from gemfold.contacts.region import Bins
from gemfold.io.atomic import write_json
from gemfold.io.tables import write_bedgraph, write_records, write_rows
from gemfold.report.folder import fit_versions
from gemfold.report.panels import coarsen, describe_bins, draw_map, label_track, unit
from gemfold.report.style import COLOURS, MASKED_COLOUR, WIDTH, letter, plain, save, styled

_MOST_PIXELS = 1000
_LONGEST_NAME = 48
FILES = ("differences.tsv", "separation.tsv", "compaction.bedGraph", "compare.png", "summary.json")
_PAIR_COLUMNS = ("chrom1", "start1", "end1", "chrom2", "start2", "end2", "bin1", "bin2")


@styled()
def comparison_figure(comparison: Comparison, names: tuple[str, str] | None = None) -> Figure:
    """The map of ratios, their mean against separation, and the change in compaction."""
    figure = Figure(figsize=(WIDTH, 4.1))
    panels = figure.subplot_mosaic("AB\nAC", width_ratios=(1.45, 1))
    _ratios(panels["A"], comparison)
    _by_separation(panels["B"], comparison)
    _compaction(panels["C"], comparison)
    letter(panels.values())
    a, b = names or _names(comparison)
    where = describe_bins(comparison.bins)
    simulated = "Simulated data: " if any(each.simulated for each in comparison.sources) else ""
    figure.suptitle(plain(f"{simulated}{where}\nA: {a[-_LONGEST_NAME:]}    B: {b[-_LONGEST_NAME:]}"), size=8)
    return figure


def _names(comparison: Comparison) -> list[str]:
    """The names of the two files or, if those are the same, their paths."""
    paths = [each.location.split("::")[0] for each in comparison.sources]
    names = [PurePosixPath(path).name for path in paths]
    return paths if names[0] == names[1] else names


def _ratios(axes: Axes, comparison: Comparison) -> None:
    ratio, n_bins = comparison.log2_ratio, len(comparison.bins)
    hidden = np.tri(n_bins, dtype=bool) & (comparison.q_value >= ALPHA)
    factor = -(-n_bins // _MOST_PIXELS)
    shown = coarsen(np.where(hidden, 0, ratio), factor, np.isfinite(ratio))
    # Never so narrow that noise alone looks like a strong change.
    limit = max(float(np.nanquantile(np.abs(ratio), 0.995)), 6 * comparison.noise)
    colours = colormaps["RdBu"].with_extremes(bad=MASKED_COLOUR)
    label = f"log$_2$ distance B / A, relative to {comparison.relative_to}"
    style = {"cmap": colours, "norm": Normalize(-limit, limit), "interpolation": "nearest"}
    draw_map(axes, shown, factor, comparison.bins, label, **style)
    share = comparison.summary()["share_changed"]
    axes.set_title(f"above: all pairs; below: the {share:.1%} with $q$ < {ALPHA:g}")


def _by_separation(axes: Axes, comparison: Comparison) -> None:
    table, (width, name) = comparison.by_separation, unit(comparison.bins)
    separation, noise = table["separation"] / comparison.bins.resolution * width, table["noise"]
    axes.fill_between(separation, -2 * noise, 2 * noise, color="0.85", linewidth=0, label="noise, 2 s.d.")
    axes.axhline(0, color="0.4", linewidth=0.6)
    axes.semilogx(separation, table["log2_ratio"], color=COLOURS[0])
    axes.set(xlabel=f"genomic separation ({name})", ylabel="mean log$_2$ B / A")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend()


def _compaction(axes: Axes, comparison: Comparison) -> None:
    n_bins = len(comparison.bins)
    axes.axhline(0, color="0.4", linewidth=0.6)
    label_track(axes, comparison.bins)
    axes.plot(np.arange(n_bins) + 0.5, comparison.compaction, color=COLOURS[0])
    axes.set(xlim=(0, n_bins), ylabel="log$_2$ B / A of local $R_g$")


def write_comparison(comparison: Comparison, folder: Path, names: tuple[str, str] | None = None) -> None:
    """Write `FILES`. summary.json goes first and comes last, so it vouches for the others."""

    differences, separation, compaction, figure, summary = (folder / name for name in FILES)
    summary.unlink(missing_ok=True)
    loci, pairs = comparison.bins.loci(), comparison.pairs
    write_pairs(
        differences,
        comparison.bins,
        pairs,
        {"log2_ratio": comparison.log2_ratio[pairs], "q_value": comparison.q_value[pairs]},
    )
    table = comparison.by_separation
    lines = zip(*(column.tolist() for column in table.values()), strict=True)
    write_records(separation, list(table), (dict(zip(table, line, strict=True)) for line in lines))
    track = zip(loci, comparison.compaction.tolist(), strict=True)
    write_bedgraph(compaction, ((*locus, value) for locus, value in track))
    save(comparison_figure(comparison, names), [figure])
    write_json(summary, comparison.summary() | {"versions": fit_versions()})


def write_pairs(path: Path, bins: Bins, pairs: tuple[NDArray, ...], columns: Mapping[str, NDArray]) -> None:
    """Write a row for each pair of bins, with its loci, its bin numbers and its value in each column."""
    loci = bins.loci()
    rows = (
        (*loci[i], *loci[j], i, j, *(f"{value:.5g}" for value in values))
        for i, j, *values in zip(*(column.tolist() for column in (*pairs, *columns.values())), strict=True)
    )
    write_rows(path, (*_PAIR_COLUMNS, *columns), rows)
