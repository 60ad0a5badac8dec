"""Run a notebook so that its explorers come out as web pages, which need no kernel."""

import re
import sys
from pathlib import Path

import run_lessons
from nbformat import NotebookNode

from gowkit._explorer.storage.html_export import WITHOUT_PYTHON

ROOT = Path(__file__).resolve().parent.parent
PAGE = "application/vnd.gowkit.page+json"

# Runs in the kernel, before the first cell.
_PRELUDE = f"""
def _save_explorers_as_pages():
    from gowkit import Explorer
    from gowkit._explorer.storage.html_export import page_html

    def bundle(explorer, **_):
        frontend = explorer._frontend
        repeat = ["repeat"] if "repeat" in frontend.views else []
        controls = [*(frontend.requested_controls or ()), *repeat]
        page = {{"html": page_html(frontend, rows=True), "controls": controls}}
        return {{"{PAGE}": page}}

    Explorer._repr_mimebundle_ = bundle

_save_explorers_as_pages()
"""
_NEED_PYTHON = {
    "simulation": ["Confounding", "Rows", "New sample"],
    "repeat": ["Repeat"],
    "variance": ["Variance"],
    "model": ["Edit the model"],
    "strength": ["Hidden bias"],
}


def run(path: Path) -> NotebookNode:
    """Run the notebook, and return it without its hidden comments. Exit if any check fails."""
    result = run_lessons.run(path, _PRELUDE)
    if result.problems:
        sys.exit("\n".join([f"{path.name} failed:", *result.problems]))
    for cell in result.notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"(?s)<!--.*?-->", "", cell.source)
    return result.notebook


def embedded(page: dict) -> str:
    """Return an explorer's HTML, adapted for an iframe.

    The title and the source line are hidden, because the surrounding lesson or slide gives them.
    """
    style = (
        "<style>.gk-page h1, main > .gk-quiet { display: none } html { background: Canvas }</style>"
    )
    script = (ROOT / "tools/website/inside-frame.js").read_text("utf-8")
    head, _, tail = page["html"].rpartition("</body>")
    return f'{head}{style}<script type="module">{script}</script></body>{tail}'


def absent_controls(page: dict) -> list[str]:
    """Return the labels of the controls that need a kernel, which a web page therefore lacks."""
    return [
        label
        for name in page["controls"]
        if name not in WITHOUT_PYTHON
        for label in _NEED_PYTHON[name]
    ]
