"""Polymer models of chromosomes from Hi-C and GAM data.

The names in ``__all__`` are the public interface. They load on first use, so that the command line starts
without importing NumPy.

Their examples assume ``import gemfold`` and ``import numpy as np``. The command ``gemfold example`` writes
``simulated.mcool``, and ``traces.csv`` stands for a file of chromatin traces.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gemfold._version import __version__

if TYPE_CHECKING:
    from gemfold.analysis.calibration import Calibration, calibrate
    from gemfold.analysis.comparison import Comparison, compare_maps
    from gemfold.analysis.loci import bead_at
    from gemfold.contacts.maps import ContactMap, Probabilities, Segregation, Source
    from gemfold.contacts.normalize import normalize
    from gemfold.contacts.region import Bins, Region
    from gemfold.contacts.resample import bootstrap, split
    from gemfold.contacts.traces import Distances, Traces
    from gemfold.errors import GemfoldWarning, InputError, ModelError
    from gemfold.fit.microscopy import fit_distances, held_out_distances
    from gemfold.fit.options import FitOptions
    from gemfold.fit.reconstruct import reconstruct
    from gemfold.fit.result import Fit, Scores
    from gemfold.fit.scan import ScanPoint
    from gemfold.fit.trust import coupling_stability, distance_stability, held_out_error, refit_resampled
    from gemfold.io.archive import load_fit, save_fit
    from gemfold.io.microscopy.distances import read_distance_matrix, read_distances
    from gemfold.io.microscopy.traces import read_traces
    from gemfold.io.read import read_contacts
    from gemfold.io.structures import write_structures
    from gemfold.model.backbone import Backbone
    from gemfold.model.gem import GEM
    from gemfold.model.predictions import Predictions
    from gemfold.model.sampling import sample, trajectory
    from gemfold.report.microscopy import save_calibration

__all__ = [
    "GEM",
    "Backbone",
    "Bins",
    "Calibration",
    "Comparison",
    "ContactMap",
    "Distances",
    "Fit",
    "FitOptions",
    "GemfoldWarning",
    "InputError",
    "ModelError",
    "Predictions",
    "Probabilities",
    "Region",
    "ScanPoint",
    "Scores",
    "Segregation",
    "Source",
    "Traces",
    "__version__",
    "bead_at",
    "bootstrap",
    "calibrate",
    "compare_maps",
    "coupling_stability",
    "distance_stability",
    "fit_distances",
    "held_out_distances",
    "held_out_error",
    "load_fit",
    "normalize",
    "read_contacts",
    "read_distance_matrix",
    "read_distances",
    "read_traces",
    "reconstruct",
    "refit_resampled",
    "sample",
    "save_calibration",
    "save_fit",
    "split",
    "trajectory",
    "write_structures",
]

_HOMES = {
    "Backbone": "model.backbone",
    "Bins": "contacts.region",
    "Calibration": "analysis.calibration",
    "Comparison": "analysis.comparison",
    "ContactMap": "contacts.maps",
    "Distances": "contacts.traces",
    "Fit": "fit.result",
    "FitOptions": "fit.options",
    "GEM": "model.gem",
    "GemfoldWarning": "errors",
    "InputError": "errors",
    "ModelError": "errors",
    "Predictions": "model.predictions",
    "Probabilities": "contacts.maps",
    "Region": "contacts.region",
    "ScanPoint": "fit.scan",
    "Scores": "fit.result",
    "Segregation": "contacts.maps",
    "Source": "contacts.maps",
    "Traces": "contacts.traces",
    "bead_at": "analysis.loci",
    "bootstrap": "contacts.resample",
    "calibrate": "analysis.calibration",
    "compare_maps": "analysis.comparison",
    "coupling_stability": "fit.trust",
    "distance_stability": "fit.trust",
    "fit_distances": "fit.microscopy",
    "held_out_distances": "fit.microscopy",
    "held_out_error": "fit.trust",
    "load_fit": "io.archive",
    "normalize": "contacts.normalize",
    "read_contacts": "io.read",
    "read_distance_matrix": "io.microscopy.distances",
    "read_distances": "io.microscopy.distances",
    "read_traces": "io.microscopy.traces",
    "reconstruct": "fit.reconstruct",
    "refit_resampled": "fit.trust",
    "sample": "model.sampling",
    "save_calibration": "report.microscopy",
    "save_fit": "io.archive",
    "split": "contacts.resample",
    "trajectory": "model.sampling",
    "write_structures": "io.structures",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gemfold' has no attribute {name!r}")
    return getattr(importlib.import_module(f"gemfold.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
