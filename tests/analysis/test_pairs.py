from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.planted_fits import fit_of, random_model

import gemfold
from gemfold import GEM, Backbone, InputError, predict_pairs, viewpoint
from gemfold.analysis.decay import expected_distances
from gemfold.cli import main
from gemfold.model import planted

pytestmark = pytest.mark.filterwarnings("ignore::gemfold.GemfoldWarning")
MEDIAN = stats.maxwell(scale=3**-0.5).median()


def loci(*rows, chrom="chr1"):
    """Rows of start and end in kb, a name and a strand."""
    table = pd.DataFrame(rows, columns=["start", "end", "name", "strand"][: len(rows[0])])
    return table.assign(chrom=chrom, start=table.start * 1000, end=table.end * 1000)


@pytest.fixture(scope="module")
def chain():
    return fit_of(GEM(Backbone.chain(40)))[0]


@pytest.fixture(scope="module")
def spatial():
    """Of a simulated map, in 40 bins of 25 kb from 0."""
    bins = gemfold.Bins((gemfold.Region("chr1", 0, 10**6),), 25_000)
    return gemfold.reconstruct(
        gemfold.ContactMap(bins, planted.planted_counts()[:40, :40] * 1.0), model="spatial"
    )


def test_a_bare_chain_has_its_closed_forms(chain):
    genes = loci((1005, 1100, "plus", "+"), (1005, 1100, "minus", "-"), (1005, 1100, ".", "."), chrom="1")
    with pytest.warns(gemfold.GemfoldWarning) as caught:
        table = predict_pairs(
            chain, genes, loci((1300, 1302, "e"), (5, 6, "out")), bead_size=50, capture_radius=90
        )
    said = " ".join(str(each.message) for each in caught)
    assert "1 of the 2 loci" in said and "(plus, minus): wider" in said and "the middle" in said
    assert table.name1.tolist() == ["plus", "minus", "1:1005000-1100000"]
    assert (table.bin1.tolist(), table.separation.tolist()) == ([0, 9, 5], [296_000, 201_001, 248_500])
    law = stats.maxwell(scale=50 * np.sqrt(np.array([30, 21, 25]) / 3))
    np.testing.assert_allclose(table[["distance_nm", "expected_nm"]].T, [law.median()] * 2)
    np.testing.assert_allclose(table.probability, law.cdf(90))


@pytest.mark.parametrize("seed", range(4))
def test_expected_is_the_median_at_each_separation_outside_the_gaps(seed):
    model = random_model(seed)
    fit = replace(fit_of(model)[0], masked=np.arange(model.n_beads) == 1)
    steps = np.triu(model.backbone.separations(np.arange(model.n_beads)))
    seen = np.outer(~fit.masked, ~fit.masked)
    asked = np.unique(steps[seen & (steps != 0)])
    dense = [MEDIAN * np.median(model.square_distances()[seen & (steps == each)]) ** 0.5 for each in asked]
    np.testing.assert_allclose(expected_distances(fit, asked), dense, rtol=1e-9)


def test_far_separations_are_interpolated():
    fit, steps = fit_of(GEM(Backbone.chain(700)))[0], np.array([1, 256, 257, 511, 699])
    np.testing.assert_allclose(expected_distances(fit, steps), MEDIAN * np.sqrt(steps), rtol=1e-4)


def test_within_keeps_the_near_pairs_of_all(chain):
    starts = np.random.default_rng(0).integers(1000, 1400, 30)
    peaks = loci(*zip(starts, starts + 1, strict=True))
    every, near = predict_pairs(chain, peaks), predict_pairs(chain, peaks, within="50kb")
    assert len(every) == 30 * 29 / 2
    pd.testing.assert_frame_equal(near, every[every.separation <= 50_000].reset_index(drop=True))
    assert (every.distance.isna() == (every.bin1 == every.bin2)).all()
    pd.testing.assert_frame_equal(predict_pairs(chain, every), every)  # the table is itself a list of pairs


