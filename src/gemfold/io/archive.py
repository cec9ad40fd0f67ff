"""The files that gemfold stores for itself and reads back. None holds a pickled object.

- ``model.npz`` is a fit: couplings, arrays over the bins and a JSON ``header``; see docs/outputs.md.
- ``calibration.json`` beside it holds a bead size, with a checksum that ties it to that model and no other.
- Between jobs of the workflow, a region's data is an ``.npz`` of ``values`` and a JSON ``header``.
"""

import hashlib
import json
import lzma
import math
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from scipy import sparse

from gemfold._version import __version__
from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData, ContactMap, Segregation, Source
from gemfold.contacts.region import Bins, Region
from gemfold.contacts.variants import RearrangedBins, Variant
from gemfold.errors import InputError, UnreachableError, warn
from gemfold.fit.methods import METHODS
from gemfold.fit.options import FitOptions
from gemfold.fit.result import PER_BIN, AppliedCalibration, Fit, Result, Scores, expect_fit
from gemfold.fit.scan import ScanPoint
from gemfold.io.atomic import PathLike, atomic_path, write_json
from gemfold.model.backbone import Backbone
from gemfold.model.ensemble import Ensemble
from gemfold.model.gem import GEM
from gemfold.model.layered import LayeredEnsemble, Layers
from gemfold.model.predictions import model_of
from gemfold.sizes import MAX_BINS

if TYPE_CHECKING:
    from gemfold.analysis.edit import EditedFit

FORMAT = "gemfold-model"
#: Version 3 adds the edited model and the one in layers. Any other is written as version 2, for 0.2.0.
FORMAT_VERSION = 3
FILE_NAME = "model.npz"
_PLAIN = ("converged", "iterations", "seconds", "normalization", "n_cells", "n_empty", "keep_empty")
_FOLLOW = ("follow_data", "follow_indices", "follow_indptr")
#: What reading a damaged ``.npz`` raises. One wrong bit can declare it encrypted, or packed another way.
DAMAGE = (
    *(ValueError, KeyError, TypeError, EOFError, OSError, RuntimeError),
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, tokenize.TokenError),
)
CALIBRATION_FILE = "calibration.json"


def bins_record(bins: Bins) -> dict[str, Any]:
    """Bins as JSON data."""
    sizes = {chrom: int(size) for chrom, size in bins.chromsizes.items()}
    spans = [[chrom, int(start), int(end)] for chrom, start, end in bins.spans]
    return {"regions": spans, "resolution": int(bins.resolution), "chromsizes": sizes}


def bins_from(record: dict[str, Any]) -> Bins:
    """The inverse of `bins_record`."""
    regions = tuple(Region(*span) for span in record["regions"])
    return Bins(regions, record["resolution"], record["chromsizes"])


def source_from(record: dict[str, Any]) -> Source:
    """A source from the JSON form of its fields."""
    return Source(**{**record, "notes": tuple(record["notes"])})


def save_fit(fit: Fit, path: PathLike) -> None:
    """Write a fit to one file, atomically.

    A bead size that `load_fit` took from ``calibration.json`` is not written into the model. It stays in that
    file, which can be copied along.

    Parameters
    ----------
    fit
        What `reconstruct`, `fit_distances` or `load_fit` returned.
    path
        The file, which by custom ends in ``.npz``. Missing folders are made.

    Examples
    --------
    >>> gemfold.save_fit(fit, "locus.npz")
    >>> np.array_equal(gemfold.load_fit("locus.npz").model.k, fit.model.k)
    True
    """
    expect_fit(fit)
    header, arrays = _record(fit)
    if isinstance(fit.bins, RearrangedBins):
        edited = cast("EditedFit", fit)
        header["parent"], of_parent = _record(edited.parent)
        header |= {"format_version": 3, "variants": list(map(asdict, edited.variants)), "notes": edited.notes}
        arrays |= {f"parent_{name}": values for name, values in of_parent.items()}
        arrays |= {"reference_bin": fit.bins.order, "inverted": fit.bins.inverted}
    text = json.dumps(header, allow_nan=False, default=lambda number: number.item())
    # Floats hardly shrink, and unpacking them would take longer than a prediction.
    _write_npz(path, {"header": np.array(text), **arrays}, packed="biuU")


