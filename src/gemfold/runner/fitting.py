"""The steps from a stored region to its best model, and that model's files and figures.

`plan_row` lays out a scan, `fit_region` fits each of its points, `plan_round` asks for more until the
minimum is bracketed, and `choose_best` keeps the best. A method without a scan needs one `fit_region`.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData, ContactMap, Probabilities
from gemfold.contacts.normalize import n_cells_grid, normalize, removed_diagonals, unsaturated
from gemfold.contacts.region import parse_bases
from gemfold.contacts.resample import why_not_resamplable
from gemfold.errors import InputError, ModelError, UnreachableError
from gemfold.fit.options import FitOptions
from gemfold.fit.positive.scanning import best_of
from gemfold.fit.problem import Recipe, listed
from gemfold.fit.reconstruct import fit_in_standard_order, fit_recipe
from gemfold.fit.result import Fit
from gemfold.fit.scan import Setting, coarse_grid, refinement
from gemfold.io.archive import load_fit, load_map, save_fit
from gemfold.io.atomic import PathLike, write_json
from gemfold.io.checkpoints import ResumableFitter
from gemfold.io.limits import check_size
from gemfold.io.tables import Record
from gemfold.model.backbone import Backbone


def plan_row(contacts: PathLike, settings: Record, scan: Record, output: PathLike) -> None:
    """Write the row's ``status`` and either its ``grid`` of (N_c, xi) or the ``message`` of its failure."""
    try:
        data = load_map(contacts)
        options = FitOptions(**settings["options"])
        check_size(
            len(data.bins),
            data.bins.resolution,
            data.source.location,
            model=options.model,
            block_size=options.block_size,
            layered=isinstance(data, LayeredMap),
        )
        normalization, grid = _lay_out(data, settings, scan, options)
        Backbone(data.bins.lengths, options.circular, options.persistence)
    except (InputError, ModelError) as error:
        print(error)
        status = "no data" if isinstance(error, UnreachableError) else "failed"
        write_json(output, {"status": status, "message": str(error)})
        return
    plan = {
        "status": "ok",
        "n_bins": len(data.bins),
        "normalization": normalization,
        "cannot_resample": why_not_resamplable(data),
        "grid": grid,
    }
    write_json(output, plan)


def _lay_out(
    data: ContactData | LayeredMap, settings: Record, scan: Record, options: FitOptions
) -> tuple[str, list[Setting]]:
    """The normalisation and the coarse grid, which is empty for a method without N_c and xi."""
    if not options.method.has_couplings:
        return options.method.estimator.check(data, recipe_of(settings, None, None)), []
    assert not isinstance(data, LayeredMap)
    target = normalize(
        data,
        settings["normalization"],
        n_cells=scan["n_cells"],
        keep_empty=settings["keep_empty"],
        ignore_diags=options.ignore_diags,
    )
    if not target.n_cells:
        return target.normalization, coarse_grid([None], scan["xi"])
    assert isinstance(data, ContactMap)
    counts = [scan["n_cells"]] if scan["n_cells"] else _n_cells_grid(data, scan, target.ignore_diags)
    if options.method.scanned:
        counts = list(unsaturated(data, counts, target.mask))
    return target.normalization, coarse_grid(counts, scan["xi"])


def _n_cells_grid(data: ContactMap, scan: Record, ignore_diags: int | None) -> list[float]:
    """The values of N_c that suit the counts, and those that the config adds for this resolution."""
    values = set(n_cells_grid(data, tuple(scan["n_cells_factors"]), ignore_diags))
    if not removed_diagonals(data, ignore_diags):
        for resolution, extra in scan["extra_n_cells"].items():
            values |= set(extra) if parse_bases(resolution) == data.bins.resolution else set()
    return [float(value) for value in sorted(values)]


def fit_region(
    contacts: PathLike,
    settings: Record,
    output: PathLike,
    n_cells: float | None = None,
    xi: float | None = None,
) -> None:
    """Fit a stored region at one point of a scan, or with a model that needs no scan."""
    fitter = _fitter_for(output)
    recipe = recipe_of(settings, n_cells, xi)
    fit = fit_recipe(load_map(contacts), recipe, fitter)
    _finish(fit, fitter, output)


