"""The page around the sections."""

from collections.abc import Sequence

import jinja2

from bfnflow import __version__
from bfnflow.report.blocks import Section


def page(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    """One HTML document, with its styles and its script inside."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bfnflow", "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    template = environment.get_template("page.html")
    return template.render(title=title, subtitle=subtitle, sections=sections, version=__version__)
