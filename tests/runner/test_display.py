"""What is shown of Snakemake's records, and the summary. test_quiet.py has the real Snakemake."""

import json
import logging
import sys

import pytest

from gemfold.io.tables import write_records
from gemfold.runner import display as module
from gemfold.runner.display import Display, flags_as_settings, run_summary
from gemfold.runner.job import logged
from gemfold.runner.status import SAMPLE_COLUMNS, TABLE_S1_COLUMNS


@pytest.fixture
def run(tmp_path):
    """A display of a run of 50 steps that has started, with a method `send` for further records."""
    display = Display(tmp_path)

    def send(event=None, text="", level=logging.INFO, **fields):
        record = {"event": event, "text": text, "level": level, "printed": False, **fields}
        display.read(f"\x1e{json.dumps(record)}")
        display.tick()

    send(text="Building DAG of jobs...")
    send("workflow_started")
    display.send, display.start = send, lambda: send("run_info", stats={"total": 50})
    return display


def job(number, rule="fit"):
    return {"jobid": number, "rule_name": rule, "log": [f"logs/{rule}/{number}.log"]}


def test_a_log_gets_a_line_a_minute(run, capsys, monkeypatch):
    now = module.time.monotonic()
    monkeypatch.setattr(module.time, "monotonic", lambda: now)
    run.start()
    for done in range(1, 51):
        now += 4.1
        run.send("progress", done=done, total=50)
    run.close(0)
    assert [line.split()[0] for line in capsys.readouterr().err.splitlines()] == ["0", "15", "30", "45"]


