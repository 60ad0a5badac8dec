"""Fast refits. A resample's fit lies near the full sample's, and has nearly the same Hessian.

Each function gives None if it cannot vouch for its answer. The caller then fits from scratch.
"""

import numpy as np

from gowkit._arrays import Floats, Ints
from gowkit._numerics.glm import Family, Glm, glm_objective
from gowkit._numerics.logit import logit_objective
from gowkit._numerics.optimise import bfgs

LEAST_SPREAD = 0.05  # of the full sample's variance, in any direction
WELL_DETERMINED = 1e4  # a larger variance would magnify single precision's rounding errors
ROUGH_STEPS = 14  # a resample that needs more is nearly separated, and needs every digit


def gram(basis: Floats, weights: Floats) -> Floats:
    """The weighted mean of x x'."""
    scaled = basis * np.sqrt(weights / weights.sum()).astype(basis.dtype)[:, None]
    return scaled.T @ scaled


def keeps_spread(basis: Floats, weights: Floats, full_gram: Floats) -> bool:
    """A resample that loses an outlier is far flatter than the full sample in its direction.

    The full sample's Hessian would then make a distant minimum look near.
    """
    try:
        np.linalg.cholesky(gram(basis, weights) - LEAST_SPREAD * full_gram)
    except np.linalg.LinAlgError:
        return False
    return True


def refit_logit(
    coefficients: Floats,
    covariance: Floats,
    full_gram: Floats,
    basis: Floats,
    group: Ints,
    weights: Floats,
) -> Floats | None:
    """A resample's log scores."""
    shares, n_groups = weights / weights.sum(), len(coefficients) + 1
    start, inverse = coefficients.ravel(), covariance
    single = basis.astype(np.float32, order="F")
    if not keeps_spread(single, weights, full_gram):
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
    full: Glm, full_gram: Floats, basis: Floats, outcome: Floats, weights: Floats, family: Family
) -> Floats | None:
    """A resample's coefficients."""
    if not keeps_spread(basis, weights, full_gram):
        return None
    objective = glm_objective(basis, outcome, weights / weights.sum(), family)
    best, converged, _ = bfgs(objective, full.coefficients, full.covariance, len(outcome))
    return best.coefficients if converged else None
