import re
import subprocess
import sys

import pandas as pd
import pytest
import yaml

SHEET = "region\tsource\txi\tn_cells\nmine\tsimulated\t1\t500\nlost\telsewhere\t1\t500\n"
TABLE = "results/test/tables/robustness.tsv"


def run(folder, fractions, *flags):
    fixed = {"xi": 1, "n_cells": 500}
    config = {
        "name": "test",
        "regions": "sheet.tsv",
        "sources": {
            "simulated": {"simulate": {"kind": "hic", "n_bins": 20}},
            "elsewhere": {"file": "x.cool"},
        },
        "robustness": {"fractions": fractions, "regions": {"mine": fixed, "lost": fixed}},
    }
    (folder / "sheet.tsv").write_text(SHEET)
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "gemfold", "run", "config.yaml", "--cores", "1", *flags, "--", TABLE]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.mark.slow
def test_a_region_without_data_is_skipped_and_a_new_fraction_is_one_fit(tmp_path):
    run(tmp_path, [0.5])
    table = pd.read_csv(tmp_path / TABLE, sep="\t")
    assert table[["region", "fraction", "simulated"]].to_numpy().tolist() == [["mine", 0.5, True]]
    assert not (tmp_path / "results/test/fits").exists()
    planned = re.findall(r"^(?:local)?rule (\w+):", run(tmp_path, [0.5, 0.2], "--dry-run"), re.MULTILINE)
    assert planned == ["fit_top_contacts", "robustness_table"]
