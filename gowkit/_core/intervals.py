"""Confidence intervals and p-values, from a standard error or from bootstrap replicates."""

import math
from statistics import NormalDist

import numpy as np

from gowkit._base.arrays import Floats, expit


def critical_value(alpha: float, df: float = math.inf) -> float:
    """Return the two-sided critical value of t at level α, or that of z if df is infinite."""
    if alpha / 2 == 0:
        return math.inf
    if math.isinf(df):
        return -NormalDist().inv_cdf(alpha / 2)
    from scipy.special import stdtrit  # SciPy is slow to load, and most analyses can do without

    return -float(stdtrit(df, alpha / 2))


def wald_interval(
    estimates: Floats, errors: Floats, alpha: float, df: Floats | float = math.inf
) -> tuple[Floats, Floats, Floats]:
    """Return estimate ± t·error, and the two-sided p-value. Each estimate may have its own df."""
    half_width = critical_values(alpha, df) * errors
    with np.errstate(divide="ignore", invalid="ignore"):
        statistics = np.where(estimates == 0, 0.0, np.abs(estimates) / errors)
    p_values = [
        math.erfc(t / math.sqrt(2)) if math.isinf(t_df) else tail_probability(t**2, 1, t_df)
        for t, t_df in zip(statistics, np.broadcast_to(df, len(statistics)), strict=True)
    ]
    return estimates - half_width, estimates + half_width, np.array(p_values)


def logit_interval(risks: Floats, errors: Floats, df: Floats | float) -> tuple[Floats, Floats]:
    """Return 95% limits for risks p that are symmetric in log(p / (1 − p))."""
    inside = (risks > 0) & (risks < 1)
    p = np.where(inside, risks, 0.5)
    wald_margin = critical_values(0.05, df) * errors  # for an augmented risk outside (0, 1)
    log_odds, margin = np.log(p / (1 - p)), wald_margin / (p * (1 - p))
    low = np.where(inside, expit(log_odds - margin), risks - wald_margin)
    return low, np.where(inside, expit(log_odds + margin), risks + wald_margin)


def critical_values(alpha: float, df: Floats | float) -> Floats:
    distinct, position = np.unique(np.atleast_1d(df), return_inverse=True)
    return np.array([critical_value(alpha, value) for value in distinct])[position]


def tail_probability(squares: Floats | float, count: int, df: float) -> Floats:
    """Return the probability that a sum of `count` squared t statistics exceeds `squares`."""
    from scipy.special import chdtrc, fdtrc

    return chdtrc(count, squares) if math.isinf(df) else fdtrc(count, df, squares / count)


def percentile_interval(replicates: Floats, alpha: float) -> tuple[Floats, Floats, Floats]:
    """Return the replicates' percentiles, and as the p-value the smallest α that excludes zero.

    B replicates cannot show a p-value below 2 / (B + 1), so that is the floor.
    """
    low, high = np.quantile(replicates, [alpha / 2, 1 - alpha / 2], axis=0)
    ascending = np.sort(replicates, axis=0).T
    ranks = np.linspace(0, 1, len(replicates))
    below = np.array([np.interp(0, column, ranks) for column in ascending])
    above = np.array([np.interp(0, -column[::-1], ranks) for column in ascending])
    return low, high, np.clip(2 * np.minimum(below, above), 2 / (len(replicates) + 1), 1)


class MaxT:
    """The distribution of the largest |t| among correlated contrasts, for simultaneous intervals.

    The vector of t statistics is a length times a direction. The length has a known distribution,
    and is integrated exactly. Only the direction is simulated, from a fixed seed.
    """

    def __init__(self, contrasts: Floats, covariance: Floats, df: float = math.inf) -> None:
        self._df = df
        eigenvalues, eigenvectors = np.linalg.eigh(covariance)
        unit_vectors = contrasts @ (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0)))
        lengths = np.linalg.norm(unit_vectors, axis=1, keepdims=True)
        unit_vectors = unit_vectors / np.where(lengths > 0, lengths, 1)
        _, singular, axes = np.linalg.svd(unit_vectors, full_matrices=False)
        self._rank = max(1, int((singular > 1e-8).sum()))
        directions = np.random.default_rng(0).standard_normal((self._rank, 50_000))
        directions /= np.linalg.norm(directions, axis=0)
        self._largest_projection = np.full(directions.shape[1], 1e-9)
        for vector in unit_vectors @ axes[: self._rank].T:
            self._largest_projection = np.maximum(
                self._largest_projection, np.abs(vector @ directions)
            )

    def familywise(self, alpha: float) -> float:
        """Return the probability that any contrast is rejected when each is tested at `alpha`."""
        lengths = critical_value(alpha, self._df) / self._largest_projection
        return max(alpha, float(tail_probability(lengths**2, self._rank, self._df).mean()))

    def pointwise(self, familywise: float) -> float:
        """Return the α for each contrast that gives this familywise error rate."""
        from scipy.optimize import brentq

        if self.familywise(familywise) <= familywise:
            return familywise
        return brentq(lambda alpha: self.familywise(alpha) - familywise, 0, familywise, rtol=1e-8)


def wald_test(
    contrasts: Floats, covariance: Floats, df: float, max_df: float = math.inf
) -> tuple[float, float]:
    """Return W = d' V⁻¹ d and its p-value, for the hypothesis that q contrasts d are all zero.

    W is chi-squared. If V has finite df, (df − q + 1) W / (df q) follows F(q, df − q + 1).
    `max_df` limits those denominator degrees of freedom, as multiple imputation requires.
    """
    q = len(contrasts)
    statistic = float(contrasts @ np.linalg.solve(covariance, contrasts))
    p_value = tail_probability(statistic * (1 - (q - 1) / df), q, min(df - q + 1, max_df))
    return statistic, float(p_value)
