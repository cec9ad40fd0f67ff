"""The regions sheet: a row for each model."""

import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import Any

from gemfold.config.schema import Schema, validated
from gemfold.contacts.region import Region, TypedRegions, parse_bases
from gemfold.errors import GemfoldWarning, InputError
from gemfold.fit.methods import METHODS, PAPER
from gemfold.fit.options import OPTIONS, FitOptions
from gemfold.io.text.sheet import read_sheet
from gemfold.io.web.credentials import conceal, scrubbed

#: Every job on a cluster reads the sheet again, and Snakemake keeps all jobs in memory.
MOST_ROWS = 100_000
#: Columns that say how a file is read, as the arguments of `read_contacts` do.
LAYOUT_COLUMNS = ("format", "first_id", "matrix_start", "column", "exclude")
#: Users' own columns, such as "colour", resemble these, so only a very close name is taken for a typo.
_NEAR_EVERYDAY_WORDS = (
    *(*LAYOUT_COLUMNS, "window", "values", "write_couplings"),
    *("ignore_diags", "exponent", "min_coverage", "block_size", "tolerance"),
)
#: What other programs call a setting. A column of the user's own may have such a name too.
_OTHER_NAMES = {"from": "start", "to": "end", "stop": "end", "chromend": "end", "nc": "n_cells"}
_OTHER_NAMES |= {
    "binsize": "resolution",
    "res": "resolution",
    "norm": "normalization",
    "blacklist": "exclude",
}


@dataclass(frozen=True)
class Selection:
    """Which part of which source is read for a region, and how. Rows of one region share it."""

    source: str
    locus: str | None
    resolution: int | None
    bins: str | None
    weights: str | None
    merge_windows: bool
    format: str | None = None
    first_id: int | None = None
    matrix_start: int | None = None
    column: str | None = None
    exclude: str | None = None

    def record(self) -> dict[str, Any]:
        """The fields as a job's parameter. Unset layout columns are left out, so old results stay valid."""
        return {k: v for k, v in asdict(self).items() if v is not None or k not in LAYOUT_COLUMNS}


@dataclass(frozen=True)
class Row:
    """A region, with a normalisation and a model. None stands for the default, or for a scan.

    A `tiled` row has a fit for each chromosome or, with a `tile_size` in base pairs, for each window of one.
    Without a locus it stands for all chromosomes. `own` has the cells of the user's own columns.
    """

    region: str
    selection: Selection
    normalization: str | None
    n_cells: float | None
    xi: float | None
    options: FitOptions
    paper_sqrt_lse: float | None
    notes: str
    write_couplings: bool = False
    tiled: bool = False
    tile_size: int | None = None
    own: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def name(self) -> str:
        """The name of the row's folder and figures."""
        model = None if self.options.model == PAPER else self.options.model
        normalization = None if self.normalization == "gam" else self.normalization
        return "-".join(filter(None, (self.region, normalization, model)))


def read_rows(path: Path, schema: Schema, options: dict[str, Any]) -> dict[str, Row]:
    """Read and validate the sheet. `options` are the fields of `FitOptions` that the config sets for all."""
    sheet = read_sheet(path, ("region", "source"), stop_after=MOST_ROWS + 1)
    if len(sheet) > MOST_ROWS:
        raise InputError(
            f"{path} has more than {MOST_ROWS:,} rows. Divide it among several runs, or fit a genome with "
            "one row that has a `window`."
        )
    known = tuple(schema["properties"])
    rows: dict[str, Row] = {}
    by_name: dict[str, Row] = {}
    by_region: dict[str, Row] = {}
    for line, cells in sheet:
        conceal(cells)
        where = f"{path}, line {line}" + (f" (region {cells['region']!r})" if "region" in cells else "")
        own = _own_columns(cells, known, path, where)
        values = validated({name: cell for name, cell in cells.items() if name in known}, schema, where)
        try:
            row = _row(values, options, own)
            _check_against(
                row, filter(None, [by_name.get(row.name.lower()), by_region.get(row.region.lower())])
            )
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        rows[row.name] = by_name[row.name.lower()] = by_region[row.region.lower()] = row
    if not rows:
        raise InputError(f"{path} has a header but no rows. Add a row for each region to fit.")
    return rows


