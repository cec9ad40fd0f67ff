import numpy as np
import pandas as pd
import pytest

from gemfold import ContactMap, GemfoldWarning, reconstruct
from gemfold.contacts.region import Bins
from gemfold.io.archive import save_contacts, save_fit
from gemfold.model.planted import random_model
from gemfold.studies import validation as steps
from gemfold.studies.validation import NoisyMaps


def anchored_covariance(probabilities, xi):
    """The paper's covariance, with positions measured from the first bead."""
    distances = xi**2 * (np.minimum(probabilities, 1) ** (-2 / 3) - 1)
    return ((distances[0, :, None] + distances[0] - distances) / 2)[1:, 1:]


def test_the_critical_noise_is_where_an_eigenvalue_crosses_zero():
    maps = NoisyMaps(random_model(40, 8, xi=3))
    outcomes = [maps.outcome(noise) for noise in (1e-6, 1e-4, 1e-2, 1)]
    assert [outcome.stable for outcome in outcomes] == [True, True, False, False]
    assert outcomes[-1].distance is None
    critical = maps.critical_noise(outcomes)
    below, above = (
        np.linalg.eigvalsh(anchored_covariance(maps.at(critical * f), 3))[0] for f in (0.97, 1.03)
    )
    assert below > 0 > above
    assert maps.critical_noise(outcomes[:2]) is None and maps.critical_noise(outcomes[2:]) is None


def test_the_distance_is_that_of_a_plain_inversion():
    model = random_model(40, 8, xi=3)
    maps = NoisyMaps(model)
    assert np.std((maps.at(1e-4) - maps.at(0))[np.triu_indices(40, 1)]) == pytest.approx(1e-4, rel=0.1)
    relative = np.c_[-np.ones(39), np.eye(39)]
    error = relative.T @ np.linalg.inv(anchored_covariance(maps.at(1e-4), 3)) @ relative - model.laplacian()
    np.fill_diagonal(error, 0)
    assert maps.outcome(1e-4).distance == pytest.approx(np.linalg.norm(error) / 40, rel=1e-6)


@pytest.mark.slow
def test_a_diagram_of_one_unstable_cell_is_still_drawn(tmp_path):
    steps.scan_noise({"n_beads": 20, "xi": 3, "seed": 0, "noise": [1.0]}, 0, tmp_path / "part.json")
    steps.summarize("stability_diagram", [tmp_path / "part.json"], tmp_path / "t.tsv", [tmp_path / "f.png"])
    assert pd.read_csv(tmp_path / "t.tsv", sep="\t")["stable"].tolist() == [False]


@pytest.mark.slow
def test_each_objective_wins_by_its_own_measure(tmp_path):
    settings = {"n_beads": 20, "n_couplings": 3, "xi": 1.5, "seed": 0}
    steps.compare_on_simulated(settings, 5000, tmp_path / "part.json")
    steps.summarize("objectives", [tmp_path / "part.json"], tmp_path / "t.tsv", [tmp_path / "f.png"])
    table = pd.read_csv(tmp_path / "t.tsv", sep="\t", index_col="objective")
    assert table["sqrt_lse"].idxmin() == "lse" and table["j_prime"].idxmin() == "quadratic"
    assert table["simulated"].all() and (table["coupling_pearson"] > 0.95).all()


@pytest.mark.filterwarnings("error::gemfold.GemfoldWarning")
def test_the_other_objectives_poor_fit_is_not_reported_as_the_rows(tmp_path):
    noise = np.triu(np.random.default_rng(0).uniform(0.01, 0.3, (40, 40)), 1)
    data = ContactMap(Bins.unplaced(40), noise + noise.T + np.eye(40), "probabilities")
    with pytest.warns(GemfoldWarning):
        save_fit(reconstruct(data, xi=1), tmp_path / "model.npz")
    save_contacts(data, tmp_path / "map.npz")
    steps.compare_on_region("a", tmp_path / "map.npz", tmp_path / "model.npz", [1], tmp_path / "part.json")
    assert pd.read_json(tmp_path / "part.json")["objective"].tolist() == ["lse", "quadratic"]
