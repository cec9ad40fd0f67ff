"""The page that a run's report opens on: the verdict on the paper, or the samples of a user's sheet.

A page is a part of an HTML document, which ``workflow/report/workflow.rst`` takes in unread. Every value is
escaped, and none passes through reStructuredText or through a second template.
"""

from base64 import b64encode
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader

from gemfold.io.atomic import PathLike, write_text


def write_page(path: PathLike, template: str, picture: PathLike, **values: Any) -> None:
    """Fill in ``TEMPLATE.html``, with a PNG file as its `picture`."""
    environment = Environment(
        loader=PackageLoader("gemfold.report.opening", ""),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: "" if value is None else value,
    )
    environment.filters["number"] = lambda value, form: format(value, form) if value or value == 0 else ""
    image = "data:image/png;base64," + b64encode(Path(picture).read_bytes()).decode()
    text = environment.get_template(f"{template}.html").render(picture=image, **values)
    # In ASCII, since a part of a page declares no encoding.
    write_text(path, text.encode("ascii", "xmlcharrefreplace").decode() + "\n")
