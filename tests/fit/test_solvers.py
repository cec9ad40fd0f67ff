import numpy as np
import pytest
from scipy import optimize
from support import authors
from threadpoolctl import threadpool_limits

from gemfold import GEM, Backbone, GemfoldWarning, normalize, read_contacts, reconstruct
from gemfold.contacts.maps import Probabilities, Segregation
from gemfold.contacts.region import Bins, Region
from gemfold.fit.options import FitOptions
from gemfold.fit.positive.objective import DenseEvaluation, is_optimal, violation
from gemfold.fit.positive.scanning import fit_at
from gemfold.fit.problem import Problem
from gemfold.model.planted import gam_slices, hic_counts, looped_model

GAM_1MB = "GSE64881_segmentation_at_1000000bp.passqc.multibam.txt"


def exact_map(model):
    regions = tuple(Region(f"chr{i}", 0, 1000 * n) for i, n in enumerate(model.backbone.lengths))
    return Probabilities(Bins(regions, 1000), model.contact_probabilities())


def problem_of(target, fit):
    return Problem(target.values, target.mask, fit.model.backbone, fit.model.xi, fit.model.form_factor)


def compact_map(n):
    """GAM slices of a compact model, whose fit has several couplings a bead."""
    return normalize(Segregation(Bins.unplaced(n), gam_slices(looped_model(n, n), 400)))


@pytest.mark.parametrize("form_factor", ["gaussian", "theta", "exponential"])
@pytest.mark.parametrize("seed", range(3))
def test_planted_couplings_are_recovered(seed, form_factor):
    loops = looped_model(50, 6, seed)
    planted = GEM(loops.backbone, loops.pairs, loops.k, 1.3, form_factor)
    fit = reconstruct(exact_map(planted), xi=1.3, form_factor=form_factor)
    assert fit.converged
    assert fit.model.coupling_matrix() == pytest.approx(planted.coupling_matrix(), abs=1e-3)


@pytest.mark.parametrize(
    "backbone",
    [
        Backbone((40,), circular=True),
        Backbone((40,), persistence=2),
        Backbone((18, 12, 10)),
        Backbone((25, 15), circular=True, persistence=1),
    ],
)
def test_planted_couplings_on_other_backbones(backbone):
    planted = GEM(backbone, [(2, 11), (5, 27), (14, 35), (20, 29), (31, 37)], [0.5, 0.2, 0.3, 0.8, 0.4])
    fit = reconstruct(exact_map(planted), xi=1, circular=backbone.circular, persistence=backbone.persistence)
    assert fit.converged
    assert fit.model.backbone == backbone
    assert fit.model.coupling_matrix() == pytest.approx(planted.coupling_matrix(), abs=1e-3)


@pytest.mark.slow
def test_the_scan_finds_the_planted_threshold_and_scale():
    fit = reconstruct(hic_counts(looped_model(40, 4), 100_000))
    assert fit.model.xi == pytest.approx(1, abs=0.021)
    assert fit.n_cells == 100_000
    assert fit.summary()["on_grid_edge"] == []


@pytest.mark.parametrize(
    "probabilities", [GEM(Backbone.chain(20), xi=0.5).contact_probabilities(), np.ones((3, 3))]
)
def test_degenerate_maps(probabilities):
    fit = fit_at(Probabilities(Bins.unplaced(len(probabilities)), probabilities), 1)
    assert fit.converged
    assert len(fit.model.k) == (len(probabilities) == 3)


