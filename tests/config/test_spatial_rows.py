"""Rows of the sheet with the spatial model, from their settings to their plan."""

import pytest
from support.maps import decaying, drawn, on_chains
from support.runs import ROOT

from gemfold import InputError, load_fit
from gemfold.config.settings import load_settings
from gemfold.io import limits
from gemfold.io.archive import save_contacts
from gemfold.runner.fitting import fit_region, plan_row
from gemfold.runner.job import read_json
from gemfold.studies.dynamics_plans import plan_dynamics
from gemfold.studies.plans import objective_rows, robustness_rows


def settings_of(folder, cells=None, **config):
    row = {"region": "a", "source": "a.cool", "model": "spatial"} | (cells or {})
    (folder / "regions.tsv").write_text("\t".join(row) + "\n" + "\t".join(row.values()) + "\n")
    config |= {"name": "mine", "regions": "regions.tsv"}
    return load_settings(config, [folder / "config.yaml"], ROOT / "workflow" / "schemas")


def planned(folder, settings):
    (name,) = settings.rows
    save_contacts(on_chains(drawn(decaying(20)), chr1=20), folder / "a.npz")
    plan_row(
        folder / "a.npz", settings.fit_settings(name), settings.scan_settings(name), folder / "plan.json"
    )
    return read_json(folder / "plan.json")


@pytest.mark.parametrize("normalization", ["", "uniform"])
def test_the_shared_keys_do_no_harm(tmp_path, normalization):
    shared = {"keep_empty": True, "form_factor": "theta", "solver": "quadratic", "seed": 3}
    settings = settings_of(tmp_path, {"normalization": normalization}, fit=shared, scan={"xi": [1, 2]})
    plan = planned(tmp_path, settings)
    assert (plan["status"], plan["normalization"], plan["grid"]) == ("ok", "visibility", [])
    fit_region(tmp_path / "a.npz", settings.fit_settings(*settings.rows), tmp_path / "model.npz")
    fit = load_fit(tmp_path)
    assert (fit.is_spatial, fit.options.seed, fit.scan) == (True, 3, ())


def test_what_cannot_be_fitted_fails_in_the_plan(tmp_path, monkeypatch):
    assert "no balancing" in planned(tmp_path, settings_of(tmp_path, {"normalization": "balance"}))["message"]
    monkeypatch.setattr(limits, "available_memory_bytes", lambda: limits.fit_memory_bytes(20))
    assert "the spatial model would take" in planned(tmp_path, settings_of(tmp_path))["message"]
    assert planned(tmp_path, settings_of(tmp_path, {"model": "positive"}))["status"] == "ok"


@pytest.mark.parametrize("column", ["xi", "n_cells"])
def test_a_point_of_a_scan_is_refused(tmp_path, column):
    with pytest.raises(InputError, match=f"line 2.*has no {column}"):
        settings_of(tmp_path, {column: "1"})


@pytest.mark.parametrize(
    ("plan", "section"),
    [
        (plan_dynamics, {"dynamics": {"regions": {"a": {}}}}),
        (robustness_rows, {"robustness": {"regions": {"a": {}}}}),
        (objective_rows, {"validation": {"objectives": {"regions": ["a"]}}}),
        (lambda settings: settings.check_scanned(["a-spatial"], "figures.n_cells_scan"), {}),
    ],
)
def test_studies_of_the_papers_model_refuse_it(tmp_path, plan, section):
    with pytest.raises(InputError, match=r"spatial.*Name a row with the positive model"):
        plan(settings_of(tmp_path, **section))
