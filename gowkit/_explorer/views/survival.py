"""The groups' survival curves, with their bands."""

from collections.abc import Hashable

import numpy as np

from gowkit._base.arrays import Floats
from gowkit._explorer.results import Results
from gowkit._explorer.settings import Display, Settings
from gowkit._explorer.views.base import Data, View, percent
from gowkit._explorer.views.drawing import path
from gowkit._explorer.views.estimates import ticks
from gowkit._extensions.survival.analysis import SurvivalData
from gowkit.tilting import crude

_STEPS = 100  # always as many, so that one curve can glide into the next


class Survival(View):
    def __init__(self, results: Results, display: Display) -> None:
        super().__init__(results, display)
        self._end, self._floor = 1.0, 0.0
        crudely = results.under(
            tilting=crude(),
            calibrate=False,
            variance="fixed",
            dropout="",
            scale="difference",
            horizon=0.0,
        )
        if crudely.survival is None:  # the frame will say why
            return
        curves = crudely.survival.curves
        self._end = max(curve.times[-1] for curve in curves) or 1
        self._floor = max(0, 1 - 1.6 * max(0.01, *(1 - curve.survival[-1] for curve in curves)))

    @staticmethod
    def applies(settings: Settings) -> bool:
        return settings.follows

    @staticmethod
    def depends_on(results: Results, display: Display) -> Hashable:
        return (
            results.study,
            results.settings.outcome,
            results.settings.time,
            results.settings.cause,
            results.settings.censored,
        )

    def scene(self) -> Data:
        return {
            "axis": self.study.label_of(self.settings.time),
            "times": ticks(0, self._end, 5),
            "shares": [(at, f"{text}%") for at, text in ticks(100 * self._floor, 100, 4)],
        }

    def frame(self, results: Results) -> Data | None:
        estimate, survival, horizon = results.estimate, results.survival, results.horizon
        if estimate is None or survival is None or horizon is None:
            return None
        groups = self.study.groups
        left = (
            f"{label} {1 - risk:.0%}" for label, risk in zip(groups, estimate.means, strict=True)
        )
        return {
            "curves": [self._paths(survival, label) for label in groups],
            "horizon": percent(horizon, 0, self._end),
            "text": f"At {horizon:g}: {', '.join(left)}",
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