@pytest.mark.parametrize("seed", range(6))
def test_scipy_cannot_improve_a_converged_fit(seed):
    random = np.random.default_rng(seed)
    counts = hic_counts(looped_model(24, 4, seed), random.choice([30, 1000]), seed)
    counts[seed] = counts[:, seed] = np.nan
    target = normalize(counts)
    fit = fit_at(target, random.uniform(0.3, 1.5))
    problem = problem_of(target, fit)
    assert fit.converged
    assert (fit.model.k > 0).all()
    assert seed not in fit.model.pairs and (np.diff(fit.model.pairs) > 1).all()
    index = np.nonzero(np.triu(problem.free_pairs()))

    def objective(k):
        couplings = np.zeros((24, 24))
        couplings[index] = couplings.T[index] = k
        point = DenseEvaluation(problem, couplings)
        return point.lse / fit.scores.sqrt_lse**2, point.gradient()[index] / fit.scores.sqrt_lse**2

    start = fit.model.coupling_matrix()[index]
    polished = optimize.minimize(objective, start, jac=True, bounds=optimize.Bounds(0, np.inf), tol=1e-12)
    assert objective(start)[0] == pytest.approx(1)
    assert polished.fun**0.5 > 1 - 1e-3


@pytest.mark.filterwarnings("ignore::gemfold.GemfoldWarning")  # steepest descent is stopped early
@pytest.mark.parametrize(("solver", "limit"), [("newton", None), ("quadratic", None), ("steepest", 50)])
def test_masked_beads_take_no_coupling(solver, limit):
    # The true loops end on the masked beads, so a coupling there would lower the error.
    masked = [5, 14]
    values = GEM(Backbone.chain(24), [(5, 18), (2, 14)], [2, 2]).contact_probabilities()
    values[masked] = values[:, masked] = np.nan
    fit = reconstruct(values, xi=1, solver=solver, max_iterations=limit)
    assert len(fit.model.k) and not np.isin(fit.model.pairs, masked).any()


def test_which_pairs_may_be_coupled():
    mask = np.ones((6, 6), dtype=bool)
    mask[1] = mask[:, 1] = False
    mask[1, 1] = True  # the diagonal says nothing of where a bead is
    problem = Problem(np.ones((6, 6)), mask, Backbone((4, 2)), 1)
    expected = [[0, 2], [0, 3], [0, 4], [0, 5], [2, 4], [2, 5], [3, 4], [3, 5]]
    pairs = np.column_stack(np.triu_indices(6, 1))
    assert pairs[problem.allows(pairs)].tolist() == expected
    assert np.argwhere(np.triu(problem.free_pairs())).tolist() == expected


def test_masked_entries_do_not_matter():
    target = exact_map(looped_model(30, 3))
    mask = np.triu(np.random.default_rng(0).random((30, 30)) < 0.7)
    mask |= mask.T
    fit = fit_at(Probabilities(target.bins, np.where(mask, target.values, 0.9), mask), 1)
    assert fit.model.contact_probabilities() == pytest.approx(target.values, abs=1e-5)


def test_steepest_descent_reaches_the_same_error():
    target = normalize(hic_counts(looped_model(14, 2), 300))
    steps = []
    slow = fit_at(target, 1, FitOptions(solver="steepest"), monitor=steps.append)
    assert slow.scores.sqrt_lse == pytest.approx(fit_at(target, 1).scores.sqrt_lse, rel=1e-4)
    assert (np.diff([step.sqrt_lse for step in steps]) <= 0).all()


@pytest.mark.slow
def test_a_larger_tolerance_stops_sooner_and_is_met():
    target = compact_map(60)
    strict, loose = (fit_at(target, 0.5, FitOptions(tolerance=value)) for value in (0.003, 0.3))
    assert strict.converged and loose.converged and loose.iterations < strict.iterations
    violations = [violation(problem_of(target, fit), fit.model) for fit in (strict, loose)]
    assert violations[0] <= 0.003 < violations[1] <= 0.3


@pytest.mark.parametrize("solver", ["newton", "steepest"])
def test_a_fit_that_hits_its_limit_is_kept_and_flagged(solver):
    target = normalize(hic_counts(looped_model(30, 4), 1000))
    with pytest.warns(GemfoldWarning, match="not converged"):
        fit = fit_at(target, 1, FitOptions(solver=solver, max_iterations=2))
    bare = np.sqrt(np.mean((GEM(Backbone.chain(30)).contact_probabilities() - target.values) ** 2))
    assert (fit.converged, fit.iterations) == (False, 2)
    assert fit.scores.sqrt_lse < bare


