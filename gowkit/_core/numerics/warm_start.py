"""Fast refits. A resample's fit lies near the full sample's, and has nearly the same Hessian.

Each function gives None if it cannot vouch for its answer. The caller then fits from scratch.
"""

import numpy as np

from gowkit._base.arrays import Floats, Ints
from gowkit._core.logit import logit_objective
from gowkit._core.numerics.optimise import bfgs
from gowkit._extensions.glm import Family, Glm, glm_objective

OUTLIER_LEVERAGE = 0.15
LEAST_SPREAD = 0.05  # of the full sample's variance, in any direction
WELL_DETERMINED = 1e4  # a larger variance would magnify single precision's rounding errors
ROUGH_STEPS = 14  # a resample that needs more is nearly separated, and needs every digit


def _gram(basis: Floats, weights: Floats) -> Floats:
    """The weighted mean of x x'."""
    scaled = basis * np.sqrt(weights / weights.sum()).astype(basis.dtype)[:, None]
    return scaled.T @ scaled


class Spread:
    """The full sample's covariates, for judging whether its Hessian can guide a resample.

    An outlier makes the loss steep where it counts, and flat just beyond. The full sample's
    Hessian would then make a distant minimum look near.
    """

    def __init__(self, basis: Floats, weights: Floats) -> None:
        self.gram = _gram(basis, weights)
        leverages = (basis @ np.linalg.pinv(self.gram, hermitian=True) * basis).sum(axis=1)
        self.has_outlier = (leverages * weights / weights.sum()).max() > OUTLIER_LEVERAGE

    def guides(self, basis: Floats, weights: Floats) -> bool:
        """Whether no row stands alone, and the resample has kept some spread in every direction."""
        if self.has_outlier:
            return False
        try:
            np.linalg.cholesky(_gram(basis, weights) - LEAST_SPREAD * self.gram)
        except np.linalg.LinAlgError:
            return False
        return True


def refit_logit(
    coefficients: Floats,
    covariance: Floats,
    spread: Spread,
    basis: Floats,
    group: Ints,
    weights: Floats,
) -> Floats | None:
    """A resample's log scores."""
    shares, n_groups = weights / weights.sum(), len(coefficients) + 1
    start, inverse = coefficients.ravel(), covariance
    single = basis.astype(np.float32, order="F")
    if not spread.guides(single, weights):
        return None
    if inverse.diagonal().max() < WELL_DETERMINED:
        # Single precision finds the way in half the time. Double precision has the last word.
        rough = logit_objective(single, group, shares, n_groups)
        end, _, inverse = bfgs(rough, start, inverse, len(group), steps=ROUGH_STEPS)
        start = end.coefficients
    objective = logit_objective(basis, group, shares, n_groups)
    best, converged, _ = bfgs(objective, start, inverse, len(group))
    return best.fitted if converged else None


def refit_glm(
    full: Glm, spread: Spread, basis: Floats, outcome: Floats, weights: Floats, family: Family
) -> Floats | None:
    """A resample's coefficients."""
    if not spread.guides(basis, weights):
        return None
    objective = glm_objective(basis, outcome, weights / weights.sum(), family)
    best, converged, _ = bfgs(objective, full.coefficients, full.covariance, len(outcome))
    return best.coefficients if converged else None
