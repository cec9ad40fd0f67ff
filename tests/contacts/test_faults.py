"""The checks of a map, on simulated counts with one fault planted, at several depths."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from support.maps import drawn, on_chains

import gemfold
from gemfold.contacts.faults import faults_of
from gemfold.contacts.maps import Source
from gemfold.fit.problem import Recipe
from gemfold.fit.reconstruct import fit_recipe
from gemfold.io.formats.assemble import contact_map
from gemfold.io.formats.layout import Picked
from gemfold.io.formats.reader import Request
from gemfold.io.formats.streamed import streamed_map
from gemfold.io.limits import Layering

N = 80
INDEX = np.arange(N)
STEPS = np.abs(INDEX - INDEX[:, None])
DEPTHS = pytest.mark.parametrize("depth", [40, 300, 10_000])


def polymer(depth):
    """Expected counts of a chain with domains of 20 bins, in which neighbours have `depth`."""
    across = INDEX[:, None] // 20 != INDEX // 20
    return depth * (np.maximum(STEPS, 0.5) ** 0.6 + 0.5 * across) ** -2


def touching(bins, factor):
    chosen = np.isin(INDEX, bins)
    return np.where(chosen | chosen[:, None], factor, 1)


def found(values, **options):
    return faults_of(on_chains(values, chr1=len(values)), **options)


@pytest.mark.parametrize("depth", [1, 5, 40, 300, 10_000])
def test_sound_maps_are_quiet_in_any_unit_and_with_any_visibility(depth):
    for seed in range(6):
        v = np.random.default_rng(seed).lognormal(0, 0.1 * seed, N)
        counts = drawn(polymer(depth) * np.outer(v, v), seed)
        for values in (counts, 3 * counts, counts / 7, counts / np.outer(v, v), counts * (STEPS > 1)):
            assert not found(values)


@DEPTHS
@pytest.mark.parametrize("factor", [3, 20])
def test_baits_are_named_unless_their_enrichment_is_a_visibility(depth, factor):
    baits = [4, 15, 27, 33, 48, 56, 70]
    assert list(found(drawn(polymer(depth) * touching(baits, factor)))) == ["baits"]
    v = np.where(np.isin(INDEX, baits), factor, 1)
    assert not found(drawn(polymer(depth) * np.outer(v, v)))


@DEPTHS
@pytest.mark.parametrize(("factor", "cause"), [(2, "gain"), (4, "gain"), (0.4, "loss")])
def test_a_change_of_copies_is_placed(depth, factor, cause):
    counts = drawn(polymer(depth) * touching(range(30, 50), factor))
    (message,) = found(counts).values()
    place = gemfold.Region.parse(message.split()[0])
    assert abs(place.start - 300_000) <= 20_000 and abs(place.end - 500_000) <= 20_000 and cause in message
    counts[30:50] = counts[:, 30:50] = np.nan  # the remedy
    assert not found(counts)


@pytest.mark.parametrize(("depth", "least"), [(12, 2), (30, 5), (300, 5), (10_000, 200)])
def test_a_threshold_is_named_with_weights_too(depth, least):
    counts = drawn(polymer(depth))
    counts[counts < least] = 0
    assert list(found(counts)) == ["threshold"]
    assert f"1 to {least - 1} reads" in found(counts)["threshold"] or least == 2
    weights = np.random.default_rng(0).lognormal(0, 0.1, N)
    balanced = contact_map(on_chains(counts, chr1=N).bins, counts, Source(), weights)
    assert "under a threshold" in faults_of(balanced)["weights"]


def test_a_threshold_on_balanced_values_is_named():
    v = np.random.default_rng(0).lognormal(0, 0.2, N)
    values = drawn(polymer(300) * np.outer(v, v)) / np.outer(v, v) / 1000
    assert "under 0.005" in found(values * (values > 0.005))["threshold"]


@pytest.mark.parametrize("depth", [5, 12, 300])
def test_a_cut_is_named_at_any_depth(depth):
    (message,) = found(drawn(polymer(depth)) * (STEPS <= 30)).values()
    assert "end abruptly at a separation of 300 kb" in message


@DEPTHS
def test_a_background_is_told_from_a_plateau_with_compartments(depth):
    floor = polymer(depth)[STEPS > 0].mean() * 0.3 / 0.7
    assert list(found(drawn(polymer(depth) + floor))) == ["background"]
    sides = INDEX // 8 % 2 * 2 - 1
    assert not found(drawn((polymer(depth) + floor) * (1 + 0.35 * np.outer(sides, sides))))


@DEPTHS
def test_divisors_that_multiply_are_named(depth):
    v = np.random.default_rng(0).lognormal(0, 0.25, N)
    data = on_chains(drawn(polymer(depth) * np.outer(v, v)), chr1=N)
    assert not faults_of(contact_map(data.bins, data.values, Source(), v))
    assert "may be divisors" in faults_of(contact_map(data.bins, data.values, Source(), 1 / v))["weights"]


def test_a_nearly_empty_region_is_said_before_the_fit():
    values = np.zeros((400, 400))
    values[300:380, 300:380] = drawn(polymer(300))

    def interrupted(*_):
        raise KeyboardInterrupt

    recipe = Recipe(options=gemfold.FitOptions(model="spatial"))
    with (
        pytest.warns(gemfold.GemfoldWarning, match=r"--region chr1:3M-3\.8M\."),
        pytest.raises(KeyboardInterrupt),
    ):
        fit_recipe(on_chains(values, chr1=400), recipe, interrupted)


@pytest.mark.parametrize("model", ["spatial", "signed"])
def test_every_model_keeps_the_warning_once(model):
    data = on_chains(drawn(polymer(300))[:30, :30] * (STEPS[:30, :30] <= 10), chr1=30)
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = gemfold.reconstruct(
            data, model=model, **({"xi": 1, "n_cells": 700} if model == "signed" else {})
        )
    for messages in (fit.warnings, [str(each.message) for each in caught]):
        assert sum("end abruptly" in message for message in messages) == 1


def test_a_map_in_layers_gets_the_same_checks():
    picked = Picked.on_grid(gemfold.Bins((gemfold.Region("chr1", 0, 7 * 10**7),), 10**5), 10**5)
    request = Request(Path(), layering=Layering(True))
    index = np.arange(700)
    steps = np.abs(index - index[:, None])
    expected, gained = 300 * (1.0 + steps) ** -1.2, (index >= 400) & (index < 480)
    baits = (index > 500) & (index % 12 == 0)
    sound = drawn(expected)
    planted = {
        "cut": sound * (steps < 400),
        "threshold": sound * (sound > 2),
        "copies": drawn(expected * np.where(gained | gained[:, None], 2, 1)),
        "baits": drawn(expected * np.where(baits | baits[:, None], 5, 1)),
        "background": drawn(expected + 1.5),
    }
    for kind, values in {None: sound, **planted}.items():
        i, j = np.nonzero(np.triu(values))
        data = streamed_map(picked, [(i, j, values[i, j])], request, Source())
        assert list(faults_of(data)) == [kind] * bool(kind)


def test_published_maps_are_quiet(real_data):
    names = "imaging/*.RAWobserved.gz", "conditions/Patski*", "conditions/HCT116_r1*", "variants/*"
    for path in (path for name in names for path in real_data.glob(name)):
        assert not faults_of(gemfold.read_contacts(path)), path


@pytest.mark.filterwarnings("error")
def test_no_map_is_too_odd_to_check():
    random = np.random.default_rng(0)
    for seed in range(300):
        lengths = random.choice([1, 2, 3, 6, 25, 50], random.integers(1, 3)).tolist()
        index = np.arange(sum(lengths))
        means = 10 ** random.uniform(-2, 4) * (1.0 + np.abs(index - index[:, None])) ** -random.uniform(0, 4)
        v = random.lognormal(0, random.uniform(0, 2), len(index)) * (
            random.random(len(index)) > random.random() ** 2
        )
        values = drawn(means * np.outer(v, v), seed) * random.choice([1, 1, 0.37, 1e-9, 1e18])
        unknown = random.random(values.shape) < random.choice([0, 0, 0.02, 0.5])
        values[unknown | unknown.T] = np.nan
        data = on_chains(values, **{f"chr{k}": length for k, length in enumerate(lengths)})
        assert not any("nan" in text or "inf " in text for text in faults_of(data, seed % 5).values())
