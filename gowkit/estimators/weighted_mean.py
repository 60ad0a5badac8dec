"""Each group's weighted mean outcome, Σ D_ij w_i Y_i / Σ D_ij w_i."""

from collections.abc import Hashable
from dataclasses import dataclass

from gowkit._arrays import Floats, group_means, membership, normalise_within
from gowkit._numerics.parallel import Run
from gowkit.engine.bootstrap import Resampled
from gowkit.engine.estimated import Estimated, code_for
from gowkit.engine.estimator import Estimator, Evaluation
from gowkit.engine.inference import infer, variance_options
from gowkit.engine.outcome import with_outcome
from gowkit.engine.weighted import Weighted
from gowkit.engine.weights import Weights


@dataclass(frozen=True)
class WeightedMean(Estimator):
    outcome: Floats

    def values(self, weights: Weights) -> Floats:
        sample = weights.sample
        return group_means(self.outcome[sample.rows], weights.weights, sample.group)

    def evaluate(self, weights: Weights) -> Evaluation:
        return evaluate_means(self.outcome[weights.sample.rows], weights)


def evaluate_means(values: Floats, weights: Weights) -> Evaluation:
    """A unit moves its own group's mean by its share of the weight times its distance from it."""
    group = weights.sample.group
    means = group_means(values, weights.weights, group)
    pull = normalise_within(weights.weights, group) * (values - means[group])
    return Evaluation(means, on_weights=membership(group, len(means)) * pull[:, None])


def weighted_means(
    weighted: Weighted,
    name: Hashable,
    variance: str = "sandwich",
    run: Run | None = None,
    resampled: Resampled | None = None,
) -> Estimated:
    """The work behind `Weighting.estimate`, when there is no outcome model."""
    weighted, outcome = with_outcome(weighted, name)
    return infer(
        weighted,
        outcome,
        WeightedMean(outcome.to_numpy()),
        method=weighted.method,
        code=code_for("estimate", outcome.name, **variance_options(variance, run)),
        variance=variance,
        run=run,
        resampled=resampled,
    )
