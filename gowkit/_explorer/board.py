"""The widget that the browser draws, and the messages that pass between it and the state."""

import contextlib
import threading
import time
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from gowkit._analysis.replicates import one_thread
from gowkit._analysis.scores.classifier import Classifier
from gowkit._explorer import assets, components, pages, slow, words
from gowkit._explorer.autosave import Autosave
from gowkit._explorer.controls.picker import STOPS, Picker, key_of
from gowkit._explorer.frames import Stage
from gowkit._explorer.panel import Panel
from gowkit._explorer.results import Results
from gowkit._explorer.saving import Saving
from gowkit._explorer.settings import TRAITS, Change
from gowkit._explorer.state import State
from gowkit._explorer.units import Units
from gowkit._explorer.views.base import Data
from gowkit._explorer.views.target import Target
from gowkit.tilting._definition import definition_of

_BATCH = 0.04  # seconds of work on frames ahead, after which a cell may have its turn
_MOST_ROWS_AHEAD, _MOST_ROWS_REFITTED = 300_000, 50_000  # beyond these, one frame takes too long
_STOPS = {key_of(tilting): tilting for tilting in STOPS}


class Board(anywidget.AnyWidget):
    """The traits hold the truth.

    The browser may show a frame that was sent ahead, but only until `ticket` says that Python has
    dealt with that choice. The large traits stand apart, so that they are sent only if they change.
    """

    _esm = assets.script("board.js")
    _css = assets.styles()

    scene = traitlets.Dict().tag(sync=True)
    cloud = traitlets.Dict().tag(sync=True)  # the triangle's part of the scene
    menu: Any = traitlets.List().tag(sync=True)
    frame = traitlets.Dict().tag(sync=True)
    sizes = traitlets.Unicode().tag(sync=True)  # the dots' part of the frame
    pinned: Any = traitlets.Dict(None, allow_none=True).tag(sync=True)
    controls: Any = traitlets.List().tag(sync=True)
    chrome = traitlets.Dict().tag(sync=True)  # the tabs, the drawers and the display's choices
    page = traitlets.Unicode().tag(sync=True)  # the open tab, as HTML
    progress = traitlets.Float(None, allow_none=True).tag(sync=True)
    error = traitlets.Unicode(None, allow_none=True).tag(sync=True)
    ticket = traitlets.Unicode().tag(sync=True)

    def __init__(
        self,
        state: State,
        views: Collection[str],
        asked: tuple[str, ...] | None,
        to_html: Callable[..., Path],
    ) -> None:
        super().__init__()
        self.state, self.views, self.asked = state, views, asked
        self.picker = Picker(state.display.offered or None)
        self.page_figures: Mapping[str, Callable[[], Any]] = {}
        self.changed: Callable[[], None] = lambda: None
        self._worker = slow.Worker(partial(setattr, self, "progress"))
        self._saving, self.autosave = Saving(state, to_html), Autosave(state)
        self._panel = Panel(state, views, asked, self._saving.controls, self._start)
        self._stage = Stage(views, self._panel.words)
        self._lock = threading.RLock()  # a kernel may hear the browser while a cell is running
        self._pin: tuple[Results, int] | None = None
        self._units: Units | None = None
        self._upload = bytearray()
        self.on_msg(lambda _, message, buffers: self.receive(message, buffers))
        self.apply(self._panel.first_change())

    def values(self) -> dict[str, Any]:
        """The settings that are traits."""
        settings = self.state.settings
        return {name: getattr(settings, name) for name in TRAITS} | {
            "outcome": settings.outcome_name
        }

    @contextlib.contextmanager
    def exclusive(self) -> Iterator[None]:
        with self._lock, one_thread():
            yield

    def apply(self, change: Change | Callable[[], Change]) -> None:
        """Every change goes through here. The browser gets all of it at once, with any error."""
        with self.exclusive(), self.hold_sync():
            error, self._saving.status = None, ""
            try:
                change = change() if callable(change) else change
                if "restore" in change:
                    change = {"restore": self.autosave.open(change["restore"], change.get("data"))}
                self.state.apply(change)
                self._panel.accept()
                self.picker.accept()
            except Exception as failure:
                error = components.explain(failure)
            if "file" in self._panel.words:
                self.autosave.save()
            try:
                self._render()
            except Exception as failure:
                self.frame, self.page = {}, ""  # old numbers must not pass for new ones
                error = components.explain(failure)
            error = error or self.state.results.error
            self.error = error and words.for_controls(error)
        self.changed()

    def receive(self, message: Data, buffers: Sequence[bytes] = ()) -> None:
        """Carry out a change from the browser, or answer its question."""
        kind, choice = message["kind"], message.get("choice")
        changes: dict[str, Callable[[], Change]] = {
            "menu": lambda: {"tilting": self.picker.pick(*message["choice"])},
            "q": lambda: {"tilting": STOPS[message["choice"]]},
            "pin": lambda: {"pin": self.state.pinned is None},
            "corners": lambda: {"corners": self._labels(message["choice"])},
            "set": lambda: self._panel.change_for(*message["choice"]),
            "upload": lambda: self._panel.change_for("upload", (choice, self._take_upload())),
        }
        with self.exclusive(), self.hold_sync():
            if kind == "piece":  # a file comes in pieces, as a server drops one large message
                self._upload[message["choice"] :] = buffers[0]
            elif kind in changes:
                self.apply(changes[kind])
                self.ticket = message.get("ticket", self.ticket)
            else:
                reply = {"kind": kind, "epoch": self._stage.epoch, "key": self.picker.key}
                try:
                    current = self.frame and message["epoch"] == self._stage.epoch
                    reply["answer"] = self._answer(kind, message["question"]) if current else None
                except Exception as error:
                    reply |= {"answer": None, "error": components.explain(error)}
                self.send(reply | {"number": message["number"]})

    def close(self) -> None:
        if hasattr(self, "_worker"):
            self._worker.stop()
        super().close()

    def forget(self) -> None:
        """Let go of the data."""
        for name in (
            "state",
            "picker",
            "autosave",
            "changed",
            "page_figures",
            "_saving",
            "_panel",
            "_stage",
            "_pin",
            "_units",
        ):
            delattr(self, name)

    def _render(self) -> None:
        state, stage, self._units = self.state, self._stage, None
        results, display = state.results, state.display
        if self._worker.key not in (None, ("bootstrap", results.settings.plan), results.race_key):
            self._worker.stop()
        if results.whole_study is not None:
            self.picker.use(results.whole_study)
            self.picker.follow(results.settings.tilting)
        chrome, self.controls = self._panel.describe()
        notice = f"{chrome['notice']} {self.autosave.problem}".strip()
        self.chrome = chrome | {"saved": self.autosave.status, "notice": notice}
        stage.prepare(results, display)
        frame = stage.frame(results, self.picker.key)
        if state.pinned is None:
            self.pinned = self._pin = None
        elif self._pin is None or self._pin[0] is not state.pinned or self._pin[1] != stage.epoch:
            self.pinned, self._pin = stage.pin(state.pinned, results), (state.pinned, stage.epoch)
        scenes = dict(stage.scenes)
        self.cloud = scenes.pop("triangle", {})
        self.scene = stage.scene | {"views": scenes, "live": True}
        self.sizes = (frame["views"].get("triangle") or {}).pop("sizes", "")
        self.frame, self.menu = frame, self.picker.describe() if results.whole_study else []
        self.page, self.page_figures = pages.page(display.tab, state)

    def _start(self, job: Callable[[Results], tuple[slow.Key, Callable[[], Any]]] | None) -> None:
        """Start some slow work for the results on show; or, with None, stop it."""
        if job is None:
            return self._worker.stop()
        key, work = job(self.state.results)

        def keep(result: Any) -> Change:
            self._worker.stop()
            if isinstance(result, Exception):
                raise result
            self.state.results.cache.get(key, lambda: result)
            return {}

        return self._worker.start(key, work, lambda result: self.apply(partial(keep, result)))

    def _take_upload(self) -> bytes:
        content, self._upload = bytes(self._upload), bytearray()
        return content

    def _labels(self, positions: list[int]) -> tuple[Hashable, ...]:
        return tuple(self.state.results.study.groups[j] for j in positions)

    def _answer(self, kind: str, question: Any) -> Any:
        if kind == "ahead":
            return self._ahead(question)
        target = self._stage.views["triangle"]
        assert isinstance(target, Target)
        if self.state.results.weighting is None:
            return None
        units = self._units = self._units or Units(self.state.results, target.dots)
        if kind == "unit":
            return units.card(**question)
        return units.region(question) if kind == "region" else units.lists()

    def _ahead(self, keys: list[str]) -> dict[str, Data | None]:
        """Frames for the first few keys. None stands for one that must wait until it is chosen."""
        tiltings = _STOPS | self.picker.offered
        study, start = self.state.results.study, time.perf_counter()
        rows = len(study.sample.group)
        refits_quickly = rows <= _MOST_ROWS_REFITTED and not isinstance(study.model, Classifier)
        frames: dict[str, Data | None] = {}
        for key in keys:
            tilting = tiltings.get(key)
            frames[key] = None
            if (
                tilting
                and rows <= _MOST_ROWS_AHEAD
                and (refits_quickly or not definition_of(tilting).trims)
            ):
                frames[key] = self._stage.frame(self.state.results.under(tilting=tilting), key)
            if time.perf_counter() - start > _BATCH:
                break
        return frames
