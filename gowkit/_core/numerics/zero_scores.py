"""Distinguish a tiny propensity score from one whose maximum-likelihood value is zero.

Zero scores arise from separation. A score is zero if the coefficients can grow without limit in a
direction that lowers this score, and that lowers no unit's odds of its own group.
"""

import numpy as np

from gowkit._base.arrays import Bools, Floats, Ints

_ZERO = 1e-7


def confirm(
    suspects: Bools, free: Floats, coefficients: Floats, basis: Floats, group: Ints
) -> Bools:
    """Return the suspects that are zero. The directions in `free` change no other odds."""
    units, other_groups = np.nonzero(suspects)
    n_groups, n_columns = suspects.shape[1], basis.shape[1]
    by_group = np.vstack([np.zeros((n_columns, free.shape[1])), free]).reshape(
        n_groups, n_columns, -1
    )
    # How each free direction changes the log odds of a suspect's own group against the other.
    gains = np.zeros((len(units), free.shape[1]))
    for j in range(n_groups):
        for rows, sign in [(group[units] == j, 1), (other_groups == j, -1)]:
            gains[rows] += sign * basis[units[rows]] @ by_group[j]

    vanishes = np.abs(gains).max(axis=1) > _ZERO
    # The coefficients usually point in such a direction already. If not, search for one.
    if not (gains[vanishes] @ (coefficients @ free) > _ZERO).all():
        vanishes[vanishes] = _can_gain(gains[vanishes])
    confirmed = np.zeros_like(suspects)
    confirmed[units[vanishes], other_groups[vanishes]] = True
    return confirmed


def _can_gain(gains: Floats) -> Bools:
    """Maximise Σt with 0 ≤ t ≤ 1 and t ≤ gains·u. Then t is 1 for each row that can gain."""
    from scipy import sparse
    from scipy.optimize import linprog

    scaled = gains / np.abs(gains).max(axis=1, keepdims=True)
    rows, original = np.unique(scaled.round(10), axis=0, return_inverse=True)
    n_rows, n_free = rows.shape
    costs = np.append(np.zeros(n_free), -np.ones(n_rows))
    constraints = sparse.hstack([-rows, sparse.identity(n_rows)])
    bounds = [(None, None)] * n_free + [(0, 1)] * n_rows
    best = linprog(costs, constraints, np.zeros(n_rows), bounds=bounds)
    # If the search fails, a needless warning is the lesser harm.
    can_gain = best.x[n_free:] > 0.5 if best.success else np.ones(n_rows, dtype=bool)
    return can_gain[original.ravel()]
