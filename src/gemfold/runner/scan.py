"""The steps of a scan: one fit, one round of the refinement, and the choice of the best fit."""

from collections.abc import Sequence
from pathlib import Path

from gemfold.contacts.maps import Probabilities
from gemfold.contacts.normalize import normalize
from gemfold.fit.options import FitOptions
from gemfold.fit.positive.scanning import best_of
from gemfold.fit.problem import Recipe, listed
from gemfold.fit.reconstruct import fit_in_standard_order, fit_recipe
from gemfold.fit.result import Fit
from gemfold.fit.scan import refinement
from gemfold.io.archive import load_contacts, load_fit, save_fit
from gemfold.io.atomic import PathLike, write_json
from gemfold.io.checkpoints import ResumableFitter
from gemfold.io.tables import Record


def fit_region(
    contacts: PathLike, settings: Record, n_cells: float | None, xi: float | None, output: PathLike
) -> None:
    """Fit a stored region at one point of a scan, or with a model that needs no scan."""
    fitter = _fitter_for(output)
    recipe = recipe_of(settings, n_cells, xi)
    fit = fit_recipe(load_contacts(contacts), recipe, fitter=fitter, dense=fitter.dense)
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


def load_target(contacts: PathLike, settings: Record, n_cells: float | None) -> Probabilities:
    """A stored region, normalised with a row's settings."""
    data = load_contacts(contacts)
    return normalize(
        data,
        settings["normalization"],
        n_cells=n_cells,
        keep_empty=settings["keep_empty"],
        ignore_diags=settings["options"].get("ignore_diags"),
    )


def fit_target(target: Probabilities, xi: float, options: FitOptions, output: PathLike) -> None:
    """Fit the paper's model to probabilities that the caller prepared, with checkpoints, and save it."""
    fitter = _fitter_for(output)
    _finish(fit_in_standard_order(target, lambda ordered: fitter(ordered, xi, options)), fitter, output)


def plan_round(fits: Sequence[PathLike], step: float, output: PathLike) -> None:
    """Write the points that are ``done``, and those to fit ``next``; none when the scan is complete."""
    points = [load_fit(path).point for path in fits]
    write_json(output, {"done": [(p.n_cells, p.xi) for p in points], "next": refinement(points, step)})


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
