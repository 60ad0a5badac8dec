"""Which controls, tabs and drawers are on show, and what the browser means by using one."""

import os
import time
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from gowkit._analysis.table import ReadFileStep, SourceStep
from gowkit._base.errors import GowkitError
from gowkit._data.formula.terms import quote
from gowkit._explorer import controls, slow, words
from gowkit._explorer.autosave import earlier_analyses
from gowkit._explorer.pages import TITLES
from gowkit._explorer.results import Results
from gowkit._explorer.settings import Change, Control
from gowkit._explorer.sources import Draw
from gowkit._explorer.state import State
from gowkit._explorer.views import VIEWS
from gowkit._explorer.views.base import Data

_WORDS = ("tilting", "q", "pin", "display", *{each.word for each in controls.CONTROLS.values()})


class Panel:
    """With every control, they lie in drawers. A cut-down explorer shows its few in the open."""

    def __init__(
        self,
        state: State,
        views: Collection[str],
        asked: Collection[str] | None,
        export: Mapping[str, Control],
        start: Callable[[Any], None],
    ) -> None:
        self._state, self._start, self._whole = state, start, asked is None
        self.words = _WORDS if asked is None else tuple(asked)
        self._tabs = {"overview": "Overview"} if set(VIEWS) & set(views) else {}
        self._tabs |= {name: title for name, title in TITLES.items() if name in views}
        self._controls = controls.CONTROLS | self._buttons("repeat" in views) | dict(export)
        if "file" in self.words and len(state.history) == 1:
            self._controls |= self._offers()
        self._drafts: dict[str, str] = {}  # typed text that failed, and stays to be mended
        self._typed = ""

    def first_change(self) -> Change:
        return {"tab": next(iter(self._tabs), "overview")}

    def change_for(self, name: str, sent: Any) -> Change:
        """The change that a control asks for."""
        results, self._typed = self._state.results, ""
        if name in ("tab", "drawer", "metric", "layers", "centre", "undo"):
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
        self._typed = name
        return change

    def accept(self) -> None:
        """The last change worked, so its typed text need not be kept."""
        self._drafts.pop(self._typed, None)
        self._typed = ""

    def describe(self) -> tuple[Data, list[Data]]:
        """The frame round the views, and each control that is on show."""
        state = self._state
        results, display, ready = state.results, state.display, state.settings.ready
        drawers = self._drawers() if ready else {}
        places = {"strip", "offers", *drawers.get(display.drawer or "", ())}
        if not ready:
            places = {"strip", "offers", "data", "reading", "model", "design", "outcome"}
        elif display.tab == "export":
            places.add("export")
        shown = []
        for name, control in self._controls.items():
            in_sight = control.place in places or self._is_open(control)
            if in_sight and self._is_offered(control, results) and control.shown(results):
                found = controls.describe(name, control, results)
                found["place"] = "strip" if self._is_open(control) else control.place
                found["value"] = self._drafts.get(name, found["value"])
                shown.append(found)
        chrome = {
            "ready": ready,
            "whole": self._whole,
            "tabs": list(self._tabs.items()),
            "drawers": [
                (name, words.summary(name, results) if self._whole else "") for name in drawers
            ],
            "undo": [state.at > 0, state.at < len(state.history) - 1],
            "notice": words.for_controls(state.notice),
            "source": words.provenance(results),
        }
        return chrome | {
            name: getattr(display, name) for name in ("tab", "drawer", "metric", "layers", "centre")
        }, shown

    def _drawers(self) -> Mapping[str, Collection[str]]:
        if self._whole:
            return controls.DRAWERS
        found = {"Use your own data": controls.DRAWERS["Data"]} if "file" in self.words else {}
        return found | ({"Edit the model": ("model",)} if "model" in self.words else {})

    def _is_offered(self, control: Control, results: Results) -> bool:
        if results.table is None:  # the file could not be read, so only reading it can be mended
            return control.place in ("data", "reading", "offers")
        if not results.settings.ready:
            return control.word in ("", "data", "file", "model", "outcome", "time")
        return control.word in ("", *self.words)

    def _is_open(self, control: Control) -> bool:
        in_drawer = control.word in ("", "file", "model")
        return self._state.settings.ready and not self._whole and not in_drawer

    def _offers(self) -> dict[str, Control]:
        """Buttons for earlier analyses: of any file at first, and then of the file that is open."""
        found, state = earlier_analyses(), self._state

        def on_offer(results: Results) -> list[Path]:
            now = results.settings.source
            if isinstance(now, ReadFileStep) and not (
                results.settings.formula and len(state.history) > 1
            ):
                stem = now.title.partition(".")[0]
                return [
                    path
                    for path in found
                    if _same_file(found[path], now, path.name.startswith(stem))
                ][:3]
            return list(found)[:3] if isinstance(now, Draw) and len(state.history) == 1 else []

        def offer(path: Path) -> Control:
            return Control(
                f"Continue {path.name}",
                "button",
                "offers",
                "",
                edit=lambda *_: {"restore": path},
                shown=lambda it: path in on_offer(it),
                hint=(
                    "Saved on "
                    f"{time.strftime('%d %B %Y at %H:%M', time.localtime(path.stat().st_mtime))}"
                ),
            )

        return {f"continue {path.name}": offer(path) for path in found}

    def _buttons(self, can_repeat: bool) -> dict[str, Control]:
        def button(
            label: str,
            word: str,
            act: Callable[[Results], Change],
            shown: Callable[[Results], object],
        ) -> Control:
            return Control(label, "button", "strip", word, edit=lambda it, _: act(it), shown=shown)

        def start(job: Any, **change: Any) -> Callable[[Results], Change]:
            def act(_: Results) -> Change:
                self._start(job)
                return change

            return act

        return {
            "fit": button("Fit the scores", "", _fit, lambda it: not it.settings.ready),
            "repeat": button(
                f"Repeat × {slow.REPEATS}",
                "simulation",
                start(slow.race_job, tab="repeat"),
                lambda it: can_repeat and isinstance(it.settings.source, Draw),
            ),
            "bootstrap": button(
                "Run the bootstrap", "", start(slow.bootstrap_job), lambda it: it.awaits_bootstrap
            ),
            "stop": button("Stop", "", start(None), lambda it: False),  # beside the progress bar
        }


def _same_file(saved: SourceStep | str, now: ReadFileStep, named_alike: bool) -> bool:
    """One that cannot be read is offered by its name, so that its button can say what is wrong."""
    if not isinstance(saved, ReadFileStep):
        return named_alike
    return os.path.realpath(saved.path) == os.path.realpath(os.path.expanduser(now.path))


def _fit(results: Results) -> Change:
    if results.columns.model.group is None:
        raise GowkitError("Choose the group: the column that says which group a row is in.")
    if not results.settings.formula:
        raise GowkitError("Tick at least one covariate, or type the formula.")
    return {"ready": True, "drawer": None}
