"""The inputs of a report: the results, and the user's options for presenting them."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar, cast

import numpy as np
import pandas as pd

from gowkit._analysis.balance_tables import worst_balance
from gowkit._analysis.contrast_matrix import Multiplicity, Scale
from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.methods_text import MethodsText
from gowkit._analysis.plan import StepResult
from gowkit._analysis.plan_comparison import first_difference
from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightingData, WeightStep
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError, check_choice
from gowkit._core.contrasts import SCALES
from gowkit._extensions.comparison import ComparisonData
from gowkit._extensions.imputation import PooledWeighting, pooled_weighting
from gowkit._extensions.result_set import ResultSet
from gowkit._extensions.subgroups import SubgroupsData
from gowkit._results import Result, Study, unwrap
from gowkit._results.participant_flow import flow_of
from gowkit._results.table_one import ColumnLabels, labels_for
from gowkit.plots._balance import Metric
from gowkit.tilting import crude
from gowkit.tilting._definition import definition_of
from gowkit.tilting._menu import MENU

T = TypeVar("T")


def unwrap_results(argument: object) -> list[StepResult]:
    """Unwrap one public result or a list of them, and refuse any that cannot be reported."""
    results = list(argument) if isinstance(argument, list | tuple) else [argument]
    for result in results or [None]:
        if not isinstance(result, Result) or isinstance(result, Study):
            raise GowkitError(
                "Pass an Estimate or a Weighting, a Comparison, a Survival, a Sensitivity or "
                f"Subgroups, or a list of them, not a {type(result).__name__}. From an explorer, "
                "use its .estimate or its .weighting."
            )
    return list(dict.fromkeys(unwrap(cast(Result, result)) for result in results))


@dataclass
class ReportInputs:
    """The results to report, and the options that `gk.report` and `gk.plots` document."""

    results: Sequence[StepResult]
    scale: Scale = "difference"
    reference: Hashable | None = None
    user_labels: ColumnLabels | None = None
    medians: Collection[Hashable] = ()
    descriptive: bool = False
    rows: bool = False  # whether the report may name rows of the data
    corners: Sequence[Hashable] | None = None
    metric: Metric = "asd"
    extra: str | Sequence[Hashable] | None = None  # covariates outside the model
    centre: bool = False
    alternatives: Mapping[str, Sequence[StepResult]] = field(default_factory=dict)
    horizon: float | None = None
    horizon_by_event: dict[Hashable, float] = field(default_factory=dict)  # those used so far
    adjust: Multiplicity | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)  # added while the report is built

    def check_is_one_study(self) -> None:
        """Refuse invalid options, and results that come from different studies."""
        check_choice("scale", self.scale, SCALES)
        check_choice("adjust", self.adjust, (None, "bonferroni", "max_t"))
        parts = [part for pooled in self.find(WeightingData) for part in pooled.imputations[1:]]
        parts += self.find(PooledWeighting)
        imputed = [part.study.rows.table for part in parts]
        for result in self.results:
            flow = flow_of(result)
            data = flow.study.rows.table.data
            if flow.imputations == 1 and any(data.equals(table.data) for table in imputed):
                raise GowkitError(
                    "One result is from a single imputed data set, and others are pooled. Pool it "
                    "too: gk.pool takes a Survival, Subgroups or a Comparison as well."
                )
            first, other = self.study.original, flow.study.original
            difference = first_difference(first.plan, other.plan, imputed=bool(imputed))
            same_data = (
                imputed or data is first.rows.table.data or data.equals(first.rows.table.data)
            )
            if difference or not same_data:
                aspect = difference.option if difference else "data"
                raise GowkitError(
                    f"A report is about one study, and these results differ in their {aspect}. "
                    "Make them all from one gk.fit, or give the others in alternatives=."
                )

    @property
    def is_pooled(self) -> bool:
        return len(self.design.imputations) > 1

    @property
    def intervals_phrase(self) -> str:
        rule = {"bonferroni": "Bonferroni", "max_t": "largest t"}.get(self.adjust or "")
        adjustment = f" (simultaneous for an outcome's comparisons; {rule})" if rule else ""
        return f"95% confidence intervals{adjustment}"

    def is_alternative(self, weighting: WeightingData) -> bool:
        return all(weighting.study is not main.study for main in self.find(WeightingData))

    def find(self, kind: type[T]) -> list[T]:
        """Return each result of this type, including those from which the others were computed."""
        matches = (match for result in self.results for match in _nearest(result, kind))
        return list(dict.fromkeys(matches))

    @cached_property
    def design(self) -> WeightingData:
        """The weighting of the primary analysis, which Table 1 describes."""
        first = self.results[0]
        if isinstance(first, ComparisonData):
            return first.weightings[first.primary]
        if not isinstance(first, SubgroupsData):
            return getattr(first, "weighting", first)  # type: ignore[arg-type]
        # Each subgroup has its own weights, so Table 1 describes their combined rows unweighted.
        parts = [_combined_unweighted(part) for part in first.parts or [first]]
        return pooled_weighting(parts) if first.parts else parts[0]

    @cached_property
    def balance(self) -> list[pd.DataFrame]:
        """Balance before and after weighting. Over imputations, each value is the worst one."""
        by_imputation = []
        for weighting in self.design.imputations:
            balances, labels = weighting.study.covariate_balances(self.extra), dict[str, str]()
            for covariates in (balance.covariates for balance in balances):
                labels |= zip(covariates.names, covariates.labelled(self.label), strict=True)
            before, after = weighting.before_and_after(balances)
            by_imputation.append([before.rename(labels), after.rename(labels)])
        return [worst_balance(tables) for tables in zip(*by_imputation, strict=True)]

    @property
    def study(self) -> StudyData:
        return self.design.study

    @cached_property
    def methods_text(self) -> MethodsText:
        labels = labels_for(self.study, self.user_labels)
        return MethodsText(labels, self.descriptive, self.is_pooled)

    def label(self, column: Hashable) -> str:
        return self.methods_text.label(column)

    def outcome_label(self, estimate: EstimateData) -> str:
        return estimate.outcome_label(self.methods_text)

    def reword(self, text: str) -> str:
        """Remove the language of treatment from the text, if the report is descriptive."""
        return self.methods_text.name(text)

    def weighting_names(self, comparison: ComparisonData) -> dict[str, str]:
        """Name each weighting by the user's label. A keyword, like "ipw", gets its full name."""
        keywords = {item.names[0] for item in MENU if item.names}
        names = {
            label: self.reword(weighting.name if label.casefold() in keywords else label)
            for label, weighting in comparison.weightings.items()
        }
        are_distinct = len(set(names.values())) == len(names)
        return names if are_distinct else {label: label for label in names}

    def scale_for(self, estimate: EstimateData) -> Scale:
        return "ratio" if estimate.quantity.is_relative else self.scale


def _nearest(result: StepResult, kind: type[T]) -> list[T]:
    """Search back through a result and its sources, and return the first results of this type."""
    if isinstance(result, kind):
        return [result]
    if isinstance(result, ResultSet):
        sources = list((result.estimates or result.weightings).values())
    elif issubclass(kind, WeightingData):
        sources = [result.weighting] if hasattr(result, "weighting") else []
    else:
        sources = list(result.sources)
    return [match for source in sources for match in _nearest(source, kind)]


def _combined_unweighted(subgroups: ResultSet) -> WeightingData:
    weightings = subgroups.weightings.values()
    positions = [weighting.study.rows.positions[weighting.analysed] for weighting in weightings]
    analysed = np.isin(subgroups.study.rows.positions, np.concatenate(positions))
    return WeightStep(crude()).apply(subgroups.study, definition_of(crude()), analysed, ())
