"""How a fit is shown. The table of methods names a `View` for each method.

A view draws the figures and the page of a fit, and words what the command prints about it. `CouplingView`
suits any model of the paper's kind, and `SpatialView` any with a power law, so a new method can name one
of those, or change a part of it in a subclass.
"""

from abc import ABC, abstractmethod
from pkgutil import resolve_name
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemfold.contacts.layered import LayeredMap
from gemfold.contacts.maps import ContactData, Probabilities
from gemfold.fit.result import Fit
from gemfold.fit.spatial import in_blocks
from gemfold.report.page import KeyFigure, Panels, render
from gemfold.report.page.loci import Tracks
from gemfold.report.panels import describe
from gemfold.report.style import WIDTH, letter, styled

#: A label and its text, for the terminal.
Line = tuple[str, str]


class View(ABC):
    """The presentation of one fit. Where a function takes `data`, these are what was fitted."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit

    @abstractmethod
    def overview(self, data: Any) -> Figure:
        """The figure ``fit.png``."""

    def comparison(self, data: Any) -> Figure:
        """A smaller figure of the data against the model, if the method has one."""
        return self.overview(data)

    @abstractmethod
    def key_figures(self) -> list[KeyFigure]:
        """The numbers under the page's verdict."""

    @abstractmethod
    def panels(self, data: Any) -> Panels:
        """The page's maps and curves. Without `data`, they show the model alone."""

    def page(self, data: Any, tracks: Tracks | None = None, whole: Fit | None = None) -> str:
        """The text of ``fit.html``. If the fit is a region of a larger model, that is the `whole`."""
        drawn, data = shown(self.fit, data)
        return self.page_of(drawn, data, tracks, whole)

    def page_of(self, drawn: Fit, data: Any, tracks: Tracks | None = None, whole: Fit | None = None) -> str:
        """The same, from what `shown` returned."""
        figures = view_of(whole or self.fit).key_figures()
        return render(self.fit, drawn, figures, view_of(drawn).panels(data), tracks or Tracks(), whole)

    @abstractmethod
    def lines(self) -> list[Line]:
        """What ``gemfold fit`` prints about the result."""

    def map_metadata(self) -> dict[str, object]:
        """What ``contacts.cool`` says about its values."""
        return {}

    def convergence(self) -> Line:
        """The line on how the solver ended."""
        ending = "converged" if self.fit.converged else "NOT converged"
        return "Fit", f"{ending} after {self.fit.iterations:,} steps"


class MapView(View):
    """The layout of the paper's figures, for a fit to a contact map. A subclass fills in the panels."""

    @abstractmethod
    def draw_comparison(self, target: Probabilities, maps: Axes, histogram: Axes, scaling: Axes) -> None:
        """Draw the data against the model: the two maps in one square, a 2D histogram, and P(s)."""

    @abstractmethod
    def draw_model(self, square: Axes, curve: Axes) -> None:
        """Draw what was found, in a large square panel and a small one."""

    @abstractmethod
    def subtitle(self) -> str:
        """The main figures of the fit, in one line."""

    @styled()
    def overview(self, data: ContactData) -> Figure:
        """The five panels of the paper's supplement."""
        figure = Figure((WIDTH, 5.5))
        top, bottom = figure.subfigures(2, height_ratios=(1.42, 1), squeeze=False).flat
        maps, curves = top.subplots(1, 2), bottom.subplots(1, 3)
        self.draw_comparison(self.fit.target(data), maps[0], curves[0], curves[1])
        self.draw_model(maps[1], curves[2])
        for axes in curves:
            axes.set_box_aspect(1)
        letter([*maps, *curves])
        figure.suptitle(f"{describe(self.fit)}\n{self.subtitle()}")
        return figure

    @styled()
    def comparison(self, data: ContactData) -> Figure:
        """The three panels of the paper's main text."""
        figure = Figure((WIDTH, 4.2))
        grid = figure.subplot_mosaic("AB;AC", width_ratios=(2.1, 1))
        self.draw_comparison(self.fit.target(data), *grid.values())
        grid["C"].set_box_aspect(1)
        letter(grid.values())
        figure.suptitle(f"{describe(self.fit)}\n{self.subtitle()}")
        return figure

    def held_out_figure(self) -> list[KeyFigure]:
        """The same check as `held_out`, for the page."""
        if not (scores := self.fit.result.held_out):
            return []
        error, baseline = scores["sqrt_lse_offdiag"], scores["baseline"]["sqrt_lse_offdiag"]
        return [("Held-out error", f"{error:.3g}", f"the fitted half itself: {baseline:.3g}")]

    def held_out(self) -> list[Line]:
        """The line on the held-out check of a contact map, if that was made."""
        if not (scores := self.fit.result.held_out):
            return []
        error, baseline = scores["sqrt_lse_offdiag"], scores["baseline"]["sqrt_lse_offdiag"]
        return [("Held out", f"{error:.6f} off the diagonal (the fitted half itself: {baseline:.6f})")]


def view_of(fit: Fit) -> View:
    """The view of a fit, by its method."""
    return resolve_name(fit.method.view_class)(fit)


def shown(fit: Fit, data: Any) -> tuple[Fit, Any]:
    """What figures and pages show: the fit and its data or, if these are in layers, their blocks."""
    return in_blocks(fit, data) if isinstance(data, LayeredMap) else (fit, data)


def draw(fit: Fit, data: Any, kind: str = "overview") -> Figure:
    """The ``overview`` or the ``comparison`` of a fit to `data`."""
    whole, data = shown(fit, data)
    figure: Figure = getattr(view_of(whole), kind)(data)
    if whole is not fit:
        note = f"An overview of {fit.bins.size_text()}. `gemfold plot --region` shows the detail."
        figure.supxlabel(note, fontsize=7)
    return figure
