"""The figures that show all rows of a run at once."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from gemfold.arrays import Array
from gemfold.io.tables import Record
from gemfold.report.style import COLOURS, MASKED_COLOUR, WIDTH, plain, styled

_MARKS = {"reproduced": ("o", COLOURS[2]), "approximate": ("s", COLOURS[0]), "differs": ("D", COLOURS[1])}
_DASHES = ("-", "--", ":")


@styled()
def errors_figure(rows: Sequence[Record], tolerance: float) -> Figure:
    """Our error and the paper's for each row of Table S1 that has run. `rows` are the verdicts' checks."""
    run = [row for row in rows if row["verdict"] in _MARKS]
    figure = Figure(figsize=(WIDTH, 1.1 + 0.14 * max(len(run), 4)))
    figure.suptitle(f"Our fits against the paper's Table S1: {len(run)} of its {len(rows)} rows have run")
    axes = figure.subplots()
    axes.set_xlabel("LSE$^{1/2}$, the error between the contact maps of model and data")
    if not run:
        axes.text(0.5, 0.5, "No row has run on the paper's data.", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return figure
    lefts = [row["paper"] - tolerance for row in run]
    axes.barh(range(len(run)), 2 * tolerance, 0.7, lefts, color=MASKED_COLOUR, label=f"paper ± {tolerance:g}")
    for verdict, (marker, colour) in _MARKS.items():
        if points := [(row["ours"], y) for y, row in enumerate(run) if row["verdict"] == verdict]:
            x, y = zip(*points, strict=True)
            axes.plot(x, y, marker, color=colour, markersize=4, label=f"ours: {verdict}")
    axes.set_yticks(range(len(run)), [plain(row["name"]) for row in run])
    axes.set(xlim=(0, 1.05 * axes.get_xlim()[1]), ylim=(len(run) - 0.4, -0.6), axisbelow=True)
    axes.grid(axis="y", linewidth=0.3, color=MASKED_COLOUR)
    figure.legend(loc="outside right center")
    return figure


@dataclass(frozen=True)
class Curve:
    """A sample's root-mean-square distances in b at separations in base pairs, and its b in nm, if known."""

    label: str
    separations: Array
    distances: Array
    bead_size: float | None
    simulated: bool


@styled()
def distances_figure(curves: Sequence[Curve]) -> Figure:
    """Distance against separation: in nm if every sample has a scale, and otherwise in each one's own b."""
    figure = Figure(figsize=(WIDTH, 3.4))
    axes = figure.subplots()
    in_nm = bool(curves) and all(curve.bead_size for curve in curves)
    simulated = sum(curve.simulated for curve in curves)
    mixed = 0 < simulated < len(curves)
    prefix = "Partly simulated data: " if mixed else "Simulated data: " if simulated else ""
    figure.suptitle(f"{prefix}{'distance' if prefix else 'Distance'} against separation")
    axes.set_xlabel("genomic separation (kb)")
    axes.set_ylabel(f"root-mean-square distance ({'nm' if in_nm else 'b, of each model'})")
    lines = [(c.separations / 1000, c.distances * (c.bead_size or 1 if in_nm else 1)) for c in curves]
    if not any(len(x) for x, _ in lines):
        axes.text(0.5, 0.5, "No row has a single model.", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return figure
    axes.set(xscale="log", yscale="log")
    if len(curves) <= len(COLOURS) * len(_DASHES):
        for number, (curve, line) in enumerate(zip(curves, lines, strict=True)):
            dash, colour = divmod(number, len(COLOURS))
            name = curve.label[:40] + "…" * (len(curve.label) > 40)
            label = plain(" ".join(name.split())) + " (simulated)" * (mixed and curve.simulated)
            axes.plot(*line, _DASHES[dash], color=COLOURS[colour], label=label)
        figure.legend(loc="outside right center")
    else:
        points = [list(zip(*line, strict=True)) for line in lines if len(line[0])]
        axes.add_collection(LineCollection(points, color=COLOURS[0], linewidth=0.5, alpha=0.4))
        axes.autoscale()
        axes.set_title(f"{len(curves):,} samples, too many to name")
    for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        steps = (1,) if high > 1000 * low else (1, 2, 5) if high > 10 * low else (1, 1.5, 2, 3, 5, 7)
        axis.set(major_locator=LogLocator(subs=steps), minor_formatter=NullFormatter())
        axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    return figure
