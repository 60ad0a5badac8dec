"""Each unit's influence ψ on each estimate: the paper's Theorem 1.

An estimator is a smooth function of the units' weights. A unit's influence is the change in an
estimate when that unit counts for slightly more. The influence is a sum of three parts:

1. the direct part, which treats the weights as known, and which the `Estimator` supplies;
2. a part for each `Adjustment` of the weights, such as calibration (the paper has none);
3. a part for the estimated propensity scores, which `score_equations.py` supplies.

ψ here is what paper.py calls `influence`: the paper's ψ divided by the group's sum of weights.
`InfluenceFunction` adds the parts, and `covariance.py` turns the total into the sandwich variance.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gowkit._base.arrays import Floats, Ints, membership
from gowkit._core.scores import LowRankForm, ScoreFit, ScorePath
from gowkit._core.weights import WeightArrays


class DirectInfluence(NamedTuple):
    """The direct part of the influence, split by route. Each field is (units) × (estimates).

    Counting a unit more is the same as raising its weight in proportion. So `through_weights` is
    also ∂estimate / ∂log w_i, from which the chain rule gives the effect of estimating the scores.
    """

    through_weights: Floats | None = None  # through the unit's own weight w_i
    through_target: Floats | None = None  # through its weight in the target population
    through_models: Floats | None = None  # through other fitted models, such as outcome models

    def plus(self, other: "DirectInfluence") -> "DirectInfluence":
        """Return the sum of two influences, field by field."""
        return DirectInfluence(*map(_add, self, other))


def _add(first: Floats | None, second: Floats | None) -> Floats | None:
    if first is None or second is None:
        return second if first is None else first
    return first + second


@dataclass(frozen=True)
class Evaluation:
    """Some estimates, and the units' direct influence on them."""

    values: Floats
    direct: DirectInfluence | None = None  # with None, only the bootstrap can give a variance


class Estimator(ABC):
    """A function of the weights, such as `WeightedMean`.

    An estimator's arrays cover all of the study's rows, and `weights.sample.rows` selects from
    them. So one estimator serves the whole sample, a trimmed sample and every resample.
    """

    @abstractmethod
    def evaluate(self, weights: WeightArrays) -> Evaluation:
        """Return the estimates and their direct influence."""

    def values(self, weights: WeightArrays) -> Floats:
        """Return the estimates alone, which is all that a bootstrap replicate needs."""
        return self.evaluate(weights).values


class Adjustment(ABC):
    """A change to the weights, which has estimated parameters θ_j for each group j.

    As for an `Estimator`, its arrays cover all of the study's rows.
    """

    def apply(self, weights: WeightArrays) -> WeightArrays:
        return replace(weights, weights=self.adjust(weights), adjustment=self, unadjusted=weights)

    @abstractmethod
    def adjust(self, weights: WeightArrays) -> Floats:
        """Return the new weights."""

    @abstractmethod
    def dlogw_dtheta(self, adjusted: WeightArrays, j: int) -> Floats:
        """Return ∂log w_i / ∂θ_j, with a row for each member of group j."""

    @abstractmethod
    def influence_terms(self, adjusted: WeightArrays, j: int, gradient: Floats) -> DirectInfluence:
        """Return the influence that is due to estimating θ_j. `gradient` is ∂estimate / ∂θ_j."""


class InfluenceFunction:
    """Adds parts 2 and 3 to a direct influence. Part 3 needs a `fit` with score equations."""

    def __init__(self, weights: WeightArrays, fit: ScoreFit | None) -> None:
        self.weights, self._fit = weights, None
        if fit is not None and fit.has_equations and not weights.rule.crude:
            self._fit, sample = fit, weights.sample
            self._dlogh_dloge = weights.rule.slopes(weights.fit.log_scores, sample.rows)
            # log w = log h − log e of the unit's own group.
            self._dlogw_dloge = self._dlogh_dloge - membership(sample.group, sample.n_groups)

    def total(self, direct: DirectInfluence) -> Floats:
        """Return ψ, as (units) × (estimates). The rows of trimmed units are zero."""
        return self.weights.to_all_rows(self._total(direct, self.weights))

    def _total(self, direct: DirectInfluence, weights: WeightArrays) -> Floats:
        # Work backwards through the adjustments, from the last to the first.
        while weights.adjustment is not None and weights.unadjusted is not None:
            if (through_weights := direct.through_weights) is not None:
                for j in range(weights.sample.n_groups):
                    dlogw_dtheta = weights.adjustment.dlogw_dtheta(weights, j)
                    gradient = dlogw_dtheta.T @ through_weights[weights.sample.group == j]
                    direct = direct.plus(weights.adjustment.influence_terms(weights, j, gradient))
            weights = weights.unadjusted
        if_scores_known = np.asarray(sum(part for part in direct if part is not None))
        if self._fit is None:
            return if_scores_known
        paths = []
        if direct.through_weights is not None:
            paths.append(ScorePath(direct.through_weights, self._dlogw_dloge))
        if direct.through_target is not None:
            paths.append(ScorePath(direct.through_target, self._dlogh_dloge))
        return if_scores_known + self._fit.influence(paths) if paths else if_scores_known

    def low_rank_form(self) -> LowRankForm:
        """Return Q and P such that ψ = U + P Q' U, for any direct influence U through the weights.

        For the parameters θ of the scores and the adjustments, Q is ∂log w / ∂θ and P is the
        influence on θ. Survival curves use this form, as they have too many values for `total`.
        """
        weights, group = self.weights, self.weights.sample.group
        tables: list[tuple[Floats, Floats]] = [(np.empty((len(group), 0)),) * 2]
        of_scores = [] if self._fit is None else [self._fit.low_rank_form(self._dlogw_dloge)]
        while weights.adjustment is not None and weights.unadjusted is not None:
            for j in range(weights.sample.n_groups):
                of_members = weights.adjustment.dlogw_dtheta(weights, j)
                dlogw_dtheta = np.zeros((len(group), of_members.shape[1]))
                dlogw_dtheta[group == j] = of_members
                direct = weights.adjustment.influence_terms(weights, j, np.eye(of_members.shape[1]))
                tables.append((dlogw_dtheta, self._total(direct, weights.unadjusted)))
            weights = weights.unadjusted

        def of_rows(rows: Ints) -> tuple[Floats, Floats]:
            parts = [form(rows) for form in of_scores] + [(Q[rows].T, P[rows].T) for Q, P in tables]
            return np.vstack([Q for Q, _ in parts]), np.vstack([P for _, P in parts])

        return of_rows
