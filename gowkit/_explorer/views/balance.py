"""Each covariate's imbalance before and after weighting."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from gowkit._analysis.balance_tables import BALANCE_LIMIT, DENOMINATOR, stack_tables
from gowkit._base.digits import fixed
from gowkit._explorer.results import Results
from gowkit._explorer.settings import Display
from gowkit._explorer.sources import Draw
from gowkit._explorer.views.base import Data, View, percent
from gowkit.plots._balance import METRICS
from gowkit.plots._style import shorten_all

_IN_VIEW = 10  # more rows than this may scroll, so the worst go first
_MOST_ROWS = 60


class Balance(View):
    """The axis is a square root, which gives the band below 0.1 room to be read."""

    def __init__(self, results: Results, display: Display) -> None:
        super().__init__(results, display)
        self._columns = [*self.study.terms.columns, *self.settings.watched]
        survey, self._scales = self.study.sample.survey, results.scales
        self._before = stack_tables([scale.table(survey, survey) for scale in results.scales])
        values = self._before.to_numpy()
        highest = 1.15 * np.max(values, initial=0.3, where=np.isfinite(values))
        # Samples of one simulation share an axis, as far as they can.
        self._highest = max(highest, 2.0) if isinstance(self.settings.source, Draw) else highest

    @staticmethod
    def depends_on(results: Results, display: Display) -> Hashable:
        return results.study, results.settings.watched

    def scene(self) -> Data:
        names, modelled = (
            list(self._before.index),
            set(self.study.covariate_balance.covariates.names),
        )
        labels = [
            it
            for scale in self._scales
            for it in zip(
                scale.covariates.names, scale.covariates.labelled(self.study.label_of), strict=True
            )
        ]
        shown = [dict(labels)[name] for name in names]
        ticks = [0, BALANCE_LIMIT]
        for tick in (0.3, 0.5, 1, 2, 5, 10, 20, 50):
            if (
                tick <= self._highest
                and np.sqrt(tick) - np.sqrt(ticks[-1]) > 0.27 * self._highest**0.5
            ):
                ticks.append(tick)
        return {
            "rows": [
                {"label": label, "short": short, "outside": name not in modelled}
                for name, label, short in zip(names, shown, shorten_all(shown, 22), strict=True)
            ],
            "before": {m: [self._mark(v) for v in self._before[f"max_{m}"]] for m in METRICS},
            "ticks": [(self._mark(tick)[0], f"{tick:g}") for tick in ticks],
            "limit": self._mark(BALANCE_LIMIT)[0],
            "ranked": len(names) > _IN_VIEW,
            "units": DENOMINATOR,
        }

    def frame(self, results: Results) -> Data:
        table = self._table(results).reindex(self._before.index)
        frame = {}
        for metric in METRICS:
            values = table[f"max_{metric}"].to_numpy()
            order = np.arange(len(values))
            if len(values) > _IN_VIEW:  # rounded, so that rows that look alike keep their order
                order = np.argsort(-values.round(2), kind="stable")[:_MOST_ROWS]
            frame[metric] = [
                (row, *self._mark(values[row]), bool(values[row] > BALANCE_LIMIT))
                for row in order.tolist()
            ]
        return frame

    def _table(self, results: Results) -> pd.DataFrame:
        """The covariates on show, of which a pinned model may lack some."""
        weighting = results.weighting
        assert weighting is not None
        outside = tuple(name for name in self._columns if name not in weighting.study.terms.columns)
        scales = replace(results, settings=replace(results.settings, watched=outside)).scales
        more = [
            scale.table(weighting.all_rows_weights, weighting.all_rows_target)
            for scale in scales[1:]
        ]
        return stack_tables([weighting.balance, *more]) if more else weighting.balance

    def _mark(self, value: float) -> tuple[float | None, str]:
        return percent(np.sqrt(value), 0, np.sqrt(self._highest)), fixed(value, 2)
