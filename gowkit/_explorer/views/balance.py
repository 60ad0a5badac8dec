"""Each covariate's imbalance before and after weighting."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from gowkit._analysis.balance_tables import BALANCE_LIMIT, DENOMINATOR, stack_tables
from gowkit._base.formatting import fixed
from gowkit._explorer.data_sources import SimulateStep
from gowkit._explorer.payload import Payload, percent
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import Display
from gowkit._explorer.views.base import View
from gowkit.plots._balance import METRICS
from gowkit.plots._labels import shorten_all

_ROWS_WITHOUT_SCROLLING = 10  # with more rows, the worst are put first
_MAX_ROWS = 60


class BalanceView(View):
    """The axis has a square-root scale, so that values below 0.1 can be told apart."""

    def __init__(self, results: ExplorerResults, display: Display) -> None:
        super().__init__(results, display)
        self._columns = [*self.study.terms.columns, *self.settings.watched]
        survey, self._balances = self.study.sample.survey, results.covariate_balances
        self._before = stack_tables([part.table(survey, survey) for part in self._balances])
        values = self._before.to_numpy()
        highest = 1.15 * np.max(values, initial=0.3, where=np.isfinite(values))
        # A minimum length keeps the axis the same for most samples of a simulation.
        simulated = isinstance(self.settings.source, SimulateStep)
        self._axis_end = max(highest, 2.0) if simulated else highest

    @staticmethod
    def depends_on(results: ExplorerResults, display: Display) -> Hashable:
        return results.study, results.settings.watched

    def scene(self) -> Payload:
        names, modelled = self._before.index, set(self.study.covariate_balance.covariates.names)
        labels: dict[str, str] = {}
        for covariates in (part.covariates for part in self._balances):
            labelled = covariates.labelled(self.study.label_of)
            labels.update(zip(covariates.names, labelled, strict=True))
        shown = [labels[name] for name in names]
        ticks = [0, BALANCE_LIMIT]
        for tick in (0.3, 0.5, 1, 2, 5, 10, 20, 50):
            has_room = np.sqrt(tick) - np.sqrt(ticks[-1]) > 0.27 * self._axis_end**0.5
            if tick <= self._axis_end and has_room:
                ticks.append(tick)
        return {
            "rows": [
                {"label": label, "short": short, "outside": name not in modelled}
                for name, label, short in zip(names, shown, shorten_all(shown, 22), strict=True)
            ],
            "before": {m: [self._mark(v) for v in self._before[f"max_{m}"]] for m in METRICS},
            "ticks": [(self._mark(tick)[0], f"{tick:g}") for tick in ticks],
            "limit": self._mark(BALANCE_LIMIT)[0],
            "ranked": len(names) > _ROWS_WITHOUT_SCROLLING,
            "units": DENOMINATOR,
        }

    def frame(self, results: ExplorerResults) -> Payload:
        table = self._table(results).reindex(self._before.index)
        frame: Payload = {}
        for metric in METRICS:
            values = table[f"max_{metric}"].to_numpy()
            order = np.arange(len(values))
            if len(values) > _ROWS_WITHOUT_SCROLLING:
                # Round first, so that rows which show the same number keep their order.
                order = np.argsort(-values.round(2), kind="stable")[:_MAX_ROWS]
            frame[metric] = [
                (row, *self._mark(values[row]), bool(values[row] > BALANCE_LIMIT))
                for row in order.tolist()
            ]
        return frame

    def _table(self, results: ExplorerResults) -> pd.DataFrame:
        """Return the balance of the covariates shown, even those that a pinned model lacks."""
        weighting = results.weighting
        assert weighting is not None
        outside = tuple(name for name in self._columns if name not in weighting.study.terms.columns)
        watching = replace(results, settings=replace(results.settings, watched=outside))
        weights, target = weighting.all_rows_weights, weighting.all_rows_target
        more = [part.table(weights, target) for part in watching.covariate_balances[1:]]
        return stack_tables([weighting.balance, *more]) if more else weighting.balance

    def _mark(self, value: float) -> tuple[float | None, str]:
        return percent(np.sqrt(value), 0, np.sqrt(self._axis_end)), fixed(value, 2)