def _write_npz(path: PathLike, arrays: Mapping[str, Any], packed: str) -> None:
    """`numpy.savez`, atomically, with quick compression for the dtypes of these kinds."""
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w", compresslevel=1) as file:
        for name, given in arrays.items():
            values = np.asarray(given)
            file.compression = zipfile.ZIP_DEFLATED if values.dtype.kind in packed else zipfile.ZIP_STORED
            with file.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, values, allow_pickle=False)


def _record(fit: Fit) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and the arrays of one model."""
    if applied := fit.calibration:
        # A bead size that the caller has set since is theirs, and is kept.
        size = applied.own_bead_size if fit.bead_size == applied.bead_size else fit.bead_size
        kept = {name: value for name, value in fit.details.items() if name != "calibration"}
        fit = replace(fit, bead_size=size, details=kept).with_result(Result(calibration=applied.own_file))
    header = {
        "format": FORMAT,
        "format_version": 2 if isinstance(fit.model, GEM) else 3,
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
    arrays = {name: getattr(fit, name) for name in PER_BIN if getattr(fit, name) is not None}
    return header, _arrays_of(fit.model) | arrays


def _arrays_of(model: Ensemble) -> dict[str, Any]:
    if isinstance(model, LayeredEnsemble):
        layers, follow = model.layers, model.layers.follow
        parts = dict(zip(_FOLLOW, (follow.data, follow.indices, follow.indptr), strict=True))
        return {"beads": layers.beads, "centres": layers.centres, "band": layers.band, **parts}
    springs = model_of(model)
    return {"pairs": springs.pairs.astype(np.int32, order="F"), "k": springs.k}  # columns pack better


def _model_from(arrays: Mapping[str, np.ndarray], backbone: Backbone, *law: Any) -> Ensemble:
    if "band" not in arrays:
        return GEM(backbone, arrays["pairs"], arrays["k"], *law)
    beads, centres, band = (arrays[name] for name in ("beads", "centres", "band"))
    follow = sparse.csr_array(tuple(arrays[name] for name in _FOLLOW), shape=(len(band), len(centres)))
    follow.check_format()
    return LayeredEnsemble(backbone, Layers(beads.reshape(len(band)), centres, follow, band), *law)


def load_fit(path: PathLike, *, calibrated: bool = True) -> Fit:
    """Read a saved fit from its file, or from the folder that ``gemfold fit`` wrote.

    Parameters
    ----------
    path
        A ``model.npz`` of any release, or its folder.
    calibrated
        Take the bead size that ``gemfold calibrate`` found for the model, from the same folder.

    Returns
    -------
    Fit
        As it was saved. The data are not stored with it.

    Examples
    --------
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
                return (_build_edited if "parent" in header else _build)(header, archive)
    except DAMAGE:
        raise InputError(
            f"{file} is not a model saved by gemfold, or is damaged. Fit the map again to write it."
        ) from None
    raise InputError(
        f"{file} has format version {header['format_version']}, and this gemfold reads up to "
        f"{FORMAT_VERSION}. Upgrade gemfold."
    )


def _build_edited(header: dict[str, Any], arrays: Mapping[str, np.ndarray]) -> Fit:
    from gemfold.analysis.edit import EditedFit  # slow to import, and few models are edited

    of_parent = {name.removeprefix("parent_"): arrays[name] for name in arrays if name.startswith("parent_")}
    parent, variants = (
        _build(header["parent"], of_parent),
        tuple(Variant(**each) for each in header["variants"]),
    )
    own: dict[str, Any] = vars(_build(header, arrays)) | {"bins": RearrangedBins.of(parent.bins, variants)}
    return EditedFit(**own, parent=parent, variants=variants, notes=tuple(header["notes"]))


def _build(header: dict[str, Any], arrays: Mapping[str, np.ndarray]) -> Fit:
    backbone = Backbone(**{"tethers": "consecutive"} | header["backbone"])  # version 1 knows no other
    per_bin: dict[str, Any] = {
        name: arrays[name].astype(kind).reshape(backbone.n_beads)
        for name, kind in PER_BIN.items()
        if name in arrays
    }
    # The format marks a fit to microscopy by its normalisation.
    name = "microscopy" if header["normalization"] == "distances" else None
    method = METHODS[name or header["options"]["model"]]
    # 0.2.0 stored a persistence length that the spatial model did not use. The backbone keeps it.
    options = {key: value for key, value in header["options"].items() if method.takes(key)}
    law = header["xi"], header["form_factor"], header.get("exponent")
    return Fit(
        method_name=name,
        model=_model_from(arrays, backbone, *law),
        bins=bins_from(header["bins"]),
        scores=Scores(**header["scores"]),
        options=FitOptions(**options),
        source=source_from(header["source"]),
        scan=tuple(ScanPoint(**point) for point in header["scan"]),
        details=header["details"],
        warnings=tuple(header.get("warnings", ())),
        bead_size=header.get("bead_size_nm"),
        **{name: header[name] for name in _PLAIN},
        **per_bin,
    )


