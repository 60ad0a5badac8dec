"""What most estimating steps share: evaluate an estimator, find its variance, and check it."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from gowkit._analysis import estimate_checks
from gowkit._analysis.bootstrap import Resampled
from gowkit._analysis.estimate import EstimateData, Quantity, quantity_of
from gowkit._analysis.plan import AnyStep, StepResult
from gowkit._analysis.variance import InferenceStep, VarianceChoice, find_uncertainty
from gowkit._analysis.weighting import WeightingData
from gowkit._base.diagnostics import Diagnostic, Diagnostics, gather
from gowkit._core.influence import Estimator, Evaluation


@dataclass(frozen=True)
class CheckedEvaluation(Evaluation):
    """For an estimator that fits models of its own, and has diagnostics on them."""

    diagnostics: Diagnostics = ()


def infer(
    step: AnyStep,
    source: StepResult,
    weighting: WeightingData,
    outcome: pd.Series,
    estimator: Estimator,
    method: str,
    variance: VarianceChoice,
    diagnostics: Iterable[Diagnostic] = (),
    quantity: Quantity | None = None,
    resampled: Resampled | None = None,
) -> EstimateData:
    """Return the result of `step` on `source`: an estimate for each group, and their covariance.

    `weighting` covers the same rows as `outcome`, and `method` describes the estimator in words.
    If several estimates share one bootstrap, the caller runs it and passes it as `resampled`.
    """
    quantity = quantity or quantity_of(outcome)
    on_data = [] if quantity.over_time else estimate_checks.before_estimating(weighting, outcome)
    evaluation = estimator.evaluate(weighting.after_trimming)  # all the rows, if none is trimmed
    resampled = resampled or variance.resample(weighting, estimator)  # None for a sandwich
    uncertainty = find_uncertainty(weighting, evaluation.direct, variance, resampled)
    on_models = evaluation.diagnostics if isinstance(evaluation, CheckedEvaluation) else ()
    on_result = estimate_checks.after_estimating(
        weighting, outcome, evaluation, uncertainty, variance
    )
    return EstimateData(
        plan=(*source.plan, step.as_run(resampled) if isinstance(step, InferenceStep) else step),
        source=weighting if isinstance(source, WeightingData) else source,
        weighting=weighting,
        outcome=outcome,
        quantity=quantity,
        means=evaluation.values,
        uncertainty=uncertainty,
        population=weighting.population,
        method=method,
        diagnostics=gather(weighting.diagnostics, on_data, on_models, on_result, diagnostics),
        estimator=estimator,
        variance=variance,
    )
