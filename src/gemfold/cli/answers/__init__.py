"""The tables of ``gemfold predict``: a function for each, from a `Question` to a `Table`."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gemfold.model.predictions import Predictions


@dataclass(frozen=True)
class Question:
    """The model, the locus of each of its beads, the beads that were asked for, and the options."""

    predictions: Predictions
    loci: Sequence[tuple[str, int, int]]
    beads: list[int]
    args: argparse.Namespace

    @cached_property
    def _gaps(self) -> list[int] | None:
        in_gap = self.predictions.in_gap
        return None if in_gap is None else in_gap.astype(int).tolist()

    @property
    def gap_column(self) -> list[str]:
        """The name of the last column, if the model knows where its data have gaps."""
        return [] if self._gaps is None else ["in_gap"]

    def gap_cell(self, *beads: int) -> list[int]:
        """The last cell of a row about these beads: 1 if any of them is in a gap."""
        return [] if self._gaps is None else [max(map(self._gaps.__getitem__, beads))]


@dataclass(frozen=True)
class Table:
    """An answer. Its rows are made while they are written."""

    columns: Sequence[str]
    rows: Iterable[Sequence[object]]
    summary: str


def locus_columns(count: int) -> list[str]:
    """The names of the columns for this many loci: their places, and then their bins."""
    numbers = range(1, count + 1)
    return [f"{name}{i}" for i in numbers for name in ("chrom", "start", "end")] + [
        f"bin{i}" for i in numbers
    ]


def figure(value: float) -> str:
    """A number as a cell."""
    return f"{value:.7g}"
