import pytest

from gemfold.config.settings import load_settings
from gemfold.errors import InputError
from gemfold.runner import workflow_folder
from gemfold.studies.plans import objective_rows, robustness_rows, validation_study

SHEET = (
    "region\tsource\tnormalization\tmodel\na\tx\tuniform\tpositive\nb\tx\tbalance\tpositive\nc\tx\t\tsigned\n"
)


@pytest.fixture
def studies(tmp_path):
    def load(**sections):
        (tmp_path / "sheet.tsv").write_text(SHEET)
        config = {"name": "test", "regions": "sheet.tsv", **sections}
        settings = load_settings(config, [tmp_path / "mine.yaml"], workflow_folder() / "workflow" / "schemas")
        planted = validation_study(settings, "stability_diagram")
        return robustness_rows(settings), objective_rows(settings), planted

    return load


def test_absent_sections_are_off(studies):
    assert studies() == studies(validation={"form_factors": True}) == ({}, [], {})


def test_regions_become_rows(studies):
    robustness, objectives, diagram = studies(
        robustness={"regions": {"a": {"xi": "1"}, "b": None}},
        validation={"objectives": {"regions": ["a", "a-uniform"]}, "stability_diagram": {}},
    )
    assert robustness == {"a-uniform": {"xi": 1}, "b-balance": {}}
    assert objectives == ["a-uniform"] and diagram["n_beads"] == 1000


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"robustness": {"regions": {"c": {}}}}, "cannot take negative couplings"),
        ({"validation": {"objectives": {"regions": ["c"]}}}, "cannot take negative couplings"),
        ({"robustness": {"regions": {"d": {}}}}, "not in the sheet"),
        ({"robustness": {"regions": {"a": {}, "a-uniform": {}}}}, "twice"),
        ({"robustness": {"regions": {"b": {"n_cells": 10}}}}, "belongs to uniform"),
        ({"robustness": {"regions": {"a": {}}, "fractions": [50]}}, "above 0 and up to 1"),
        ({"validation": {"stability_diagram": {"n_beads": 10}}}, "36 pairs"),
        ({"fit": {"solver": "quadratic"}, "validation": {"objectives": {"regions": ["a"]}}}, "fit.solver"),
    ],
)
def test_a_bad_section_is_refused_by_the_configs_name(studies, sections, message):
    with pytest.raises(InputError, match=rf"mine\.yaml.*{message}"):
        studies(**sections)
