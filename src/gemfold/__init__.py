"""Polymer models of chromosomes from Hi-C and GAM data.

The names in ``__all__`` are the public interface, and stay as they are in later versions. ``__version__`` is
the version.

The examples assume the lines below. The command ``gemfold example`` writes ``simulated.mcool``, and
``traces.csv`` stands for a file of chromatin traces.

>>> import gemfold
>>> import numpy as np
>>> data = gemfold.read_contacts("simulated.mcool", "chrSim:0-2M", resolution="100kb")
>>> fit = gemfold.reconstruct(data, model="spatial")
>>> traces = gemfold.read_traces("traces.csv")
>>> model = gemfold.GEM(gemfold.Backbone.chain(50), pairs=[(10, 40)], k=[0.5])  # a chain with one loop
"""

import importlib
import pkgutil
import re
from typing import Any

# The names are listed once, in __init__.pyi, and load on first use, so that the command starts without NumPy.
_STUB = (pkgutil.get_data(__name__, "__init__.pyi") or b"").decode()
_HOMES = {name: module for module, name in re.findall(r"^from (\S+) import (\w+)", _STUB, re.MULTILINE)}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gemfold' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
