"""The panels of a locus that show its model: the contacts, the distances and a viewpoint.

In a map, the pair (i, j) is drawn above its middle, at the height of its separation. Only the bins in view
are asked of the model and read from the file, and a long region is shown in steps of several bins. Each
function that draws returns the height that its panel needs, in inches.
"""

import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import MaxNLocator

from gemfold.analysis import pairs
from gemfold.analysis.loci import beads_of_bins
from gemfold.arrays import Array, Flags, Ints
from gemfold.contacts import intervals
from gemfold.contacts.coverage import Counts
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData, ContactMap, Segregation
from gemfold.contacts.names import listing, match_chrom, same_chrom
from gemfold.contacts.notation import Locus, parse_bases
from gemfold.contacts.region import Region, parse_regions
from gemfold.contacts.variants import RearrangedBins
from gemfold.errors import GemfoldWarning, InputError, expect, warn
from gemfold.fit.agreement import MEDIAN_OVER_RMS
from gemfold.fit.result import Fit, expect_fit
from gemfold.io import without_group
from gemfold.io.read import LARGEST_HASHED_FILE, read_contacts
from gemfold.model import network
from gemfold.model.form_factors import PowerLaw, get_form_factor
from gemfold.model.predictions import Predictions
from gemfold.report.panels import coarsen
from gemfold.report.style import (
    COLOURS,
    DISTANCE_COLOURS,
    MAP_COLOURS,
    MASKED_COLOUR,
    log_ticks,
    plain,
)
from gemfold.sizes import LARGEST_BLOCK

#: A map has at most this many steps, and is read at the model's resolution up to this many bins.
_MOST_STEPS, _MOST_READ = 700, 3000
#: The share of the viewpoint's panel that its curves take.
UNDER_LEGEND = 0.84


@dataclass(frozen=True, eq=False)
class Stretch:
    """A stretch of a model, and the largest separation that its maps show, in base pairs."""

    fit: Fit
    window: Locus
    depth: int

    @classmethod
    def of(cls, fit: Fit, region: Region | str | None, depth: int | str | None = None) -> "Stretch":
        expect_fit(fit)
        spans, names = fit.bins.spans, [chrom for chrom, _, _ in fit.bins.spans]
        if region is None and len(spans) > 1:
            raise InputError(f"Choose a region of the model to draw: {listing(map(str, fit.bins.regions))}.")
        asked = Region(*spans[0]) if region is None else one_region(region, names)
        chrom = match_chrom(asked.chrom, set(names), "The model")
        shared = [
            (max(start, asked.start), min(end, asked.end or end))
            for name, start, end in spans
            if name == chrom
        ]
        start, end = max(shared, key=lambda each: each[1] - each[0])
        if end - start < 2 * fit.bins.resolution:
            raise InputError(
                f"{asked} has less than two bins of the model of {fit.bins}. Choose another region."
            )
        if asked.end is not None and (start, end) != (asked.start, asked.end):
            warn(f"The model covers only {Region(chrom, start, end)} of the region, and only that is drawn.")
        reach = (end - start) // 2 if depth is None else min(parse_bases(depth), end - start)
        return cls(fit, (chrom, start, end), max(reach, fit.bins.resolution))

    @cached_property
    def numbers(self) -> Ints:
        """The bins of the reference that the maps need. Their upper corners reach beyond the window."""
        (chrom, start, end), bins = self.window, self.fit.bins.reference
        chain = bins.chain_of[(bins.chroms == chrom) & (bins.starts <= start) & (start < bins.ends)][0]
        near = (bins.ends > start - self.depth / 2) & (bins.starts < end + self.depth / 2)
        return np.flatnonzero(near & (bins.chain_of == chain))

    @cached_property
    def step(self) -> int:
        """How many bins are drawn as one: a round number, as the resolutions in a file are."""
        steps = (factor * 10**power for power in range(7) for factor in (1, 2, 5))
        return next(step for step in steps if len(self.numbers) <= step * _MOST_STEPS)

    @cached_property
    def edges(self) -> Ints:
        """The borders of those steps, in base pairs."""
        bins = self.fit.bins.reference
        return np.r_[bins.starts[self.numbers[:: self.step]], bins.ends[self.numbers[-1]]]

    @cached_property
    def unknown(self) -> Flags:
        """Which bins of the reference are deleted, or lie in a gap of the data."""
        beads, in_gap = beads_of_bins(self.fit.bins)[:, 0], self.fit.in_gap
        return (beads < 0) | (False if in_gap is None else in_gap[beads])

    @cached_property
    def squares(self) -> Array:
        """<r^2> in b^2 between the steps, each by its middle bin with data, and by its nearest copy."""
        groups = np.split(self.numbers, range(self.step, len(self.numbers), self.step))
        known = [each if self.unknown[each].all() else each[~self.unknown[each]] for each in groups]
        chosen = np.array([each[len(each) // 2] for each in known])
        beads = beads_of_bins(self.fit.bins)[chosen].clip(0)
        block = network.square_distances(self.fit.ensemble.covariance_block(beads.ravel(), beads.ravel()))
        squares = block.reshape(*beads.shape, *beads.shape).min(axis=(1, 3))
        # The diagonal has no distance, and takes the colour of the closest pairs.
        np.fill_diagonal(squares, squares[squares > 0].min(initial=1))
        squares[self.unknown[chosen]] = squares[:, self.unknown[chosen]] = np.nan
        return squares


def one_region(region: Region | str, known: Sequence[str] = ()) -> Region:
    expect(region, (Region, str, tuple), "a region such as 'chr8:133.6M-134.6M'")
    found = (Region(*region),) if isinstance(region, tuple) else parse_regions(region, known)
    if len(found) != 1:
        raise InputError(f"A figure shows one region, and {region} are {len(found)}. Choose one.")
    return found[0]


def in_units(axis: Any, span: float, ticks: int) -> str:
    """Label an axis of base pairs in the unit that suits its span, and return that unit."""
    size, name = (1e6, "Mb") if span >= 1e6 else (1e3, "kb") if span >= 5e3 else (1, "bp")
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10], integer=True))
    axis.set_major_formatter(lambda bases, _: f"{bases / size:.10g}")
    return name


