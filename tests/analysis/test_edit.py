import json
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from support.edits import border, locus, parent_of, two_domains, uniform, variant
from support.planted_fits import fit_of, random_model
from support.spatial import error

import gemfold
from gemfold import ContactMap, GemfoldWarning, InputError, VariantList, bead_at, edit
from gemfold.analysis import barriers
from gemfold.analysis.edit import edit_each
from gemfold.analysis.effects import check_edit, effect, named_pairs
from gemfold.contacts.region import Feature
from gemfold.contacts.variants import KINDS

PARENT = two_domains()
BEFORE = PARENT.model.contact_probabilities()


def test_no_variant_changes_nothing():
    edited = edit(PARENT)
    assert np.array_equal(edited.contacts(), BEFORE) and effect(edited)["effect"] == 0


def test_inverting_twice_gives_the_parent():
    once = edit(PARENT, invert=locus(18, 34))
    assert effect(once)["effect"] > 0.05
    assert edit(once, invert=locus(18, 34)).contacts() == pytest.approx(BEFORE)


@pytest.mark.parametrize("power", [0.4, 1.0])
@pytest.mark.parametrize("kind", KINDS)
def test_a_uniform_polymer_stays_uniform(kind, power):
    edited = edit(parent_of(uniform(40, power)), variants=[variant(kind, 12, 23)])
    assert edited.model.square_distances() == pytest.approx(uniform(len(edited.bins), power), rel=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_the_result_is_always_a_valid_ensemble(seed):
    random = np.random.default_rng(seed)
    # Bonds of wildly unequal size and direction, as no real locus has, with gaps.
    places = np.cumsum(random.normal(size=(40, 45)) * random.lognormal(0, 1, (40, 1)), axis=0)
    parent = parent_of(np.square(places[:, None] - places).sum(axis=2), random.choice(40, 5))
    cuts = np.sort(random.choice(41, 6, replace=False)).reshape(3, 2)
    edited = edit(parent, variants=[variant(random.choice(KINDS), *each) for each in cuts])
    assert np.linalg.eigvalsh(edited.model.laplacian())[1] > 0
    assert np.isfinite(gemfold.sample(edited, 3)).all() and np.isfinite(edited.contacts()).all()


def test_the_gradient_of_the_barriers_agrees_with_finite_differences():
    random, n = np.random.default_rng(0), 14
    x, weights = (
        np.r_[random.uniform(0, 0.8, 3 * n), np.log([9, 0.5, 12])],
        np.triu(random.normal(size=(n, n)), 1),
    )
    weights += weights.T

    def chain(x):
        return barriers._Chain(barriers.Barriers(*x[:-3].reshape(3, n), *np.exp(x[-3:])))

    steps = 1e-6 * np.eye(len(x))
    slopes = [np.vdot(weights, chain(x + step).squares - chain(x - step).squares) / 2e-6 for step in steps]
    by_bin, by_all = chain(x).gradient(weights.copy())
    assert np.r_[by_bin.ravel(), by_all] == pytest.approx(slopes, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("n", [48, 260])  # one tile, and two
def test_barriers_are_found_with_their_direction(n):
    planted = border(n, n // 2)
    planted.reverse[:] = np.roll(planted.reverse, 12)
    logs = np.log(uniform(n) + np.eye(n)) + planted.swelling()
    found = barriers.infer_barriers(logs, np.ones(n, dtype=bool))
    assert (found.forward.argmax(), found.reverse.argmax()) == (n // 2, n // 2 + 11)


def test_an_inverted_barrier_faces_the_other_way(monkeypatch):
    facing = replace(border(), reverse=np.zeros(48))
    turned = replace(facing, forward=facing.reverse, reverse=facing.forward)
    before, after = (uniform(48) * np.exp(each.swelling()) for each in (facing, turned))
    # The barrier is the middle bin of the inversion, so only its direction changes.
    found = edit(parent_of(before), invert=locus(19, 30)).model.square_distances()
    assert error(found, after) < error(found, before)
    # Without the errors of inference, only the share of the swelling that is not trusted stays behind.
    monkeypatch.setattr(import_module("gemfold.analysis.edit"), "infer_barriers", lambda *_: facing)
    found = edit(parent_of(before), invert=locus(19, 30)).model.square_distances()
    assert error(found, after) < error(found, before) / 2


def test_a_deleted_border_joins_its_domains_and_ranks_first():
    inside, across = edit_each(PARENT, delete=[locus(9, 13), locus(22, 26)])[0]
    assert effect(across)["effect"] > effect(inside)["effect"]
    # Without its barriers, the chain is uniform.
    assert across.contacts()[18, 30] == pytest.approx(uniform(44)[18, 26] ** -2, rel=0.1)
    assert not across.contacts()[22:26].any() and np.isnan(across.log2_ratio()[22:26]).all()
    features = [Feature("chr1", 10**6 + 10_000 * n, 10**6 + 10_000 * n + 9, f"f{n}") for n in (2, 20, 23, 28)]
    _, named, deleted, _ = named_pairs(across, features)
    assert (named[0]["name1"], named[0]["name2"], named[0]["change"], deleted) == (
        "f20",
        "f28",
        "gain",
        ["f23"],
    )


def test_loci_keep_the_coordinates_of_the_reference():
    edited = edit(PARENT, delete=locus(2, 5), invert=locus(10, 14), duplicate=locus(20, 24))
    assert [bead_at(edited, locus(n, n + 1)) for n in (1, 5, 10, 13, 24)] == [1, 2, 10, 7, 25]
    with pytest.raises(InputError, match="is deleted"):
        bead_at(edited, locus(3, 4))
    with pytest.warns(GemfoldWarning, match="two copies"):
        assert bead_at(edited, locus(21, 22)) == 18
    assert bead_at(edited, locus(21, 22) + "/2") == 22
    beads = edited.model.contact_probabilities()
    assert edited.contacts()[21, 24] == pytest.approx(beads[18, 25] + beads[22, 25])


def test_heterozygous_variants_mix_the_two_copies():
    deleted, doubled = edit(PARENT, delete=locus(22, 26)), edit(PARENT, duplicate=locus(20, 30))
    half = edit(PARENT, delete=locus(22, 26), heterozygous=True)
    assert half.contacts() == pytest.approx((deleted.contacts() + BEFORE) / 2)
    both = [variant("deletion", 22, 26, copies=(0,)), variant("duplication", 20, 30, copies=(1,))]
    assert edit(PARENT, variants=both).contacts() == pytest.approx(
        (deleted.contacts() + doubled.contacts()) / 2
    )


def test_a_region_keeps_its_distances_and_lifts_the_limit_on_size(monkeypatch):
    monkeypatch.setattr(import_module("gemfold.analysis.edit"), "MOST_BINS", 40)
    with pytest.raises(InputError, match=r"more than 40 bins.*--region"):
        edit(PARENT, delete=locus(22, 26))
    edited = edit(two_domains(gaps=[9]), delete=locus(22, 26), region=locus(6, 42))
    assert edited.parent.model.contact_probabilities() == pytest.approx(BEFORE[6:42, 6:42])
    assert np.flatnonzero(edited.in_gap).tolist() == [3] and len(edited.bins) == 32
    with pytest.raises(InputError, match="fewer than 10 bins"):
        edit(PARENT, region=locus(6, 9))


def test_an_edited_model_is_saved_as_version_3_and_its_parent_as_2(tmp_path):
    parent = replace(two_domains(gaps=[5]), bead_size=80.0)
    edited = edit(parent, invert=locus(4, 9), duplicate=locus(20, 30), heterozygous=True)
    for fit, version in ((parent, 2), (edited, 3)):
        gemfold.save_fit(fit, tmp_path / "model.npz")
        assert json.loads(str(np.load(tmp_path / "model.npz")["header"]))["format_version"] == version
    loaded = gemfold.load_fit(tmp_path)
    assert (loaded.variants, loaded.notes, loaded.bead_size) == (edited.variants, edited.notes, 80)
    assert np.array_equal(loaded.bins.order, edited.bins.order) and np.flatnonzero(loaded.in_gap) == [7]
    assert loaded.contacts() == pytest.approx(edited.contacts())


def test_the_check_ignores_coverage_and_decay():
    edited, random = edit(PARENT, delete=locus(22, 26)), np.random.default_rng(0)
    coverage = random.lognormal(0, 0.5, 48)
    bias = 7 * np.outer(coverage, coverage) * (uniform(48, 0.3) + np.eye(48))

    def check(values):
        return check_edit(edited, ContactMap(PARENT.bins, bias * values), ContactMap(PARENT.bins, BEFORE))

    exact = check(edited.contacts())
    assert exact.share_explained == pytest.approx(1, abs=1e-3) and exact.share_explained_by_moving_bins < 0.99
    # If the change is twice the prediction, (2 - 1)^2 / 2^2 of it is left.
    assert check(edited.contacts() ** 2 / BEFORE).share_explained == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"delete": locus(60, 70)}, "lies outside"),
        ({"delete": "chr2:1.1M-1.2M"}, "lies outside"),
        ({"invert": locus(40, 50)}, "across an end"),
        ({"delete": locus(5, 15), "invert": locus(14, 20)}, "overlap"),
        ({"delete": "chr1:1,100,000-1,104,000"}, "half a bin"),
        ({"delete": locus(0, 47)}, "fewer than 3"),
        ({"delete": "chr1"}, "has no end"),
        (
            {"variants": VariantList((variant("deletion", 5, 9),), assembly="GRCh38"), "assembly": "hg19"},
            "Lift",
        ),
        ({"variants": VariantList((variant("deletion", 60, 70),))}, "elsewhere in the genome: 1"),
    ],
)
def test_a_bad_variant_is_refused(asked, message):
    with pytest.raises(InputError, match=message):
        edit(PARENT, **asked)