def _own_columns(cells: dict[str, str], known: tuple[str, ...], path: Path, where: str) -> dict[str, str]:
    """A user's own cells. A column that seems meant for a setting which the row lacks is refused."""
    lacking = [name for name in known if name not in cells]
    for name in (name for name in cells if name not in known):
        near = _mistyped(name, known)
        meant = _OTHER_NAMES.get(re.sub("[ _.-]", "", name), near)
        if name in OPTIONS or name == "keep_empty":
            text = f"is ignored. Set fit.{name} in the config, for all rows."
        elif near and meant in lacking:
            raise InputError(f"{where}: {name!r} is not a known setting. Did you mean {meant!r}?")
        elif meant in lacking:
            text = f"is not a setting, and is only copied to samples.tsv. Did you mean {meant!r}?"
        else:
            continue
        warnings.warn(f"{path}: the column {name!r} {text}", GemfoldWarning, 1)
    return {name: scrubbed(cell) for name, cell in cells.items() if name not in known}


@lru_cache(maxsize=1024)
def _mistyped(name: str, known: tuple[str, ...]) -> str | None:
    usual = [each for each in known if each not in _NEAR_EVERYDAY_WORDS]
    near = get_close_matches(name, known, 1, 0.85) or get_close_matches(name, usual, 1, 0.65)
    return near[0] if near else None


def _row(values: dict[str, Any], shared: dict[str, Any], own_cells: dict[str, str]) -> Row:
    if values.get("values") == "distances":
        raise InputError("the workflow fits contacts only. Fit distances or traces with `gemfold fit`.")
    own = {key: value for key, value in values.items() if key in OPTIONS}
    # What the config sets for all rows applies to those whose model takes it.
    method = METHODS[own.get("model", PAPER)]
    shared = {key: value for key, value in shared.items() if method.takes(key)}
    if not method.has_couplings and (given := [key for key in ("n_cells", "xi") if key in values]):
        raise InputError(
            f"the {method.model} model has no {given[0]}. Leave the cell empty, or fit another model."
        )
    if "n_cells" in values and values.get("normalization", "uniform") != "uniform":
        raise InputError(
            f"n_cells belongs to uniform normalisation, not {values['normalization']!r}. Leave it out."
        )
    # With a position, as in all:0-, it is the name of a chromosome.
    everything = values.get("chrom", "").lower() == "all" and not {"start", "end"} & set(values)
    tiled = everything or "window" in values
    if "window" in values and values.get("circular"):
        raise InputError("a window of a ring is no ring. Leave out window, or circular.")
    if tiled and values.get("write_couplings"):
        raise InputError("couplings are not listed for windows. Leave write_couplings empty.")
    selection = Selection(
        source=values["source"],
        locus=None if everything else _locus(values),
        resolution=parse_bases(values["resolution"]) if "resolution" in values else None,
        bins=values.get("bins"),
        weights=values.get("weights"),
        merge_windows=values.get("merge_windows", False),
        format=values.get("format"),
        first_id=values.get("first_id"),
        matrix_start=parse_bases(values["matrix_start"]) if "matrix_start" in values else None,
        column=values.get("column"),
        exclude=values.get("exclude"),
    )
    return Row(
        region=values["region"],
        selection=selection,
        normalization=values.get("normalization"),
        n_cells=values.get("n_cells"),
        xi=values.get("xi"),
        options=FitOptions(**shared, **own),
        paper_sqrt_lse=values.get("paper_sqrt_lse"),
        notes=scrubbed(values.get("notes", "")),
        write_couplings=values.get("write_couplings", False),
        tiled=tiled,
        tile_size=parse_bases(values["window"]) if "window" in values else None,
        own=own_cells,
    )


def _locus(values: dict[str, Any]) -> str | None:
    # What is no region may be a chromosome's exact name, which only the source can tell.
    regions: tuple[Region, ...] = TypedRegions.of(values.get("chrom"))
    if "start" in values or "end" in values:
        if len(regions) != 1 or regions[0] != Region(regions[0].chrom):
            raise InputError(
                "start and end need one plain chromosome in chrom. Give one, or leave them empty. "
                "Put braces around a name that has + or : in it."
            )
        end = parse_bases(values["end"]) if "end" in values else None
        regions = (Region(regions[0].chrom, parse_bases(values.get("start", 0)), end),)
    if "{" in values.get("chrom", "") or any({"+", ":"} & set(r.chrom) and r.end for r in regions):
        regions = tuple(Region(f"{{{r.chrom}}}", r.start, r.end) for r in regions)
    return "+".join(map(str, regions)) or None


def _check_against(row: Row, earlier: Iterable[Row]) -> None:
    # Names that differ only in case would share their files on macOS and Windows.
    for other in earlier:
        if other.name.lower() == row.name.lower():
            raise InputError(
                "an earlier row has the same region, normalisation and model. Rename one region."
            )
        if other.region.lower() == row.region.lower() and (other.region, other.selection) != (
            row.region,
            row.selection,
        ):
            raise InputError(
                f"an earlier row uses the name {other.region!r} for other data. Rename one region."
            )
