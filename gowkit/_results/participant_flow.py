"""Who was analysed, and why the rest were not. Every N in a report or a diagram is read here."""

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
    """Over several imputed data sets, the counts are averages, rounded."""

    study: StudyData
    excluded: dict[Exclusion, int]
    analysed: Ints  # by group
    imputations: int = 1

    @property
    def given(self) -> int:
        return int(self.analysed.sum()) + sum(self.excluded.values())


def flow_of(result: StepResult) -> Flow:
    if isinstance(result, StudyData):
        excluded = {reason: len(at) for reason, at in result.rows.excluded}
        return Flow(result, excluded, np.bincount(result.sample.group))
    if isinstance(result, ComparisonData):
        return flow_of(result.weightings[result.primary])
    if isinstance(result, SubgroupsData):
        return _of_levels(result)
    weighting: WeightingData = getattr(result, "weighting", result)  # type: ignore[arg-type]
    totals: Counter[Exclusion] = Counter()
    for copy in weighting.imputations:
        totals.update({reason: len(at) for reason, at in copy.excluded})
    count = len(weighting.imputations)
    excluded = {reason: round(total / count) for reason, total in totals.items()}
    analysed = weighting.sizes["kept"].to_numpy()
    return Flow(weighting.study, {why: n for why, n in excluded.items() if n}, analysed, count)


def _of_levels(by: SubgroupsData) -> Flow:
    """What the levels share is counted once, and what each lost is added up."""
    levels, whole = [flow_of(each) for each in by.weightings.values()], flow_of(by.study)
    excluded = Counter(whole.excluded)
    excluded[Exclusion("missing", by.column)] += int(by.study.rows.data[by.column].isna().sum())
    for level in levels:
        for reason, count in level.excluded.items():
            if reason not in whole.excluded and reason.kind != "level":
                excluded[reason] += count
    analysed = np.sum([level.analysed for level in levels], axis=0)
    return Flow(by.study, dict(+excluded), analysed, levels[0].imputations)
