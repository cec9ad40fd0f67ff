"""The figure of a locus: its contacts and distances as triangles, a viewpoint, and tracks aligned beneath.

Every panel has the position in base pairs as its x. `locus_model` draws those that show the model, and
`locus_tracks` the user's tracks. Each says how tall it must be, and `_stack` lays them out.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import cycle, product
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemfold.analysis import pairs
from gemfold.contacts import intervals
from gemfold.contacts.names import listing, same_chrom
from gemfold.contacts.notation import Locus
from gemfold.contacts.region import Region, format_bases
from gemfold.contacts.variants import RearrangedBins
from gemfold.errors import InputError, expect
from gemfold.fit.result import Fit
from gemfold.io.annotations import read_track
from gemfold.io.atomic import PathLike
from gemfold.model.predictions import Predictions
from gemfold.report.locus_model import (
    UNDER_LEGEND,
    Stretch,
    draw_contacts,
    draw_distances,
    draw_viewpoint,
    in_units,
    one_region,
)
from gemfold.report.locus_tracks import anchors_of, draw_track, steps_of, within
from gemfold.report.page.loci import label_of, labelled
from gemfold.report.style import (
    COLOURS,
    WIDTH,
    plain,
    save,
    styled,
)

Track: TypeAlias = PathLike | pd.DataFrame
FORMATS = (".pdf", ".svg", ".png")
#: In inches: the margins of the figure, and the space between its panels.
_LEFT, _RIGHT, _TOP, _BOTTOM, _GAP = 1.0, 0.85, 0.3, 0.42, 0.09
_TRACK_COLOURS = (COLOURS[0], COLOURS[2], COLOURS[3], COLOURS[4])
_DPI = 300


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
    view, predictions = Stretch.of(fit, region, depth), Predictions(fit, bead_size=bead_size)
    tables = [(label, _table_of(track, view.window)) for label, track in _labelled(tracks)]
    panels: list[Callable[[Axes], float]] = [partial(draw_distances, view=view, predictions=predictions)]
    if fit.method.data == "contacts" or data is not None:
        panels.insert(0, partial(draw_contacts, view=view, data=data))
    n_maps, marked, positions = len(panels), "", []
    if viewpoint is not None:
        if isinstance(viewpoint, str) and not pairs.is_locus(viewpoint):
            loci = (within(table, view.window) for _, table in tables if not intervals.has_pairs(table))
            viewpoint = pairs.named(loci, [viewpoint], "the tracks of this region")
        own = pairs.one_locus(fit, viewpoint).iloc[0]
        marked = str(own["name"])
        positions = [own["position"]] * same_chrom(own["chrom"], view.window[0])
        panels.append(partial(draw_viewpoint, view=view, predictions=predictions, locus=viewpoint))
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
    for each, position in product(axes[n_maps:], positions):
        top = UNDER_LEGEND if each.get_legend() else 1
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
    view = Stretch.of(fit, region, depth)
    return _alone(ax, partial(draw_contacts, view=view, data=data), view.window, fit.source.simulated)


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
    view, predictions = Stretch.of(fit, region, depth), Predictions(fit, bead_size=bead_size)
    return _alone(
        ax, partial(draw_distances, view=view, predictions=predictions), view.window, fit.source.simulated
    )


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
    view, predictions = Stretch.of(fit, region), Predictions(fit, bead_size=bead_size)
    return _alone(
        ax,
        partial(draw_viewpoint, view=view, predictions=predictions, locus=locus),
        view.window,
        fit.source.simulated,
    )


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
    asked = one_region(region)
    if asked.end is None:
        raise InputError(f"The region {asked} has no end. Write it like chr8:133.6M-134.6M.")
    window = asked.chrom, asked.start, asked.end
    table, label = _table_of(track, window), label_of(track) if label is None else label
    return _alone(ax, partial(draw_track, table=table, window=window, label=label, colour=COLOURS[0]), window)


def check_formats(outputs: Iterable[PathLike], formats: Sequence[str] = FORMATS) -> None:
    """Refuse a file whose ending is none of the `formats`."""
    for path in outputs:
        if Path(path).suffix.lower() not in formats:
            raise InputError(f"{path}: give a name that ends in {' or '.join(formats)}.")


def _labelled(tracks: Iterable[Track] | Mapping[str, Track]) -> list[tuple[str, Track]]:
    expect(tracks, (Iterable, os.PathLike), "the tracks as a list or a dict of files or DataFrames")
    return labelled([tracks] if isinstance(tracks, str | os.PathLike | pd.DataFrame) else tracks)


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


def _alone(axes: Axes | None, draw: Callable[[Axes], float], window: Locus, simulated: bool = False) -> Axes:
    """Draw one panel, into the user's axes or a figure of its own."""
    if axes is None:
        (axes,) = _stack(_pyplot().figure(), [draw], window)
    else:
        expect(axes, Axes, "matplotlib's Axes as `ax`")
        draw(axes)
        _genome_axis(axes, window)
    if simulated:
        axes.set_title("Simulated data", loc="left")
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


def _genome_axis(axes: Axes, window: Locus) -> None:
    chrom, start, end = window
    axes.set(xlim=(start, end), xlabel=f"{plain(chrom)} ({in_units(axes.xaxis, end, 8)})")


def _title(view: Stretch) -> str:
    fit = view.fit
    title = f"{Region(*view.window)}, {fit.options.model} model"
    if fit.bins.resolution > 1:
        title += f" at {format_bases(fit.bins.resolution)}"
    if view.step > 1:
        title += f", drawn at {format_bases(view.step * fit.bins.resolution)}"
    if isinstance(fit.bins, RearrangedBins):
        title += ", one copy with " + (listing((each.kind for each in fit.bins.variants), 2) or "no variant")
    return "Simulated data: " * fit.source.simulated + title
