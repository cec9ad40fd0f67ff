"""The figure of a locus: its contacts and distances as triangles, a viewpoint, and tracks aligned beneath.

Every panel has the position in base pairs as its x. In a triangle, the pair (i, j) is drawn above its middle,
at the height of its separation. Only the bins in view are asked of the model and read from the map, and a
long region is shown in steps of several bins.
"""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gemfold.analysis import pairs
from gemfold.analysis.loci import beads_of_bins
from gemfold.arrays import Array, Flags, Ints
from gemfold.contacts import intervals
from gemfold.contacts.coverage import Counts
from gemfold.contacts.maps import ContactData, ContactMap, Segregation
from gemfold.contacts.names import chrom_key, listing, match_chrom
from gemfold.contacts.notation import Locus, parse_bases
from gemfold.contacts.region import Region, format_bases, parse_regions
from gemfold.contacts.variants import RearrangedBins
from gemfold.errors import GemfoldWarning, InputError, expect, warn
from gemfold.fit.agreement import MEDIAN_OVER_RMS
from gemfold.fit.result import Fit, expect_fit
from gemfold.io.annotations import read_track
from gemfold.io.atomic import PathLike
from gemfold.io.read import LARGEST_HASHED_FILE, read_contacts
from gemfold.model import network
from gemfold.model.form_factors import PowerLaw, get_form_factor
from gemfold.model.predictions import Predictions
from gemfold.report.locus_tracks import anchors_of, draw_track, steps_of, within
from gemfold.report.panels import coarsen
from gemfold.report.style import (
    COLOURS,
    DISTANCE_COLOURS,
    MAP_COLOURS,
    MASKED_COLOUR,
    WIDTH,
    log_ticks,
    plain,
    save,
    styled,
)

Track = PathLike | pd.DataFrame
FORMATS = (".pdf", ".svg", ".png")
#: A map has at most this many steps, and is read at the model's resolution up to this many bins.
_MOST_STEPS, _MOST_READ = 700, 3000
#: In inches: the margins of the figure, and the space between its panels.
_LEFT, _RIGHT, _TOP, _BOTTOM, _GAP = 1.0, 0.85, 0.3, 0.42, 0.09
_TRACK_COLOURS = (COLOURS[0], COLOURS[2], COLOURS[3], COLOURS[4])
#: The share of the viewpoint's panel that its curves take.
_UNDER_LEGEND = 0.84
_DPI = 300


@dataclass(frozen=True, eq=False)
class _View:
    """A stretch of a model, and the largest separation that its maps show, in base pairs."""

    fit: Fit
    window: Locus
    depth: int

    @classmethod
    def of(cls, fit: Fit, region: Region | str | None, depth: int | str | None = None) -> "_View":
        expect_fit(fit)
        spans, names = fit.bins.spans, [chrom for chrom, _, _ in fit.bins.spans]
        if region is None and len(spans) > 1:
            raise InputError(f"Choose a region of the model to draw: {listing(map(str, fit.bins.regions))}.")
        asked = Region(*spans[0]) if region is None else _one_region(region, names)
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


def _one_region(region: Region | str, known: Sequence[str] = ()) -> Region:
    expect(region, (Region, str, tuple), "a region such as 'chr8:133.6M-134.6M'")
    found = (Region(*region),) if isinstance(region, tuple) else parse_regions(region, known)
    if len(found) != 1:
        raise InputError(f"A figure shows one region, and {region} are {len(found)}. Choose one.")
    return found[0]


