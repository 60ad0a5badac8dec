"""The likelihood of the multinomial logit: its gradient, its information and its maximum."""

from dataclasses import dataclass

import numpy as np

from gowkit._base.arrays import Bools, Floats, Ints, membership
from gowkit._core.failures import NoConvergence
from gowkit._core.numerics import zero_scores
from gowkit._core.numerics.optimise import Objective, Point, bfgs, newton
from gowkit._core.numerics.orthonormal import BLOCK_ROWS

CACHE_BYTES = 1_500_000  # about the size of a processor's cache


@dataclass(frozen=True)
class Maximum:
    coefficients: Floats  # (J − 1) × p
    inverse_information: Floats  # of the mean information, for the flattened coefficients
    log_scores: Floats  # n × J
    zero_scores: Bools  # n × J: the scores whose maximum-likelihood value is zero


def maximise_likelihood(basis: Floats, group: Ints, weights: Floats, n_groups: int) -> Maximum:
    """Maximise the weighted likelihood by Newton's method. `basis` is orthonormal."""
    shares = weights / weights.sum()
    sizes = np.bincount(group, shares)
    start = np.zeros((n_groups - 1, basis.shape[1]))
    start[:, 0] = np.log(sizes[1:] / sizes[0])
    objective = logit_objective(basis, group, shares, n_groups)
    # With intercepts only, the inverse information is known. So start with cheap BFGS steps.
    inverse = np.kron(np.diag(1 / sizes[1:]) + 1 / sizes[0], np.eye(basis.shape[1]))
    near, _, _ = bfgs(objective, start.ravel(), inverse, len(group), steps=8)

    def information(point: Point) -> Floats:
        return logit_information(basis, np.exp(point.fitted), shares)

    path = newton(objective, information, near.coefficients)
    if path is None:
        raise NoConvergence
    previous, best, inverse = path
    is_zero = _find_zero_scores(previous, best, basis, group)
    return Maximum(best.coefficients.reshape(start.shape), inverse, best.fitted, is_zero)


def _find_zero_scores(previous: Point, best: Point, basis: Floats, group: Ints) -> Bools:
    """Suspect a score that is tiny, or still falling at convergence, and test whether it is 0."""
    suspects = (best.fitted < -12) | (best.fitted - previous.fitted < -0.05)
    suspects[np.arange(len(group)), group] = False
    if not suspects.any():
        return suspects
    others = ~suspects / np.sum(~suspects, axis=1, keepdims=True)
    sizes, directions = np.linalg.eigh(logit_information(basis, others, np.ones(len(group))))
    free = directions[:, sizes < 1e-12 * len(group)]  # only the suspects depend on these
    if not free.size:
        return np.zeros_like(suspects)
    return zero_scores.confirm(suspects, free, best.coefficients, basis, group)


def logit_objective(basis: Floats, group: Ints, shares: Floats, n_groups: int) -> Objective:
    """Return the objective −Σ s_i log e_(Z_i), whose gradient is Σ s_i (e_ik − D_ik) x_i."""
    shares = shares.astype(basis.dtype)
    observed = membership(group, n_groups).T.astype(basis.dtype, copy=False) * shares

    def evaluate(coefficients: Floats) -> Point:
        # This is the bootstrap's inner loop, so it works in place on J × n arrays.
        log_scores = np.zeros_like(observed)
        by_group = coefficients.reshape(n_groups - 1, -1).astype(basis.dtype)
        log_scores[1:] = _thin_product(by_group, basis.T)
        log_scores -= log_scores.max(axis=0)
        odds = np.exp(log_scores)
        total = odds.sum(axis=0)
        log_scores -= np.log(total)
        excess = odds[1:] * (shares / total) - observed[1:]
        loss = -float(np.vdot(observed, log_scores))
        gradient = _thin_product(excess, basis)
        return Point(coefficients, loss, gradient.ravel().astype(float), log_scores.T)

    return evaluate


def _thin_product(rows: Floats, matrix: Floats) -> Floats:
    """Return rows @ matrix. Row by row is twice as fast while the matrix stays in the cache."""
    return (rows[:, None] @ matrix)[:, 0] if matrix.nbytes < CACHE_BYTES else rows @ matrix


def logit_information(basis: Floats, scores: Floats, shares: Floats) -> Floats:
    """Return the information matrix, whose block (j, k) is Σ s_i e_ij (δ_jk − e_ik) x_i x_i'."""
    n_columns, n_free = basis.shape[1], scores.shape[1] - 1
    information = np.zeros((n_free * n_columns,) * 2)
    for start in range(0, len(basis), BLOCK_ROWS):
        rows = slice(start, start + BLOCK_ROWS)
        root = np.ascontiguousarray(basis[rows].T) * np.sqrt(shares[rows])
        scaled = (scores[rows, 1:].T[:, None, :] * root).reshape(n_free * n_columns, -1)
        information -= scaled @ scaled.T
        diagonal_blocks = scaled @ root.T
        for first in range(0, len(information), n_columns):
            block = slice(first, first + n_columns)
            information[block, block] += diagonal_blocks[block]
    return information
