"""The verdicts on the paper, from the reference tables of a real run, and from altered ones."""

import shutil

import pytest
from support.runs import ROOT, table

from gemfold.config.schema import load_schema, read_config
from gemfold.config.settings import load_settings
from gemfold.errors import InputError
from gemfold.runner.measures import MEASURES
from gemfold.runner.status import row_records
from gemfold.runner.verdicts import check_claims, has_own_rows, judge, tally, write_reproduction

PAPER, SCHEMAS = ROOT / "config" / "config.yaml", ROOT / "workflow" / "schemas"
SETTINGS = load_settings(read_config(PAPER), [PAPER], SCHEMAS)
SECTION, NUMBERS = SETTINGS.config["reproduction"], SETTINGS.config["figure_numbers"]


@pytest.fixture
def tables(tmp_path):
    return shutil.copytree(ROOT / "results" / "reference" / "tables", tmp_path / "tables")


def files(tables):
    return [*tables.iterdir(), *(f"figures/{name}.png" for name in NUMBERS)]


def verdicts(tables, rows=None):
    """The last check of each row and figure."""
    checks = judge(rows or row_records(SETTINGS), SECTION, NUMBERS, files(tables))
    return {check["name" if check["item"] == "Table S1" else "item"]: check for check in checks}


def alter(path, where, **values):
    lines = table(path)
    for column, value in values.items():
        lines[column] = lines[column].astype(object).mask(lines.eval(where), value)
    lines.to_csv(path, sep="\t", index=False)


def test_every_row_and_every_figure_has_a_verdict(tables, tmp_path):
    outputs = tmp_path / "reproduction.tsv", tmp_path / "page.html", [tmp_path / "errors.png"]
    write_reproduction(row_records(SETTINGS), SECTION, NUMBERS, files(tables), *outputs)
    lines = table(outputs[0])
    figures = [f"Fig. {n}" for n in range(1, 7)] + [f"Fig. S{n}" for n in range(1, 38)]
    assert lines["item"].unique().tolist() == ["Table S1", *figures]
    assert lines.name[lines["item"] == "Table S1"].tolist() == list(SETTINGS.rows)
    assert lines[lines.ours.notna()][["tolerance", "reason", "claim", "figure"]].notna().all(axis=None)
    assert lines.cause[lines.holds.ne(True)].notna().all()
    assert not lines.cause.str.contains("no claim").any()
    assert tally(lines.to_dict("records")) in outputs[1].read_text()


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ({"sqrt_lse": 0.026}, "reproduced"),
        ({"sqrt_lse": 0.024}, "reproduced"),
        ({"sqrt_lse": 0.02601}, "differs"),
        ({"sqrt_lse": 0.02399}, "differs"),
        ({"converged": False}, "approximate"),
        ({"notes": "approximate: 30 kb windows merged to 1 Mb"}, "approximate"),
        ({"notes": "approximate: 30 kb windows merged to 1 Mb", "sqrt_lse": 0.03}, "differs"),
        ({"notes": "Simulated data."}, "not run"),
        ({"status": "failed", "notes": "Unreadable."}, "not run"),
    ],
)
def test_a_row_and_its_figure_follow_the_result(tables, change, verdict):
    alter(tables / "table_s1.tsv", "name == 'gam_chr12_1Mb'", **change)  # the paper has 0.025
    found = verdicts(tables)
    assert found["gam_chr12_1Mb"]["verdict"] == found["Fig. S22"]["verdict"] == verdict


def test_the_fault_of_a_copy_is_a_cause_only_where_that_copy_was_read(tables):
    names = ("hic_chr14_100kb-balance", "Fig. 2", "gam_chr1_100kb")
    assert {verdicts(tables)[name]["verdict"] for name in names} == {"approximate"}
    alter(tables / "table_s1.tsv", "status == 'ok'", notes="")
    found = verdicts(tables)
    assert {(found[name]["verdict"], found[name]["cause"]) for name in names} == {("reproduced", "")}
    assert found["hic_chr8_5kb-balance"]["cause"] == "Not known."


