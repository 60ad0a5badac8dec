"""Summaries of a covariate in which a row counts as often as its survey weight says."""

import numpy as np

from gowkit._arrays import Floats


def median(values: Floats, survey: Floats | None) -> float:
    """The median of the values that are not missing."""
    seen = ~np.isnan(values)
    if survey is None:
        return float(np.median(values[seen]))
    order = np.argsort(values[seen])
    rising, reached = values[seen][order], np.cumsum(survey[seen][order])
    # Where the weight divides evenly between two values, but for rounding, take their midpoint.
    halves = reached[-1] / 2 * np.array([1 - 1e-12, 1 + 1e-12])
    return float(rising[np.searchsorted(reached, halves)].mean())
