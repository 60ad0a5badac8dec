"""The contrasts, with their intervals and any true values."""

from collections.abc import Hashable

import numpy as np
from matplotlib.ticker import MaxNLocator

from gowkit._analysis.estimate import CONF_LIMITS
from gowkit._base.formatting import exact, signed
from gowkit._base.labels import pairs
from gowkit._core.contrasts import SCALES
from gowkit._explorer import wording
from gowkit._explorer.data_sources import SimulateStep
from gowkit._explorer.payload import Payload, percent
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import Display
from gowkit._explorer.views.base import View
from gowkit.plots._axes import padded_limits
from gowkit.plots._forest import axis_label, null_value
from gowkit.simulation._scenarios import model_of
from gowkit.tilting import Tilting
from gowkit.tilting._menu import resolve

_MAX_PAIRS = 28  # beyond eight groups, only the pairs with the first are shown
_DESIGN_FIRST = (
    "No estimates yet. Design comes first: settle on a target population and check its balance, "
    "then choose an outcome."
)


class EstimatesView(View):
    def __init__(self, results: ExplorerResults, display: Display) -> None:
        super().__init__(results, display)
        groups = self.study.groups
        self._pairs = list(pairs(groups, SCALES[self.settings.scale].sign))
        if len(self._pairs) > _MAX_PAIRS:
            self._pairs = self._pairs[: len(groups) - 1]
        no_outcome = self.settings.outcome is None
        self._limits = (0.0, 1.0) if no_outcome else _steady_limits(results, display)

    @staticmethod
    def depends_on(results: ExplorerResults, display: Display) -> Hashable:
        settings = results.settings
        survival = settings.time, settings.horizon, settings.cause
        return results.study, settings.outcome, settings.scale, survival

    def scene(self) -> Payload:
        outcome, scale = self.study.label_of(self.settings.outcome_name), self.settings.scale
        if self.settings.outcome is None:
            return {"axis": "", "pairs": [], "ticks": [], "null_value": None, "sign": ""}
        quantity = f"risk of {outcome}" if self.settings.is_survival else outcome
        return {
            "axis": axis_label(quantity, scale),
            "pairs": [(j, k) for _, j, k in self._pairs],
            "sign": signed(SCALES[scale].sign),
            "ticks": axis_ticks(*self._limits, 6 if len(self._pairs) <= 6 else 3),
            "null_value": percent(null_value(scale), *self._limits),
        }

    def frame(self, results: ExplorerResults) -> Payload | None:
        if results.settings.outcome is None:
            return {"message": _DESIGN_FIRST}
        if results.awaits_bootstrap:
            reason = "" if results.settings.variance == "bootstrap" else " Dropout weights need it."
            return {"message": f"The bootstrap has not been run for these settings.{reason}"}
        if results.shown_contrasts is None:
            return None
        truth = np.nan if results.truth is None else results.truth
        table = results.shown_contrasts.assign(truth=truth)
        if results.sensitivity is not None:  # each estimate widens into a range
            table["estimate"] = np.nan
        columns = ("estimate", *CONF_LIMITS, "truth", "lower", "upper")
        values = table[[name for name in columns if name in table]].to_numpy()
        digits = wording.formatter(values[:, :3])
        rows = [
            {
                "positions": [percent(value, *self._limits) for value in row],
                "text": text,
                "short": text.partition(" (")[0],
                "truth": "" if np.isnan(row[3]) else digits(row[3]),
            }
            for row, text in zip(values, wording.contrast_texts(results), strict=True)
        ]
        return {"rows": rows[: len(self._pairs)]}


def axis_ticks(low: float, high: float, max_count: int) -> list[tuple[float | None, str]]:
    """Return round values along an axis, with labels. There are fewer if the labels are long."""
    for count in range(max_count, 0, -1):
        values = MaxNLocator(count, steps=[1, 2, 5, 10], min_n_ticks=1).tick_values(low, high)
        labelled = [(percent(x, low, high), exact(x)) for x in values if low <= x <= high]
        if sum(len(text) + 2 for _, text in labelled) <= 6 * max_count:
            break
    return labelled


def _steady_limits(results: ExplorerResults, display: Display) -> tuple[float, float]:
    """Return axis limits that stay fixed while the tilting changes.

    They cover the crude and overlap intervals, the estimates of any tiltings that the user listed,
    and the IPW intervals unless those would squeeze the others.
    """

    def values_under(tilting: str | Tilting, columns: list[str]) -> list[float]:
        table = results.with_settings(
            tilting=resolve(tilting), variance="fixed", calibrate=False, strength=1.0, dropout=""
        ).contrasts
        return [] if table is None else list(table[columns].to_numpy().ravel())

    settings, source = results.settings, results.settings.source
    null = null_value(settings.scale)
    needed = values_under("crude", CONF_LIMITS) + values_under("overlap", CONF_LIMITS)
    for tilting in display.offered:
        needed += values_under(tilting, ["estimate"])
    if isinstance(source, SimulateStep) and settings.scale == "difference":
        # Whole-number limits around the truth stay the same for most samples of a simulation.
        truth = source.scenario.truth("ipw").round(1)
        reach = model_of(source.scenario).design.axis_margin
        needed += padded_limits([truth - reach, truth + reach], null)
        return float(np.floor(min(needed))), float(np.ceil(max(needed)))
    steady = padded_limits(needed, null)
    roomy = padded_limits([*steady, *values_under("ipw", CONF_LIMITS)])
    return roomy if np.ptp(roomy) < 1.4 * np.ptp(steady) else padded_limits(steady)
