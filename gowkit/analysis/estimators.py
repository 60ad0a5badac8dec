"""From weights and an outcome to the groups' means and their sandwich covariance."""

from dataclasses import dataclass

import numpy as np

from gowkit._arrays import Floats, Ints
from gowkit._errors import GowkitError, format_list
from gowkit._numerics import sandwich
from gowkit._numerics.glm import Family, Glm, fit_glm
from gowkit._numerics.matching import match
from gowkit.analysis.pipeline import Weights
from gowkit.analysis.sample import Sample


@dataclass(frozen=True)
class OutcomeModel:
    """The terms of the augmented estimator's outcome model, over all the study's rows."""

    basis: Floats
    family: Family


@dataclass(frozen=True)
class WeightedMeans:
    """The weighted mean of an outcome in each group, augmented if there is an outcome model."""

    outcome: Floats  # over all the study's rows
    model: OutcomeModel | None = None

    def __call__(self, sample: Sample, weights: Weights) -> Floats:
        """The estimates alone, which is all that a resample needs."""
        return self.means(weights, self.fit_models(weights))

    def with_covariance(
        self, weights: Weights, models: list[Glm], cluster: Ints | None, *, fixed: bool
    ) -> tuple[Floats, Floats]:
        """The estimates and their sandwich. With `fixed`, the scores are taken as known."""
        sample = weights.sample
        outcome = self.outcome[sample.rows]
        predictions = self._predictions(weights, models)
        if predictions is None:
            predictions = np.zeros_like(weights.fit.log_scores)
        direct = sandwich.direct_influence(
            outcome, sample.group, weights.weights, weights.target, predictions
        )
        influence = direct[0] + direct[1]
        if not fixed and weights.fit.logit is not None and not weights.tilting._crude:
            slopes = weights.tilting._slopes(sample.scores(weights.fit.log_scores))
            influence += sandwich.score_model_influence(
                weights.fit.logit, sample.basis, sample.group, sample.weights, slopes, direct
            )
        for j, model in enumerate(models):
            assert self.model is not None
            members = sample.group == j
            influence[:, j] += self._unit * sandwich.outcome_model_influence(
                model,
                self.model.family,
                self.model.basis[sample.rows],
                outcome / self._unit,
                sample.weights * members,
                weights.weights * members,
                weights.target,
            )
        clusters = None if cluster is None else cluster[sample.rows]
        return self.means(weights, models), sandwich.covariance(influence, clusters)

    def fit_models(self, weights: Weights) -> list[Glm]:
        """Each group's outcome model, fitted without the balancing weights."""
        if self.model is None:
            return []
        sample, fits = weights.sample, []
        for j in range(len(sample.groups)):
            members = sample.group == j
            rows = sample.rows[members]
            basis, outcome = self.model.basis[rows], self.outcome[rows] / self._unit
            fits.append(fit_glm(basis, outcome, sample.weights[members], self.model.family))
        return fits

    @property
    def _unit(self) -> float:
        """Outcome models are fitted in this unit, so that dollars converge as well as shares."""
        if self.model is None or self.model.family.link == "logit":
            return 1.0
        return float(self.outcome.std()) or 1.0

    def _predictions(self, weights: Weights, models: list[Glm]) -> Floats | None:
        if self.model is None:
            return None
        coefficients = np.array([model.coefficients for model in models])
        with np.errstate(over="ignore"):
            predictions = self.model.family.mean(
                coefficients @ self.model.basis[weights.sample.rows].T
            )
        if not np.isfinite(predictions).all():
            raise GowkitError(
                "An outcome model predicts an infinite value for units of another group. "
                "Use fewer terms in augment=, or look for extreme covariates."
            )
        return self._unit * predictions.T

    def means(self, weights: Weights, models: list[Glm]) -> Floats:
        """The estimates, given the fitted outcome models."""
        return sandwich.weighted_means(
            self.outcome[weights.sample.rows],
            weights.sample.group,
            weights.weights,
            weights.target,
            self._predictions(weights, models),
        )


def matched_means(weights: Weights, outcome: Floats, adjust: bool) -> tuple[Floats, Floats, bool]:
    """Matching's means and covariance, and whether that is adjusted for estimated scores."""
    sample, logit = weights.sample, weights.fit.logit
    lonely = [sample.groups[j] for j, size in enumerate(np.bincount(sample.group)) if size < 2]
    if lonely:
        raise GowkitError(
            f"Trimming leaves one unit in group {format_list(lonely)}, and matching needs two. "
            "Use overlap weights instead."
        )
    matched = match(weights.fit.log_scores, sample.group, outcome[sample.rows], sample.basis)
    if adjust and logit is not None:
        gain = matched.adjustments @ logit.covariance @ matched.adjustments.T / len(sample.rows)
        adjusted = matched.covariance - (gain + gain.T) / 2
        if np.linalg.eigvalsh(adjusted).min() > 0:
            return matched.means, adjusted, True
    return matched.means, matched.covariance, False
