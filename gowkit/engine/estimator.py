"""The seam for estimators. An estimator is a smooth function of the rows' weights.

A row's influence is the change in an estimate when that row counts for slightly more. It acts
directly, which the estimator knows, and through the fitted scores, which the score model knows.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from gowkit._arrays import Floats, membership
from gowkit.engine.weights import Weights
from gowkit.scores.base import ScoreFit


@dataclass(frozen=True)
class Evaluation:
    """Estimates, and their direct influences, with a column for each estimate."""

    values: Floats
    on_weights: Floats | None = None  # ∂value / ∂log w_i; with none, only the bootstrap will do
    on_target: Floats | None = None  # ∂value / ∂log(s_i h_i)
    otherwise: Floats | None = None  # through any model that the estimator fits for itself
    notes: tuple[str, ...] = ()


class Estimator(ABC):
    """Its own arrays cover all of the study's rows, and `weights.sample.rows` picks from them."""

    @abstractmethod
    def evaluate(self, weights: Weights) -> Evaluation:
        """The estimates and their direct influences."""

    def values(self, weights: Weights) -> Floats:
        """The estimates alone, which is all that a resample needs."""
        return self.evaluate(weights).values


def influence(weights: Weights, direct: Evaluation, fit: ScoreFit | None) -> Floats:
    """Each row's whole influence, or 0 if it was trimmed. With no `fit`, the scores are known."""
    parts = [direct.on_weights, direct.on_target, direct.otherwise]
    total = np.asarray(sum(part for part in parts if part is not None))
    if fit is not None and fit.has_equations and not weights.rule.crude:
        sample = weights.sample
        slopes = weights.rule.slopes(sample.scores(weights.fit.log_scores))
        own = membership(sample.group, len(sample.groups))  # log w = log h − log e of its own group
        paths = [(direct.on_weights, slopes - own), (direct.on_target, slopes)]
        total = total + fit.influence([(on, by) for on, by in paths if on is not None])
    return weights.to_all_rows(total)
