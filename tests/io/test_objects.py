import cooler
import numpy as np
import pandas as pd
import pytest
from support.planted_fits import fit_of

import gemfold
from gemfold.cli import main


@pytest.fixture(scope="module")
def clr(tmp_path_factory):
    file = tmp_path_factory.mktemp("objects") / "simulated.mcool"
    assert main(["example", str(file)]) == 0
    return cooler.Cooler(f"{file}::/resolutions/100000")


def test_a_cooler_and_its_tables_give_its_map(clr):
    matrix, region = clr.matrix(balance=False).fetch("chrSim:0-1M"), "chrSim:0-1M"
    for data in (
        gemfold.read_contacts(clr, region),
        gemfold.read_contacts(source=clr.pixels(join=True)[:], region=region),
        gemfold.read_contacts(clr.pixels()[:], region, bins=clr.bins()[:]),
        gemfold.read_contacts(pd.DataFrame(matrix), region, resolution="100kb"),
    ):
        np.testing.assert_array_equal(data.values, matrix)
        assert str(data.bins) == "chrSim:0-1,000,000"
    assert data.source.location == "(DataFrame)"
    with pytest.raises(gemfold.InputError, match=r"^\(DataFrame\)"):
        gemfold.read_contacts(pd.DataFrame(-matrix))


def test_a_cooler_or_its_pixels_are_fitted_as_the_map_that_they_hold(clr):
    region = "chrSim:0-1M"
    data = gemfold.read_contacts(clr, region)
    wanted = gemfold.reconstruct(data, model="spatial")
    for given in (clr, clr.pixels(join=True)[:]):
        found = gemfold.reconstruct(given, region, model="spatial")
        assert found.bins.spans == wanted.bins.spans
        np.testing.assert_allclose(found.ensemble.square_distances(), wanted.ensemble.square_distances())
    with pytest.raises(gemfold.InputError, match="only of a Cooler"):
        gemfold.reconstruct(data, region)


def test_a_comparison_shows_a_summary_and_gives_its_pairs_as_a_table(clr):
    halves = gemfold.split(gemfold.read_contacts(clr, "chrSim:0-1M"), 0.5, seed=0)
    changes = gemfold.compare_maps(*(gemfold.split(half, 0.5, seed=1) for half in halves))
    assert "of 45 pairs" in repr(changes) and len(repr(changes).splitlines()) < 10
    table = changes.to_frame()
    assert len(table) == 45 and (table.start2 == 100_000 * table.bin2).all()
    np.testing.assert_array_equal(table.q_value, changes.q_value[table.bin1, table.bin2])


def test_a_table_of_fish_distances():
    sheet = pd.DataFrame({"locus1": ["chr1:1.0M"], "locus2": "chr1:1.2M", "distance_nm": 250.5})
    assert gemfold.read_distances(sheet).values.tolist() == [250.5]


def test_a_wrong_type_is_told_what_is_taken(clr):
    fit, target = fit_of(gemfold.GEM(gemfold.Backbone.chain(5)))
    for call, message in (
        (lambda: gemfold.compare_maps(clr, clr), "Cooler is not taken .* `read_contacts"),
        (lambda: gemfold.read_contacts(np.eye(3)), "ndarray .* a Cooler, or a DataFrame"),
        (lambda: gemfold.held_out_error(fit, target), "Fit .* a map"),
        (lambda: gemfold.save_fit("model.npz", fit), "str .* a fit"),
        (lambda: gemfold.calibrate(fit, "fish.tsv"), "read_distances"),
        (lambda: gemfold.Predictions(fit, bead_size="50nm"), "a number, in nm"),
    ):
        with pytest.raises(TypeError, match=message):
            call()


def test_a_fit_shows_a_short_summary():
    text = repr(fit_of(gemfold.GEM(gemfold.Backbone.chain(50)))[0])
    assert text.startswith("Fit of chr1:1,000,000-1,500,000: 50 bins of 10 kb") and len(text) < 400
