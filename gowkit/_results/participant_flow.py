"""Count who was analysed and who was excluded, for every N in a report or a flow diagram."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from gowkit._analysis.plan import StepResult
from gowkit._analysis.rows import Exclusion
from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Ints
from gowkit._extensions.comparison import ComparisonData
from gowkit._extensions.subgroups import SubgroupsData


@dataclass(frozen=True)
class Flow:
    """Counts of rows. After multiple imputation, they are rounded means over the data sets."""

    study: StudyData
    excluded: dict[Exclusion, int]
    analysed: Ints  # by group
    imputations: int = 1

    @property
    def given(self) -> int:
        return int(self.analysed.sum()) + sum(self.excluded.values())


def flow_of(result: StepResult) -> Flow:
    if isinstance(result, StudyData):
        excluded = {reason: len(rows) for reason, rows in result.rows.excluded}
        return Flow(result, excluded, np.bincount(result.sample.group))
    if isinstance(result, ComparisonData):
        return flow_of(result.weightings[result.primary])
    if isinstance(result, SubgroupsData):
        return _of_levels(result)
    weighting: WeightingData = getattr(result, "weighting", result)  # type: ignore[arg-type]
    totals: Counter[Exclusion] = Counter()
    for imputation in weighting.imputations:
        totals.update({reason: len(rows) for reason, rows in imputation.excluded})
    count = len(weighting.imputations)
    means = {reason: round(total / count) for reason, total in totals.items()}
    excluded = {reason: mean for reason, mean in means.items() if mean}
    return Flow(weighting.study, excluded, weighting.sizes["kept"].to_numpy(), count)


def _of_levels(by: SubgroupsData) -> Flow:
    """Count the exclusions that all levels share once, and add up those within each level."""
    levels, whole = list(map(flow_of, by.weightings.values())), flow_of(by.study)
    excluded = Counter(whole.excluded)
    excluded[Exclusion("missing", by.column)] += int(by.study.rows.data[by.column].isna().sum())
    for level in levels:
        for reason, count in level.excluded.items():
            if reason not in whole.excluded and reason.kind != "level":
                excluded[reason] += count
    analysed = np.sum([level.analysed for level in levels], axis=0)
    return Flow(by.study, dict(+excluded), analysed, levels[0].imputations)
