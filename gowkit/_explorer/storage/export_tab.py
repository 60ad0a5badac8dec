"""The Export tab: its controls, and the files that its buttons write."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from gowkit._base.display import escape
from gowkit._base.errors import GowkitError
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import Change, Control, ControlKind
from gowkit._explorer.state import State
from gowkit._explorer.storage.analysis_json import SUFFIX, is_analysis_file, to_json
from gowkit._report.file_writing import PathLike, checked_path, figure_bytes, write_files
from gowkit._report.inputs import ReportInputs
from gowkit._report.report_export import REPORT_WRITERS, write_report
from gowkit._report.sections.base import sections_of
from gowkit._report.table_export import save_weights, write_tables
from gowkit._results import wrap
from gowkit.plots._axes import draw_off_screen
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
    if isinstance(path, str | os.PathLike) and not is_analysis_file(path):
        path = os.fspath(path).removesuffix(".json") + SUFFIX
    file = checked_path(path, (".json",), overwrite)
    write_files({file: to_json(state.saved(), file.parent)}, overwrite)
    return file


class ExportTab:
    """Holds the tab's choices and its buttons. `to_html` exports the explorer as a web page."""

    def __init__(self, state: State, to_html: Callable[..., Path]) -> None:
        self._state, self._to_html, self.status = state, to_html, ""
        self._options: dict[str, Any] = {"name": "gowkit", "replace": False, "rows": False}
        self._options |= {kind: next(iter(menu.values())) for kind, menu in _FORMATS.items()}
        savers = {
            "report": self._save_report,
            "web page": self._save_page,
            "weights": self._save_weights,
            "tables": self._save_tables,
            "figures": self._save_figures,
            "analysis": self._save_analysis,
        }
        rows_label = "Name rows in the report, and put their data in the web page"
        self.controls = {
            "save name": self._option_control("name", "File name", "text"),
            "save replace": self._option_control("replace", "Replace files that exist", "flag"),
        }
        for kind in _FORMATS:
            label = f"{kind.capitalize()} as"
            self.controls[f"{kind} as"] = self._option_control(kind, label, "menu")
        self.controls["save rows"] = self._option_control("rows", rows_label, "flag")
        for kind, saver in savers.items():
            edit = partial(self._save, saver)
            self.controls[f"save {kind}"] = Control(f"Save {kind}", "button", "export", edit=edit)
        self.controls["saved"] = Control("", "html", "export", value=lambda _: self.status)

    def _option_control(self, name: str, label: str, kind: ControlKind) -> Control:
        def edit(results: ExplorerResults, value: object) -> Change:
            self._options[name] = value
            return {"tab": "export"}

        choices = _FORMATS.get(name)
        return Control(label, kind, "export", "", choices, lambda _: self._options[name], edit)

    def _save(
        self, saver: Callable[[ReportInputs], Sequence[Path]], results: ExplorerResults, _: None
    ) -> Change:
        if results.error or results.awaits_bootstrap:
            advice = "Run the bootstrap first, or choose another variance."
            raise GowkitError(results.error or advice)
        try:
            paths = saver(results.report_contents(self._state.display, rows=self._options["rows"]))
        except GowkitError as error:
            message = str(error).replace("(overwrite=True)", "with the box above")
            raise GowkitError(message) from error
        self.status = "".join(f"<p>Saved {escape(path.resolve())}</p>" for path in paths)
        return {"tab": "export"}

    def _path(self, suffix: str, ending: str) -> Path:
        stem = self._options["name"].strip().removesuffix(".html").removesuffix(".docx")
        if not stem:
            raise GowkitError("Type a file name first.")
        return Path(f"{stem}{suffix}{ending}")

    def _save_report(self, contents: ReportInputs) -> list[Path]:
        overwrite = self._options["replace"]
        path = checked_path(self._path("", self._options["report"]), REPORT_WRITERS, overwrite)
        return [write_report(contents, path, overwrite=overwrite)]

    def _save_page(self, contents: ReportInputs) -> list[Path]:
        path = self._path("-explorer", ".html")
        return [self._to_html(path, rows=contents.rows, overwrite=self._options["replace"])]

    def _save_analysis(self, contents: ReportInputs) -> list[Path]:
        return [save_analysis(self._state, self._path("", SUFFIX), self._options["replace"])]

    def _save_weights(self, contents: ReportInputs) -> list[Path]:
        path = self._path("-weights", self._options["tables"].replace(".tex", ".csv"))
        return [save_weights(wrap(contents.design), path, overwrite=self._options["replace"])]

    def _save_tables(self, contents: ReportInputs) -> list[Path]:
        path = self._path("", self._options["tables"])
        return write_tables(contents, path, self._options["replace"])

    @default_style()
    def _save_figures(self, contents: ReportInputs) -> list[Path]:
        ending, overwrite = self._options["figures"], self._options["replace"]
        sections = sections_of(contents)
        draws = {name: draw for section in sections for name, draw in section.figures().items()}
        wanted = (self._path(f"-{name}", ending) for name in draws)
        paths = [checked_path(path, (ending,), overwrite) for path in wanted]
        files = [
            figure_bytes(draw_off_screen(draw), ending[1:], dpi=300) for draw in draws.values()
        ]
        write_files(dict(zip(paths, files, strict=True)), overwrite)
        return paths
