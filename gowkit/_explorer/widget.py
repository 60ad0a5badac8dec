"""`gk.explore` and the `Explorer` that it returns: its arguments, traits and results."""

import inspect
import os
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeAlias, TypeVar, get_args

import ipywidgets as widgets
import pandas as pd
import traitlets

from gowkit._analysis.contrast_matrix import Scale
from gowkit._analysis.input_table import source_of
from gowkit._analysis.study import DESIGN_ARGUMENTS
from gowkit._analysis.variance import VarianceKind
from gowkit._base.errors import GowkitError, check_choice, warn
from gowkit._explorer import cell_reruns, snapshots, widget_helpers, wording
from gowkit._explorer.data_sources import simulation_settings
from gowkit._explorer.frontend import Frontend
from gowkit._explorer.results import Cache, ExplorerResults
from gowkit._explorer.settings import FIELDS, TRAITS, Change, Display, Settings, checked_trait
from gowkit._explorer.state import State
from gowkit._explorer.storage.analysis_json import is_analysis_file
from gowkit._explorer.storage.export_tab import save_analysis
from gowkit._explorer.storage.html_export import page_html
from gowkit._report.file_writing import checked_path, write_files
from gowkit._results import Estimate, Study, Weighting, unwrap, wrap
from gowkit.plots._ternary import LAYERS, Layer
from gowkit.simulation._scenarios import Scenario, scenario
from gowkit.tilting._definition import Tilting
from gowkit.tilting._menu import resolve

P = ParamSpec("P")
T = TypeVar("T")
TableOrPath: TypeAlias = pd.DataFrame | str | os.PathLike[str]
Explorable: TypeAlias = Study | Scenario | TableOrPath | None
# fmt: off
ControlName = Literal[
    "tilting", "q", "pin", "data", "file", "simulation", "outcome", "scale", "variance", "display",
    "model", "calibrate", "time", "strength", "descriptive",
]
ViewName = Literal[
    "triangle", "balance", "ess", "survival", "estimates", "numbers", "table_one", "distributions",
    "compare", "repeat", "code", "export",
]
# fmt: on


class _Trait(property, traitlets.TraitType):  # type: ignore[misc]
    """Exposes a setting as a trait, so that `observe` and `link` work. The state stores it."""

    def __init__(self, name: str) -> None:
        def put(explorer: "Explorer", value: object) -> None:
            explorer._set(name, value)  # noqa: SLF001

        traitlets.TraitType.__init__(self, allow_none=True)
        property.__init__(self, lambda explorer: explorer._values[name], put)  # noqa: SLF001
        self.__doc__ = FIELDS[name].metadata["trait"]