@pytest.mark.parametrize(
    ("target", "xi"), [(compact_map(160), 0.3), (normalize(hic_counts(looped_model(60, 6), 300)), 1)]
)
@pytest.mark.slow
def test_a_resumed_fit_ends_bit_for_bit_the_same(target, xi):
    steps = []
    whole = fit_at(target, xi, monitor=steps.append)
    resumed = fit_at(target, xi, state=steps[len(steps) // 2].state)
    assert whole.converged
    assert is_optimal(problem_of(target, whole), whole.model)
    assert (len(steps[2].state["moves"]) > 0) == (xi == 0.3)  # both kinds of step are covered
    assert (resumed.iterations, resumed.model.k.tolist()) == (whole.iterations, whole.model.k.tolist())


@pytest.mark.filterwarnings("ignore:The fit of")
@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.slow
def test_the_number_of_threads_does_not_change_the_result(compact):
    target = compact_map(420) if compact else normalize(hic_counts(looped_model(420, 40), 1000))
    results = []
    for threads in (1, 3):
        with threadpool_limits(threads):
            results.append(
                fit_at(target, 0.3 if compact else 1, FitOptions(max_iterations=3)).model.k.tolist()
            )
    assert results[0] == results[1]


def test_chr8(real_data):
    data = read_contacts(real_data / "paper" / "chr8_5kb.RAWobserved.gz", "chr8:133,600,000-134,605,000")
    fit = reconstruct(data, n_cells=1000)
    assert fit.converged
    assert fit.model.xi == pytest.approx(0.96, abs=0.021)
    assert next(point for point in fit.scan if point.xi == 0.96).sqrt_lse <= 0.021692
    assert fit.scores.pearson == pytest.approx(0.970, abs=0.001)


@pytest.mark.parametrize(
    ("region", "xi", "paper"),
    [("chr19:3M-61M", 0.68, 0.021), ("chr12:3M-121M", 0.56, 0.025), ("chr1:3M-197M", 0.6, 0.026)],
)
def test_gam_at_1_mb_against_the_paper(real_data, region, xi, paper):
    fit = reconstruct(read_contacts(real_data / "paper" / GAM_1MB, region), xi=xi, keep_empty=True)
    assert fit.converged
    assert fit.scores.sqrt_lse == pytest.approx(paper, abs=0.002)


def test_a_map_with_a_centromere_converges(real_data):
    fit = reconstruct(
        read_contacts(real_data / "large" / "chr20_25kb.RAWobserved.gz", "chr20:17.5M-37.5M"),
        xi=1,
        n_cells=3900,
    )
    assert fit.n_empty > 100
    assert fit.converged
    assert fit.iterations < 40


def test_couplings_from_the_authors_dynamics(real_data):
    fit = reconstruct(read_contacts(real_data / "authors" / "cmat_bd_nconf100_thres1.5.txt"), xi=1.5)
    planted = authors.matrix(real_data, "kmat_ref.txt")
    assert np.corrcoef(fit.model.coupling_matrix().ravel(), planted.ravel())[0, 1] > 0.95


def test_yeast_chromosomes_in_one_model(real_data):
    data = read_contacts(real_data / "formats" / "yeast_10kb.cool", "chrI+chrIII+chrVI")
    target = normalize(data)
    fit = fit_at(target, 0.6)
    chain = fit.model.backbone.chain_of
    trans = (chain[:, None] != chain) & (True if target.mask is None else target.mask)
    assert fit.converged
    assert is_optimal(problem_of(target, fit), fit.model)
    assert (np.diff(chain[fit.model.pairs]) != 0).any()
    # With k >= 0 the model has the level of the trans contacts; their pattern takes the signed model.
    assert fit.model.contact_probabilities()[trans].mean() == pytest.approx(
        target.values[trans].mean(), rel=0.2
    )
    signed = reconstruct(data, model="signed").model.contact_probabilities()
    assert np.corrcoef(signed[trans], target.values[trans])[0, 1] > 0.5
