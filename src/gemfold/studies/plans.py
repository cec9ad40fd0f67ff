"""What each study's section of the config asks for, checked against the sheet before any job starts.

The Snakefile imports this module whenever Snakemake starts, so it must not import the studies' numerics.
The two sections that run simulations are in `dynamics_plans`.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from gemfold.analysis import DRAWS, FIT_OPTIONS, MODEL, REFERENCES
from gemfold.config.rows import Row
from gemfold.config.schema import suggest
from gemfold.config.settings import Settings, folders_of
from gemfold.config.sources import find_file
from gemfold.contacts.names import chrom_key
from gemfold.contacts.variants import KINDS, Variant
from gemfold.errors import InputError
from gemfold.fit.options import FitOptions


def check_couplings_fit(settings: Settings, key: str, n_beads: int, n_couplings: int) -> None:
    """Refuse a random model, described under `key`, with more couplings than pairs to put them on."""
    if n_couplings > (room := math.comb(n_beads - 1, 2)):
        raise InputError(
            f"{settings.where}: {key}.n_couplings asks for {n_couplings}, but {n_beads} beads have {room} "
            "pairs to couple. Give fewer couplings, or more beads."
        )


def scanned_row(settings: Settings, name: str, key: str) -> Row:
    """The row that `key` names, for a study that needs the paper's scanned model."""
    row = settings.find_row(name, key)
    if not row.options.method.scanned:
        raise InputError(
            f"{settings.where}: {key} names {name!r}, whose model is {row.options.model}, and this study "
            "cannot take negative couplings. Name a row with the positive model."
        )
    return row


_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]*")


def _check_name(name: str, taken: Iterable[str], where: str) -> None:
    if not _NAME.fullmatch(name) or name.lower() in map(str.lower, taken):
        raise InputError(
            f"{where} cannot name a folder of its own. Use letters, digits, _, . and -, and names that "
            "differ by more than their case."
        )


def _found(name: str, configs: Iterable[str | Path], what: str) -> str:
    if (file := find_file(name, folders_of(configs))) is None:
        raise InputError(f"{what} {name} does not exist. Correct its path.")
    return file


# The section plots


@dataclass(frozen=True)
class PlannedPlot:
    """The row, the files of the tracks, and the keywords of `plot_locus`."""

    row: str
    files: list[str]
    settings: dict[str, Any]


def plan_plots(settings: Settings, configs: Iterable[str | Path]) -> dict[str, PlannedPlot]:
    """The figures of loci by name. Tracks are looked for as the sheet is: beside the `configs`, then here."""
    planned: dict[str, PlannedPlot] = {}
    for name, entry in settings.config.get("plots", {}).items():
        where, given = f"{settings.where}: plots.{name}", entry.get("tracks", [])
        _check_name(name, planned, where)
        named = given.values() if isinstance(given, dict) else given
        files = [_found(track, configs, f"{where}: the track") for track in named]
        tracks = dict(zip(map(str, given), files, strict=True)) if isinstance(given, dict) else files
        options = {key: value for key, value in entry.items() if key != "row"} | {"tracks": tracks}
        planned[name] = PlannedPlot(settings.find_row(entry["row"], f"plots.{name}.row").name, files, options)
    return planned


# The section compare


@dataclass(frozen=True)
class PlannedComparison:
    """The rows of A and of B, the keywords of `compare_maps`, and the files and colours of the result."""

    a: tuple[str, ...]
    b: tuple[str, ...]
    settings: dict[str, Any]
    annotate: list[str]
    colour_limit: float | None

    @property
    def rows(self) -> tuple[str, ...]:
        """Those of A, and then those of B."""
        return self.a + self.b

    @property
    def replicates(self) -> tuple[str, ...]:
        """The rows that are fitted in jobs of their own. One against one fits as it draws."""
        return self.rows if len(self.rows) > 2 else ()


def plan_comparisons(settings: Settings, configs: Iterable[str | Path] = ()) -> dict[str, PlannedComparison]:
    """The comparisons by name; none when the section is absent. Files are looked for as in `plan_plots`."""
    planned: dict[str, PlannedComparison] = {}
    for name, entry in settings.config.get("compare", {}).items():
        where = f"{settings.where}: compare.{name}"
        _check_name(name, planned, where)
        a, b = (_group(settings, entry[key], entry.get("group_by"), f"compare.{name}.{key}") for key in "ab")
        _check_groups(a, b, entry, where)
        options = {"relative_to": entry.get("relative_to", REFERENCES[0]), "draws": entry.get("draws", DRAWS)}
        options |= {key: entry[key] for key in ("min_change", "by_offset") if key in entry}
        for key in FIT_OPTIONS:
            given = {getattr(row.options, key): row.name for row in a + b}
            if len(a + b) == 2:
                given.pop(None, None)  # a replicate is fitted by its own row, and so cannot take another's
            if len(given) > 1:
                first, second, *_ = given.values()
                raise InputError(
                    f"{where}: the rows {first} and {second} differ in {key}. Give all one value."
                )
            if (value := next(iter(given), None)) is not None:
                options[key] = value
        files = [_found(file, configs, f"{where}: the annotation") for file in entry.get("annotate", [])]
        names = (tuple(row.name for row in group) for group in (a, b))
        planned[name] = PlannedComparison(next(names), next(names), options, files, entry.get("colour_limit"))
    return planned