@styled()
def plot_locus(
    fit: Fit,
    region: Region | str | None = None,
    *,
    tracks: Iterable[Track] | Mapping[str, Track] = (),
    viewpoint: pd.DataFrame | str | None = None,
    data: Any = None,
    depth: int | str | None = None,
    bead_size: float | None = None,
    output: PathLike | Sequence[PathLike] | None = None,
) -> list[Axes]:
    """Draw a locus as ``gemfold plot`` does: its contacts, its distances, a viewpoint and tracks.

    Parameters
    ----------
    fit, region, data, depth, bead_size
        See `plot_contacts` and `plot_distances`.
    tracks
        Files or DataFrames (see `plot_track`), or a mapping from their labels to them.
    viewpoint
        A locus, or the name of one in a track, whose distance to every bin is drawn with its interval.
    output
        A ``.pdf``, ``.svg`` or ``.png`` file to write, or several. The first two keep their text as text.
        Without it, the figure is pyplot's, which a notebook shows.

    Returns
    -------
    list of Axes
        The panels from top to bottom. Their x is the position in base pairs.

    Examples
    --------
    >>> panels = gemfold.plot_locus(fit, "chrSim:0.5M-1.5M", viewpoint="chrSim:1.05M", output="locus.pdf")
    >>> len(panels)
    3
    """
    outputs = [output] if isinstance(output, str | os.PathLike) else list(output or ())
    check_formats(outputs)
    view, predictions = _View.of(fit, region, depth), Predictions(fit, bead_size=bead_size)
    tables = [(label, _table_of(track, view.window)) for label, track in _labelled(tracks)]
    panels: list[Callable[[Axes], float]] = [partial(_distances, view=view, predictions=predictions)]
    if fit.method.data == "contacts" or data is not None:
        panels.insert(0, partial(_contacts, view=view, data=data))
    n_maps, marked, position = len(panels), "", None
    if viewpoint is not None:
        if isinstance(viewpoint, str) and not pairs.is_locus(viewpoint):
            loci = (within(table, view.window) for _, table in tables if not intervals.has_pairs(table))
            viewpoint = pairs.named(loci, [viewpoint], "the tracks of this region")
        own = pairs.one_locus(fit, viewpoint).iloc[0]
        marked, position = str(own["name"]), own["position"]
        panels.append(partial(_viewpoint, view=view, predictions=predictions, locus=viewpoint))
    for (label, table), colour in zip(tables, cycle(_TRACK_COLOURS)):
        panels.append(
            partial(draw_track, table=table, window=view.window, label=label, colour=colour, marked=marked)
        )

    figure = Figure() if outputs else _pyplot().figure()
    axes = _stack(figure, panels, view.window)
    for loops in (within(table, view.window) for _, table in tables if intervals.has_pairs(table)):
        left, right = anchors_of(loops)
        for each in axes[:n_maps]:
            # White around black shows on any colour.
            for colour, width in (("white", 1.1), ("black", 0.45)):
                each.plot((left + right) / 2, right - left, "o", ms=5.5, mfc="none", mec=colour, mew=width)
    for each in axes[n_maps:] if position is not None else ():
        top = _UNDER_LEGEND if each.get_legend() else 1
        each.axvline(position, ymax=top, color=COLOURS[1], linewidth=0.5, alpha=0.6, zorder=0)
    axes[0].set_title(plain(_title(view)), loc="left")
    save(figure, outputs, dpi=_DPI)
    return axes