class Explorer(widgets.VBox):
    """The widget that `gk.explore` makes. Code can read what it shows, and change it.

    Parameters
    ----------
    source, outcome, tilting, controls, views, tiltings, scale, variance
        As in `gk.explore`.
    calibrate, time, horizon, strength, descriptive, layers, cause, censored, dropout, data
        As in `gk.explore`.

    Notes
    -----
    `tilting`, `outcome` and the options from `scale` to `descriptive` are traits, so `observe` and
    `link` work.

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

    vars().update({name: _Trait(name) for name in TRAITS})

    def setup_instance(self, /, *given: object, **named: object) -> None:  # type: ignore[override]
        """traitlets calls this before `__init__`, with only the arguments that were given."""
        self._named = set(named)
        super().setup_instance(*given, **named)

    def __init__(
        self,
        source: Explorable = None,
        *,
        outcome: Hashable | None = None,
        tilting: str | Tilting = "overlap",
        controls: Collection[ControlName] | None = None,
        views: Collection[ViewName] | None = None,
        tiltings: Iterable[str | Tilting] | None = None,
        scale: Scale = "difference",
        variance: VarianceKind = "sandwich",
        calibrate: bool = False,
        time: Hashable | None = None,
        horizon: float | None = None,
        strength: float = 1.0,
        descriptive: bool = False,
        layers: Collection[Layer] | None = None,
        cause: Any = None,
        censored: Any = None,
        dropout: str | None = None,
        data: TableOrPath | None = None,
    ) -> None:
        arguments = locals()
        self._views = _checked_names("views", views, get_args(ViewName))
        offered = tuple(map(resolve, tiltings or ()))
        display = Display(layers=_checked_names("layers", layers, LAYERS), offered=offered)
        cache = Cache(unwrap(source) if isinstance(source, Study) else None)
        if data is not None and not is_analysis_file(source):
            raise GowkitError("data= is for a saved analysis. Give any other table first.")
        initial = _initial_settings(source)
        is_file = isinstance(source, str | os.PathLike)  # its errors are shown in the form instead
        columns = None if is_file else cache.run((initial["source"],)).data.columns
        for name in [name for name in TRAITS if name in arguments]:
            if (value := checked_trait(name, arguments[name], columns)) is not None:
                initial[name] = value
        super().__init__()
        self.add_class("gk")
        all_controls = get_args(ControlName)
        requested = None if controls is None else _checked_names("controls", controls, all_controls)
        state = State(ExplorerResults.of(Settings(**initial), cache), display)
        self._frontend = Frontend(state, self._views, requested, self.to_html)
        self._values = self._frontend.public_settings()
        self._frontend.on_change = self._report_trait_changes
        self.children, self._is_open = [self._frontend], True
        self._rejected: Change = {}
        if is_analysis_file(source):
            path = Path(initial["source"].name).expanduser()
            table = None if data is None else source_of(data)
            change = {name: initial.get(name) for name in TRAITS if name in self._named}
            change |= {"layers": display.layers} if layers is not None else {}
            self._frontend.apply({"restore": path, "data": table, **change})
        cell_reruns.disconnect_earlier(self)

    @property
    def study(self) -> Study | None:
        """The study on show; None until the set-up form has fitted one."""
        return self._public_result("original_study")

    @property
    def weighting(self) -> Weighting | None:
        """The weighting on show, which is the estimate's own; None if there is none."""
        return self._public_result("weighting")

    @property
    def estimate(self) -> Estimate | None:
        """The estimate on show; None with no outcome, or before a bootstrap."""
        return self._public_result("estimate")

    @property
    def code(self) -> str:
        """A script that reproduces the view. It may use your `data`, `study` or `tilting`."""
        return self._frontend.state.results.code if self._is_open else "# This explorer is closed."

    @property
    def error(self) -> str | None:
        """The error on show, or None when all is well. A change that fails is not made."""
        return self._frontend.error

    def pin(self) -> None:
        """Keep the current results in purple, to compare another tilting or model against."""
        self._frontend.apply({"pin": True})

    def unpin(self) -> None:
        """Remove the pinned results."""
        self._frontend.apply({"pin": False})

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Save the analysis, for `gk.explore` to open again. It names the data, and holds no rows.

        Parameters
        ----------
        path : str or path
            Ends in ".gowkit.json", which is added if need be.
        overwrite : bool, default False
            Replace a file that exists.

        Returns
        -------
        Path
            The file.

        Examples
        --------
        >>> import gowkit as gk
        >>> explorer = gk.explore(tilting="ipw", views=["ess"])
        >>> gk.explore(explorer.save("first"), views=["ess"]).tilting.name
        'IPW'
        >>> explorer.close()
        """
        with self._frontend.exclusive():
            return save_analysis(self._frontend.state, path, overwrite)

    def to_html(
        self, path: str | os.PathLike[str], *, rows: bool = False, overwrite: bool = False
    ) -> Path:
        """Save the explorer as one HTML file, which needs no Python and no network.

        Parameters
        ----------
        path : str or path
            Ends in ".html".
        rows : bool, default False
            Add each unit's index, covariates, outcome and influence. Otherwise the page holds
            only each unit's group, scores and weights.
        overwrite : bool, default False
            Replace a file that exists.

        Returns
        -------
        Path
            The file.

        Examples
        --------
        >>> import gowkit as gk
        >>> explorer = gk.explore(controls=["tilting"], views=["ess"])
        >>> explorer.to_html("explorer.html").name
        'explorer.html'
        >>> explorer.close()
        """
        file = checked_path(path, (".html",), overwrite)
        with self._frontend.exclusive():
            page = page_html(self._frontend, rows)
        write_files({file: page.encode()}, overwrite)
        return file

    def close(self) -> None:
        """Free the widgets and the data."""
        self._disconnect()
        if getattr(self, "_is_open", False):
            self._is_open = False
            self._frontend.release_data()

    def _disconnect(self) -> None:
        """Close the connection to the browser, which would otherwise keep this object alive."""
        if getattr(self, "comm", None) is not None:
            widget_helpers.close_all(self)
            self.children = []
        super().close()

    def _set(self, name: str, value: object) -> None:
        """Set a trait. A rejected value is retried with the next one, so order does not matter."""
        frontend, table = self._frontend, self._frontend.state.results.table
        change = {name: checked_trait(name, value, table and table.data.columns)}
        if self._rejected.keys() - change.keys():
            frontend.apply(self._rejected | change)
        if frontend.error or not self._rejected.keys() - change.keys():
            frontend.apply(change)
        self._rejected = {}
        if frontend.error and getattr(frontend.state.settings, name) != change[name]:
            self._rejected = change
            warn([f"The explorer kept its {name}, and its results. {frontend.error}"])

    def _public_result(self, name: str) -> Any:
        result = getattr(self._frontend.state.results, name) if self._is_open else None
        return None if result is None else wrap(result)

    def _report_trait_changes(self) -> None:
        """Tell the observers of each setting that has changed."""
        before, self._values = self._values, self._frontend.public_settings()
        for name, new in self._values.items():
            if new != before[name]:
                change = {"name": name, "old": before[name], "new": new, "type": "change"}
                self.notify_change(traitlets.Bunch(change, owner=self))

    def _repr_mimebundle_(self, **options: object) -> object:
        """Saved notebooks keep a picture, for GitHub and other viewers with no kernel."""
        bundle = super()._repr_mimebundle_(**options)
        if bundle is None or self.comm is None:
            return bundle
        frontend = self._frontend
        results, display = frontend.state.results, frontend.state.display
        lines = ["Set up your study", "Choose the group, the outcome and the covariates."]
        panels, figures = [], []
        if results.settings.ready:
            name, formula, target = wording.heading(results)
            lines = [f"{name}:  {formula}", target, self.error or wording.sentence(results)]
            if display.tab != "overview":
                figures = list(frontend.tab_figures.values())
            elif results.weighting is not None:
                only_slider = frontend.requested_controls == ("q",)
                views = [*self._views, "q"] if only_slider else self._views
                panels = snapshots.overview_panels(results, display, views)
        image = snapshots.take_snapshot(lines, panels, figures)
        return snapshots.with_snapshot(bundle, image, f"gowkit explorer. {lines[0]}. {lines[-1]}")

    def __repr__(self) -> str:
        return f"<gowkit explorer: {self._values['tilting'].name}>"


def _takes_arguments_of(model: Callable[P, T]) -> Callable[[Callable[..., T]], Callable[P, T]]:
    """Give a function the signature of `model`, for help(), editors and type checkers."""

    def decorate(function: Callable[..., T]) -> Callable[P, T]:
        constructor = vars(model)["__init__"]
        parameters = list(inspect.signature(constructor).parameters.values())[1:]
        function.__annotations__ = constructor.__annotations__ | {"return": model}
        vars(function)["__signature__"] = inspect.Signature(parameters, return_annotation=model)
        return function

    return decorate


@_takes_arguments_of(Explorer)
def explore(*given: Any, **named: Any) -> Explorer:
    """Pick a tilting, and watch the target population, balance, ESS and estimates move together.

    Parameters
    ----------
    source : Study, Scenario, DataFrame, str or path, optional
        What to explore. A table or a file opens a set-up form, and a .gowkit.json file opens a
        saved analysis as it was left, apart from any other argument that you give. The default is
        the synthetic three-group example.
    outcome : column name, optional
        The outcome to show first. Without one, your own study shows its design alone.
    tilting : str or Tilting, default "overlap"
        The tilting to show first.
    controls : collection of str, optional
        For a cut-down explorer, some of "tilting", "q", "pin", "data", "file", "simulation",
        "outcome", "scale", "variance", "display", "model", "calibrate", "time", "strength" and
        "descriptive".
    views : collection of str, optional
        Some of "triangle", "balance", "ess", "survival", "estimates", "numbers", "table_one",
        "distributions", "compare", "repeat", "code" and "export".
    tiltings : iterable of str or Tilting, optional
        The only ones that the menu offers.
    scale : {"difference", "ratio", "odds_ratio"}, default "difference"
        The scale of the contrasts to show first.
    variance : {"sandwich", "fixed", "bootstrap"}, default "sandwich"
        The variance to use first. The bootstrap waits for its button.
    calibrate : bool, default False
        Start with exact balance.
    time : column name, optional
        A follow-up time. The outcome is then the event, and the estimates are risks.
    horizon : float, optional
        The time by which those risks are counted. The default leaves each group a tenth at risk.
    strength : float, default 1
        The hidden bias to show first, as in `Estimate.sensitivity`.
    descriptive : bool, default False
        Use no language of treatment or effect, as for disparities.
    layers : collection of str, optional
        What the triangle shows first: some of "surface", "density" and "units".
    cause, censored, dropout : optional
        As in `Weighting.survival`. Without a time, `dropout` is as in `Weighting.estimate`.
    data : DataFrame or path, optional
        For a saved analysis, its table, if that was no file or has moved.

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
    return Explorer(*given, **named)  # with no defaults, which would override a saved analysis


