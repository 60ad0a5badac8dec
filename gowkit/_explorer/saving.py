"""The Export tab."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from gowkit._base.display import escape
from gowkit._base.errors import GowkitError
from gowkit._explorer.results import Results
from gowkit._explorer.settings import Change, Control
from gowkit._explorer.state import State
from gowkit._explorer.stored import ENDING, is_saved, to_json
from gowkit._report.contents import Contents
from gowkit._report.exports import save_weights, write_tables
from gowkit._report.files import PathLike, destination, figure_bytes, write
from gowkit._report.manuscript import WRITERS, write_report
from gowkit._report.sections.base import sections_of
from gowkit._results import wrap
from gowkit.plots._chart import detached
from gowkit.plots._style import default_style

INTRODUCTION = (
    "<p>The report is one file for your co-authors, with the figures, tables, warnings, methods "
    "and code. The web page is this explorer, in one file that needs no Python. Files go beside "
    "this notebook; to download one, right-click it in JupyterLab's file browser.</p>"
)
_FORMATS = {
    "report": {"HTML": ".html", "Word": ".docx"},
    "tables": {"Excel": ".xlsx", "CSV": ".csv", "LaTeX": ".tex"},
    "figures": {"PNG": ".png", "SVG": ".svg", "PDF": ".pdf"},
}


def save_analysis(state: State, path: PathLike, overwrite: bool) -> Path:
    if isinstance(path, str | os.PathLike) and not is_saved(path):
        path = os.fspath(path).removesuffix(".json") + ENDING
    file = destination(path, (".json",), overwrite)
    write({file: to_json(state.saved(), file.parent)}, overwrite)
    return file


class Saving:
    """The choices that the tab holds, and its buttons. `to_html` saves the explorer as a page."""

    def __init__(self, state: State, to_html: Callable[..., Path]) -> None:
        self._state, self._to_html, self.status = state, to_html, ""
        self._chosen: dict[str, Any] = {"name": "gowkit", "replace": False, "rows": False}
        self._chosen |= {kind: next(iter(it.values())) for kind, it in _FORMATS.items()}
        savers = {
            "report": self._report,
            "web page": self._page,
            "weights": self._weights,
            "tables": self._tables,
            "figures": self._figures,
            "analysis": self._analysis,
        }
        self.controls = {
            "save name": self._choice("name", "File name", "text"),
            "save replace": self._choice("replace", "Replace files that exist", "flag"),
            **{
                f"{kind} as": self._choice(kind, f"{kind.capitalize()} as", "menu")
                for kind in _FORMATS
            },
            "save rows": self._choice(
                "rows", "Name rows in the report, and put their data in the web page", "flag"
            ),
            **{
                f"save {what}": Control(
                    f"Save {what}", "button", "export", "", edit=partial(self._save, it)
                )
                for what, it in savers.items()
            },
            "saved": Control("", "html", "export", "", value=lambda _: self.status),
        }

    def _choice(self, name: str, label: str, kind: Any) -> Control:
        def edit(results: Results, value: Any) -> Change:
            self._chosen[name] = value
            return {"tab": "export"}

        return Control(
            label, kind, "export", "", _FORMATS.get(name), lambda _: self._chosen[name], edit
        )

    def _save(
        self, saver: Callable[[Contents], Sequence[Path]], results: Results, _: None
    ) -> Change:
        if results.error or results.awaits_bootstrap:
            raise GowkitError(
                results.error or "Run the bootstrap first, or choose another variance."
            )
        try:
            paths = saver(results.contents(self._state.display, rows=self._chosen["rows"]))
        except GowkitError as error:
            raise GowkitError(
                str(error).replace("(overwrite=True)", "with the box above")
            ) from error
        self.status = "".join(f"<p>Saved {escape(path.resolve())}</p>" for path in paths)
        return {"tab": "export"}

    def _path(self, part: str, ending: str) -> Path:
        stem = self._chosen["name"].strip().removesuffix(".html").removesuffix(".docx")
        if not stem:
            raise GowkitError("Type a file name first.")
        return Path(f"{stem}{part}{ending}")

    def _report(self, contents: Contents) -> list[Path]:
        overwrite = self._chosen["replace"]
        path = destination(self._path("", self._chosen["report"]), WRITERS, overwrite)
        return [write_report(contents, path, overwrite=overwrite)]

    def _page(self, contents: Contents) -> list[Path]:
        path = self._path("-explorer", ".html")
        return [self._to_html(path, rows=contents.rows, overwrite=self._chosen["replace"])]

    def _analysis(self, contents: Contents) -> list[Path]:
        return [save_analysis(self._state, self._path("", ENDING), self._chosen["replace"])]

    def _weights(self, contents: Contents) -> list[Path]:
        path = self._path("-weights", self._chosen["tables"].replace(".tex", ".csv"))
        return [save_weights(wrap(contents.design), path, overwrite=self._chosen["replace"])]

    def _tables(self, contents: Contents) -> list[Path]:
        return write_tables(
            contents, self._path("", self._chosen["tables"]), self._chosen["replace"]
        )

    @default_style()
    def _figures(self, contents: Contents) -> list[Path]:
        ending, overwrite = self._chosen["figures"], self._chosen["replace"]
        draws = {
            name: it for section in sections_of(contents) for name, it in section.figures().items()
        }
        paths = [
            destination(self._path(f"-{name}", ending), (ending,), overwrite) for name in draws
        ]
        files = [figure_bytes(detached(draw), ending[1:], dpi=300) for draw in draws.values()]
        write(dict(zip(paths, files, strict=True)), overwrite)
        return paths
