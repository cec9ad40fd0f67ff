"""The steps of the studies of the method: form factors, stability under noise, and the two objectives."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, replace

from gemfold.contacts.maps import Probabilities, Source
from gemfold.contacts.region import Bins
from gemfold.errors import GemfoldWarning
from gemfold.fit.options import FitOptions
from gemfold.fit.reconstruct import reconstruct
from gemfold.fit.single import fit_at
from gemfold.io.archive import load_contacts, load_fit
from gemfold.io.atomic import PathLike, write_json
from gemfold.io.tables import Record, write_records
from gemfold.model.planted import random_model, sampled_map
from gemfold.report.folder import target_of
from gemfold.runner.job import read_json
from gemfold.studies.validation.objectives import measure
from gemfold.studies.validation.stability import NoisyMaps

COLUMNS = {
    "stability_diagram": ("n_beads", "xi", "n_couplings", "noise", "stable", "distance", "critical_noise"),
    "objectives": (
        *("region", "normalization", "simulated", "n_structures", "objective", "sqrt_lse"),
        *("sqrt_lse_offdiag", "j_prime", "coupling_pearson", "xi", "xi_on_grid_edge", "n_cells", "n_bins"),
        *("n_couplings", "converged"),
    ),
}


def draw_form_factors(outputs: Sequence[PathLike]) -> None:
    """Draw the three form factors and the contact probabilities that they give."""
    from gemfold.report.style import save
    from gemfold.studies.validation.validation_figures import form_factors

    save(form_factors(), outputs)


def scan_noise(settings: Record, n_couplings: int, output: PathLike) -> None:
    """Write the records of one random model: its direct mapping at each amplitude of noise."""
    n_beads, xi, seed = settings["n_beads"], settings["xi"], settings["seed"]
    maps = NoisyMaps(random_model(n_beads, n_couplings, xi, seed), seed)
    outcomes = [maps.outcome(noise) for noise in sorted(set(settings["noise"]))]
    shared = {"n_beads": n_beads, "xi": xi, "n_couplings": n_couplings}
    shared["critical_noise"] = maps.critical_noise(outcomes)
    write_json(output, [shared | asdict(outcome) for outcome in outcomes])


def compare_on_simulated(settings: Record, n_structures: int, output: PathLike) -> None:
    """Write the records of both objectives on a sampled map, fitted at the threshold that made it."""
    planted = random_model(settings["n_beads"], settings["n_couplings"], settings["xi"], settings["seed"])
    values = sampled_map(planted, n_structures, settings["seed"])
    target = Probabilities(Bins.unplaced(planted.n_beads), values, source=Source(simulated=True))
    fits = (fit_at(target, planted.xi, FitOptions(solver=solver)) for solver in ("newton", "quadratic"))
    write_json(output, [measure(fit, target, planted) | {"n_structures": n_structures} for fit in fits])


def compare_on_region(
    region: str, contacts: PathLike, model: PathLike, thresholds: Sequence[float], output: PathLike
) -> None:
    """Write the records of a row's best model, and of J' on the same map with a scan of xi of its own."""
    fit = load_fit(model)
    target = target_of(fit, load_contacts(contacts))
    options = replace(fit.options, solver="quadratic", max_iterations=None)
    # The table is there to show how poorly J' fits. A warning of that would pass for one about the row.
    with warnings.catch_warnings(action="ignore", category=GemfoldWarning):
        fits = (fit, reconstruct(target, xi=thresholds, **asdict(options)))
    shared = {"region": region, "normalization": fit.normalization}
    write_json(output, [measure(each, target) | shared for each in fits])


def summarize(study: str, parts: Sequence[PathLike], table: PathLike, figures: Sequence[PathLike]) -> None:
    """Gather the records of the ``stability_diagram`` or the ``objectives`` into a table and a figure."""
    from gemfold.report.style import save
    from gemfold.studies.validation.validation_figures import objectives, stability_diagram

    records = [record for path in parts for record in read_json(path)]
    write_records(table, COLUMNS[study], records)
    draw = {"stability_diagram": stability_diagram, "objectives": objectives}[study]
    save(draw(records), figures)
