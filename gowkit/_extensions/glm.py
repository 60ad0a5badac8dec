"""Generalized linear models, for the outcome and for whether the outcome is observed."""

from dataclasses import dataclass

import numpy as np

from gowkit._base.arrays import Bools, Floats, expit
from gowkit._base.errors import GowkitError
from gowkit._core.numerics.optimise import Objective, Point, bfgs, newton
from gowkit._core.numerics.orthonormal import orthonormalise
from gowkit._core.numerics.warm_start import CovariateSpread


@dataclass(frozen=True)
class Family:
    """A link, and for the log link the power p in variance ∝ mean^p (1 is Poisson, 2 gamma)."""

    link: str
    power: float = 1.0

    def mean(self, predictor: Floats) -> Floats:
        """Return the mean μ, from the linear predictor η."""
        if self.link == "identity":
            return predictor
        return expit(predictor) if self.link == "logit" else np.exp(predictor)

    def slope(self, mean: Floats) -> Floats:
        """Return dμ/dη."""
        if self.link == "identity":
            return np.ones_like(mean)
        return mean * (1 - mean) if self.link == "logit" else mean

    def loss(self, outcome: Floats, predictor: Floats) -> tuple[Floats, Floats]:
        """Return minus the quasi-likelihood of each unit, and its derivative in η."""
        if self.link == "identity":
            return (predictor - outcome) ** 2 / 2, predictor - outcome
        if self.link == "logit":
            return np.logaddexp(0, predictor) - outcome * predictor, expit(predictor) - outcome
        observed, expected = self._tweedie_terms(outcome, predictor)
        integral = _power_integral(2 - self.power, predictor)
        return integral - outcome * _power_integral(1 - self.power, predictor), expected - observed

    def curvature(self, outcome: Floats, predictor: Floats) -> Floats:
        """Return the loss's second derivative in η."""
        if self.link != "log":
            return self.slope(self.mean(predictor))
        observed, expected = self._tweedie_terms(outcome, predictor)
        return (self.power - 1) * observed + (2 - self.power) * expected

    def _tweedie_terms(self, outcome: Floats, predictor: Floats) -> tuple[Floats, Floats]:
        """Return y·μ^(1−p) and μ^(2−p), whose difference is the estimating equation."""
        return outcome * np.exp((1 - self.power) * predictor), np.exp((2 - self.power) * predictor)


FAMILIES = {"gaussian": Family("identity"), "binomial": Family("logit"), "poisson": Family("log")}


@dataclass(frozen=True)
class Glm:
    """A fitted generalized linear model."""

    coefficients: Floats
    inverse_information: Floats  # the inverse of the mean information
    at_boundary: Bools  # units whose fitted mean is still moving towards 0 or 1 at convergence
    kept: Bools  # the columns that were independent in these rows


def fit_glm(design: Floats, outcome: Floats, weights: Floats, family: Family) -> Glm:
    """Fit by Newton's method. Columns that are redundant in these rows get a coefficient of 0.

    The tolerances assume an outcome of about 1 in size.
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
    previous, best, inverse = path
    return Glm(
        coefficients=local.transform @ best.coefficients,
        inverse_information=local.transform @ inverse @ local.transform.T,
        at_boundary=np.abs(best.fitted - previous.fitted) > 0.05,
        kept=local.kept,
    )


def _power_integral(power: float, predictor: Floats) -> Floats:
    """Return ∫ exp(power·η) dη, in a form that is smooth through power = 0."""
    return predictor if power == 0 else np.expm1(power * predictor) / power


def glm_objective(basis: Floats, outcome: Floats, shares: Floats, family: Family) -> Objective:
    def evaluate(coefficients: Floats) -> Point:
        predictor = basis @ coefficients
        with np.errstate(over="ignore", invalid="ignore"):  # the line search rejects such a step
            loss, derivative = family.loss(outcome, predictor)
            return Point(coefficients, float(shares @ loss), shares * derivative @ basis, predictor)

    return evaluate


def refit_glm(
    full: Glm, spread: CovariateSpread, basis: Floats, y: Floats, weights: Floats, family: Family
) -> Floats | None:
    """Return a resample's coefficients, or None if it must be fitted from scratch."""
    if not spread.allows_warm_start(basis, weights):
        return None
    objective = glm_objective(basis, y, weights / weights.sum(), family)
    best, converged, _ = bfgs(objective, full.coefficients, full.inverse_information, len(y))
    return best.coefficients if converged else None
