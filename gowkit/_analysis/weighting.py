"""The step behind `Study.weight`: weight to one target population, and check the weights."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from gowkit._analysis.balance_tables import BALANCE_LIMIT, CovariateBalance, stack_tables
from gowkit._analysis.failure_messages import SeparationError, explain_failures
from gowkit._analysis.hidden_imbalance import hidden_imbalance
from gowkit._analysis.methods_text import MethodsText, lower_first
from gowkit._analysis.plan import AnyStep, Plan, Step, StepResult, ToCode
from gowkit._analysis.rows import Exclusion
from gowkit._analysis.scores.separation_messages import with_culprits
from gowkit._analysis.study import RefitStep, StudyData
from gowkit._base.arrays import Bools, Floats, Ints, normalise_within
from gowkit._base.diagnostics import Diagnostic, Diagnostics, WarnWhen, gather
from gowkit._base.errors import format_list
from gowkit._base.labels import Labels, group_index
from gowkit._core.balance import effective_sample_size
from gowkit._core.influence import Adjustment
from gowkit._core.weights import WeightArrays, compute_weights
from gowkit._data.formula.terms import Terms
from gowkit.tilting import _subgroups, ipw
from gowkit.tilting._definition import ESTIMANDS, Definition, Tilting, definition_of, population_of
from gowkit.tilting._menu import resolve

_WEIGHT_NAMES = {
    "ATE": "inverse probability weights",
    "ATO": "generalized overlap weights",
    "ATM": "generalized matching weights",
    "trimmed ATE": "inverse probability weights after trimming",
}


@dataclass(frozen=True)
class WeightStep(Step[StudyData, "WeightingData"]):
    """`Study.weight`."""

    tilting: Tilting

    method = "weight"
    variable_name = "weighting"

    def run(self, study: StudyData) -> "WeightingData":
        definition, rows = definition_of(self.tilting).frozen(), study.rows
        subgroup, diagnostics = _subgroups.select(
            definition.conditions, self.tilting.name, rows.data, rows.positions, rows.table.data
        )
        return self.apply(study, definition, subgroup, gather(diagnostics))

    def apply(
        self, study: StudyData, definition: Definition, subgroup: Bools | None, checks: Diagnostics
    ) -> "WeightingData":
        """Weight the study, when the rows of any subgroup have been chosen already."""
        rule, plan = definition.rule(study.groups, study.rows.data.index), (*study.plan, self)
        try:
            with explain_failures(study.groups, self.tilting.name):
                arrays = compute_weights(study.sample, study.fit, rule, study.model.fit, subgroup)
        except SeparationError as error:
            error.args = (f"After trimming: {error}",)
            raise with_culprits(error, study.covariate_balance.covariates) from None
        return WeightingData(plan, study, self.tilting, definition, arrays, checks)

    def describe(self, result: "WeightingData", methods: MethodsText) -> None:
        key, formula = result.estimand, self.tilting.formula
        if result.crude:
            methods.add("weights", "Crude comparisons used no balancing weights.")
            return
        result.study.options.describe_scores(result.study.original, methods)
        describe_assumptions(methods)
        if not methods.is_new("tilting", self.tilting.name, formula):
            return
        general_name = f"balancing weights with the tilting named {methods.name(self.tilting.name)}"
        name = _WEIGHT_NAMES.get(key, general_name)
        if key == "ATM":
            name += f" {methods.cite('Yoshida and others, 2017')}"
        used = f"We also used {name}, for which {formula}."
        if methods.is_new("any tilting"):
            used = (
                f"We used {name}: each observation's weight was the tilting function, {formula}, "
                f"divided by the score e of its own group {methods.cite('Li and Li, 2019')}."
            )
        population = population_of(self.tilting, methods.descriptive)
        target = f"target population was {lower_first(population).replace(':', ',')}"
        if not methods.descriptive:
            short = f" ({key})" if key.isupper() else ""
            target = f"estimand was the {ESTIMANDS[key]}{short}, and their {target}"
        methods.add("weights", f"{used} Their {target}")
        if result.definition.trims and result.study.model.refits:
            methods.add("weights", "After trimming, the scores were estimated again on the rest.")


def describe_assumptions(methods: MethodsText) -> None:
    """Add the assumptions of every adjusted comparison to the Methods."""
    methods.add(
        "assumptions",
        "Balance was judged by the largest absolute standardised difference (ASD) between two "
        f"groups, with {BALANCE_LIMIT} as the limit.",
    )
    if methods.descriptive:
        sentence = (
            "The comparisons are descriptive. They show how the groups differ once the measured "
            "covariates are balanced, and not why. They need the groups to overlap in those "
            "covariates, and the models to be well specified."
        )
    else:
        sentence = (
            "A causal reading assumes that there is no unmeasured confounding (conditional "
            "exchangeability); that everyone in the target population could have been in any "
            "group (positivity); that each group's treatment is well defined, and affects only "
            "those who get it (consistency and no interference); and that the models are well "
            "specified."
        )
    methods.add("assumptions", sentence)


@dataclass(frozen=True)
class AdjustmentStep(Step["WeightingData", "WeightingData"]):
    """A step that changes the weights, such as `_extensions/calibration.py`."""

    variable_name = "weighting"
    adjective: ClassVar[str]  # added to the weighting's name, as in "Overlap, calibrated"
    noun: ClassVar[str]  # for messages, as in "the calibration"
    balances: ClassVar[bool]  # whether it balances covariates, even from crude weights

    @abstractmethod
    def terms_in(self, study: StudyData) -> Terms:
        """Return the terms that the adjustment uses."""

    @abstractmethod
    def prepare(self, study: StudyData) -> Adjustment:
        """Return the adjustment's arrays and arithmetic, for this study and its resamples."""

    def check(self, adjusted: "WeightingData") -> list[Diagnostic]:
        """Return diagnostics on the adjusted weights."""
        return []

    def unweighted_rows(self, study: StudyData) -> dict[Exclusion, Bools]:
        """Return the rows that get a weight of 0, although they stay in the target population."""
        return {}

    def run(self, weighting: "WeightingData") -> "WeightingData":
        covariates = self.terms_in(weighting.study).columns
        adjusted = self.adjust(weighting.complete_cases(self, covariates=covariates))
        return replace(adjusted, plan=(*weighting.plan, self))

    def adjust(self, weighting: "WeightingData") -> "WeightingData":
        arrays = self.prepare(weighting.study).apply(weighting.after_trimming)
        adjusted = replace(weighting, after_trimming=arrays, unadjusted=weighting)
        plan, adjustments = (*weighting.plan, self), (*weighting.adjustments, self)
        return replace(adjusted, plan=plan, adjustments=adjustments)