def _group(settings: Settings, names: list[str], column: str | None, key: str) -> list[Row]:
    """The rows with these names or, with a `column` of the sheet, one for each region with these values."""
    if column is None:
        return [settings.find_row(name, key) for name in names]
    cells = {name: row.own.get(column.strip().lower()) for name, row in settings.all_rows.items()}
    if not (values := list(dict.fromkeys(filter(None, cells.values())))):
        raise InputError(
            f"{settings.where}: {key} is grouped by {column!r}, but the sheet has no such column of yours. "
            "Add it, with each library's condition."
        )
    if unknown := [name for name in names if name not in values]:
        raise InputError(
            f"{settings.where}: {key} is empty for {unknown[0]!r}: no row has that {column}. "
            f"{suggest(unknown[0], values)}"
        )
    by_region: dict[str, Row] = {}
    for row in (settings.find_row(name, key) for name, cell in cells.items() if cell in names):
        if row.region not in by_region or is_replicate_fit(row):
            by_region[row.region] = row
    return list(by_region.values())


def _check_groups(a: list[Row], b: list[Row], entry: Mapping[str, Any], where: str) -> None:
    for first, second in combinations(a + b, 2):
        if first.selection == second.selection:
            raise InputError(
                f"{where} compares {first.region!r} with itself, as {second.region!r}. Name each map once."
            )
    for row in a + b:
        if row.selection.weights:
            raise InputError(
                f"{where} names {row.region!r}, which has weights, and a comparison needs raw counts. "
                "Name a row without weights."
            )
    if len(a + b) == 2:
        return
    if entry.get("relative_to") == REFERENCES[0]:
        raise InputError(f"{where}: replicates are compared relative to separation. Leave relative_to out.")
    for first, *others in [a, b] if entry.get("by_offset") else [a + b]:
        for row in others:
            ours, theirs = (
                (chrom_key(each.selection.locus or ""), each.selection.resolution) for each in (first, row)
            )
            if any(mine and other and mine != other for mine, other in zip(ours, theirs, strict=True)):
                raise InputError(
                    f"{where}: the rows {first.name} and {row.name} differ in their locus or resolution. "
                    "Give replicates the same bins, or set two regions against each other with by_offset."
                )


def replicate_options(row: Row) -> FitOptions:
    """The options with which a comparison fits a row, whatever the row's own model."""
    return FitOptions(model=MODEL, **{key: getattr(row.options, key) for key in FIT_OPTIONS})


def is_replicate_fit(row: Row) -> bool:
    """Whether a row's own fit is the one that a comparison needs, so that it is not made twice."""
    return row.normalization is None and row.options == replicate_options(row)


def feasible(
    planned: Mapping[str, PlannedComparison],
    usable: Callable[[tuple[str, ...]], list[str]],
    plan_of: Callable[[str], Mapping[str, Any]],
) -> list[str]:
    """The comparisons whose rows are all `usable`, and have reads or slices to resample."""
    return [
        name
        for name, each in planned.items()
        if sum(not plan_of(row)["cannot_resample"] for row in usable(each.rows)) == len(each.rows)
    ]


# The section edit


@dataclass(frozen=True)
class PlannedEdit:
    """The parent's row and then the one to check against, the user's files, and the settings of the step."""

    rows: list[str]
    each: bool
    files: list[str]
    settings: dict[str, Any]


