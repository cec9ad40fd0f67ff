"""Tables as TSV, Markdown, LaTeX and HTML, and tracks as bedGraph. Text stays text in each."""

import csv
import html
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gemfold.contacts.region import BEDPE, Bins
from gemfold.io.atomic import PathLike, atomic_path, write_text

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

Record = Mapping[str, Any]
_ROWS_AT_ONCE = 100_000
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
_LATEX |= {character: "\\" + character for character in "&%$#_{}"}


@dataclass(frozen=True)
class Column:
    """A column of a table for reading: its key, its heading, a format for numbers, and a LaTeX heading."""

    key: str
    heading: str
    number_format: str = ""
    latex: str = ""


def write_rows(
    path: PathLike, names: Sequence[str], rows: Iterable[Sequence[Any]], delimiter: str = "\t"
) -> None:
    """Stream rows to a TSV under a header, if any. Numbers keep every digit, and None is an empty cell."""
    with (
        atomic_path(path) as temporary,
        temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        writer.writerows([names] if names else [])
        writer.writerows(rows)


def write_tsv(path: PathLike, names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """`write_rows` for free text, which is kept on one line and from running as a formula."""
    safe = ([inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    write_rows(path, [inert(name) for name in names], safe)


def format_number(value: float) -> str:
    """A number as a cell, with 7 figures. NaN is an empty cell."""
    return "" if math.isnan(value) else f"{value:.7g}"


def write_frame(path: PathLike, table: "pd.DataFrame") -> None:
    """`write_tsv` for a DataFrame. A ``.csv`` has commas, and the header of a ``.bedpe`` is a comment."""

    def cells(column: "pd.Series") -> list[Any]:
        codes, values = column.factorize()
        as_cell: Any = {"f": format_number, "i": str}.get(column.dtype.kind, lambda text: inert(str(text)))
        texts = [*map(as_cell, values.tolist()), ""]  # a missing value has the code -1
        return [texts[code] for code in codes.tolist()]

    suffix, names = Path(path).suffix.lower(), list(table)
    names[0] = "#" * (suffix == ".bedpe") + names[0]
    parts = (table.iloc[start : start + _ROWS_AT_ONCE] for start in range(0, len(table), _ROWS_AT_ONCE))
    rows = (row for part in parts for row in zip(*(cells(part[name]) for name in table), strict=True))
    write_rows(path, names, rows, "," if suffix == ".csv" else "\t")


def write_pairs(
    path: PathLike, bins: Bins, pairs: "tuple[NDArray, ...]", columns: "Mapping[str, NDArray]"
) -> None:
    """Write a row for each pair of bins, with its loci, its bin numbers and its value in each column."""
    loci = [(inert(chrom), start, end) for chrom, start, end in bins.loci()]
    rows = (
        (*loci[i], *loci[j], i, j, *(f"{value:.5g}" for value in values))
        for i, j, *values in zip(*(column.tolist() for column in (*pairs, *columns.values())), strict=True)
    )
    write_rows(path, (*BEDPE, "bin1", "bin2", *columns), rows)


def write_records(path: PathLike, names: Sequence[str], records: Iterable[Record]) -> None:
    """`write_tsv` for rows that are mappings. Numbers keep 7 figures, and missing keys are empty cells."""

    def rounded(cell: Any) -> Any:
        if isinstance(cell, float):
            return int(cell) if cell.is_integer() else float(f"{cell:.7g}")
        return cell

    write_tsv(path, names, ([rounded(record.get(name)) for name in names] for record in records))


def write_for_reading(path: PathLike, columns: Sequence[Column], records: Sequence[Record]) -> None:
    """Write Markdown, or a LaTeX ``tabular`` for the suffix ``.tex``, or a ``table`` for ``.html``.

    Each distinct text in a record's ``notes`` becomes a numbered note under the table.
    """
    notes = list(dict.fromkeys(note for record in records for note in record.get("notes", ())))
    rows = [[_cell(record.get(column.key), column) for column in columns] for record in records]
    if notes:
        columns = [*columns, Column("notes", "Notes")]
        for row, record in zip(rows, records, strict=True):
            row.append(", ".join(str(notes.index(note) + 1) for note in record.get("notes", ())))
    render = {".tex": _latex, ".html": _html}.get(Path(path).suffix, _markdown)
    write_text(path, "\n".join(render(columns, rows, notes)) + "\n")


def inert(text: str) -> str:
    """One line that a spreadsheet will not run as a formula."""
    line = text if text.isprintable() else " ".join(text.splitlines()).replace("\t", " ")
    # A genotype such as -/- and a signed number call no function, and are kept as they are.
    harmless = re.fullmatch(r"[-+](/[-+])*|[-+]\d*\.?\d+", line)
    return "'" + line if line.lstrip().startswith(("=", "+", "-", "@")) and not harmless else line


def _cell(value: Any, column: Column) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or isinstance(value, str):
        return value or ""
    return format(value, column.number_format)


def _markdown(columns: Sequence[Column], rows: list[list[str]], notes: list[str]) -> list[str]:
    def escape(text: str) -> str:
        # An underscore inside a word is not emphasis.
        return re.sub(r"[\\`*\[\]<>|&$~]|(?<!\w)_|_(?!\w)", r"\\\g<0>", " ".join(text.split()))

    lines = [[column.heading for column in columns], ["---:" if c.number_format else "---" for c in columns]]
    lines += [[escape(cell) for cell in row] for row in rows]
    listed = [f"{number}. {escape(note)}" for number, note in enumerate(notes, 1)]
    return [f"| {' | '.join(line)} |" for line in lines] + (["", *listed] if listed else [])


def _html(columns: Sequence[Column], rows: list[list[str]], notes: list[str]) -> list[str]:
    def escape(text: str) -> str:
        # In ASCII, since a part of a page declares no encoding.
        return html.escape(" ".join(text.split())).encode("ascii", "xmlcharrefreplace").decode()

    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ("right" if column.number_format else "left" for column in columns)
        pairs = zip(sides, map(escape, cells), strict=True)
        return (
            "<tr>" + "".join(f'<{tag} style="text-align:{s}">{text}</{tag}>' for s, text in pairs) + "</tr>"
        )

    head = ["<table>", "<thead>", line("th", [column.heading for column in columns]), "</thead>", "<tbody>"]
    listed = ["<ol>", *(f"<li>{escape(note)}</li>" for note in notes), "</ol>"] if notes else []
    return [*head, *(line("td", row) for row in rows), "</tbody>", "</table>", *listed]


def _latex(columns: Sequence[Column], rows: list[list[str]], notes: list[str]) -> list[str]:
    def escape(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))

    alignment = "".join("r" if column.number_format else "l" for column in columns)
    header = " & ".join(column.latex or escape(column.heading) for column in columns)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", header + r" \\", r"\hline"]
    lines += [" & ".join(map(escape, row)) + r" \\" for row in rows]
    lines.append(r"\hline")
    for number, note in enumerate(notes, 1):
        lines.append(rf"\multicolumn{{{len(columns)}}}{{p{{\linewidth}}}}{{{number}. {escape(note)}}} \\")
    return [*lines, r"\end{tabular}"]


def write_bedgraph(path: PathLike, rows: Iterable[tuple[str, int, int, float]], comment: str = "") -> None:
    """Write rows of chrom, start, end and value, but those with NaN, in the order of ``sort -k1,1 -k2,2n``.

    There is no ``track`` line, which bedGraphToBigWig refuses.
    """
    kept = sorted(row for row in rows if math.isfinite(row[3]))
    lines = (f"{inert(chrom)}\t{start}\t{end}\t{value:.5g}\n" for chrom, start, end, value in kept)
    write_text(path, (f"# {comment}\n" if comment else "") + "".join(lines))
