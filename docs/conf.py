"""The manual's site. `make docs` builds it with Sphinx, and fails on a broken link or anchor.

Its source is the repository's root, so that a link which works on GitHub works here, and is checked.
"""

import shutil
from textwrap import indent

from sphinx.application import Sphinx

from gemfold import __version__
from gemfold.cli import COMMANDS

#: The pages of docs/, in the order of the menu. The build fails if one is missing.
MENU = {
    "Reproduce the paper": "install reproduction workflow studies",
    "Recipes": "tutorial enhancers compare variants microscopy genome structures notebook",
    "Concepts and limits": "concepts spatial-model trust predictions method performance",
    "Reference": "commands configuration inputs downloads outputs python",
    "The project": "../CHANGELOG ../CONTRIBUTING architecture",
}
#: Pages that are linked to, and not in the menu.
OTHER_PAGES = ["config/README", "results/reference/tables/table_s1"]

project, release = "gemfold", __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/*.md", "docs/*.ipynb"]
include_patterns += [f"{page}.md" for page in OTHER_PAGES]
exclude_patterns = [".*", "resources"]  # large, and not worth searching

myst_heading_anchors = 4
myst_enable_extensions = ["html_image"]
smartquotes = False  # they would turn the -- of a flag into a dash
highlight_language = "none"

# The notebook is stored without outputs, and run here.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_output_stderr = "remove"  # warnings name the paths of the machine that builds

default_role = "py:obj"  # `name` in a docstring links to that name
autodoc_default_options = {"inherited-members": "Fit,BaseException,tuple"}
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True

napoleon_custom_sections = [("Attributes", "params_style")]  # this style lets several names share an entry
napoleon_attr_annotations = napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"gemfold {release}"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_show_copyright = html_copy_source = False
html_show_search_summary = False  # a browser cannot fetch the excerpts from a folder


def directive(name: str, options: str) -> str:
    """A directive of reStructuredText, inside Markdown."""
    return f"\n```{{eval-rst}}\n.. {name}\n{indent(options, '   ')}\n```\n"


def complete(app: Sphinx, page: str, source: list[str]) -> None:
    """Add the menu and the references to their pages, as GitHub would show only the directives."""
    if page == root_doc:
        for caption, names in MENU.items():
            entries = "".join(f"docs/{name}\n" for name in names.split())
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"
    elif page == "docs/commands":
        for name in COMMANDS:
            options = f":module: gemfold.cli\n:func: build_parser\n:prog: gemfold\n:path: {name}\n:nodefault:"
            source[0] += f"\n## gemfold {name}\n{directive('argparse::', options)}"
    elif page == "docs/python":
        source[0] += directive("automodule:: gemfold", ":members:\n:imported-members:")
    elif page in OTHER_PAGES:
        source[0] = "---\norphan: true\n---\n" + source[0]


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Web servers look for index.html."""
    if not error:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", complete)
    app.connect("build-finished", add_index)
