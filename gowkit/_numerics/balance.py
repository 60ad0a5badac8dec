"""Design diagnostics: effective sample size, design variance and standardised differences."""

import numpy as np

from gowkit._arrays import Floats, Ints, log_sum_exp, normalise_within


def effective_sample_size(weights: Floats, group: Ints) -> Floats:
    """(Σw)² / Σw² within each group."""
    return 1 / np.bincount(group, normalise_within(weights, group) ** 2)


def design_variance(log_scores: Floats, log_tilt: Floats, survey: Floats) -> float:
    """mean(S·h²) / mean(h)², with S = Σ_j 1/e_j: the paper's Q(1, h) at unit outcome variance."""
    log_tilt = log_tilt - log_tilt.max()
    with np.errstate(over="ignore"):
        spread = np.average(np.exp(log_sum_exp(-log_scores) + 2 * log_tilt), weights=survey)
    return float(spread / np.average(np.exp(log_tilt), weights=survey) ** 2)


def covariate_means(values: Floats, observed: Floats | None, weights: Floats) -> Floats:
    """One row of weighted means for each column of `weights`, over the observed values.

    Missing values are 0 in both `values` and `observed`; None means that nothing is missing.
    """
    totals = weights.sum(axis=0)[:, None] if observed is None else weights.T @ observed
    with np.errstate(invalid="ignore"):
        return weights.T @ values / totals


def pooled_sd(values: Floats, observed: Floats | None, group: Ints) -> Floats:
    """The root of the groups' average unweighted variance (divisor n − 1)."""
    variances = []
    for j in range(group.max() + 1):
        members = values[group == j]
        seen = np.ones_like(members) if observed is None else observed[group == j]
        count = seen.sum(axis=0)
        deviations = (members - members.sum(axis=0) / np.maximum(count, 1)) * seen
        variances.append((deviations**2).sum(axis=0) / np.maximum(count - 1, 1))
    return np.sqrt(np.mean(variances, axis=0))


def standardised_difference(first: Floats, second: Floats, sd: Floats) -> Floats:
    """|first − second| / sd. Means that differ only by rounding error do not differ."""
    gap = np.abs(first - second)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(gap <= 1e-13 * np.abs(first), 0.0, gap / sd)
