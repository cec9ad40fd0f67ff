"""A scan that abandons its losing fits ends as one that finishes them all."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gemfold import load_fit, normalize, reconstruct
from gemfold.cli import main
from gemfold.contacts.maps import Segregation
from gemfold.contacts.normalize import as_contacts
from gemfold.contacts.region import Bins
from gemfold.fit.estimator import solve
from gemfold.fit.positive.scanning import Positive, ScanProgress, forecast, likeliest_first
from gemfold.fit.problem import Recipe, Step
from gemfold.fit.scan import ScanPoint, coarse_grid
from gemfold.io import checkpoints
from gemfold.model.planted import gam_slices, hic_counts, looped_model
from gemfold.report.couplings import n_cells_scan

pytestmark = pytest.mark.filterwarnings("ignore:The best", "ignore:The values of")
COUNTS = hic_counts(looped_model(24, 4), 300)


def step(*errors, floor=0.0):
    return Step(len(errors) - 1, errors[-1], 0, {}, errors, floor)


def settled(error):
    return step(*(error * (1 + 0.1**power) for power in range(7)))


def race_of(finished, steps):
    race = ScanProgress()
    race.steps = {(None, xi): each for xi, each in steps.items()}
    for xi, error in finished.items():
        race.finish((None, xi), ScanPoint(None, xi, error))
    return race


@pytest.mark.parametrize("rate", [0.1, 0.5, 0.8])
def test_the_forecast_lies_under_a_geometric_fall_and_closes_in(rate):
    errors = np.sqrt(0.25 + 1 + 9 * rate ** np.arange(60))
    forecasts = [forecast(step(*errors[:count], floor=0.5)) for count in range(1, 60)]
    assert min(forecasts) == 0.5
    assert max(forecasts) == pytest.approx(np.sqrt(0.25 + 0.95), rel=1e-3)


def test_a_slow_start_is_not_taken_for_the_end():
    assert forecast(step(9, 8.99, 8.98, 8.96, 8.9, floor=1)) == 1
    assert forecast(step(9, 8.9, 8.88, 8.87, floor=1)) == 1


def test_only_a_fit_that_is_plainly_worse_cannot_win():
    race = race_of({0.7: 1}, {0.4: settled(1.02), 1.2: settled(1.04), 0.8: step(3), 0.6: step(3, floor=1.01)})
    assert [race.may_win((None, xi)) for xi in (0.4, 1.2, 0.8, 0.6)] == [True, False, True, False]
    assert race_of({}, {0.7: step(3, floor=2)}).may_win((None, 0.7))


@pytest.mark.parametrize(("between", "wanted"), [(1.5, False), (1.01, True)])
def test_nothing_is_fitted_beyond_a_clear_rise(between, wanted):
    assert race_of({0.7: 1, 0.4: between}, {0.2: step(3)}).matters((None, 0.2)) == wanted


def test_a_loser_goes_on_while_it_could_move_the_refinement():
    falling = step(9, 3.4, 3.2, 3.1, 3.05)
    race = race_of({0.7: 1, 1.2: 3}, {0.4: falling})
    assert not race.may_win((None, 0.4))
    race.finish((None, 1.2), ScanPoint(None, 1.2, 9))
    assert race.undecided() == (None, 0.4)
    assert race_of({0.7: 1, 1.2: 9}, {0.4: settled(3)}).undecided() is None


def test_the_middle_of_the_grid_comes_first():
    order = likeliest_first(coarse_grid([1, 2, 3], [0.2, 0.7, 2]))
    assert order[:4] == [(2, 0.7), (2, 2), (2, 0.2), (3, 0.7)]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_winner_is_that_of_the_full_scan(seed):
    planted = replace(looped_model(30, 5 + 10 * (seed % 3), seed), xi=0.5 + 0.2 * seed)
    data = hic_counts(planted, 200) if seed % 2 else Segregation(Bins.unplaced(30), gam_slices(planted, 400))
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        quick = reconstruct(data)
    full = reconstruct(data, full_scan=True)
    assert quick.point == full.point
    assert quick.model.k.tolist() == full.model.k.tolist()
    assert not any("converged" in str(warning.message) for warning in raised)
    assert any(point.abandoned for point in quick.scan) and not any(point.abandoned for point in full.scan)
    for ours, final in zip(quick.scan, full.scan, strict=True):
        assert (ours.n_cells, ours.xi) == (final.n_cells, final.xi)
        assert ours.sqrt_lse >= final.sqrt_lse * (1 - 1e-9) if ours.abandoned else ours == final


def test_a_solver_that_foretells_nothing_is_never_abandoned():
    fit = reconstruct(normalize(COUNTS, n_cells=300), solver="quadratic")
    assert not any(point.abandoned for point in fit.scan)


@pytest.mark.slow
def test_a_scan_that_is_interrupted_again_and_again_ends_the_same(tmp_path, monkeypatch):
    recipe, steps = Recipe(n_cells=(200, 300)), []
    whole = Positive().fit(as_contacts(COUNTS), recipe, solve)

    def interrupted(*arguments, monitor, state):
        def watch(step):
            monitor(step)
            steps.append(step)
            if len(steps) % 7 == 0:
                raise KeyboardInterrupt

        return solve(*arguments, monitor=watch, state=state)

    monkeypatch.setenv(checkpoints.INTERVAL_VARIABLE, "0")
    monkeypatch.setattr(checkpoints, "solve", interrupted)
    for _ in range(100):
        try:
            fit = Positive().fit(
                as_contacts(COUNTS), recipe, checkpoints.ResumableFitter(tmp_path, quiet=True)
            )
            break
        except KeyboardInterrupt:
            continue
    assert len(steps) > 21
    assert (fit.scan, fit.model.k.tolist()) == (whole.scan, whole.model.k.tolist())


@pytest.mark.slow
def test_the_table_the_saved_model_and_the_figure_mark_what_was_abandoned(tmp_path, capsys):
    np.save(tmp_path / "map.npy", COUNTS)
    main(["fit", str(tmp_path / "map.npy"), "--n-cells", "200:300:400", "-o", str(tmp_path / "out")])
    table, fit = pd.read_csv(tmp_path / "out" / "scan.tsv", sep="\t"), load_fit(tmp_path / "out")
    assert list(table) == ["n_cells", "xi", "sqrt_lse", "converged", "abandoned"]
    assert table.abandoned.tolist() == [point.abandoned for point in fit.scan]
    assert table.abandoned.any() and not table.converged[table.abandoned].any()
    assert f"{table.abandoned.sum()} abandoned" in capsys.readouterr().out
    lines = n_cells_scan(fit, 300).axes[0].lines
    drawn = {
        m: sum(np.isfinite(line.get_ydata()).sum() for line in lines if line.get_marker() == m) for m in "ov"
    }
    assert drawn == {"o": (~table.abandoned).sum(), "v": table.abandoned.sum()}
