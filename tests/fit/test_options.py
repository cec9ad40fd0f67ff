"""Each field of FitOptions has a flag, a column or key, a check, and an entry in the summary."""

from dataclasses import fields

import pytest
from support.runs import ROOT

from gemfold import InputError, load_fit, reconstruct, save_fit
from gemfold.cli import build_parser
from gemfold.config.settings import load_settings
from gemfold.fit.methods import METHODS, models
from gemfold.fit.options import DEFAULTS, OPTIONS, FitOptions
from gemfold.model.planted import hic_counts, looped_model

pytestmark = pytest.mark.parametrize("name", [each.name for each in fields(FitOptions)])


def takers(name):
    return [model for model in models() if METHODS[model].takes(name)]


def changed(name):
    """A valid value that is not the default, with a model that takes it."""
    option = OPTIONS[name]
    if isinstance(option.kind, tuple):
        candidates = option.kind[::-1]
    elif option.kind is bool:
        candidates = (True, False)
    else:
        candidates = (option.kind(min(option.least + step, option.most)) for step in (0.5, 2, 3))
    return {"model": takers(name)[0], name: next(each for each in candidates if each != DEFAULTS[name])}


def invalid(name):
    option = OPTIONS[name]
    if option.kind not in (int, float):
        return ["perhaps"]
    above = [option.most + 1] if option.most < float("inf") else []
    fraction = [option.least + 0.5] if option.kind is int else []
    return ["perhaps", option.least - 1, float("nan"), float("inf"), *above, *fraction]


def from_workflow(folder, values):
    """The options of a row, with each value in the sheet or the config as its declaration says."""
    cells = {key: value for key, value in values.items() if OPTIONS[key].place == "sheet"}
    row = {"region": "a", "source": "a.cool"} | cells
    (folder / "regions.tsv").write_text("\t".join(row) + "\n" + "\t".join(map(str, row.values())) + "\n")
    config = {"name": "mine", "regions": "regions.tsv", "fit": {k: values[k] for k in values.keys() - cells}}
    settings = load_settings(config, [folder / "config.yaml"], ROOT / "workflow" / "schemas")
    (row,) = settings.rows.values()
    return row.options


def test_the_flag(name):
    value, flag = changed(name)[name], "--" + name.replace("_", "-")
    parse, command = build_parser().parse_args, ["fit", "map.cool", "-o", "out"]
    assert getattr(parse(command), name) == DEFAULTS[name]
    assert getattr(parse([*command, flag, *([] if value is True else [str(value)])]), name) == value


@pytest.mark.slow
def test_the_column_or_key(name, tmp_path):
    assert from_workflow(tmp_path, changed(name)) == FitOptions(**changed(name))
    for value in invalid(name):
        with pytest.raises(InputError, match=f"{name} is .*Give"):
            from_workflow(tmp_path, changed(name) | {name: value})


def test_the_check(name):
    for value in invalid(name):
        with pytest.raises(InputError, match=OPTIONS[name].noun):
            FitOptions(**changed(name) | {name: value})
    for model in set(OPTIONS["model"].kind) - set(takers(name)):
        with pytest.raises(InputError, match=f"{model} model takes no"):
            FitOptions(**changed(name) | {"model": model})


@pytest.mark.filterwarnings("ignore::gemfold.GemfoldWarning")  # a low limit of iterations
def test_the_keyword_reaches_the_summary_and_the_saved_model(name, tmp_path):
    fixed = {} if changed(name)["model"] == "spatial" else {"xi": 1, "n_cells": 1000}
    fit = reconstruct(hic_counts(looped_model(12, 2), 1000), **fixed, **changed(name))
    save_fit(fit, tmp_path / "model.npz")
    for each in (fit, load_fit(tmp_path)):
        chosen = {"exponent": 4, "min_coverage": 0.1, "block_size": 1} if fit.is_spatial else {}
        assert each.options == FitOptions(**chosen | changed(name))
        assert each.summary()[name] == changed(name)[name]
