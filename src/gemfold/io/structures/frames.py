"""The plain formats of structures: PSF for the bonds, and PDB, XYZ, LAMMPS data, DCD and NPY for the rest.

Each bead is written as an atom. Chromosome names never enter these files, whose columns are too narrow for
them. Each writer takes frames of shape (n_beads, 3) one by one, so a trajectory need not fit in memory.
"""

import string
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gemfold.contacts.region import Bins
from gemfold.errors import InputError
from gemfold.io.atomic import PathLike
from gemfold.model.backbone import Backbone
from gemfold.model.predictions import Units

ATOM_NAME = "C"
RESIDUE_NAME = "BIN"
_CHAIN_LETTERS = string.ascii_uppercase + string.ascii_lowercase + string.digits
Frame = NDArray[np.float64]
#: The largest numbers that a PDB file has columns for.
PDB_ATOMS, PDB_RESIDUES = 99_999, 9_999
#: CHARMM's unit of time in ps. Readers convert to ps, and so show the time step as it was given.
_AKMA = 0.04888821
_CHARMM_VERSION = 24
# Positions in a file of 4-byte words.
_N_FRAMES, _N_BEADS, _FIRST_FRAME = 2, 47, 49


class Atom(NamedTuple):
    """A bead as viewers know it. Each is a residue of its own; all numbers count from 1."""

    serial: int
    segment: int
    residue: int

    @property
    def chain(self) -> str:
        """The one-character chain of a PDB file. It repeats after 62 chains; `segment` does not."""
        return _CHAIN_LETTERS[(self.segment - 1) % len(_CHAIN_LETTERS)]

    @property
    def label(self) -> str:
        """The chain of an mmCIF file: `chain`, with a number after it where that repeats."""
        return f"{self.chain}{(self.segment - 1) // len(_CHAIN_LETTERS) or ''}"


def atoms_of(backbone: Backbone) -> list[Atom]:
    """One atom for each bead, and one segment for each chain."""
    places = [(chain, bead) for chain, length in enumerate(backbone.lengths) for bead in range(length)]
    return [Atom(index + 1, chain + 1, bead + 1) for index, (chain, bead) in enumerate(places)]


def psf_text(info: "FrameInfo") -> str:
    """An extended X-PLOR PSF file whose bonds are those of the backbone, and whose charges are the shades."""
    backbone = info.backbone
    lines = ["PSF EXT XPLOR", "", f"{1:10d} !NTITLE", " REMARKS gemfold: one atom for each bin", ""]
    lines.append(f"{backbone.n_beads:10d} !NATOM")
    lines += [
        f"{atom.serial:10d} {atom.segment:<8d} {atom.residue:<8d} {RESIDUE_NAME:<8} {ATOM_NAME:<8} "
        f"{ATOM_NAME:<6} {charge:10.6f}{1:14.4f}{0:12d}"
        for atom, charge in zip(atoms_of(backbone), info.shades or [0] * backbone.n_beads, strict=True)
    ]
    bonds = [f"{first:10d}{second:10d}" for first, second in (backbone.bonds + 1).tolist()]
    lines += ["", f"{len(bonds):10d} !NBOND: bonds"]
    lines += ["".join(bonds[start : start + 4]) for start in range(0, len(bonds), 4)]
    # Readers expect these sections even when they are empty.
    empty = "NTHETA: angles", "NPHI: dihedrals", "NIMPHI: impropers", "NDON: donors", "NACC: acceptors"
    for section in empty:
        lines += ["", f"{0:10d} !{section}", ""]
    return "\n".join(lines) + "\n"


@dataclass(frozen=True)
class FrameInfo:
    """What the frames are.

    `time_step` is None for independent structures, and `gaps` are the beads without data. `shades` is a track
    that is scaled from 0 to 100, if there is one.
    """

    backbone: Backbone
    bins: Bins
    units: Units
    time_step: float | None
    gaps: frozenset[int] = frozenset()
    simulated: bool = False
    shades: tuple[float, ...] = ()
    assembly: str | None = None

    @property
    def b_factors(self) -> Sequence[float]:
        """The shades, or else 0 to 100 along each chain."""
        lengths = self.backbone.lengths
        return self.shades or [
            100 * bead / max(length - 1, 1) for length in lengths for bead in range(length)
        ]

    @property
    def remark(self) -> str:
        """The units, in one short line: none of the formats has a field for them."""
        step = f", frames {self.time_step:.6g} {self.units.time_name} apart" if self.time_step else ""
        return f"gemfold{', simulated data' * self.simulated}: lengths in {self.units.length_name}{step}"


def write_pdb(file: BinaryIO, frames: Iterable[Frame], info: FrameInfo) -> None:
    """One MODEL for each frame, then CONECT records.

    A bead without data has the occupancy 0, as an atom that was not seen has in a crystal structure.
    """
    if (n_beads := info.backbone.n_beads) > PDB_ATOMS:
        raise InputError(
            f"A PDB file holds {PDB_ATOMS:,} beads, and the model has {n_beads:,}. Write a .cif."
        )
    # Leading zeros join the residue to its chain. OpenMiChroM splits a line at its spaces, and would
    # otherwise take the residue for x.
    records = "".join(
        f"ATOM  {atom.serial:5d}  {ATOM_NAME:<3} {RESIDUE_NAME} {atom.chain}{atom.residue % 10_000:04d}    "
        f"%8.3f%8.3f%8.3f{atom.serial - 1 not in info.gaps:6.2f}{shade:6.2f}"
        f"      {atom.segment % 10_000:<4d}{ATOM_NAME:>2}  \n"
        for atom, shade in zip(atoms_of(info.backbone), info.b_factors, strict=True)
    )
    file.write(f"TITLE     {info.remark}\n".encode())
    for number, frame in enumerate(frames, 1):
        template = records.replace("%8.3f", f"%8.{_decimals(frame)}f")
        file.write(f"MODEL {number:8d}\n{template % tuple(frame.ravel().tolist())}ENDMDL\n".encode())
    partners: dict[int, str] = {}
    for first, second in (info.backbone.bonds + 1).tolist():
        partners[first] = f"{partners.get(first, '')}{second:5d}"
        partners[second] = f"{partners.get(second, '')}{first:5d}"
    file.writelines(f"CONECT{serial:5d}{others}\n".encode() for serial, others in sorted(partners.items()))
    file.write(b"END\n")


