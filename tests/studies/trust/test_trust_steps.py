from dataclasses import replace

import pandas as pd
import pytest

from gemfold import reconstruct
from gemfold.contacts.normalize import as_contacts
from gemfold.fit.trust import check_fit
from gemfold.io.archive import save_contacts, save_fit
from gemfold.io.atomic import write_json
from gemfold.model.planted import hic_counts, looped_model
from gemfold.report.folder import write_couplings
from gemfold.runner.job import read_json
from gemfold.studies import trust as jobs

DATA = as_contacts(hic_counts(looped_model(20, 2), 200))


@pytest.mark.parametrize("model", ["positive", "signed"])
@pytest.mark.slow
def test_separate_jobs_give_the_numbers_of_gemfold_fit(tmp_path, model):
    fit = reconstruct(DATA, n_cells=200, xi=1, model=model, seed=3)
    checked, stability = check_fit(DATA, fit, True, 2)
    write_couplings(fit, tmp_path / "expected.tsv", stability)

    names = ("contacts.npz", "model.npz", "plan.json", "held_out.json", "stability.tsv", "stability.json")
    contacts, saved, plan, held_out, table, summary = (tmp_path / "row" / name for name in names)
    save_contacts(DATA, contacts)
    save_fit(replace(fit, options=fit.options.deciding()), saved)
    write_json(plan, {"cannot_resample": None})
    jobs.score_held_out(contacts, saved, 3, held_out)
    replicates = [tmp_path / f"{number}.npz" for number in range(2)]
    for number, path in enumerate(replicates):
        jobs.fit_replicate(contacts, saved, 3, number, path)
    jobs.write_stability(saved, replicates, table, summary)
    jobs.write_trust({"row": "mine"}, [saved], [plan], [held_out], [summary], tmp_path / "trust.tsv")

    assert table.read_text() == (tmp_path / "expected.tsv").read_text()
    expected = checked.details["held_out"]
    assert read_json(held_out) == expected
    line = pd.read_csv(tmp_path / "trust.tsv", sep="\t").iloc[0]
    assert (line["region"], line["model"], line["n_resamples"]) == ("mine", model, 2)
    assert line["held_out_sqrt_lse"] == pytest.approx(expected["sqrt_lse"])
    assert line["baseline_sqrt_lse"] == pytest.approx(expected["baseline"]["sqrt_lse"])
    assert line["share_supported"] == pytest.approx((stability["support"] == 1).mean())


def test_each_replicate_is_read_once(tmp_path, monkeypatch):
    fit, read = reconstruct(DATA, n_cells=200, xi=1), []
    fits = {"model": fit, "first": fit, "second": replace(fit, converged=False)}
    monkeypatch.setattr(jobs, "load_fit", lambda name: read.append(name) or fits[name])
    monkeypatch.setattr(jobs, "holds_error", lambda name: False)
    jobs.write_stability("model", ["first", "second"], tmp_path / "table.tsv", tmp_path / "summary.json")
    assert read == list(fits)
    assert read_json(tmp_path / "summary.json")["n_resamples_converged"] == 1


def test_a_row_without_reads_is_listed_with_the_reason(tmp_path):
    save_fit(reconstruct(replace(DATA, kind="balanced"), n_cells=200, xi=1), tmp_path / "row/model.npz")
    write_json(tmp_path / "plan.json", {"cannot_resample": "has weights"})
    table = tmp_path / "trust.tsv"
    jobs.write_trust({"row": "mine"}, [tmp_path / "row/model.npz"], [tmp_path / "plan.json"], [], [], table)
    line = pd.read_csv(table, sep="\t").iloc[0]
    assert "has weights" in line["notes"] and pd.isna(line["held_out_sqrt_lse"])


def test_checks_that_fail_become_notes(tmp_path):
    data, row = as_contacts([[0, 1, 0], [1, 0, 1], [0, 1, 0]]), tmp_path / "row"
    contacts, saved, plan, held_out, summary = (row / name for name in ("c.npz", "m.npz", "p", "h", "s"))
    save_contacts(data, contacts)
    save_fit(reconstruct(data, xi=1), saved)
    write_json(plan, {"cannot_resample": None})
    jobs.score_held_out(contacts, saved, 0, held_out)
    replicates = [row / f"{number}.npz" for number in range(10)]
    for number, path in enumerate(replicates):
        jobs.fit_replicate(contacts, saved, 0, number, path)
    jobs.write_stability(saved, replicates, row / "stability.tsv", summary)
    jobs.write_trust({"row": "mine"}, [saved], [plan], [held_out], [summary], row / "trust.tsv")
    assert (row / "trust.tsv").read_text().count("could not be made") == 2