@styled()
def plot_contacts(
    fit: Fit,
    region: Region | str | None = None,
    *,
    data: Any = None,
    depth: int | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the contact map of a region as a triangle, with each bin's visibility divided out.

    Parameters
    ----------
    fit, region, depth, ax
        See `plot_distances`.
    data
        The measured map: a file, a ``Cooler``, or what `read_contacts` returned; or ``"model"`` for the
        model's own. The default is the file that was fitted or, if that is gone, the model's own.

    Examples
    --------
    >>> gemfold.plot_contacts(fit, data=data).get_xlim() == (0, 2e6)
    True
    """
    view = _View.of(fit, region, depth)
    return _alone(ax, partial(_contacts, view=view, data=data), view.window)


@styled()
def plot_distances(
    fit: Fit,
    region: Region | str | None = None,
    *,
    depth: int | str | None = None,
    bead_size: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the median distances of a region as a triangle. Gaps of the data and deleted bins are grey.

    Parameters
    ----------
    fit
        What `reconstruct`, `edit` or `load_fit` returned.
    region
        Such as ``chr8:133.6M-134.6M``. The default is the whole model.
    depth
        The largest separation that is shown, such as ``"500kb"``. The default is half the region.
    bead_size
        The bond length b in nm. Default: that of the fit.
    ax
        Where to draw, which is also returned. Its x is the position in base pairs. Default: a new figure.

    Examples
    --------
    >>> gemfold.plot_distances(fit, "chrSim:0.5M-1.5M").get_xlabel()
    'chrSim (Mb)'
    """
    view, predictions = _View.of(fit, region, depth), Predictions(fit, bead_size=bead_size)
    return _alone(ax, partial(_distances, view=view, predictions=predictions), view.window)


@styled()
def plot_viewpoint(
    fit: Fit,
    locus: pd.DataFrame | str,
    region: Region | str | None = None,
    *,
    bead_size: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the distance from one locus to every bin, its 90% interval, and what the separation alone gives.

    Parameters
    ----------
    fit, region, bead_size, ax
        See `plot_distances`.
    locus
        See `viewpoint`.

    Examples
    --------
    >>> gemfold.plot_viewpoint(fit, "chrSim:1.05M", bead_size=200).get_ylabel()
    'Distance (nm)'
    """
    view, predictions = _View.of(fit, region), Predictions(fit, bead_size=bead_size)
    return _alone(ax, partial(_viewpoint, view=view, predictions=predictions, locus=locus), view.window)


@styled()
def plot_track(
    track: Track, region: Region | str, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw genes with their names, peaks, a signal or loops.

    Parameters
    ----------
    track
        A bigWig, a file that `read_intervals` takes, or a DataFrame in its columns. Pairs are drawn as loops,
        a ``value`` as a signal, named intervals with a strand as genes, and others as peaks.
    region
        With its start and its end.
    label
        Default: the name of the file.
    ax
        See `plot_distances`.

    Examples
    --------
    >>> import pandas as pd
    >>> genes = pd.DataFrame({"chrom": ["chrSim"], "start": 7000, "end": 9000, "name": "ALPHA"})
    >>> [text.get_text() for text in gemfold.plot_track(genes, "chrSim:0-20k").texts]
    ['ALPHA']
    """
    asked = _one_region(region)
    if asked.end is None:
        raise InputError(f"The region {asked} has no end. Write it like chr8:133.6M-134.6M.")
    window = asked.chrom, asked.start, asked.end
    table, label = _table_of(track, window), _label_of(track) if label is None else label
    return _alone(ax, partial(draw_track, table=table, window=window, label=label, colour=COLOURS[0]), window)


def check_formats(outputs: Iterable[PathLike]) -> None:
    """Refuse a file whose ending is none of `FORMATS`."""
    for path in outputs:
        if Path(path).suffix.lower() not in FORMATS:
            raise InputError(f"{path}: give a name that ends in {' or '.join(FORMATS)}.")


def _labelled(tracks: Iterable[Track] | Mapping[str, Track]) -> list[tuple[str, Track]]:
    """Each track with its label. In a list, ``LABEL=FILE`` gives one."""
    if isinstance(tracks, Mapping):
        return [(str(label), track) for label, track in tracks.items()]
    expect(tracks, (Iterable, os.PathLike), "the tracks as a list or a dict of files or DataFrames")
    found: list[tuple[str, Track]] = []
    for track in [tracks] if isinstance(tracks, str | os.PathLike | pd.DataFrame) else tracks:
        if isinstance(track, str) and "=" in track and not os.path.lexists(track):
            label, _, file = track.partition("=")
            found.append((label, os.path.expanduser(file)))  # noqa: PTH111 (pathlib raises for unknown users)
        else:
            found.append((_label_of(track), track))
    return found


def _label_of(track: Track) -> str:
    name = Path(track).name.removesuffix(".gz") if isinstance(track, str | os.PathLike) else ""
    return Path(name).stem.replace("_", " ")


def _table_of(track: Track, window: Locus) -> pd.DataFrame:
    expect(track, (str, os.PathLike, pd.DataFrame), "a track as the path of a file, or as a DataFrame")
    if not isinstance(track, pd.DataFrame):
        return read_track(track, steps_of(window))
    table = intervals.checked(track)
    # cooltools names the one column of a signal after what it holds.
    others = table.columns.difference([*intervals.PLACE, "name", "strand"])
    if table.shape[1] == 4 and len(others) == 1 and table[others[0]].dtype.kind in "fiu":
        return table.rename(columns={others[0]: "value"})
    return table


def _pyplot() -> Any:
    from matplotlib import pyplot  # only for a notebook, as it looks for a screen

    return pyplot


def _alone(axes: Axes | None, draw: Callable[[Axes], float], window: Locus) -> Axes:
    """Draw one panel, into the user's axes or a figure of its own."""
    if axes is None:
        return _stack(_pyplot().figure(), [draw], window)[0]
    expect(axes, Axes, "matplotlib's Axes as `ax`")
    draw(axes)
    _genome_axis(axes, window)
    return axes


def _stack(figure: Figure, panels: Sequence[Callable[[Axes], float]], window: Locus) -> list[Axes]:
    """Draw panels of one width, and then give each the height that it asked for."""
    figure.set_layout_engine("none")
    figure.set_figwidth(WIDTH)
    left, width = _LEFT / WIDTH, 1 - (_LEFT + _RIGHT) / WIDTH
    axes = [figure.add_axes((left, 0, width, 1))]
    axes += [figure.add_axes((left, 0, width, 1), sharex=axes[0]) for _ in panels[1:]]
    heights = [draw(each) for draw, each in zip(panels, axes, strict=True)]
    total = _TOP + sum(heights) + _GAP * (len(heights) - 1) + _BOTTOM
    figure.set_figheight(total)
    top = total - _TOP
    for each, height in zip(axes, heights, strict=True):
        each.set_position((left, (top - height) / total, width, height / total))
        top -= height + _GAP
    for each in axes[:-1]:
        each.tick_params(bottom=False, labelbottom=False)
        each.spines["bottom"].set(color="0.75", linewidth=0.4)
    _genome_axis(axes[-1], window)
    return axes


def _in_units(axis: Any, span: float, ticks: int) -> str:
    """Label an axis of base pairs in the unit that suits its span, and return that unit."""
    size, name = (1e6, "Mb") if span >= 1e6 else (1e3, "kb") if span >= 5e3 else (1, "bp")
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10], integer=True))
    axis.set_major_formatter(lambda bases, _: f"{bases / size:.10g}")
    return name


