"""The infinitesimal jackknife: nudge one row's survey weight, and redo the whole analysis.

It uses only the public interface, so it can check the sandwich of any smooth estimator.
"""

import numpy as np
import pandas as pd

STEP = 1e-4


def influences(analyse, data, weight="s", rows=None):
    """The change in `analyse(data)`, a vector, per unit change in each row's log weight.

    `analyse` must pass the column `weight` as the survey weights. It runs twice for each of `rows`,
    which are positions; by default, all of them.
    """

    def nudged(row, step):
        factors = np.ones(len(data))
        factors[row] += step
        return np.asarray(analyse(data.assign(**{weight: data[weight] * factors})), dtype=float)

    rows = range(len(data)) if rows is None else rows
    return np.array([(nudged(row, STEP) - nudged(row, -STEP)) / (2 * STEP) for row in rows])


def covariance(influence, cluster=None, strata=None):
    """The covariance that the influences give, with each row's cluster and stratum, if any.

    Every stratum needs two clusters.
    """
    if cluster is None and strata is None:
        return influence.T @ influence
    cluster = np.arange(len(influence)) if cluster is None else np.asarray(cluster)
    strata = np.zeros(len(influence)) if strata is None else np.asarray(strata)
    totals = pd.DataFrame(influence).groupby([strata, cluster]).sum()
    return sum(len(part) * part.cov().to_numpy() for _, part in totals.groupby(level=0))
