"""Excluded volume for the structures of any model: overlapping beads are pushed apart in LAMMPS.

The model's own springs are no use here, as a spatial model has n^2 / 2 and a layered one none. Instead each
bead is tied to its place a_i in an exact structure, and LAMMPS minimises

    E = sum over i of |r_i - a_i|^2 / 2
      + K sum over held pairs of (r_ij - a_ij)^2 / 2
      + A sum over pairs with r_ij < c of (1 + cos(pi r_ij / c)),

where lengths are in bead diameters, and c is just above 1. The held pairs are a few bonds apart. Without
them, short distances would grow the most. The height A rises in stages, so that beads slip past each other
before they harden. The result lies near the exact structure, and may be knotted as that is. It is no draw
from the equilibrium of a self-avoiding chain.

Making room swells a structure. So it is relaxed twice, the second time towards places a_i that are drawn in
towards the centre by as much as it swelled the first time.
"""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from gemfold.arrays import Array, Ints
from gemfold.errors import InputError, ModelError, expect, warn
from gemfold.fit.agreement import MEDIAN_OVER_RMS
from gemfold.lammps.input import BOX_COMMANDS, DUMP_FILE, SCRIPT_FILE, data_file
from gemfold.lammps.simulation import RUN_SCRIPT, find_lmp, output_of, read_dump
from gemfold.model.backbone import Backbone
from gemfold.model.ensemble import Ensemble, HasModel, ensemble_of
from gemfold.model.predictions import Units

#: The share of overlapping beads, and the change of the mean distances, above which the user is warned.
TOLERATED = 0.05
_CUTOFF, _HEIGHTS = 1.03, (1, 10, 200)
#: K, and how many bonds apart the held pairs are.
_HOLD, _HELD = 3.0, (1, 2, 4)
#: Beads that are packed tight swell back whatever is done, so no structure is drawn in by more than this.
_MOST_SHRINKAGE = 1.1
#: Distances are watched at this many separations, each with at most so many pairs.
_SEPARATIONS, _PAIRS = 30, 1000
#: A run of LAMMPS takes structures with about this many beads in all, which outweighs its start.
_BATCH_BEADS = 20_000
_REMEDY = "Install it with `pip install 'lammps[mpi]'`, or put your own `lmp` on PATH."


@dataclass(frozen=True)
class Relaxation:
    """What excluded volume did to some structures. Shares and changes are fractions of 1.

    Attributes
    ----------
    bead_diameter, unit
        Two beads overlap if they are closer than this, and not bonded. The unit is ``b`` or ``nm``.
    overlap_before, overlap_after
        The share of the beads that overlap another.
    distance_change
        The relative change of a pair's mean distance, as the root mean square over pairs. Their separations
        are spread evenly in the logarithm. With few structures, the moves of single beads inflate it.
    largest_change, separation
        The relative change of the mean distance at the separation where it is largest, and that, in bins.

    Examples
    --------
    >>> _, report = gemfold.relax(gemfold.sample(model, 50), model, bead_diameter=0.3)
    >>> print(report)
    beads that overlap, at a diameter of 0.3 b: ...% before, 0.0% after
    change of the mean distances: ...
    """

    bead_diameter: float
    unit: str
    overlap_before: float
    overlap_after: float
    distance_change: float
    largest_change: float
    separation: int

    def __str__(self) -> str:
        return (
            f"beads that overlap, at a diameter of {self.bead_diameter:.3g} {self.unit}: "
            f"{self.overlap_before:.1%} before, {self.overlap_after:.1%} after\n"
            f"change of the mean distances: {self.distance_change:.1%} (rms over pairs); "
            f"by separation at most {self.largest_change:+.1%}, at {self.separation:,} bin(s)"
        )