def test_simulated_data_never_count(tables):
    rows = [row | {"origin": row["origin"] | {"simulated": True}} for row in row_records(SETTINGS)]
    counted = {name for name, check in verdicts(tables, rows).items() if check["verdict"] != "not run"}
    assert counted == {f"Fig. S{n}" for n in range(31, 36)}  # the paper has no data in these either
    found = verdicts(tables, rows)
    assert [name for name in found if found[name]["verdict"] == "reproduced"] == ["Fig. S31"]  # a formula


def test_a_row_of_ones_own_beside_the_papers_is_noticed():
    rows = row_records(SETTINGS)
    own = rows[0] | {"paper_sqrt_lse": None}
    assert has_own_rows([*rows, own]) and not has_own_rows(rows)
    assert not has_own_rows([own | {"origin": own["origin"] | {"simulated": True}}])


@pytest.mark.parametrize(
    ("figure", "name", "where", "change"),
    [
        ("2", "table_s1", "n_cells == 1000", {"n_cells": 1400}),
        ("4", "table_s1", "name == 'gam_chr19_30kb'", {"xi": 0.7}),
        ("6", "robustness", "fraction == 0.9", {"discarded_ratio": 0.9}),
        ("6", "robustness", "fraction == 0.9", {"sqrt_lse": 1}),
        ("S29", "robustness", "fraction == 0.5", {"near_ratio": 3}),
        ("S26", "dynamics", "variant == 'gem'", {"sqrt_lse_at_model_xi": 0.02}),
        ("S26", "dynamics", "variant == 'excluded_volume'", {"pearson_distance_corrected": 0.2}),
        ("S32", "bd_convergence", "frames > 50", {"sqrt_lse": 0.03}),
        ("S34", "bd_noise", "xi == map_xi", {"mean": -0.05}),
        ("S34", "bd_noise", "xi == map_xi", {"excess_kurtosis": -1}),
        ("S37", "dynamics", "region == 'gam_chr19_30kb'", {"binning_error": 0.01}),
    ],
)
def test_a_figure_follows_its_table(tables, figure, name, where, change):
    alter(tables / "dynamics.tsv", "variant == 'excluded_volume'", pearson_distance_corrected=0.9)
    assert verdicts(tables)[f"Fig. {figure}"]["verdict"] in ("reproduced", "approximate")
    alter(tables / f"{name}.tsv", where, **change)
    assert verdicts(tables)[f"Fig. {figure}"]["verdict"] == "differs"


def test_figures_that_differ_would_hold_with_other_results(tables):
    assert verdicts(tables)["Fig. S33"]["verdict"] == verdicts(tables)["Fig. S35"]["verdict"] == "differs"
    alter(tables / "bd_direct_mapping.tsv", "stable", pearson=0.99, unstable_fraction=0.2)
    alter(tables / "stability_diagram.tsv", "stable", distance=0.01)
    assert verdicts(tables)["Fig. S33"]["verdict"] == verdicts(tables)["Fig. S35"]["verdict"] == "approximate"


def test_a_study_that_is_off_has_not_run(tables):
    (tables / "robustness.tsv").unlink()
    assert verdicts(tables)["Fig. 6"]["verdict"] == "not run"


def test_the_schema_lists_the_measures():
    claim = load_schema(SCHEMAS / "reproduction.schema.yaml")["properties"]["claims"]["items"]
    assert claim["properties"]["quantity"]["enum"] == list(MEASURES)


def test_a_claim_of_no_figure_is_refused():
    check_claims(SETTINGS)
    config = read_config(PAPER)
    del config["figure_numbers"]["bd_noise"]
    with pytest.raises(InputError, match="names bd_noise, which is not in figure_numbers"):
        check_claims(load_settings(config, [PAPER], SCHEMAS))
