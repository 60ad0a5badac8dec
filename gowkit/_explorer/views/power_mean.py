"""The slider over the power means, under the curve of their design variance."""

import numpy as np

from gowkit._base.formatting import exact
from gowkit._explorer.controls.tilting_menu import NAMED_POWER_MEANS, QS, STOPS, key_of, stop_of
from gowkit._explorer.payload import Payload
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import Display
from gowkit._explorer.views.base import View
from gowkit._explorer.views.geometry import path
from gowkit.plots._ess_and_variance import CURVE_TOP, VarianceCurve, curve_height
from gowkit.tilting._definition import definition_of


class PowerMeanView(View):
    def __init__(self, results: ExplorerResults, display: Display) -> None:
        super().__init__(results, display)
        self._curve = VarianceCurve(self.study)

    def scene(self) -> Payload:
        curve = self._curve
        stops = np.append(len(QS) - 1, (1 - curve.qs) * 10)
        heights = [self._height(value) for value in [curve.matching, *curve.values]]
        return {
            "keys": [key_of(tilting) for tilting in STOPS],
            "values": [self._label(q) for q in QS],
            "names": [(QS.index(q), tilting.name) for q, tilting in NAMED_POWER_MEANS.items()],
            "curve": path(np.column_stack([1000 * stops / (len(QS) - 1), heights])),
        }

    def frame(self, results: ExplorerResults) -> Payload | None:
        tilting = results.settings.tilting
        q = definition_of(tilting).q
        if q is None:
            return None
        value = self._curve.of(tilting)
        variance = f"{value:,.1f}" if value < 1e5 else "over 100,000"
        return {
            "stop": stop_of(tilting),
            "value": self._label(q),
            "height": self._height(value),
            "variance": f"Design variance {variance}{' (least)' if q == -1 else ''}",
        }

    def _height(self, value: float) -> float:
        """Return the distance from the top of the curve's box, as a percentage."""
        height = curve_height(np.array(max(value / self._curve.values.min(), 1))) / CURVE_TOP
        return round(100 * (1 - min(float(height), 1)), 1)

    @staticmethod
    def _label(q: float) -> str:
        name = f" ({NAMED_POWER_MEANS[q].name})" if q in NAMED_POWER_MEANS else ""
        return f"q = {exact(q)}{name}"