def test_a_parent_that_cannot_be_edited_is_refused():
    with pytest.raises(InputError, match="--model spatial"):
        edit(fit_of(random_model(0))[0], delete=locus(1, 2))
    with pytest.raises(InputError, match="fewer than 10 bins"):
        edit(parent_of(uniform(8)), delete=locus(1, 2))


@pytest.mark.filterwarnings("ignore:Left out")
def test_what_a_file_holds_is_used_or_named():
    first = variant("inversion", 10, 20)
    calls = first, replace(first, start=first.start + 30), replace(first, chrom="chr2", name="far")
    edited = edit(
        PARENT, variants=VariantList((*calls, replace(first, end=first.start + 99)), {"insertions": ["i1"]})
    )
    assert edited.variants == (first,)
    for text in ("insertions: 1 (i1)", "same variant: 1", "genome: 1", "(far)", "half a bin: 1"):
        assert text in " ".join(edited.notes)


def test_the_deletion_at_xist(real_data):
    files = (real_data / "variants" / f"Xist_{name}_chrX_20kb.txt.gz" for name in ("E14", "deletion"))
    wild_type, measured = (gemfold.read_contacts(file, resolution="20kb") for file in files)
    edited = edit(gemfold.reconstruct(wild_type, model="spatial"), delete="chrX:100.62M-100.68M")
    check = check_edit(edited, measured, wild_type)
    assert check.share_explained >= 0.7 and check.share_explained_by_moving_bins < 0.45
