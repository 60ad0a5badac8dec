"""Which results are a report's primary analyses, and which are its sensitivity analyses."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.plan import StepResult
from gowkit._analysis.weighting import WeightingData
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError
from gowkit._extensions.imputation import PoolStep
from gowkit._extensions.survival.analysis import SurvivalData
from gowkit._extensions.survival.estimates import HazardsStep, RateStep, RiskStep, round_horizon
from gowkit._report.contents import Contents
from gowkit._report.sections.base import section_of


@dataclass
class Finding:
    """One analysis of one outcome. That of an event may have a rate, risks and hazards."""

    outcome: str
    weights: str  # its weighting, or the user's own name for it
    estimates: list[EstimateData]
    survival: SurvivalData | None = None
    title: str = ""
    others: list["Finding"] = field(default_factory=list)  # its sensitivity analyses

    @property
    def weighting(self) -> WeightingData:
        return self.estimates[0].weighting

    @property
    def headline(self) -> EstimateData:
        """What a forest plot shows: hazards if it has them, and else a risk, or its first."""
        return max(self.estimates, key=lambda it: (it.quantity.is_relative, it.quantity.is_risk))

    @property
    def variant(self) -> str:
        """How it differs from plain weighted means or curves, but for its weighting."""
        step = self.estimates[0].plan[-1]
        step = step.parts[0][-1] if isinstance(step, PoolStep) else step
        return step.variant or "time to event" * (self.survival is not None)


def findings_of(contents: Contents) -> list[Finding]:
    """The first analysis of an outcome in some way is primary. Any later one is set beside it."""
    primary: list[Finding] = []
    for finding in _each_once(contents):
        alike = (
            it for it in primary if (it.outcome, it.variant) == (finding.outcome, finding.variant)
        )
        earlier = next(alike, None)
        (primary if earlier is None else earlier.others).append(finding)
    for finding in primary:
        is_shared = sum(it.outcome == finding.outcome for it in primary) > 1
        details = (
            [finding.variant] if finding.variant and (is_shared or not finding.survival) else []
        )
        details += [finding.weights] * (finding.weights != primary[0].weights)
        finding.title = f"{finding.outcome} ({'; '.join(details)})" if details else finding.outcome
    for name, results in contents.alternatives.items():
        for result in results:
            for label, each in section_of(result, contents).analyses():
                _attach(_finding(contents, f"{name}: {label}" if label else name, each), primary)
    return primary


def _attach(other: Finding, primary: list[Finding]) -> None:
    """An alternative goes with the analysis that is most like it."""
    if not primary:
        raise GowkitError("alternatives= need a primary analysis. Pass an Estimate first.")
    nearest = max(
        primary, key=lambda it: (it.outcome == other.outcome, it.variant == other.variant)
    )
    if nearest.outcome != other.outcome:
        other.weights += f" ({other.outcome})"
    nearest.others.append(other)


def _each_once(contents: Contents) -> Iterator[Finding]:
    """Curves, and the estimates that were read from them, are one finding."""
    found: list[tuple[str, list[StepResult]]] = []
    for result in contents.results:
        for label, step_result in section_of(result, contents).analyses():
            same = (own for _, own in found if _origin(own[0]) == _origin(step_result))
            if (own := next(same, None)) is None:
                found.append((label, [step_result]))
            elif step_result.plan not in [each.plan for each in own]:
                own.append(step_result)
    for label, own in found:
        yield _finding(contents, label, *own)


def _origin(result: StepResult) -> object:
    survival = _curves_behind(result)
    if survival is None:
        return result.plan
    if (
        isinstance(result.plan[-1], PoolStep) and result is not survival
    ):  # estimates, pooled one by one
        return (PoolStep(tuple(plan[:-1] for plan in result.plan[-1].parts)),)
    return survival.plan


def _curves_behind(result: StepResult) -> SurvivalData | None:
    if isinstance(result, EstimateData):
        return _curves_behind(result.source)
    return result if isinstance(result, SurvivalData) else None


def _finding(contents: Contents, label: str, *own: StepResult) -> Finding:
    estimates = [each for each in own if isinstance(each, EstimateData)]
    curves = next((each for each in own if isinstance(each, SurvivalData)), None)
    if curves is not None:
        estimates = _completed(contents, curves, estimates)
    first, survival = estimates[0], curves or _curves_behind(estimates[0])
    outcome = contents.outcome(first) if survival is None else survival.event_label(contents.say)
    label = label or contents.words(first.weighting.name)
    if contents.is_pooled != (len(first.weighting.imputations) > 1):
        label += ", not pooled over imputations" if contents.is_pooled else ", pooled"
    return Finding(outcome, label, estimates, survival)


def _completed(
    contents: Contents, curves: SurvivalData, given: list[EstimateData]
) -> list[EstimateData]:
    """The rate, the risk and the hazards, where they were not given."""
    has = {each.quantity.noun for each in given}
    counts, found = curves.counts, list(given)
    if "rate" not in has:
        rate = max(counts["events"].sum(), 1) / counts["person_time"].sum()
        found.append(RateStep(int(10 ** max(np.ceil(1 - np.log10(rate)), 0))).run(curves))
    if "risk" not in has:
        # Every analysis of one event gives its risks by the same time, if it can.
        horizon = contents.horizons.get(curves.event.name, np.inf)
        horizon = horizon if horizon <= curves.last_time else round_horizon(curves)
        horizon = horizon if contents.horizon is None else contents.horizon
        contents.horizons.setdefault(curves.event.name, horizon)
        found.append(RiskStep(horizon).run(curves))
    if "hazard" not in has:
        try:
            found.append(HazardsStep().run(curves))
        except GowkitError as error:
            cause = str(error).partition(". ")[0]
            contents.notes.append(
                Diagnostic("no hazard ratios", f"There are no hazard ratios. {cause}.")
            )
    return sorted(
        found, key=lambda it: ["rate", "risk", "restricted mean", "hazard"].index(it.quantity.noun)
    )