def test_rings_and_chromosomes():
    fit = fit_of(GEM(Backbone((10, 10), circular=True)))[0]
    others = pd.concat([loci((1094, 1096)), loci((1094, 1096), chrom="chr2")])
    table = predict_pairs(fit, "chr1:1005k", others)
    assert table.separation.tolist() == [10_000, pd.NA]
    assert table.distance[0] == pytest.approx(MEDIAN * 0.9**0.5)
    assert len(predict_pairs(fit, "chr1:1005k", others, within=20_000)) == 1


def test_the_interval_is_that_of_the_fit(spatial):
    table = viewpoint(spatial, "chr1:260k").drop(index=10)
    width = stats.norm.ppf(0.95) * spatial.log_error(10, table.bin2.to_numpy(int))
    np.testing.assert_allclose(
        np.log([table.distance_high / table.distance, table.distance / table.distance_low]), [width] * 2
    )
    assert (width > 0).all()


def test_deleted_and_doubled_loci_are_marked(spatial):
    edited = gemfold.edit(spatial, delete="chr1:200k-300k", duplicate="chr1:500k-700k")
    table = predict_pairs(edited, loci((110, 111), (210, 211), (510, 511)), loci((810, 811)), within="800kb")
    assert table.copies1.tolist() == [1, 0, 2]
    assert table.distance.isna().tolist() == [False, True, False]
    assert table.separation.tolist() == [800_000, 600_000, 300_000]
    assert table.bin1[2] == gemfold.bead_at(edited, "chr1:510k/2")
    assert viewpoint(edited, "chr1:810k").distance.isna().sum() == 4 + 1
    with pytest.raises(InputError, match="deleted"):
        viewpoint(edited, "chr1:210k")


@pytest.mark.parametrize(
    ("first", "message"),
    [
        ([1, 2], "type list .* DataFrame"),
        ("genes.bed", "read_intervals"),
        (pd.DataFrame({"chr": ["1"], "start": 1, "end": 2}), "lacks the column.* chrom"),
        (loci((1100, np.nan)), "Row 0"),
        (loci((1100, 1101), chrom="chr9"), "None of the 1 loci"),
        (loci((1100, 1101)), "No pair"),
    ],
)
def test_bad_lists(first, message, chain):
    with pytest.raises(InputError, match=message):
        predict_pairs(chain, first)


def test_the_commands(spatial, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    gemfold.save_fit(replace(spatial, masked=np.arange(40) == 30), "fit/model.npz")
    (tmp_path / "genes.bed").write_text("chr1 100000 260000 Myc 0 -\nchr1 0 9 other 0 +\n")
    (tmp_path / "e.bed").write_text("1 760000 761000 gap\n1 300000 301000 =near\n1 270000 271000 own\n")

    def run(words):
        return main(["predict", "fit", *words.split()])

    assert run("pairs genes.bed e.bed --name MYC --sort") == 0
    table = pd.read_csv("fit/pairs_genes_e_MYC.tsv", sep="\t")
    assert (table.name2.tolist(), table.in_gap.tolist()) == (["own", "'=near", "gap"], [0, 0, 1])
    assert "1 locus of e.bed (gap): in a gap" in capsys.readouterr().err

    assert run("viewpoint genes.bed --name Myc") == run("viewpoint chr1:260k -o v.csv") == 0
    track, whole = gemfold.read_intervals("fit/viewpoint_10.bedgraph"), pd.read_csv("v.csv")
    np.testing.assert_allclose(track.value, whole.distance.drop(index=[10, 30]), rtol=1e-4)
    assert whole.distance[12] == table.distance[1]

    assert run("pair 260k 300k") == run("distances") == 0
    assert f"90% interval is {table.distance_low[1]:.4g} to" in capsys.readouterr().out
    row = pd.read_csv("fit/distances.tsv", sep="\t").set_index(["bin1", "bin2"]).loc[10, 12]
    factor = table.distance_high[1] / table.distance[1]
    assert row.mean_distance_high_b / row.mean_distance_b == pytest.approx(factor, rel=1e-5)

    for words, message in (
        ("pairs genes.bed e.bed --name mycc", "Did you mean"),
        ("viewpoint genes.bed", "one locus"),
        ("pairs v.csv -o v.csv", "replace the input"),
    ):
        assert run(words) == 1
        assert message in capsys.readouterr().err