def _genome_axis(axes: Axes, window: Locus) -> None:
    chrom, start, end = window
    axes.set(xlim=(start, end), xlabel=f"{plain(chrom)} ({_in_units(axes.xaxis, end, 8)})")


def _title(view: _View) -> str:
    fit = view.fit
    title = f"{Region(*view.window)}, {fit.options.model} model at {format_bases(fit.bins.resolution)}"
    if view.step > 1:
        title += f", drawn at {format_bases(view.step * fit.bins.resolution)}"
    if isinstance(fit.bins, RearrangedBins):
        title += ", one copy with " + (listing((each.kind for each in fit.bins.variants), 2) or "no variant")
    return "Simulated data: " * fit.source.simulated + title


def _triangle(
    axes: Axes, view: _View, edges: Ints, values: Array, label: str, colours: Any, scale: type[Normalize]
) -> float:
    """Draw a symmetric map, with its colour bar. NaN is grey."""
    x, y = (edges[:, None] + edges) / 2, edges - edges[:, None]
    in_view = (y[:-1, :-1] > 0) & (y[:-1, :-1] <= view.depth) & np.isfinite(values)
    shown = values[in_view & (values > 0)]
    low, high = np.quantile(shown, (0.01, 0.995)) if len(shown) else (1, 2)
    norm = scale(low, max(high, 1.01 * low))
    # An empty pixel is the palest, and not unknown.
    mesh = axes.pcolormesh(x, y, np.maximum(values, low), cmap=colours, norm=norm, rasterized=True)
    axes.set(ylim=(0, view.depth), ylabel=f"Separation ({_in_units(axes.yaxis, view.depth, 4)})")
    axes.spines[["top", "right"]].set_visible(False)
    bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.015, 0.05, 0.016, 0.9)))
    bar.set_label(label, size=7)
    bar.outline.set_linewidth(0.4)
    if scale is LogNorm:
        log_ticks(bar.ax.yaxis)
    _, start, end = view.window
    return max(axes.bbox.width / axes.figure.dpi * view.depth / (end - start) / 2, 1.2)


