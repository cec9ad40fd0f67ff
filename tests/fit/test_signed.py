"""The signed fit as a whole, on planted models and on real maps."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize
from support.maps import fit_signed

import gemfold
from gemfold import GEM, Backbone, GemfoldWarning, InputError, ModelError
from gemfold.contacts.maps import ContactMap
from gemfold.contacts.normalize import as_contacts
from gemfold.contacts.region import Bins, Region
from gemfold.contacts.resample import split
from gemfold.fit.options import FitOptions
from gemfold.model.form_factors import FORM_FACTORS

pytestmark = pytest.mark.filterwarnings("error")
PLAIN = FitOptions(model="signed", regularization=0)
CHOSEN = FitOptions(model="signed")


def planted(backbone=None, form_factor="gaussian"):
    pairs, k = [(2, 14), (5, 20), (9, 11), (6, 7), (16, 22)], [0.8, 0.5, -0.2, -0.4, 0.6]
    return GEM(backbone or Backbone.chain(24), pairs, k, 1.5, form_factor)


def on_bins(model, values, kind):
    regions = tuple(Region(f"chr{i}", 0, length) for i, length in enumerate(model.backbone.lengths))
    return ContactMap(Bins(regions, 1), values, kind)


def sequenced(model, depth, seed=0):
    reads = np.triu(np.random.default_rng(seed).poisson(depth * model.contact_probabilities()))
    return on_bins(model, reads + np.triu(reads, 1).T + 0.0, "counts")


def miss(fit, model):
    return np.linalg.norm(fit.model.contact_probabilities() - model.contact_probabilities())


@pytest.mark.parametrize(
    "model",
    [
        *(planted(form_factor=name) for name in FORM_FACTORS),
        planted(Backbone((24,), circular=True)),
        planted(Backbone((24,), persistence=1)),
        planted(Backbone((13, 11))),
    ],
)
@pytest.mark.slow
def test_recovers_planted_couplings_of_both_signs(model):
    shape = {"circular": model.backbone.circular, "persistence": model.backbone.persistence}
    options = replace(PLAIN, form_factor=model.form_factor, **shape)
    fit = fit_signed(on_bins(model, model.contact_probabilities(), "probabilities"), xi=1.5, options=options)
    assert fit.converged and fit.details == {"regularization": 0}
    np.testing.assert_allclose(fit.model.coupling_matrix(), model.coupling_matrix(), atol=1e-3)


def test_reproduces_a_map_that_barely_determines_its_couplings():
    # The end of the first chain sticks far out, where it has almost no contacts.
    model = planted(Backbone((13, 11), persistence=1))
    data = on_bins(model, model.contact_probabilities(), "probabilities")
    fit = fit_signed(data, options=replace(PLAIN, persistence=1))
    assert fit.converged and fit.scores.sqrt_lse < 1e-5


def test_least_squares_matches_a_general_solver():
    target = np.minimum(sequenced(planted(), 60).values[:8, :8] / 60, 1)
    np.fill_diagonal(target, 1)

    def residuals(flat):
        beads = flat.reshape(8, 8)
        return ((1 + ((beads[:, None] - beads) ** 2).sum(axis=2)) ** -1.5 - target).ravel()

    best = optimize.least_squares(residuals, np.tri(8).ravel() / 2)
    fit = fit_signed(as_contacts(target), options=PLAIN)
    assert fit.scores.sqrt_lse == pytest.approx(np.sqrt(2 * best.cost) / 8, rel=3e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scale", [1, 0.37])
@pytest.mark.slow
def test_regularisation_comes_closer_to_the_truth(seed, scale):
    model = planted(Backbone.chain(40))
    data = sequenced(model, 100, seed)
    data = replace(data, values=data.values * scale)
    plain, chosen = (fit_signed(data, n_cells=100 * scale, options=each) for each in (PLAIN, CHOSEN))
    assert miss(chosen, model) < 0.8 * miss(plain, model)
    assert chosen.details["depth_unit"] == ("reads" if scale == 1 else "estimated reads")


def test_the_seed_and_the_reported_strength_reproduce_the_fit():
    data = sequenced(planted(), 200)
    first, again = fit_signed(data), fit_signed(data)
    given = fit_signed(data, options=replace(CHOSEN, regularization=first.details["regularization"]))
    np.testing.assert_array_equal(first.model.k, again.model.k)
    np.testing.assert_array_equal(first.model.k, given.model.k)
    json.dumps(first.summary(), allow_nan=False)


def test_xi_only_sets_the_unit_of_length():
    data = sequenced(planted(), 200)
    data.values[10] = data.values[:, 10] = 0
    small, large = (fit_signed(data, xi=xi).model for xi in (0.5, 2))
    seen = np.ix_(*[np.arange(small.n_beads) != 10] * 2)
    np.testing.assert_allclose(large.square_distances()[seen], 16 * small.square_distances()[seen], rtol=1e-7)
    assert 10 not in large.pairs


@pytest.mark.parametrize("removed", [0, 2])
def test_the_default_xi_finds_the_bare_chain(removed):
    values = GEM(Backbone.chain(20), xi=0.7).contact_probabilities()
    values[np.abs(np.subtract.outer(range(20), range(20))) < removed] = 0
    fit = fit_signed(as_contacts(values), normalization="none", options=PLAIN)
    assert fit.model.xi == pytest.approx(0.7)
    np.testing.assert_allclose(fit.model.square_distances().diagonal(1), 1, atol=0.01)


@pytest.mark.parametrize("options", [PLAIN, CHOSEN])
def test_empty_bins_hang_on_the_backbone(options):
    data = sequenced(planted(), 500)
    empty = [0, 12, 13, 14]
    data.values[empty] = data.values[:, empty] = 0
    fit = fit_signed(data, options=options)
    distances = fit.model.square_distances()
    assert fit.n_empty == 4 and not fit.model.coupling_matrix()[empty].any()
    assert distances[0, 1] == pytest.approx(1)
    # The middle of a Brownian bridge of four steps.
    assert distances[11, 13] == pytest.approx(1 + distances[11, 15] / 4)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_any_map_gives_a_stable_converged_model(seed):
    rng = np.random.default_rng(seed)
    backbone = Backbone(
        tuple(rng.integers(5, 12, rng.integers(1, 4))), bool(rng.integers(2)), rng.integers(3)
    )
    data = sequenced(GEM(backbone, xi=rng.uniform(1, 3)), 10 ** rng.uniform(1.3, 5), seed)
    data.values[1] = data.values[:, 1] = rng.choice([0, np.nan])
    form, strength = str(rng.choice(list(FORM_FACTORS))), [None, 0, 5][seed % 3]
    options = FitOptions("signed", form, "newton", backbone.circular, backbone.persistence, strength)
    normalization = str(rng.choice(["uniform", "balance"]))
    steps = []
    fit = fit_signed(
        data, normalization=normalization, keep_empty=seed % 4 == 0, options=options, monitor=steps.append
    )
    assert fit.converged and np.linalg.eigvalsh(fit.model.laplacian())[1] > 0
    assert [step.iteration for step in steps] == list(range(1, fit.iterations + 1))
    assert steps[-1].sqrt_lse == pytest.approx(fit.scores.sqrt_lse, rel=1e-4)


def test_stops_at_the_iteration_limit_and_says_so():
    with pytest.warns(GemfoldWarning, match="after 7 iterations"):
        fit = fit_signed(sequenced(planted(), 200), options=replace(CHOSEN, max_iterations=7))
    assert not fit.converged and fit.model.is_stable()


def test_refuses_bad_input():
    data = sequenced(planted(), 200)
    with pytest.raises(InputError, match="no contact between different bins"):
        fit_signed(as_contacts(5 * np.eye(6)))
    with pytest.raises(InputError, match="normalised already"):
        fit_signed(gemfold.normalize(data), n_cells=5)
    with pytest.raises(ModelError, match="xi is 0"):
        fit_signed(data, xi=0)


@pytest.fixture(scope="module")
def chr8(real_data):
    path = real_data / "paper" / "chr8_5kb.RAWobserved.gz"
    return gemfold.read_contacts(path, "chr8:133,600,000-134,605,000", resolution=5000)


def test_chr8_least_squares(chr8):
    fit = fit_signed(chr8, n_cells=1000, options=PLAIN)
    assert fit.converged and fit.scores.sqrt_lse_offdiag <= 0.0061


def test_chr8_from_a_twentieth_of_the_reads(chr8):
    fitted, scored = split(chr8, 0.05, 1)
    residual = fit_signed(fitted, n_cells=50).model.contact_probabilities() - np.minimum(
        scored.values / 950, 1
    )
    np.fill_diagonal(residual, 0)
    assert np.linalg.norm(residual) / 201 < 0.0144  # below PHi-C2 on this split: benchmarks/phic.py


def test_three_yeast_chromosomes(real_data):
    fit = fit_signed(gemfold.read_contacts(real_data / "formats" / "yeast_10kb.cool", "chrI+chrII+chrIII"))
    assert fit.converged and len(fit.model.backbone.lengths) == 3 and fit.scores.pearson > 0.9
