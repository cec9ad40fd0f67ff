"""Write saved/RELEASE/ with that release. Never run it with later code: the tests would then pin nothing.

git worktree add ../release e9130ca
(cd ../release && make demo)
PYTHONPATH=../release/src:tests python -m release.record ../release/results/demo

The record of 0.1.0 has fewer parts, and was made by this file as it is in e9130ca.
"""

import contextlib
import inspect
import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from release import cases, records

import gemfold

RELEASE = gemfold.__version__
SAVED = records.SAVED / RELEASE
#: Tables of the demo whose values depend on the machine, as those of LAMMPS do. Only their columns are kept.
UNSTEADY = ("tables/bd_", "tables/dynamics", "tables/versions")
#: By a part of the file's name. These hold differences between fits, or shares of their couplings.
LOOSER = {"compar": records.COMPARED} | dict.fromkeys(("trust", "windows", "robustness", "objectives"), 0.03)


def write(name, data):
    """A line for each entry and, within it, for each part."""

    def text(value, depth):
        if not (depth and value and isinstance(value, dict)):
            return json.dumps(value)
        return "{\n" + ",\n".join(f"{json.dumps(k)}: {text(v, depth - 1)}" for k, v in value.items()) + "\n}"

    (SAVED / f"{name}.json").write_text(text(data, 2) + "\n")


def simulate():
    """The inputs that 0.2.0 adds: chr1 with one loop moved, and traces of its first 16 bins."""
    chain = gemfold.Backbone.chain(cases.CHROMOSOMES["chr1"])
    before = gemfold.GEM(chain, [(2, 14), (5, 20), (9, 17)], [0.8, 0.7, 0.65])
    after = gemfold.GEM(chain, [(2, 8), (5, 20), (9, 17)], [0.8, 0.7, 0.65])
    upper = np.triu(np.random.default_rng(0).poisson(800 * after.contact_probabilities()))
    positions = gemfold.sample(before, 60, bead_size=120)[:, :16].round().astype(int)
    np.savez_compressed(
        SAVED / "simulated_maps.npz", treated=upper + np.triu(upper, 1).T, positions=positions
    )


def record_fits():
    fits = {}
    for name, arguments in cases.FITS[RELEASE].items():
        fits[name] = cases.outcome_of(f"fit {arguments} --output out")
        fits[name]["summary"] = fits[name]["contents"].pop("summary.json")
        shutil.move("out/model.npz", SAVED / f"{name}.model.npz")
        shutil.rmtree("out")
    write("fits", fits)


def record_models(results):
    cases.printed_by(f"calibrate {cases.unpack(RELEASE, 'spatial', 'out')} simulated_traces.csv")
    for file in ("model.npz", "calibration.json"):
        shutil.copy(f"out/{file}", SAVED / f"calibrated.{file}")
    gemfold.save_fit(gemfold.load_fit("out"), SAVED / "resaved.model.npz")
    shutil.rmtree("out")
    shutil.copy(min(results.glob("windows/*/*/model.npz")), SAVED / "window.model.npz")
    attributes = {}
    for name in [*cases.FITS[RELEASE], *cases.DERIVED[RELEASE]]:
        fit = gemfold.load_fit(cases.unpack(RELEASE, name, "out"))
        np.savez_compressed(SAVED / f"{name}.values.npz", **cases.values_of(fit, RELEASE))
        attributes[name] = records.described(fit)
        shutil.rmtree("out")
    write("attributes", attributes)


def record_uses():
    uses = {}
    for name, commands in cases.USES[RELEASE].items():
        for command in commands:
            cases.unpack(RELEASE, name, "out")
            uses[f"{name}: {command}"] = outcome = cases.outcome_of(command)
            if not command.startswith("calibrate"):
                outcome["contents"].pop("calibration.json", None)
            shutil.rmtree("out")
    write("uses", uses)


def record_signatures():
    modules = {"gemfold": gemfold.__all__} | cases.TAUGHT[RELEASE]
    names = [f"{module}:{name}" for module, names in modules.items() for name in names]
    for name in list(names):
        if inspect.isclass(found := records.resolve(name)):
            names += [f"{name}.{member}" for member in vars(found) if not member.startswith("_")]
    write("signatures", {name: records.parameters_of(records.resolve(name)) for name in names})


def record_demo(results):
    documented = ("report.html", "tables/", "figures/", "fits/", "simulated/", "compare/", "tracks/")
    files = records.columns_in(results)
    kept = [name for name in files if name.startswith(documented)]
    kept += [name for name in files if name.startswith("dynamics/") and "/trajectory." in name]
    kept += [
        name for name in files if name.startswith("dynamics/") and name.endswith((".lmp", "system.data"))
    ]
    window_files = ("model.npz", "summary.json", "bins.tsv")
    kept += [name for name in files if name.startswith("windows/") and name.endswith(window_files)]
    fit_files = {Path(name).name for name in records.recorded("fits", RELEASE)["positive"]["files"]}
    # The other files under fits/ pass between jobs.
    kept = [name for name in kept if not name.startswith("fits/") or name.split("/", 2)[2] in fit_files]
    demo = {name: files[name] for name in kept}
    for name, content in records.contents_of(results).items():
        if name.startswith(("tables/", "tracks/", "compare/")) and not name.startswith(UNSTEADY):
            tolerance = next((value for word, value in LOOSER.items() if word in name), records.FITTED)
            demo[name] = {"columns": files[name], "tolerance": tolerance}
            if name.startswith("tables/"):
                rows = records.rows_of(results / name)
                demo[name]["rows"] = rows[:: 1 + len(rows) // 10]
            else:
                demo[name]["content"] = content
    write("demo", demo)


if __name__ == "__main__":
    demo = Path(sys.argv[1]).resolve()
    SAVED.mkdir(exist_ok=True)
    simulate()
    record_signatures()
    write("flags", {command: cases.flags_of(command) for command in cases.COMMANDS})
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        cases.write_inputs(Path())
        record_fits()
        record_models(demo)
        record_uses()
        write("calls", {name: records.described(call()) for name, call in cases.CALLS.items()})
    record_demo(demo)
