"""Decides which controls, tabs and drawers are shown, and handles input from the controls."""

import os
import time
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from gowkit._analysis.input_table import ReadFileStep, SourceStep
from gowkit._base.errors import GowkitError
from gowkit._data.formula.terms import quote
from gowkit._explorer import controls, jobs, wording
from gowkit._explorer.data_sources import SimulateStep
from gowkit._explorer.payload import Payload
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import Change, Control, Edit
from gowkit._explorer.state import State
from gowkit._explorer.storage.autosave import earlier_analyses
from gowkit._explorer.tabs import TITLES
from gowkit._explorer.views import VIEWS

# The names that `gk.explore(controls=...)` accepts.
_FEATURES = ("tilting", "q", "pin", "display", *{c.feature for c in controls.CONTROLS.values()})
_DISPLAY_OPTIONS = ("tab", "drawer", "metric", "layers", "centre")


class ControlLayout:
    """The full explorer keeps its controls in drawers. A cut-down one uses the toolbar."""

    def __init__(
        self,
        state: State,
        views: Collection[str],
        features: Collection[str] | None,
        export: Mapping[str, Control],
        start_job: Callable[[jobs.JobMaker | None], None],
    ) -> None:
        self._state, self._start_job, self._is_full = state, start_job, features is None
        self.features = _FEATURES if features is None else tuple(features)
        self._tabs = {"overview": "Overview"} if set(VIEWS) & set(views) else {}
        self._tabs |= {name: title for name, title in TITLES.items() if name in views}
        self._controls = controls.CONTROLS | self._buttons("repeat" in views) | dict(export)
        if "file" in self.features and len(state.history) == 1:
            self._controls |= self._continue_buttons()
        self._drafts: dict[str, str] = {}  # rejected text, kept for the user to correct
        self._last_used = ""  # the name of a control

    def first_change(self) -> Change:
        return {"tab": next(iter(self._tabs), "overview")}

    def change_for(self, name: str, sent: Any) -> Change:
        """Return the change that a value from the browser asks for."""
        results, self._last_used = self._state.results, ""
        if name in (*_DISPLAY_OPTIONS, "undo"):
            if name == "undo":
                self._drafts = {}
            return {name: tuple(sent) if name == "layers" else sent}
        control = self._controls[name]
        if control.kind == "text":
            self._drafts[name] = sent
        elif name == "covariates" and sent[1] and "formula" in self._drafts:
            ticked = controls.choices_of(control, results)
            self._drafts["formula"] += "".join(f" + {quote(ticked[label])}" for label in sent[0])
        change = controls.change_for(name, control, results, sent)
        self._last_used = name
        return change

    def clear_draft(self) -> None:
        """Forget the text that was typed into the last control used, because it was accepted."""
        self._drafts.pop(self._last_used, None)
        self._last_used = ""

    def describe(self) -> tuple[Payload, list[Payload]]:
        """Return the state of the tabs and drawers, and each control that is shown."""
        state = self._state
        results, display, ready = state.results, state.display, state.settings.ready
        drawers = self._drawers() if ready else {}
        places = {"toolbar", "offers", *drawers.get(display.drawer or "", ())}
        if not ready:
            places = {"toolbar", "offers", "data", "reading", "model", "design", "outcome"}
        elif display.tab == "export":
            places.add("export")
        shown = []
        for name, control in self._controls.items():
            in_sight = control.place in places or self._is_in_toolbar(control)
            if in_sight and self._is_offered(control, results) and control.visible(results):
                payload = controls.describe(name, control, results)
                payload["place"] = "toolbar" if self._is_in_toolbar(control) else control.place
                payload["value"] = self._drafts.get(name, payload["value"])
                shown.append(payload)
        summaries = [
            wording.drawer_summary(name, results) if self._is_full else "" for name in drawers
        ]
        ui_state = {
            "ready": ready,
            "full": self._is_full,
            "tabs": list(self._tabs.items()),
            "drawers": list(zip(drawers, summaries, strict=True)),
            "undo": [state.position > 0, state.position < len(state.history) - 1],
            "notice": wording.with_control_labels(state.notice),
            "source": wording.provenance(results),
        }
        return ui_state | {name: getattr(display, name) for name in _DISPLAY_OPTIONS}, shown

    def _drawers(self) -> Mapping[str, Collection[str]]:
        if self._is_full:
            return controls.DRAWERS
        data = {"Use your own data": controls.DRAWERS["Data"]} if "file" in self.features else {}
        return data | ({"Edit the model": ("model",)} if "model" in self.features else {})

    def _is_offered(self, control: Control, results: ExplorerResults) -> bool:
        if results.table is None:  # the file could not be read, so offer only ways to fix that
            return control.place in ("data", "reading", "offers")
        if not results.settings.ready:
            return control.feature in ("", "data", "file", "model", "outcome", "time")
        return control.feature in ("", *self.features)

    def _is_in_toolbar(self, control: Control) -> bool:
        in_drawer = control.feature in ("", "file", "model")
        return self._state.settings.ready and not self._is_full and not in_drawer

    def _continue_buttons(self) -> dict[str, Control]:
        """Return a button for each saved analysis. Once a file is open, only its own are shown."""
        sources, state = earlier_analyses(), self._state

        def offered(results: ExplorerResults) -> list[Path]:
            source, is_unchanged = results.settings.source, len(state.history) == 1
            if isinstance(source, ReadFileStep) and (is_unchanged or not results.settings.formula):
                return [path for path in sources if _is_analysis_of(source, path, sources[path])]
            return list(sources) if isinstance(source, SimulateStep) and is_unchanged else []

        def button(path: Path) -> Control:
            saved_on = time.strftime("%d %B %Y at %H:%M", time.localtime(path.stat().st_mtime))
            return Control(
                f"Continue {path.name}",
                "button",
                "offers",
                edit=lambda *_: {"restore": path},
                visible=lambda results: path in offered(results)[:3],
                hint=f"Saved on {saved_on}",
            )

        return {f"continue {path.name}": button(path) for path in sources}

    def _buttons(self, can_repeat: bool) -> dict[str, Control]:
        def start(make_job: jobs.JobMaker | None, **change: str) -> Edit:
            def edit(results: ExplorerResults, _: None) -> Change:
                self._start_job(make_job)
                return change

            return edit

        button = partial(Control, kind="button", place="toolbar")
        return {
            "fit": button(
                "Fit the scores",
                edit=_finish_setup,
                visible=lambda results: not results.settings.ready,
            ),
            "repeat": button(
                f"Repeat × {jobs.REPEATS}",
                feature="simulation",
                edit=start(jobs.simulation_job, tab="repeat"),
                visible=lambda results: (
                    can_repeat and isinstance(results.settings.source, SimulateStep)
                ),
            ),
            "bootstrap": button(
                "Run the bootstrap",
                edit=start(jobs.bootstrap_job),
                visible=lambda results: results.awaits_bootstrap,
            ),
            # The browser draws this button itself, beside the progress bar.
            "stop": button("Stop", edit=start(None), visible=lambda results: False),
        }


def _is_analysis_of(file: ReadFileStep, path: Path, saved_source: SourceStep | str) -> bool:
    """Match an unreadable analysis by its name, so that its button can show the error."""
    if not isinstance(saved_source, ReadFileStep):
        return path.name.startswith(file.title.partition(".")[0])
    return os.path.realpath(saved_source.path) == os.path.realpath(os.path.expanduser(file.path))


def _finish_setup(results: ExplorerResults, _: None) -> Change:
    if results.columns.model.group is None:
        raise GowkitError("Choose the group: the column that says which group a row is in.")
    if not results.settings.formula:
        raise GowkitError("Tick at least one covariate, or type the formula.")
    return {"ready": True, "drawer": None}
