"""The augmented estimator (AIPW), which adds an outcome model to the weights.

A group's mean is its weighted mean residual, plus its mean prediction in the target population.
Each group has its own outcome model, which is fitted without the balancing weights.
"""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
import pandas as pd

from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.inference import CheckedEvaluation, infer
from gowkit._analysis.methods_text import EACH, MethodsText
from gowkit._analysis.outcome import check_range, outcome_terms, read_outcome
from gowkit._analysis.study import StudyData
from gowkit._analysis.variance import InferenceStep
from gowkit._analysis.weighting import WeightingData, describe_assumptions
from gowkit._base.arrays import Bools, Floats, own_group
from gowkit._base.diagnostics import Diagnostic, gather
from gowkit._base.errors import GowkitError, format_list
from gowkit._base.labels import Labels
from gowkit._core.influence import DirectInfluence, Estimator, Evaluation
from gowkit._core.means import means_and_influence
from gowkit._core.numerics.orthonormal import orthonormalise
from gowkit._core.weights import WeightArrays
from gowkit._data.formula.terms import Terms
from gowkit._extensions.glm import FAMILIES, Family, Glm, fit_glm
from gowkit._extensions.missing_outcomes import allow_for_missing
from gowkit.tilting import ipw

ROWS_PER_COEFFICIENT = 5


@dataclass(frozen=True)
class AugmentationStep(InferenceStep[EstimateData]):
    """`Weighting.estimate`, with an outcome model."""

    outcome: Hashable
    augment: str = field(kw_only=True)
    family: str = field(default="gaussian", kw_only=True)
    dropout: str | None = field(default=None, kw_only=True)

    method = "estimate"
    variant = "augmented"

    def run(self, source: WeightingData) -> EstimateData:
        terms = outcome_terms(source.study, [self.outcome], self.augment, "augment")
        weighting = allow_for_missing(source, self, self.outcome, self.dropout, terms.columns)
        outcome = read_outcome(weighting.study, self.outcome)
        if self.family != "gaussian":
            highest = 1 if self.family == "binomial" else np.inf
            check_range(outcome, highest, f"family={self.family!r}")
        estimator, checks = _outcome_models(weighting.study, outcome, terms, self.family)
        method = f"{weighting.method}, augmented by {self._model}"
        result = infer(self, source, weighting, outcome, estimator, method, self.variance, checks)
        if not weighting.unweighted:
            return result
        if weighting.adjustments:
            return replace(result, population=ipw().population)
        # With no weights the residuals average 0, so only the predictions are left.
        method = f"standardisation to everyone, by {self._model} and no weighting"
        return replace(result, method=method, population=ipw().population)

    @property
    def _model(self) -> str:
        return f"a {self.family} outcome model in each group"

    def describe(self, result: EstimateData, methods: MethodsText) -> None:
        names = methods.listed(result.study.terms_of(self.augment, "").columns) or "no covariates"
        sentence = (
            f"The means of {EACH} were augmented by {self._model}, with terms in {names}: each is "
            "the weighted mean residual plus the mean prediction in the target population."
        )
        methods.add("outcomes", sentence, result.outcome_label(methods))
        describe_assumptions(methods)
        self.variance.describe(result.weighting, methods, result.outcome_label(methods))


@dataclass(frozen=True)
class AugmentedMeans(Estimator):
    outcome: Floats
    observed: Bools
    design: Floats  # the terms and not a basis, so that one group's model can drop a term
    names: tuple[str, ...]
    family: Family
    groups: Labels

    def evaluate(self, weights: WeightArrays) -> Evaluation:
        sample = weights.sample
        # Rescale the outcome, so that convergence does not depend on its units.
        sd = 1.0 if self.family.link == "logit" else float(self.outcome.std()) or 1.0
        design, outcome = self.design[sample.rows], self.outcome[sample.rows] / sd
        observed, case_weights = self.observed[sample.rows], sample.case_weights
        members = [observed & (sample.group == j) for j in range(sample.n_groups)]
        models = [fit_glm(design[m], outcome[m], case_weights[m], self.family) for m in members]
        with np.errstate(over="ignore"):
            predicted = self.family.mean(design @ np.transpose([m.coefficients for m in models]))
        if not np.isfinite(predicted).all():
            raise GowkitError(
                "An outcome model predicts an infinite value for units of another group. "
                "Use fewer terms in augment=, or look for extreme covariates."
            )
        residuals = outcome - own_group(predicted, sample.group)
        mean_residuals, direct = means_and_influence(residuals * sd, weights)
        target = weights.target / weights.target.sum()
        mean_predictions = target @ predicted

        through_models = np.empty_like(predicted)
        for j, model in enumerate(models):
            # A larger prediction raises the target's mean, and lowers the group's mean residual.
            w = weights.weights * members[j]
            gradient = ((target - w / w.sum()) * self.family.slope(predicted[:, j])) @ design
            counts = case_weights * members[j]
            direction = design @ (model.inverse_information @ gradient)
            through_models[:, j] = counts / counts.sum() * residuals * direction
        through_target = sd * target[:, None] * (predicted - mean_predictions)
        direct = DirectInfluence(direct.through_weights, through_target, sd * through_models)
        means = mean_residuals + sd * mean_predictions
        return CheckedEvaluation(means, direct, gather(self._diagnostics(models)))

    def _diagnostics(self, models: list[Glm]) -> Iterator[Diagnostic]:
        """Warn of dropped terms, of perfect predictions, and of too many terms for the rows."""
        for label, model in zip(self.groups, models, strict=True):
            model_name, rows = f"{label!r}'s outcome model", len(model.at_boundary)
            if dropped := list(compress(self.names, ~model.kept)):
                yield Diagnostic(
                    "terms left out",
                    f"Left out of group {model_name}, as constant or collinear in that group: "
                    f"{format_list(dropped)}. Its predictions for others ignore them.",
                )
            if rows < ROWS_PER_COEFFICIENT * model.kept.sum():
                yield Diagnostic(
                    "outcome model too large",
                    f"Group {model_name} has {model.kept.sum()} coefficients for {rows} rows, so "
                    "it fits their noise and its standard error is too small.",
                    "Use fewer terms in augment=.",
                )
            if model.at_boundary.any():
                yield Diagnostic(
                    "outcome model too large",
                    f"Group {model_name} predicts {model.at_boundary.sum():,} units perfectly, "
                    "usually a category with no events.",
                    "Try fewer terms in augment=.",
                )


def _outcome_models(
    study: StudyData, outcome: pd.Series, terms: Terms, family: str
) -> tuple[AugmentedMeans, list[Diagnostic]]:
    design = study.design_of(terms)
    # If two columns are equal in a group, the later is dropped. So sort them by simplicity.
    order = [0, *sorted(range(1, len(design.names)), key=lambda k: _complexity(design.names[k]))]
    names = tuple(design.names[k] for k in order)
    design = replace(design, matrix=design.matrix[:, order], names=names)
    kept = orthonormalise(design.matrix).kept
    matrix = design.matrix[:, kept]
    matrix[:, 1:] -= matrix[:, 1:].mean(axis=0)
    y, names = outcome.to_numpy(), tuple(compress(names, kept))
    observed = study.rows.data[outcome.name].notna().to_numpy()
    estimator = AugmentedMeans(y, observed, matrix, names, FAMILIES[family], study.groups)
    return estimator, design.diagnostics(kept, "the outcome models")


def _complexity(column: str) -> tuple[int, bool, str]:
    """Plain terms come first, then functions, then interactions. Levels keep their order."""
    term = re.sub(r"\[.*?\]", "", column)
    return term.count(":"), "(" in term, term
