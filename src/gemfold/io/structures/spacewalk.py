"""The files of Spacewalk, which shows structures beside a genome browser: HDF5 (.sw) and its older text.

Spacewalk takes one stretch of one chromosome at a time, whose loci must be in the reference's order. So the
beads of an edited model are put back into that order, and a deleted bin is a point that is missing (NaN).
"""

import re
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from gemfold.analysis.loci import beads_of_bins, loci_of
from gemfold.contacts.names import known_assembly
from gemfold.errors import InputError, warn
from gemfold.io.structures.frames import Frame, FrameInfo


def write_sw(file: BinaryIO, frames: Iterable[Frame], info: FrameInfo) -> None:
    """An ensemble for each chain, with one trace for each frame. A duplication has one for each copy."""
    import h5py

    reference, beads = info.bins.reference, beads_of_bins(info.bins)
    loci = np.array(
        [(_word(chrom), str(start), str(end)) for chrom, start, end in loci_of(reference)], object
    )
    with h5py.File(file, "w") as root:
        # Spacewalk reads `Header` and `point_type`. Its specification names `pointtype`.
        header = {"format": "sw", "genome": _genome(info), "name": _name(info), "title": info.remark}
        header |= {"point_type": "single_point", "pointtype": "SINGLE_POINT"}
        root.create_group("Header").attrs.update(header)
        ensembles = []
        for chain, (_, start, end) in enumerate(reference.spans):
            own = reference.chain_of == chain
            for copy, chosen in enumerate(beads[own].T, 1):
                name = f"{loci[own][0, 0].replace('/', '_')}:{start}-{end}"
                group = root.create_group(name + f"_copy{copy}" * (beads.shape[1] > 1))
                group.create_dataset("genomic_position/regions", data=loci[own], dtype=h5py.string_dtype())
                ensembles.append((group.create_group("spatial_position"), chosen))
        for number, frame in enumerate(frames):
            points = _with_missing(frame)
            for traces, chosen in ensembles:
                traces[f"t_{number}"] = points[chosen]
    _explain(info, "each copy of a duplication is an ensemble of its own")


def write_swt(file: BinaryIO, frames: Iterable[Frame], info: FrameInfo) -> None:
    """One trace for each frame. The copies of a duplicated bin are several points with one locus."""
    if len(info.bins.regions) > 1:
        raise InputError(
            f"Spacewalk's text holds one stretch of the genome, and the model has {len(info.bins.regions)}. "
            "Write a .sw file, or choose a region."
        )
    copies, loci = beads_of_bins(info.bins).tolist(), loci_of(info.bins.reference)
    rows = [(locus, bead) for locus, own in zip(loci, copies, strict=True) for bead in dict.fromkeys(own)]
    chosen = np.array([bead for _, bead in rows])
    template = "".join(
        f"{_word(chrom).replace('%', '%%')}\t{start}\t{end}\t%.5f\t%.5f\t%.5f\n"
        for (chrom, start, end), _ in rows
    )
    # Spacewalk takes the first three fields by their order. The unit is a field of our own.
    first = f"##format=sw1 name={_name(info)} genome={_genome(info)} xyz_unit={info.units.length_name}"
    file.write(f"{first}\nchromosome\tstart\tend\tx\ty\tz\n".encode())
    for number, frame in enumerate(frames):
        points = _with_missing(frame)[chosen]
        file.write(f"trace {number}\n{template % tuple(points.ravel().tolist())}".encode())
    _explain(info, "a duplicated bin has a point for each copy")


def _with_missing(frame: Frame) -> Frame:
    """With a last row of NaN, which the bead -1 of a deleted bin picks."""
    return np.vstack([frame, np.full(3, np.nan)])


def _word(text: str) -> str:
    return re.sub(r"[\s\0]", "_", text)


def _name(info: FrameInfo) -> str:
    return "gemfold" + "_simulated" * info.simulated


def _genome(info: FrameInfo) -> str:
    return _word(known_assembly(info.assembly) or info.assembly) if info.assembly else "unknown"


def _explain(info: FrameInfo, duplications: str) -> None:
    if not info.assembly:
        warn("The map states no assembly, so Spacewalk will show hg19. Name the right one with --assembly.")
    if info.bins.loci() != info.bins.reference.loci():
        warn(
            "Spacewalk joins beads in the reference's order, so its sticks are wrong at the breakpoints. A "
            f"deleted bin is a missing point, and {duplications}. A .cif file has the true bonds."
        )
