"""The third step: read the outcome, evaluate an estimator, find its variance, and check it."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gowkit._analysis import estimate_checks
from gowkit._analysis.bootstrap import Resampled
from gowkit._analysis.estimate import EstimateData, Quantity, quantity_of
from gowkit._analysis.plan import AnyStep, StepResult
from gowkit._analysis.study import StudyData
from gowkit._analysis.variance import InferenceStep, Variance, find_uncertainty
from gowkit._analysis.weighting import WeightingData
from gowkit._base.diagnostics import Diagnostic, Diagnostics, gather
from gowkit._base.errors import GowkitError
from gowkit._core.influence import Estimator, Evaluation
from gowkit._data.formula import columns
from gowkit._data.formula.terms import Terms, parse_terms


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
    variance: Variance,
    *,
    quantity: Quantity | None = None,
    resampled: Resampled | None = None,
    diagnostics: Iterable[Diagnostic] = (),
) -> EstimateData:
    """Return the result of `step` on `source`: an estimate for each group, and their covariance.

    `weighting` covers the rows that have an outcome, and `method` describes the estimator in words.
    If several estimates share one bootstrap, the caller runs it and passes it as `resampled`.
    """
    quantity = quantity or quantity_of(outcome)
    before = [] if quantity.over_time else estimate_checks.before_estimating(weighting, outcome)
    evaluation = estimator.evaluate(weighting.after_trimming)
    resampled = resampled or variance.resample(weighting, estimator)
    uncertainty = find_uncertainty(weighting, evaluation.direct, variance, resampled)
    during = evaluation.diagnostics if isinstance(evaluation, CheckedEvaluation) else ()
    after = estimate_checks.after_estimating(weighting, outcome, evaluation, uncertainty, variance)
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
        diagnostics=gather(weighting.diagnostics, before, during, after, diagnostics),
        estimator=estimator,
        variance=variance,
    )


def read_outcome(study: StudyData, name: Hashable) -> pd.Series:
    """The outcome as numbers, in the study's rows.

    Any gap that is left has a dropout weight of 0. A value that was seen stands in for it.
    """
    column = study.rows.data[study.column(name)]
    values = pd.Series(columns.numbers(column, "outcome"), column.index, name=column.name)
    return values.fillna(values.min())


def outcome_terms(
    study: StudyData, outcomes: Sequence[Hashable], text: str, argument: str
) -> Terms:
    """The terms of a model for the outcome."""
    terms = parse_terms(text, study.rows.data.columns, f"In {argument}=")
    for name in terms.columns:
        if str(name) in map(str, outcomes) or name == study.group_column:
            role = "group" if name == study.group_column else "outcome"
            raise GowkitError(f"In {argument}=: {name!r} is the {role}. Remove it from the terms.")
    return terms


def check_range(outcome: pd.Series, highest: float, needed_by: str) -> None:
    """Refuse an outcome that a model for shares or for amounts cannot fit."""
    outside = ((outcome < 0) | (outcome > highest)).to_numpy()
    if outside.any():
        needs = "that is never negative" if np.isinf(highest) else f"between 0 and {highest:g}"
        raise GowkitError(
            f"{needed_by} needs an outcome {needs}, but {outcome.name!r} is "
            f"{outcome[outside].iloc[0]:g} in {columns.where(outcome, outside)}. Recode it (a "
            "negative value may be a code for missing), or use plain weighted means."
        )
    if not outcome.any():
        raise GowkitError(f"{outcome.name!r} is 0 in every row. Choose another outcome.")
