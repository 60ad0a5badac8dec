"""The main view: the triangle, balance, the effective sample size and the estimates."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import ipywidgets as widgets
import numpy as np
import pandas as pd

from gowkit._errors import GowkitError
from gowkit._result import core_of
from gowkit.explorer import components
from gowkit.explorer.canvas import Canvas, Picture
from gowkit.explorer.state import Cache, Display, Results, Settings, compute
from gowkit.plots.balance import LoveChart
from gowkit.plots.chart import Chart, padded
from gowkit.plots.intervals import ENDS, ROOMY_ROWS, ForestChart, axis_label, no_difference
from gowkit.plots.mirror import MirrorChart
from gowkit.plots.precision import EssChart
from gowkit.plots.projection import Cloud
from gowkit.plots.triangle import LAYERS, TriangleChart, cloud_of
from gowkit.study import Study
from gowkit.tilting._menu import resolve
from gowkit.weighting import Weighting, quiet_weighting

PANELS = ("triangle", "balance", "ess", "estimates")
HEIGHT = 424
_TRIANGLE, _BALANCE, _RIGHT = 388, 244, 270  # widths
_MOST_PAIRS = 28  # beyond eight groups, the forest shows only the pairs with the first

Limits = tuple[float, float]


@dataclass
class _Backdrop:
    """What stays the same while the tilting changes."""

    settings: Settings  # with crude as its tilting
    corners: tuple[Hashable, ...] | None

    @cached_property
    def study(self) -> Study:
        return self.settings.study

    @cached_property
    def cloud(self) -> Cloud:
        return cloud_of(self.study, self.corners)

    @cached_property
    def before(self) -> pd.DataFrame:
        return quiet_weighting(self.study, "crude").balance()

    @cached_property
    def forest_limits(self) -> Limits | None:
        """Room for crude, overlap and, unless it would squash them, IPW."""
        settings, null = (
            replace(self.settings, variance="fixed"),
            no_difference(self.settings.scale),
        )
        sample = settings.source.simulated
        if sample is not None and settings.scale == "difference":
            truth = sample.scenario.truth("ipw").round(1)  # the same for every sample
            return padded([truth - 1.4, truth + 1.4], null)
        ends = {}
        for name in ("crude", "overlap", "ipw"):
            table = compute(replace(settings, tilting=resolve(name)), Cache()).contrasts
            ends[name] = [] if table is None else list(table[ENDS].to_numpy().ravel())
        steady = padded(ends["crude"] + ends["overlap"], null)
        roomy = padded([*steady, *ends["ipw"]])
        return roomy if np.ptp(roomy) < 2.5 * np.ptp(steady) else padded(steady)


class Overview:
    def __init__(
        self,
        listener: components.Listener,
        changed: Callable[..., None],
        views: Collection[str],
        controls: Collection[str],
        run: widgets.Button,
    ) -> None:
        self._listener, self._views, self._run = listener, views, run
        self._backdrop: _Backdrop | None = None
        self._groups: list[Hashable] = []
        self.triangle = Canvas()
        self.balance = Canvas()
        self.ess = Canvas()
        self.estimates = Canvas()
        self._instead = components.text(padding="12px")

        names = ("Tilt h", "Density", "Units")
        self.layers = {
            key: components.checkbox(n, True) for key, n in zip(LAYERS, names, strict=True)
        }
        self.metric = _menu("Balance", 126, options={"ASD": "asd", "PSD": "psd"})
        self.metric.tooltip = "ASD compares the groups with each other; PSD, with the target"
        self.corners = [_menu(place, 150) for place in ("Top", "Left", "Right")]
        toolbar = components.row(*self.layers.values(), *self.corners, self.metric)
        components.show(toolbar, "display" in controls)
        components.show(self.metric, "balance" in views)

        cards = {
            ("triangle",): _card(_TRIANGLE, self.triangle.widget),
            ("balance",): _card(_BALANCE, self.balance.widget),
            ("ess", "estimates"): _card(
                _RIGHT, self.ess.widget, self.estimates.widget, self._instead, run
            ),
        }
        for names_inside, card in cards.items():
            components.show(card, any(name in views for name in names_inside))
            if not set(PANELS) <= set(views):  # in a lesson, leave no gap under a short picture
                card.layout.height, card.layout.max_height = "auto", f"{HEIGHT}px"
        self.widget = components.column(components.row(*cards.values()), toolbar)
        listener.on([self.metric], lambda: changed(metric=self.metric.value))
        listener.on(self.layers.values(), lambda: changed(layers=self._chosen_layers()))
        for menu in self.corners:
            listener.on([menu], lambda menu=menu: changed(corners=self._chosen_corners(menu)))  # type: ignore[misc]

    @property
    def pictures(self) -> list[list[Picture]]:
        return [[self.triangle], [self.balance], [self.ess, self.estimates]]

    def clear(self) -> None:
        for canvas in (self.triangle, self.balance, self.ess, self.estimates):
            canvas.clear()
        self._explain("")

    def render(self, results: Results, display: Display, ghost: Results | None) -> None:
        self._render_toolbar(results.settings.source.study, display)
        if results.weighting is None:
            return self.clear()
        settings = replace(results.settings, tilting=resolve("crude"), variance="sandwich")
        if self._backdrop != _Backdrop(settings, display.corners):
            self._backdrop = _Backdrop(settings, display.corners)
        pinned = None if ghost is None else ghost.weighting
        if "triangle" in self._views:
            self.triangle.show(self._target(results.weighting, display, pinned), _TRIANGLE, HEIGHT)
        if "balance" in self._views:
            self._render_balance(results.weighting, display.metric, pinned)
        taken = 0
        if "ess" in self._views:
            sizes = core_of(results.weighting).sizes
            taken = 44 + (24 if len(sizes) <= 3 else 19 if len(sizes) == 4 else 15) * len(sizes)
            self.ess.show(
                EssChart(sizes, pinned and core_of(pinned).sizes, narrow=True), _RIGHT, taken
            )
        return self._render_estimates(results, ghost, HEIGHT - taken)

    def _target(self, weighting: Weighting, display: Display, pinned: Weighting | None) -> Chart:
        assert self._backdrop is not None
        if len(weighting.study.groups) == 2:
            return MirrorChart(weighting, pinned, "Target population")
        return TriangleChart(
            self._backdrop.cloud, weighting, display.layers, pinned, "Target population"
        )

    def _render_balance(self, weighting: Weighting, metric: str, pinned: Weighting | None) -> None:
        assert self._backdrop is not None
        before, simulated = self._backdrop.before, self._backdrop.settings.source.simulated
        ghost = pinned and core_of(pinned).balance
        chart = LoveChart(
            before, core_of(weighting).balance, metric, ghost, narrow=True, ranked=not simulated
        )
        steady = (-0.06, 1.5) if simulated else LoveChart(before, before, metric).limits
        chart.limits = held(steady, chart.limits, anchor=0)
        self.balance.show(
            chart, _BALANCE, max(min(90 + 42 * len(before), HEIGHT), 76 + round(12.8 * len(before)))
        )

    def _render_estimates(self, results: Results, ghost: Results | None, room: int) -> None:
        assert self._backdrop is not None
        settings, table = results.settings, results.contrasts
        if table is None or "estimates" not in self._views:
            self.estimates.clear()
            if "estimates" not in self._views or results.error:
                return self._explain("")
            if results.awaits_bootstrap:
                return self._explain("There is no bootstrap yet for these settings.", button=True)
            return self._explain(
                "<b>No estimates yet.</b> Design comes first: settle on a target population and "
                "check its balance, then choose an outcome."
            )
        rows = len(table) if len(table) <= _MOST_PAIRS else len(settings.study.groups) - 1
        chart = ForestChart(
            table[:rows],
            settings.scale,
            axis_label(settings.outcome, settings.scale),
            results.truth,
            None if ghost is None or ghost.contrasts is None else ghost.contrasts[:rows],
            "Estimates" if rows == len(table) else "Against the first",
            narrow=True,
        )
        chart.limits = held(
            self._backdrop.forest_limits, chart.limits, no_difference(settings.scale)
        )
        needed = 66 + (34 if rows <= ROOMY_ROWS else 14) * rows
        self.estimates.show(chart, _RIGHT, max(needed, min(room, 80 + 75 * rows)))
        return self._explain("")

    def _explain(self, words: str, button: bool = False) -> None:
        self._instead.value = words
        components.show(self._instead, bool(words))
        components.show(self._run, button)

    def _render_toolbar(self, study: Study, display: Display) -> None:
        groups = self._groups = study.groups
        drawn = "triangle" in self._views
        with self._listener.muted():
            for layer, box in self.layers.items():
                components.show(box, drawn and len(groups) > 2)
                box.value = layer in display.layers
            self._positions = [groups.index(label) for label in display.corners or groups[:3]]
            for at, menu in enumerate(self.corners):
                components.show(menu, drawn and len(groups) > 3)
                if len(groups) > 3:
                    labels = [*groups, "The rest, pooled"] if at == 2 else groups
                    components.offer(menu, labels, [*self._positions, len(groups)][at])

    def _chosen_layers(self) -> tuple[str, ...]:
        return tuple(layer for layer, box in self.layers.items() if box.value)

    def _chosen_corners(self, moved: widgets.Dropdown) -> tuple[Hashable, ...]:
        """Choosing a group that holds another corner swaps the two."""
        chosen = [menu.value for menu in self.corners]
        for at, menu in enumerate(self.corners):
            if menu is not moved and menu.value == moved.value:
                free = [*self._positions, *range(len(self._groups))]
                chosen[at] = next(position for position in free if position not in chosen)
        return tuple(self._groups[position] for position in chosen if position < len(self._groups))


def held(steady: Limits | None, needed: Limits | None, anchor: float) -> Limits:
    """The steady limits, stretched from the anchor in doublings until the values fit."""
    assert steady is not None and needed is not None
    if not np.isfinite([*steady, *needed]).all():
        raise GowkitError("An interval is too wide to draw. See the Numbers tab.")
    (low, high), slack = steady, 0.05 * (needed[1] - needed[0])  # `needed` is padded already
    while needed[0] + slack < low:
        low = anchor - max(2 * (anchor - low), (high - low) / 4)
    while needed[1] - slack > high:
        high = anchor + max(2 * (high - anchor), (high - low) / 4)
    return low, high


def _menu(label: str, width: int, **options: object) -> widgets.Dropdown:
    menu = components.control(widgets.Dropdown, label, width=f"{width}px", label_width=0, **options)
    menu.layout.margin = "2px 2px 2px 10px"
    return menu


def _card(width: int, *children: widgets.Widget) -> widgets.VBox:
    size = {"width": f"{width}px", "max_width": "100%", "height": f"{HEIGHT}px"}
    card = components.column(*children, margin="0 4px 4px 0", overflow="hidden auto", **size)
    return card.add_class("gk-card")
