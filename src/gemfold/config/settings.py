"""A validated config with its sheet."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from gemfold._version import __version__
from gemfold.config.rows import Row, read_rows
from gemfold.config.schema import load_schema, suggest, validated
from gemfold.config.sources import Origin, find_file, locate
from gemfold.contacts.normalize import N_CELLS_FACTORS
from gemfold.contacts.region import parse_bases
from gemfold.errors import InputError
from gemfold.fit.methods import PAPER
from gemfold.fit.options import option_schemas
from gemfold.fit.scan import XI_GRID, XI_STEP
from gemfold.io.web.credentials import conceal

_SUFFIX = ".schema.yaml"


@dataclass(frozen=True)
class Settings:
    """All that a run is asked to do.

    Attributes
    ----------
    config
        With defaults filled in. A study's section is absent when the study is off.
    rows, origins
        The sheet's rows by `Row.name`, and the place of the data by region.
    where
        The config's name in messages.
    tiled
        The rows that are fitted in windows. They are not among `rows`, which have one model each.
    """

    config: Mapping[str, Any]
    rows: Mapping[str, Row]
    origins: Mapping[str, Origin]
    where: str
    tiled: Mapping[str, Row] = field(default_factory=dict)

    @property
    def all_rows(self) -> dict[str, Row]:
        """`rows`, and then the `tiled` ones."""
        return {**self.rows, **self.tiled}

    @property
    def rows_with_data(self) -> list[str]:
        """Those of `rows` whose source exists or can be fetched."""
        return [name for name in self.rows if self.has_data(name)]

    def has_data(self, name: str) -> bool:
        """Whether the source of a row, tiled or not, exists or can be fetched."""
        row = self.rows.get(name) or self.tiled[name]
        return self.origins[row.region].kind not in ("absent", "missing")

    def find_row(self, name: str, key: str) -> Row:
        """The row with this name or else the first row of this region. `key` is the config key that asks."""
        for row in (*filter(None, [self.rows.get(name)]), *self.rows.values()):
            if name in (row.name, row.region):
                return row
        if any(name in (row.name, row.region) for row in self.tiled.values()):
            raise InputError(
                f"{self.where}: {key} names {name!r}, which is fitted in windows and has no single model. "
                "Add a row for one locus, and name that."
            )
        regions = list(dict.fromkeys(row.region for row in self.rows.values()))
        raise InputError(
            f"{self.where}: {key} names {name!r}, which is not in the sheet. {suggest(name, regions)}"
        )

    def check_scanned(self, names: Iterable[str], key: str) -> None:
        """Refuse a row without N_c among those whose scan of N_c the config's `key` asks for."""
        for name in names:
            method = self.rows[name].options.method
            if not method.has_couplings:
                raise InputError(
                    f"{self.where}: {key} names {name!r}, whose model is {method.model} and has no N_c. "
                    f"Name a row with the {PAPER} model."
                )

    def fit_settings(self, name: str) -> dict[str, Any]:
        """What every fit of a row depends on, apart from its data, N_c and xi."""
        row = self.rows.get(name) or self.tiled[name]
        keep_empty = self.config["fit"].get("keep_empty", False) and row.options.method.has_couplings
        keep_empty = keep_empty and not row.selection.exclude  # excluded bins are no measured zeros
        shared = {"keep_empty": keep_empty, "version": __version__}
        return {"normalization": row.normalization, "options": asdict(row.options.deciding()), **shared}

    def scan_settings(self, name: str) -> dict[str, Any]:
        """The grids of a row's scan."""
        row, scan = self.rows[name], self.config["scan"]
        return {
            "xi": [row.xi] if row.xi else scan.get("xi", list(XI_GRID)),
            "xi_step": scan.get("xi_step", XI_STEP),
            "n_cells": row.n_cells,
            "n_cells_factors": scan.get("n_cells_factors", list(N_CELLS_FACTORS)),
            "extra_n_cells": scan["extra_n_cells"],
        }


def load_settings(config: Mapping[str, Any], files: Iterable[str | Path], schemas: Path) -> Settings:
    """Validate the config that Snakemake made of `files` and the command line, and read its sheet.

    The sheet is looked for beside the files, and then in the working directory. `schemas` is the folder
    with the schemas of the config, of the sheet, and of each study's section of the config.

    The addresses in `config` itself lose their credentials, since Snakemake writes it into each job's script.
    """
    conceal(config)
    paths = [_shortest(Path(file)) for file in files]
    where = " + ".join(map(str, paths)) or "--config"
    known = {
        path.name.removesuffix(_SUFFIX): load_schema(path) for path in sorted(schemas.glob(f"*{_SUFFIX}"))
    }
    schema, sheet_schema = known.pop("config"), known.pop("regions")
    schema["properties"] |= known
    schema["properties"]["fit"]["properties"] |= option_schemas("config")
    sheet_schema["properties"] |= option_schemas("sheet")
    # `dynamics: null` switches a study off.
    config = validated({k: v for k, v in config.items() if v is not None or k not in known}, schema, where)
    _check(config, where)
    sheet = find_file(config["regions"], folders_of(paths))
    if sheet is None:
        raise InputError(f"{where}: the regions sheet {config['regions']} does not exist. Correct its path.")
    options = {key: value for key, value in config["fit"].items() if key != "keep_empty"}
    sheet = str(_shortest(Path(sheet)))
    rows = read_rows(Path(sheet), sheet_schema, options)
    origins = {row.region: locate(row.selection, config, folders_of([Path(sheet)])) for row in rows.values()}
    # A published value says nothing about data that only stand in for the paper's.
    rows |= {n: replace(row, paper_sqrt_lse=None) for n, row in rows.items() if origins[row.region].simulated}
    tiled = {name: row for name, row in rows.items() if row.tiled}
    for row in tiled.values():
        # The windows of a remote file may be in the cache, but its list of chromosomes is not.
        if config["offline"] and origins[row.region].kind == "remote":
            origins[row.region] = replace(origins[row.region], kind="absent")
    return Settings(config, {n: row for n, row in rows.items() if n not in tiled}, origins, where, tiled)


def _check(config: Mapping[str, Any], where: str) -> None:
    if config["data_dir"] and not Path(config["data_dir"]).expanduser().is_dir():
        raise InputError(
            f"{where}: data_dir {config['data_dir']} is not a folder. Correct it, or leave it out."
        )
    try:
        for resolution in config["scan"]["extra_n_cells"]:
            parse_bases(resolution)
    except InputError as error:
        raise InputError(f"{where}: scan.extra_n_cells: {error}") from None


def folders_of(files: Iterable[str | Path]) -> list[Path]:
    """Where a path in one of these files is looked for: beside them, the last first, and then here."""
    return [*(_shortest(Path(file)).parent for file in reversed(list(files))), Path()]


def _shortest(path: Path) -> Path:
    """Relative inside the working directory, so that a project can be moved without running again."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
