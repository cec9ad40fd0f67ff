"""What is asked of each release and of today's code alike. All the maps are simulated."""

import contextlib
import io
import json
import re
import shutil
from pathlib import Path

import cooler
import numpy as np
import pandas as pd
from release.records import SAVED, columns_in, contents_of, without_version
from release.records import assert_keeps_files as assert_keeps_files
from release.records import recorded as recorded

import gemfold
from gemfold.cli import main

CHROMOSOMES = {"chr1": 24, "chr2": 9, "chr3": 7, "chr4": 16}
#: Bins without a read, all on chr4.
EMPTY = [40, 46, 47]
WIDTH = 10_000

#: By release. Between them, these use every flag of `gemfold fit`.
FITS = {}
FITS["0.1.0"] = {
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

FITS["0.2.0"] = {
    "positive": "simulated.cool --region chr1 --xi 0.8:1 --n-cells 1000 --full-scan --tolerance 0.001 "
    "--ignore-diags 1 --held-out --resamples 2",
    "signed": "simulated.cool --region chr1:0-160k --model signed --xi 1 --n-cells 1000 "
    "--held-out --resamples 2",
    "spatial": "simulated.cool --region chr1 --model spatial --held-out --resamples 2 --seed 1 "
    "--write-couplings",
    "layered": "simulated.matrix --bins bins.bed --format hicpro --first-id 0 --region chr1 --model spatial "
    "--block-size 3",
    "gaps": "simulated.cool --region chr2+chr4 --model spatial --exponent 3 --min-coverage 0.2 "
    "--ignore-diags 2 --regularization 50 --max-iterations 500",
    "ring": "simulated_treated.npy --matrix-start 0 --resolution 10kb --region chr1:0-160k --values contacts "
    "--model spatial --circular",
    "gam": "simulated_gam.txt --region chr1:0-160k --model spatial --held-out",
    "traces": "simulated_traces.csv --held-out",
    "medians": "simulated_medians.txt --values distances --length-unit micron --region chr1:0-160k "
    "--resolution 10kb",
}

#: Saved models that `gemfold fit` did not write by itself: `spatial` with its calibration.json beside it, the
#: same after `load_fit` and `save_fit`, and one of the windows that the demo joins into tracks.
DERIVED = {"0.1.0": [], "0.2.0": ["calibrated", "resaved", "window"]}

#: By release and saved model. Each command runs beside a copy of that model, in the folder `out`.
USES = {"0.1.0": {}, "0.2.0": {}}
USES["0.1.0"]["chains"] = [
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

USES["0.2.0"]["gaps"] = [
    "sample out -n 2 --seed 4",
    "sample out -n 2 --bead-size 50 -o out/few.xyz",
    "sample out -n 1 -o out/one.data",
    "predict out distances",
    "predict out pair chr2:15k chr4:65k",
    "predict out triplet chr2:15k chr4:35k",
    "predict out triplet chr2:15k chr4:35k chr4:95k --anchored --capture-radius 1.5",
    "predict out relaxation",
    "predict out msd",
    "predict out pair-msd chr2:15k chr4:35k",
    "predict out rheology",
    "predict out encounter chr2:15k",
]
USES["0.2.0"]["calibrated"] = [
    "sample out -n 2",
    "sample out -n 3 --time-step 0.1 --diffusion 0.01 --drift -o out/moving.dcd",
    "predict out distances",
    "predict out/model.npz pair chr1:25k chr1:145k --bead-size 50",
    "predict out triplet chr1:25k chr1:145k chr1:205k",
    "predict out relaxation --diffusion 0.01",
    "predict out msd chr1:25k --lags 0.1 10 --diffusion 0.01 --drift",
    "predict out pair-msd chr1:25k chr1:145k --lags 0.1 10 --diffusion 0.01 -o out/mine.tsv",
    "predict out rheology chr1:25k --frequencies 0.1 10 --diffusion 0.01 --drift",
    "predict out encounter chr1:25k chr1:145k --capture-radius 100 --diffusion 0.01",
    "calibrate out simulated_pairs.csv --length-unit micron",
]
USES["0.2.0"]["spatial"] = ["calibrate out simulated_traces.csv --assembly hg19"]
USES["0.2.0"]["no model"] = [
    "compare simulated.cool simulated_treated.tsv --column-b reads --region chr1 --resolution 10kb -o out",
    "compare simulated.matrix simulated_treated.npy --bins-a bins.bed --format-a hicpro --first-id-a 0 "
    "--matrix-start-b 0 --region chr1:0-160k --resolution 10kb --relative-to separation --draws 6 --circular "
    "--ignore-diags 2 --exponent 3 --min-coverage 0.2 --max-iterations 500 --seed 2 --threads 1 --output out",
    "info simulated.cool",
    "info simulated.matrix --bins bins.bed --format hicpro --first-id 0 --all",
    "info simulated_treated.tsv --column reads",
    "info simulated_gam.txt",
    "info simulated_traces.csv",
]
USES["0.2.0"]["positive"] = ["calibrate out simulated_traces.csv", "predict out triplet chr1:25k chr1:145k"]
USES["0.2.0"]["traces"] = ["sample out -n 2", "predict out distances"]

#: The commands whose --help is recorded, for their flags.
COMMANDS = [
    *("fit", "info", "calibrate", "sample", "compare", "run", "init", "example"),
    *(f"predict out {what}" for what in ("distances", "pair", "triplet", "relaxation", "msd")),
    *(f"predict out {what}" for what in ("pair-msd", "rheology", "encounter")),
]

#: What the manual teaches beside `gemfold.__all__`.
TAUGHT = {"0.2.0": {"gemfold.io.download": ["download"]}}
TAUGHT["0.1.0"] = {
    "gemfold.fit.trust": ["held_out_error", "refit_resampled", "coupling_stability"],
    "gemfold.contacts.resample": ["split", "bootstrap"],
    "gemfold.model.direct": ["DirectMapping", "implied_covariance", "direct_mapping", "best_direct_mapping"],
    "gemfold.io.download": ["download"],
}


def write_inputs(folder):
    """The saved maps as a cooler with weights, a HiC-Pro matrix and a GAM table, and the later inputs."""
    with np.load(SAVED / "0.1.0" / "simulated_maps.npz") as maps:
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

    with np.load(SAVED / "0.2.0" / "simulated_maps.npz") as maps:
        _write_treated(folder, maps["treated"])
        _write_microscopy(folder, maps["positions"])


def _write_treated(folder, counts):
    """Another condition of chr1, as a bare matrix and as pixels with two columns of values."""
    np.save(folder / "simulated_treated.npy", counts)
    i, j = np.nonzero(np.triu(counts))
    pixels = {}
    for side, index in (("1", i), ("2", j)):
        pixels |= {f"chrom{side}": "chr1", f"start{side}": index * WIDTH, f"end{side}": (index + 1) * WIDTH}
    pixels |= {"share": counts[i, j] / counts.sum(), "reads": counts[i, j]}
    pd.DataFrame(pixels).to_csv(folder / "simulated_treated.tsv", sep="\t", index=False)


def _write_microscopy(folder, positions):
    """Traces in nm that lack every 17th spot, and their medians in microns as a matrix and as pairs."""
    lines = [
        "##FOF-CT_Version=v1.0",
        "##Table_Namespace=4dn_FOF-CT_core",
        "##Genome_Assembly=hg19",
        "##XYZ_Unit=nm",
        "##Columns=(Spot_ID, Trace_ID, X, Y, Z, Chrom, Chrom_Start, Chrom_End)",
    ]
    for spot, (trace, probe) in enumerate(np.ndindex(positions.shape[:2])):
        if spot % 17:
            cells = [spot, trace, *positions[trace, probe], "chr1", probe * WIDTH, (probe + 1) * WIDTH]
            lines.append(",".join(map(str, cells)))
    (folder / "simulated_traces.csv").write_text("\n".join(lines) + "\n")
    medians = np.median(np.linalg.norm(positions[:, :, None] - positions[:, None], axis=3), axis=0) / 1000
    np.savetxt(folder / "simulated_medians.txt", medians, fmt="%.4f")
    pairs = [
        f"chr1:{10 * i + 5}k,chr1:{10 * j + 5}k,{medians[i, j]:.4f}" for i in (0, 3) for j in (5, 9, 12, 15)
    ]
    (folder / "simulated_pairs.csv").write_text("\n".join(["locus1,locus2,distance", *pairs]) + "\n")


def each(cases):
    """Every release with each of its cases."""
    return [(release, name) for release in cases for name in cases[release]]


def unpack(release, name, folder):
    """A new folder with a saved model and, if it has one, its calibration."""
    Path(folder).mkdir()
    for file in ("model.npz", "calibration.json"):
        if (saved := SAVED / release / f"{name}.{file}").exists():
            shutil.copy(saved, Path(folder, file))
    return folder


def printed_by(command):
    """Run a command, which must succeed, and return the lines that it printed."""
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.redirect_stderr(text):
        try:
            status = main(command.split())
        except SystemExit as stop:  # as --help does
            status = stop.code
    assert status == 0, text.getvalue()
    return without_version(text.getvalue()).splitlines()


def outcome_of(command):
    """What a command prints, and what the folder `out` then holds."""
    return {
        "printed": printed_by(command),
        "files": columns_in(Path("out")),
        "contents": contents_of(Path("out")),
    }


def flags_of(command):
    """The flags in a command's help, and each flag with each of its choices."""
    text = "\n".join(printed_by(f"{command} --help"))
    flags = re.findall(r"(?:^  |, )(--?[a-z][a-z-]*)", text, re.MULTILINE)
    choices = re.findall(r"(--[a-z-]+) \{(.*?)\}", text)
    return sorted({*flags, *(f"{flag} {word}" for flag, words in choices for word in words.split(","))})


def header_of(path):
    with np.load(path) as archive:
        return json.loads(str(archive["header"]))


def values_of(fit, release):
    """What a model predicts, as arrays, by the calls that this release has."""
    model, predictions = fit.model, gemfold.Predictions(fit, bead_size=50, diffusion=0.01)
    values = {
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
    if release == "0.1.0":
        return values
    own = gemfold.Predictions(fit)  # in nm only if the fit has a bead size
    frames = gemfold.trajectory(fit, 3, 0.1, seed=2, bead_size=50, diffusion=0.01, drift=True)
    coordinates = frames.swapaxes(1, 2).reshape(9, -1)
    del values["couplings"]  # the saved model holds the same
    return values | {
        "square_distances": values["square_distances"][[1, -1]],
        "contact_probabilities": values["contact_probabilities"][[1, -1]],
        "msd": values["msd"][:, ::3],
        "coupling_matrix": model.coupling_matrix()[1],
        "laplacian": model.laplacian()[1],
        "own_distances": own.mean_distances()[1],
        "own_radius": own.radius_of_gyration(),
        "pair": own.pair_probability(1, [4, 8]),
        "pair_within": predictions.pair_probability(1, [4, 8], capture_radius=70),
        "anchored_within": predictions.triplet_probability(1, 4, [6, 9], anchored=True, capture_radius=70),
        "msd_with_drift": own.mean_square_displacement([0.1, 10], drift=True)[:, ::3],
        "pair_msd": predictions.pair_mean_square_displacement(1, [4, 8], [0.1, 10]),
        "modulus": predictions.complex_modulus([0.1, 10])[:, ::3],
        "modulus_with_drift": own.complex_modulus([0.1, 10], drift=True)[:, ::3],
        "encounter": own.encounter_time(1, [4, 8]),
        "encounter_within": predictions.encounter_time(1, [4, 8], capture_radius=30),
        "sample": gemfold.sample(fit, 2, seed=5)[:, ::3],
        # The sign of a normal mode may depend on the processor. These sums over the beads do not.
        "trajectory": coordinates @ coordinates.T,
    }


def _contacts():
    return gemfold.read_contacts("simulated.cool", "chr1")


def _traces():
    return gemfold.read_traces("simulated_traces.csv")


def _saved(name):
    return gemfold.load_fit(SAVED / "0.2.0" / f"{name}.model.npz")


def _replicates(name):
    return (gemfold.refit_resampled(_contacts(), _saved(name), seed) for seed in range(2))


def _calibrated():
    fit, folder = _saved("spatial"), unpack("0.2.0", "spatial", "out")
    paths = gemfold.save_calibration(fit, gemfold.calibrate(fit, _traces(), assembly="hg19"), folder)
    return paths, gemfold.load_fit(folder).bead_size, gemfold.load_fit(folder, calibrated=False).bead_size


#: Calls of the library since 0.2.0. Every public attribute of each result is recorded.
CALLS = {
    "read_contacts": _contacts,
    "read_contacts of GAM": lambda: gemfold.read_contacts("simulated_gam.txt", "chr1:0-160k"),
    "normalize": lambda: gemfold.normalize(_contacts(), "uniform", n_cells=1000, ignore_diags=2),
    "split": lambda: gemfold.split(_contacts(), 0.25, 1),
    "bootstrap": lambda: gemfold.bootstrap(_contacts(), 1),
    "reconstruct": lambda: gemfold.reconstruct(
        _contacts(), model="spatial", exponent=3, block_size=2, seed=1
    ),
    "reconstruct of an array": lambda: gemfold.reconstruct(_contacts().values, model="spatial"),
    "target of a positive fit": lambda: _saved("positive").target(_contacts()),
    "target of a spatial fit": lambda: _saved("spatial").target(_contacts()),
    "held_out_error": lambda: gemfold.held_out_error(_contacts(), _saved("layered"), 2),
    "coupling_stability": lambda: gemfold.coupling_stability(_saved("positive"), _replicates("positive")),
    "distance_stability": lambda: gemfold.distance_stability(_saved("spatial"), _replicates("spatial")),
    "read_traces": _traces,
    "Traces.split": lambda: _traces().split(0.25, 1),
    "Distances.matrix": lambda: _traces().median_distances().matrix(),
    "read_distances": lambda: gemfold.read_distances("simulated_pairs.csv", unit="micron"),
    "read_distance_matrix": lambda: gemfold.read_distance_matrix(
        "simulated_medians.txt", "chr1:0-160k", unit="micron", resolution="10kb"
    ),
    "fit_distances": lambda: gemfold.fit_distances(_traces(), "chr1:0-120k", resolution="10kb"),
    "held_out_distances": lambda: gemfold.held_out_distances(_traces(), _saved("traces")),
    "calibrate": lambda: gemfold.calibrate(_saved("spatial"), _traces()),
    "save_calibration": _calibrated,
    "compare_maps": lambda: gemfold.compare_maps(
        _contacts().values, np.load("simulated_treated.npy"), draws=6
    ),
    "write_structures": lambda: gemfold.write_structures(
        "a.xyz", gemfold.sample(_saved("gaps")), _saved("gaps")
    ),
}
