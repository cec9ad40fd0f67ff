"""Writing structures for molecular viewers, with their bonds and the loci that their beads stand for."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gemfold.analysis.loci import loci_of
from gemfold.arrays import Array
from gemfold.contacts.maps import Source
from gemfold.contacts.region import PLACE, Bins
from gemfold.errors import InputError, WrongTypeError, warn
from gemfold.fit.result import Fit
from gemfold.io.annotations import read_signal
from gemfold.io.atomic import PathLike, atomic_path, write_text
from gemfold.io.structures import frames, mmcif, spacewalk
from gemfold.io.structures.frames import Frame, FrameInfo
from gemfold.io.tables import format_number, write_rows
from gemfold.model.ensemble import Ensemble, ensemble_of
from gemfold.model.predictions import Units

WRITERS = {
    ".pdb": frames.write_pdb,
    ".cif": mmcif.write_cif,
    ".mmcif": mmcif.write_cif,
    ".sw": spacewalk.write_sw,
    ".swt": spacewalk.write_swt,
    ".npy": frames.write_npy,
    ".dcd": frames.write_dcd,
    ".xyz": frames.write_xyz,
    ".data": frames.write_data,
}


def write_structures(
    path: PathLike,
    structures: Iterable[ArrayLike],
    model: Ensemble | Fit,
    *,
    bead_size: float | None = None,
    diffusion: float | None = None,
    time_step: float | None = None,
    color_by: PathLike | ArrayLike | None = None,
    assembly: str | None = None,
) -> tuple[Path, Path, Path]:
    """Write structures for a viewer or another program, and beside them NAME.psf and NAME.beads.tsv.

    Parameters
    ----------
    path
        Its suffix chooses the format: ``.pdb``, ``.cif`` (mmCIF), ``.sw`` or ``.swt`` (Spacewalk), ``.npy``,
        ``.dcd``, ``.xyz``, or LAMMPS's ``.data``, which takes one structure only.
    structures
        An array of shape (n, n_beads, 3), or an iterable of such arrays or of single structures.
    model
        Gives the bonds and, if it is a fit, the loci and the beads that lie in a gap of the data.
    bead_size, diffusion, time_step
        As they were given to `sample` or `trajectory`: the bead size in nm, the diffusion coefficient and the
        time between frames. They label the file, and rescale nothing.
    color_by
        A bedGraph, bigWig or BED file, or a number for each bead. The table gets it as ``value``. Scaled from
        0 to 100, it is the B-factor of PDB and mmCIF, and the charge in the PSF and in LAMMPS data.
    assembly
        The genome that Spacewalk is to show, such as ``hg38``. Default: that of the fitted map.

    Returns
    -------
    tuple of Path
        The files of the coordinates, the topology and the table.

    Examples
    --------
    >>> files = gemfold.write_structures("loop.pdb", gemfold.sample(model, 10), model)
    >>> [file.name for file in files]
    ['loop.pdb', 'loop.psf', 'loop.beads.tsv']
    """
    file = Path(path)
    check_format(file)
    backbone = ensemble_of(model).backbone
    bins = model.bins if isinstance(model, Fit) else Bins.unplaced(backbone.n_beads)
    in_gap = model.in_gap if isinstance(model, Fit) else None
    gaps = frozenset(() if in_gap is None else np.flatnonzero(in_gap).tolist())
    source = model.source if isinstance(model, Fit) else Source()
    marks: dict[str, list[object]] = {} if in_gap is None else {"in_gap": in_gap.astype(int).tolist()}
    shades: tuple[float, ...] = ()
    if color_by is not None:
        values = _values(color_by, bins)
        marks["value"], shades = list(map(format_number, values.tolist())), tuple(shades_of(values).tolist())
    units = Units.of(model, bead_size, diffusion)
    info = FrameInfo(
        backbone, bins, units, time_step, gaps, source.simulated, shades, assembly or source.assembly
    )
    topology, table = file.with_suffix(".psf"), file.with_suffix(".beads.tsv")
    # The coordinates appear last, so that they never lack their companions.
    with atomic_path(file) as temporary:
        with temporary.open("w+b") as stream:
            WRITERS[file.suffix.lower()](stream, _frames(structures, backbone.n_beads, file), info)
        write_text(topology, frames.psf_text(info))
        rows = (
            (*locus, atom.serial - 1, atom.serial, atom.segment, atom.chain, atom.residue, *more)
            for locus, atom, *more in zip(
                loci_of(bins), frames.atoms_of(backbone), *marks.values(), strict=True
            )
        )
        write_rows(table, (*PLACE, "bin", "serial", "segment", "chain", "residue", *marks), rows)
    return file, topology, table


def check_format(file: Path) -> None:
    """Refuse a file name whose suffix names no format."""
    if file.suffix.lower() not in WRITERS:
        raise InputError(f"{file}: the suffix chooses the format. Use one of: {', '.join(WRITERS)}.")


def shade_range(values: Array) -> tuple[float, float]:
    """The values of a track that get the shades 0 and 100. A bead without one counts as 0.

    That is what a bedGraph means by leaving a stretch out, and it is neutral in a signed track.
    """
    filled = np.nan_to_num(values)
    return float(filled.min()), float(filled.max())


def shades_of(values: Array) -> Array:
    """A track from 0 to 100, which fits PDB's columns and is the range that viewers colour by default."""
    low, high = shade_range(values)
    return 100 * ((np.nan_to_num(values) - low) / (high - low or 1))


def _values(track: PathLike | ArrayLike, bins: Bins) -> Array:
    """A number or NaN for each bead."""
    if isinstance(track, str | os.PathLike):
        values = read_signal(track, bins)
    else:
        try:
            values = np.asarray(track, dtype=float)
        except (TypeError, ValueError):
            raise WrongTypeError("`color_by` takes the path of a track, or a number for each bead.") from None
    if values.shape != (len(bins),):
        raise InputError(f"`color_by` has the shape {values.shape}. Give {len(bins):,} numbers, one a bead.")
    values = np.where(np.isfinite(values), values, np.nan)
    if missing := np.isnan(values).sum():
        warn(f"The track has no value for {missing:,} of {len(bins):,} beads. They are coloured as 0 is.")
    if not shades_of(values).any():
        warn("The track is the same on all beads, so they have one colour. Check that it is the right file.")
    return values


def _frames(structures: Iterable[ArrayLike], n_beads: int, file: Path) -> Iterator[Frame]:
    single = isinstance(structures, np.ndarray) and structures.ndim < 3
    empty = True
    for item in [structures] if single else structures:
        chunk = np.asarray(item, dtype=float)
        if chunk.shape[-2:] != (n_beads, 3):
            raise InputError(
                f"{file}: a structure has the shape {chunk.shape[-2:]}. This model needs ({n_beads}, 3)."
            )
        if not np.isfinite(chunk).all():
            raise InputError(f"{file}: a structure has coordinates that are not finite. Leave it out.")
        empty = empty and not chunk.size
        yield from chunk.reshape(-1, n_beads, 3)
    if empty:
        raise InputError(f"{file}: there is no structure to write. Give one or more.")
