"""The groups' survival curves, with their bands."""

from collections.abc import Hashable

import numpy as np

from gowkit._base.arrays import Floats
from gowkit._explorer.payload import Payload, percent
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import Display, Settings
from gowkit._explorer.views.base import View
from gowkit._explorer.views.estimates import axis_ticks
from gowkit._explorer.views.geometry import path
from gowkit._extensions.survival.analysis import SurvivalData
from gowkit.tilting import crude

_STEPS = 100  # a fixed number, so that the browser can animate between curves


class SurvivalView(View):
    def __init__(self, results: ExplorerResults, display: Display) -> None:
        super().__init__(results, display)
        self._end, self._floor = 1.0, 0.0
        # The axes fit the unadjusted curves, so they stay fixed while the tilting changes.
        simplest = {"calibrate": False, "variance": "fixed", "dropout": "", "scale": "difference"}
        unadjusted = results.with_settings(tilting=crude(), horizon=0.0, **simplest)
        if unadjusted.survival is None:  # the frame will say why
            return
        curves = unadjusted.survival.curves
        self._end = max(curve.times[-1] for curve in curves) or 1
        self._floor = max(0, 1 - 1.6 * max(0.01, *(1 - curve.survival[-1] for curve in curves)))

    @staticmethod
    def applies(settings: Settings) -> bool:
        return settings.is_survival

    @staticmethod
    def depends_on(results: ExplorerResults, display: Display) -> Hashable:
        settings = results.settings
        return results.study, settings.outcome, settings.time, settings.cause, settings.censored

    def scene(self) -> Payload:
        return {
            "axis": self.study.label_of(self.settings.time),
            "times": axis_ticks(0, self._end, 5),
            "shares": [(x, f"{text}%") for x, text in axis_ticks(100 * self._floor, 100, 4)],
        }

    def frame(self, results: ExplorerResults) -> Payload | None:
        estimate, survival, horizon = results.estimate, results.survival, results.horizon
        if estimate is None or survival is None or horizon is None:
            return None
        groups = self.study.groups
        risks = zip(groups, estimate.means, strict=True)
        event_free = ", ".join(f"{label} {1 - risk:.0%}" for label, risk in risks)
        return {
            "curves": [self._paths(survival, label) for label in groups],
            "horizon": percent(horizon, 0, self._end),
            "text": f"At {horizon:g}: {event_free}",
        }

    def _paths(self, survival: SurvivalData, label: Hashable) -> tuple[str, str]:
        curve = survival.table[survival.table["group"] == label]
        times = np.linspace(0, curve["time"].iloc[-1], _STEPS + 1)
        rows = curve.iloc[np.searchsorted(curve["time"], times, side="right") - 1]

        def steps(column: str) -> Floats:
            down = (1 - rows[column].to_numpy()) / (1 - self._floor)
            return 1000 * np.column_stack([(times / self._end).repeat(2)[1:], down.repeat(2)[:-1]])

        band = np.vstack([steps("conf_high"), steps("conf_low")[::-1]])
        return path(steps("estimate")), path(band, closed=True)
