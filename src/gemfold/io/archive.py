"""The saved model: a NumPy ``.npz`` of couplings, arrays over the bins and a JSON ``header``; no pickle."""

import json
import lzma
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from gemfold._version import __version__
from gemfold.contacts.maps import Source
from gemfold.contacts.region import Bins, Region
from gemfold.errors import InputError
from gemfold.fit.options import FitOptions
from gemfold.fit.result import Fit
from gemfold.fit.scan import ScanPoint
from gemfold.fit.scores import Scores
from gemfold.io.atomic import PathLike, atomic_path
from gemfold.io.microscopy.scale import with_scale
from gemfold.model.backbone import Backbone
from gemfold.model.gem import GEM

FORMAT = "gemfold-model"
FORMAT_VERSION = 2
FILE_NAME = "model.npz"
_PLAIN = ("converged", "iterations", "seconds", "normalization", "n_cells", "n_empty", "keep_empty")
_PER_BIN = {"masked": bool, "coverage": float, "visibility": float}
#: What reading a damaged ``.npz`` raises. One wrong bit can declare it encrypted, or packed another way.
DAMAGE = (
    *(ValueError, KeyError, TypeError, EOFError, OSError, RuntimeError),
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, tokenize.TokenError),
)


def bins_record(bins: Bins) -> dict[str, Any]:
    """Bins as JSON data."""
    sizes = {chrom: int(size) for chrom, size in bins.chromsizes.items()}
    spans = [[chrom, int(start), int(end)] for chrom, start, end in bins.spans]
    return {"regions": spans, "resolution": int(bins.resolution), "chromsizes": sizes}


def bins_from(record: dict[str, Any]) -> Bins:
    """The inverse of `bins_record`."""
    return Bins(
        tuple(Region(*span) for span in record["regions"]), record["resolution"], record["chromsizes"]
    )


def source_from(record: dict[str, Any]) -> Source:
    """A source from the JSON form of its fields."""
    return Source(**{**record, "notes": tuple(record["notes"])})


def save_fit(fit: Fit, path: PathLike) -> None:
    """Write a fit to one file, atomically.

    Examples
    --------
    >>> data = gemfold.read_contacts("simulated.mcool", "chrSim:0-2M", resolution="100kb")
    >>> fit = gemfold.reconstruct(data, model="spatial")
    >>> gemfold.save_fit(fit, "locus.npz")
    >>> np.array_equal(gemfold.load_fit("locus.npz").model.k, fit.model.k)
    True
    """
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "gemfold_version": __version__,
        "backbone": asdict(fit.model.backbone),
        "xi": fit.model.xi,
        "form_factor": fit.model.form_factor,
        "exponent": fit.model.exponent,
        "bins": bins_record(fit.bins),
        "scores": asdict(fit.scores),
        "options": asdict(fit.options),
        "source": asdict(fit.source),
        "scan": [asdict(point) for point in fit.scan],
        "details": dict(fit.details),
        "warnings": fit.warnings,
        "bead_size_nm": fit.bead_size,
        **{name: getattr(fit, name) for name in _PLAIN},
    }
    text = json.dumps(header, allow_nan=False, default=lambda number: number.item())
    arrays = {name: getattr(fit, name) for name in _PER_BIN if getattr(fit, name) is not None}
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(
            file, header=text, pairs=fit.model.pairs.astype(np.int32), k=fit.model.k, **arrays
        )


def load_fit(path: PathLike, *, calibrated: bool = True) -> Fit:
    """Read a saved fit from its file, or from the folder that ``gemfold fit`` wrote.

    If `calibrated`, it takes the bead size that ``gemfold calibrate`` found for it, from the same folder.

    Examples
    --------
    >>> data = gemfold.read_contacts("simulated.mcool", "chrSim:0-2M", resolution="100kb")
    >>> fit = gemfold.reconstruct(data, model="spatial")
    >>> gemfold.save_fit(fit, "locus/model.npz")
    >>> print(gemfold.load_fit("locus").bins)
    chrSim:0-2,000,000
    """
    file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    return with_scale(_load(file), file.parent) if calibrated else _load(file)


def _load(file: Path) -> Fit:
    if not file.is_file():
        raise InputError(
            f"{file} does not exist. Give the output folder of `gemfold fit`, or its {FILE_NAME}."
        )
    stream = file.open("rb")  # outside the try: a file that may not be read is not damaged
    try:
        with stream, np.load(stream, allow_pickle=False) as archive:
            header = json.loads(str(archive["header"]))
            if header["format"] != FORMAT:
                raise KeyError("format")
            if header["format_version"] <= FORMAT_VERSION:
                return _build(header, archive)
    except DAMAGE:
        raise InputError(
            f"{file} is not a model saved by gemfold, or is damaged. Fit the map again to write it."
        ) from None
    raise InputError(
        f"{file} has format version {header['format_version']}, and this gemfold reads up to "
        f"{FORMAT_VERSION}. Upgrade gemfold."
    )


def _build(header: dict[str, Any], arrays: Mapping[str, np.ndarray]) -> Fit:
    backbone = Backbone(**{"tethers": "consecutive"} | header["backbone"])  # version 1 knows no other
    per_bin: dict[str, Any] = {
        name: arrays[name].astype(kind).reshape(backbone.n_beads)
        for name, kind in _PER_BIN.items()
        if name in arrays
    }
    return Fit(
        model=GEM(
            backbone,
            arrays["pairs"],
            arrays["k"],
            header["xi"],
            header["form_factor"],
            header.get("exponent"),
        ),
        bins=bins_from(header["bins"]),
        scores=Scores(**header["scores"]),
        options=FitOptions(**header["options"]),
        source=source_from(header["source"]),
        scan=tuple(ScanPoint(**point) for point in header["scan"]),
        details=header["details"],
        warnings=tuple(header.get("warnings", ())),
        bead_size=header.get("bead_size_nm"),
        **{name: header[name] for name in _PLAIN},
        **per_bin,
    )
