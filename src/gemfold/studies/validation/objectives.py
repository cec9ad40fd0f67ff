"""The paper's two objectives, the LSE and J', measured on the same map."""

from typing import Any

import numpy as np

from gemfold.contacts.maps import Probabilities
from gemfold.fit.positive.quadratic import j_prime
from gemfold.fit.problem import Problem
from gemfold.fit.result import Fit
from gemfold.fit.scan import edges
from gemfold.model.gem import GEM


def measure(fit: Fit, target: Probabilities, planted: GEM | None = None) -> dict[str, Any]:
    """Both objectives at a fit of `target`, whichever of them it minimised.

    With the `planted` model behind a simulated map, ``coupling_pearson`` is the correlation of the fitted
    and the planted couplings over all pairs.
    """
    model = fit.model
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
