"""Rules that exclude units whose propensity scores are extreme.

Optimal trimming is the paper's equation (2.5). The common range is the eligibility rule of its
restricted treated population, in Table 1.
"""

import numpy as np

from gowkit._base.arrays import TIE_TOLERANCE, Bools, Floats, Ints, log_sum_exp, tie_blocks


def optimal_threshold(log_scores: Floats, weights: Floats) -> float:
    """Return the largest α with α ≤ 2·mean(S | S ≤ α) / share(S ≤ α), where S = Σ_j 1/e_j."""
    log_values, block = tie_blocks(log_sum_exp(-log_scores))
    shares = np.bincount(block, weights) / weights.sum()
    with np.errstate(over="ignore"):
        values = np.exp(log_values)
        # The right-hand side changes only when α passes a unit, so try only the units' values.
        bounds = 2 * np.cumsum(shares * values) / np.cumsum(shares) ** 2
    last = np.flatnonzero((values <= bounds) & np.isfinite(values)).max(initial=0)
    next_value = values[last + 1] if last + 1 < len(values) else np.inf
    return float(max(values[last], min(bounds[last], next_value * (1 - 1e-9))))


def below_threshold(log_scores: Floats, threshold: float) -> Bools:
    """Return the units with Σ_j 1/e_j ≤ α."""
    return log_sum_exp(-log_scores) <= np.log(threshold) + TIE_TOLERANCE


def above_min_score(log_scores: Floats, min_score: float) -> Bools:
    """Return the units whose scores are all strictly above `min_score`."""
    with np.errstate(divide="ignore"):
        return log_scores.min(axis=1) > np.log(min_score) + TIE_TOLERANCE


def common_range(log_scores: Floats, group: Ints) -> tuple[Floats, Floats]:
    """Return, for each score, the highest of the groups' minima and the lowest of their maxima."""
    by_group = [log_scores[group == j] for j in range(log_scores.shape[1])]
    low = np.max([members.min(axis=0) for members in by_group], axis=0)
    high = np.min([members.max(axis=0) for members in by_group], axis=0)
    return low, high


def within_range(log_scores: Floats, low: Floats, high: Floats) -> Bools:
    """Return the units that have every score inside its range, with both ends included."""
    inside = (log_scores >= low - TIE_TOLERANCE) & (log_scores <= high + TIE_TOLERANCE)
    return np.all(inside, axis=1)
