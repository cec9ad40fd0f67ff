"""The folder of one comparison, and the jobs that make many."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gemfold.io.atomic import PathLike, write_json
from gemfold.io.stored import load_contacts
from gemfold.io.tables import write_records, write_rows
from gemfold.io.tracks import write_bedgraph
from gemfold.results.versions import fit_versions
from gemfold.runner.job import read_json
from gemfold.studies.compare.changes import Comparison

FILES = ("differences.tsv", "separation.tsv", "compaction.bedGraph", "compare.png", "summary.json")
_PAIR_COLUMNS = ("chrom1", "start1", "end1", "chrom2", "start2", "end2", "bin1", "bin2")
_COLUMNS = (
    *("comparison", "a", "b", "region", "resolution", "relative_to", "n_pairs", "n_closer", "n_farther"),
    *("share_changed", "rms_log2_ratio", "noise_log2_ratio", "converged", "notes"),
)


def write_comparison(comparison: Comparison, folder: Path, names: tuple[str, str] | None = None) -> None:
    """Write `FILES`. summary.json goes first and comes last, so it vouches for the others."""
    from gemfold.plots.style import save
    from gemfold.studies.compare.compare_figures import comparison_figure

    differences, separation, compaction, figure, summary = (folder / name for name in FILES)
    summary.unlink(missing_ok=True)
    bins, pairs = comparison.bins, comparison.pairs
    loci = list(zip(bins.chroms.tolist(), bins.starts.tolist(), bins.ends.tolist(), strict=True))
    columns = (*pairs, comparison.log2_ratio[pairs], comparison.q_value[pairs])
    rows = (
        (*loci[i], *loci[j], i, j, f"{ratio:.5g}", f"{q:.5g}")
        for i, j, ratio, q in zip(*(column.tolist() for column in columns), strict=True)
    )
    write_rows(differences, (*_PAIR_COLUMNS, "log2_ratio", "q_value"), rows)
    table = comparison.by_separation
    lines = zip(*(column.tolist() for column in table.values()), strict=True)
    write_records(separation, list(table), (dict(zip(table, line, strict=True)) for line in lines))
    track = zip(loci, comparison.compaction.tolist(), strict=True)
    write_bedgraph(compaction, ((*locus, value) for locus, value in track))
    save(comparison_figure(comparison, names), [figure])
    write_json(summary, comparison.summary() | {"versions": fit_versions()})


def compare_regions(a: PathLike, b: PathLike, settings: Mapping[str, Any], folder: Path) -> None:
    """Compare two stored regions, which are named after their files."""
    from gemfold.studies.compare.comparison import compare_maps

    comparison = compare_maps(load_contacts(a), load_contacts(b), **settings)
    write_comparison(comparison, folder, (Path(a).stem, Path(b).stem))


def write_overview(
    rows: Mapping[str, Sequence[str]], summaries: Sequence[PathLike], output: PathLike
) -> None:
    """Write a line for each comparison of two `rows`. Its summary lies in a folder of its name, if at all."""
    made = {Path(path).parent.name: read_json(path) for path in summaries}
    lacking = {"notes": ["Not compared: a row has no data, or no raw counts."], "warnings": []}
    records = []
    for name, (a, b) in rows.items():
        summary = made.get(name, lacking)
        notes = " ".join(summary["warnings"] + summary["notes"])
        records.append(summary | {"comparison": name, "a": a, "b": b, "notes": notes})
    write_records(output, _COLUMNS, records)
