"""The Explorer: it holds the state, and passes each change on to the controls and the views."""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import ipywidgets as widgets
import pandas as pd

from gowkit._errors import GowkitError
from gowkit._numerics.parallel import one_thread
from gowkit._tilt import Tilting
from gowkit.analysis.estimate import Estimate
from gowkit.analysis.study import Study
from gowkit.analysis.weighting import Weighting
from gowkit.explorer import arguments, heading, pages, parts, sources, state
from gowkit.explorer.arguments import Origin
from gowkit.explorer.canvas import Picture, snapshot, with_snapshot
from gowkit.explorer.form import Form
from gowkit.explorer.opening import Table
from gowkit.explorer.overview import PANELS, Overview
from gowkit.explorer.picker import Picker
from gowkit.explorer.saving import Saving
from gowkit.explorer.sidebar import DataControls, EstimateControls
from gowkit.explorer.state import Answer, Look, Memory, Question
from gowkit.explorer.worker import Worker
from gowkit.tilting import _resolve, overlap

CONTROLS = (
    "tilting",
    "q",
    "pin",
    "data",
    "file",
    "simulation",
    "outcome",
    "scale",
    "variance",
    "display",
)
VIEWS = (*PANELS, *pages.TITLES, "export")


def explore(
    source: Origin = None,
    *,
    outcome: Hashable | None = None,
    tilting: str | Tilting = "overlap",
    controls: Collection[str] | None = None,
    views: Collection[str] | None = None,
    tiltings: Iterable[str | Tilting] | None = None,
) -> "Explorer":
    """Pick a tilting, and watch the target population, balance, ESS and estimates move together.

    source: a Study, a simulation Scenario, or a DataFrame or path (which open a set-up form).
        By default, the synthetic three-group example.
    controls: for a cut-down explorer, some of "tilting", "q", "pin", "data", "file",
        "simulation", "outcome", "scale", "variance" and "display".
    views: some of "triangle", "balance", "ess", "estimates", "numbers", "table_one",
        "distributions", "compare", "repeat", "code" and "export".
    tiltings: the only ones that the picker offers.
    """
    return Explorer(
        source, outcome=outcome, tilting=tilting, controls=controls, views=views, tiltings=tiltings
    )