def _triangle(
    axes: Axes, view: Stretch, edges: Ints, values: Array, label: str, colours: Any, scale: type[Normalize]
) -> float:
    """Draw a symmetric map, with its colour bar. NaN is grey."""
    x, y = (edges[:, None] + edges) / 2, edges - edges[:, None]
    in_view = (y[:-1, :-1] > 0) & (y[:-1, :-1] <= view.depth) & np.isfinite(values)
    shown = values[in_view & (values > 0)]
    low, high = np.quantile(shown, (0.01, 0.995)) if len(shown) else (1, 2)
    norm = scale(low, max(high, 1.01 * low))
    # An empty pixel is the palest, and not unknown.
    mesh = axes.pcolormesh(x, y, np.maximum(values, low), cmap=colours, norm=norm, rasterized=True)
    axes.set(ylim=(0, view.depth), ylabel=f"Separation ({in_units(axes.yaxis, view.depth, 4)})")
    axes.spines[["top", "right"]].set_visible(False)
    bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.015, 0.05, 0.016, 0.9)))
    bar.set_label(label, size=7)
    bar.outline.set_linewidth(0.4)
    if scale is LogNorm:
        log_ticks(bar.ax.yaxis)
    _, start, end = view.window
    return max(axes.bbox.width / axes.figure.dpi * view.depth / (end - start) / 2, 1.2)


def draw_distances(axes: Axes, view: Stretch, predictions: Predictions) -> float:
    units = predictions.units
    medians = MEDIAN_OVER_RMS * units.length * np.sqrt(view.squares)
    label = f"Median distance ({units.length_name})"
    return _triangle(axes, view, view.edges, medians, label, DISTANCE_COLOURS, Normalize)


def draw_contacts(axes: Axes, view: Stretch, data: Any) -> float:
    fit = view.fit
    if data is None and not isinstance(fit.bins, RearrangedBins):
        data = _fitted_map(view)
    if data is None or (isinstance(data, str) and data == "model"):
        model = fit.ensemble
        law = PowerLaw(model.exponent) if model.exponent else get_form_factor(model.form_factor)
        values, edges, label = law.probability(view.squares, model.xi), view.edges, "Contacts of the model"
    else:
        is_read = isinstance(data, ContactMap | Segregation | LayeredMap)
        edges, values = _observed(view, data if is_read else _read(view, data))
        label = "Measured contacts"
    return _triangle(axes, view, edges, values, label, MAP_COLOURS, LogNorm)


def _read(view: Stretch, source: Any) -> ContactData | LayeredMap:
    """The part of a map that is in view. A long one is read at the step that is drawn, or in layers."""
    region, width = Region(view.window[0], int(view.edges[0]), int(view.edges[-1])), view.fit.bins.resolution
    if len(view.numbers) <= _MOST_READ:
        return read_contacts(source, region, resolution=width)
    with suppress(InputError):
        return read_contacts(source, region, resolution=width * view.step)
    return read_contacts(
        source, region, resolution=width, layered=True, block_size=min(view.step, LARGEST_BLOCK)
    )