def test_a_terminal_gets_one_bar_that_follows_a_growing_total(run, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run.start()
    run.send("job_info", **job(1))
    run.send("progress", done=7, total=80)
    run.close(0)
    text = capsys.readouterr().err
    assert "\n" not in text
    assert any(part.startswith("7 of 80 steps") and part.strip().endswith("fit") for part in text.split("\r"))


def test_a_failed_submission_is_told_once_and_forgiven_if_it_then_succeeds(run, capsys, tmp_path):
    run.start()
    capsys.readouterr()
    run.send("group_error", level=logging.ERROR, jobs=[job(1), job(2)], log=["slurm.log"])
    for number in (1, 2):
        run.send("job_error", level=logging.ERROR, **job(number))
    (line,) = capsys.readouterr().err.splitlines()
    assert "2 steps (fit) failed" in line and f"(log: {tmp_path}/slurm.log, {tmp_path}/logs/fit)" in line
    assert "Failed: 2 of fit" in run.outcome(1)
    for number in (1, 2):
        run.send("job_finished", job_id=number)
    assert "2 of them on a later attempt" in run.outcome(0) and not run.failed


def test_what_is_not_a_record_and_an_error_without_a_failed_job_are_not_lost(run, capsys):
    run.start()
    run.read("from a job")
    run.read('\x1e{"event": "cut sh')
    for _ in range(2):
        run.send(text="No account given", level=logging.WARNING)
    run.send("error", "the only cause", logging.ERROR, exception="RuleException")
    run.close(1)
    shown = capsys.readouterr().err.splitlines()[1:]
    assert shown == ["from a job", '{"event": "cut sh', "No account given", "the only cause"]


def test_a_guess_that_every_window_makes_is_shown_once(run, capsys):
    for _ in range(3):
        run.read("gemfold: warning: a guess")
    assert capsys.readouterr().err == "gemfold: warning: a guess\n"


def test_a_remedy_that_names_a_flag_is_placed_in_the_sheet_or_the_config():
    assert flags_as_settings(["Add `--config data_dir=x`.", "a--xi"]) == []
    assert flags_as_settings(["Give --ignore-diags 2, or --max-iterations.", "Or --ignore-diags 3."]) == [
        "In the workflow, --ignore-diags is the sheet's column ignore_diags; "
        "--max-iterations is fit.max_iterations in the config."
    ]


def test_a_bug_in_a_job_leaves_its_traceback_in_the_log(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(logging, "basicConfig", lambda **keywords: None)
    monkeypatch.setattr(logging.getLogger("gemfold"), "setLevel", lambda level: None)
    log = tmp_path / "a.log"
    with pytest.raises(SystemExit), logged(log):
        raise KeyError("key")
    assert capsys.readouterr().err == f"gemfold: error: KeyError: 'key' (log: {log})\n"
    assert "Traceback" in log.read_text()


def test_the_summary_has_the_warnings_of_the_best_models_and_of_the_studies(run, tmp_path):
    row = {"status": "ok", "sqrt_lse": 0.01234, "converged": True}
    rows = [row | {"name": "a", "converged": False}, row | {"name": "b", "paper_sqrt_lse": 0.5}]
    write_records(
        tmp_path / "tables/table_s1.tsv", TABLE_S1_COLUMNS, [*rows, {"name": "c", "status": "failed"}]
    )
    for name in "ab":
        (tmp_path / "fits" / name).mkdir(parents=True)
        (tmp_path / "fits" / name / "model.npz").touch()
        (tmp_path / "fits" / name / "summary.json").write_text('{"warnings": ["Uneven."]}')
    logs = {"fit": "Of another point.", "fit_signed": "Uneven.", "fit_top_contacts": "Stopped early."}
    for number, (rule, text) in enumerate(logs.items()):
        (tmp_path / "logs" / rule).mkdir(parents=True)
        (tmp_path / job(number, rule)["log"][0]).write_text(f"step 1\ngemfold: warning: {text}\n")
        run.send("job_info", **job(number, rule))
        run.send("job_finished", job_id=number)
    lines = run_summary(tmp_path / "tables/table_s1.tsv", run.warnings)
    assert [line.split() for line in lines[:3]] == [
        ["LSE^1/2", "paper"],
        ["a", "0.0123"],
        ["b", "0.0123", "0.500"],
    ]
    expected = ("a: The fit has not converged", "a: Uneven.", "b: With the paper's", "Stopped early. (log: ")
    assert all(words in line for words, line in zip(expected, lines[3:], strict=True))
    assert len(run_summary(None, run.warnings)) == 3


def test_the_summary_has_the_samples_and_the_verdict_unless_a_job_failed(tmp_path):
    s1 = tmp_path / "tables/table_s1.tsv"
    write_records(s1, TABLE_S1_COLUMNS, [{"name": "a", "status": "ok", "sqrt_lse": 0.5}])
    sample = {"name": "a", "genotype": "\x1b[2Jwt", "reads": 1200, "trust": "with care"}
    write_records(s1.with_name("samples.tsv"), ["name", "genotype", *SAMPLE_COLUMNS], [sample])
    check = {"item": "Table S1", "name": "a", "verdict": "differs"}
    write_records(s1.with_name("reproduction.tsv"), list(check), [check])
    heading, line, _, verdict = run_summary(s1, {})
    assert heading.split() == ["genotype", "reads", "trust"]
    assert line.split() == ["a", "[2Jwt", "1,200", "with", "care"]
    assert verdict.startswith("Rows of Table S1: 0 reproduced, 0 approximate, 1 differs, 0 not run.")
    assert [line.split() for line in run_summary(s1, {}, complete=False)] == [["LSE^1/2"], ["a", "0.5000"]]


def test_the_summary_of_many_rows_is_a_screenful(tmp_path):
    rows = [{"name": f"w{n}", "status": "ok", "xi": 2, "on_grid_edge": "xi"} for n in range(1000)]
    write_records(tmp_path / "tables/table_s1.tsv", TABLE_S1_COLUMNS, rows)
    lines = run_summary(tmp_path / "tables/table_s1.tsv", {})
    assert len(lines) == 33
    assert lines[-2] == "and 970 more" and "w2 and 997 more: The best xi" in lines[-1]