class Explorer(widgets.VBox):
    """The widget that `gowkit.explore` makes."""

    children: Sequence[widgets.Widget]

    def __init__(
        self,
        source: Origin = None,
        *,
        outcome: Hashable | None = None,
        tilting: str | Tilting = "overlap",
        controls: Collection[str] | None = None,
        views: Collection[str] | None = None,
        tiltings: Iterable[str | Tilting] | None = None,
    ) -> None:
        self._controls = arguments.some("controls", controls, CONTROLS)
        self._shown = arguments.some("views", views, VIEWS)
        self._tilting = _resolve(tilting)
        only = None if tiltings is None else [_resolve(each) for each in tiltings] or None
        first, outcome = arguments.first_source(source, outcome)
        self._now: Answer | None = None
        self._ghost: Answer | None = None
        self._error: str | None = None
        self._look, self._memory = Look(), Memory()
        self._form: Form | None = None
        super().__init__()
        self.add_class("gk")
        self._build(only)
        if first is not None:
            self._guard(lambda: self._use(first, outcome))()
        else:
            self._guard(lambda: self._open_form(source, outcome))()

    @property
    def tilting(self) -> Tilting:
        """The current tilting. Set it, to a name or a Tilting, and the views follow at once."""
        return self._tilting

    @tilting.setter
    def tilting(self, choice: str | Tilting) -> None:
        tilting = _resolve(choice)
        self._guard(lambda: self._ask(tilting=tilting))()

    @property
    def outcome(self) -> Hashable | None:
        """The current outcome, which can be set. With None, the estimates stay hidden."""
        return None if self._now is None else self._now.question.outcome

    @outcome.setter
    def outcome(self, name: Hashable | None) -> None:
        if self.study is None:
            raise GowkitError("There is no study yet. Fill in the form, and fit the scores.")
        name = arguments.outcome_in(self.study, name)
        self._guard(lambda: self._ask(outcome=name))()

    @property
    def study(self) -> Study | None:
        """The study on show; None until the set-up form has fitted one."""
        return None if self._now is None else self._now.question.source.study

    @property
    def weighting(self) -> Weighting | None:
        """The weighting on show, which is the estimate's own; None if it failed."""
        return None if self._now is None else self._now.weighting

    @property
    def estimate(self) -> Estimate | None:
        """The estimate on show; None with no outcome, after an error, or before a bootstrap."""
        return None if self._now is None else self._now.estimate

    @property
    def code(self) -> str:
        """A script that reproduces the view. It may use your `data`, `study` or `tilting`."""
        return "# Fill in the form first." if self._now is None else self._now.code

    @property
    def error(self) -> str | None:
        """The error on show, or None when all is well."""
        return self._error

    def pin(self) -> None:
        """Keep the current tilting as a ghost, to compare the next one against."""
        self._guard(lambda: self._set_ghost(self._now))()

    def unpin(self) -> None:
        """Remove the ghost."""
        self._guard(lambda: self._set_ghost(None))()

    def close(self) -> None:
        """Free the widgets, the figures and the data."""
        if getattr(self, "comm", None) is not None and hasattr(self, "_worker"):
            self._worker.stop()
            parts.close_parts(self)
            self.children = []
            self._now = self._ghost = self._form = None
            del self._worker, self._picker, self._data, self._overview, self._pages, self._memory
            del self._estimating, self._saving, self._main, self._tabs, self._pin
        super().close()

    def _build(self, only: list[Tilting] | None) -> None:
        listener = self._listener = parts.Listener(self._guard)
        controls = self._controls
        self._picker = Picker(listener, self._choose, controls, only)
        self._data = DataControls(listener, self._switch, controls)
        self._estimating = EstimateControls(listener, self._ask, controls)
        self._worker = Worker(listener)
        self._overview = Overview(
            listener, self._restyle, self._shown, controls, self._estimating.run
        )
        self._pages = pages.Pages(self._memory)
        self._saving = Saving(listener, self._current)
        self._pin = parts.button("Pin this view", "Keep this tilting as a ghost, for comparison")
        parts.show(self._pin, "pin" in controls)

        titles = {"overview": "Overview"} if set(PANELS) & set(self._shown) else {}
        titles |= {
            k: v for k, v in (pages.TITLES | {"export": "Export"}).items() if k in self._shown
        }
        self._tabs = widgets.ToggleButtons(
            options=[(title, key) for key, title in titles.items()],
            description="View",
            style={"button_width": "auto"},
        ).add_class("gk-tabs")
        parts.show(self._tabs, len(titles) > 1)
        self._header = parts.text(min_height="42px", max_height="84px", overflow="hidden auto")
        self._messages = parts.text(min_height="76px")
        self._problem = parts.text()

        side = [self._picker.widget, self._pin, self._data.widget, self._estimating.widget]
        sidebar = parts.column(
            *side, self._worker.widget, width=f"{parts.SIDEBAR}px", margin="0 8px 0 0"
        )
        parts.show(sidebar, bool(set(controls) - {"display"}))
        views = [self._overview.widget, self._pages.widget, self._saving.widget]
        stage = parts.column(
            self._header, self._tabs, *views, self._messages, flex="1 1 330px", min_width="0"
        )
        self._main = parts.row(sidebar, stage, display="none")
        self.children = [parts.text(parts.STYLE, display="none"), self._main, self._problem]
        listener.on([self._tabs], self._display)
        listener.on([self._pin], lambda: self._set_ghost(None if self._ghost else self._now))
        listener.on([self._data.own], self._open_form)
        listener.on([self._data.repeat], self._start_race)
        listener.on([self._estimating.run], self._start_bootstrap)

    def _guard(self, action: Callable[[], None]) -> Callable[..., None]:
        def guarded() -> None:
            self._error = None if self._now is None or self._in_form else self._now.error
            try:
                with one_thread():
                    action()
            except Exception as error:
                self._error = parts.explain(error)
            self._display_messages()

        return guarded

    @property
    def _in_form(self) -> bool:
        return self._main.layout.display == "none"

    def _current(self) -> tuple[Answer, Look]:
        assert self._now is not None
        return self._now, self._look

    def _use(self, source: sources.Source, outcome: Hashable | None) -> None:
        """Show another study, and keep every setting that still makes sense."""
        before = None if self._now is None else self._now.question
        self._picker.use(source.study)
        question = Question(source, self._tilting, outcome)
        if before is not None and before.source.name == source.name and before.outcome == outcome:
            question = replace(question, scale=before.scale, variance=before.variance)
        if before is not None and before.source.name == source.name and source.simulated:
            question = replace(before, source=source)
        elif before is not None:
            self._look, self._ghost = replace(self._look, corners=None), None
            try:
                question = replace(question, tilting=self._picker.again(self._tilting))
                source.study._weight(question.tilting)
            except GowkitError:
                question = replace(question, tilting=overlap())
        self._data.display(source, "repeat" in self._shown)
        self._leave_form()
        self._answer(question)

    def _switch(self, source: sources.Source) -> None:
        self._use(
            source,
            None if self.outcome is None else source.outcome or next(iter(source.outcomes), None),
        )

    def _choose(self, make: Callable[[], Tilting]) -> None:
        assert self._now is not None
        try:
            tilting = make()
        except GowkitError as error:
            self._picker.display_parameters()
            self._now, self._error = Answer(self._now.question, error=str(error)), str(error)
            return self._display()
        return self._ask(tilting=tilting)

    def _ask(self, **changes: Any) -> None:
        self._tilting = changes.get("tilting", self._tilting)
        if self._now is not None:
            self._answer(replace(self._now.question, **changes))

    def _answer(self, question: Question) -> None:
        if self._worker.key not in (None, state.bootstrap_key(question), state.race_key(question)):
            self._worker.stop()
        self._tilting = question.tilting
        self._now = Answer(question)  # whatever happens next, the old numbers are gone
        try:
            self._now = state.answer(question, self._memory)
            if self._ghost is not None:
                pinned = replace(question, tilting=self._ghost.question.tilting)
                if pinned != self._ghost.question:
                    self._ghost = state.answer(pinned, self._memory)
            self._error = self._now.error
            self._picker.display(question.tilting, self._now.weighting)
            self._estimating.display(question)
        finally:
            self._display()

    def _restyle(self, **changes: Any) -> None:
        self._look = replace(self._look, **changes)
        self._display()

    def _set_ghost(self, ghost: Answer | None) -> None:
        self._ghost = ghost if ghost is not None and ghost.weighting is not None else None
        self._display()

    def _start_bootstrap(self) -> None:
        question = self._current()[0].question
        self._start(self._memory.bootstraps, state.bootstrap_key(question), state.run_bootstrap)

    def _start_race(self) -> None:
        self._tabs.value = "repeat"
        self._start(self._memory.races, state.race_key(self._current()[0].question), state.run_race)

    def _start(self, store: dict, key: Hashable, job: Callable[..., Any]) -> None:
        def done(result: Any) -> None:
            Memory.keep(store, key, result)
            self._ask()

        question = self._current()[0].question
        self._worker.start(key, lambda progress: job(question, progress), done)

    def _open_form(self, given: Any = None, outcome: Hashable | None = None) -> None:
        if self._form is None:
            self._form = Form(self._listener, lambda source: self._use(source, source.outcome))
            self._listener.on([self._form.back], self._leave_form)
            self.children = [*self.children[:-1], self._form.widget, self._problem]
        self._error = None
        parts.show(self._form.back, self._now is not None)
        parts.show(self._form.widget, True)
        parts.show(self._main, False)
        if isinstance(given, pd.DataFrame):
            self._form.use(
                Table(given.copy(), "# data: the DataFrame that you gave to gk.explore"), outcome
            )
        elif given is not None:
            self._form.open(given, outcome)

    def _leave_form(self) -> None:
        if self._form is not None:
            parts.show(self._form.widget, False)
        parts.show(self._main, True)
        self._error = None if self._now is None else self._now.error

    def _display(self) -> None:
        if self._now is None:
            return
        now, tab = self._now, self._tabs.value
        self._header.value = heading.html(now, self._ghost)
        self._pin.description = "Remove the ghost" if self._ghost else "Pin this view"
        self._saving.status.value = ""
        try:
            if tab == "overview":
                self._overview.display(now, self._look, self._ghost)
            elif tab in pages.TITLES:
                self._pages.display(tab, now)
        except Exception:
            self._overview.clear()  # half an update would show old numbers as current
            self._pages.clear()
            raise
        finally:
            # Only now, so that a tab never appears with its old content.
            parts.show(self._overview.widget, tab == "overview")
            parts.show(self._pages.widget, tab in pages.TITLES)
            parts.show(self._saving.widget, tab == "export")

    def _display_messages(self) -> None:
        self._problem.value = parts.messages([], self._error if self._in_form else None)
        if self._now is not None and not self._in_form:
            self._messages.value = parts.messages(self._now.warnings, self._error)

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """Saved notebooks keep a picture, for GitHub and other viewers with no kernel."""
        bundle = super()._repr_mimebundle_(**options)
        if bundle is None or self.comm is None:
            return bundle
        lines = ["Set up your study", "Choose the group, the outcome and the covariates."]
        pictures: list[list[Picture]] = []
        if self._now is not None and not self._in_form:
            lines = heading.lines(self._now) + ([self._error] if self._error else [])
            on_overview = self._tabs.value == "overview"
            shown = self._overview.pictures if on_overview else [self._pages.pictures]
            pictures = [[self._picker.curve], *shown]
        return with_snapshot(bundle, snapshot(lines, pictures), f"gowkit explorer. {lines[0]}")

    def __repr__(self) -> str:
        return f"<gowkit explorer: {self._tilting.name}>"
