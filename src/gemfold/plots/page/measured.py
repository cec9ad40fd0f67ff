"""The page of a fit to measured distances."""

from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from gemfold.arrays import Array
from gemfold.contacts.traces import Distances
from gemfold.fit.microscopy.calibration import median_distances
from gemfold.fit.result import Fit
from gemfold.model.predictions import Predictions
from gemfold.model.sampling import sample
from gemfold.plots.curves import coarsen
from gemfold.plots.genome import unit
from gemfold.plots.microscopy import median_maps, shown_pairs
from gemfold.plots.page import data, fill
from gemfold.plots.spatial import DISTANCE_COLOURS, distance_range

_MOST_POINTS = 4000
_FRAME = {"gridcolor": "#eceef1", "showline": True, "linecolor": "#9aa5b1", "automargin": True}
_COLOURS = [[share, to_hex(DISTANCE_COLOURS(share))] for share in np.linspace(0, 1, 11).tolist()]


def render_distance_page(fit: Fit, measured: Distances) -> str:
    """Key figures, caveats, the measured and the model's distances, and a structure. See `render_page`."""
    assert fit.bead_size
    predicted = median_distances(fit, measured) * fit.bead_size
    shown = shown_pairs(predicted, _MOST_POINTS)
    values, predicted = measured.values[shown], predicted[shown]
    width, name = unit(fit.bins)
    steps = measured.separations[shown] * width / fit.bins.resolution
    ends = np.array([values.min(), values.max()])
    equality = {
        "x": _listed(ends),
        "y": _listed(ends),
        "mode": "lines",
        "line": {"color": "#59636e", "width": 1},
    }
    plots = _maps(fit, measured) | {
        "structure": _structure(fit),
        "agreement": _curves(
            [_points(values, predicted, "#0b6fd6"), equality], "measured median (nm)", "model's median (nm)"
        ),
        "scaling": _curves(
            [_points(steps, values, "#1f2933", "Measured"), _points(steps, predicted, "#d7301f", "Model")],
            f"genomic separation ({name})",
            "median distance (nm)",
        ),
    }
    return fill("measured", fit, figures=_key_figures(fit), data=plots, scattered=_is_scattered(fit))


def _key_figures(fit: Fit) -> list[tuple[str, str, str]]:
    found, size = fit.details["agreement"], fit.bead_size or 1
    held_out = fit.details.get("held_out") or {"error": None, "baseline": {"error": 0}}
    baseline = held_out["baseline"]["error"]
    figures = [
        ("Error", "{:.1%}", found["error"], "of the fitted medians"),
        ("Held-out error", "{:.1%}", held_out["error"], f"the medians alone: {baseline:.1%}"),
        ("Pearson r", "{:.3f}", found["pearson"], "of log distances"),
        ("Distance-corrected r", "{:.3f}", found["pearson_detrended"], "with separation taken out"),
        ("Bead size", "{:.0f} nm", size, "the bond length b"),
        ("Radius of gyration", "{:,.0f} nm", Predictions(fit).radius_of_gyration(), "of the bins with data"),
    ]
    return [(name, form.format(value), text) for name, form, value, text in figures if value is not None]


def _is_scattered(fit: Fit) -> bool:
    return fit.n_empty > len(fit.bins) / 2


def _positions(fit: Fit) -> tuple[Array, str]:
    """The middle of each bin along an axis, and the name of that axis."""
    width, name = unit(fit.bins)
    if len(fit.bins.regions) > 1 or name == "bins":
        return np.arange(len(fit.bins), dtype=float), "bin"
    return (fit.bins.starts / fit.bins.resolution + 0.5) * width, f"position ({name})"


