"""The smallest and largest weighted means that the marginal sensitivity model allows.

An unmeasured confounder may multiply a unit's odds of its own group by a factor from 1/Λ to Λ. The
weight is then s·h·[1 + Λ^±1 (1 − e)/e]. The mean is largest when outcomes above it get Λ and those
below it get 1/Λ, and smallest in the reverse case (Zhao, Small and Bhattacharya, 2019).
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gowkit._base.arrays import Floats, Ints
from gowkit._core.influence import DirectInfluence, Estimator, Evaluation
from gowkit._core.weights import WeightArrays


@dataclass(frozen=True)
class SortedOutcome:
    """An outcome that is sorted only once, for all strengths and resamples."""

    values: Floats

    @cached_property
    def order(self) -> Ints:
        return np.argsort(self.values, kind="stable")


@dataclass(frozen=True)
class ExtremeMeans(Estimator):
    """For each strength, estimates the groups' smallest means and then their largest."""

    outcome: SortedOutcome
    strengths: tuple[float, ...]
    groups: Sequence[int]

    def values(self, weights: WeightArrays) -> Floats:
        sample, order = weights.sample, self.outcome.order
        target, odds, group = np.zeros((3, len(order)))
        target[sample.rows], group[sample.rows] = weights.target, sample.group
        odds[sample.rows] = weights.weights - weights.target
        factors = np.ravel([(1 / strength, strength) for strength in self.strengths])
        means = []
        for j in self.groups:
            rows = order[(group[order] == j) & (target[order] + odds[order] > 0)]
            means.append(
                _extreme_means(self.outcome.values[rows], target[rows], odds[rows], factors)
            )
        return np.column_stack(means).ravel()

    def evaluate(self, weights: WeightArrays) -> Evaluation:
        values = self.values(weights)
        return Evaluation(values, self.direct_influence(weights, values))

    def direct_influence(self, weights: WeightArrays, values: Floats) -> DirectInfluence:
        """Return the direct influence on the means that `values` has computed."""
        group, outcome = weights.sample.group, self.outcome.values[weights.sample.rows]
        on_weights, on_target = (np.zeros((len(group), len(values)), order="F") for _ in range(2))
        factors = np.ravel([(1 / strength, strength) for strength in self.strengths])
        for k, (factor, j) in enumerate(itertools.product(factors, self.groups)):
            rows = np.flatnonzero(group == j)
            residuals = outcome[rows] - values[k]
            moved = np.where(residuals > 0, factor, 1 / factor)
            in_weights = moved * weights.weights[rows]
            in_target = (1 - moved) * weights.target[rows]
            scaled = residuals / (in_weights + in_target).sum()
            on_weights[rows, k], on_target[rows, k] = in_weights * scaled, in_target * scaled
        return DirectInfluence(on_weights, on_target)


def _extreme_means(ascending: Floats, target: Floats, odds: Floats, factors: Floats) -> Floats:
    """Find the mean μ with odds multiplied by each factor if Y > μ, and divided by it if not.

    Splitting the outcomes at the previous mean, and averaging again, converges in a few steps.
    """
    table = np.column_stack([odds, odds * ascending])
    below = np.vstack([[0, 0], np.cumsum(table, axis=0)])
    above = np.vstack([np.cumsum(table[::-1], axis=0)[::-1], [0, 0]])
    fixed = np.array([target.sum(), target @ ascending])
    split = np.zeros(len(factors), dtype=np.intp)
    for _ in range(100):
        totals = fixed + factors[:, None] * above[split] + below[split] / factors[:, None]
        means = totals[:, 1] / totals[:, 0]
        previous, split = split, np.searchsorted(ascending, means)
        if (split == previous).all():
            break
    return means
