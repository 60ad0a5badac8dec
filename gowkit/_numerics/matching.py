"""Matching on the generalized propensity score (Yang and others, 2016).

For group j, every outsider borrows the outcome of the member nearest in e_j. Members with the
same score form a block and lend their mean, so the order of the rows never matters.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gowkit._arrays import Floats, Ints, membership, tie_blocks


@dataclass(frozen=True)
class Matched:
    """The groups' means, their covariance with the scores taken as known, and its adjustment."""

    means: Floats
    covariance: Floats
    adjustments: Floats  # J × number of logit coefficients: the vectors c_j


def match(log_scores: Floats, group: Ints, outcome: Floats, basis: Floats) -> Matched:
    """Impute every potential outcome, and find the Abadie–Imbens variance.

    Var(mean_j) = [Σ_i (Ŷ_ij − mean_j)² + Σ_members (K² + (2 − 1/M) K) σ²] / n², where a member
    in a block of M stands in for K outsiders. Estimating the scores subtracts c' I⁻¹ c, with
    c_j = E cov(Y(j), ∂log e_j/∂θ | e_j). Both σ² and that covariance come from comparing each
    member with its nearest peers.
    """
    n_units, n_groups = log_scores.shape
    scores = np.exp(log_scores)
    surprise = (membership(group, n_groups) - scores)[:, 1:]
    imputed = np.empty((n_units, n_groups))
    reuse_variance = np.empty(n_groups)
    adjustments = []
    for j in range(n_groups):
        members = group == j
        own = outcome[members]
        log_values, block = tie_blocks(log_scores[members, j])
        values, sizes = np.exp(log_values), np.bincount(block)
        nearest = _nearest(values, scores[~members, j])
        imputed[members, j] = own
        imputed[~members, j] = (np.bincount(block, own) / sizes)[nearest]
        uses = (np.bincount(nearest, minlength=len(sizes)) / sizes)[block]

        gaps = _gaps_from_peers(np.column_stack([own]), values, block)[:, 0]
        reuse_variance[j] = (uses**2 + (2 - 1 / sizes[block]) * uses) @ gaps**2
        adjustments.append(
            [
                ((1 + uses) * gaps) @ _gaps_from_peers(basis[members] * k[:, None], values, block)
                for k in surprise[members].T
            ]
        )
    centred = imputed - imputed.mean(axis=0)
    return Matched(
        means=imputed.mean(axis=0),
        covariance=(centred.T @ centred + np.diag(reuse_variance)) / n_units**2,
        adjustments=np.reshape(adjustments, (n_groups, -1)) / n_units,
    )


def _nearest(rising: Floats, targets: Floats) -> Ints:
    """The position of the value nearest to each target."""
    return np.searchsorted((rising[:-1] + rising[1:]) / 2, targets)


def _gaps_from_peers(columns: Floats, values: Floats, block: Ints) -> Floats:
    """Each member minus the mean of its peers, scaled so that its square estimates a variance.

    Its peers are the rest of its block or, if it is alone there, the nearest other block.
    """
    sizes = np.bincount(block)
    totals = sparse.csr_array((np.ones(len(block)), (block, np.arange(len(block))))) @ columns
    steps = np.diff(values, prepend=-np.inf, append=np.inf)
    neighbour = np.arange(len(values)) + np.where(steps[:-1] <= steps[1:], -1, 1)
    alone = sizes[block] == 1
    peers = np.where(alone, neighbour[block], block)
    n_peers = (sizes[peers] - ~alone)[:, None]
    peer_means = (totals[peers] - columns * ~alone[:, None]) / n_peers
    return (columns - peer_means) * np.sqrt(n_peers / (n_peers + 1))
