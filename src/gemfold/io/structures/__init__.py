"""Writing structures for molecular viewers, with their bonds and the loci that their beads stand for."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gemfold.analysis.loci import LOCUS_COLUMNS, loci_of
from gemfold.contacts.region import Bins
from gemfold.errors import InputError
from gemfold.fit.result import Fit
from gemfold.io.atomic import PathLike, atomic_path, write_text
from gemfold.io.structures import frames
from gemfold.io.structures.frames import Frame, FrameInfo
from gemfold.io.tables import write_rows
from gemfold.model.ensemble import ensemble_of
from gemfold.model.gem import GEM
from gemfold.model.predictions import Units

WRITERS = {
    ".pdb": frames.write_pdb,
    ".dcd": frames.write_dcd,
    ".xyz": frames.write_xyz,
    ".data": frames.write_data,
}


def write_structures(
    path: PathLike,
    structures: Iterable[ArrayLike],
    model: GEM | Fit,
    *,
    bead_size: float | None = None,
    diffusion: float | None = None,
    time_step: float | None = None,
) -> tuple[Path, Path, Path]:
    """Write NAME.pdb, NAME.dcd, NAME.xyz or NAME.data, and beside it NAME.psf and NAME.beads.tsv.

    Parameters
    ----------
    path
        Its suffix chooses the format. A LAMMPS ``.data`` file takes one structure only.
    structures
        An array of shape (n, n_beads, 3), or an iterable of such arrays or of single structures.
    model
        Gives the bonds and, if it is a fit, the loci and the beads that lie in a gap of the data.
    bead_size, diffusion, time_step
        As they were given to `sample` or `trajectory`: the bead size in nm, the diffusion coefficient and the
        time between frames. They label the file, and rescale nothing.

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
    simulated = isinstance(model, Fit) and model.source.simulated
    info = FrameInfo(backbone, Units.of(model, bead_size, diffusion), time_step, gaps, simulated)
    marks = [] if in_gap is None else ["in_gap"]
    topology, table = file.with_suffix(".psf"), file.with_suffix(".beads.tsv")
    # The coordinates appear last, so that they never lack their companions.
    with atomic_path(file) as temporary:
        with temporary.open("wb") as stream:
            WRITERS[file.suffix.lower()](stream, _frames(structures, backbone.n_beads, file), info)
        write_text(topology, frames.psf_text(backbone))
        rows = (
            (*locus, atom.serial - 1, atom.serial, atom.segment, atom.chain, atom.residue)
            + (int(atom.serial - 1 in gaps),) * len(marks)
            for locus, atom in zip(loci_of(bins), frames.atoms_of(backbone), strict=True)
        )
        write_rows(table, (*LOCUS_COLUMNS, "bin", "serial", "segment", "chain", "residue", *marks), rows)
    return file, topology, table


def check_format(file: Path) -> None:
    """Refuse a file name whose suffix names no format."""
    if file.suffix.lower() not in WRITERS:
        raise InputError(f"{file}: the suffix chooses the format. Use one of: {', '.join(WRITERS)}.")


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