def recipe_of(settings: Record, n_cells: float | None, xi: float | None) -> Recipe:
    """What a row's `fit_settings` ask for, at this N_c and xi. None stands for the default, or a scan."""
    return Recipe(
        normalization=settings["normalization"],
        n_cells=listed(n_cells, "N_c"),
        xi=listed(xi, "xi"),
        keep_empty=settings["keep_empty"],
        options=FitOptions(**settings["options"]),
    )


def fit_target(target: Probabilities, xi: float, options: FitOptions, output: PathLike) -> None:
    """Fit the paper's model to probabilities that the caller prepared, with checkpoints, and save it."""
    fitter, recipe = _fitter_for(output), Recipe(xi=(xi,), options=options)
    _finish(fit_in_standard_order(target, lambda ordered: fitter(ordered, recipe)), fitter, output)


def plan_round(fits: Sequence[PathLike], xi_step: float, output: PathLike) -> None:
    """Write the points that are ``done``, and those to fit ``next``; none when the scan is complete."""
    points = [load_fit(path).point for path in fits]
    write_json(output, {"done": [(p.n_cells, p.xi) for p in points], "next": refinement(points, xi_step)})


def choose_best(fits: Sequence[PathLike], output: PathLike) -> None:
    """Save the best fit together with the whole scan."""
    save_fit(best_of([load_fit(path) for path in fits]), output)


def _fitter_for(output: PathLike) -> ResumableFitter:
    # Not a declared output, which Snakemake would delete when the job is killed.
    return ResumableFitter(Path(output).with_name(f".{Path(output).stem}.checkpoints"))


def _finish(fit: Fit, fitter: ResumableFitter, output: PathLike) -> None:
    save_fit(fit, output)
    fitter.clear()
    print(f"LSE^1/2 {fit.scores.sqrt_lse:.7f}, {fit.iterations} steps, {fit.seconds:.2f} s")


# The steps below import gemfold.report themselves, since Matplotlib would slow the start of every fit.


def describe_fit(
    model: PathLike,
    contacts: PathLike,
    output: PathLike,
    keep_couplings: bool = True,
    tracks: Sequence[Any] = (),
) -> None:
    """Write a model's tables, map and page beside `output`. `tracks` has those of each of the row's plots."""
    from gemfold.report.folder import remove_couplings, write_description
    from gemfold.report.page.loci import read_tracks

    fit, folder, found = load_fit(model), Path(output).parent, None
    if not keep_couplings:
        remove_couplings(folder)
    with suppress(
        InputError
    ):  # the plot's own job reports a bad track, which should not cost the row its tables
        found = read_tracks(fit.bins, *tracks)
    write_description(fit, load_map(contacts), folder, found)


def write_coupling_lists(model: PathLike, output: PathLike) -> None:
    """List the couplings of a model whose method does not do so by itself."""
    from gemfold.report.folder import list_couplings

    list_couplings(load_fit(model), Path(output).parent)


def draw_fit(kind: str, model: PathLike, contacts: PathLike, outputs: Sequence[PathLike]) -> None:
    """Draw the ``overview``, the ``comparison`` or the ``n_cells_scan``."""
    from gemfold.report import couplings
    from gemfold.report.style import save
    from gemfold.report.views import draw

    fit, data = load_fit(model), load_map(contacts)
    if kind != "n_cells_scan":
        figure = draw(fit, data, kind)
    elif fit.n_cells is not None and isinstance(data, ContactMap):
        figure = couplings.n_cells_scan(fit, float(np.nanmax(data.values)))
    else:
        raise InputError(
            f"{model} has no N_c, as it is spatial or not normalised uniformly. "
            "Take it out of figures.n_cells_scan."
        )
    save(figure, outputs)


def draw_locus(model: PathLike, contacts: PathLike, settings: Record, outputs: Sequence[PathLike]) -> None:
    """Draw a locus with its tracks. `settings` are keywords of `plot_locus`."""
    from gemfold.report.locus import plot_locus

    plot_locus(load_fit(model), data=load_map(contacts), output=outputs, **settings)
