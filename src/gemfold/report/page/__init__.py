"""One self-contained HTML page about a fit. Python reduces the data, and the page's scripts draw them.

A method's view supplies its key figures and its `Panels`, and `render` adds what all pages have: the verdict,
the distances of pairs and the structures. The template escapes all text, so the words here are plain. The
page needs no network, and large maps are coarsened, which bounds its size.
"""

import re
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path, PurePath

import jinja2
import numpy as np

from gemfold._version import __version__
from gemfold.analysis.verdict import gap_runs, judge
from gemfold.arrays import Array, Ints
from gemfold.contacts.maps import Probabilities
from gemfold.errors import InputError
from gemfold.fit.result import Fit
from gemfold.model.predictions import Predictions, Units
from gemfold.model.sampling import sample
from gemfold.report.page import loops
from gemfold.report.page.loci import Tracks, block_starts, pack, pair_table
from gemfold.report.page.loops import Loop
from gemfold.report.panels import chain_labels, coarsen, contact_scaling

#: The name, the value and the meaning of a figure of the fit.
KeyFigure = tuple[str, str, str]
MAX_PIXELS = 320
N_STRUCTURES = 8
_REGIONS_IN_TITLE = 3
_SCRIPTS = ("loci.js", "plots.js", "structure.js", "page.js")


@dataclass(frozen=True)
class Map:
    """A square map. Its colours run from `low` to `high` on the `scale` contacts, distances or difference."""

    name: str
    title: str
    values: str
    scale: str
    low: float
    high: float
    unit: str = ""


@dataclass(frozen=True)
class Curves:
    """A plot on logarithmic axes. A series has a name, ``markers`` or ``lines``, and its packed x and y."""

    name: str
    title: str
    x: str
    y: str
    series: list[tuple[str, str, str, str]]


@dataclass(frozen=True)
class Panels:
    """What a method shows of its data and its model.

    Attributes
    ----------
    heading, maps, note
        The maps side by side, with the words above and beneath them.
    bins
        The bins that the maps show. `block_size` of them make a pixel.
    loops
        The possible loops; None if the method does not look for any.
    """

    heading: str
    maps: list[Map]
    note: str
    bins: Ints
    curves: list[Curves] = field(default_factory=list)
    loops: list[Loop] | None = None


def render(
    fit: Fit, drawn: Fit, figures: list[KeyFigure], panels: Panels, tracks: Tracks, whole: Fit | None = None
) -> str:
    """The page of `fit`, whose `panels` and structures are those of `drawn`: itself, or its overview.

    If `fit` is a region of a larger model, that is the `whole`.
    """
    n, size = len(fit.bins), drawn.bins.resolution // fit.bins.resolution
    beads, block = block_starts(fit.bins, size), block_size(len(panels.bins))
    pixels = np.split(panels.bins, range(block, len(panels.bins), block))
    found = panels.loops if size == 1 else None  # a block is wider than a loop
    of_contacts = fit.is_spatial and fit.method.data == "contacts"
    pairs = pair_table(fit, (bead for loop in found or () for bead in loop.pair), whole)

    def on_beads(values: Array) -> str:
        known = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            return pack(
                np.add.reduceat(np.where(known, values, 0), beads) / np.add.reduceat(1 * known, beads)
            )

    data = {
        "caption": subtitle(fit),
        "label": "_".join(["simulated"] * fit.source.simulated + [fit.options.model]),
        "chains": [
            {"chrom": chrom, "label": label, "start": int(start), "end": int(end), "length": int(length)}
            for (chrom, start, end), length, label in zip(
                fit.bins.spans, fit.bins.lengths, chain_labels(fit.bins), strict=True
            )
        ],
        "resolution": int(fit.bins.resolution),
        "circular": bool(fit.model.backbone.circular),
        "unit": Units.of(fit).length_name,
        "gaps": gap_runs(fit).tolist(),
        "pairs": pairs,
        "pixels": [(int(beads[each[0]]), int(np.r_[beads, n][each[-1] + 1])) for each in pixels],
        "maps": [vars(each) for each in panels.maps],
        "curves": [vars(each) for each in panels.curves],
        "visibility": of_contacts
        and on_beads(np.where(np.asarray(fit.masked), np.nan, np.asarray(fit.visibility))),
        "loops": [loop.pair for loop in found or ()],
        "beads": [*beads.tolist(), n],
        "structures": [pack(structure) for structure in sample(drawn, N_STRUCTURES)],
        "tracks": vars(tracks) | {"colours": [(*words, on_beads(each)) for *words, each in tracks.colours]},
    }
    own = Path(__file__).parent
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["code"] = re.compile("`(gemfold [a-z]+)`").split
    return environment.from_string((own / "page.html").read_text("utf-8")).render(
        fit=fit,
        title=title(fit),
        whole=whole and f"{title(whole)} ({whole.bins.size_text()})",
        overview=size > 1 and drawn.bins.size_text(),
        verdict=judge(fit),
        figures=figures,
        panels=panels,
        pixel=block * size,
        loops=found and loop_rows(fit, found),
        from_map=any(loop.enrichment for loop in found or ()),
        shortest=loops.SHORTEST,
        reach=loops.REACH,
        settings=settings(whole or fit),
        data=data,
        version=__version__,
        style=(own / "page.css").read_text("utf-8"),
        script="\n".join((own / name).read_text("utf-8") for name in _SCRIPTS),
        plotly=_plotly_script(),
    )


