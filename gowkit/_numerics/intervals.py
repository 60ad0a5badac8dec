"""Intervals and p-values, from a standard error or from bootstrap replicates."""

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from gowkit._arrays import Floats


def normal_interval(
    estimates: Floats, errors: Floats, alpha: float
) -> tuple[Floats, Floats, Floats]:
    """estimate ± z·error, and the two-sided p-value for zero."""
    half_width = -ndtri(alpha / 2) * errors
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.where(estimates == 0, 0.0, np.abs(estimates) / errors)
    return estimates - half_width, estimates + half_width, 2 * ndtr(-distance)


def percentile_interval(replicates: Floats, alpha: float) -> tuple[Floats, Floats, Floats]:
    """The replicates' percentiles, and the smallest α whose interval leaves zero out.

    B replicates cannot show a p-value below 2 / (B + 1), so that is the floor.
    """
    low, high = np.quantile(replicates, [alpha / 2, 1 - alpha / 2], axis=0)
    rising = np.sort(replicates, axis=0).T
    ranks = np.linspace(0, 1, len(replicates))
    below = np.array([np.interp(0, column, ranks) for column in rising])
    above = np.array([np.interp(0, -column[::-1], ranks) for column in rising])
    return low, high, np.clip(2 * np.minimum(below, above), 2 / (len(replicates) + 1), 1)


class MaxT:
    """The distribution of the largest |z| among correlated contrasts.

    Write the normal vector as a length times a direction. The length is chi-distributed and is
    integrated exactly; only the direction is simulated, from a fixed seed.
    """

    def __init__(self, contrasts: Floats, covariance: Floats) -> None:
        eigenvalues, eigenvectors = np.linalg.eigh(covariance)
        loadings = contrasts @ (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0)))
        lengths = np.linalg.norm(loadings, axis=1, keepdims=True)
        loadings = loadings / np.where(lengths > 0, lengths, 1)
        _, singular, axes = np.linalg.svd(loadings, full_matrices=False)
        self._rank = max(1, int((singular > 1e-8).sum()))
        directions = np.random.default_rng(0).standard_normal((self._rank, 50_000))
        directions /= np.linalg.norm(directions, axis=0)
        self._reach = np.full(directions.shape[1], 1e-9)
        for loading in loadings @ axes[: self._rank].T:
            self._reach = np.maximum(self._reach, np.abs(loading @ directions))

    def familywise(self, alpha: float) -> float:
        """The chance that any contrast is rejected when each is tested at `alpha`."""
        return max(alpha, float(chdtrc(self._rank, (ndtri(alpha / 2) / self._reach) ** 2).mean()))

    def pointwise(self, familywise: float) -> float:
        """The α for each contrast that gives this familywise rate."""
        from scipy.optimize import brentq

        if self.familywise(familywise) <= familywise:
            return familywise
        return brentq(lambda alpha: self.familywise(alpha) - familywise, 0, familywise, rtol=1e-8)


def wald_test(estimates: Floats, covariance: Floats) -> tuple[float, float]:
    """The statistic d' V⁻¹ d for d = 0, and its chi-squared p-value."""
    statistic = float(estimates @ np.linalg.solve(covariance, estimates))
    return statistic, float(chdtrc(len(estimates), statistic))
