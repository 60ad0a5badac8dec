"""One analysis under several labels: the levels of a column, or the tiltings of a study."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.plan import (
    Plan,
    Step,
    StepResult,
    ToCode,
    chained_code,
    comparison_key,
    first_difference,
    run_plan,
)
from gowkit._analysis.replicates import ReplicateOptions
from gowkit._analysis.study import StudyData
from gowkit._analysis.variance import SANDWICH, SHARED_SEED
from gowkit._analysis.weighted_means import WeightedMeansStep
from gowkit._analysis.weighting import WeightingData, WeightStep
from gowkit._base.diagnostics import Diagnostics, WarnWhen
from gowkit._base.errors import GowkitError, quietly


@dataclass(frozen=True)
class StudyOfStep(Step[WeightingData, StudyData]):
    """A weighting's study, for an analysis that starts from there."""

    variable_name = "study"

    def run(self, weighting: WeightingData) -> StudyData:
        return weighting.study

    def code(self, on: str, write: ToCode) -> str:
        return f"{on}.study"


@dataclass(frozen=True)
class OutcomeAnalysis:
    """The steps from a weighting to an estimate. A function's are learnt by calling it."""

    steps: Plan = ()
    function: Callable[[WeightingData], EstimateData] | None = field(default=None, compare=False)

    def of(self, weighting: WeightingData) -> tuple["OutcomeAnalysis", EstimateData]:
        """This analysis with its steps known, and what it gives for one weighting."""
        if self.function is None:
            return self, run_plan(self.steps, weighting)
        with quietly():
            estimate = self.function(weighting)
        plan, study = estimate.plan, weighting.study.plan
        if plan[: len(weighting.plan)] == weighting.plan:
            steps = plan[len(weighting.plan) :]
        elif plan[: len(study)] == study and not any(
            isinstance(it, WeightStep) for it in plan[len(study) :]
        ):
            steps = (StudyOfStep(), *plan[len(study) :])
        else:
            raise GowkitError(
                "The function must make its Estimate from the Weighting that it is given, as in "
                'lambda weighting: weighting.survival("time", "died").risk(5).'
            )
        if self.steps and steps != self.steps:
            what, first, other = first_difference(self.steps, steps) or ("seed", "one", "another")
            raise GowkitError(
                f"The function must run the same analysis every time, but its {what} was "
                f"{first!r} and then {other!r}. Settle that outside the function."
            )
        return replace(self, steps=steps), estimate

    def arguments(self, write: ToCode, *, with_variance: bool) -> tuple[str, list[str]]:
        """The code for it: a column's name and any variance options, or else a function."""
        first = self.steps[0]
        if isinstance(first, WeightedMeansStep):
            plain = WeightedMeansStep(
                first.outcome, variance=first.variance if with_variance else SANDWICH
            )
            if self.steps == (plain,):
                outcome, *options = plain.arguments(write)
                return outcome, options
        return f"lambda weighting: {chained_code(self.steps, 'weighting', write)}", []

    def comparison_key(self) -> dict[str, object]:
        return comparison_key(self.steps)


@dataclass(frozen=True, eq=False)
class ResultSet(StepResult):
    plan: Plan
    study: StudyData
    weightings: dict[Any, WeightingData]  # on the rows that were analysed
    estimates: dict[Any, EstimateData]  # empty, with no outcome
    diagnostics: Diagnostics
    parts: tuple["ResultSet", ...] = field(default=(), kw_only=True)  # if it has been pooled

    @property
    def sources(self) -> Sequence[StepResult]:
        if self.parts:
            return self.parts[:1]
        return list((self.estimates or self.weightings).values())

    @property
    def warnings_due(self) -> Diagnostics:
        if self.estimates:
            return super().warnings_due
        return tuple(
            diagnostic
            for diagnostic in self.diagnostics
            if diagnostic.warn_when is WarnWhen.AT_ONCE
        )


def analyse_each(
    analysis: OutcomeAnalysis | None,
    weighting: Mapping[Any, WeightingData],
    place: Callable[[Any], str] | None = None,
) -> tuple[OutcomeAnalysis | None, dict[Any, WeightingData], dict[Any, EstimateData]]:
    """The analysis as it was run, the weightings that it used, and its estimates."""
    if analysis is None:
        return None, dict(weighting), {}
    estimate = {}
    token = SHARED_SEED.set(ReplicateOptions.checked(2, SHARED_SEED.get(), None).seed)
    try:
        for label, each in weighting.items():
            with error_prefix(place and place(label)):
                analysis, estimate[label] = analysis.of(each)
    finally:
        SHARED_SEED.reset(token)
    used = {label: each.weighting for label, each in estimate.items()}
    return OutcomeAnalysis(analysis.steps), used, estimate


@contextlib.contextmanager
def error_prefix(place: str | None) -> Iterator[None]:
    """Say which part an error is about."""
    try:
        yield
    except GowkitError as error:
        if place is None:
            raise
        raise GowkitError(f"{place}: {error}") from None
