"""A method that joins the table runs in the workflow, with no rule of its own written for it."""

import os

from support.runs import ROOT, succeeds, write_counts

from gemfold.runner.job import read_json

# Loaded by every Python that starts, so that Snakemake and its jobs all find the line in the table.
ONE_MORE_LINE = """
from gemfold.fit.methods import METHODS, Cost, Method
view = "gemfold.report.couplings:CouplingView"
METHODS["toy"] = Method("toy", "support.toy_method:OneLoop", view, (), Cost(20, 0.1), has_couplings=True)
"""


def test_a_toy_method_is_fitted_and_described(tmp_path):
    write_counts(tmp_path / "chr5_10kb.RAWobserved")
    (tmp_path / "sitecustomize.py").write_text(ONE_MORE_LINE)
    (tmp_path / "regions.csv").write_text(
        "region,source,model,xi,n_cells\na,chr5_10kb.RAWobserved,toy,1,1000\n"
    )
    (tmp_path / "config.yaml").write_text("name: mine\nregions: regions.csv\n")
    paths = [str(tmp_path), str(ROOT / "tests"), *filter(None, [os.environ.get("PYTHONPATH")])]
    summary = "results/mine/fits/a-toy/summary.json"
    succeeds(tmp_path, "run", "config.yaml", summary, env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)})
    assert (tmp_path / "results/mine/logs/fit_toy/a-toy.log").exists()
    assert {"model": "toy", "n_couplings": 1}.items() <= read_json(tmp_path / summary).items()
