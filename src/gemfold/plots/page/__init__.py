"""One self-contained HTML page about a fit. Python reduces the data, and plotly.js draws them."""

from importlib.resources import files

import jinja2
from plotly.offline import get_plotlyjs

from gemfold._version import __version__
from gemfold.contacts.maps import Probabilities
from gemfold.errors import InputError
from gemfold.fit.result import Fit
from gemfold.plots.page import data, loops, text

__all__ = ["render_page"]


def render_page(fit: Fit, target: Probabilities) -> str:
    """The page of a fit to `target`: key figures, caveats, maps, P(s), loops and structures.

    A spatial fit also gets its distances and visibilities.
    It needs no network. Write it as UTF-8. Large maps are coarsened, which bounds its size.
    """
    if target.bins != fit.bins:
        raise InputError(f"The fit of {fit.bins} has other bins than this map. Give the map that was fitted.")
    found = loops.loops_of(fit)
    return fill(
        "page",
        fit,
        figures=text.key_figures(fit),
        spatial=fit.is_spatial,
        even=fit.normalization != "visibility",
        couplings=text.loop_rows(fit, found),
        from_map=any(loop.enrichment for loop in found),
        shortest=loops.SHORTEST,
        reach=loops.REACH,
        block=data.block_size(fit.model.n_beads),
        data=data.plot_data(fit, target, found),
    )


def fill(name: str, fit: Fit, **own_values: object) -> str:
    """The template NAME.html with the script NAME.js, and what every page says about its fit."""
    own = files(__name__)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(f"{name}.html").render(
        title=text.title(fit),
        subtitle=text.subtitle(fit),
        caveats=text.caveats(fit),
        settings=text.settings(fit),
        version=__version__,
        style=(own / "page.css").read_text("utf-8"),
        script=(own / f"{name}.js").read_text("utf-8"),
        plotly=get_plotlyjs(),
        **own_values,
    )
