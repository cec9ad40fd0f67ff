"""Panels that a figure sets side by side have one colour scale."""

from dataclasses import replace

import numpy as np
import pytest
from support.planted_fits import fit_of

from gemfold.contacts.normalize import normalize
from gemfold.fit.positive.scanning import fit_at
from gemfold.model.planted import hic_counts, looped_model
from gemfold.studies import dynamics_figures
from gemfold.studies.dynamics import SimulatedMap
from gemfold.studies.robustness import compare, top_contacts
from gemfold.studies.robustness_figures import robustness

pytestmark = pytest.mark.slow
MODEL = looped_model(20, 2)


def scales(figure, colours):
    images = [image for axes in figure.axes for image in axes.images if image.cmap.name == colours]
    assert len(images) == 3
    return {image.get_clim() for image in images}


def test_the_variants_of_dynamics():
    theory, curve = MODEL.contact_probabilities(), np.array([0.5, 1.0])
    first = SimulatedMap(curve, curve, theory, {"xi": 1, "sqrt_lse": 0.1, "effective_frames": 9})
    factors = {"gem": 1, "bending": 0.1, "excluded_volume": 0.01}
    results = {name: replace(first, contacts=theory * factor) for name, factor in factors.items()}
    structure = np.random.default_rng(0).normal(size=(20, 3))
    ((lowest, _),) = scales(dynamics_figures.overview(fit_of(MODEL)[0], results, MODEL, structure), "magma_r")
    assert lowest < np.median(results["excluded_volume"].contacts)


def test_the_fractions_of_robustness():
    target = normalize(hic_counts(MODEL, 200), n_cells=200)
    reference, refits = fit_at(target, 1), {f: fit_at(top_contacts(target, f), 1) for f in (0.9, 0.5, 0.1)}
    figure = robustness(
        reference, [(fit.model, compare(fit, reference, target, f)) for f, fit in refits.items()]
    )
    assert len(scales(figure, "magma_r")) == len(scales(figure, "viridis")) == 1
