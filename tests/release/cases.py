"""What is asked of the first release and of today's code alike. All the maps are simulated."""

import importlib
import inspect
import json
from pathlib import Path

import cooler
import numpy as np
import pandas as pd

SAVED = Path(__file__).parent / "saved"
CHROMOSOMES = {"chr1": 24, "chr2": 9, "chr3": 7, "chr4": 16}
#: Bins without a read, all on chr4.
EMPTY = [40, 46, 47]
WIDTH = 10_000

#: Between them, these use every flag of `gemfold fit`.
FITS = {
    "positive": "simulated.cool --region chr1:0-0.24M --resolution 10kb --held-out --resamples 2 --seed 1",
    "signed": "simulated.cool --region chr1 --model signed --threads 1 -q",
    "ring": "simulated.cool --region chr1 --circular --form-factor exponential --xi 0.8 --n-cells 1000",
    "balanced": "simulated.cool --region chr1 --normalize balance --xi 0.3",
    "chains": "simulated.matrix --bins bins.bed --region chr3+chr1:50k-150k+chr2 --n-cells 700:1000 --xi 1",
    "masked": "simulated.cool --region chr2+chr3+chr4 --weights weight --model signed --regularization 5",
    "stiff": "simulated.cool --region chr4 --persistence 2 --keep-empty --form-factor theta --xi 1:2 "
    "--n-cells 1000 --normalize uniform --solver quadratic --quiet",
    "gam": "simulated_gam.txt --region chr1 --resolution 20kb --merge-windows --normalize gam --xi 1 "
    "--solver steepest --max-iterations 3",
}

#: Each runs beside a copy of the saved model `chains`, in the folder `out`.
USES = [
    "sample out",
    "sample out -n 3 --bead-size 50 --seed 4 -o out/many.dcd",
    "sample out --number 3 --output out/few.xyz",
    "sample out/model.npz -n 1 -o out/one.data",
    "sample out -n 5 --time-step 0.1 --bead-size 50 --diffusion 0.01 --drift",
    "predict out distances",
    "predict out distances --bead-size 50 -o out/mine.tsv",
    "predict out pair chr1:65k chr2:20k-60k",
    "predict out pair chr1:65k chr1:0.12M --bead-size 50 --output out/fish.tsv",
    "predict out triplet chr1:65k chr1:95k chr3:5k",
    "predict out triplet chr1:65k chr1:95k --anchored",
    "predict out relaxation",
    "predict out relaxation --bead-size 50 --diffusion 0.01",
    "predict out msd --lags 1 --drift",
    "predict out msd chr1:65k",
    "predict out msd chr1:65k chr2:0 --lags 0.1 1 10 --bead-size 50 --diffusion 0.01",
]

#: What the manual teaches beside `gemfold.__all__`.
TAUGHT = {
    "gemfold.fit.trust": ["held_out_error", "refit_resampled", "coupling_stability"],
    "gemfold.contacts.resample": ["split", "bootstrap"],
    "gemfold.model.direct": ["DirectMapping", "implied_covariance", "direct_mapping", "best_direct_mapping"],
    "gemfold.io.download": ["download"],
}


def write_inputs(folder):
    """The saved maps as a cooler with weights, a HiC-Pro matrix and a GAM table."""
    with np.load(SAVED / "simulated_maps.npz") as maps:
        counts, detected = maps["counts"], maps["detected"]
    bins = cooler.binnify(pd.Series(CHROMOSOMES) * WIDTH, WIDTH)
    i, j = np.nonzero(np.triu(counts))
    pixels = pd.DataFrame({"bin1_id": i, "bin2_id": j, "count": counts[i, j]})
    weight = np.where(counts.any(axis=1), np.maximum(counts.sum(axis=1), 1) ** -0.5, np.nan)
    cooler.create_cooler(str(folder / "simulated.cool"), bins.assign(weight=weight), pixels)
    plain = {"sep": "\t", "index": False}
    pixels.to_csv(folder / "simulated.matrix", header=False, **plain)
    bins.assign(id=bins.index).to_csv(folder / "bins.bed", header=False, **plain)
    slices = pd.DataFrame(detected.astype(int)).add_prefix("slice")
    windows = bins[: len(slices)].rename(columns={"end": "stop"})
    windows.join(slices).to_csv(folder / "simulated_gam.txt", **plain)


def header_of(path):
    with np.load(path) as archive:
        return json.loads(str(archive["header"]))


def columns_in(folder):
    """The visible files under a folder, each with its columns if it is a table."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file() and path.name[0] != ".")
    return {
        str(path.relative_to(folder)): path.read_text().split("\n")[0].split("\t")
        if path.suffix == ".tsv"
        else []
        for path in files
    }


def values_of(fit):
    """What a model predicts, as arrays."""
    import gemfold

    model, predictions = fit.model, gemfold.Predictions(fit, bead_size=50, diffusion=0.01)
    return {
        "couplings": model.coupling_matrix(),
        "square_distances": model.square_distances(),
        "contact_probabilities": model.contact_probabilities(),
        "covariance": model.covariance()[0],
        "pair_potentials": model.pair_potentials()[2],
        "energies": model.energies(),
        "radius_of_gyration": model.radius_of_gyration(),
        "mean_distances": predictions.mean_distances()[1],
        "cdf": predictions.distance_distribution(1, 8).cdf(100),
        "triplets": predictions.triplet_probability(1, 4, [6, 9]),
        "relaxation_times": predictions.relaxation_times(),
        "msd": predictions.mean_square_displacement([0.1, 10]),
        "starts": fit.bins.starts,
    }


def resolve(name):
    """The object called ``module:name`` or ``module:Class.member``."""
    module, path = name.split(":")
    found = importlib.import_module(module)
    for part in path.split("."):
        found = getattr(found, part)
    return found


def parameters_of(thing):
    """Name, kind and default of each parameter; None for what is not called or has no signature."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, str | int | float | tuple | None) else "optional"

    return [f"{each.name} {each.kind.name} {default(each.default)}" for each in parameters]


def differences(old, new, where="", tolerance=1e-9):
    """Where `new` lacks or changes something of the JSON data `old`. It may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from differences(value, new.get(key, "(missing)"), f"{where}/{key}", tolerance)
    elif isinstance(old, list) and isinstance(new, list | tuple) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{where}/{index}", tolerance)
    elif isinstance(old, float) and isinstance(new, float | int):
        if not abs(new - old) <= tolerance * abs(old):
            yield f"{where}: {new!r}, not {old!r}"
    elif old != new:
        yield f"{where}: {new!r}, not {old!r}"


def recorded(name):
    return json.loads((SAVED / f"{name}.json").read_text())


def assert_keeps_files(old, folder):
    """Each file of `old` is there and starts with the same columns."""
    new = columns_in(folder)
    assert {name: new[name][: len(columns)] for name, columns in old.items() if name in new} == old
