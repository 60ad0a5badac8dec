"""What subgroups and comparisons share: one outcome analysis, run on several weightings."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.parallel import seed_or_new
from gowkit._analysis.plan import Plan, Step, StepResult, ToCode, chained_code, run_plan
from gowkit._analysis.plan_comparison import first_difference
from gowkit._analysis.study import StudyData
from gowkit._analysis.variance import SANDWICH, SHARED_SEED
from gowkit._analysis.weighted_means import WeightedMeansStep
from gowkit._analysis.weighting import WeightingData, WeightStep
from gowkit._base.diagnostics import Diagnostics, WarnWhen
from gowkit._base.errors import GowkitError, quietly

Label = TypeVar("Label")


@dataclass(frozen=True)
class GetStudyStep(Step[WeightingData, StudyData]):
    """`Weighting.study`, for a user's function that starts from the study."""

    variable_name = "study"

    def run(self, weighting: WeightingData) -> StudyData:
        return weighting.study

    def code(self, receiver: str, write: ToCode) -> str:
        return f"{receiver}.study"


@dataclass(frozen=True)
class OutcomeAnalysis:
    """The steps from a weighting to an estimate. For a user's function, they are found by `run`."""

    steps: Plan = ()
    function: Callable[[WeightingData], EstimateData] | None = field(default=None, compare=False)

    def run(self, weighting: WeightingData) -> tuple["OutcomeAnalysis", EstimateData]:
        """Return this analysis with its steps filled in, and its estimate for one weighting."""
        if self.function is None:
            return self, run_plan(self.steps, weighting)
        with quietly():
            estimate = self.function(weighting)
        plan, study = estimate.plan, weighting.study.plan
        weights_again = any(isinstance(step, WeightStep) for step in plan[len(study) :])
        if plan[: len(weighting.plan)] == weighting.plan:
            steps = plan[len(weighting.plan) :]
        elif plan[: len(study)] == study and not weights_again:
            steps = (GetStudyStep(), *plan[len(study) :])
        else:
            raise GowkitError(
                "The function must make its Estimate from the Weighting that it is given, as in "
                'lambda weighting: weighting.survival("time", "died").risk(5).'
            )
        if self.steps and steps != self.steps:
            option, first, other = first_difference(self.steps, steps) or (
                "steps",
                "one",
                "another",
            )
            raise GowkitError(
                f"The function must run the same analysis every time, but its {option} was "
                f"{first!r} and then {other!r}. Settle that outside the function."
            )
        return replace(self, steps=steps), estimate

    def arguments(self, write: ToCode, *, with_variance: bool) -> tuple[str, list[str]]:
        """Return the code for the outcome argument (a name or a function), and for any options."""
        first = self.steps[0]
        if isinstance(first, WeightedMeansStep):
            variance = first.variance if with_variance else SANDWICH
            plain = WeightedMeansStep(first.outcome, variance=variance)
            if self.steps == (plain,):
                outcome, *options = plain.arguments(write)
                return outcome, options
        return f"lambda weighting: {chained_code(self.steps, 'weighting', write)}", []


@dataclass(frozen=True, eq=False)
class ResultSet(StepResult):
    """A weighting and an estimate for each label: a subgroup's level, or a tilting's name."""

    plan: Plan
    study: StudyData
    weightings: dict[Any, WeightingData]  # on the rows that were analysed
    estimates: dict[Any, EstimateData]  # empty, with no outcome
    diagnostics: Diagnostics
    parts: tuple["ResultSet", ...] = field(default=(), kw_only=True)  # the imputations, if pooled

    @property
    def sources(self) -> Sequence[StepResult]:
        if self.parts:
            return self.parts[:1]
        return list((self.estimates or self.weightings).values())

    @property
    def warnings_due(self) -> Diagnostics:
        if self.estimates:
            return super().warnings_due
        return tuple(d for d in self.diagnostics if d.warn_when is WarnWhen.AT_ONCE)


def analyse_each(
    analysis: OutcomeAnalysis | None,
    weightings: Mapping[Label, WeightingData],
    prefix: Callable[[Label], str] | None = None,
) -> tuple[OutcomeAnalysis | None, dict[Label, WeightingData], dict[Label, EstimateData]]:
    """Return the analysis as it was run, the weightings that it used, and its estimates."""
    if analysis is None:
        return None, dict(weightings), {}
    estimates = {}
    token = SHARED_SEED.set(seed_or_new(SHARED_SEED.get()))
    try:
        for label, weighting in weightings.items():
            with error_prefix(prefix and prefix(label)):
                analysis, estimates[label] = analysis.run(weighting)
    finally:
        SHARED_SEED.reset(token)
    used = {label: estimate.weighting for label, estimate in estimates.items()}
    return OutcomeAnalysis(analysis.steps), used, estimates


@contextlib.contextmanager
def error_prefix(prefix: str | None) -> Iterator[None]:
    """Start any error's message with `prefix`, which says which subgroup it is about."""
    try:
        yield
    except GowkitError as error:
        if prefix is None:
            raise
        raise GowkitError(f"{prefix}: {error}") from None
