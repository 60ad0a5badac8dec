"""The results that one report holds, and how the user wants them worded."""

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

Kind = TypeVar("Kind")


def results_in(given: object) -> list[StepResult]:
    """The values behind one result or several."""
    results = list(given) if isinstance(given, list | tuple) else [given]
    for result in results or [None]:
        if not isinstance(result, Result) or isinstance(result, Study):
            raise GowkitError(
                "Pass an Estimate or a Weighting, a Comparison, a Survival, a Sensitivity or "
                f"Subgroups, or a list of them, not a {type(result).__name__}. From an explorer, "
                "use its .estimate or its .weighting."
            )
    return list(dict.fromkeys(unwrap(cast(Result, result)) for result in results))


@dataclass
class Contents:
    results: Sequence[StepResult]
    scale: Scale = "difference"
    reference: Hashable | None = None
    given_labels: ColumnLabels | None = None
    medians: Collection[Hashable] = ()
    descriptive: bool = False
    rows: bool = False
    corners: Sequence[Hashable] | None = None
    metric: Metric = "asd"
    extra: str | Sequence[Hashable] | None = None  # covariates outside the model
    centre: bool = False
    alternatives: Mapping[str, Sequence[StepResult]] = field(default_factory=dict)
    horizon: float | None = None
    horizons: dict[Hashable, float] = field(default_factory=dict)  # as chosen, by event
    adjust: Multiplicity | None = None
    notes: list[Diagnostic] = field(default_factory=list)  # those that arise on the way

    def check_is_one_study(self) -> None:
        check_choice("scale", self.scale, SCALES)
        check_choice("adjust", self.adjust, (None, "bonferroni", "max_t"))
        imputed = [
            it.study.rows.given for each in self.of(WeightingData) for it in each.imputations[1:]
        ]
        imputed += [each.study.rows.given for each in self.of(PooledWeighting)]
        for result in self.results:
            counted = flow_of(result)
            if counted.imputations == 1 and any(
                counted.study.rows.given.data.equals(it.data) for it in imputed
            ):
                raise GowkitError(
                    "One result is from a single imputed data set, and others are pooled. Pool it "
                    "too: gk.pool takes a Survival, Subgroups or a Comparison as well."
                )
            if what := _difference(self.study.whole, counted.study.whole, imputed=bool(imputed)):
                raise GowkitError(
                    f"A report is about one study, and these results differ in their {what}. "
                    "Make them all from one gk.fit, or give the others in alternatives=."
                )

    @property
    def everything(self) -> list[StepResult]:
        return [*self.results, *(it for each in self.alternatives.values() for it in each)]

    @property
    def is_pooled(self) -> bool:
        return len(self.design.imputations) > 1

    @property
    def has_estimates(self) -> bool:
        return bool(self.of(EstimateData))

    @property
    def interval_words(self) -> str:
        rule = {"bonferroni": "Bonferroni", "max_t": "largest t"}.get(self.adjust or "")
        return "95% confidence intervals" + (
            f" (simultaneous for an outcome's comparisons; {rule})" if rule else ""
        )

    def is_alternative(self, weighting: WeightingData) -> bool:
        return all(weighting.study is not it.study for it in self.of(WeightingData))

    def of(self, kind: type[Kind]) -> list[Kind]:
        """Every value of a kind, wherever it lies among the results."""
        return list(
            dict.fromkeys(each for result in self.results for each in found_in(result, kind))
        )

    @cached_property
    def design(self) -> WeightingData:
        """The weighting that Table 1 describes, which is the primary analysis's."""
        first = self.results[0]
        if isinstance(first, ComparisonData):
            return first.weightings[first.primary]
        if not isinstance(first, SubgroupsData):
            return getattr(first, "weighting", first)  # type: ignore[arg-type]
        # Each level has weights of its own, so the rows of them all are described without any.
        parts = [_rows_of_levels(each) for each in first.parts or [first]]
        return pooled_weighting(parts) if first.parts else parts[0]

    @cached_property
    def balance(self) -> list[pd.DataFrame]:
        """Before and after weighting, in the user's labels. Of imputed data sets, the worst."""
        found = []
        for copy in self.design.imputations:
            each = copy.study.covariate_balances(self.extra)
            labels = {
                k: v
                for it in each
                for k, v in zip(
                    it.covariates.names, it.covariates.labelled(self.label), strict=True
                )
            }
            found.append([it.rename(labels) for it in copy.before_and_after(each)])
        return [worst_balance(tables) for tables in zip(*found, strict=True)]

    @property
    def study(self) -> StudyData:
        return self.design.study

    @cached_property
    def say(self) -> MethodsText:
        return MethodsText(
            labels_for(self.study, self.given_labels), self.descriptive, self.is_pooled
        )

    def label(self, name: Hashable) -> str:
        return self.say.label(name)

    def outcome(self, estimate: EstimateData) -> str:
        return estimate.outcome_label(self.say)

    def weighting_names(self, compared: ComparisonData) -> dict[str, str]:
        """The user's labels stay, but for one that only selects a tilting, as "ipw" does."""
        selectors = {offer.names[0] for offer in MENU if offer.names}
        names = {
            label: self.words(each.name if label.casefold() in selectors else label)
            for label, each in compared.weightings.items()
        }
        return (
            names if len(set(names.values())) == len(names) else {label: label for label in names}
        )

    def scale_for(self, estimate: EstimateData) -> Scale:
        return "ratio" if estimate.quantity.is_relative else self.scale

    def words(self, name: str) -> str:
        return self.say.name(name)


def found_in(result: StepResult, kind: type[Kind]) -> list[Kind]:
    """The nearest values of a kind, going back from this one through what it was made from."""
    if isinstance(result, kind):
        return [result]
    if isinstance(result, ResultSet):
        nearer = list((result.estimates or result.weightings).values())
    elif issubclass(kind, WeightingData):
        nearer = [result.weighting] if hasattr(result, "weighting") else []
    else:
        nearer = list(result.sources)
    return [each for source in nearer for each in found_in(source, kind)]


def _rows_of_levels(by: ResultSet) -> WeightingData:
    positions = [it.study.rows.positions[it.analysed] for it in by.weightings.values()]
    analysed = np.isin(by.study.rows.positions, np.concatenate(positions))
    return WeightStep(crude()).apply(by.study, definition_of(crude()), analysed, ())


def _difference(first: StudyData, other: StudyData, *, imputed: bool) -> str | None:
    if (first.group_column, first.groups) != (other.group_column, other.groups):
        return "groups"
    a, b = first.rows.given, other.rows.given
    if a is not b and not imputed and not a.data.equals(b.data):
        return "data"
    if found := first_difference(first.plan, other.plan):
        return found[0]
    ours, theirs = first.options, other.options
    if not imputed and (ours.scores, ours.model) != (theirs.scores, theirs.model):
        return "scores"
    return None if imputed or ours.missing == theirs.missing else "policy for missing values"
