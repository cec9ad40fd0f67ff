"""Whether the paper reproduced: a verdict on each row of its Table S1, and on each of its figures.

An item, a row or a figure, has one or more checks. A check holds a quantity of `gemfold.runner.measures`
against what the config's section ``reproduction`` says of it. The item's verdict is

- ``differs`` if a check fails;
- ``not run`` if no check could be made, as when simulated data stand in for the paper's;
- ``approximate`` if all that were made hold, but not all were made, or not on the paper's very data;
- ``reproduced`` otherwise. The paper's own simulations are repeated on other chains, and so never are.

The Snakefile imports this module, so the numerics are imported only where needed.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gemfold.config.settings import Settings
from gemfold.errors import InputError
from gemfold.io.atomic import PathLike
from gemfold.io.tables import Record, write_records

if TYPE_CHECKING:
    from gemfold.runner.measures import Tables

VERDICTS = ("reproduced", "approximate", "differs", "not run")
COLUMNS = (
    *("item", "name", "verdict", "claim", "quantity", "ours", "paper", "tolerance", "holds", "reason"),
    *("cause", "figure"),
)
TABLE = "Table S1"
Check = dict[str, Any]


def check_claims(settings: Settings) -> None:
    """Refuse a claim that belongs to no figure, since it would be left out without a word."""
    for claim in settings.config.get("reproduction", {}).get("claims", ()):
        if not any(_matches(name, claim["of"]) for name in settings.config["figure_numbers"]):
            raise InputError(
                f"{settings.where}: reproduction.claims names {', '.join(claim['of'])}, which is not in "
                "figure_numbers. Give the figure a number there, or remove the claim."
            )


def has_own_rows(rows: Sequence[Record]) -> bool:
    """Whether any of `row_records` is neither a row of the paper nor a simulated stand-in for one."""
    return any(row["paper_sqrt_lse"] is None and not _stands_in(row) for row in rows)


def write_reproduction(
    rows: Sequence[Record],
    section: Record,
    numbers: Record,
    made: Sequence[PathLike],
    table: PathLike,
    page: PathLike,
    figures: Sequence[PathLike],
) -> None:
    """Write the verdicts as a `table` and a `page`, and draw our errors against the paper's.

    Parameters
    ----------
    rows
        From `row_records`.
    section, numbers
        The config's ``reproduction`` and ``figure_numbers``.
    made
        The files of this run. What an earlier run left beside them is not looked at.
    """
    from gemfold.report.opening import write_page
    from gemfold.report.overviews import errors_figure
    from gemfold.report.style import save

    checks = judge(rows, section, numbers, made)
    of_rows = [check for check in checks if check["item"] == TABLE]
    save(errors_figure(of_rows, section["tolerance"]), figures)
    # The page gives a row and its figure, which rests on the same check, one line.
    with_rows = {f"{check['name']}.overview" for check in of_rows}
    others = [check for check in checks if check["item"] != TABLE and check["name"] not in with_rows]
    write_page(page, "reproduction", figures[0], tally=tally(checks), rows=of_rows, figures=others)
    write_records(table, COLUMNS, checks)
    if not has_own_rows(rows):
        for path in (table, page):
            Path(path).with_stem("samples").unlink(missing_ok=True)  # of an earlier sheet


def judge(rows: Sequence[Record], section: Record, numbers: Record, made: Sequence[PathLike]) -> list[Check]:
    """The checks of all rows and then of all figures, each with the `COLUMNS`."""
    from gemfold.runner.measures import Tables

    tables = Tables.read(made)
    drawn = {Path(path).stem: str(path) for path in made if Path(path).suffix == ".png"}
    fitted = {line["name"]: line for line in tables["table_s1"].fillna({"notes": ""}).to_dict("records")}
    lines = {row["name"]: fitted[row["name"]] for row in rows}
    for row in rows:
        line = lines[row["name"]]
        line["simulated"] = _stands_in(row) or "Simulated data." in line["notes"]  # as a file may say itself
    of_table = {
        name: {"quantity": "sqrt_lse", "paper": line["paper_sqrt_lse"], "says": "The error in Table S1."}
        | {key: section[key] for key in ("tolerance", "reason")}
        for name, line in lines.items()
        if line["simulated"] or line["paper_sqrt_lse"] >= 0
    }

    def checks_of(figure: str) -> Iterator[Check]:
        row, _, kind = figure.rpartition(".")
        claims = [of_table[row]] if kind == "overview" and row in of_table else []
        claims += [claim for claim in section["claims"] if _matches(figure, claim["of"])]
        for claim in claims:
            check = _check(claim, figure, lines.get(row, {}), tables, figure in drawn, section["causes"])
            yield check | {"name": figure, "figure": drawn.get(figure), "number": numbers.get(figure)}
        if not claims:
            yield {"name": figure, "figure": drawn.get(figure), "cause": "The config has no claim to check."}

    found: list[Check] = []
    for name in of_table:
        found += _with_verdict(TABLE, [next(checks_of(f"{name}.overview")) | {"name": name}])
    for number in sorted({*map(str, numbers.values()), *section["drawings"]}, key=_in_print_order):
        checks = [check for name, each in numbers.items() if str(each) == number for check in checks_of(name)]
        drawing = {"name": "", "claim": section["drawings"].get(number)}
        drawing["cause"] = "A drawing, with nothing to compute."
        found += _with_verdict(f"Fig. {number}", checks or [drawing])
    return found


def tally(checks: Iterable[Record]) -> str:
    """The verdicts in one line, from `judge`'s checks or from the lines of their table."""
    rows, figures = {}, {}
    for check in checks:
        if check["item"] == TABLE:
            rows[check["name"]] = check["verdict"]
        else:
            figures[check["item"]] = check["verdict"]

    def counted(verdicts: Iterable[str]) -> str:
        counts = Counter(verdicts)
        words = {"differs": "differs" if counts["differs"] == 1 else "differ"}
        return ", ".join(f"{counts[verdict]} {words.get(verdict, verdict)}" for verdict in VERDICTS)

    return f"Rows of Table S1: {counted(rows.values())}. Figures: {counted(figures.values())}."


