"""The simulated files that the manual's recipes read. All describe the chromosome of `model/planted.py`.

The knock-out has lost the domain border at 2.1 Mb, and the deletion removes the bins around it. A gene starts
at one anchor of the loop, and an enhancer lies at the other.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from gemfold.arrays import Array, Matrix
from gemfold.errors import InputError
from gemfold.io.atomic import write_text
from gemfold.io.cool_writer import SIMULATED, is_simulated, write_simulated_mcool
from gemfold.model.gem import GEM
from gemfold.model.planted import BORDERS, CHROM, LOOP, N_BINS, RESOLUTION, planted_counts, planted_model
from gemfold.model.sampling import sample

#: The border that is lost, and the half-open span of bins that is deleted.
LOST_BORDER, DELETED = 84, (82, 86)
#: The distance between neighbouring bins in nm, for the microscopy.
BEAD_SIZE = 200
_KEPT_BORDERS = tuple(border for border in BORDERS if border != LOST_BORDER)
#: The bins that are traced: across the loop and the lost border.
_TRACED = range(40, 104, 4)
_LABEL = "# Simulated by `gemfold example`.\n"
#: Name, start and end in kb, and strand.
_GENES = (
    ("GeneA", 1110, 1230, "+"),
    ("GeneB", 420, 610, "-"),
    ("GeneC", 1420, 1560, "-"),
    ("GeneD", 2260, 2380, "+"),
    ("GeneE", 3120, 3400, "+"),
    ("GeneF", 4300, 4560, "-"),
)
#: In kb. The fifth is at the loop's far anchor.
_ENHANCERS = (660, 910, 1310, 1610, 1810, 1960, 2210, 2710, 3810, 4660)


def write_examples(path: Path, everything: bool = False) -> list[str]:
    """Write the map to `path`, and with `everything` the other files beside it. Returns the others' names.

    Nothing is written if that would replace a file of the user's, or a text that the user has changed.
    """
    maps, texts = (_maps(), _annotations() | _variants() | _microscopy()) if everything else ({}, {})
    if path.name in maps:
        raise InputError(f"{path}: another example has that name. Choose another name.")
    if path.exists() and not is_simulated(path):
        raise InputError(f"{path} exists, and is not a simulated map. Choose another name.")
    for name in [*maps, *texts]:
        file = path.with_name(name)
        if file.exists() and not (is_simulated(file) if name in maps else _holds(file, texts[name])):
            raise InputError(f"{file} exists, and is not the example. Move it, or use an empty folder.")
    write_simulated_mcool(path, {CHROM: planted_counts()}, RESOLUTION, (1, 2, 4))
    for name, counts in maps.items():
        write_simulated_mcool(path.with_name(name), counts, RESOLUTION, (1,))
    for name, text in texts.items():
        write_text(path.with_name(name), text)
    return [*maps, *texts]


def _holds(file: Path, text: str) -> bool:
    return file.is_file() and file.stat().st_size == len(text) and file.read_bytes() == text.encode()


def _maps() -> dict[str, dict[str, Matrix]]:
    """The counts of each chromosome of each file."""
    maps: dict[str, dict[str, Matrix]] = {}
    for first_seed, name, model in ((10, "wt", planted_model()), (20, "ko", planted_model(_KEPT_BORDERS))):
        maps |= {f"{name}{k}.mcool": {CHROM: planted_counts(model, first_seed + k)} for k in (1, 2, 3)}
    kept = np.delete(np.arange(N_BINS), slice(*DELETED))
    shortened = planted_model(tuple(np.searchsorted(kept, _KEPT_BORDERS)), len(kept))
    maps["deletion.mcool"] = {CHROM: planted_counts(shortened, 30, kept)}
    second = planted_counts(planted_model((40,), 80), 40)
    maps["genome.mcool"] = {CHROM: planted_counts(), f"{CHROM}2": second, "chrM": np.full((1, 1), 1000.0)}
    return maps


def _table(rows: Iterable[Iterable[Any]], header: str = _LABEL, delimiter: str = "\t") -> str:
    return header + "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def _span(first: int, end: int | None = None) -> tuple[str, int, int]:
    """The coordinates of one bin, or of a half-open span of bins."""
    return CHROM, first * RESOLUTION, (end or first + 1) * RESOLUTION


def _annotations() -> dict[str, str]:
    sites = [each * RESOLUTION + 10_000 for each in sorted((*BORDERS, *LOOP))]
    signal = 1 + sum(9 * np.exp(-np.abs(np.arange(N_BINS) - kb * 1000 // RESOLUTION)) for kb in _ENHANCERS)
    return {
        "genes.bed": _table((CHROM, a * 1000, b * 1000, name, 0, strand) for name, a, b, strand in _GENES),
        "enhancers.bed": _table(
            (CHROM, kb * 1000, kb * 1000 + 2000, f"Enh{k}") for k, kb in enumerate(_ENHANCERS, 1)
        ),
        "ctcf.narrowPeak": _table(
            (CHROM, site, site + 400, ".", 0, ".", 40 + 15 * (k % 3), -1, -1, 200)
            for k, site in enumerate(sites)
        ),
        "loops.bedpe": _table([(*_span(LOOP[0]), *_span(LOOP[1]))]),
        "signal.bedGraph": _table((*_span(k), f"{value:.2f}") for k, value in enumerate(np.ravel(signal))),
    }


def _variants() -> dict[str, str]:
    _, start, end = _span(*DELETED)
    vcf = (
        "##fileformat=VCFv4.2\n"
        "##source=Simulated by gemfold example\n"
        f"##contig=<ID={CHROM},length={N_BINS * RESOLUTION}>\n"
        '##INFO=<ID=SVTYPE,Number=1,Type=String,Description="Kind of variant">\n'
        '##INFO=<ID=END,Number=1,Type=Integer,Description="Last base">\n'
        "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"
    )
    candidates = [
        (*_span(*DELETED), "border", "DEL"),
        (*_span(56, 60), "inside", "DEL"),
        (*_span(108, 114), "turned", "INV"),
        (*_span(10, 14), "doubled", "DUP"),
    ]
    return {
        "patient.vcf": _table(
            [(CHROM, start, "border", "N", "<DEL>", ".", "PASS", f"SVTYPE=DEL;END={end}")], vcf
        ),
        "candidates.bed": _table(candidates),
    }


def _microscopy() -> dict[str, str]:
    cells = _cells(planted_model(), 3000, seed=1)
    fish = [
        (*(f"{CHROM}:{k * RESOLUTION}-{(k + 1) * RESOLUTION}" for k in (i, j)), round(np.median(lengths)))
        for i, j in ((8, 16), (44, 72), (90, 110))
        for lengths in [np.linalg.norm(cells[:, i] - cells[:, j], axis=1)]
    ]
    header = f"##FOF-CT_Version=v1.0\n##Genome_Assembly={SIMULATED}\n##XYZ_Unit=nm\n{_LABEL}"
    numbered = ((trace, probe, *place) for trace, probe, place in _spots(cells[:300]))
    texts = {
        "fish.csv": _table(fish, f"{_LABEL}# assembly: {SIMULATED}\nlocus1,locus2,distance_nm\n", ","),
        "numbered.csv": _table(numbered, f"{header}Trace_ID,Barcode #,X,Y,Z\n", ","),
        "probes.bed": _table((*_span(each), probe) for probe, each in enumerate(_TRACED, 1)),
    }
    header += "##Columns=(Trace_ID, X, Y, Z, Chrom, Chrom_Start, Chrom_End)\n"
    for name, own in (
        ("traces.csv", cells[:300]),
        ("ko_traces.csv", _cells(planted_model(_KEPT_BORDERS), 300, seed=2)),
    ):
        rows = ((trace, *place, *_span(_TRACED[probe - 1])) for trace, probe, place in _spots(own))
        texts[name] = _table(rows, header, ",")
    return texts


def _cells(model: GEM, n: int, seed: int) -> Array:
    """Positions in whole nm, shape (n, N_BINS, 3), within a field of view."""
    bond = np.sqrt(np.median(planted_model().square_distances().diagonal(1)))
    return np.rint(sample(model, n, seed=seed, bead_size=BEAD_SIZE / bond) + 5000).astype(int)


def _spots(cells: Array) -> Iterable[tuple[int, int, Array]]:
    """The trace, the probe and the position of each spot. Traces and probes count from 1."""
    for trace, cell in enumerate(cells, 1):
        yield from ((trace, probe, cell[each]) for probe, each in enumerate(_TRACED, 1))
