"""Write saved/ with the first release. Never run it with later code: the tests would then pin nothing.

git worktree add ../release 67c5933
(cd ../release && make demo)
PYTHONPATH=../release/src python tests/release/record.py ../release/results/demo
"""

import contextlib
import inspect
import json
import shutil
import sys
import tempfile
from pathlib import Path

import cases
import numpy as np
import pandas as pd
from cases import SAVED
from gemfold.dynamics.planted import gam_slices, hic_counts, looped_model

import gemfold
from gemfold.cli import main


def write(name, data):
    (SAVED / f"{name}.json").write_text(json.dumps(data, indent=1) + "\n")


def simulate():
    pairs = [(2, 14), (5, 20), (9, 17), (8, 28), (12, 35), (26, 37), (30, 50), (43, 53)]
    backbone = gemfold.Backbone(tuple(cases.CHROMOSOMES.values()))
    counts = hic_counts(gemfold.GEM(backbone, pairs, np.linspace(0.8, 0.3, len(pairs))), 1000).astype(int)
    counts[cases.EMPTY] = counts[:, cases.EMPTY] = 0
    detected = gam_slices(looped_model(cases.CHROMOSOMES["chr1"], 4), 400)
    np.savez_compressed(SAVED / "simulated_maps.npz", counts=counts, detected=detected)


def record_fits():
    fits = {}
    for name, arguments in cases.FITS.items():
        assert main(["fit", *arguments.split(), "-o", name]) == 0
        shutil.copy(f"{name}/model.npz", SAVED / f"{name}.model.npz")
        np.savez_compressed(SAVED / f"{name}.values.npz", **cases.values_of(gemfold.load_fit(name)))
        summary = json.loads(Path(name, "summary.json").read_text())
        fits[name] = {"summary": summary, "files": cases.columns_in(Path(name))}
    write("fits", fits)


def record_uses():
    uses = {}
    for command in cases.USES:
        Path("out").mkdir()
        shutil.copy("chains/model.npz", "out")
        assert main(command.split()) == 0
        tables = {path.name: pd.read_csv(path, sep="\t") for path in Path("out").glob("*.tsv")}
        middle = {name: [len(t), t.iloc[len(t) // 2].to_dict()] for name, t in tables.items()}
        uses[command] = {"files": cases.columns_in(Path("out")), "length_and_middle_row": middle}
        shutil.rmtree("out")
    write("uses", uses)


def record_signatures():
    modules = {"gemfold": gemfold.__all__} | cases.TAUGHT
    names = [f"{module}:{name}" for module, names in modules.items() for name in names]
    for name in list(names):
        if inspect.isclass(found := cases.resolve(name)):
            names += [f"{name}.{member}" for member in vars(found) if not member.startswith("_")]
    write("signatures", {name: cases.parameters_of(cases.resolve(name)) for name in names})


def record_demo(results):
    documented = ("report.html", "tables/", "figures/", "fits/", "simulated/", "dynamics/")
    files = cases.columns_in(results)
    kept = [name for name in files if name.startswith(documented) and not name.startswith("dynamics/")]
    kept += [name for name in files if name.startswith("dynamics/") and "/trajectory." in name]
    kept += [
        name for name in files if name.startswith("dynamics/") and name.endswith((".lmp", "system.data"))
    ]
    fit_files = {Path(name).name for name in cases.recorded("fits")["positive"]["files"]}
    # The other files under fits/ pass between jobs.
    kept = [name for name in kept if not name.startswith("fits/") or name.split("/", 2)[2] in fit_files]
    write("demo", {name: files[name] for name in kept})


if __name__ == "__main__":
    simulate()
    record_signatures()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        cases.write_inputs(Path())
        record_fits()
        record_uses()
    record_demo(Path(sys.argv[1]))