def _distances(axes: Axes, view: _View, predictions: Predictions) -> float:
    units = predictions.units
    medians = MEDIAN_OVER_RMS * units.length * np.sqrt(view.squares)
    label = f"Median distance ({units.length_name})"
    return _triangle(axes, view, view.edges, medians, label, DISTANCE_COLOURS, Normalize)


def _contacts(axes: Axes, view: _View, data: Any) -> float:
    fit = view.fit
    if data is None and not isinstance(fit.bins, RearrangedBins):
        data = _fitted_map(view)
    if data is None or (isinstance(data, str) and data == "model"):
        model = fit.ensemble
        law = PowerLaw(model.exponent) if model.exponent else get_form_factor(model.form_factor)
        values, edges, label = law.probability(view.squares, model.xi), view.edges, "Contacts of the model"
    else:
        edges, values = _observed(
            view, data if isinstance(data, ContactMap | Segregation) else _read(view, data)
        )
        label = "Measured contacts"
    return _triangle(axes, view, edges, values, label, MAP_COLOURS, LogNorm)


def _read(view: _View, source: Any) -> ContactData:
    """The part of a map that is in view. A long one is read at the step at which it is drawn."""
    width = view.fit.bins.resolution * (view.step if len(view.numbers) > _MOST_READ else 1)
    region = Region(view.window[0], int(view.edges[0]), int(view.edges[-1]))
    return read_contacts(source, region, resolution=width)


def _fitted_map(view: _View) -> ContactData | None:
    """The map that was fitted, if its file is still there and is the same."""
    source, bins = view.fit.source, view.fit.bins
    file = Path(source.location.rpartition("::")[0] or source.location)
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


def _observed(view: _View, data: ContactData) -> tuple[Ints, Array]:
    """The edges and the values of a measured map in view, at even visibility where the fit found that."""
    fit, bins, (low, high) = view.fit, data.bins, view.edges[[0, -1]]
    chroms = [region.chrom for region in bins.regions if chrom_key(region.chrom) == chrom_key(view.window[0])]
    taken = np.flatnonzero(np.isin(bins.chroms, chroms) & (bins.ends > low) & (bins.starts < high))
    if len(taken) < 2:
        raise InputError(
            f"The map of {bins} does not cover {Region(*view.window)}. Give the one that was fitted."
        )
    counts = Counts.of(data, None).part(taken)
    values, known = counts.values, counts.known
    if isinstance(data, ContactMap) and data.kind == "counts" and not isinstance(fit.bins, RearrangedBins):
        factors = np.where(view.unknown, 0.0, 1.0 if fit.visibility is None else fit.visibility)
        track = pd.DataFrame(fit.bins.loci(), columns=intervals.PLACE).assign(value=factors)
        factors = np.nan_to_num(intervals.average_over(track.iloc[view.numbers], bins)[taken])
        known = known & np.outer(factors > 0, factors > 0)
        values = np.divide(values, np.outer(factors, factors), out=np.zeros_like(values), where=known)
    # The diagonal is not fitted, and takes the colour of the strongest contacts.
    seen = np.flatnonzero(known.any(axis=1))
    step = max(view.step * fit.bins.resolution // bins.resolution, 1)
    values = coarsen(values, step, known)
    values[seen // step, seen // step] = np.inf if step == 1 else values[seen // step, seen // step]
    values = np.minimum(values, values[np.isfinite(values)].max(initial=0))
    return np.r_[bins.starts[taken[::step]], bins.ends[taken[-1]]], values


def _viewpoint(axes: Axes, view: _View, predictions: Predictions, locus: pd.DataFrame | str) -> float:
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
        axes.axvspan(*span, ymax=_UNDER_LEGEND, color=MASKED_COLOUR, linewidth=0, zorder=0, label=label)
        label = ""
    low, high = axes.get_ylim()
    axes.set_ylim(low, low + (high - low) / _UNDER_LEGEND)
    axes.set_ylabel(f"Distance ({predictions.units.length_name})")
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", ncols=4, fontsize=6.5, handlelength=1.6, borderaxespad=0.2, borderpad=0.2)
    return 1.1
