"""The Explorer: it holds the state, and passes each change on to the controls and the views."""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

import ipywidgets as widgets
import pandas as pd

from gowkit._errors import GowkitError
from gowkit._numerics.parallel import one_thread
from gowkit.estimate import Estimate
from gowkit.explorer import arguments, components, heading, pages, sources, state
from gowkit.explorer.arguments import Origin
from gowkit.explorer.canvas import Picture, snapshot, with_snapshot
from gowkit.explorer.form import Form
from gowkit.explorer.loader import Table
from gowkit.explorer.overview import PANELS, Overview
from gowkit.explorer.picker import Picker
from gowkit.explorer.saving import Saving
from gowkit.explorer.sidebar import DataControls, EstimateControls
from gowkit.explorer.state import Cache, Display, Results, Settings
from gowkit.explorer.worker import Worker
from gowkit.study import Study
from gowkit.tilting import Tilting, overlap
from gowkit.tilting._menu import resolve
from gowkit.weighting import Weighting, quiet_weighting

Control = Literal[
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
]
View = Literal[
    "triangle",
    "balance",
    "ess",
    "estimates",
    "numbers",
    "table_one",
    "distributions",
    "compare",
    "repeat",
    "code",
    "export",
]
CONTROLS, VIEWS = get_args(Control), get_args(View)


def explore(
    source: Origin = None,
    *,
    outcome: Hashable | None = None,
    tilting: str | Tilting = "overlap",
    controls: Collection[Control] | None = None,
    views: Collection[View] | None = None,
    tiltings: Iterable[str | Tilting] | None = None,
) -> "Explorer":
    """Pick a tilting, and watch the target population, balance, ESS and estimates move together.

    Parameters
    ----------
    source : Study, Scenario, DataFrame, str or path, optional
        What to explore. A table or a file opens a set-up form. The default is the synthetic
        three-group example.
    outcome : column name, optional
        The outcome to show first. Without one, your own study shows its design alone.
    tilting : str or Tilting, default "overlap"
        The tilting to show first.
    controls : collection of str, optional
        For a cut-down explorer, some of "tilting", "q", "pin", "data", "file", "simulation",
        "outcome", "scale", "variance" and "display".
    views : collection of str, optional
        Some of "triangle", "balance", "ess", "estimates", "numbers", "table_one", "distributions",
        "compare", "repeat", "code" and "export".
    tiltings : iterable of str or Tilting, optional
        The only ones that the menu offers.

    Returns
    -------
    Explorer
        A widget, which a notebook displays.

    Examples
    --------
    >>> import gowkit as gk
    >>> explorer = gk.explore(controls=["tilting"], views=["ess", "estimates"])
    >>> list(explorer.estimate.contrasts().index)
    ['A - B', 'A - C', 'B - C']
    >>> explorer.close()
    """
    return Explorer(
        source, outcome=outcome, tilting=tilting, controls=controls, views=views, tiltings=tiltings
    )


