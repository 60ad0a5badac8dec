"""The step behind `Weighting.estimate`: each group's weighted mean outcome."""

from collections.abc import Hashable
from dataclasses import dataclass

from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.inference import infer
from gowkit._analysis.methods_text import EACH, MethodsText
from gowkit._analysis.outcome import read_outcome
from gowkit._analysis.variance import InferenceStep
from gowkit._analysis.weighting import WeightingData
from gowkit._core.means import WeightedMean


@dataclass(frozen=True)
class WeightedMeansStep(InferenceStep[EstimateData]):
    """`Weighting.estimate`, with no outcome model and no model for missing outcomes."""

    outcome: Hashable

    method = "estimate"

    def run(self, source: WeightingData) -> EstimateData:
        weighting = self.weighting_for_outcome(source)
        outcome = read_outcome(weighting.study, self.outcome)
        estimator = WeightedMean(outcome.to_numpy())
        return infer(self, source, weighting, outcome, estimator, weighting.method, self.variance)

    def weighting_for_outcome(self, source: WeightingData) -> WeightingData:
        return source.with_outcome(self, self.outcome)

    def describe(self, result: EstimateData, methods: MethodsText) -> None:
        sentence = f"We estimated each group's {result.quantity.noun} of {EACH}."
        methods.add("outcomes", sentence, result.outcome_label(methods))
        self.variance.describe(result.weighting, methods, result.outcome_label(methods))
