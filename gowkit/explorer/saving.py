"""The Export tab."""

from collections.abc import Callable, Sequence
from pathlib import Path

import ipywidgets as widgets

from gowkit._display import escape
from gowkit._errors import GowkitError
from gowkit.analysis.estimate import Estimate
from gowkit.analysis.weighting import Weighting
from gowkit.explorer import parts
from gowkit.explorer.overview import HEIGHT
from gowkit.explorer.state import Answer, Look
from gowkit.export import save_tables, save_weights
from gowkit.export.figures import figures_of
from gowkit.export.files import destination, figure_bytes, write
from gowkit.export.reports import report_html


class Saving:
    def __init__(
        self, listener: parts.Listener, current: Callable[[], tuple[Answer, Look]]
    ) -> None:
        self._current = current
        self.name = parts.control(
            widgets.Text, "File name", value="gowkit", width="344px", label_width=72
        )
        self.replace = parts.checkbox("Replace files that exist")
        sheets = {"Excel": ".xlsx", "CSV": ".csv"}
        self.sheet_format = parts.control(
            widgets.Dropdown, "Tables as", options=sheets, width="170px", label_width=72
        )
        pictures = {"PNG": ".png", "SVG": ".svg", "PDF": ".pdf"}
        self.figure_format = parts.control(
            widgets.Dropdown, "Figures as", options=pictures, width="170px", label_width=72
        )
        self.status = parts.text()
        actions = {
            "Save report": self._report,
            "Save weights": self._weights,
            "Save tables": self._tables,
            "Save figures": self._figures,
        }
        self.buttons = {label: parts.button(label) for label in actions}
        self.buttons["Save report"].button_style = "primary"
        for label, action in actions.items():
            listener.on([self.buttons[label]], lambda action=action: self._save(action))  # type: ignore[misc]
        self.widget = parts.column(
            parts.text(
                "<p>The report is one HTML file for your co-authors, with the figures, tables, "
                "warnings, methods and code. Files go beside this notebook; to download one, "
                "right-click it in JupyterLab's file browser.</p>"
            ),
            parts.row(self.name, self.replace),
            parts.row(self.sheet_format, self.figure_format),
            parts.row(*self.buttons.values()),
            self.status,
            height=f"{HEIGHT + 36}px",
        )

    def _save(self, action: Callable[[Estimate | Weighting], Sequence[Path]]) -> None:
        now = self._current()[0]
        self.status.value = "<p>Saving…</p>"
        try:
            result = now.estimate or now.weighting
            if result is None or now.error or now.awaits_bootstrap:
                raise GowkitError(
                    now.error or "Run the bootstrap first, or choose another variance."
                )
            paths = action(result)
        except Exception as error:
            message = parts.explain(error).replace("(overwrite=True)", "with the box above")
            self.status.value = parts.messages([], message)
            raise GowkitError(message) from error
        self.status.value = "".join(f"<p>Saved {escape(path.resolve())}</p>" for path in paths)

    def _path(self, part: str, ending: str) -> Path:
        stem = self.name.value.strip().removesuffix(".html")
        if not stem:
            raise GowkitError("Type a file name first.")
        return Path(f"{stem}{part}{ending}")

    def _report(self, result: Estimate | Weighting) -> list[Path]:
        (now, look), overwrite = self._current(), self.replace.value
        path = destination(self._path("", ".html"), (".html",), overwrite)
        notes, scale = now.question.source.notes, now.question.scale
        html = report_html(result, now.code, scale=scale, notes=notes, corners=look.corners)
        write({path: html.encode()}, overwrite)
        return [path]

    def _weights(self, result: Estimate | Weighting) -> list[Path]:
        path = self._path("-weights", self.sheet_format.value)
        return [save_weights(result, path, overwrite=self.replace.value)]

    def _tables(self, result: Estimate | Weighting) -> list[Path]:
        path, scale = self._path("", self.sheet_format.value), self._current()[0].question.scale
        return save_tables(result, path, scale=scale, overwrite=self.replace.value)

    def _figures(self, _: Estimate | Weighting) -> list[Path]:
        (now, look), ending = self._current(), self.figure_format.value
        figures = figures_of(
            now.weighting, now.estimate, now.question.scale, look.corners, look.metric
        )
        paths = [
            destination(self._path(f"-{n}", ending), (ending,), self.replace.value) for n in figures
        ]
        contents = [figure_bytes(figure, ending[1:], dpi=300) for figure in figures.values()]
        write(dict(zip(paths, contents, strict=True)), self.replace.value)
        return paths
