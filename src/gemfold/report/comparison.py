"""The folder of a comparison: its tables and its figure."""

from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import NullFormatter

from gemfold.analysis.blocks import Block, features_at
from gemfold.analysis.comparison import ALPHA, Comparison
from gemfold.contacts.names import listing
from gemfold.contacts.region import Feature, labels_of
from gemfold.io import without_group
from gemfold.io.atomic import write_json
from gemfold.io.tables import write_bedgraph, write_pairs, write_records, write_tsv
from gemfold.report.folder import fit_versions
from gemfold.report.panels import MOST_PIXELS, coarsen, describe_bins, draw_map, label_track, unit
from gemfold.report.style import COLOURS, MASKED_COLOUR, WIDTH, letter, plain, save, styled

_LONGEST_NAME, _MOST_NAMED = 40, 12
#: The strongest blocks, which the figure outlines and the command prints.
SHOWN = 5
FILES = (
    *("differences.tsv", "regions.bedpe", "separation.tsv", "compaction.bedGraph", "compare.png"),
    "summary.json",
)
#: Juicebox takes the first line for a header, the 11th column for a colour, and shows those after it.
_BLOCK_COLUMNS = (
    *("#chr1", "x1", "x2", "chr2", "y1", "y2", "name", "score", "strand1", "strand2", "color", "direction"),
    *("log2_ratio", "peak_log2_ratio", "n_pairs", "q_value", "features1", "features2"),
)
_RGB = {"closer": "178,24,43", "farther": "33,102,172"}


@styled()
def comparison_figure(
    comparison: Comparison, names: Sequence[str] | None = None, limit: float | None = None
) -> Figure:
    """The map of ratios, whose colours end at `limit`, the curve, the compaction, and any replicates."""
    names = [plain(name[-_LONGEST_NAME:]) for name in names or _names(comparison)]
    replicated = comparison.components is not None
    figure = Figure(figsize=(WIDTH, 5.6 if replicated else 4.3))
    panels = figure.subplot_mosaic("AB\nAC\nDD" if replicated else "AB\nAC", width_ratios=(1.45, 1))
    _ratios(panels["A"], comparison, limit)
    _by_separation(panels["B"], comparison)
    _compaction(panels["C"], comparison)
    simulated = "Simulated data: " if any(each.simulated for each in comparison.sources) else ""
    title = [plain(simulated + describe_bins(comparison.bins))]
    if replicated:
        _clusters(panels["D"], comparison, names)
    else:
        title = [str(comparison.caution), *title, f"A: {names[0]}    B: {names[1]}"]
    letter(panels.values())
    figure.suptitle("\n".join(title), size=8)
    return figure


def _names(comparison: Comparison) -> list[str]:
    """The names of the files or, if two are the same, their paths."""
    paths = [each.location for each in comparison.sources]
    names = [PurePosixPath(without_group(path)).name for path in paths]
    return names if len(set(names)) == len(names) else paths