def plan_edits(settings: Settings, configs: Iterable[str | Path]) -> dict[str, PlannedEdit]:
    """The edits by name. Their files are looked for beside the `configs`, and then here."""
    planned: dict[str, PlannedEdit] = {}
    for name, entry in settings.config.get("edit", {}).items():
        own, key = dict(entry), f"edit.{name}"
        where = f"{settings.where}: {key}"
        _check_name(name, planned, where)
        rows = [settings.find_row(own.pop(k), f"{key}.{k}") for k in ("region", "check") if k in own]
        for listed in ("delete", "invert", "duplicate", "annotate"):
            own[listed] = [own[listed]] if isinstance(own.get(listed), str) else list(own.get(listed, []))
        loci, each = [own["delete"], own["invert"], own["duplicate"]], own.pop("each", False)
        for wrong, text in (
            (
                not any(loci) and "variants" not in own,
                "has no variant. Add delete, invert, duplicate or variants",
            ),
            (
                rows[0].options.method.has_couplings,
                f"needs a spatial model, and {rows[0].name} has none. Name a row with one",
            ),
            (
                "sample" in own and "variants" not in own,
                "has a sample, but no file of variants. Leave it out",
            ),
            (each and len(rows) > 1, "has both each and check, which scores one edit. Leave one out"),
            (
                len({row.region for row in rows}) < len(rows),
                "is checked against its own map. Name the variant's",
            ),
        ):
            if wrong:
                raise InputError(f"{where} {text}.")
        try:
            for kind, given in zip(KINDS, loci, strict=True):
                for locus in given:
                    Variant.parse(kind, locus)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        files = own["annotate"] = [
            _found(file, configs, f"{where}: the annotation") for file in own["annotate"]
        ]
        if "variants" in own:
            own["variants"] = _found(own["variants"], configs, f"{where}: the file")
            files = [*files, own["variants"]]
        own |= {"sample": str(own["sample"])} if "sample" in own else {}
        planned[name] = PlannedEdit([row.name for row in rows], each, files, own)
    return planned


# The section trust


@dataclass(frozen=True)
class Checks:
    """The rows to check, whether they get a held-out error, and the number of replicates of each."""

    rows: list[str]
    held_out: bool
    resamples: int


def plan_checks(settings: Settings) -> Checks:
    """The checks; of no row when the section is absent."""
    section = settings.config.get("trust", {"regions": [], "held_out": False, "resamples": 0})
    rows = dict.fromkeys(settings.find_row(name, "trust.regions").name for name in section["regions"])
    return Checks(list(rows), section["held_out"], section["resamples"])


# The section robustness


def robustness_rows(settings: Settings) -> dict[str, Mapping[str, float]]:
    """The rows of the robustness study, each with the ``xi`` and ``n_cells`` that the config fixes."""
    rows: dict[str, Mapping[str, float]] = {}
    for name, values in settings.config.get("robustness", {}).get("regions", {}).items():
        row = scanned_row(settings, name, "robustness.regions")
        if row.name in rows:
            raise InputError(f"{settings.where}: robustness.regions names {row.name!r} twice. Keep one.")
        if "n_cells" in values and row.normalization not in (None, "uniform"):
            raise InputError(
                f"{settings.where}: robustness.regions.{name}.n_cells belongs to uniform normalisation, not "
                f"{row.normalization!r}. Leave it out."
            )
        rows[row.name] = values
    return rows


def kept_fractions(settings: Settings) -> list[float]:
    """The shares of the contacts that are kept, largest first."""
    return sorted(set(settings.config.get("robustness", {}).get("fractions", [])), reverse=True)


def needs_best_model(fixed: Mapping[str, float], normalization: str) -> bool:
    """Whether the study needs the row's scan, because the config leaves xi or N_c open."""
    return not ({"xi", "n_cells"} if normalization == "uniform" else {"xi"}) <= set(fixed)


# The section validation


def objective_rows(settings: Settings) -> list[str]:
    """The rows on which J' is compared with the LSE."""
    key, rows = "validation.objectives.regions", []
    for name in settings.config.get("validation", {}).get("objectives", {}).get("regions", []):
        row = scanned_row(settings, name, key)
        if row.options.solver == "quadratic":
            raise InputError(
                f"{settings.where}: {key} compares J' with fits of the LSE, but fit.solver is 'quadratic'. "
                "Leave one of them out."
            )
        rows.append(row.name)
    return list(dict.fromkeys(rows))


def validation_study(settings: Settings, *path: str) -> Mapping[str, Any]:
    """The settings of a study on planted models under ``validation``; empty if it is off."""
    study = settings.config.get("validation", {})
    for key in path:
        study = study.get(key, {})
    if study:
        counts = study["n_couplings"]
        most = max(counts) if isinstance(counts, list) else counts
        check_couplings_fit(settings, ".".join(("validation", *path)), study["n_beads"], most)
    return study


def job_values(study: Mapping[str, Any], key: str) -> list[int]:
    """The values under `key`, each of which gets a job; none if the study is off."""
    return sorted(set(study.get(key, [])))


def job_settings(study: Mapping[str, Any], key: str) -> dict[str, Any]:
    """A study's settings without the list under `key`, so that a longer list repeats no earlier job."""
    return {name: value for name, value in study.items() if name != key}
