"""A document as one HTML file, from templates that escape every string."""

import base64
import functools
from typing import Any

from gowkit._display import NO_MATHS
from gowkit.document.parts import Document, Figure, Table, printable


@functools.cache
def _templates() -> Any:
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gowkit.document"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.tests |= {
        "table": lambda part: isinstance(part, Table),
        "figure": lambda part: isinstance(part, Figure),
    }
    templates.filters["base64"] = lambda content: base64.b64encode(content).decode()
    templates.globals["no_maths"] = NO_MATHS
    return templates


def to_html(document: Document) -> bytes:
    return _templates().get_template("report.html").render(document=document).encode()


def table_html(table: Table) -> str:
    """One table, for a notebook or the explorer."""
    return _templates().get_template("table.html").render(part=table)
