"""Quantiles and standard deviations with survey weights."""

import numpy as np
from numpy.typing import ArrayLike

from gowkit._base.arrays import Floats


def as_frequencies(survey: Floats) -> Floats:
    """Return whole-number weights as they are (frequencies), and rescale others to a mean of 1."""
    return survey if (survey % 1 == 0).all() else survey / survey.mean()


def quantiles(
    values: Floats, weights: Floats, shares: ArrayLike, *, interpolate: bool = False
) -> Floats:
    """Weighted quantiles: the smallest values with these `shares` of the weight at or below them.

    If a share falls exactly between two values, the quantile is their midpoint. So the result is
    the same if the weights are rescaled, or replaced by repeated rows. With `interpolate`, the
    weights are frequencies, and the result is NumPy's default quantile of the repeated values.
    """
    order, shares = np.argsort(values), np.asarray(shares)
    ordered, cumulative = values[order], np.cumsum(weights[order])
    if interpolate:
        position = shares * (cumulative[-1] - 1)  # in the repeated values, counting from 0
        ends, fraction = (np.floor(position), np.floor(position) + 1), position % 1
    else:
        position = shares * cumulative[-1]
        ends, fraction = (position * (1 - 1e-12), position * (1 + 1e-12)), 0.5
    below, above = (ordered[np.searchsorted(cumulative[:-1], end, side="right")] for end in ends)
    return below + (above - below) * fraction


def standard_deviation(values: Floats, weights: Floats) -> float:
    """The weighted standard deviation. Whole-number weights are treated as frequencies."""
    if (weights % 1 == 0).all():
        return float(np.sqrt(np.cov(values, fweights=weights.astype(np.int64))))
    return float(np.sqrt(np.cov(values, aweights=weights)))