def _check(
    claim: Record, figure: str, row: Record, tables: "Tables", drawn: bool, causes: Sequence[Record]
) -> Check:
    """Hold one claim against the tables. `row` is the figure's line of Table S1, if it has one."""
    from gemfold.runner.measures import MEASURES

    measure = MEASURES[claim["quantity"]]
    check = {"claim": claim["says"], "quantity": measure.label, "reason": claim["reason"]}
    if row.get("simulated"):
        return check | {"claim": None, "cause": "Simulated data stand in for the paper's."}
    low, high, tolerance = _allowed(claim)
    check |= {"paper": claim.get("paper"), "tolerance": tolerance}
    if row and row["status"] != "ok":
        return check | {"cause": row["notes"]}
    if not drawn or math.isnan(ours := measure.of(tables, row)):
        return check | {"cause": "This run's config does not ask for it, or for too little of it."}
    known = [
        cause
        for cause in causes
        if (_matches(figure, cause["of"]) or _matches(row.get("name", ""), cause["of"]))
        and cause["noted"] in row.get("notes", "")
    ]
    if row and not row["converged"]:
        known.append({"text": "The fit has not converged.", "approximate": True})
    if measure.simulated:
        known.append(
            {"text": "Simulated, as in the paper, but with other random chains.", "approximate": True}
        )
    holds = low <= ours <= high
    texts = [claim["cause"]] if not holds and "cause" in claim else []
    texts += [cause["text"] for cause in known]
    return check | {
        "ours": ours,
        "holds": holds,
        "approximate": any(cause["approximate"] for cause in known),
        "cause": " ".join(texts) or ("" if holds else "Not known."),
    }


def _allowed(claim: Record) -> tuple[float, float, str]:
    """The lowest and the highest value at which a claim holds, and the same in words."""
    if "tolerance" in claim:
        # Rounded, so that a value on the limit does not fall to one side by the error of a subtraction.
        low, high = (round(claim["paper"] + sign * claim["tolerance"], 12) for sign in (-1, 1))
        return low, high, f"±{claim['tolerance']:g}"
    if "at_least" in claim:
        return claim["at_least"], math.inf, f"at least {claim['at_least']:g}"
    return -math.inf, claim["at_most"], f"at most {claim['at_most']:g}"


def _with_verdict(item: str, checks: list[Check]) -> list[Check]:
    outcomes = {check.get("holds") for check in checks}
    if False in outcomes:
        verdict = "differs"
    elif True not in outcomes:
        verdict = "not run"
    elif None in outcomes or any(check["approximate"] for check in checks):
        verdict = "approximate"
    else:
        verdict = "reproduced"
    return [dict.fromkeys(COLUMNS) | check | {"item": item, "verdict": verdict} for check in checks]


def _stands_in(row: Record) -> bool:
    return bool(row["origin"]["simulated"] or row["origin"]["kind"] == "simulated")


def _matches(name: str, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


def _in_print_order(number: str) -> str:
    """A key that puts 2 before 10, and that before S1."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(8), number)
