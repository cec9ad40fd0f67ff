"""``calibration.json``: the bead size of the model beside it, and of no other."""

import hashlib
import json
import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gemfold.errors import GemfoldWarning
from gemfold.fit.result import Fit
from gemfold.io.atomic import write_json

FILE_NAME = "calibration.json"


def write_scale(folder: Path, fit: Fit, summary: Mapping[str, Any]) -> None:
    """Write `Calibration.summary`, with a checksum that ties it to this model."""
    write_json(folder / FILE_NAME, {**summary, "model_sha256": _checksum(fit)})


def with_scale(fit: Fit, folder: Path) -> Fit:
    """The fit with the bead size that is saved in its folder. One of another model is refused aloud."""
    file = folder / FILE_NAME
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
        return replace(fit, bead_size=size, details={**fit.details, "calibration": str(file)})
    warnings.warn(
        f"{file} {cause}, and is not used. Run `gemfold calibrate` again, or remove it.",
        GemfoldWarning,
        stacklevel=3,
    )
    return fit


def _checksum(fit: Fit) -> str:
    """Of what decides the distances between loci. A fit that is run again to the same result keeps it."""
    model, backbone = fit.model, fit.model.backbone
    shape = [str(fit.bins), int(fit.bins.resolution), bool(backbone.circular), float(backbone.persistence)]
    digest = hashlib.sha256(json.dumps(shape).encode())
    digest.update(model.pairs.astype("<i8").tobytes())
    digest.update(model.k.astype("<f8").tobytes())
    return digest.hexdigest()
