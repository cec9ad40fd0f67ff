"""Genomic axes and titles."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gemfold.contacts.region import Bins, format_bases
from gemfold.fit.result import Fit
from gemfold.plots.style import plain

_NORMALIZATIONS = {
    "uniform": "uniform normalisation",
    "balance": "matrix balancing",
    "gam": "GAM",
    "none": "probabilities as given",
}


def unit(bins: Bins) -> tuple[float, str]:
    """The width of a bin in the unit that suits the region, and that unit's name."""
    if bins.resolution == 1:
        return 1.0, "bins"
    return (
        (bins.resolution / 1e6, "Mb") if len(bins) * bins.resolution >= 2e5 else (bins.resolution / 1e3, "kb")
    )


def chain_labels(bins: Bins) -> list[str]:
    """The chromosome of each chain, with its stretch if another chain shares that."""
    size, suffix = (1, "") if bins.resolution == 1 else (1e6, "M")
    chroms = [region.chrom for region in bins.regions]
    return [
        f"{chrom}:{start / size:g}-{end / size:g}{suffix}" if chroms.count(chrom) > 1 else chrom
        for chrom, start, end in bins.spans
    ]


def label_map(axes: Axes, bins: Bins) -> None:
    """Put genome positions on both axes of a map that is drawn from 0 to the number of bins."""
    label_track(axes, bins)
    axes.set_yticks(axes.get_xticks(), [label.get_text() for label in axes.get_xticklabels()])
    for border in np.cumsum(bins.lengths)[:-1]:
        axes.axhline(border, color="0.3", linewidth=0.3)


def label_track(axes: Axes, bins: Bins, most_ticks: int = 5) -> None:
    """Put genome positions on a horizontal axis that runs from 0 to the number of bins."""
    if len(bins.regions) == 1:
        width, name = unit(bins)
        first = bins.regions[0].start / bins.resolution * width
        last = first + len(bins) * width
        values = [
            v
            for v in MaxNLocator(most_ticks, steps=[1, 2, 2.5, 5, 10]).tick_values(first, last)
            if first - 1e-9 <= v <= last + 1e-9
        ]
        ticks, labels = [(v - first) / width for v in values], [f"{v:.8g}" for v in values]
        axes.set_xlabel("bin" if name == "bins" else f"{plain(bins.regions[0].chrom)} ({name})")
    else:
        ends = np.cumsum(bins.lengths)
        ticks, labels = list(ends - np.array(bins.lengths) / 2), list(map(plain, chain_labels(bins)))
        for border in ends[:-1]:
            axes.axvline(border, color="0.3", linewidth=0.3)
    crowded = len(bins.regions) >= most_ticks or (most_ticks < 5 and any(":" in each for each in labels))
    axes.set_xticks(ticks, labels, rotation=90 if crowded else 0)


def describe(fit: Fit) -> str:
    """A title that says what was fitted, and whether it was simulated."""
    bins = fit.bins
    where = plain(str(bins)) if len(bins.regions) <= 2 else f"{len(bins.regions)} regions"
    parts = [f"{len(bins)} bins" if bins.resolution == 1 else f"{where} at {format_bases(bins.resolution)}"]
    if not fit.is_spatial:
        parts.append(_NORMALIZATIONS[fit.normalization])
    if fit.options.model != "positive":
        parts.append(f"{fit.options.model} model")
    return ("Simulated data: " if fit.source.simulated else "") + ", ".join(parts)
