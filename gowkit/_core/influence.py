"""The seam for estimators. An estimator is a smooth function of the rows' weights.

A row's influence is the change in an estimate when that row counts for slightly more. It acts
directly, which the estimator knows; and through the adjustments and the scores, which add their
own parts here.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gowkit._analysis.scores.base import ScoreFit
from gowkit._base.arrays import Floats, membership
from gowkit._base.diagnostics import Diagnostics
from gowkit._core.weights import WeightArrays


@dataclass(frozen=True)
class Evaluation:
    """Estimates, and their direct influences, with a column for each estimate."""

    values: Floats
    on_weights: Floats | None = None  # ∂value / ∂log w_i; with none, only the bootstrap will do
    on_target: Floats | None = None  # ∂value / ∂log(s_i h_i)
    through_models: Floats | None = None  # through any other model that was fitted on the way
    diagnostics: Diagnostics = ()

    def plus(self, more: Mapping[str, Floats]) -> "Evaluation":
        """With further influences added, by field."""
        sums: dict[str, Any] = {
            name: part if getattr(self, name) is None else getattr(self, name) + part
            for name, part in more.items()
        }
        return replace(self, **sums)


class Estimator(ABC):
    """Its own arrays cover all of the study's rows, and `weights.sample.rows` picks from them."""

    @abstractmethod
    def evaluate(self, weights: WeightArrays) -> Evaluation:
        """The estimates and their direct influences."""

    def values(self, weights: WeightArrays) -> Floats:
        """The estimates alone, which is all that a resample needs."""
        return self.evaluate(weights).values


def _slopes(weights: WeightArrays, fit: ScoreFit | None) -> tuple[Floats, Floats] | None:
    """∂log w / ∂log e and ∂log h / ∂log e; or None if the scores play no part."""
    if fit is None or not fit.has_equations or weights.rule.crude:
        return None
    sample = weights.sample
    slopes = weights.rule.slopes(sample.scores(weights.fit.log_scores))
    own = membership(sample.group, len(sample.groups))  # log w = log h − log e of its own group
    return slopes - own, slopes


class Influence:
    """Turns direct influences into whole ones. With no `fit`, the scores are taken as known."""

    def __init__(self, weights: WeightArrays, fit: ScoreFit | None) -> None:
        self._weights, self._fit, self._slopes = weights, fit, _slopes(weights, fit)

    def __call__(self, direct: Evaluation) -> Floats:
        """Each row's whole influence, or 0 if it was trimmed."""
        return self._weights.to_all_rows(self._whole(direct, self._weights))

    def factors(self) -> tuple[Floats, Floats]:
        """Q and Z, for which an estimate's whole influence is on_weights + Z Q' on_weights."""
        weights, group = self._weights, self._weights.sample.group
        none: Floats = np.empty((len(group), 0))
        parts = [(none, none)]
        if self._fit is not None and self._slopes is not None:
            parts = [self._fit.factors(self._slopes[0])]
        while weights.adjustment is not None and weights.before is not None:
            for j in range(len(weights.sample.groups)):
                own = weights.adjustment.dlogw_dtheta(weights, j)
                loadings = np.zeros((len(group), own.shape[1]))
                loadings[group == j] = own
                responses = weights.adjustment.influence_terms(weights, j, np.eye(own.shape[1]))
                direct = Evaluation(np.empty(0)).plus(responses)
                parts.append((loadings, self._whole(direct, weights.before)))
            weights = weights.before
        if len(parts) == 1:
            return parts[0]
        return np.hstack([part[0] for part in parts]), np.hstack([part[1] for part in parts])

    def _whole(self, direct: Evaluation, weights: WeightArrays) -> Floats:
        """Back through the adjustments, from the last to the first, and then through the scores."""
        while weights.adjustment is not None and weights.before is not None:
            if (on_weights := direct.on_weights) is not None:
                for j in range(len(weights.sample.groups)):
                    loadings = weights.adjustment.dlogw_dtheta(weights, j)
                    totals = loadings.T @ on_weights[weights.sample.group == j]
                    direct = direct.plus(weights.adjustment.influence_terms(weights, j, totals))
            weights = weights.before
        parts = (direct.on_weights, direct.on_target, direct.through_models)
        total = np.asarray(sum(part for part in parts if part is not None))
        if self._fit is None or self._slopes is None:
            return total
        paths = [(on, by) for on, by in zip(parts, self._slopes, strict=False) if on is not None]
        return total + self._fit.influence(paths) if paths else total
