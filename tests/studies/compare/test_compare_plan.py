import pytest
from support.runs import ROOT

from gemfold import InputError
from gemfold.config.settings import load_settings
from gemfold.studies.plans import feasible, plan_comparisons

SHEET = """region,source,model,ignore_diags,weights
x,x.cool,spatial,2,
y,y.cool,,,
z,z.cool,,1,
w,w.cool,,,KR
"""


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "sheet.csv").write_text(SHEET)
    config = {"name": "run", "regions": str(tmp_path / "sheet.csv")}
    return lambda **section: plan_comparisons(
        load_settings(config | {"compare": section}, [], ROOT / "workflow" / "schemas")
    )


def test_rows_give_their_options_and_need_reads(plan):
    planned = plan(one={"a": "x", "b": "y", "draws": 20}, two={"a": "y", "b": "z"})
    assert planned["one"].rows == ("x-spatial", "y")
    assert planned["one"].settings.items() >= {"draws": 20, "ignore_diags": 2}.items()
    assert feasible(planned, list, lambda row: {"cannot_resample": row == "z"}) == ["one"]
    assert feasible(planned, lambda rows: rows[:1], lambda row: {"cannot_resample": None}) == []


@pytest.mark.parametrize(
    ("name", "entry", "message"),
    [
        ("../up", {"a": "x", "b": "y"}, "folder"),
        ("c", {"a": "x"}, "b is missing"),
        ("c", {"a": "x", "b": "v"}, "not in the sheet"),
        ("c", {"a": "x", "b": "x"}, "itself"),
        ("c", {"a": "x", "b": "w"}, "raw counts"),
        ("c", {"a": "x", "b": "z"}, "differ in ignore_diags"),
        ("c", {"a": "x", "b": "y", "draws": 3}, "6 or more"),
    ],
)
def test_bad_sections(plan, name, entry, message):
    with pytest.raises(InputError, match=message):
        plan(**{name: entry})