def _checked_names(
    argument: str, chosen: Collection[str] | None, allowed: tuple[str, ...]
) -> tuple[str, ...]:
    """Return the chosen controls, views or layers, or all of them if `chosen` is None."""
    names = allowed if chosen is None else (chosen,) if isinstance(chosen, str) else tuple(chosen)
    for name in names:
        check_choice(argument, name, allowed)
    if argument == "views" and not names:
        raise GowkitError('views is empty. Name at least one, such as "triangle".')
    return names


def _initial_settings(origin: Explorable) -> Change:
    if isinstance(origin, pd.DataFrame | str | os.PathLike):
        return {"source": source_of(origin), "ready": False}
    if isinstance(origin, Study):
        study = unwrap(origin)
        plan, table, fit = study.plan, study.rows.table.plan, study.options
        source = table[0] if len(table) == 1 else source_of(study.rows.table.data)
        chosen = {name: getattr(fit, name) for name in ("formula", "missing", *DESIGN_ARGUMENTS)}
        chosen["eligible"] = tuple((fit.eligible or {}).items())
        return {"source": source, "given": plan[len(table) :], **chosen}
    if origin is not None and not isinstance(origin, Scenario):
        raise GowkitError(
            "gk.explore takes a Study, a Scenario, a DataFrame or a path, not a "
            f"{type(origin).__name__}."
        )
    return simulation_settings(origin or scenario(3, "poor"))