def _plotly_script() -> str:
    """plotly.js, from its Python package, which is slow to import."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("No module named 'plotly'", name="plotly")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")


def block_size(n_bins: int) -> int:
    """Bins along the side of one pixel of the maps."""
    return -(-n_bins // MAX_PIXELS)


def contact_panels(
    fit: Fit,
    predicted: Array,
    target: Probabilities | None,
    found: list[Loop],
    colour_range: tuple[float, float] | None = None,
) -> Panels:
    """The `predicted` contacts, the `target` if it is at hand, their difference, and P(s).

    A model of distances gives the ends of the colour scale. Its map of differences then shows ratios.
    """
    if target is not None and target.bins != fit.bins:
        raise InputError(f"The fit of {fit.bins} has other bins than this map. Give the map that was fitted.")
    block, mask = block_size(len(predicted)), None if target is None else target.mask
    modelled = coarsen(predicted, block)
    measured = modelled if target is None else coarsen(target.values, block, mask)
    what = "contacts" if colour_range else "contact probability"
    if colour_range:
        low, top = colour_range
    else:
        # A quantile, so that a few stray pixels do not set the scale.
        present = measured[measured > 0] if (measured > 0).any() else modelled
        top = float(max(present.max(), modelled.max()))
        low = min(float(np.quantile(present, 0.02)), top / 10)

    def curve(name: str, mode: str, values: Array) -> tuple[str, str, str, str]:
        separations, means = contact_scaling(values, fit.model.backbone, mask)
        return name, mode, pack(separations * fit.bins.resolution), pack(means)

    maps = [Map("model", f"Model's {what}", pack(modelled), "contacts", low, top)]
    series = [curve("Model", "lines", predicted)]
    if target is not None:
        compared = modelled if mask is None else coarsen(predicted, block, mask)
        if colour_range:  # distances follow the ratio, which a difference shows only beside the diagonal
            difference = difference_map(
                "(Model \N{MINUS SIGN} data) / model", 100 * (1 - measured / compared), "%"
            )
        else:
            difference = difference_map("Model \N{MINUS SIGN} data", compared - measured)
        maps = [Map("data", f"Measured {what}", pack(measured), "contacts", low, top), *maps, difference]
        series.insert(0, curve("Data", "markers", target.values))
    separation = f"separation within a chain ({'bins' if fit.bins.resolution == 1 else 'bp'})"
    scaling = Curves(
        "scaling", f"{what.capitalize()} against separation, P(s)", separation, f"mean {what}", series
    )
    heading = "Contacts at even visibility" if colour_range else "Contact probabilities"
    return Panels(heading, maps, "Grey is masked.", np.arange(len(predicted)), [scaling], found)


def difference_map(title: str, values: Array, unit: str = "") -> Map:
    """A map whose colours end at a round number.

    The pixels on and beside the diagonal differ most. In a small map they are many, and would leave all
    others white, so they do not count.
    """
    sizes = np.abs(values[np.triu(np.isfinite(values), 2 if len(values) > 4 else 1)])
    typical = float(np.quantile(sizes, 0.97)) if len(sizes) else 0
    typical = min(max(typical, 1), 100) if unit else max(typical, 1e-4)
    power = 10.0 ** np.floor(np.log10(typical))
    limit = float(next(digit * power for digit in (1, 2, 3, 4, 6, 10) if digit * power >= typical))
    return Map("difference", title, pack(values), "difference", -limit, limit, unit)


def title(fit: Fit) -> str:
    """The regions, cut short if there are many."""
    regions = fit.bins.regions
    more = len(regions) - _REGIONS_IN_TITLE
    return " + ".join(map(str, regions[:_REGIONS_IN_TITLE])) + (f" and {more} more" if more > 0 else "")


def subtitle(fit: Fit) -> str:
    """Size and kind of the model, and its input."""
    name = PurePath(fit.source.location).name
    label = "Simulated data: " if fit.source.simulated else ""
    return f"{label}{fit.bins.size_text()}, {fit.options.model} model, input: {name}"


def size_figure(fit: Fit, about_b: str) -> KeyFigure:
    """The radius of gyration, in nm if the fit has a bead size."""
    radius = Predictions(fit).radius_of_gyration()
    value, about = (
        (f"{radius:,.0f} nm", f"b is {fit.bead_size:.3g} nm")
        if fit.bead_size
        else (f"{radius:.3g} b", about_b)
    )
    return "Radius of gyration", value, about + "; gaps left out" * bool(np.any(fit.in_gap))


def settings(fit: Fit) -> list[tuple[str, str]]:
    """The rest of the summary, under the names that ``summary.json`` uses."""
    summary = fit.summary()
    names = ["region", "normalization", "n_cells", "solver", "circular", "persistence", "converged"]
    names += ["iterations", "fit_seconds", "ignore_diags", "min_coverage", *fit.details]
    pairs = [(name, summary[name]) for name in names]
    pairs += [("input", fit.source.location), ("sha256", fit.source.sha256 or None)]
    return [
        (name, f"{value:.6g}" if isinstance(value, float) else str(value))
        for name, value in pairs
        if isinstance(value, str | int | float)
    ]


def loop_rows(fit: Fit, loops: list[Loop]) -> list[tuple[str, ...]]:
    """The loci, their separation, and the enrichment or else the number, k and energy of the couplings."""
    chroms, starts = fit.bins.chroms, fit.bins.starts
    rows = []
    for loop in loops:
        steps = int(fit.model.backbone.separation(*np.array(loop.pair)))
        apart = fit.bins.length_text(steps)
        loci = [f"{chroms[bead]}:{starts[bead]:,}" for bead in loop.pair]
        merged = [str(loop.n_couplings), f"{loop.k:#.3g}", f"{loop.energy:#.3g}"]
        figures = [f"{loop.enrichment:.2f}\N{MULTIPLICATION SIGN}"] if loop.enrichment else merged
        rows.append((*loci, "other chain" if steps < 0 else apart, *figures))
    return rows


def correlation_figures(pearson: float | None, corrected: float | None) -> list[KeyFigure]:
    """Pearson's r, as it is and with the decay taken out."""
    first, second = ("undefined" if value is None else f"{value:.3f}" for value in (pearson, corrected))
    return [
        ("Pearson r", first, "model against data"),
        ("Distance-corrected r", second, "with P(s) taken away"),
    ]
