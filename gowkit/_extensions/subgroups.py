"""The step behind `Study.by`: the whole analysis, scores included, in each level of a column."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from gowkit._analysis.bootstrap import join_bootstraps
from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.methods_text import EACH, MethodsText
from gowkit._analysis.plan import Step, StepResult, ToCode
from gowkit._analysis.rows import Exclusion
from gowkit._analysis.study import StudyData, check_spellings
from gowkit._analysis.variance import Uncertainty
from gowkit._analysis.weighting import WeightStep
from gowkit._base.arrays import Floats, group_means
from gowkit._base.diagnostics import Diagnostic, gather
from gowkit._base.errors import GowkitError
from gowkit._core.contrasts import successive_differences
from gowkit._data.formula import columns
from gowkit._data.formula.terms import Terms
from gowkit._extensions.result_set import OutcomeAnalysis, ResultSet, analyse_each, error_prefix
from gowkit._extensions.rubins_rules import combine
from gowkit.tilting._definition import Tilting

MAX_LEVELS = 30
MAX_SHORTFALL = 0.2  # docs/validation.md gives the type I error above and below this
OWN_TARGETS = (
    "Each level has its own scores, and so its own target population. Results may differ between "
    "levels because those populations differ in other ways too."
)


@dataclass(frozen=True)
class SubgroupsStep(Step[StudyData, "SubgroupsData"]):
    """`Study.by`."""

    column: Hashable
    analysis: OutcomeAnalysis | None
    tilting: Tilting

    method = "by"
    variable_name = "subgroups"

    def run(self, study: StudyData) -> "SubgroupsData":
        column = study.column(self.column, "The subgroups' column")
        _refuse_role(column, study.group_column, "group")
        for step in self.analysis.steps if self.analysis else ():
            _refuse_role(column, getattr(step, "outcome", None), "outcome")

        def prefix(level: Hashable) -> str:
            return f"Where {column} is {level!r}"

        levels, checks = _levels(study, column)
        weightings = {}
        for level in levels:
            with error_prefix(prefix(level)):
                refit = LevelStep(column, level).run(study)
                weightings[level] = WeightStep(self.tilting).run(refit)
        analysis, weightings, estimates = analyse_each(self.analysis, weightings, prefix)
        for step in analysis.steps if analysis else ():
            for role in ("outcome", "time", "event"):
                _refuse_role(column, getattr(step, role, None), role)
        parts: Mapping[Hashable, StepResult] = estimates or weightings
        shared = set.intersection(*(set(part.diagnostics) for part in parts.values()))
        for level, part in parts.items():
            checks += [d if d in shared else d.with_prefix(prefix(level)) for d in part.diagnostics]
        plan = (*study.plan, SubgroupsStep(column, analysis, self.tilting))
        diagnostics = gather(study.diagnostics, checks)
        return SubgroupsData(plan, study, weightings, estimates, diagnostics, column)

    def arguments(self, write: ToCode) -> list[str]:
        outcome, options = "None", list[str]()
        if self.analysis is not None:
            outcome, options = self.analysis.arguments(write, with_variance=True)
        return [write(self.column), outcome, f"tilting={write(self.tilting)}", *options]

    def describe(self, result: "SubgroupsData", methods: MethodsText) -> None:
        again = "The analysis was repeated"
        if result.study.model.refits:
            again = "The scores were estimated again"
        sentence = f"{again} within each level of {EACH}, "
        sentence += "so each level has a target population of its own."
        if result.estimates:
            sentence += (
                " Interaction was tested by Wald's test that every comparison is the same in all "
                "levels."
            )
        methods.add("further", sentence, methods.label(self.column))


@dataclass(frozen=True)
class LevelStep(Step[StudyData, StudyData]):
    """One level of a study, with its scores refitted.

    Its bootstrap resamples the whole study, so levels with the same seed share their resamples.
    """

    column: Hashable
    level: Hashable

    method = "subgroup"
    variable_name = "study"

    def run(self, study: StudyData) -> StudyData:
        levels = columns.as_categorical(study.rows.data[self.column])
        others = levels.codes != levels.categories.tolist().index(self.level)
        rows = replace(study.rows, design=study.rows.design.with_shared_resamples(len(others)))
        rows = rows.without({Exclusion("level", (self.column, self.level)): others})
        problem = "and cannot be compared. Merge this level with another, or set it to missing."
        return study.refit(self, rows, _without(study.terms, self.column), [], problem)

    def code(self, receiver: str, write: ToCode) -> str:
        every_level = f"{receiver}.by({write(self.column)}, None, tilting='crude')"
        return f"{every_level}.weightings[{write(self.level)}].study"


@dataclass(frozen=True, eq=False)
class SubgroupsData(ResultSet):
    """The data behind a `Subgroups`."""

    column: Hashable

    @cached_property
    def stacked(self) -> EstimateData:
        """All the levels' means as one estimate, whose covariance lets clusters span levels."""
        if self.parts:
            return combine([cast(SubgroupsData, part).stacked for part in self.parts])
        parts, rows = list(self.estimates.values()), self.study.rows
        width, levels = len(parts[0].means), [part.uncertainty for part in parts]
        analysed = np.zeros(len(rows.data), dtype=bool)
        influence = np.zeros((len(analysed), width * len(parts)))
        covariance: Floats = np.zeros((width * len(parts), width * len(parts)))
        for k, part in enumerate(parts):
            inside = np.isin(rows.positions, part.study.rows.positions)
            block = slice(k * width, (k + 1) * width)
            analysed[inside], covariance[block, block] = part.weighting.kept, levels[k].covariance
            if levels[k].influence is not None:
                influence[inside, block] = levels[k].influence
        resampled = join_bootstraps([level.resampled for level in levels if level.resampled])
        if resampled is not None:
            covariance = np.cov(resampled.values.T)
        elif levels[0].influence is not None:  # matching has none, but then no clusters either
            covariance = rows.design.covariance(influence)
        df = rows.design.degrees_of_freedom(analysed)
        uncertainty = Uncertainty(covariance, df, resampled=resampled)
        means = np.concatenate([part.means for part in parts])
        return replace(parts[0], means=means, uncertainty=uncertainty)

    def interaction_test(self, scale: str) -> tuple[pd.Series, list[Diagnostic]]:
        """Return Wald's test that every contrast is the same in all levels, and diagnostics."""
        if not self.estimates:
            raise GowkitError("There is nothing to test without an outcome. Give one to Study.by.")
        diagnostics, scale = [], self.stacked.scale(scale)
        for level, estimate in self.estimates.items():
            with error_prefix(f"Where {self.column} is {level!r}"):
                diagnostics += estimate.contrasts(scale=scale)[1]
        between_levels = successive_differences(len(self.estimates))
        matrix = np.kron(between_levels, successive_differences(len(self.study.groups)))
        test = self.stacked.test(matrix, scale)
        if self.variance_shortfall * np.sqrt(len(matrix)) > MAX_SHORTFALL:
            finding = (
                f"The levels of {self.column!r} are small for their number, their events or the "
                "score model's terms, so the test of interaction rejects too often."
            )
            advice = "Merge levels, or use fewer terms."
            diagnostics.append(Diagnostic("small levels", finding, advice))
        return test.rename("the contrasts are the same in every level"), diagnostics

    @property
    def variance_shortfall(self) -> float:
        """How far variances may be too small: it grows with terms, and falls with ESS or events."""
        shares = []
        for level in self.estimates.values():
            weighting, sample, quantity = level.weighting, level.study.sample, level.quantity
            terms = 0 if weighting.unweighted else sample.basis.shape[1]
            informative = ess = weighting.sizes["ess"].to_numpy()
            if quantity.is_risk or quantity.over_time:
                p = group_means(level.outcome.to_numpy(), weighting.all_rows_weights, sample.group)
                informative = ess * (p if quantity.over_time else p * (1 - p))
            shares.append(terms / ess + 2 / np.maximum(informative, 1))
        return float(np.mean(shares))