def _ratios(axes: Axes, comparison: Comparison, limit: float | None) -> None:
    ratio, bins = comparison.log2_ratio, comparison.bins
    hidden = np.tri(len(bins), dtype=bool) & (comparison.q_value >= ALPHA)
    factor = -(-len(bins) // MOST_PIXELS)
    shown = coarsen(np.where(hidden, 0, ratio), factor, np.isfinite(ratio))
    # Never so narrow that noise alone looks like a strong change.
    limit = limit or max(float(np.nanquantile(np.abs(ratio), 0.995)), 6 * comparison.noise)
    colours = colormaps["RdBu"].with_extremes(bad=MASKED_COLOUR)
    label = f"log$_2$ distance B / A, relative to {comparison.relative_to}"
    style = {"cmap": colours, "norm": Normalize(-limit, limit), "interpolation": "nearest"}
    draw_map(axes, shown, factor, bins, label, **style)
    for number, block in enumerate(comparison.blocks[:SHOWN], 1):
        (left, right), (top, bottom) = (
            np.flatnonzero((bins.chroms == chrom) & (bins.starts >= start) & (bins.starts < end))[[0, -1]]
            for chrom, start, end in block.sides
        )
        axes.add_patch(Rectangle((left, top), right + 1 - left, bottom + 1 - top, fill=False, linewidth=0.5))
        axes.annotate(str(number), (left, bottom + 1), (1.5, 1.5), textcoords="offset points", weight="bold")
    share = np.mean(comparison.q_value[comparison.pairs] < ALPHA)
    beyond = f" beyond {comparison.min_change:g}" * bool(comparison.min_change)
    axes.set_title(f"above: all pairs; below: the {share:.1%} with $q$ < {ALPHA:g}{beyond}")


def _by_separation(axes: Axes, comparison: Comparison) -> None:
    table, (width, name) = comparison.by_separation, unit(comparison.bins)
    separation = table["separation"] / comparison.bins.resolution * width
    band: dict[str, Any] = {"alpha": 0.25, "linewidth": 0, "label": "95% interval"}
    axes.fill_between(separation, table["low"], table["high"], color=COLOURS[0], **band)
    axes.axhline(0, color="0.4", linewidth=0.6)
    axes.semilogx(separation, table["log2_ratio"], color=COLOURS[0])
    axes.set(xlabel=f"genomic separation ({name})", ylabel="mean log$_2$ B / A")
    axes.set_title(f"global change, {comparison.scale}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend()


def _compaction(axes: Axes, comparison: Comparison) -> None:
    n_bins = len(comparison.bins)
    axes.axhline(0, color="0.4", linewidth=0.6)
    label_track(axes, comparison.bins)
    axes.plot(np.arange(n_bins) + 0.5, comparison.compaction, color=COLOURS[0])
    axes.set(xlim=(0, n_bins), ylabel="log$_2$ B / A of local $R_g$")


def _clusters(axes: Axes, comparison: Comparison, names: Sequence[str]) -> None:
    """The replicates on their first two principal components, with a key to their names."""
    assert comparison.components is not None
    places = comparison.components
    for k, (label, name) in enumerate(zip(comparison.labels, names, strict=True)):
        strayed = label in comparison.misplaced
        key = f"{label}: {name}" + " (sits with the other group)" * strayed
        colour, (x, y) = COLOURS["AB".index(label[0])], places[k, :2]
        shown = key if k < _MOST_NAMED or strayed else None
        axes.plot(x, y, "X" if strayed else "o", color=colour, markersize=5, label=shown)
        offset = (5, -2) if int(label[1:]) % 2 else (-15, -2)
        axes.annotate(label, (x, y), offset, textcoords="offset points", size=6)
    shares = np.sum(places**2, axis=0) / np.sum(places**2)
    axes.set(xlabel=f"component 1 ({shares[0]:.0%})", ylabel=f"component 2 ({shares[1]:.0%})")
    axes.set_title("how the replicates cluster, by their local differences (log$_2$)")
    axes.margins(0.12, 0.2)
    # Without a frame, the key's dots would pass for replicates.
    axes.legend(loc="center left", fontsize=6, ncols=1 + (len(names) > 8), frameon=True)
    # The key takes the left half of the panel.
    left, right = axes.get_xlim()
    axes.set_xlim(2 * left - right, right)
    axes.set_xticks([tick for tick in axes.get_xticks() if left <= tick <= right])


def block_name(block: Block, labels: Mapping[Feature, str]) -> str:
    """The features nearest to a block's peak, one from each side; empty without any."""
    nearest = dict.fromkeys(names[0] for names in features_at(block, labels) if names)
    return " & ".join(nearest)


def write_comparison(
    comparison: Comparison,
    folder: Path,
    names: Sequence[str] | None = None,
    features: Sequence[Feature] = (),
    limit: float | None = None,
) -> None:
    """Write `FILES`. summary.json is removed first and written last, so a folder that has it is complete."""
    differences, regions, separation, compaction, figure, summary = (folder / name for name in FILES)
    summary.unlink(missing_ok=True)
    bins, pairs, table = comparison.bins, comparison.pairs, comparison.by_separation
    columns = {"log2_ratio": comparison.log2_ratio[pairs], "q_value": comparison.q_value[pairs]}
    write_pairs(differences, bins, pairs, columns)
    blocks, labels = enumerate(comparison.blocks, 1), labels_of(features)
    write_tsv(regions, _BLOCK_COLUMNS, (_block_row(block, number, labels) for number, block in blocks))
    lines = zip(*(column.tolist() for column in table.values()), strict=True)
    write_records(separation, list(table), (dict(zip(table, line, strict=True)) for line in lines))
    track = zip(bins.loci(), comparison.compaction.tolist(), strict=True)
    write_bedgraph(compaction, ((*locus, value) for locus, value in track))
    save(comparison_figure(comparison, names, limit), [figure])
    write_json(summary, comparison.summary() | {"versions": fit_versions()})


def _block_row(block: Block, number: int, labels: Mapping[Feature, str]) -> list[object]:
    sides = [cell for side in block.sides for cell in side]
    about = [block_name(block, labels) or f"block_{number}", f"{block.strength:.5g}", ".", "."]
    sizes = [
        round(block.log2_ratio, 5),
        round(block.peak_log2_ratio, 5),
        block.n_pairs,
        f"{block.q_value:.3g}",
    ]
    named = [listing(names, 10) or "." for names in features_at(block, labels)]
    return [*sides, *about, _RGB[block.direction], block.direction, *sizes, *named]
