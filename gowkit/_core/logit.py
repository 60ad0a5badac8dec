"""The multinomial logit: e_j(x) = exp(x'θ_j) / Σ_k exp(x'θ_k), with θ = 0 for the first group."""

from dataclasses import dataclass

import numpy as np

from gowkit._base.arrays import Bools, Floats, Ints, membership
from gowkit._base.errors import GowkitError
from gowkit._core.numerics import separation
from gowkit._core.numerics.basis import BLOCK_ROWS
from gowkit._core.numerics.optimise import Objective, Point, bfgs, newton

CACHE_BYTES = 1_500_000  # about what a processor keeps close at hand


@dataclass(frozen=True)
class Logit:
    """A fitted logit."""

    coefficients: Floats  # (J − 1) × p
    covariance: Floats  # the inverse of the mean information, for the flattened coefficients
    log_scores: Floats  # n × J
    separated: Bools  # n × J: scores whose maximum-likelihood value is zero


def fit_logit(basis: Floats, group: Ints, weights: Floats, n_groups: int) -> Logit:
    """Maximise the weighted likelihood by Newton's method. `basis` is orthonormal."""
    shares = weights / weights.sum()
    sizes = np.bincount(group, shares)
    start = np.zeros((n_groups - 1, basis.shape[1]))
    start[:, 0] = np.log(sizes[1:] / sizes[0])
    objective = logit_objective(basis, group, shares, n_groups)
    # With no slopes the inverse information is known, so a few cheap steps can do the far part.
    inverse = np.kron(np.diag(1 / sizes[1:]) + 1 / sizes[0], np.eye(basis.shape[1]))
    near, _, _ = bfgs(objective, start.ravel(), inverse, len(group), steps=8)

    def information(point: Point) -> Floats:
        return logit_information(basis, np.exp(point.fitted), shares)

    path = newton(objective, information, near.coefficients)
    if path is None:
        raise GowkitError(
            "The score model did not converge. Look for extreme values in the covariates, "
            "or use fewer terms."
        )
    before, best, covariance = path
    return Logit(
        coefficients=best.coefficients.reshape(start.shape),
        covariance=covariance,
        log_scores=best.fitted,
        separated=_separated(before, best, basis, group),
    )


def _separated(before: Point, best: Point, basis: Floats, group: Ints) -> Bools:
    """A score on its way to zero is tiny, or still falling after convergence."""
    suspects = (best.fitted < -12) | (best.fitted - before.fitted < -0.05)
    suspects[np.arange(len(group)), group] = False
    if not suspects.any():
        return suspects
    others = ~suspects / np.sum(~suspects, axis=1, keepdims=True)
    sizes, directions = np.linalg.eigh(logit_information(basis, others, np.ones(len(group))))
    free = directions[:, sizes < 1e-12 * len(group)]  # no other score tells of these
    if not free.size:
        return np.zeros_like(suspects)
    return separation.confirm(suspects, free, best.coefficients, basis, group)


def logit_objective(basis: Floats, group: Ints, shares: Floats, n_groups: int) -> Objective:
    """The loss −Σ s_i log e_(Z_i), and its gradient Σ s_i (e_ik − D_ik) x_i."""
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
    """rows @ matrix. Row by row is twice as fast while the matrix stays in the cache."""
    return (rows[:, None] @ matrix)[:, 0] if matrix.nbytes < CACHE_BYTES else rows @ matrix


def logit_information(basis: Floats, scores: Floats, shares: Floats) -> Floats:
    """Block (j, k) is Σ s_i e_ij (δ_jk − e_ik) x_i x_i'."""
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
