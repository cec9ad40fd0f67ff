"""Polymer models of chromosomes from Hi-C and GAM data.

The names in ``__all__`` are the public interface. They load on first use, so that the command line starts
without importing NumPy.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gemfold._version import __version__

if TYPE_CHECKING:
    from gemfold.contacts.normalize import normalize
    from gemfold.errors import GemfoldWarning, InputError, ModelError
    from gemfold.fit.reconstruct import reconstruct
    from gemfold.fit.result import Fit
    from gemfold.io.archive import load_fit, save_fit
    from gemfold.io.read import read_contacts
    from gemfold.io.structures.loci import bead_at
    from gemfold.io.structures.write import write_structures
    from gemfold.model.backbone import Backbone
    from gemfold.model.gem import GEM
    from gemfold.model.predictions import Predictions
    from gemfold.model.sampling import sample, trajectory

__all__ = [
    "GEM",
    "Backbone",
    "Fit",
    "GemfoldWarning",
    "InputError",
    "ModelError",
    "Predictions",
    "__version__",
    "bead_at",
    "load_fit",
    "normalize",
    "read_contacts",
    "reconstruct",
    "sample",
    "save_fit",
    "trajectory",
    "write_structures",
]

_HOMES = {
    "GEM": "model.gem",
    "Backbone": "model.backbone",
    "Fit": "fit.result",
    "GemfoldWarning": "errors",
    "InputError": "errors",
    "ModelError": "errors",
    "Predictions": "model.predictions",
    "bead_at": "io.structures.loci",
    "load_fit": "io.archive",
    "normalize": "contacts.normalize",
    "read_contacts": "io.read",
    "reconstruct": "fit.reconstruct",
    "sample": "model.sampling",
    "save_fit": "io.archive",
    "trajectory": "model.sampling",
    "write_structures": "io.structures.write",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gemfold' has no attribute {name!r}")
    return getattr(importlib.import_module(f"gemfold.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
