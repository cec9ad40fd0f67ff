"""What a rehearsal must end with."""

import re

import numpy as np
from support.runs import ROOT, table

from rehearsal.stage import paper_config, paper_sheet, row_names


def promised_figures(few=False):
    """The names of the figures that docs/reproduction.md lists, with each ``*`` spelled out."""
    manual = (ROOT / "docs" / "reproduction.md").read_text().partition("| Figure | Shows | File |")[2]
    rows = paper_sheet()
    names = row_names(rows)
    simulated = names[rows.region.isin(paper_config()["dynamics"]["regions"]) & ~rows.region.duplicated()]
    figures = []
    for pattern in re.findall(r"`([^`]+)`", manual.partition("\n\n")[0]):
        row, _, kind = pattern.rpartition(".")
        among = simulated if kind == "binned_couplings" else names
        matching = among[among.str.fullmatch(re.escape(row).replace(r"\*", ".*"))]
        figures += [f"{name}.{kind}" for name in matching] or [pattern]
    absent = set(names) - set(row_names(paper_sheet(few)))
    return [name for name in figures if name.partition(".")[0] not in absent]


def faults(results, few=False):
    """A sentence for each thing that is missing, or that could pass for a real result."""
    made = table(results / "tables" / "table_s1.tsv")
    return [*faults_of_table(made, few), *_of_figures(results, few), *_of_labels(results)]


def faults_of_table(made, few=False):
    asked = paper_sheet(few)
    if made.region.tolist() != asked.region.tolist():
        yield "Table S1 does not have the rows of the paper's sheet."
        return
    for row, chrom in zip(made.itertuples(), asked.chrom, strict=True):
        checks = {
            "has no model": row.status == "ok" and row.sqrt_lse > 0,
            "did not converge": row.converged is True,
            "is not labelled simulated": "Simulated data." in str(row.notes),
            "is set beside the paper's value": not row.paper_sqrt_lse > 0,
            "did not come from the loopback server": str(row.source).startswith("http://127.0.0.1:"),
            f"does not spell its chromosome {chrom}": str(row.locus).startswith(f"{chrom}:"),
        }
        yield from (f"{row.region}, {row.normalization}, {fault}." for fault, ok in checks.items() if not ok)


def _of_figures(results, few):
    for name in promised_figures(few):
        for path in (results / "figures" / f"{name}{suffix}" for suffix in (".png", ".pdf")):
            if not path.is_file():
                yield f"{path} is missing."


def _of_labels(results):
    report = results / "report.html"
    if not report.is_file() or "simulated data in place of measurements" not in report.read_text():
        yield f"{report} is missing, or does not say that the data are simulated."
    checks = table(results / "tables" / "reproduction.tsv")
    of_rows = checks[checks.name.str.match("hic_|gam_", na=False)]
    if of_rows.empty or (of_rows.verdict != "not run").any():
        yield "The rows have no verdicts, or simulated data count towards one."
    for name in checks.name[checks.figure.isna()].dropna():
        if (results / "figures" / f"{name}.png").exists():
            yield f"The verdict overlooks the figure {name}."
    for path in sorted((results / "tables").iterdir()):
        # A page's embedded picture may spell anything.
        if re.search(r"Rao|Beagrie|GSE\d", re.sub(r"base64,[\w+/]*", "", path.read_text())):
            yield f"{path} credits real data."
        rows = table(path) if path.suffix == ".tsv" else ()
        if ("simulated" in rows or "row" in rows) and not np.all(rows.get("simulated", False)):
            yield f"{path} has rows that are not labelled simulated."
