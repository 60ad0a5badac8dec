"""Rank-and-replace on arrays: the Tweedie model of spending, its SES index, the adjusted means."""

from dataclasses import dataclass

import numpy as np

from gowkit._arrays import Bools, Floats, group_means
from gowkit._errors import GowkitError
from gowkit._numerics.glm import Family, Glm, fit_glm, refit_glm
from gowkit._numerics.ranks import replace_by_rank
from gowkit.analysis.pipeline import Weights
from gowkit.analysis.sample import Sample

# At a power of exactly 2 the Tweedie is the gamma distribution, which has no zeros.
POWER_RANGE = (1.0, 1.99)


@dataclass(frozen=True)
class SpendingFit:
    """The model, fitted to one sample."""

    predictor: Floats
    index: Floats
    power: float
    park_slope: float
    unspent: Bools  # rows in a cell where nobody spends anything
    stages: dict[str, Glm]  # warm starts for resamples


@dataclass(frozen=True)
class SpendingModel:
    """log E(Y) = health terms + SES terms + group. Arrays cover all the study's rows."""

    basis: Floats
    ses: Floats
    ses_transform: Floats  # from coefficients on the basis to those of the SES columns
    outcome: Floats
    near: SpendingFit | None = None

    def __call__(self, sample: Sample, weights: Weights) -> Floats:
        return self.adjust(self.fit(sample), sample, weights)[0]

    def fit(self, sample: Sample) -> SpendingFit:
        """Fit with power 1, find the power by the modified Park test, and fit again."""
        unit = self.outcome.mean()
        basis, outcome = self.basis.take(sample.rows, axis=0), self.outcome[sample.rows] / unit
        if not outcome.any():
            raise GowkitError("Every outcome is zero, so there is no spending to model.")
        stages: dict[str, Glm] = {}

        def coefficients(stage: str, x: Floats, y: Floats, weights: Floats, power: float) -> Floats:
            family = Family("log", power)
            if self.near is not None and stage in self.near.stages and not self.near.unspent.any():
                found = refit_glm(self.near.stages[stage], x, y, weights, family)
                if found is not None:
                    return found
            stages[stage] = fit_glm(x, y, weights, family)
            return stages[stage].coefficients

        first = basis @ coefficients("poisson", basis, outcome, sample.weights, 1.0)
        # Where a whole cell is zero its log mean runs to −∞, and would swamp the Park test.
        unspent = (outcome == 0) & (first < -12)
        squared = (outcome - np.exp(first))[~unspent] ** 2
        slope = 1.0
        if squared.mean() > 1e-12 and np.ptp(first[~unspent]) > 1e-6:
            park_design = np.column_stack([np.ones(len(squared)), first[~unspent]])
            slope = coefficients(
                "park", park_design, squared / squared.mean(), sample.weights[~unspent], 2.0
            )[1]
        power = float(np.clip(slope, *POWER_RANGE))
        # A tiny mean in place of that zero keeps the cell's coefficient finite.
        floored = np.where(unspent, 1e-8, outcome)
        final = coefficients("tweedie", basis, floored, sample.weights, power)
        index = (self.ses @ (self.ses_transform @ final))[sample.rows]
        return SpendingFit(
            basis @ final + np.log(unit), index, power, float(slope), unspent, stages
        )

    @staticmethod
    def adjust(fit: SpendingFit, sample: Sample, weights: Weights) -> tuple[Floats, Floats]:
        """The weighted means of the predictions under the replaced index, and that index."""
        everyone = weights.spread(weights.weights)
        replaced = replace_by_rank(fit.index, sample.group, everyone, sample.weights)
        predictions = np.exp(fit.predictor - fit.index + replaced)
        return group_means(predictions, everyone, sample.group), replaced
