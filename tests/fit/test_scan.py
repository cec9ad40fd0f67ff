import numpy as np
import pytest

from gemfold import Backbone, GemfoldWarning, InputError, normalize, reconstruct
from gemfold.fit.result import score
from gemfold.fit.scan import XI_GRID, ScanPoint, best_point, coarse_grid, edges, refinement
from gemfold.model.planted import hic_counts, looped_model


def scan(error, n_cells=(None,), xi=XI_GRID):
    points, settings = [], coarse_grid(n_cells, xi)
    while settings:
        points += [ScanPoint(count, value, error(count, value)) for count, value in settings]
        settings = refinement(points)
    return points


@pytest.mark.parametrize("seed", range(40))
def test_the_refinement_finds_the_best_multiple_of_the_step(seed):
    random = np.random.default_rng(seed)
    centre, power, skew = random.uniform(0.22, 1.9), random.uniform(1, 3), random.uniform(0.3, 3)

    def error(_, xi):
        return abs(xi - centre) ** power * (skew if xi > centre else 1)

    points = scan(error)
    assert best_point(points).xi == pytest.approx(
        min(np.arange(10, 101) * 0.02, key=lambda xi: error(None, xi))
    )
    assert len({point.xi for point in points}) == len(points) < 40


def test_the_refinement_follows_a_curve_whose_minimum_the_grid_missed():
    points = scan(
        lambda count, xi: (xi**2 - 0.49) ** 2 + 0.1 if count == 1 else (xi**2 - 0.96**2) ** 2, (1, 2)
    )
    assert (best_point(points).n_cells, best_point(points).xi) == (2, 0.96)


def test_edges():
    assert edges(scan(lambda count, xi: xi + count, (1, 2))) == ("xi", "n_cells")
    assert edges(scan(lambda count, xi: (xi - 1) ** 2 + (count - 2) ** 2, (1, 2, 3))) == ()
    assert edges(scan(lambda count, xi: 1, xi=[0.96])) == ()


def test_a_best_value_on_the_edge_is_flagged():
    with pytest.warns(GemfoldWarning, match="edge"):
        fit = reconstruct(hic_counts(looped_model(20, 2), 1000), n_cells=1000, xi=[1.5, 1.6])
    assert fit.summary()["on_grid_edge"] == ["xi"]


def test_settings_that_would_be_ignored_are_refused():
    counts = hic_counts(looped_model(20, 2), 1000)
    with pytest.raises(InputError, match="normalised already"):
        reconstruct(normalize(counts), n_cells=10)
    with pytest.raises(InputError, match="not scanned"):
        reconstruct(counts, model="signed", xi=[1, 2])
    with pytest.raises(InputError, match=r"takes no solver.*fit the positive model"):
        reconstruct(counts, model="signed", solver="steepest")


def test_scores_against_a_plain_version():
    random = np.random.default_rng(0)
    separation = np.abs(np.subtract.outer(np.arange(150), np.arange(150)))
    x, noise, mask = (np.triu(m) + np.triu(m, 1).T for m in random.random((3, 150, 150)))
    x, mask = x + 5 / (1 + separation), mask < 0.8
    y = x + noise
    scores = score(x, y, Backbone((100, 50)), mask)
    assert scores.sqrt_lse == pytest.approx(np.sqrt(np.mean(noise[mask] ** 2)))
    assert scores.sqrt_lse_offdiag == pytest.approx(
        np.sqrt(np.sum(noise[mask & (separation > 0)] ** 2) / mask.sum())
    )
    assert scores.pearson == pytest.approx(np.corrcoef(x[mask], y[mask])[0, 1])
    apart = mask & (separation > 0)
    assert scores.pearson_offdiag == pytest.approx(np.corrcoef(x[apart], y[apart])[0, 1])
    separation[:100, 100:] = separation[100:, :100] = -1
    strata = [mask & (separation == s) for s in np.unique(separation[mask]) if s]
    centred = [np.concatenate([m[stratum] - m[stratum].mean() for stratum in strata]) for m in (x, y)]
    assert scores.pearson_distance_corrected == pytest.approx(np.corrcoef(*centred)[0, 1])
    assert score(np.ones((4, 4)), np.ones((4, 4)), Backbone.chain(4)).pearson is None
