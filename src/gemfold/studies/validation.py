"""The supplement's studies of the method that need no Brownian dynamics. See docs/studies.md.

The stability diagram asks how much noise a map can take before its direct mapping is no stable model. The
study of the objectives minimises the LSE and J' on the same map, and measures both at each minimum.
"""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize

from gemfold.arrays import Matrix
from gemfold.contacts.maps import Probabilities, Source
from gemfold.contacts.region import Bins
from gemfold.errors import GemfoldWarning
from gemfold.fit.options import FitOptions
from gemfold.fit.positive.quadratic import j_prime
from gemfold.fit.positive.scanning import fit_at
from gemfold.fit.problem import Problem
from gemfold.fit.result import Fit
from gemfold.fit.scan import edges
from gemfold.io.archive import load_contacts, load_fit
from gemfold.io.atomic import PathLike, write_json
from gemfold.io.reconstruct import reconstruct
from gemfold.io.tables import Record, write_records
from gemfold.model import network
from gemfold.model.direct import direct_mapping, implied_covariance
from gemfold.model.gem import GEM
from gemfold.model.planted import random_model, sampled_map
from gemfold.runner.job import read_json

_PRECISION = 0.02


@dataclass(frozen=True)
class Outcome:
    """The direct mapping of one noisy map.

    Attributes
    ----------
    noise
        The standard deviation epsilon that was added to every pair.
    distance
        The paper's d: the Frobenius distance between the mapped and the true couplings, over the number of
        beads. None where the noise takes a probability to 0 or below, which leaves no mapping at all.
    """

    noise: float
    stable: bool
    distance: float | None


class NoisyMaps:
    """A model's map with one draw of symmetric Gaussian noise, at any amplitude. The diagonal stays 1."""

    def __init__(self, model: GEM, seed: int = 0) -> None:
        self.model = model
        self._exact = model.contact_probabilities()
        upper = np.triu(np.random.default_rng([seed, len(model.k), 1]).standard_normal(self._exact.shape), 1)
        self._draw = upper + upper.T

    def at(self, noise: float) -> Matrix:
        """The map at this amplitude, which is not clipped."""
        return self._exact + noise * self._draw

    def outcome(self, noise: float) -> Outcome:
        """Map the noisy probabilities back to couplings, at the model's own threshold."""
        model, noisy = self.model, self.at(noise)
        if noisy.min() <= 0:
            return Outcome(noise, False, None)
        mapping = direct_mapping(noisy, model.xi, model.form_factor, model.backbone)
        distance = np.linalg.norm(mapping.couplings - model.coupling_matrix()) / model.n_beads
        return Outcome(noise, mapping.stable, float(distance))

    def critical_noise(self, outcomes: Sequence[Outcome]) -> float | None:
        """The amplitude at which stability is first lost, to 2%; None unless `outcomes` bracket it."""
        above = min((outcome.noise for outcome in outcomes if not outcome.stable), default=0)
        below = max((outcome.noise for outcome in outcomes if outcome.noise < above), default=0)
        if not below:
            return None

        def side(log_noise: float) -> float:
            noisy = self.at(np.exp(log_noise))
            if noisy.min() <= 0:
                return 1
            # A covariance has the signs of its inverse, so no inverse is needed.
            covariance = implied_covariance(noisy, self.model.xi, self.model.form_factor)
            return -1 if network.is_stable(covariance) else 1

        return float(np.exp(optimize.bisect(side, np.log(below), np.log(above), xtol=_PRECISION)))


def measure(fit: Fit, target: Probabilities, planted: GEM | None = None) -> dict[str, Any]:
    """Both objectives at a fit of `target`, whichever of them it minimised.

    With the `planted` model behind a simulated map, ``coupling_pearson`` is the correlation of the fitted
    and the planted couplings over all pairs.
    """
    model = fit.springs
    problem = Problem(target.values, target.mask, model.backbone, model.xi, model.form_factor)
    record = {
        "objective": "quadratic" if fit.options.solver == "quadratic" else "lse",
        "simulated": fit.source.simulated,
        "n_bins": model.n_beads,
        "xi": model.xi,
        "xi_on_grid_edge": "xi" in edges(fit.scan),
        "n_cells": fit.n_cells,
        "sqrt_lse": fit.scores.sqrt_lse,
        "sqrt_lse_offdiag": fit.scores.sqrt_lse_offdiag,
        "j_prime": j_prime(problem, model),
        "n_couplings": len(model.k),
        "converged": fit.converged,
    }
    if planted is not None and len(planted.k) and len(model.k):
        upper = np.triu_indices(model.n_beads, 1)
        found, true = model.coupling_matrix()[upper], planted.coupling_matrix()[upper]
        record["coupling_pearson"] = float(np.corrcoef(found, true)[0, 1])
    return record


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
    from gemfold.studies.validation_figures import form_factors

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
    target = fit.target(load_contacts(contacts))
    options = replace(fit.options, solver="quadratic", max_iterations=None)
    # The table is there to show how poorly J' fits. A warning of that would pass for one about the row.
    with warnings.catch_warnings(action="ignore", category=GemfoldWarning):
        fits = (fit, reconstruct(target, xi=thresholds, **asdict(options)))
    shared = {"region": region, "normalization": fit.normalization}
    write_json(output, [measure(each, target) | shared for each in fits])


def summarize(study: str, parts: Sequence[PathLike], table: PathLike, figures: Sequence[PathLike]) -> None:
    """Gather the records of the ``stability_diagram`` or the ``objectives`` into a table and a figure."""
    from gemfold.report.style import save
    from gemfold.studies.validation_figures import objectives, stability_diagram

    records = [record for path in parts for record in read_json(path)]
    write_records(table, COLUMNS[study], records)
    draw = {"stability_diagram": stability_diagram, "objectives": objectives}[study]
    save(draw(records), figures)
