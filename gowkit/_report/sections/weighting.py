"""A Weighting's part of the exports. The report describes every design in its opening tables."""

from collections.abc import Callable
from functools import partial
from typing import Any

from gowkit import plots
from gowkit._analysis.balance_tables import DENOMINATOR
from gowkit._analysis.plan import ToCode
from gowkit._analysis.weighting import WeightingData
from gowkit._report.sections.base import Section, Sheets


class WeightingSection(Section, of=WeightingData):
    def sheets(self) -> Sheets:
        weighting = self.result
        tables = {
            "ess": weighting.summary(),
            "balance": weighting.balance(extra=self.contents.extra, detail=True),
            "table_one": weighting.table_one(extra=self.contents.extra),
        }
        return tables, [f"Target population: {weighting.population}", DENOMINATOR]

    def figures(self) -> dict[str, Callable[[], Any]]:
        weighting = self.result
        return {
            "target": partial(
                plots.ternary, weighting, corners=self.contents.corners, centre=self.contents.centre
            ),
            "scores": partial(plots.score_densities, weighting.study),
            "balance": partial(
                plots.love, weighting, extra=self.contents.extra, metric=self.contents.metric
            ),
            "ess": partial(plots.ess_bars, weighting),
            "weights": partial(plots.weight_distributions, weighting),
        }

    def script(self, name: str, write: ToCode) -> list[str]:
        extra = self.contents.extra
        return [f"{name}.balance({'' if extra is None else f'extra={write(extra)}'})"]
