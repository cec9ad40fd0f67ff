"""The workflow's steps for Brownian dynamics: settings, failures and files."""

import csv
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from support.lammps import lmp_or_skip
from support.planted_fits import fit_of

from gemfold.config.settings import load_settings
from gemfold.errors import InputError
from gemfold.io.archive import save_fit
from gemfold.io.structures.frames import read_dcd
from gemfold.lammps.simulation import find_lmp, lammps_version, read_dump, read_log
from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM
from gemfold.studies.dynamics import compare_variant, draw_dynamics, run_replica, write_tables
from gemfold.studies.dynamics_plans import plan_dynamics, plan_known_models

SCHEMAS = Path(__file__).resolve().parents[3] / "workflow" / "schemas"
STRETCHED = "WARNING: FENE bond too long: 12 3 4 1.49"


def settings_with(folder, **sections):
    sheet = folder / "regions.tsv"
    rows = ["region\tsource\tmodel\tpersistence", "a\tx\tpositive\t0", "b\tx\tpositive\t0"]
    sheet.write_text("\n".join([*rows, "signed\tx\tsigned\t0", "stiff\tx\tpositive\t2"]))
    return load_settings({"name": "test", "regions": str(sheet), **sections}, [], SCHEMAS)


def test_a_variant_overrides_its_region_in_how_it_is_integrated(tmp_path):
    section = {"friction": 0.5, "regions": {"a": {"time_step": 0.01, "gem": {"time_step": 0.03}}}}
    (plan,) = plan_dynamics(settings_with(tmp_path, dynamics=section)).values()
    given = [plan.parameters_of(variant) for variant in plan.variants]
    assert [(each.time_step, each.friction) for each in given] == [(0.03, 0.5), (0.01, 0.5), (0.01, 0.5)]
    with pytest.raises(InputError, match="sigma"):
        settings_with(tmp_path, dynamics={"regions": {"a": {"gem": {"sigma": 2}}}})


def test_a_region_overrides_the_section(tmp_path):
    section = {"frames": 50, "sigma": 0.5, "regions": {"a": None, "b": {"sigma": 0.125, "variants": "gem"}}}
    a, b = plan_dynamics(settings_with(tmp_path, dynamics=section)).values()
    assert (a.parameters.sigma, b.parameters.sigma, b.parameters.frames) == (0.5, 0.125, 50)
    assert (len(a.variants), b.variants) == (3, ("gem",))
    assert plan_dynamics(settings_with(tmp_path)) == plan_known_models(settings_with(tmp_path)) == {}


@pytest.mark.parametrize(
    ("regions", "message"),
    [
        ({"signed": {}}, "signed model"),
        ({"stiff": {}}, "semi-flexible"),
        ({"a": {"sigma": 2}}, "fene_length"),
        ({"a": {"frames": "many"}}, "whole number"),
        ({"c": {}}, "not in the sheet"),
    ],
)
def test_refusals_when_the_config_is_loaded(tmp_path, regions, message):
    with pytest.raises(InputError, match=message):
        plan_dynamics(settings_with(tmp_path, dynamics={"regions": regions}))


def test_only_the_named_studies_run(tmp_path):
    plans = plan_known_models(settings_with(tmp_path, validation_dynamics={"noise": {}}))
    assert {name: plan.model["n_beads"] for name, plan in plans.items()} == {"noise": 200}
    with pytest.raises(InputError, match="shown_frames"):
        plan_known_models(settings_with(tmp_path, validation_dynamics={"convergence": {"frames": 50}}))
    with pytest.raises(InputError, match=r"validation_dynamics\.noise\.n_couplings asks for 37.*36 pairs"):
        plan_known_models(
            settings_with(tmp_path, validation_dynamics={"noise": {"n_beads": 10, "n_couplings": 37}})
        )


def test_a_missing_or_wrong_program(tmp_path):
    with pytest.raises(InputError, match=r"no program.*pip install"):
        find_lmp(str(tmp_path / "lmp"))
    with pytest.raises(InputError, match="not a LAMMPS"):
        lammps_version(sys.executable)


def test_stretched_bonds_pass_only_in_the_push_off():
    log = ["gemfold stage: push-off", STRETCHED, "0 3.0 1.0", "gemfold stage: production", " 0 1.1 -2.5"]
    assert read_log([*log, "WARNING: Use special bonds = 0,1,1 with bond style fene"]) == [1.1]
    for line in (STRETCHED, "ERROR on proc 0: Bad FENE bond", "1000 -nan -nan"):
        with pytest.raises(InputError, match=r"production.*time_step"):
            read_log([*log, line])


def test_a_short_dump_is_refused(tmp_path):
    (tmp_path / "dump").write_text("header\n" * 9 + "0 0 0\n1 1 1\n" + "header\n" * 9 + "0 0 0\n1 1 1")
    with pytest.raises(InputError, match="only 1 of 2"):
        read_dump(tmp_path / "dump", 2, 2)


def test_from_a_fit_to_tables_and_figures(tmp_path, capfd):
    lmp, mda = lmp_or_skip(), pytest.importorskip("MDAnalysis")
    fit, _ = fit_of(GEM(Backbone((8, 6), circular=True), [(0, 4), (2, 11)], [0.5, 1.0]))
    model, folder = tmp_path / "model.npz", tmp_path / "a $(row)" / "excluded_volume"
    save_fit(fit, model)
    given = {"relaxation_steps": 500, "push_off_steps": 3000, "frames": 20, "steps_per_frame": 50}
    given |= {"min_coupling": 0.001, "coupling_bins": 1000}
    files = [folder / name / "trajectory.dcd" for name in ("first", "second", "again")]
    for replica, file in zip((1, 2, 1), files, strict=True):
        run_replica(fit, "a $(row)", "excluded_volume", replica, given, lmp, file)
    assert files[0].read_bytes() == files[2].read_bytes() != files[1].read_bytes()
    universe = mda.Universe(files[0].with_suffix(".psf"), files[0])
    assert len(universe.bonds) == 14
    assert np.array_equal([step.positions.copy() for step in universe.trajectory], read_dcd(files[0]))

    saved, table = folder / "comparison.npz", tmp_path / "table.tsv"
    compare_variant(model, files[:2], [file.with_name("run.json") for file in files[:2]], saved)
    write_tables([saved], {"a $(row)": "a"}, table, tmp_path / "curves.tsv")
    assert "of 40 frames are independent" in capfd.readouterr().err
    (record,) = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
    assert (record["region"], record["variant"], record["frames"]) == ("a", "excluded_volume", "40")
    draw_dynamics(model, [saved], files[0], 0.001, 1000, [tmp_path / "a.png"], [tmp_path / "b.png"])


def test_a_killed_job_leaves_no_lammps_and_no_trajectory(tmp_path):
    lmp_or_skip()
    code = (
        "from gemfold.studies.dynamics import run_replica;"
        "from gemfold.model.planted import looped_model;"
        "run_replica(looped_model(30, 2), 'a', 'gem', 1, {'steps_per_frame': 10**6}, None, 'trajectory.dcd')"
    )
    with subprocess.Popen([sys.executable, "-uc", code], cwd=tmp_path, stdout=subprocess.PIPE) as job:
        assert any(b"stage: production" in line for line in job.stdout)
        children = psutil.Process(job.pid).children(recursive=True)
        job.kill()

    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 60
    while any(map(alive, children)) and time.monotonic() < deadline:
        time.sleep(0.05)
    survivors = list(filter(alive, children))
    for process in survivors:
        process.kill()
    assert children
    assert not survivors
    assert [path.name for path in tmp_path.iterdir()] == [".scratch"]
