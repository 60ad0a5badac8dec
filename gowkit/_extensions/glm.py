"""Generalized linear models of the outcome."""

from dataclasses import dataclass

import numpy as np

from gowkit._base.arrays import Bools, Floats, expit
from gowkit._base.errors import GowkitError
from gowkit._core.numerics.basis import orthonormalise
from gowkit._core.numerics.optimise import Objective, Point, bfgs, newton
from gowkit._core.numerics.warm_start import CovariateSpread


@dataclass(frozen=True)
class Family:
    """A link, and for the log link the power p in variance ∝ mean^p (1 is Poisson, 2 gamma)."""

    link: str
    power: float = 1.0

    def mean(self, predictor: Floats) -> Floats:
        """μ, from the linear predictor η."""
        if self.link == "identity":
            return predictor
        return expit(predictor) if self.link == "logit" else np.exp(predictor)

    def slope(self, mean: Floats) -> Floats:
        """dμ/dη."""
        if self.link == "identity":
            return np.ones_like(mean)
        return mean * (1 - mean) if self.link == "logit" else mean

    def loss(self, outcome: Floats, predictor: Floats) -> tuple[Floats, Floats]:
        """Minus the quasi-likelihood of each unit, and its derivative in η."""
        if self.link == "identity":
            return (predictor - outcome) ** 2 / 2, predictor - outcome
        if self.link == "logit":
            return np.logaddexp(0, predictor) - outcome * predictor, expit(predictor) - outcome
        pull, push = self._tweedie_terms(outcome, predictor)
        rising = _power_integral(2 - self.power, predictor)
        return rising - outcome * _power_integral(1 - self.power, predictor), push - pull

    def curvature(self, outcome: Floats, predictor: Floats) -> Floats:
        """The loss's second derivative in η."""
        if self.link != "log":
            return self.slope(self.mean(predictor))
        pull, push = self._tweedie_terms(outcome, predictor)
        return (self.power - 1) * pull + (2 - self.power) * push

    def _tweedie_terms(self, outcome: Floats, predictor: Floats) -> tuple[Floats, Floats]:
        """y·μ^(1−p) and μ^(2−p), whose difference is the estimating equation."""
        return outcome * np.exp((1 - self.power) * predictor), np.exp((2 - self.power) * predictor)


FAMILIES = {"gaussian": Family("identity"), "binomial": Family("logit"), "poisson": Family("log")}


@dataclass(frozen=True)
class Glm:
    """A fitted outcome model."""

    coefficients: Floats
    covariance: Floats  # the inverse of the mean information
    at_boundary: Bools  # units whose fitted mean is heading for the edge of its range
    kept: Bools  # the columns that were independent in these rows


def fit_glm(design: Floats, outcome: Floats, weights: Floats, family: Family) -> Glm:
    """Fit by Newton's method. Columns that are redundant in these rows get a coefficient of 0.

    The tolerances assume an outcome of about unit size.
    """
    shares = weights / weights.sum()
    local = orthonormalise(design)
    basis = local.values

    def information(point: Point) -> Floats:
        return (basis.T * (shares * family.curvature(outcome, point.fitted))) @ basis

    objective = glm_objective(basis, outcome, shares, family)
    path = newton(objective, information, np.zeros(basis.shape[1]))
    if path is None:
        raise GowkitError(
            "The outcome model did not converge. Look for extreme outcomes or covariates, "
            "or use fewer terms."
        )
    before, best, inverse = path
    return Glm(
        coefficients=local.transform @ best.coefficients,
        covariance=local.transform @ inverse @ local.transform.T,
        at_boundary=np.abs(best.fitted - before.fitted) > 0.05,
        kept=local.kept,
    )


def _power_integral(power: float, predictor: Floats) -> Floats:
    """∫ exp(power·η) dη, in a form that is smooth through power = 0."""
    return predictor if power == 0 else np.expm1(power * predictor) / power


def glm_objective(basis: Floats, outcome: Floats, shares: Floats, family: Family) -> Objective:
    def evaluate(coefficients: Floats) -> Point:
        predictor = basis @ coefficients
        with np.errstate(over="ignore", invalid="ignore"):  # the line search rejects such a step
            loss, derivative = family.loss(outcome, predictor)
            return Point(coefficients, float(shares @ loss), shares * derivative @ basis, predictor)

    return evaluate


def refit_glm(
    full: Glm,
    spread: CovariateSpread,
    basis: Floats,
    outcome: Floats,
    weights: Floats,
    family: Family,
) -> Floats | None:
    """Return a resample's coefficients, or None if it must be fitted from scratch."""
    if not spread.allows_warm_start(basis, weights):
        return None
    objective = glm_objective(basis, outcome, weights / weights.sum(), family)
    best, converged, _ = bfgs(objective, full.coefficients, full.covariance, len(outcome))
    return best.coefficients if converged else None
