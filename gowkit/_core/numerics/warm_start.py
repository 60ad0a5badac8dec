"""Fast refits for the bootstrap, which start from the full sample's coefficients and Hessian."""

import numpy as np

from gowkit._base.arrays import Floats
from gowkit._core.numerics.likelihood import logit_objective
from gowkit._core.numerics.optimise import bfgs
from gowkit._core.sample import Sample

OUTLIER_LEVERAGE = 0.15
LEAST_SPREAD = 0.05  # of the full sample's variance, in any direction
WELL_DETERMINED = 1e4  # a larger variance would magnify single precision's rounding errors
ROUGH_STEPS = 14  # a resample that needs more is nearly separated, and needs every digit


def _gram(basis: Floats, weights: Floats) -> Floats:
    """Return the weighted mean of x x'."""
    scaled = basis * np.sqrt(weights / weights.sum()).astype(basis.dtype)[:, None]
    return scaled.T @ scaled


class CovariateSpread:
    """The covariates' spread in the full sample, which decides whether a warm start is safe.

    An outlier makes the loss steep near the full sample's minimum, and flat further away. The full
    sample's Hessian would then report convergence while a resample's minimum is still distant.
    """

    def __init__(self, basis: Floats, weights: Floats) -> None:
        self.gram = _gram(basis, weights)
        leverages = (basis @ np.linalg.pinv(self.gram, hermitian=True) * basis).sum(axis=1)
        self.has_outlier = (leverages * weights / weights.sum()).max() > OUTLIER_LEVERAGE

    def allows_warm_start(self, basis: Floats, weights: Floats) -> bool:
        """Whether there is no outlier, and the resample still varies in every direction."""
        if self.has_outlier:
            return False
        try:
            np.linalg.cholesky(_gram(basis, weights) - LEAST_SPREAD * self.gram)
        except np.linalg.LinAlgError:
            return False
        return True


def refit_logit(
    coefficients: Floats, inverse: Floats, spread: CovariateSpread, sample: Sample
) -> Floats | None:
    """Return a resample's log scores, or None if the `inverse` information is no guide."""
    basis, group, weights = sample.basis, sample.group, sample.case_weights
    shares, n_groups = weights / weights.sum(), sample.n_groups
    start, single = coefficients.ravel(), basis.astype(np.float32, order="F")
    if not spread.allows_warm_start(single, weights):
        return None
    if inverse.diagonal().max() < WELL_DETERMINED:
        # Single precision gets near the minimum in half the time. Double precision then finishes.
        rough = logit_objective(single, group, shares, n_groups)
        end, _, inverse = bfgs(rough, start, inverse, len(group), steps=ROUGH_STEPS)
        start = end.coefficients
    objective = logit_objective(basis, group, shares, n_groups)
    best, converged, _ = bfgs(objective, start, inverse, len(group))
    return best.fitted if converged else None
