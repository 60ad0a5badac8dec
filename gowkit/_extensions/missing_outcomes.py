"""Inverse probability weights for missing outcomes, which the argument `dropout=` asks for.

Each weight is divided by the row's probability of having an outcome. That probability comes from
a logit in each group, which is fitted without the balancing weights.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np

from gowkit._analysis.methods_text import EACH, MethodsText
from gowkit._analysis.outcome import outcome_terms
from gowkit._analysis.plan import AnyStep, ToCode, call_code
from gowkit._analysis.rows import Exclusion
from gowkit._analysis.study import StudyData
from gowkit._analysis.weighted_means import WeightedMeansStep
from gowkit._analysis.weighting import AdjustmentStep, WeightingData
from gowkit._base.arrays import Bools, Floats, expit
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError
from gowkit._base.labels import Labels
from gowkit._core.influence import Adjustment, DirectInfluence
from gowkit._core.weights import WeightArrays
from gowkit._data.formula.terms import Terms
from gowkit._extensions.glm import FAMILIES, fit_glm

EXTREME = 20  # a larger weight is extreme, if it is also over 1% of the group's size


@dataclass(frozen=True)
class MissingOutcomeStep(AdjustmentStep):
    """The weighting behind `Weighting.estimate(..., dropout=...)`."""

    outcome: Hashable
    terms: str

    adjective = "allowing for dropout"
    noun = "the dropout model"
    balances = False

    def terms_in(self, study: StudyData) -> Terms:
        return outcome_terms(study, [self.outcome], self.terms, "dropout")

    def prepare(self, study: StudyData) -> "MissingOutcomeWeights":
        observed = study.rows.data[self.outcome].notna().to_numpy()
        return MissingOutcomeWeights(study.groups, study.basis_of(self.terms_in(study)), observed)

    def unweighted_rows(self, study: StudyData) -> dict[Exclusion, Bools]:
        return {Exclusion("dropout", self.outcome): study.rows.data[self.outcome].isna().to_numpy()}

    def check(self, adjusted: WeightingData) -> list[Diagnostic]:
        arrays, diagnostics = adjusted.after_trimming, list[Diagnostic]()
        assert isinstance(arrays.adjustment, MissingOutcomeWeights)
        for j, label in enumerate(adjusted.groups):
            probabilities, _ = arrays.adjustment.fit(arrays, j)
            in_target = probabilities[arrays.in_target[arrays.sample.group == j]]
            diagnostics += extreme_weights(label, 1 / np.maximum(in_target, 1e-9))
        return diagnostics

    def code(self, receiver: str, write: ToCode) -> str:
        estimate = call_code(
            f"{receiver}.estimate", write(self.outcome), f"dropout={write(self.terms)}"
        )
        return f"{estimate}.weighting"

    def describe(self, result: WeightingData, methods: MethodsText) -> None:
        names = methods.listed(self.terms_in(result.study).columns) or "no covariates"
        sentence = (
            f"Where {EACH} was missing, the other observations' weights were divided by their "
            f"chance of having it {methods.cite('Seaman and White, 2013')}, from a logistic "
            f"regression in each group with terms in {names}. This assumes that it was missing at "
            "random, given those terms."
        )
        methods.add("missing", sentence, methods.label(self.outcome))


@dataclass(frozen=True)
class DropoutMeansStep(WeightedMeansStep):
    """`Weighting.estimate(..., dropout=...)`, with no outcome model."""

    dropout: str = field(kw_only=True)

    def weighting_for_outcome(self, source: WeightingData) -> WeightingData:
        return allow_for_missing(source, self, self.outcome, self.dropout, [])


def allow_for_missing(
    source: WeightingData, step: AnyStep, outcome: Hashable, dropout: str | None, needed: Labels
) -> WeightingData:
    """Keep the rows with the `needed` covariates, and weight for, or drop, missing outcomes."""
    if dropout is None:
        return source.with_outcome(step, outcome, needed)
    outcome = source.study.column(outcome)
    if any(isinstance(earlier, MissingOutcomeStep) for earlier in source.adjustments):
        raise GowkitError("These weights allow for dropout already. Start from the original ones.")
    source.study.refit_for(step, outcome)  # only to validate the outcome
    complete = source.complete_cases(step, covariates=needed)
    return MissingOutcomeStep(outcome, dropout).run(complete)


def extreme_weights(group: Hashable, factors: Floats) -> Iterator[Diagnostic]:
    if factors.max() > max(EXTREME, len(factors) / 100):
        yield Diagnostic(
            "extreme dropout weights",
            f"Dropout weights are extreme in group {group!r}: someone's chance of staying in the "
            f"study is as low as {1 / factors.max():.2g}, so a few observations stand for many.",
            "Use fewer terms in dropout=, or make those who seldom stay ineligible.",
        )


@dataclass(frozen=True)
class MissingOutcomeWeights(Adjustment):
    groups: Labels
    basis: Floats
    observed: Bools

    def fit(self, weights: WeightArrays, j: int) -> tuple[Floats, Floats]:
        """Return the members' probabilities of an outcome, and the logit's inverse information."""
        sample = weights.sample
        rows, survey = sample.rows[sample.group == j], sample.case_weights[sample.group == j]
        x = self.basis[rows]
        if self.observed[rows].all():
            return np.ones(len(rows)), np.zeros((self.basis.shape[1],) * 2)
        if (self.observed[rows] & weights.in_target[sample.group == j]).sum() < 2:
            raise GowkitError(
                f"Group {self.groups[j]!r} has fewer than two rows with the outcome. Choose "
                "another outcome, or drop the group."
            )
        model = fit_glm(x, self.observed[rows] * 1.0, survey, FAMILIES["binomial"])
        return expit(x @ model.coefficients), model.inverse_information / survey.sum()

    def adjust(self, weights: WeightArrays) -> Floats:
        probabilities = np.ones(len(weights.weights))
        for j in range(weights.sample.n_groups):
            probabilities[weights.sample.group == j] = self.fit(weights, j)[0]
        return weights.weights / np.where(self.observed[weights.sample.rows], probabilities, np.inf)

    def dlogw_dtheta(self, weights: WeightArrays, j: int) -> Floats:
        x = self.basis[weights.sample.rows[weights.sample.group == j]]
        return (self.fit(weights, j)[0] - 1)[:, None] * x

    def influence_terms(self, weights: WeightArrays, j: int, gradient: Floats) -> DirectInfluence:
        members, (probabilities, inverse) = weights.sample.group == j, self.fit(weights, j)
        rows, terms = weights.sample.rows[members], np.zeros((len(members), gradient.shape[1]))
        score_residuals = self.observed[rows] - probabilities
        scaled = weights.sample.case_weights[members] * score_residuals
        terms[members] = scaled[:, None] * (self.basis[rows] @ (inverse @ gradient))
        return DirectInfluence(through_models=terms)