def relax(
    structures: ArrayLike,
    model: Ensemble | HasModel,
    *,
    bead_diameter: float | None = None,
    bead_size: float | None = None,
) -> tuple[Array, Relaxation]:
    """Give structures excluded volume, by moving their beads as little as it takes. This needs LAMMPS.

    Parameters
    ----------
    structures
        What `sample` returned, shape (n, n_beads, 3).
    model
        The fit or the ensemble that they were drawn from.
    bead_diameter
        In the unit of the structures. Default: half the median length of a bond.
    bead_size
        As it was given to `sample`.

    Returns
    -------
    structures
        In the same shape and unit, centred on the origin.
    Relaxation
        How many beads overlap, and how far the mean distances moved. A warning says if either is over 5%.

    Examples
    --------
    >>> structures, report = gemfold.relax(gemfold.sample(model, 50), model)
    >>> structures.shape, report.overlap_after < 0.01
    ((50, 50, 3), True)
    """
    relaxer, given = Relaxer(model, bead_diameter, bead_size), np.asarray(structures, dtype=float)
    shape = (ensemble_of(model).n_beads, 3)
    if given.shape[-2:] != shape or not given.size or not np.isfinite(given).all():
        raise ModelError(
            f"The structures have the shape {given.shape}, or are not finite. Give one or more of {shape}."
        )
    first, second = ensemble_of(model).backbone.bonds.T
    bond = np.median(np.linalg.norm(given[..., first, :] - given[..., second, :], axis=-1))
    if not 0.1 < bond / relaxer.bond < 10:
        raise ModelError(
            f"A bond of these structures is {bond:.3g} long, and one of the model {relaxer.bond:.3g}. Give "
            "the model and the `bead_size` that they were drawn with."
        )
    relaxed = np.concatenate(list(relaxer.apply([given.reshape(-1, *shape)])))
    return relaxed.reshape(given.shape), relaxer.report()


