"""Each group's mean outcome in the target population: the paper's equation (2.6).

    m_j = Σ_i D_ij w_i Y_i / Σ_i D_ij w_i,  where D_ij is 1 if unit i is in group j.

This is the Hájek estimator. If the weights were known, unit i's influence on m_j would be only
D_ij w_i (Y_i − m_j) / Σ_i D_ij w_i. `influence.py` adds the effect of estimating the weights.
"""

from dataclasses import dataclass

from gowkit._base.arrays import Floats, group_means, membership, normalise_within
from gowkit._core.influence import DirectInfluence, Estimator, Evaluation
from gowkit._core.weights import WeightArrays


@dataclass(frozen=True)
class WeightedMean(Estimator):
    outcome: Floats  # Y, for every row of the study

    def values(self, weights: WeightArrays) -> Floats:
        sample = weights.sample
        return group_means(self.outcome[sample.rows], weights.weights, sample.group)

    def evaluate(self, weights: WeightArrays) -> Evaluation:
        return Evaluation(*means_and_influence(self.outcome[weights.sample.rows], weights))


def means_and_influence(outcome: Floats, weights: WeightArrays) -> tuple[Floats, DirectInfluence]:
    """Return the groups' weighted means of an outcome, and each unit's direct influence on them."""
    group = weights.sample.group
    means = group_means(outcome, weights.weights, group)
    on_own_mean = normalise_within(weights.weights, group) * (outcome - means[group])
    return means, DirectInfluence(membership(group, len(means)) * on_own_mean[:, None])