def _decimals(frame: Frame) -> int:
    """As many of PDB's three decimals as leave room for a sign and the largest coordinate in 8 columns."""
    largest = float(np.abs(frame).max())
    for decimals in (3, 2, 1):
        if len(f"-{largest:.{decimals}f}") <= 8:
            return decimals
    raise InputError(f"A coordinate of {largest:.3g} does not fit a PDB file. Write a .cif or .dcd file.")


def write_xyz(file: BinaryIO, frames: Iterable[Frame], info: FrameInfo) -> None:
    """Plain XYZ, frame after frame."""
    n_beads = info.backbone.n_beads
    template = f"{n_beads}\n{info.remark}\n" + f"{ATOM_NAME} %.5f %.5f %.5f\n" * n_beads
    file.writelines((template % tuple(frame.ravel().tolist())).encode() for frame in frames)


def write_data(file: BinaryIO, frames: Iterable[Frame], info: FrameInfo) -> None:
    """One structure as a LAMMPS data file, from which OVITO takes bonds. It ignores CONECT records."""
    frame, *others = islice(frames, 2)
    if others:
        raise InputError("A .data file holds one structure. Ask for one, or write a .dcd file.")
    atoms, bonds = atoms_of(info.backbone), (info.backbone.bonds + 1).tolist()
    reach = float(np.abs(frame).max()) + info.units.length
    lines = [info.remark, "", f"{len(atoms)} atoms", f"{len(bonds)} bonds"]
    lines += ["1 atom types", "1 bond types", ""]
    lines += [f"{-reach:.5f} {reach:.5f} {axis}lo {axis}hi" for axis in "xyz"]
    lines += ["", "Masses", "", "1 1.0", "", f"Atoms # {'full' if info.shades else 'bond'}", ""]
    charges = [f" {shade:.2f}" for shade in info.shades] or [""] * len(atoms)
    lines += [
        f"{atom.serial} {atom.segment} 1{charge} {x:.5f} {y:.5f} {z:.5f}"
        for atom, charge, (x, y, z) in zip(atoms, charges, frame.tolist(), strict=True)
    ]
    if bonds:
        lines += ["", "Bonds", "", *(f"{number} 1 {i} {j}" for number, (i, j) in enumerate(bonds, 1))]
    file.writelines(f"{line}\n".encode() for line in lines)


def write_npy(file: BinaryIO, frames: Iterable[Frame], info: FrameInfo) -> None:
    """NumPy's array of the shape (n_frames, n_beads, 3), in double precision."""

    def write_header(n_frames: int) -> None:
        # NumPy pads a header so that its length stays the same as the first axis grows.
        shape = (n_frames, info.backbone.n_beads, 3)
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})

    write_header(0)
    n_frames = 0
    for frame in frames:
        file.write(frame.astype("<f8").tobytes())
        n_frames += 1
    file.seek(0)
    write_header(n_frames)


def write_dcd(file: BinaryIO, frames: Iterable[Frame], info: FrameInfo) -> None:
    """Little-endian CHARMM DCD in single precision, without a unit cell."""
    file.write(_dcd_header(0, info))
    n_frames = 0
    for frame in frames:
        file.writelines(_record(axis.tobytes()) for axis in frame.T.astype("<f4"))
        n_frames += 1
    file.seek(0)
    file.write(_dcd_header(n_frames, info))


def _dcd_header(n_frames: int, info: FrameInfo) -> bytes:
    # Frames, first step, steps per frame and steps; five unused integers; the time step; nine unused flags.
    control = struct.pack(
        "<4s4i20xf36xi", b"CORD", n_frames, 0, 1, n_frames, (info.time_step or 1) / _AKMA, _CHARMM_VERSION
    )
    title = struct.pack("<i80s", 1, f"REMARKS {info.remark}".ljust(80).encode())
    return _record(control) + _record(title) + _record(struct.pack("<i", info.backbone.n_beads))


def _record(data: bytes) -> bytes:
    """A Fortran record: the data between two copies of their length."""
    marker = struct.pack("<i", len(data))
    return marker + data + marker


def read_dcd(path: PathLike) -> NDArray[np.float32]:
    """The frames, shape (n_frames, n_beads, 3), of a file from `write_structures`."""
    words = np.fromfile(Path(path), dtype="<i4")
    body = words[_FIRST_FRAME:]
    if not len(body) or len(body) != int(words[_N_FRAMES]) * 3 * (int(words[_N_BEADS]) + 2):
        raise InputError(f"{path} is damaged, or was not written by gemfold. Delete it and run again.")
    # Each axis of a frame lies between two copies of its length.
    return body.view("<f4").reshape(words[_N_FRAMES], 3, -1)[..., 1:-1].swapaxes(1, 2)
