"""The one style of all figures, and how they are saved."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from gemfold.io.atomic import PathLike, atomic_path

#: Width of a full-page figure, in inches.
WIDTH = 7.2
#: The Okabe-Ito colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DATA_COLOUR = "#000000"
MASKED_COLOUR = "#d0d0d0"
MAP_COLOURS = mpl.colormaps["magma_r"].with_extremes(bad=MASKED_COLOUR)
DISTANCE_COLOURS = mpl.colormaps["RdYlBu"].with_extremes(bad=MASKED_COLOUR)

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
    "svg.fonttype": "none",
    "svg.hashsalt": "gemfold",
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


def log_ticks(axis: Axis) -> None:
    """A few short labels on a logarithmic axis, even if it spans less than two decades, as GAM's does."""
    low, high = axis.get_view_interval()
    axis.set_minor_formatter(NullFormatter())
    if high > 100 * low:
        axis.set_major_locator(LogLocator(numticks=5))
    else:
        axis.set_major_locator(MaxNLocator(3) if high < 10 * low else LogLocator(subs=(1, 3)))
        axis.set_major_formatter("{x:g}")


def save(figure: Figure, paths: Iterable[PathLike], dpi: int | None = None) -> None:
    """Write a figure atomically to each path, in the format of its suffix and without a date."""
    with styled():
        for path in paths:
            metadata = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}.get(Path(path).suffix.lower())
            with atomic_path(path) as temporary:
                figure.savefig(temporary, metadata=metadata, dpi=dpi)
            # The layout is the slow part, and is the same in every format.
            figure.set_layout_engine("none")
