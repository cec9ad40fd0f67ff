"""The quantities that a claim of the paper can be held against, each computed from a run's tables.

A measure takes the tables and, for a figure of one row, that row's line of Table S1. It gives NaN if the
run lacks what it needs. What the paper says of each quantity is in the config, under ``reproduction``.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gemfold.io.atomic import PathLike
from gemfold.io.tables import Record
from gemfold.model.form_factors import FORM_FACTORS

_TEXT = dict.fromkeys(("name", "row", "region", "normalization", "notes"), str)


class Tables(dict[str, pd.DataFrame]):
    """A run's tables, by the names of their files without the suffix."""

    @classmethod
    def read(cls, paths: Iterable[PathLike]) -> "Tables":
        """Read those of `paths` that are tables."""
        files = (Path(path) for path in paths if Path(path).suffix == ".tsv")
        return cls({file.stem: _read(file) for file in files})

    def lines(self, name: str, **wanted: object) -> pd.DataFrame:
        """The lines of a table that have these values. A `LookupError` says that there are none."""
        table = self[name]
        for column, value in wanted.items():
            table = table[table[column] == value]
        if table.empty:
            raise LookupError(name)
        return table


def _read(file: Path) -> pd.DataFrame:
    return pd.read_csv(file, sep="\t", dtype=_TEXT, keep_default_na=False, na_values=[""])


@dataclass(frozen=True)
class Measure:
    """A quantity's name for the reader, how it is computed, and whether from a study of simulated chains."""

    label: str
    compute: Callable[[Tables, Record], float]
    simulated: bool = False

    def of(self, tables: Tables, row: Record) -> float:
        """The value, or NaN if a table or a line is missing."""
        try:
            return float(self.compute(tables, row))
        except LookupError:
            return np.nan


def _variant(tables: Tables, row: Record, variant: str) -> pd.Series:
    return tables.lines("dynamics", row=row["name"], variant=variant).iloc[0]


def _error_over_noise(tables: Tables, row: Record) -> float:
    line = _variant(tables, row, "gem")
    return line.sqrt_lse_at_model_xi / line.sampling_error


def _refits(tables: Tables, row: Record, **wanted: object) -> pd.DataFrame:
    return tables.lines("robustness", region=row["region"], normalization=row["normalization"], **wanted)


def _distance_trend(tables: Tables, row: Record) -> float:
    refits = _refits(tables, row)
    return -refits.fraction.rank().corr(refits.sqrt_lse.rank()) if len(refits) > 2 else np.nan


def _far_over_near(tables: Tables, row: Record) -> float:
    half = _refits(tables, row, fraction=0.5).iloc[0]
    return half.far_ratio / half.near_ratio


def _form_factor_error(tables: Tables, row: Record) -> float:
    """c = integral of mu(r) p(r) dr, where p is Maxwell's distribution with the mean square <r^2>."""
    from scipy.integrate import quad

    def density(r: float, name: str, square: float) -> float:
        maxwell = 4 * np.pi * r**2 * (1.5 / (np.pi * square)) ** 1.5 * np.exp(-1.5 * r**2 / square)
        return float(FORM_FACTORS[name].capture(r, 1)) * maxwell

    # The integral is split at xi, where the theta function jumps.
    return max(
        abs(
            sum(quad(density, *ends, args=(name, square))[0] for ends in ((0, 1), (1, np.inf)))
            - form.probability([square], 1)[0]
        )
        for name, form in FORM_FACTORS.items()
        for square in (0.1, 1, 10)
    )


def _convergence_exponent(tables: Tables, row: Record) -> float:
    lines = tables.lines("bd_convergence")
    return np.polyfit(np.log(lines.frames), np.log(lines.sqrt_lse), 1)[0] if len(lines) > 1 else np.nan


def _longest_mappings(tables: Tables) -> pd.DataFrame:
    return tables.lines("bd_direct_mapping", frames=tables["bd_direct_mapping"].frames.max())


def _threshold_mismatch(tables: Tables, row: Record) -> float:
    lines = _longest_mappings(tables)
    return (lines.xi / lines.xi_of_least_distance - 1).abs().max()


def _partly_unstable(tables: Tables, row: Record) -> float:
    return tables.lines("bd_direct_mapping").unstable_fraction.between(0, 1, inclusive="neither").sum()


def _noise(tables: Tables) -> pd.Series:
    return tables.lines("bd_noise", xi=tables["bd_noise"].map_xi.iloc[0]).iloc[0]


def _most_tolerant(tables: Tables, row: Record) -> float:
    line = tables.lines("stability_diagram").dropna(subset="critical_noise").nlargest(1, "critical_noise")
    return (line.n_couplings / line.n_beads).iloc[0]


_OF_DATA_AND_THEORY = {
    "sqrt_lse": Measure("LSE½", lambda tables, row: row["sqrt_lse"]),
    "xi": Measure("Best ξ", lambda tables, row: row["xi"]),
    "n_cells": Measure("Best N_c", lambda tables, row: row["n_cells"]),
    "error_over_noise": Measure("Error of the simulated map, over its sampling error", _error_over_noise),
    "structure_kept": Measure(
        "Distance-corrected r, with bending and excluded volume",
        lambda tables, row: _variant(tables, row, "excluded_volume").pearson_distance_corrected,
    ),
    "binning_error": Measure(
        "LSE½ that binning causes",
        lambda tables, row: tables.lines("dynamics", row=row["name"]).binning_error.max(),
    ),
    "discarded_ratio": Measure(
        "Discarded contacts, refit over reference; the lowest of all fractions",
        lambda tables, row: _refits(tables, row).discarded_ratio.min(),
    ),
    "distance_trend": Measure("Rank correlation of the distance with the share discarded", _distance_trend),
    "far_over_near": Measure("Far contacts over near ones at 50%, relative to the reference", _far_over_near),
    "form_factor_error": Measure("Largest gap between the curves and their integrals", _form_factor_error),
}
_OF_SIMULATIONS = {
    "convergence_exponent": Measure("Exponent of the error against the frames", _convergence_exponent),
    "threshold_mismatch": Measure("Relative gap between the two ξ", _threshold_mismatch),
    "coupling_pearson": Measure(
        "Pearson r with the true couplings; the lower of two maps",
        lambda tables, row: _longest_mappings(tables).pearson.min(),
    ),
    "partly_unstable": Measure("Maps that are unstable at some ξ and stable at others", _partly_unstable),
    "noise_offset": Measure(
        "Size of the mean, in standard deviations",
        lambda tables, row: abs(_noise(tables)["mean"]) / _noise(tables)["std"],
    ),
    "noise_shape": Measure(
        "Size of the skewness or the excess kurtosis, whichever is larger",
        lambda tables, row: _noise(tables)[["skewness", "excess_kurtosis"]].abs().max(),
    ),
    "worst_stable_distance": Measure(
        "Largest d of a stable mapping",
        lambda tables, row: tables.lines("stability_diagram", stable=True).distance.max(),
    ),
    "most_tolerant": Measure("M / N with the highest critical noise", _most_tolerant),
}
MEASURES = _OF_DATA_AND_THEORY | {
    name: replace(measure, simulated=True) for name, measure in _OF_SIMULATIONS.items()
}
