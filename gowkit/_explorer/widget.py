"""The Explorer, as code sees it: its arguments, its traits and its results."""

import os
from collections.abc import Collection, Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

import ipywidgets as widgets
import pandas as pd
import traitlets

from gowkit._analysis.contrast_matrix import Scale
from gowkit._analysis.study import DESIGN_ARGUMENTS
from gowkit._analysis.table import source_of
from gowkit._analysis.variance import VarianceKind
from gowkit._base.errors import GowkitError, check_choice, warn
from gowkit._explorer import cells, components, stills, words
from gowkit._explorer.board import Board
from gowkit._explorer.results import Cache, Results
from gowkit._explorer.saved_page import page_html
from gowkit._explorer.saving import save_analysis
from gowkit._explorer.settings import FIELDS, TRAITS, Change, Display, Settings, checked
from gowkit._explorer.sources import simulated
from gowkit._explorer.state import State
from gowkit._explorer.stored import is_saved
from gowkit._report.files import destination, write
from gowkit._results import Estimate, Study, Weighting, unwrap, wrap
from gowkit.plots._triangle import LAYERS, Layer
from gowkit.simulation._scenarios import Scenario, scenario
from gowkit.tilting._definition import Tilting
from gowkit.tilting._menu import resolve

Table: TypeAlias = pd.DataFrame | str | os.PathLike[str]
Origin: TypeAlias = Study | Scenario | Table | None
# fmt: off
Control = Literal[
    "tilting", "q", "pin", "data", "file", "simulation", "outcome", "scale", "variance", "display",
    "model", "calibrate", "time", "strength", "descriptive",
]
View = Literal[
    "triangle", "balance", "ess", "survival", "estimates", "numbers", "table_one", "distributions",
    "compare", "repeat", "code", "export",
]
# fmt: on


