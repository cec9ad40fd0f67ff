"""The one style of all figures, and how they are saved."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from gemfold.io.atomic import PathLike, atomic_path

#: Width of a full-page figure, in inches.
WIDTH = 7.2
#: The Okabe-Ito colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DATA_COLOUR = "#000000"
MASKED_COLOUR = "#d0d0d0"
MAP_COLOURS = mpl.colormaps["magma_r"].with_extremes(bad=MASKED_COLOUR)

_SETTINGS: dict[Any, Any] = {
    "axes.labelsize": 8,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.titlesize": 8,
    "figure.constrained_layout.use": True,
    "figure.titlesize": 9,
    "font.size": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3,
    "pdf.fonttype": 42,
    "savefig.dpi": 220,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the style. Also a decorator, as ``@styled()``, for a function that builds a figure."""
    with mpl.rc_context(_SETTINGS):
        yield


def plain(text: str) -> str:
    """Keep a user's text from being read as mathematics."""
    return text.replace("$", r"\$")


def letter(panels: Iterable[Axes]) -> None:
    """Label panels A, B, C and so on."""
    for name, axes in zip(ascii_uppercase, panels, strict=False):
        place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        axes.annotate(name, (0, 1), (-26, 4), size=10, weight="bold", **place)


def save(figure: Figure, paths: Iterable[PathLike]) -> None:
    """Write a figure atomically to each path, in the format of its suffix and without a date."""
    with styled():
        for path in paths:
            metadata = {"CreationDate": None} if Path(path).suffix == ".pdf" else None
            with atomic_path(path) as temporary:
                figure.savefig(temporary, metadata=metadata)
            # The layout is the slow part, and is the same in every format.
            figure.set_layout_engine("none")
