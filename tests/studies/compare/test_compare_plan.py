import pytest
from support.maps import decaying, drawn, on_chains
from support.runs import ROOT, table

from gemfold import InputError, compare_maps, reconstruct
from gemfold.config.settings import load_settings
from gemfold.io.archive import save_contacts, save_fit
from gemfold.studies.compare import compare_regions
from gemfold.studies.plans import feasible, plan_comparisons

SHEET = """region,source,model,ignore_diags,weights,Hours,resolution
x,x.cool,spatial,2,,,
y,y.cool,,,,0,10kb
z,z.cool,,1,,,
w,w.cool,,,KR,,
u,u.cool,,,,0,
u,u.cool,spatial,,,0,
t,t.cool,,,,24,
s,s.cool,,,,48,20kb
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


def test_groups_come_from_a_column_with_one_row_for_each_library(plan):
    (found,) = plan(one={"group_by": "Hours", "a": 0, "b": 24, "min_change": 0.1}).values()
    assert (found.a, found.b, found.replicates) == (("y", "u-spatial"), ("t",), ("y", "u-spatial", "t"))
    assert found.settings["min_change"] == 0.1


def test_the_step_takes_the_replicates_fits_and_gives_what_the_library_does(tmp_path, monkeypatch):
    maps = [on_chains(drawn(decaying(20), seed), chr2=12, chr1=8) for seed in range(3)]
    contacts, models = ([tmp_path / f"{k}.{kind}.npz" for k in range(3)] for kind in ("map", "fit"))
    for data, own, model in zip(maps, contacts, models, strict=True):
        save_contacts(data, own)
        save_fit(reconstruct(data, model="spatial"), model)
    monkeypatch.setattr("gemfold.studies.compare.solve", None)
    planned = {"a": ("p", "q"), "settings": {}, "annotate": [], "colour_limit": None}
    compare_regions(contacts, models, planned, tmp_path / "differences.tsv", tmp_path / "named.png")
    direct = compare_maps(maps[:2], maps[2])
    assert table(tmp_path / "differences.tsv").log2_ratio.to_numpy() == pytest.approx(
        direct.log2_ratio[direct.pairs], abs=1e-4
    )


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
        ("c", {"a": [], "b": "y"}, "a region of the sheet"),
        ("c", {"a": ["y", "u"], "b": ["t", "y"]}, "each map once"),
        ("c", {"a": ["y", "u"], "b": "x"}, "differ in ignore_diags"),
        ("c", {"group_by": "days", "a": 0, "b": 1}, "no such column"),
        ("c", {"group_by": "hours", "a": 0, "b": 1}, "b is empty"),
        ("c", {"group_by": "hours", "a": 0, "b": 48}, "the same bins"),
    ],
)
def test_bad_sections(plan, name, entry, message):
    with pytest.raises(InputError, match=message):
        plan(**{name: entry})