def explore(
    source: Origin = None,
    *,
    outcome: Hashable | None = None,
    tilting: str | Tilting = "overlap",
    controls: Collection[Control] | None = None,
    views: Collection[View] | None = None,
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
    data: Table | None = None,
) -> "Explorer":
    """Pick a tilting, and watch the target population, balance, ESS and estimates move together.

    Parameters
    ----------
    source : Study, Scenario, DataFrame, str or path, optional
        What to explore. A table or a file opens a set-up form, and a .gowkit.json file opens a
        saved analysis as it was left. The default is the synthetic three-group example.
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
    return Explorer(**locals())


class _Trait(property, traitlets.TraitType):  # type: ignore[misc]
    """A setting as a trait, so that `observe` and `link` work. Its value lives in the state."""

    def __init__(self, name: str) -> None:
        def put(explorer: Any, value: Any) -> None:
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

    def __init__(
        self,
        source: Origin = None,
        *,
        outcome: Hashable | None = None,
        tilting: str | Tilting = "overlap",
        controls: Collection[Control] | None = None,
        views: Collection[View] | None = None,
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
        data: Table | None = None,
    ) -> None:
        arguments = locals()
        self._views = _some("views", views, get_args(View))
        only = tuple(map(resolve, tiltings or ()))
        display = Display(layers=_some("layers", layers, LAYERS), offered=only)
        cache = Cache(unwrap(source) if isinstance(source, Study) else None)
        if data is not None and not is_saved(source):
            raise GowkitError("data= is for a saved analysis. Give any other table first.")
        first = _first_settings(source)
        # A file's faults are shown in the form, where they can be mended.
        known = (
            None
            if isinstance(source, str | os.PathLike)
            else cache.run((first["source"],)).data.columns
        )
        given = {
            name: checked(name, arguments[name], known) for name in TRAITS if name in arguments
        }
        settings = Settings(
            **first | {name: value for name, value in given.items() if value is not None}
        )
        super().__init__()
        self.add_class("gk")
        asked = None if controls is None else _some("controls", controls, get_args(Control))
        self._board = Board(
            State(Results.of(settings, cache), display), self._views, asked, self.to_html
        )
        self._values = self._board.values()
        self._board.changed = self._announce
        self.children, self._is_open = [self._board], True
        self._refused: Change = {}
        if is_saved(source):
            self._board.apply(
                {
                    "restore": Path(first["source"].name).expanduser(),
                    "data": None if data is None else source_of(data),
                }
            )
        cells.replace_earlier(self)

    @property
    def study(self) -> Study | None:
        """The study on show; None until the set-up form has fitted one."""
        return self._shown("whole_study")

    @property
    def weighting(self) -> Weighting | None:
        """The weighting on show, which is the estimate's own; None if there is none."""
        return self._shown("weighting")

    @property
    def estimate(self) -> Estimate | None:
        """The estimate on show; None with no outcome, or before a bootstrap."""
        return self._shown("estimate")

    @property
    def code(self) -> str:
        """A script that reproduces the view. It may use your `data`, `study` or `tilting`."""
        return self._board.state.results.code if self._is_open else "# This explorer is closed."

    @property
    def error(self) -> str | None:
        """The error on show, or None when all is well. A change that fails is not made."""
        return self._board.error

    def pin(self) -> None:
        """Keep the current results in purple, to compare another tilting or model against."""
        self._board.apply({"pin": True})

    def unpin(self) -> None:
        """Remove the pinned results."""
        self._board.apply({"pin": False})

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
        with self._board.exclusive():
            return save_analysis(self._board.state, path, overwrite)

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
        file = destination(path, (".html",), overwrite)
        with self._board.exclusive():
            page = page_html(self._board, rows)
        write({file: page.encode()}, overwrite)
        return file

    def close(self) -> None:
        """Free the widgets and the data."""
        self._retire()
        if getattr(self, "_is_open", False):
            self._is_open = False
            self._board.forget()

    def _retire(self) -> None:
        """Leave the browser, whose link would keep it alive for ever."""
        if getattr(self, "comm", None) is not None:
            components.close_all(self)
            self.children = []
        super().close()

    def _set(self, name: str, value: Any) -> None:
        """A value that was refused is tried again with the next, so their order does not matter."""
        board, table = self._board, self._board.state.results.table
        own = {name: checked(name, value, table and table.data.columns)}
        if self._refused.keys() - own.keys():
            board.apply(self._refused | own)
        if board.error or not self._refused.keys() - own.keys():
            board.apply(own)
        self._refused = {}
        if board.error and getattr(board.state.settings, name) != own[name]:
            self._refused = own
            warn([f"The explorer kept its {name}, and its results. {board.error}"])

    def _shown(self, name: str) -> Any:
        result = getattr(self._board.state.results, name) if self._is_open else None
        return None if result is None else wrap(result)

    def _announce(self) -> None:
        """Tell the observers of each setting that has changed."""
        before, self._values = self._values, self._board.values()
        for name, new in self._values.items():
            if new != before[name]:
                change = {"name": name, "old": before[name], "new": new, "type": "change"}
                self.notify_change(traitlets.Bunch(change, owner=self))

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """Saved notebooks keep a picture, for GitHub and other viewers with no kernel."""
        bundle = super()._repr_mimebundle_(**options)
        if bundle is None or self.comm is None:
            return bundle
        board = self._board
        results, display = board.state.results, board.state.display
        lines = ["Set up your study", "Choose the group, the outcome and the covariates."]
        draws, figures = [], []
        if results.settings.ready:
            name, formula, target = words.heading(results).values()
            lines = [f"{name}:  {formula}", target, self.error or words.sentence(results)]
            if display.tab != "overview":
                figures = list(board.page_figures.values())
            elif results.weighting is not None:
                views = [*self._views, "q"] if board.asked == ("q",) else self._views
                draws = stills.overview_draws(results, display, views)
        picture = stills.still(lines, draws, figures)
        return stills.with_still(bundle, picture, f"gowkit explorer. {lines[0]}. {lines[-1]}")

    def __repr__(self) -> str:
        return f"<gowkit explorer: {self._values['tilting'].name}>"


def _some(argument: str, chosen: Collection[str] | None, known: tuple[str, ...]) -> tuple[str, ...]:
    """The chosen controls, views or layers; all of them by default."""
    names = known if chosen is None else (chosen,) if isinstance(chosen, str) else tuple(chosen)
    for name in names:
        check_choice(argument, name, known)
    if argument == "views" and not names:
        raise GowkitError('views is empty. Name at least one, such as "triangle".')
    return names


def _first_settings(origin: Origin) -> Change:
    if isinstance(origin, pd.DataFrame | str | os.PathLike):
        return {"source": source_of(origin), "ready": False}
    if isinstance(origin, Study):
        study = unwrap(origin)
        plan, table, fit = study.plan, study.rows.given.plan, study.options
        source = table[0] if len(table) == 1 else source_of(study.rows.given.data)
        chosen = {name: getattr(fit, name) for name in ("formula", "missing", *DESIGN_ARGUMENTS)}
        chosen["eligible"] = tuple((fit.eligible or {}).items())
        return {"source": source, "given": plan[len(table) :], **chosen}
    if origin is not None and not isinstance(origin, Scenario):
        raise GowkitError(
            "gk.explore takes a Study, a Scenario, a DataFrame or a path, not a "
            f"{type(origin).__name__}."
        )
    return simulated(origin or scenario(3, "poor"))
