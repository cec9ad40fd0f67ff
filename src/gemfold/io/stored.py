"""A region's data between jobs of the workflow: an ``.npz`` of ``values`` and a JSON ``header``."""

import json
from dataclasses import asdict

import numpy as np

from gemfold.contacts.maps import ContactData, ContactMap, Segregation
from gemfold.errors import InputError
from gemfold.io.archive import bins_from, bins_record, source_from
from gemfold.io.atomic import PathLike, atomic_path
from gemfold.io.web.failures import UnreachableError


def save_contacts(data: ContactData | InputError, path: PathLike) -> None:
    """Store what was read, or the reason why nothing could be."""
    header: dict[str, object]
    values: np.ndarray
    if isinstance(data, InputError):
        header = {
            "kind": "unreachable" if isinstance(data, UnreachableError) else "error",
            "message": str(data),
        }
        values = np.empty(0)
    else:
        header = {"bins": bins_record(data.bins), "source": asdict(data.source)}
        header["kind"], values = (
            ("gam", data.detected) if isinstance(data, Segregation) else (data.kind, data.values)
        )
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, header=json.dumps(header), values=values)


def holds_error(path: PathLike) -> bool:
    """Whether the file holds an error instead of data."""
    with np.load(path, allow_pickle=False) as archive:
        return "message" in json.loads(str(archive["header"]))


def load_contacts(path: PathLike) -> ContactData:
    """The stored data. A stored error is raised again."""
    with np.load(path, allow_pickle=False) as archive:
        header, values = json.loads(str(archive["header"])), archive["values"]
    if "message" in header:
        raise (UnreachableError if header["kind"] == "unreachable" else InputError)(header["message"])
    bins, source = bins_from(header["bins"]), source_from(header["source"])
    if header["kind"] == "gam":
        return Segregation(bins, values, source)
    return ContactMap(bins, values, header["kind"], source)
