"""A slow, plain M-estimator that shares no code with gowkit.

It stacks every estimating equation, solves them with SciPy, and differentiates numerically.
"""

import numpy as np
from scipy.optimize import root
from scipy.special import expit, softmax

LINKS = {"gaussian": lambda eta: eta, "binomial": expit, "poisson": np.exp}


def m_estimate(x, group, y, tilt, *, survey=None, cluster=None, family=None, fixed=False):
    """Return the group means and their sandwich covariance. `tilt` maps n × J scores to h."""
    x = np.column_stack([np.ones(len(x)), (x - x.mean(axis=0)) / x.std(axis=0)])
    in_group = np.eye(group.max() + 1)[group]
    (n, p), n_groups = x.shape, in_group.shape[1]
    survey = np.ones(n) if survey is None else survey
    sizes = [(n_groups - 1) * p, n_groups * p * (family is not None), n_groups, n_groups]
    ends = np.cumsum(sizes)

    def equations(parameters):
        theta, beta, residual_means, predicted_means = np.split(parameters, ends[:-1])
        scores = softmax(np.column_stack([np.zeros(n), x @ theta.reshape(-1, p).T]), axis=1)
        h = tilt(scores)[:, None]
        predicted = LINKS[family](x @ beta.reshape(-1, p).T) if family else np.zeros((n, n_groups))
        residuals = y[:, None] - predicted
        blocks = [(in_group - scores)[:, [j]] * x for j in range(1, n_groups)]
        blocks += [(in_group * residuals)[:, [j]] * x for j in range(n_groups) if family]
        blocks += [in_group * h / scores * (residuals - residual_means)]
        blocks += [h * (predicted - predicted_means)]
        return survey[:, None] * np.hstack(blocks)

    # The system is triangular, so solve it one block at a time.
    parameters = np.zeros(ends[-1])
    for start, end in zip([0, *ends], ends, strict=False):
        if end > start:

            def block(values, start=start, end=end):
                parameters[start:end] = values
                return equations(parameters).mean(axis=0)[start:end]

            solution = root(block, np.zeros(end - start), method="lm", tol=1e-14).x
            assert np.abs(block(solution)).max() < 1e-9

    steps = 1e-6 * np.eye(len(parameters))
    bread = np.column_stack(
        [(equations(parameters + s) - equations(parameters - s)).sum(axis=0) / 2e-6 for s in steps]
    )
    terms = equations(parameters)
    if cluster is not None:
        terms = np.array([terms[cluster == label].sum(axis=0) for label in np.unique(cluster)])
        terms = terms * np.sqrt(len(terms) / (len(terms) - 1))
    used = slice(sizes[0] if fixed else 0, None)
    influence = np.linalg.solve(bread[used, used], terms[:, used].T)
    influence = influence[-2 * n_groups : -n_groups] + influence[-n_groups:]
    return parameters[ends[1] : ends[2]] + parameters[ends[2] :], influence @ influence.T
