"""Random maps with empty first, last and inner bins, written in every layout and read back."""

import cooler
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from gemfold.io.formats import arrays
from gemfold.io.read import describe, read_contacts

STEP = 5000


class Map:
    """A map of chr3 from position 0, and the ways to write it. Each layout returns its options."""

    def __init__(self, seed, folder):
        rng = np.random.default_rng(seed)
        self.n = n = int(rng.integers(12, 20))
        upper = np.triu(rng.integers(1, 900, (n, n)) * (rng.random((n, n)) < 0.8), 1) / (1 + seed % 2)
        self.full = upper + upper.T + 2000 * np.eye(n)
        self.empty = [*range(seed % 3), int(rng.integers(4, n - 4)), *range(n - seed // 3 % 3, n)]
        self.full[self.empty] = self.full[:, self.empty] = 0
        self.stored = [np.triu, np.tril, np.array][int(rng.integers(3))](self.full)
        self.i, self.j = np.nonzero(self.stored)
        self.values = self.stored[self.i, self.j]
        # 0-based, 1-based, one short, and 1-based in the first bin alone
        first, last = [(0, 0), (1, 0), (0, -1), (np.arange(n) == 0, 0)][seed % 4]
        self.starts, self.ends = STEP * np.arange(n) + first, STEP * np.arange(1, n + 1) + last
        self.bins = pd.DataFrame({"chrom": "chr3", "start": self.starts, "end": self.ends})
        self.labels = [f"chr3:{start}-{end}" for start, end in zip(self.starts, self.ends, strict=True)]
        self.path, self.bed = folder / "map", folder / "bins"

    def lines(self, *columns, top="", sep="\t", path=None):
        rows = (sep.join(map(str, row)) + "\n" for row in zip(*columns, strict=False))
        (path or self.path).write_text(top + "".join(rows))

    def frame(self, labels=None):
        values = self.full.copy()
        values[self.empty] = values[:, self.empty] = np.nan
        return pd.DataFrame(values, labels, labels)

    def write_bed(self, *ids):
        self.lines(["chr3"] * self.n, self.starts, self.ends, *ids, path=self.bed)
        return {"bins": self.bed}

    def save(self, function, value):
        with self.path.open("wb") as file:
            function(file, value)


CUT = {"matrix_start": 0}
LAYOUTS = {
    "bare": lambda m: m.lines(*m.stored.T) or CUT,
    "bare with a BED file": lambda m: m.lines(*m.stored.T) or m.write_bed(),
    "pandas": lambda m: m.frame().to_csv(m.path) or CUT,
    "pandas, tabs": lambda m: m.frame(m.labels).to_csv(m.path, sep="\t"),
    "pandas, bare": lambda m: m.frame().to_csv(m.path, header=False, index=False) or CUT,
    "pandas, no index": lambda m: m.frame().to_csv(m.path, index=False) or CUT,
    "pandas, no header": lambda m: m.frame().to_csv(m.path, header=False) or CUT,
    "pandas, labels": lambda m: m.frame(m.labels).to_csv(m.path),
    "pandas, labels above": lambda m: m.frame(m.labels).to_csv(m.path, index=False),
    "pandas, labels left": lambda m: m.frame(m.labels).to_csv(m.path, header=False),
    "pandas, positions": lambda m: m.frame(STEP * np.arange(m.n)).rename_axis("bin").to_csv(m.path),
    "R": lambda m: m.frame([f"{STEP * k}" for k in range(m.n)]).to_csv(
        m.path, sep=" ", na_rep="NA", index_label=False, quoting=2
    ),
    "cworld": lambda m: m.frame([f"b{k}|mm9|{x}" for k, x in enumerate(m.labels)]).to_csv(
        m.path, sep="\t", na_rep="nan", index_label=f"{m.n}x{m.n}"
    ),
    "HOMER": lambda m: m.lines(
        *[names := [f"chr3-{STEP * k}" for k in range(m.n)]] * 2,
        *m.full,
        top="\t".join(["HiCMatrix (directory=my tags/)", "Regions", *names, "\n"]),
    ),
    "TopDom": lambda m: m.lines(["chr3"] * m.n, m.starts, m.ends, *m.stored.T),
    "TopDom, ids": lambda m: m.lines(range(1, 99), [3] * m.n, m.starts, m.ends, *m.full, sep=" "),
    "Juicer": lambda m: m.lines(m.i * STEP, m.j * STEP, m.values),
    "triplets from 0": lambda m: m.lines(m.i, m.j, m.values) or CUT | {"first_id": 0},
    "triplets from 1": lambda m: m.lines(m.i + 1, m.j + 1, m.values) or CUT | {"first_id": 1},
    "triplets by name": lambda m: (
        m.lines(m.values, m.j, m.i, top="count\tbin2\tbin1\n") or CUT | {"first_id": 0}
    ),
    "remarks": lambda m: m.lines(m.i * STEP, m.j * STEP, m.values, ["see note 2", "", "ok"] * 999),
    "graal": lambda m: m.lines(m.i, m.j, m.values, top=f"{m.n}\t{m.n}\t{len(m.i)}\n") or CUT,
    "Matrix Market": lambda m: m.save(scipy.io.mmwrite, scipy.sparse.coo_matrix(m.stored)) or CUT,
    "TADbit": lambda m: m.lines(
        m.i, m.j, m.values, top=f"# CRM chr3\t{m.n * STEP}\n# chr3 resolution:{STEP}\n# MASKED 0\n"
    ),
    "HiC-Pro": lambda m: m.lines(m.i + 1, m.j + 1, m.values) or m.write_bed(range(1, 99)) | {"first_id": 1},
    "HiC-Pro, no ids": lambda m: m.lines(m.i, m.j, m.values) or m.write_bed() | {"first_id": 0},
    "HiC-Pro, names": lambda m: (
        m.lines(*([f"b{k}" for k in ids] for ids in (m.i, m.j)), m.values)
        or m.write_bed([f"b{k}" for k in range(99)])
    ),
    "bedGraph2": lambda m: m.lines(*m.bins.to_numpy()[m.i].T, *m.bins.to_numpy()[m.j].T, m.values),
    "cooler dump": lambda m: m.lines(
        *m.bins.to_numpy()[m.i].T,
        *m.bins.to_numpy()[m.j].T,
        m.values,
        ["", 0.5] * 999,
        top="chrom1\tstart1\tend1\tchrom2\tstart2\tend2\tcount\tbalanced\n",
    ),
    "two labels": lambda m: m.lines(np.array(m.labels)[m.i], np.array(m.labels)[m.j], m.values),
    "npy": lambda m: m.save(np.save, m.stored) or CUT,
    "dense npz": lambda m: m.save(np.savez, m.stored) or CUT,
    "csr": lambda m: m.save(scipy.sparse.save_npz, scipy.sparse.csr_matrix(m.stored)) or CUT,
    "coo": lambda m: m.save(scipy.sparse.save_npz, scipy.sparse.coo_array(m.stored)) or m.write_bed(),
    "cooler": lambda m: cooler.create_cooler(
        str(m.path),
        m.bins,
        pd.DataFrame({"bin1_id": m.i, "bin2_id": m.j, "oe": m.values}),
        columns=["oe"],
        symmetric_upper=False,
        triucheck=False,
    ),
}
# These do not state where the chromosome ends.
END_WITH_THEIR_DATA = ("Juicer", "triplets", "remarks", "bedGraph2", "cooler dump", "two labels")


@pytest.mark.filterwarnings("error::gemfold.GemfoldWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.slow
def test_a_map_comes_back_exactly(tmp_path, monkeypatch, layout):
    monkeypatch.setattr("gemfold.io.text.table.BLOCK_CHARS", 600)
    monkeypatch.setattr(arrays, "CHUNK", 50)
    for seed in range(4 if layout == "cooler" else 9):
        m = Map(seed, tmp_path)
        options = {"resolution": STEP, **(LAYOUTS[layout](m) or {})}
        n = max(m.i.max(), m.j.max()) + 1 if layout.startswith(END_WITH_THEIR_DATA) else m.n
        for region, rows in (("chr3", np.arange(n)), ("chr3:35k-50k+chr3:5k-25k", np.r_[7:10, 1:5])):
            found = read_contacts(m.path, region, **options)
            assert_array_equal(found.bins.starts, STEP * rows, err_msg=f"seed {seed}")
            assert_array_equal(found.bins.ends, STEP * (rows + 1))
            expected = m.frame().to_numpy() if layout.startswith(("pandas", "R", "cworld")) else m.full
            assert_array_equal(found.values, expected[np.ix_(rows, rows)], err_msg=f"seed {seed}")
    assert describe(m.path, bins=options.get("bins")).format.startswith(found.source.format)