class Relaxer:
    """`relax` for structures that come a few at a time. It keeps the sums that `report` needs.

    Attributes
    ----------
    bond
        The median length of a bond, in the unit of the structures.
    """

    def __init__(
        self, model: Ensemble | HasModel, bead_diameter: float | None = None, bead_size: float | None = None
    ) -> None:
        ensemble, self._units = ensemble_of(model), Units.of(model, bead_size)
        self._backbone = ensemble.backbone
        if not len(bonds := self._backbone.bonds):
            raise ModelError("The model has no bond, and so no size for a bead. Fit a longer region.")
        squares = ensemble.pair_square_distances(bonds[:, 0], bonds[:, 1])
        self.bond = bond = MEDIAN_OVER_RMS * float(np.sqrt(np.median(squares))) * self._units.length
        self._diameter = bond / 2 if bead_diameter is None else bead_diameter
        expect(self._diameter, Real, "the bead diameter as a number")
        # Far outside this range, the unit was mistaken.
        if not bond / 50 <= self._diameter <= 2 * bond:
            unit = self._units.length_name
            raise ModelError(
                f"The bead diameter is {self._diameter:g} {unit}, and a bond is {bond:.3g} {unit} long. "
                f"Give {bond / 49:.2g} to {1.9 * bond:.2g}, in {unit}."
            )
        self._lmp = find_lmp(purpose="Excluded volume", remedy=_REMEDY)
        self._first, self._second = _watched_pairs(ensemble.n_beads)
        self._held = _held_pairs(self._backbone)
        # Before and after: the beads that overlap, and each pair's summed distance.
        self._overlaps, self._sums, self._count = np.zeros(2), np.zeros((2, len(self._first))), 0

    def apply(self, chunks: Iterable[Array]) -> Iterator[Array]:
        """Relax chunks of shape (n, n_beads, 3). A structure's result does not depend on the others."""
        size = max(_BATCH_BEADS // self._backbone.n_beads, 1)
        for chunk in chunks:
            for start in range(0, len(chunk), size):
                exact = chunk[start : start + size] / self._diameter
                exact -= exact.mean(axis=1, keepdims=True)
                swelling = self._swelling(exact, _minimize(exact, self._held, self._lmp))
                drawn_in = exact / swelling.clip(1, _MOST_SHRINKAGE)[:, None, None]
                relaxed = _minimize(drawn_in, self._held, self._lmp)
                for row, frames in enumerate((exact, relaxed)):
                    self._overlaps[row] += sum(map(self._overlapping, frames))
                    self._sums[row] += sum(map(self._distances, frames))
                self._count += len(exact)
                yield relaxed * self._diameter

    def report(self) -> Relaxation:
        """The figures of all structures so far, with a warning if they are poor."""
        before, after = (self._overlaps / (self._count * self._backbone.n_beads)).tolist()
        change = float(np.sqrt(np.mean(np.square(self._sums[1] / self._sums[0] - 1))))
        steps, labels = np.unique(self._second - self._first, return_inverse=True)
        changes = np.bincount(labels, self._sums[1]) / np.bincount(labels, self._sums[0]) - 1
        worst = np.abs(changes).argmax()
        if max(after, abs(changes[worst])) > TOLERATED:
            warn(
                f"Beads of this diameter hardly fit into the model: {after:.1%} still overlap, and mean "
                f"distances changed by up to {changes[worst]:+.1%}. A smaller bead diameter lowers both."
            )
        elif change > TOLERATED:
            warn(
                f"The mean distances of single pairs changed by {change:.1%} in these {self._count:,} "
                "structure(s). More structures, or a smaller bead diameter, lower that."
            )
        figures = before, after, change, float(changes[worst]), int(steps[worst])
        return Relaxation(float(self._diameter), self._units.length_name, *figures)

    def _distances(self, frame: Array) -> Array:
        return np.linalg.norm(frame[self._first] - frame[self._second], axis=1)

    def _swelling(self, exact: Array, relaxed: Array) -> Array:
        """For each structure, the factor by which its distances grew."""
        pairs = zip(map(self._distances, exact), map(self._distances, relaxed), strict=True)
        return np.array([new.sum() / old.sum() for old, new in pairs])

    def _overlapping(self, frame: Array) -> int:
        """The number of beads that are within 1 of a bead that they are not bonded to."""
        # Of the four nearest, one is the bead itself, and at most two are bonded to it.
        distances, others = KDTree(frame).query(frame, 4, distance_upper_bound=1)
        beads, ranks = np.nonzero(distances < 1)
        steps = self._backbone.separation(beads, others[beads, ranks])
        return len(np.unique(beads[(steps < 0) | (steps > 1)]))


def _watched_pairs(n_beads: int) -> tuple[Ints, Ints]:
    """Pairs from neighbours to half the model apart, beyond which a separation has too few."""
    steps = np.unique(np.geomspace(1, n_beads // 2, _SEPARATIONS).round().astype(int))
    count = min(n_beads - steps[-1], _PAIRS)
    first = np.linspace(0, n_beads - 1 - steps, count).round().astype(np.int64)
    return first.ravel(), (first + steps).ravel()


def _held_pairs(backbone: Backbone) -> Ints:
    """The pairs that keep their distance, shape (n_pairs, 2). On a small ring a path can end at its start."""
    pairs = np.concatenate([backbone.paths(step + 1)[:, [0, -1]] for step in _HELD])
    return pairs[pairs[:, 0] != pairs[:, 1]]


def _minimize(anchors: Array, held: Ints, lmp: str) -> Array:
    """The module's minimum for each structure of `anchors`, shape (n, n_beads, 3), centred."""
    with tempfile.TemporaryDirectory(prefix="gemfold-") as name:
        folder = Path(name)
        for number, frame in enumerate(anchors, 1):
            (folder / f"{number}.data").write_text(_data(frame, held))
        (folder / SCRIPT_FILE).write_text(_script(len(anchors)))
        for line in output_of(lmp, RUN_SCRIPT, folder):
            if line.startswith("ERROR"):
                raise InputError(f"LAMMPS failed with {line.strip()!r}. Try the LAMMPS of `lammps[mpi]`.")
        frames = read_dump(folder / DUMP_FILE, *anchors.shape[:2]).astype(float)
    return frames - frames.mean(axis=1, keepdims=True)


def _data(frame: Array, held: Ints) -> str:
    """A bond's rest length belongs to its type, so lengths are rounded to a twentieth of a diameter."""
    lengths = np.linalg.norm(frame[held[:, 0]] - frame[held[:, 1]], axis=1)
    lengths, types = np.unique(np.round(20 * lengths) / 20, return_inverse=True)
    sections = {
        "Masses": [[1.0]],
        # LAMMPS's harmonic energy is K r^2, without a half.
        "Bond Coeffs": [[_HOLD / 2, length] for length in lengths.tolist()],
        "Atoms # angle": [[1, 1, *xyz] for xyz in frame.round(6).tolist()],
        "Bonds": (np.column_stack([types, held]) + 1).tolist(),
    }
    return data_file(sections, len(lengths), float(np.abs(frame).max()))


def _script(n_structures: int) -> str:
    lines = [
        f"variable number loop {n_structures:d}",
        "label structure",
        "clear",
        *BOX_COMMANDS,
        "bond_style harmonic",
        "read_data ${number}.data",
        f"pair_style soft {_CUTOFF}",
        "neighbor 0.4 bin",
        "fix tie all spring/self 1.0",
        "fix_modify tie energy yes",
        # Frequent, flushed output is what ends LAMMPS when nobody reads any more.
        "thermo_modify flush yes",
        "thermo 50",
        *(f"pair_coeff * * {height}\nminimize 1e-4 0 500 2000" for height in _HEIGHTS),
        f"write_dump all custom {DUMP_FILE} x y z modify sort id append yes format float %.8g",
        "next number",
        "jump SELF structure",
    ]
    return "\n".join(lines) + "\n"
