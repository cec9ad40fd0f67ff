"""Each rule file stands on common.smk alone."""

import re
import shutil
import subprocess
import sys

import pytest
from support.runs import ROOT

WORKFLOW = ROOT / "workflow"
CODE = {path.stem: re.sub(r"#.*", "", path.read_text()) for path in WORKFLOW.glob("rules/*.smk")}
STAGES = sorted(set(CODE) - {"common"})


def rules_of(stage):
    return set(re.findall(r"^(?:rule|checkpoint) (\w+):", CODE[stage], re.MULTILINE))


def globals_of(stage):
    """The names that a file assigns or defines, and those that it imports."""
    made = re.findall(r"^(?:def (\w+)| *(\w+) = )", CODE[stage], re.MULTILINE)
    lists = re.findall(r"^(?:from \S+ )?import (\([^)]*\)|.*)", CODE[stage], re.MULTILINE)
    imported = {name for names in lists for name in re.findall(r"\b\w+\b(?! as )", names)} - {"as"}
    if stage == "common":  # its indented assignments are mostly inside functions
        made = [*re.findall(r"^(?:def (\w+)|(\w+) = )", CODE[stage], re.MULTILINE), ("SETTINGS",)]
    return {"".join(groups) for groups in made}, imported


@pytest.mark.parametrize("stage", STAGES)
def test_a_rule_file_uses_nothing_of_another(stage):
    made, imported = globals_of(stage)
    known, words = made.union(imported, *globals_of("common")), set(re.findall(r"\w+", CODE[stage]))
    for other in set(CODE) - {stage}:
        assert not made & globals_of(other)[0], f"{other}.smk defines it too"
        assert not (words - known) & set.union(*globals_of(other)), f"it belongs to {other}.smk"
    assert set(re.findall(r"\b(?:rules|checkpoints)\.(\w+)", CODE[stage])) <= rules_of(stage)
    assert "include:" not in CODE[stage]


@pytest.mark.parametrize("stage", STAGES)
def test_one_script_has_a_case_for_each_rule(stage):
    assert set(re.findall(r"scripts/(\w+)\.py", CODE[stage])) == {stage}
    cases = re.findall(r"^ +case (.*):", (WORKFLOW / "scripts" / f"{stage}.py").read_text(), re.MULTILINE)
    assert set(re.findall(r'"(\w+)"', " ".join(cases))) == rules_of(stage)


@pytest.mark.parametrize("stage", STAGES)
def test_a_job_knows_its_step_under_any_name_of_its_rule(stage):
    """`use rule * from gemfold as gem_*` renames the rules, so the step is read from the path of the log."""
    script = (WORKFLOW / "scripts" / f"{stage}.py").read_text()
    assert "with logged(snakemake.log[0]) as step:\n    match step:\n" in script
    assert not re.search(r"snakemake\.rule\b", script)
    for rule, body in re.findall(r"^(?:rule|checkpoint) (\w+):\n((?: .*\n|\n)+)", CODE[stage], re.MULTILINE):
        assert re.search(rf'^    log:\s+f"{{LOGS}}/{rule}[/.]', body, re.MULTILINE), f"the log of {rule}"
    handlers = re.findall(r"^on(?:start|success|error):", CODE[stage], re.MULTILINE)
    assert stage == "status" or not handlers, "a workflow has one handler of each kind, in status.smk"


@pytest.mark.parametrize("stage", STAGES)
def test_a_figure_can_take_a_number_in_the_report(stage):
    assert not re.search(r'report\(\s*f"[^"]*\.png"', CODE[stage]), "use figure() of common.smk"


def test_the_files_are_few_and_leave_snakemakes_internals_alone():
    assert len(CODE) <= 12
    assert sorted(path.stem for path in WORKFLOW.glob("scripts/*.py")) == STAGES
    assert set(re.findall(r"\bworkflow\.(\w+)", "".join(CODE.values()))) == {"configfiles"}


@pytest.mark.slow
def test_the_includes_can_be_reversed(tmp_path):
    shutil.copytree(WORKFLOW, tmp_path / "workflow")
    text = (ROOT / "Snakefile").read_text()
    lines = re.findall(r"^include: (?!.*common).*\n", text, re.MULTILINE)
    assert len(lines) == len(STAGES)

    def jobs(order):
        (tmp_path / "Snakefile").write_text(text.replace("".join(lines), "".join(order)))
        command = [sys.executable, "-m", "snakemake", "-n", "--configfile", ROOT / "config" / "demo.yaml"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return sorted(re.findall(r"^ +output: .*", done.stdout + done.stderr, re.MULTILINE))

    assert "".join(lines) in text
    assert jobs(lines) == jobs(lines[::-1]) != []
