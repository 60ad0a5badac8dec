"""The contrasts, with their intervals and any true values."""

from collections.abc import Hashable

import numpy as np
from matplotlib.ticker import MaxNLocator

from gowkit._analysis.estimate import CONF_LIMITS
from gowkit._base.digits import exact, signed
from gowkit._base.labels import pairs
from gowkit._core.contrasts import SCALES
from gowkit._explorer import words
from gowkit._explorer.results import Results
from gowkit._explorer.settings import Display
from gowkit._explorer.sources import Draw
from gowkit._explorer.views.base import Data, View, percent
from gowkit.plots._chart import padded
from gowkit.plots._intervals import axis_label, no_difference
from gowkit.simulation._scenarios import model_of
from gowkit.tilting import Tilting
from gowkit.tilting._menu import resolve

_MOST_PAIRS = 28  # beyond eight groups, only the pairs with the first are shown
_DESIGN_FIRST = (
    "No estimates yet. Design comes first: settle on a target population and check its balance, "
    "then choose an outcome."
)


class Estimates(View):
    def __init__(self, results: Results, display: Display) -> None:
        super().__init__(results, display)
        groups = self.study.groups
        self._pairs = list(pairs(groups, SCALES[self.settings.scale].sign))
        if len(self._pairs) > _MOST_PAIRS:
            self._pairs = self._pairs[: len(groups) - 1]
        self._limits = (
            (0.0, 1.0) if self.settings.outcome is None else _steady_limits(results, display)
        )

    @staticmethod
    def depends_on(results: Results, display: Display) -> Hashable:
        settings = results.settings
        return (
            results.study,
            settings.outcome,
            settings.scale,
            settings.time,
            settings.horizon,
            settings.cause,
        )

    def scene(self) -> Data:
        outcome, scale = self.study.label_of(self.settings.outcome_name), self.settings.scale
        if self.settings.outcome is None:
            return {"axis": "", "pairs": [], "ticks": [], "none": None, "sign": ""}
        return {
            "axis": axis_label(f"risk of {outcome}" if self.settings.follows else outcome, scale),
            "pairs": [(j, k) for _, j, k in self._pairs],
            "sign": signed(SCALES[scale].sign),
            "ticks": ticks(*self._limits, 6 if len(self._pairs) <= 6 else 3),
            "none": percent(no_difference(scale), *self._limits),
        }

    def frame(self, results: Results) -> Data | None:
        if results.settings.outcome is None:
            return {"instead": _DESIGN_FIRST}
        if results.awaits_bootstrap:
            why = " Dropout weights need it." * (results.settings.variance != "bootstrap")
            return {"instead": f"The bootstrap has not been run for these settings.{why}"}
        if results.shown is None:
            return None
        table = results.shown.assign(truth=np.nan if results.truth is None else results.truth)
        if results.sensitivity is not None:  # each estimate widens into a range
            table["estimate"] = np.nan
        places = table[
            [it for it in ("estimate", *CONF_LIMITS, "truth", "lower", "upper") if it in table]
        ].to_numpy()
        digits = words.formatter(places[:, :3])
        rows = [
            {
                "at": [percent(value, *self._limits) for value in row],
                "text": text,
                "short": text.partition(" (")[0],
                "truth": "" if np.isnan(row[3]) else digits(row[3]),
            }
            for row, text in zip(places, words.contrasts(results), strict=True)
        ]
        return {"rows": rows[: len(self._pairs)]}


def ticks(low: float, high: float, most: int) -> list[tuple[float | None, str]]:
    """Round values along an axis: fewer, if they have many digits."""
    for count in range(most, 0, -1):
        values = MaxNLocator(count, steps=[1, 2, 5, 10], min_n_ticks=1).tick_values(low, high)
        found = [
            (percent(value, low, high), exact(value)) for value in values if low <= value <= high
        ]
        if sum(len(text) + 2 for _, text in found) <= 6 * most:
            break
    return found


def _steady_limits(results: Results, display: Display) -> tuple[float, float]:
    """Room for crude, overlap, a short menu's estimates and, unless it would squash them, IPW."""

    def found(tilting: str | Tilting, columns: list[str]) -> list[float]:
        table = results.under(
            tilting=resolve(tilting), variance="fixed", calibrate=False, strength=1.0, dropout=""
        ).contrasts
        return [] if table is None else list(table[columns].to_numpy().ravel())

    settings, sample = results.settings, results.settings.source
    null, needed = (
        no_difference(settings.scale),
        found("crude", CONF_LIMITS) + found("overlap", CONF_LIMITS),
    )
    for tilting in display.offered:
        needed += found(tilting, ["estimate"])
    if isinstance(sample, Draw) and settings.scale == "difference":
        # Samples of one simulation share an axis, as far as they can.
        truth = sample.scenario.truth("ipw").round(1)
        reach = model_of(sample.scenario).design.reach
        needed += padded([truth - reach, truth + reach], null)
        return float(np.floor(min(needed))), float(np.ceil(max(needed)))
    steady = padded(needed, null)
    roomy = padded([*steady, *found("ipw", CONF_LIMITS)])
    return roomy if np.ptp(roomy) < 1.4 * np.ptp(steady) else padded(steady)
