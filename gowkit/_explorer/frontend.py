"""The widget that the browser draws, and the messages between the browser and the state."""

import contextlib
import threading
import time
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from gowkit._analysis.parallel import one_thread
from gowkit._analysis.scores.classifier import Classifier
from gowkit._explorer import assets, jobs, tabs, widget_helpers, wording
from gowkit._explorer.control_layout import ControlLayout
from gowkit._explorer.controls.tilting_menu import STOPS, TiltingMenu, key_of
from gowkit._explorer.payload import Payload
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import TRAITS, Change
from gowkit._explorer.state import State
from gowkit._explorer.storage.autosave import Autosave
from gowkit._explorer.storage.export_tab import ExportTab
from gowkit._explorer.unit_details import UnitDetails
from gowkit._explorer.view_frames import Frame, FrameBuilder, pop_dot_sizes
from gowkit._explorer.views.target import TargetView
from gowkit.tilting._definition import definition_of

_PREFETCH_SECONDS = 0.04  # for one batch of frames, so that a waiting cell can run in between
_MAX_ROWS_PREFETCHED, _MAX_ROWS_REFITTED = 300_000, 50_000  # above these, a frame takes too long
_SLIDER_TILTINGS = {key_of(tilting): tilting for tilting in STOPS}


class Frontend(anywidget.AnyWidget):
    """Sends the state to the browser as traits. `view_frames.py` explains the frames.

    The browser may show a prefetched frame, but only until `request_id` confirms that Python has
    handled the choice. Each large value has its own trait, so it is sent only when it changes.
    """

    _esm = assets.script("frontend.js")
    _css = assets.styles()

    scene = traitlets.Dict().tag(sync=True)
    triangle_scene = traitlets.Dict().tag(sync=True)  # the triangle's part of the scene
    menu: "traitlets.List[Payload]" = traitlets.List().tag(sync=True)
    frame = traitlets.Dict().tag(sync=True)
    dot_sizes = traitlets.Unicode().tag(sync=True)  # the dots' part of the frame
    pinned: Any = traitlets.Dict(None, allow_none=True).tag(sync=True)
    controls: "traitlets.List[Payload]" = traitlets.List().tag(sync=True)
    ui_state = traitlets.Dict().tag(sync=True)  # the tabs, the drawers and the display options
    tab_html = traitlets.Unicode().tag(sync=True)
    progress = traitlets.Float(None, allow_none=True).tag(sync=True)
    error = traitlets.Unicode(None, allow_none=True).tag(sync=True)
    request_id = traitlets.Unicode().tag(sync=True)  # of the last choice that was handled

    def __init__(
        self,
        state: State,
        views: Collection[str],
        requested_controls: tuple[str, ...] | None,
        to_html: Callable[..., Path],
    ) -> None:
        super().__init__()
        self.state, self.views, self.requested_controls = state, views, requested_controls
        self.tilting_menu = TiltingMenu(state.display.offered or None)
        self.tab_figures: tabs.Figures = {}
        self.on_change: Callable[[], None] = lambda: None
        self._worker = jobs.Worker(partial(setattr, self, "progress"))
        self._export_tab, self.autosave = ExportTab(state, to_html), Autosave(state)
        self._control_layout = ControlLayout(
            state, views, requested_controls, self._export_tab.controls, self._start_job
        )
        self._frames = FrameBuilder(views, self._control_layout.features)
        self._lock = threading.RLock()  # the browser's messages may arrive while a cell runs
        self._pin_key: tuple[ExplorerResults, int] | None = None  # what `pinned` was built from
        self._unit_details: UnitDetails | None = None
        self._upload = bytearray()
        self.on_msg(lambda _, message, buffers: self.receive(message, buffers))
        self.apply(self._control_layout.first_change())

    def public_settings(self) -> Change:
        """Return the settings that `Explorer` has as traits."""
        values = {name: getattr(self.state.settings, name) for name in TRAITS}
        return values | {"outcome": self.state.settings.outcome_name}

    @contextlib.contextmanager
    def exclusive(self) -> Iterator[None]:
        with self._lock, one_thread():
            yield

    def apply(self, change: Change | Callable[[], Change]) -> None:
        """Make a change, and send the browser its results, or its error, in one message."""
        with self.exclusive(), self.hold_sync():
            error, self._export_tab.status = None, ""
            try:
                change = change() if callable(change) else change
                if "restore" in change:
                    self.autosave.open(change.pop("restore"), change.pop("data", None), change)
                else:
                    self.state.apply(change)
                self._control_layout.clear_draft()
                self.tilting_menu.clear_draft()
            except Exception as failure:
                error = widget_helpers.error_message(failure)
            if "file" in self._control_layout.features:
                self.autosave.save()
            try:
                self._render()
            except Exception as failure:
                self.frame, self.tab_html = {}, ""  # so that no outdated numbers are shown
                error = widget_helpers.error_message(failure)
            error = error or self.state.results.error
            self.error = error and wording.with_control_labels(error)
        self.on_change()

    def receive(self, message: Mapping[str, Any], buffers: Sequence[bytes] = ()) -> None:
        """Carry out a change from the browser, or answer its question."""
        kind, choice, layout = message["kind"], message.get("choice"), self._control_layout
        changes: dict[str, Callable[[], Change]] = {
            "menu": lambda: {"tilting": self.tilting_menu.choose(*message["choice"])},
            "q": lambda: {"tilting": STOPS[message["choice"]]},
            "pin": lambda: {"pin": self.state.pinned is None},
            "corners": lambda: {"corners": self._group_labels(message["choice"])},
            "set": lambda: layout.change_for(*message["choice"]),
            "upload": lambda: layout.change_for("upload", (choice, self._take_upload())),
        }
        with self.exclusive(), self.hold_sync():
            if kind == "chunk":  # a file comes in chunks, because servers drop large messages
                self._upload[message["choice"] :] = buffers[0]
            elif kind in changes:
                self.apply(changes[kind])
                self.request_id = message.get("request_id", self.request_id)
            else:
                generation = self._frames.generation
                reply = {"kind": kind, "generation": generation, "key": self.tilting_menu.key}
                try:
                    current = self.frame and message["generation"] == generation
                    reply["answer"] = self._answer(kind, message["question"]) if current else None
                except Exception as error:
                    reply |= {"answer": None, "error": widget_helpers.error_message(error)}
                self.send(reply | {"question_id": message["question_id"]})

    def close(self) -> None:
        if hasattr(self, "_worker"):
            self._worker.stop()
        super().close()

    def release_data(self) -> None:
        """Drop every reference to the data, so that their memory can be freed."""
        del self.state, self.tilting_menu, self.autosave, self.on_change, self.tab_figures
        del self._export_tab, self._control_layout, self._frames, self._pin_key, self._unit_details

    def _render(self) -> None:
        """Set every trait from the state."""
        state, frames, menu, self._unit_details = self.state, self._frames, self.tilting_menu, None
        results, display = state.results, state.display
        if self._worker.key not in (None, results.bootstrap_key, results.simulation_key):
            self._worker.stop()
        if results.original_study is not None:
            menu.use_study(results.original_study)
            menu.show(results.settings.tilting)
        ui_state, self.controls = self._control_layout.describe()
        notice = f"{ui_state['notice']} {self.autosave.problem}".strip()
        self.ui_state = ui_state | {"saved": self.autosave.status, "notice": notice}
        frames.prepare(results, display)
        frame, pin_key = frames.frame(results, menu.key), self._pin_key
        if state.pinned is None:
            self.pinned = self._pin_key = None
        elif pin_key is None or pin_key[0] is not state.pinned or pin_key[1] != frames.generation:
            self.pinned = frames.pinned_frame(state.pinned, results)
            self._pin_key = state.pinned, frames.generation
        self.scene, self.triangle_scene = frames.scenes(live=True)
        self.dot_sizes = pop_dot_sizes(frame)
        self.frame, self.menu = dict(frame), menu.describe() if results.original_study else []
        self.tab_html, self.tab_figures = tabs.render(display.tab, state)

    def _start_job(self, make_job: jobs.JobMaker | None) -> None:
        """Start a background job for the current results. None stops the running job."""
        if make_job is None:
            return self._worker.stop()
        key, work = make_job(self.state.results)

        def store(result: object) -> Change:
            self._worker.stop()
            if isinstance(result, Exception):
                raise result
            self.state.results.cache.get(key, lambda: result)
            return {}

        return self._worker.start(key, work, lambda result: self.apply(partial(store, result)))

    def _take_upload(self) -> bytes:
        content, self._upload = bytes(self._upload), bytearray()
        return content

    def _group_labels(self, positions: list[int]) -> tuple[Hashable, ...]:
        return tuple(self.state.results.study.groups[j] for j in positions)

    def _answer(self, kind: str, question: Any) -> object:
        if kind == "prefetch":
            return self._prefetch(question)
        target = self._frames.views["triangle"]
        assert isinstance(target, TargetView)
        if self.state.results.weighting is None:
            return None
        details = self._unit_details or UnitDetails(self.state.results, target.dots)
        self._unit_details = details
        if kind == "unit":
            return details.card(**question)
        return details.region(question) if kind == "region" else details.top_lists()

    def _prefetch(self, keys: list[str]) -> dict[str, Frame | None]:
        """Return frames for the first few keys; None for one that is too slow to prefetch."""
        tiltings, results = _SLIDER_TILTINGS | self.tilting_menu.offered, self.state.results
        study, start = results.study, time.perf_counter()
        rows = len(study.sample.group)
        refits_quickly = rows <= _MAX_ROWS_REFITTED and not isinstance(study.model, Classifier)
        frames: dict[str, Frame | None] = {}
        for key in keys:
            tilting, frames[key] = tiltings.get(key), None
            is_quick = tilting and (refits_quickly or not definition_of(tilting).trims)
            if is_quick and rows <= _MAX_ROWS_PREFETCHED:
                frames[key] = self._frames.frame(results.with_settings(tilting=tilting), key)
            if time.perf_counter() - start > _PREFETCH_SECONDS:
                break
        return frames
