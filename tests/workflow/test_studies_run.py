"""The rules that the demo leaves out: groups of replicates, a ranking of variants, and a locus."""

import numpy as np
import pytest
from support.maps import decaying, drawn
from support.runs import gemfold, table

CONFIG = """
name: x
regions: sheet.csv
compare:
  both: {group_by: condition, a: wt, b: ko}
edit:
  patient: {region: wt1, variants: variants.bed, each: true}
plots:
  gene: {row: wt1, viewpoint: GeneA, tracks: [genes.bed]}
"""


@pytest.mark.slow
def test_replicates_variants_and_a_locus_from_one_config(tmp_path):
    for seed, name in enumerate(("wt1", "wt2", "ko1")):
        expected = decaying(24)
        if name == "ko1":
            expected[:12, 12:] *= 0.3
            expected[12:, :12] *= 0.3
        i, j = np.triu_indices(24)
        np.savetxt(tmp_path / f"{name}.txt", np.c_[i * 10_000, j * 10_000, drawn(expected, seed)[i, j]], "%d")
    rows = ["wt1,wt1.txt,chr1,spatial,wt", "wt2,wt2.txt,chr1,signed,wt", "ko1,ko1.txt,chr1,spatial,ko"]
    (tmp_path / "sheet.csv").write_text("\n".join(["region,source,chrom,model,condition", *rows]))
    (tmp_path / "variants.bed").write_text("chr1\t50000\t60000\tDEL\nchr1\t100000\t180000\tDEL\n")
    (tmp_path / "genes.bed").write_text("chr1\t30000\t70000\tGeneA\t0\t+\n")
    (tmp_path / "config.yaml").write_text(CONFIG)
    done = gemfold(tmp_path, "run", "config.yaml", "--cores", 2)
    assert done.returncode == 0, done.stdout[-4000:]
    results = tmp_path / "results/x"
    assert (
        len(list((results / "logs/fit_for_comparison").iterdir())) == 1
    )  # the spatial rows need no other fit
    differences = table(results / "compare/both/differences.tsv")
    assert differences.query("start1 == 110000 and start2 == 120000").log2_ratio.item() > 0.1
    assert table(results / "edit/patient/variants.tsv").start.tolist() == [100_000, 50_000]
    assert "GeneA" in (results / "figures/loci/gene.svg").read_text()