def write_scale(folder: Path, fit: Fit, summary: Mapping[str, Any]) -> None:
    """Write `Calibration.summary`, with a checksum that ties it to this model."""
    write_json(folder / CALIBRATION_FILE, {**summary, "model_sha256": _checksum(fit)})


def with_scale(fit: Fit, folder: Path) -> Fit:
    """The fit with the bead size that is saved in its folder. One of another model is refused aloud."""
    file = folder / CALIBRATION_FILE
    if not file.is_file():
        return fit
    try:
        record = json.loads(file.read_bytes())
        size, checksum = float(record["bead_size_nm"]), record["model_sha256"]
    except (ValueError, KeyError, TypeError):
        size, checksum = math.nan, None
    if not 0 < size < math.inf:
        cause = "is damaged"
    elif checksum != _checksum(fit):
        cause = "belongs to an earlier model in this folder"
    else:
        applied = AppliedCalibration(size, fit.bead_size, Result.of(fit).calibration)
        return replace(fit, bead_size=size, calibration=applied).with_result(Result(calibration=str(file)))
    warn(f"{file} {cause}, and is not used. Run `gemfold calibrate` again, or remove it.")
    return fit


def _checksum(fit: Fit) -> str:
    """Of what decides the distances between loci. A fit that is run again to the same result keeps it."""
    model, backbone = fit.model, fit.model.backbone
    shape = [str(fit.bins), int(fit.bins.resolution), bool(backbone.circular), float(backbone.persistence)]
    digest = hashlib.sha256(json.dumps(shape).encode())
    if isinstance(model, GEM):
        digest.update(model.pairs.astype("<i8").tobytes())
    digest.update(_arrays_of(model)["k" if isinstance(model, GEM) else "centres"].astype("<f8").tobytes())
    return digest.hexdigest()


def save_contacts(data: ContactData | LayeredMap | InputError, path: PathLike) -> None:
    """Store what was read, or the reason why nothing could be."""
    header: dict[str, object]
    arrays: dict[str, Any] = {"values": np.empty(0)}
    if isinstance(data, InputError):
        header = {
            "kind": "unreachable" if isinstance(data, UnreachableError) else "error",
            "message": str(data),
        }
    else:
        kind = "gam" if isinstance(data, Segregation) else data.kind
        header = {"bins": bins_record(data.bins), "source": asdict(data.source), "kind": kind}
        if isinstance(data, LayeredMap):
            header["block_size"] = data.block_size
            arrays = {"values": data.band, "blocks": data.blocks, "sums": data.sums}
        else:
            arrays["values"] = data.detected if isinstance(data, Segregation) else data.values
    _write_npz(path, {"header": json.dumps(header), **arrays}, packed="biufU")


def holds_error(path: PathLike) -> bool:
    """Whether the file holds an error instead of data."""
    with np.load(path, allow_pickle=False) as archive:
        return "message" in json.loads(str(archive["header"]))


def load_map(path: PathLike) -> ContactData | LayeredMap:
    """The stored data. A stored error is raised again."""
    with np.load(path, allow_pickle=False) as archive:
        header, arrays = json.loads(str(archive["header"])), dict(archive)
    if "message" in header:
        raise (UnreachableError if header["kind"] == "unreachable" else InputError)(header["message"])
    bins, source, values = bins_from(header["bins"]), source_from(header["source"]), arrays["values"]
    if size := header.get("block_size"):
        return LayeredMap(bins, values, arrays["blocks"], size, arrays["sums"], header["kind"], source)
    if header["kind"] == "gam":
        return Segregation(bins, values, source)
    return ContactMap(bins, values, header["kind"], source)


def load_contacts(path: PathLike) -> ContactData:
    """`load_map` for work that needs every pixel."""
    if isinstance(data := load_map(path), LayeredMap):
        raise InputError(
            f"{data.source.location}: {data.bins} has {data.bins.size_text()}, too many for this study. "
            f"Give it a row of at most {MAX_BINS:,} bins."
        )
    return data