def _maps(fit: Fit, measured: Distances) -> dict[str, Any]:
    lower, upper = median_maps(fit, measured)
    places, title = _positions(fit)
    if _is_scattered(fit):
        seen = np.flatnonzero(~np.asarray(fit.in_gap))
        lower, upper, places = lower[np.ix_(seen, seen)], upper[np.ix_(seen, seen)], places[seen]
    block = data.block_size(len(places))
    maps = {"data": lower, "model": upper, "difference": 100 * (upper / lower - 1)}
    maps = {name: coarsen(np.nan_to_num(each), block, ~np.isnan(each)) for name, each in maps.items()}
    low, high = distance_range(maps["model"])
    limit = max(float(np.nanquantile(np.abs(maps["difference"]), 0.99)), 1)
    axis = {"showgrid": False, "zeroline": False, "constrain": "domain", "ticks": "outside"}
    layout = {
        "margin": {"l": 52, "r": 18, "t": 44, "b": 48, "autoexpand": False},
        "plot_bgcolor": "#c9ced4",
        "xaxis": axis | {"title": {"text": title}},
        "yaxis": axis | {"autorange": "reversed", "scaleanchor": "x", "constraintoward": "top"},
    }
    plots = {}
    for name, values in maps.items():
        trace = {"type": "heatmap", "z": _listed(values), "hoverongaps": False, "name": ""}
        trace |= dict.fromkeys("xy", _listed(places[::block], 6))
        trace["colorbar"] = {"orientation": "h", "y": 1.02, "yanchor": "bottom", "ypad": 0, "thickness": 10}
        if name == "difference":
            trace |= {
                "zmin": -limit,
                "zmax": limit,
                "colorscale": [[0, "#2166ac"], [0.5, "#fff"], [1, "#b2182b"]],
            }
        else:
            trace |= {"zmin": low, "zmax": high, "colorscale": _COLOURS}
        plots[name] = {"data": [trace], "layout": layout}
    return plots


def _structure(fit: Fit) -> dict[str, Any]:
    beads, (places, title) = sample(fit)[0], _positions(fit)
    traces = []
    for chain in range(len(fit.bins.regions)):
        own = fit.bins.chain_of == chain
        along = {
            "color": _listed(places[own], 6),
            "colorscale": "Viridis",
            "cmin": places[0],
            "cmax": places[-1],
        }
        sizes = np.where(np.asarray(fit.in_gap)[own], 2, 8).tolist()
        bar = {"title": {"text": title, "side": "right"}, "thickness": 10, "len": 0.7}
        trace = {"type": "scatter3d", "mode": "lines+markers", "hoverinfo": "none"}
        trace |= dict(zip("xyz", _listed(beads[own].T), strict=True))
        marker = along | {"size": sizes, "line": {"width": 0}, "colorbar": bar, "showscale": not chain}
        traces.append(trace | {"line": along | {"width": 4}, "marker": marker})
    axes = {f"{name}axis": {"title": {"text": "nm"}} for name in "xyz"}
    layout = {"margin": dict.fromkeys("lrtb", 0), "showlegend": False, "scene": axes | {"aspectmode": "data"}}
    return {"data": traces, "layout": layout}


def _points(x: Array, y: Array, colour: str, name: str = "") -> dict[str, Any]:
    marker = {"color": colour, "size": 4, "opacity": 0.5}
    return {"x": _listed(x, 6), "y": _listed(y), "mode": "markers", "marker": marker, "name": name}


def _curves(traces: list[dict[str, Any]], x: str, y: str) -> dict[str, Any]:
    axes = {
        name: _FRAME | {"type": "log", "minorloglabels": "complete", "title": {"text": text}}
        for name, text in (("xaxis", x), ("yaxis", y))
    }
    if traces[0]["name"]:
        axes["xaxis"]["dtick"] = "D2"  # separations span decades
    legend = {"showlegend": bool(traces[0]["name"]), "legend": {"x": 0.02, "y": 0.98}}
    return {"data": traces, "layout": axes | legend | {"margin": {"l": 60, "r": 14, "t": 10, "b": 44}}}


def _listed(values: Array, decimals: int = 1) -> list:
    """JSON has null for NaN."""
    return np.ma.masked_invalid(values.round(decimals)).tolist()
