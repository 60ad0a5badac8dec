"""Checks of the design, which need no outcome: effective sample size and covariate balance.

Balancing weights should give every group the target population's covariate means: the paper's
equation (2.4). Section 3.2 measures what is left by standardised mean differences (SMD).

`values` is n × p, with a column for each covariate. `observed` is 1 where a value is observed and
0 where it is missing, or None if nothing is missing.
"""

import numpy as np

from gowkit._base.arrays import Floats, Ints, log_sum_exp, membership, normalise_within
from gowkit._core.sample import Sample


def effective_sample_size(weights: Floats, group: Ints) -> Floats:
    """Return (Σw)² / Σw² within each group (section 4.2)."""
    return 1 / np.bincount(group, normalise_within(weights, group) ** 2)


def design_variance(log_scores: Floats, log_tilt: Floats, survey: Floats) -> float:
    """Return mean(h² Σ_j 1/e_j) / mean(h)²: the paper's Q(1, h) for an outcome of variance 1."""
    log_tilt = log_tilt - log_tilt.max()
    with np.errstate(over="ignore"):
        numerator = np.average(np.exp(log_sum_exp(-log_scores) + 2 * log_tilt), weights=survey)
    return float(numerator / np.average(np.exp(log_tilt), weights=survey) ** 2)


def pooled_sd(values: Floats, observed: Floats | None, sample: Sample) -> Floats:
    """Return the SMD's denominator: the root of the groups' average unweighted variance."""
    members = membership(sample.group, sample.n_groups)
    counts = _observed_totals(members, observed)
    means = members.T @ values / np.maximum(counts, 1)
    squares = np.empty_like(means)
    for k, column in enumerate(values.T):
        deviations = column - means[:, k].take(sample.group)
        if observed is not None:
            deviations *= observed[:, k]
        squares[:, k] = deviations**2 @ members
    return np.sqrt(np.mean(squares / np.maximum(counts - 1, 1), axis=0))


def population_shares(weights: Floats, target: Floats, sample: Sample) -> Floats:
    """Return n × (J + 1) weights that sum to one: in each group, and then in the target."""
    shares = membership(sample.group, sample.n_groups)
    shares *= normalise_within(weights, sample.group)[:, None]
    return np.column_stack([shares, target / target.sum()])


def covariate_means(values: Floats, observed: Floats | None, shares: Floats) -> Floats:
    """Return the covariates' weighted means, with a row for each column of `shares`."""
    with np.errstate(invalid="ignore"):
        return shares.T @ values / _observed_totals(shares, observed)


def covariate_sds(values: Floats, observed: Floats | None, shares: Floats) -> Floats:
    """Return the covariates' weighted SDs, with a row for each column of `shares`."""
    with np.errstate(invalid="ignore"):
        squares = [
            share @ ((values - mean) ** 2 * (1 if observed is None else observed))
            for mean, share in zip(covariate_means(values, observed, shares), shares.T, strict=True)
        ]
        return np.sqrt(squares / _observed_totals(shares, observed))


def standardised_difference(first: Floats, second: Floats, sd: Floats) -> Floats:
    """Return |first − second| / sd, or 0 for means that differ only by rounding error.

    The paper calls this ASD for two groups' means, and PSD for a group's mean and the target's.
    """
    difference = np.abs(first - second)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(difference <= 1e-13 * np.abs(first), 0.0, difference / sd)


def _observed_totals(weights: Floats, observed: Floats | None) -> Floats:
    """Sum each column of weights over the rows in which each covariate is observed."""
    return weights.sum(axis=0)[:, None] if observed is None else weights.T @ observed
