"""The infinitesimal jackknife: change one row's survey weight slightly, and repeat the analysis.

It uses only the public interface, so it can check the sandwich variance of any smooth estimator.
"""

import numpy as np
import pandas as pd

STEP = 1e-4


def influences(analyse, data, weight="s", rows=None):
    """Return the derivative of the vector `analyse(data)` with respect to each row's log weight.

    `analyse` must pass the column `weight` as the survey weights. It runs twice for each position
    in `rows`, which by default is every row.
    """

    def perturbed(row, step):
        factors = np.ones(len(data))
        factors[row] += step
        return np.asarray(analyse(data.assign(**{weight: data[weight] * factors})), dtype=float)

    rows = range(len(data)) if rows is None else rows
    return np.array([(perturbed(row, STEP) - perturbed(row, -STEP)) / (2 * STEP) for row in rows])


def covariance(influence, cluster=None, strata=None):
    """Return the covariance from the rows' influences, allowing for clusters and strata.

    Every stratum needs at least two clusters.
    """
    if cluster is None and strata is None:
        return influence.T @ influence
    cluster = np.arange(len(influence)) if cluster is None else np.asarray(cluster)
    strata = np.zeros(len(influence)) if strata is None else np.asarray(strata)
    totals = pd.DataFrame(influence).groupby([strata, cluster]).sum()
    return sum(
        len(stratum_totals) * stratum_totals.cov().to_numpy()
        for _, stratum_totals in totals.groupby(level=0)
    )