def _fitted_map(view: Stretch) -> ContactData | LayeredMap | None:
    """The map that was fitted, if its file is still there and is the same."""
    source, bins = view.fit.source, view.fit.bins
    file = Path(without_group(source.location))
    # A matrix without coordinates can only be read as it was for the fit.
    whole = [partial(read_contacts, source.location, bins.regions, resolution=bins.resolution)]
    reason = "is not here"
    for read in [partial(_read, view, source.location), *whole * (len(bins) <= _MOST_READ)]:
        if not os.path.isfile(file):  # noqa: PTH113 (pathlib raises for a name that is too long)
            break
        reason = "cannot be read for this figure"
        # Any guess about the file was told when it was fitted.
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=GemfoldWarning):
            data = read()
            if data.source.sha256 == source.sha256 or file.stat().st_size > LARGEST_HASHED_FILE:
                return data
            reason = "has changed since the fit"
            break
    warn(
        f"The map {source.location} {reason}, so the model's contacts are drawn. Give it with --map or data=."
    )
    return None


def _observed(view: Stretch, data: ContactData | LayeredMap) -> tuple[Ints, Array]:
    """The edges and the values of a measured map in view, at even visibility where the fit found that."""
    fit, bins, (low, high) = view.fit, data.bins, view.edges[[0, -1]]
    chroms = [region.chrom for region in bins.regions if same_chrom(region.chrom, view.window[0])]
    taken = np.flatnonzero(np.isin(bins.chroms, chroms) & (bins.ends > low) & (bins.starts < high))
    if len(taken) < 2:
        raise InputError(
            f"The map of {bins} does not cover {Region(*view.window)}. Give the one that was fitted."
        )
    if not isinstance(data, LayeredMap):
        counts = Counts.of(data, None).part(taken)
        values, known = counts.values, counts.known
    elif view.depth // bins.resolution + 2 < data.band.shape[1] and len(taken) <= _MOST_READ:
        values = data.part(taken)
        known = ~np.isnan(values) & ~np.eye(len(taken), dtype=bool)
    else:
        return _observed(view, data.in_blocks())
    if (
        not isinstance(data, Segregation)
        and data.kind == "counts"
        and not isinstance(fit.bins, RearrangedBins)
    ):
        factors = np.where(view.unknown, 0.0, 1.0 if fit.visibility is None else fit.visibility)
        track = pd.DataFrame(fit.bins.loci(), columns=intervals.PLACE).assign(value=factors)
        factors = np.nan_to_num(intervals.average_over(track.iloc[view.numbers], bins)[taken])
        known = known & np.outer(factors > 0, factors > 0)
        values = np.divide(values, np.outer(factors, factors), out=np.zeros_like(values), where=known)
    step = max(view.step * fit.bins.resolution // bins.resolution, 1)
    values = coarsen(values, step, known)
    # The diagonal is not fitted, and takes the colour of the strongest contacts.
    seen = np.flatnonzero(np.isfinite(values).any(axis=1))
    values[seen, seen] = np.nanmax(values, initial=0)
    return np.r_[bins.starts[taken[::step]], bins.ends[taken[-1]]], values


def draw_viewpoint(axes: Axes, view: Stretch, predictions: Predictions, locus: pd.DataFrame | str) -> float:
    fit, (_, start, end) = view.fit, view.window
    table, notes = pairs.answer_viewpoint(fit, predictions, locus)
    own = pairs.one_locus(fit, locus).iloc[0]
    if view.unknown[own["bin"]]:
        warn(" ".join(notes))
    table = table.iloc[view.numbers].rename(columns=lambda name: name.removesuffix("_nm"))
    table = table[(table["end"] >= start) & (table["start"] <= end)]
    x, unknown = (table["start"] + table["end"]) / 2, view.unknown[table.index]
    lengths = table.loc[:, "distance":"expected"].to_numpy()
    distance, *band, expected = np.where(unknown, np.nan, lengths.T)
    axes.plot(x, distance, color=COLOURS[1], linewidth=0.9, label=f"from {plain(str(own['name']))}", zorder=3)
    if np.isfinite(band).any():
        axes.fill_between(x, *band, color=COLOURS[1], alpha=0.22, linewidth=0, label="90% interval")
    axes.plot(x, expected, "--", color="0.25", linewidth=0.6, label="expected at that separation")
    label = "deleted, or no data" if isinstance(fit.bins, RearrangedBins) else "no data"
    for first, last in np.flatnonzero(np.diff(unknown, prepend=False, append=False)).reshape(-1, 2):
        span = table["start"].iloc[first], table["end"].iloc[last - 1]
        axes.axvspan(*span, ymax=UNDER_LEGEND, color=MASKED_COLOUR, linewidth=0, zorder=0, label=label)
        label = ""
    low, high = axes.get_ylim()
    axes.set_ylim(low, low + (high - low) / UNDER_LEGEND)
    axes.set_ylabel(f"Distance ({predictions.units.length_name})")
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", ncols=4, fontsize=6.5, handlelength=1.6, borderaxespad=0.2, borderpad=0.2)
    return 1.1
