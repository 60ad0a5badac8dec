"""Build each class's slides into an HTML file, which needs no Python and no network.

python tools/build_slides.py [FILE]    by default build/slides.html; classes 2 to 5 go beside it
"""

import sys
from html import escape
from pathlib import Path

import explorer_pages
import jinja2
import run_lessons
from explorer_pages import PAGE, ROOT
from markdown_it import MarkdownIt
from nbformat import NotebookNode

_REVEAL = ROOT / "tools/node_modules/reveal.js"
_MARKDOWN = MarkdownIt("commonmark").enable("table")


def _cell_html(cell: NotebookNode) -> str:
    """Return the HTML of a Markdown cell, or of a code cell's output. The code is not shown."""
    if cell.cell_type == "markdown":
        return _MARKDOWN.render(cell.source)
    html, alt = "", escape(run_lessons.alt_text(cell))
    for data in (output.get("data", {}) for output in cell.outputs):
        if PAGE in data:
            page = escape(explorer_pages.embedded(data[PAGE]))
            html += f'<iframe title="{alt}" srcdoc="{page}"></iframe>'
        elif "image/png" in data:
            html += f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"]}">'
        else:
            html += data.get("text/html", "")
    return html


def build(path: Path) -> None:
    for deck in (ROOT / "teaching").glob("slides*.ipynb"):
        _build_deck(deck, path.with_stem(path.stem + deck.stem.removeprefix("slides")))


def _build_deck(deck: Path, path: Path) -> None:
    slides: list[dict[str, str]] = []
    for cell in explorer_pages.run(deck).cells:
        kind = cell.metadata.get("slideshow", {}).get("slide_type")
        if kind == "slide":
            slides.append({"body": "", "notes": ""})
        if kind == "fragment":
            slides[-1]["body"] += f'<div class="fragment">{_cell_html(cell)}</div>'
        elif kind != "skip":
            slides[-1]["notes" if kind == "notes" else "body"] += _cell_html(cell)

    def library(name: str) -> str:
        return (_REVEAL / name).read_text("utf-8").replace("</script", "<\\/script")

    template = jinja2.Template((ROOT / "teaching/slides.html").read_text("utf-8"))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(template.render(slides=slides, library=library), "utf-8")


if __name__ == "__main__":
    target = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "build/slides.html"
    build(target)
    print(f"Open {target}")