def _refuse_role(column: Hashable, taken: Hashable, role: str) -> None:
    if str(column) == str(taken):
        raise GowkitError(
            f"{column!r} is the {role}. Subgroups need a column that was settled before the groups "
            "were, such as sex."
        )


def _levels(study: StudyData, column: Hashable) -> tuple[list[Hashable], list[Diagnostic]]:
    levels = columns.as_categorical(study.rows.data[column])
    labels = levels.categories.tolist()
    if not 2 <= len(labels) <= MAX_LEVELS:
        raise GowkitError(
            f"Subgroups need from 2 to {MAX_LEVELS} levels, and {column!r} has {len(labels):,}. "
            "Choose another column, or bin a measurement, for example with pandas.qcut."
        )
    diagnostics = list(check_spellings(column, labels))
    if unknown := np.sum(levels.codes < 0):
        finding = f"{column!r} is missing in {unknown:,} rows, which are in no subgroup."
        diagnostics.append(Diagnostic("subgroup unknown", finding))
    if not study.model.refits:
        finding = "Given scores cannot be refitted, so each level keeps the whole study's, "
        finding += "and may not be balanced."
        advice = "Check each level's balance."
        diagnostics.append(Diagnostic("scores not refitted", finding, advice))
    return labels, diagnostics


def _without(terms: Terms, column: Hashable) -> Terms:
    """Remove a column from the terms, because it is constant within a level."""
    kept = (tuple(f for f in term if terms.only((f,)).columns != [column]) for term in terms.terms)
    return replace(terms, terms=tuple(dict.fromkeys(term for term in kept if term)))
