"""Each group's weighted mean outcome, Σ D_ij w_i Y_i / Σ D_ij w_i."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.inference import infer, read_outcome
from gowkit._analysis.methods_text import EACH, MethodsText
from gowkit._analysis.variance import InferenceStep
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats, group_means, membership, normalise_within
from gowkit._core.influence import Estimator, Evaluation
from gowkit._core.weights import WeightArrays
from gowkit._extensions.missing_outcomes import with_outcome


@dataclass(frozen=True)
class WeightedMeansStep(InferenceStep):
    """`Weighting.estimate`, with no outcome model."""

    outcome: Hashable
    dropout: str | None = field(default=None, kw_only=True)

    method = "estimate"

    def run(self, source: WeightingData) -> EstimateData:
        weighting = with_outcome(source, self, self.outcome, self.dropout)
        outcome = read_outcome(weighting.study, self.outcome)
        estimator = WeightedMean(outcome.to_numpy())
        return infer(
            self,
            source,
            weighting,
            outcome,
            estimator,
            method=weighting.method,
            variance=self.variance,
        )

    def describe(self, result: EstimateData, methods: MethodsText) -> None:
        sentence = f"We estimated each group's {result.quantity.noun} of {EACH}."
        methods.add("outcomes", sentence, result.outcome_label(methods))
        self.variance.describe(result.weighting, methods, result.outcome_label(methods))


@dataclass(frozen=True)
class WeightedMean(Estimator):
    outcome: Floats

    def values(self, weights: WeightArrays) -> Floats:
        sample = weights.sample
        return group_means(self.outcome[sample.rows], weights.weights, sample.group)

    def evaluate(self, weights: WeightArrays) -> Evaluation:
        return evaluate_means(self.outcome[weights.sample.rows], weights)


def evaluate_means(values: Floats, weights: WeightArrays) -> Evaluation:
    """A unit moves its own group's mean by its share of the weight times its distance from it."""
    group = weights.sample.group
    means = group_means(values, weights.weights, group)
    pull = normalise_within(weights.weights, group) * (values - means[group])
    return Evaluation(means, on_weights=membership(group, len(means)) * pull[:, None])
