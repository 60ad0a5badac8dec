"""Tilting functions h: the paper's Table 1. The target population has the density f(X) h(X).

Each function takes the log scores (n × J) and returns log h. It also returns the slopes
∂log h / ∂log e_k, which the sandwich variance needs. IPW has h = 1, and so needs no function.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gowkit._base.arrays import Bools, Floats, Ints, log_sum_exp
from gowkit._core import trimming


class LogTilt(NamedTuple):
    log_h: Floats
    slopes: Callable[[], Floats]  # a function, because the bootstrap never needs the slopes


def overlap(log_scores: Floats, costs: Floats | float = 1.0) -> LogTilt:
    """h = 1 / Σ_k (c_k/e_k), whose slope is c_k h / e_k.

    With every c_k = 1, this gives the generalized overlap weights of section 3.1. With c_k = a_k²,
    it minimises the variance of the contrast whose coefficients are a (Proposition 3).
    """
    with np.errstate(divide="ignore"):
        log_terms = np.log(costs) - log_scores
    log_h = -log_sum_exp(log_terms)
    return LogTilt(log_h, lambda: np.exp(log_terms + log_h[:, None]))


def matching(log_scores: Floats) -> LogTilt:
    """h = min_k e_k."""
    log_h = log_scores.min(axis=1)

    def slopes() -> Floats:
        # Scores that tie for the minimum share the slope, so the groups' order changes nothing.
        smallest = log_scores <= log_h[:, None] + 1e-9
        return smallest / smallest.sum(axis=1, keepdims=True)

    return LogTilt(log_h, slopes)


def treated(log_scores: Floats, j: int) -> LogTilt:
    """h = e_j."""
    return LogTilt(log_scores[:, j], lambda: np.eye(log_scores.shape[1])[j])


def variance_weighted(log_scores: Floats, j: int) -> LogTilt:
    """h = e_j (1 − e_j)."""
    others = np.delete(log_scores, j, axis=1)
    log_rest = log_sum_exp(others)  # log(1 − e_j), exact even where e_j rounds to 1
    log_h = log_scores[:, j] + log_rest
    return LogTilt(log_h, lambda: np.insert(np.exp(others - log_rest[:, None]), j, 1.0, axis=1))


def power_mean(log_scores: Floats, q: float) -> LogTilt:
    """h = (mean_k e_k^q)^(1/q). This family is not in the paper."""
    n_groups = log_scores.shape[1]
    if abs(q) < 1e-8:  # use the geometric mean, as dividing by q would magnify rounding error
        return LogTilt(log_scores.mean(axis=1), lambda: np.full(n_groups, 1 / n_groups))
    log_total = log_sum_exp(q * log_scores)
    log_h = (log_total - np.log(n_groups)) / q
    return LogTilt(log_h, lambda: np.exp(q * log_scores - log_total[:, None]))


def entropy(log_scores: Floats) -> LogTilt:
    """h = −Σ_k e_k log e_k. This function is not in the paper."""
    minus_log = np.maximum(-log_scores, np.finfo(float).tiny)  # a score may round to exactly 1
    log_terms = log_scores + np.log(minus_log)
    log_h = log_sum_exp(log_terms)
    # The full slope has a further term −e_k/h, which cancels because the scores sum to one.
    return LogTilt(log_h, lambda: np.exp(log_terms - log_h[:, None]))


# One smooth factor of h. It receives the log scores, and the rows' positions in the study if the
# scores belong to real rows.
Factor = Callable[[Floats, Ints | None], LogTilt]


@dataclass(frozen=True)
class Cutoffs:
    """The limits in h that are estimated from a sample."""

    alpha: float | None = None  # the threshold of optimal trimming
    common_range: tuple[Floats, Floats] | None = None  # the scores' range that all groups share


@dataclass(frozen=True)
class TiltingRule:
    """A complete h: a product of smooth factors, and of 0/1 indicators that exclude some units."""

    factors: tuple[Factor, ...] = ()
    optimal_trimming: bool = False
    min_score: float | None = None  # trim the units that have a score of this or less
    restricted: bool = False  # exclude the units outside the common range of the scores
    crude: bool = False  # no weighting at all: w = 1

    def cutoffs(self, log_scores: Floats, weights: Floats, group: Ints | None = None) -> Cutoffs:
        """Estimate the cutoffs. A simulated population has no `group`, and no common range."""
        alpha = trimming.optimal_threshold(log_scores, weights) if self.optimal_trimming else None
        if self.restricted and group is not None:
            return Cutoffs(alpha, trimming.common_range(log_scores, group))
        return Cutoffs(alpha)

    def not_trimmed(self, log_scores: Floats, cutoffs: Cutoffs) -> Bools:
        """Return the units that trimming keeps."""
        kept = np.ones(len(log_scores), dtype=bool)
        if self.optimal_trimming and cutoffs.alpha is not None:
            kept &= trimming.below_threshold(log_scores, cutoffs.alpha)
        if self.min_score is not None:
            kept &= trimming.above_min_score(log_scores, self.min_score)
        return kept

    def in_target(
        self, log_scores: Floats, cutoffs: Cutoffs, subgroup: Bools | None = None
    ) -> Bools:
        """Return the units that no indicator excludes."""
        kept = self.not_trimmed(log_scores, cutoffs)
        if cutoffs.common_range is not None:
            kept &= trimming.within_range(log_scores, *cutoffs.common_range)
        return kept if subgroup is None else kept & subgroup

    def log_tilt(
        self,
        log_scores: Floats,
        cutoffs: Cutoffs | None = None,
        subgroup: Bools | None = None,
        rows: Ints | None = None,
    ) -> Floats:
        """Return log h, which is −∞ for an excluded unit."""
        smooth = sum(factor(log_scores, rows).log_h for factor in self.factors)
        return np.where(self.in_target(log_scores, cutoffs or Cutoffs(), subgroup), smooth, -np.inf)

    def slopes(self, log_scores: Floats, rows: Ints) -> Floats:
        """Return ∂log h / ∂log e_k. The indicators are treated as fixed."""
        slopes = (factor(log_scores, rows).slopes() for factor in self.factors)
        return sum(slopes, np.zeros_like(log_scores))

    def without_trimming(self) -> "TiltingRule":
        return replace(self, optimal_trimming=False, min_score=None)