@dataclass(frozen=True)
class ReweightStep(Step["WeightingData", "WeightingData"]):
    """Refit the scores on the rows that a later step can use, and weight those rows again."""

    refit: RefitStep

    variable_name = "weighting"
    depends_on_data = True

    def run(self, weighting: "WeightingData") -> "WeightingData":
        study = self.refit.run(weighting.study)
        if study is weighting.study:
            return weighting
        return replace(weighting.for_refit(study), plan=(*weighting.plan, self))

    def code(self, receiver: str, write: ToCode) -> str:
        return self.refit.weighting_code(receiver, write)


@dataclass(frozen=True, eq=False)
class WeightingData(StepResult):
    """The data behind a `Weighting`.

    `after_trimming` covers only the rows that trimming keeps. Every other array here covers all of
    the study's rows, with a weight of 0 in the trimmed rows.
    """

    plan: Plan
    study: StudyData
    tilting: Tilting
    definition: Definition  # the tilting's, frozen when the study was weighted
    after_trimming: WeightArrays
    subgroup_diagnostics: Diagnostics
    adjustments: tuple[AdjustmentStep, ...] = ()
    unadjusted: "WeightingData | None" = None  # the weighting before the last adjustment

    @property
    def step(self) -> AnyStep:
        return self.adjustments[-1] if self.adjustments else WeightStep(self.tilting)

    @property
    def sources(self) -> Sequence[StepResult]:
        return (self.unadjusted or self.study,)

    @property
    def name(self) -> str:
        return ", ".join([self.tilting.name, *(step.adjective for step in self.adjustments)])

    @property
    def groups(self) -> Labels:
        return self.study.groups

    @property
    def crude(self) -> bool:
        return self.after_trimming.rule.crude

    @property
    def unweighted(self) -> bool:
        """Whether the weights are crude, and no adjustment balances the covariates either."""
        return self.crude and not any(step.balances for step in self.adjustments)

    @property
    def method(self) -> str:
        """The name of the weighting method, for titles and sentences."""
        first, rest = f"{self.tilting.name} weights", list(self.adjustments)
        if self.crude:
            first = "crude means" if self.unweighted else "entropy balancing weights"
            rest = [step for step in rest if not step.balances]
        return ", ".join([first, *(step.adjective for step in rest)])

    @property
    def estimand(self) -> str:
        """A key of ESTIMANDS. Calibrated crude weights target the whole sample."""
        return "ATE" if self.crude else self.definition.estimand

    @cached_property
    def all_rows_weights(self) -> Floats:
        return self.after_trimming.to_all_rows(self.after_trimming.weights)

    @cached_property
    def all_rows_shares(self) -> Floats:
        """The weights, normalised within each group."""
        return normalise_within(self.all_rows_weights, self.study.sample.group)

    @cached_property
    def all_rows_target(self) -> Floats:
        return self.after_trimming.to_all_rows(self.after_trimming.target)

    @cached_property
    def kept(self) -> Bools:
        """The rows in the target population."""
        return self.after_trimming.to_all_rows(self.after_trimming.in_target)

    @cached_property
    def analysed(self) -> Bools:
        """The rows in the target population whose outcomes are used."""
        return ~np.any(list(self._left_out.values()), axis=0)

    @property
    def _left_out(self) -> dict[Exclusion, Bools]:
        trimmed = ~self.after_trimming.not_trimmed
        reasons = {Exclusion("trimmed"): trimmed, Exclusion("outside"): ~self.kept}
        for step in self.adjustments:
            reasons |= step.unweighted_rows(self.study)
        return reasons

    @property
    def imputations(self) -> Sequence["WeightingData"]:
        """The weighting of each imputed data set, or else only this weighting."""
        return (self,)

    @cached_property
    def df(self) -> float:
        return self.study.rows.design.degrees_of_freedom(self.kept)

    @cached_property
    def balance(self) -> pd.DataFrame:
        return self.study.covariate_balance.table(self.all_rows_weights, self.all_rows_target)

    def before_and_after(self, balances: Sequence[CovariateBalance]) -> tuple[pd.DataFrame, ...]:
        """Return two balance tables: with the survey weights only, and with these weights."""
        survey = self.study.sample.survey
        weights, target = self.all_rows_weights, self.all_rows_target
        before = stack_tables([balance.table(survey, survey) for balance in balances])
        return before, stack_tables([balance.table(weights, target) for balance in balances])

    @cached_property
    def sizes(self) -> pd.DataFrame:
        """By group: rows, rows kept, ESS, and the largest weight's share."""
        group, groups = self.study.sample.group, self.study.groups
        table = {
            "rows": np.bincount(group),
            "kept": np.bincount(group[self.analysed]),
            "ess": effective_sample_size(self.all_rows_weights, group),
            "largest_share": [self.all_rows_shares[group == j].max() for j in range(len(groups))],
        }
        return pd.DataFrame(table, index=group_index(groups))

    @property
    def population(self) -> str:
        return self.describe_population(descriptive=False)

    def describe_population(self, *, descriptive: bool, counted: bool = True) -> str:
        """Describe the target population and, if `counted`, say how many rows it keeps."""
        tilting = ipw() if self.crude and not self.unweighted else self.tilting
        text = population_of(tilting, descriptive).removesuffix(".")
        if counted and (self.definition.trims or not self.kept.all()):
            text += f": {self.kept.sum():,} of {len(self.kept):,} rows"
        levels = (
            reason.subject for reason, _ in self.study.rows.excluded if reason.kind == "level"
        )
        text += "".join(f", where {column} is {level}" for column, level in levels)
        return f"{text}{', among those eligible' if self.study.options.eligible else ''}."

    @cached_property
    def excluded(self) -> tuple[tuple[Exclusion, Ints], ...]:
        """Every row of the user's table that was not analysed, under its reason."""
        return self.study.rows.without(self._left_out).excluded

    @cached_property
    def warnings_due(self) -> Diagnostics:
        """The diagnostics to issue now. Those from `_check_weights` wait for an estimate."""
        if self.unadjusted is not None:
            return gather(self.unadjusted.warnings_due, self.adjustments[-1].check(self))
        study, arrays = self.study, self.after_trimming
        refit = [] if arrays.not_trimmed.all() else study.fit_diagnostics(arrays.fit, arrays.sample)
        return gather(study.diagnostics, self.subgroup_diagnostics, refit)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        when = WarnWhen.NEVER if self.unweighted else WarnWhen.WITH_ESTIMATE
        deferred = (replace(diagnostic, warn_when=when) for diagnostic in self._check_weights())
        return gather(self.warnings_due, deferred)

    def complete_cases(
        self, step: AnyStep, *outcomes: Hashable, covariates: Sequence[Hashable] = ()
    ) -> "WeightingData":
        """Fit and weight again, if some rows lack a column that `step` needs."""
        return ReweightStep(self.study.refit_for(step, *outcomes, covariates=covariates)).run(self)

    def with_outcome(
        self, step: AnyStep, outcome: Hashable, covariates: Sequence[Hashable] = ()
    ) -> "WeightingData":
        """Keep the rows that have the outcome, unless the weights allow for its missing values."""
        outcome = self.study.column(outcome)
        needed = [] if Exclusion("dropout", outcome) in self._left_out else [outcome]
        return self.complete_cases(step, *needed, covariates=covariates)

    def for_refit(self, study: StudyData) -> "WeightingData":
        """Apply the same tilting and adjustments to a refit of the study on fewer rows.

        Rows stay in their subgroup, so that dropping rows cannot move a cutoff such as a median.
        """
        if self.unadjusted is not None:
            return self.adjustments[-1].adjust(self.unadjusted.for_refit(study))
        subgroup = self.after_trimming.subgroup
        if subgroup is not None:
            subgroup = subgroup[np.isin(self.study.rows.positions, study.rows.positions)]
        step = WeightStep(self.tilting)
        return step.apply(study, self.definition, subgroup, self.subgroup_diagnostics)

    def _check_weights(self) -> Iterator[Diagnostic]:
        """Warn of a low effective sample size, poor balance and heavy trimming."""
        name, groups = self.name, self.study.groups
        rows, kept, ess, largest = self.sizes.to_numpy().T
        if low := np.flatnonzero((ess < 0.25 * kept) | (ess < 10)).tolist():
            j = max(low, key=largest.__getitem__)
            count = f"{ess[j]:.1f}" if ess[j] < 10 else f"{ess[j]:,.0f}"
            yield Diagnostic(
                "low ESS",
                f"The effective sample size is low in {format_list((groups[k] for k in low), 4)} "
                f"({name}): group {groups[j]}'s {rows[j]:,.0f} units count as {count}, and one "
                f"unit holds {largest[j]:.0%} of its weight.",
            )
        asd = self.balance["max_asd"].to_numpy()
        if (asd > BALANCE_LIMIT).any():
            yield Diagnostic(
                "poor balance",
                f"Balance is poor ({name}): {np.sum(asd > BALANCE_LIMIT)} of {len(asd)} covariates "
                f"have an ASD above {BALANCE_LIMIT}; the worst is "
                f"{self.balance.index[np.nanargmax(asd)]} ({np.nanmax(asd):.2f}).",
                "" if self.after_trimming.subgroup is None else _SUBGROUP_REMEDY,
                size=np.nanmax(asd),
            )
        # With both warnings above, the weights themselves explain any further imbalance.
        if not self.unweighted and not (low and (asd > BALANCE_LIMIT).any()):
            yield from hidden_imbalance(self.study, self.all_rows_shares, name)
        trimmed = 1 - np.bincount(self.after_trimming.sample.group) / rows
        if heavy := np.flatnonzero(trimmed > 0.25).tolist():
            losses = ", ".join(f"{trimmed[j]:.0%} of {groups[j]}" for j in heavy)
            yield Diagnostic("heavy trimming", f"Trimming removed {losses}.")


_SUBGROUP_REMEDY = "A subgroup keeps the whole study's scores. To refit, use Study.by or eligible=."


def weight_study(study: StudyData, choice: str | Tilting) -> WeightingData:
    """Weight a study by a tilting, or by its name."""
    return WeightStep(resolve(choice)).run(study)
