"""The table of a user's own sheet, on free chains, whose sizes have closed forms."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from support.planted_fits import fit_of
from support.runs import ROOT

from gemfold import GEM, Backbone, ContactMap, save_fit
from gemfold.analysis.decay import distance_curve
from gemfold.config.settings import load_settings
from gemfold.io.archive import save_contacts
from gemfold.io.atomic import write_json
from gemfold.report.overviews import Curve, distances_figure
from gemfold.runner.samples import write_samples
from gemfold.runner.status import row_records

N = 30
STEPS = np.abs(np.subtract.outer(np.arange(N), np.arange(N)))
COUNTS = np.round(1e6 * np.maximum(STEPS, 0.5) ** -1.2)


def free(backbone):
    return fit_of(GEM(backbone, np.zeros((0, 2), dtype=int), []))[0]


def test_the_table_keeps_the_users_text_and_has_the_sizes_of_a_free_chain(tmp_path):
    fit = replace(free(Backbone.chain(N)), converged=True)
    fits = {
        "a": replace(fit, bead_size=50.0),
        "b": replace(fit, warnings=("Uneven.",)),
        "c": replace(fit, converged=False),
    }
    sheet = "region,source,genotype,reads,=x\na,s,-/-,007,=1+1\nb,s,<b>$^$,1e3\nc,s,NA\nd,lost.cool,wt\n"
    (tmp_path / "sheet.csv").write_text(sheet)
    config = {"name": "x", "regions": "sheet.csv", "sources": {"s": {"simulate": {"kind": "hic"}}}}
    rows = row_records(load_settings(config, [tmp_path / "config.yaml"], ROOT / "workflow" / "schemas"))
    for name, each in fits.items():
        save_fit(each, tmp_path / name / "model.npz")
        write_json(tmp_path / "plans" / f"{name}.json", {"status": "ok"})
    save_contacts(ContactMap(fit.bins, COUNTS), tmp_path / "map.npz")
    models, outputs = [tmp_path / name / "model.npz" for name in fits], ("samples.tsv", "page.html")
    outputs = [tmp_path / name for name in outputs]
    write_samples(rows, tmp_path, models, [tmp_path / "map.npz"] * 3, *outputs, [tmp_path / "a.png"])

    a, b, _, d = lines = list(csv.DictReader(outputs[0].read_text().splitlines(), delimiter="\t"))
    assert [line["genotype"] for line in lines] == ["-/-", "<b>$^$", "NA", "wt"]
    assert (a["sheet_reads"], b["sheet_reads"], a["'=x"]) == ("007", "1e3", "'=1+1")
    assert [line["trust"] for line in lines] == ["yes", "with care", "no", "no"]
    assert b["why"] == "Uneven." and "lost.cool was not found" in d["why"]
    assert int(a["reads"]) == (COUNTS.sum() + COUNTS.trace()) / 2
    assert float(a["decay_exponent"]) == pytest.approx(-1.2, abs=1e-4)
    radius = np.sqrt((N * N - 1) / (6 * N))
    assert float(a["radius_of_gyration"]) == pytest.approx(radius)
    assert float(a["radius_of_gyration_nm"]) == pytest.approx(50 * radius)
    assert b["bead_size_nm"] == b["radius_of_gyration_nm"] == ""
    assert "<b>" not in outputs[1].read_text() and "lost.cool" not in str(rows)


@pytest.mark.parametrize("circular", [False, True])
def test_the_distances_of_a_free_chain_and_a_ring(circular):
    fit = free(replace(Backbone.chain(N), circular=circular))
    separations, distances = distance_curve(fit)
    s = separations / fit.bins.resolution
    assert (s[0], s[-1]) == (1, N // 2 if circular else N - 1)
    assert distances**2 == pytest.approx(s * (1 - s / N) if circular else s)


@pytest.mark.parametrize(("sizes", "unit", "top"), [((50, 20), "nm", 100), ((50, None), "b,", 2)])
def test_the_overlay_is_in_nm_only_if_every_sample_has_a_scale(sizes, unit, top):
    curves = [Curve("a", np.array([1e3, 4e3]), np.array([1.0, 2.0]), size, False) for size in sizes]
    (axes,) = distances_figure(curves).axes
    assert f"({unit}" in axes.get_ylabel() and axes.lines[0].get_ydata()[-1] == top
    assert len(distances_figure(curves * 50).axes[0].collections[0].get_segments()) == 100