class Explorer(widgets.VBox):
    """The widget that `gk.explore` makes. Code can read what it shows, and change it.

    Parameters
    ----------
    source, outcome, tilting, controls, views, tiltings
        As in `gk.explore`.

    Examples
    --------
    >>> import gowkit as gk
    >>> explorer = gk.Explorer(views=["ess"])
    >>> explorer.pin()
    >>> explorer.tilting = "matching"
    >>> explorer.weighting.tilting == gk.tilting.matching()
    True
    >>> explorer.close()
    """

    children: Sequence[widgets.Widget]

    def __init__(
        self,
        source: Origin = None,
        *,
        outcome: Hashable | None = None,
        tilting: str | Tilting = "overlap",
        controls: Collection[Control] | None = None,
        views: Collection[View] | None = None,
        tiltings: Iterable[str | Tilting] | None = None,
    ) -> None:
        self._controls = arguments.some("controls", controls, CONTROLS)
        self._shown = arguments.some("views", views, VIEWS)
        self._tilting = resolve(tilting)
        only = None if tiltings is None else [resolve(each) for each in tiltings] or None
        first, outcome = arguments.first_source(source, outcome)
        self._results: Results | None = None
        self._ghost: Results | None = None
        self._error: str | None = None
        self._display, self._cache = Display(), Cache()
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
        tilting = resolve(choice)
        self._guard(lambda: self._change(tilting=tilting))()

    @property
    def outcome(self) -> Hashable | None:
        """The current outcome, which can be set. With None, the estimates stay hidden."""
        return None if self._results is None else self._results.settings.outcome

    @outcome.setter
    def outcome(self, name: Hashable | None) -> None:
        if self.study is None:
            raise GowkitError("There is no study yet. Fill in the form, and fit the scores.")
        name = arguments.outcome_in(self.study, name)
        self._guard(lambda: self._change(outcome=name))()

    @property
    def study(self) -> Study | None:
        """The study on show; None until the set-up form has fitted one."""
        return None if self._results is None else self._results.settings.source.study

    @property
    def weighting(self) -> Weighting | None:
        """The weighting on show, which is the estimate's own; None if it failed."""
        return None if self._results is None else self._results.weighting

    @property
    def estimate(self) -> Estimate | None:
        """The estimate on show; None with no outcome, after an error, or before a bootstrap."""
        return None if self._results is None else self._results.estimate

    @property
    def code(self) -> str:
        """A script that reproduces the view. It may use your `data`, `study` or `tilting`."""
        return "# Fill in the form first." if self._results is None else self._results.code

    @property
    def error(self) -> str | None:
        """The error on show, or None when all is well."""
        return self._error

    def pin(self) -> None:
        """Keep the current tilting as a ghost, to compare the next one against."""
        self._guard(lambda: self._set_ghost(self._results))()

    def unpin(self) -> None:
        """Remove the ghost."""
        self._guard(lambda: self._set_ghost(None))()

    def close(self) -> None:
        """Free the widgets, the figures and the data."""
        if getattr(self, "comm", None) is not None and hasattr(self, "_worker"):
            self._worker.stop()
            components.close_all(self)
            self.children = []
            self._results = self._ghost = self._form = None
            del self._worker, self._picker, self._data, self._overview, self._pages, self._cache
            del self._estimating, self._saving, self._main, self._tabs, self._pin
        super().close()

    def _build(self, only: list[Tilting] | None) -> None:
        listener = self._listener = components.Listener(self._guard)
        controls = self._controls
        self._picker = Picker(listener, self._choose, controls, only)
        self._data = DataControls(listener, self._switch, controls)
        self._estimating = EstimateControls(listener, self._change, controls)
        self._worker = Worker(listener)
        self._overview = Overview(
            listener, self._restyle, self._shown, controls, self._estimating.run
        )
        self._pages = pages.Pages(self._cache)
        self._saving = Saving(listener, self._current)
        self._pin = components.button(
            "Pin this view", "Keep this tilting as a ghost, for comparison"
        )
        components.show(self._pin, "pin" in controls)

        titles = {"overview": "Overview"} if set(PANELS) & set(self._shown) else {}
        titles |= {
            k: v for k, v in (pages.TITLES | {"export": "Export"}).items() if k in self._shown
        }
        self._tabs = widgets.ToggleButtons(
            options=[(title, key) for key, title in titles.items()],
            description="View",
            style={"button_width": "auto"},
        ).add_class("gk-tabs")
        components.show(self._tabs, len(titles) > 1)
        self._header = components.text(min_height="42px", max_height="84px", overflow="hidden auto")
        self._messages = components.text(min_height="76px")
        self._problem = components.text()

        side = [self._picker.widget, self._pin, self._data.widget, self._estimating.widget]
        sidebar = components.column(
            *side, self._worker.widget, width=f"{components.SIDEBAR}px", margin="0 8px 0 0"
        )
        components.show(sidebar, bool(set(controls) - {"display"}))
        views = [self._overview.widget, self._pages.widget, self._saving.widget]
        stage = components.column(
            self._header, self._tabs, *views, self._messages, flex="1 1 330px", min_width="0"
        )
        self._main = components.row(sidebar, stage, display="none")
        self.children = [
            components.text(components.STYLE, display="none"),
            self._main,
            self._problem,
        ]
        listener.on([self._tabs], self._render)
        listener.on([self._pin], lambda: self._set_ghost(None if self._ghost else self._results))
        listener.on([self._data.own], self._open_form)
        listener.on([self._data.repeat], self._start_race)
        listener.on([self._estimating.run], self._start_bootstrap)

    def _guard(self, action: Callable[[], None]) -> Callable[..., None]:
        def guarded() -> None:
            self._error = None if self._results is None or self._in_form else self._results.error
            try:
                with one_thread():
                    action()
            except Exception as error:
                self._error = components.explain(error)
            self._render_messages()

        return guarded

    @property
    def _in_form(self) -> bool:
        return self._main.layout.display == "none"

    def _current(self) -> tuple[Results, Display]:
        assert self._results is not None
        return self._results, self._display

    def _use(self, source: sources.Source, outcome: Hashable | None) -> None:
        """Show another study, and keep every setting that still makes sense."""
        before = None if self._results is None else self._results.settings
        self._picker.use(source.study)
        settings = Settings(source, self._tilting, outcome)
        if before is not None and before.source.name == source.name and before.outcome == outcome:
            settings = replace(settings, scale=before.scale, variance=before.variance)
        if before is not None and before.source.name == source.name and source.simulated:
            settings = replace(before, source=source)
        elif before is not None:
            self._display, self._ghost = replace(self._display, corners=None), None
            try:
                settings = replace(settings, tilting=self._picker.again(self._tilting))
                quiet_weighting(source.study, settings.tilting)
            except GowkitError:
                settings = replace(settings, tilting=overlap())
        self._data.render(source, "repeat" in self._shown)
        self._leave_form()
        self._update(settings)

    def _switch(self, source: sources.Source) -> None:
        self._use(
            source,
            None if self.outcome is None else source.outcome or next(iter(source.outcomes), None),
        )

    def _choose(self, make: Callable[[], Tilting]) -> None:
        assert self._results is not None
        try:
            tilting = make()
        except GowkitError as error:
            self._picker.render_parameters()
            self._results, self._error = (
                Results(self._results.settings, error=str(error)),
                str(error),
            )
            return self._render()
        return self._change(tilting=tilting)

    def _change(self, **changes: Any) -> None:
        self._tilting = changes.get("tilting", self._tilting)
        if self._results is not None:
            self._update(replace(self._results.settings, **changes))

    def _update(self, settings: Settings) -> None:
        if self._worker.key not in (None, state.bootstrap_key(settings), state.race_key(settings)):
            self._worker.stop()
        self._tilting = settings.tilting
        self._results = Results(settings)  # whatever happens next, the old numbers are gone
        try:
            self._results = state.compute(settings, self._cache)
            if self._ghost is not None:
                pinned = replace(settings, tilting=self._ghost.settings.tilting)
                if pinned != self._ghost.settings:
                    self._ghost = state.compute(pinned, self._cache)
            self._error = self._results.error
            self._picker.render(settings.tilting, self._results.weighting)
            self._estimating.render(settings)
        finally:
            self._render()

    def _restyle(self, **changes: Any) -> None:
        self._display = replace(self._display, **changes)
        self._render()

    def _set_ghost(self, ghost: Results | None) -> None:
        self._ghost = ghost if ghost is not None and ghost.weighting is not None else None
        self._render()

    def _start_bootstrap(self) -> None:
        settings = self._current()[0].settings
        self._start(self._cache.bootstraps, state.bootstrap_key(settings), state.run_bootstrap)

    def _start_race(self) -> None:
        self._tabs.value = "repeat"
        self._start(self._cache.races, state.race_key(self._current()[0].settings), state.run_race)

    def _start(self, store: dict, key: Hashable, job: Callable[..., Any]) -> None:
        def done(result: Any) -> None:
            Cache.keep(store, key, result)
            self._change()

        settings = self._current()[0].settings
        self._worker.start(key, lambda progress: job(settings, progress), done)

    def _open_form(self, given: Any = None, outcome: Hashable | None = None) -> None:
        if self._form is None:
            self._form = Form(self._listener, lambda source: self._use(source, source.outcome))
            self._listener.on([self._form.back], self._leave_form)
            self.children = [*self.children[:-1], self._form.widget, self._problem]
        self._error = None
        components.show(self._form.back, self._results is not None)
        components.show(self._form.widget, True)
        components.show(self._main, False)
        if isinstance(given, pd.DataFrame):
            self._form.use(
                Table(given.copy(), "# data: the DataFrame that you gave to gk.explore"), outcome
            )
        elif given is not None:
            self._form.open(given, outcome)

    def _leave_form(self) -> None:
        if self._form is not None:
            components.show(self._form.widget, False)
        components.show(self._main, True)
        self._error = None if self._results is None else self._results.error

    def _render(self) -> None:
        if self._results is None:
            return
        results, tab = self._results, self._tabs.value
        self._header.value = heading.html(results, self._ghost)
        self._pin.description = "Remove the ghost" if self._ghost else "Pin this view"
        self._saving.status.value = ""
        try:
            if tab == "overview":
                self._overview.render(results, self._display, self._ghost)
            elif tab in pages.TITLES:
                self._pages.render(tab, results)
        except Exception:
            self._overview.clear()  # half an update would show old numbers as current
            self._pages.clear()
            raise
        finally:
            # Only now, so that a tab never appears with its old content.
            components.show(self._overview.widget, tab == "overview")
            components.show(self._pages.widget, tab in pages.TITLES)
            components.show(self._saving.widget, tab == "export")

    def _render_messages(self) -> None:
        self._problem.value = components.messages([], self._error if self._in_form else None)
        if self._results is not None and not self._in_form:
            self._messages.value = components.messages(self._results.warnings, self._error)

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """Saved notebooks keep a picture, for GitHub and other viewers with no kernel."""
        bundle = super()._repr_mimebundle_(**options)
        if bundle is None or self.comm is None:
            return bundle
        lines = ["Set up your study", "Choose the group, the outcome and the covariates."]
        pictures: list[list[Picture]] = []
        if self._results is not None and not self._in_form:
            lines = heading.lines(self._results) + ([self._error] if self._error else [])
            on_overview = self._tabs.value == "overview"
            shown = self._overview.pictures if on_overview else [self._pages.pictures]
            pictures = [[self._picker.curve], *shown]
        return with_snapshot(bundle, snapshot(lines, pictures), f"gowkit explorer. {lines[0]}")

    def __repr__(self) -> str:
        return f"<gowkit explorer: {self._tilting.name}>"
