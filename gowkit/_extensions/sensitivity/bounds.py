"""The least and the greatest weighted means that hidden confounding of some strength allows.

Something unmeasured may multiply a unit's odds of its own group by anything from 1/Λ to Λ. Its
weight is then s·h·[1 + Λ^±1 (1 − e)/e]. The mean is greatest when those above it get Λ and those
below it 1/Λ, and least the other way round (Zhao, Small and Bhattacharya, 2019).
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
class Ranked:
    """An outcome, whose sorting is shared by every strength and every resample."""

    values: Floats

    @cached_property
    def order(self) -> Ints:
        return np.argsort(self.values, kind="stable")


@dataclass(frozen=True)
class ExtremeMeans(Estimator):
    """For each strength: the groups' least means, and then their greatest."""

    outcome: Ranked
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
            means.append(_roots(self.outcome.values[rows], target[rows], odds[rows], factors))
        return np.column_stack(means).ravel()

    def evaluate(self, weights: WeightArrays) -> Evaluation:
        values = self.values(weights)
        return Evaluation(values, self.direct_influence(weights, values))

    def direct_influence(self, weights: WeightArrays, values: Floats) -> DirectInfluence:
        """The influences on means that have been found already."""
        group, outcome = weights.sample.group, self.outcome.values[weights.sample.rows]
        on_weights, on_target = (np.zeros((len(group), len(values)), order="F") for _ in range(2))
        factors = np.ravel([(1 / strength, strength) for strength in self.strengths])
        for at, (factor, j) in enumerate(itertools.product(factors, self.groups)):
            rows = np.flatnonzero(group == j)
            gaps = outcome[rows] - values[at]
            moved = np.where(gaps > 0, factor, 1 / factor)
            own, rest = moved * weights.weights[rows], (1 - moved) * weights.target[rows]
            pulls = gaps / (own + rest).sum()
            on_weights[rows, at], on_target[rows, at] = own * pulls, rest * pulls
        return DirectInfluence(on_weights, on_target)


def _roots(rising: Floats, target: Floats, odds: Floats, factors: Floats) -> Floats:
    """For each factor, the mean that results when those above that mean get it, and the rest its
    reciprocal. Splitting at the last mean and averaging again reaches it in a few steps."""
    table = np.column_stack([odds, odds * rising])
    below = np.vstack([[0, 0], np.cumsum(table, axis=0)])
    above = np.vstack([np.cumsum(table[::-1], axis=0)[::-1], [0, 0]])
    fixed = np.array([target.sum(), target @ rising])
    split = np.zeros(len(factors), dtype=np.intp)
    for _ in range(100):
        totals = fixed + factors[:, None] * above[split] + below[split] / factors[:, None]
        means = totals[:, 1] / totals[:, 0]
        before, split = split, np.searchsorted(rising, means)
        if (split == before).all():
            break
    return means
