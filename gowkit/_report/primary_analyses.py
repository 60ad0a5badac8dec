"""Sort a report's results into primary analyses, each with its sensitivity analyses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.plan import Plan, StepResult
from gowkit._analysis.weighting import WeightingData
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError
from gowkit._extensions.imputation import PoolStep
from gowkit._extensions.survival.analysis import SurvivalData
from gowkit._extensions.survival.estimates import HazardsStep, RateStep, RiskStep, round_horizon
from gowkit._report.inputs import ReportInputs
from gowkit._report.sections.base import section_of

_SURVIVAL_ORDER = ["rate", "risk", "restricted mean", "hazard"]


@dataclass
class Analysis:
    """One analysis of one outcome. A survival analysis has several estimates, such as risks."""

    outcome: str
    label: str  # the name of its weighting, or the user's name for the analysis
    estimates: list[EstimateData]
    survival: SurvivalData | None = None
    title: str = ""
    sensitivity_analyses: list["Analysis"] = field(default_factory=list)

    @property
    def weighting(self) -> WeightingData:
        return self.estimates[0].weighting

    @property
    def main_estimate(self) -> EstimateData:
        """The estimate for a forest plot: the hazards, or else a risk, or else the first."""
        return max(self.estimates, key=lambda x: (x.quantity.is_relative, x.quantity.is_risk))

    @property
    def variant(self) -> str:
        """The name of the estimator, which is empty for plain weighted means."""
        step = self.estimates[0].plan[-1]
        step = step.parts[0][-1] if isinstance(step, PoolStep) else step
        return step.variant or ("" if self.survival is None else "time to event")


def primary_analyses(inputs: ReportInputs) -> list[Analysis]:
    """Return the first analysis of each outcome and variant, with the later ones attached."""
    by_outcome: dict[tuple[str, str], Analysis] = {}
    for analysis in _distinct_analyses(inputs):
        first = by_outcome.setdefault((analysis.outcome, analysis.variant), analysis)
        if first is not analysis:
            first.sensitivity_analyses.append(analysis)
    primary = list(by_outcome.values())
    for analysis in primary:
        is_shared = sum(other.outcome == analysis.outcome for other in primary) > 1
        details = []
        if analysis.variant and (is_shared or not analysis.survival):
            details.append(analysis.variant)
        if analysis.label != primary[0].label:
            details.append(analysis.label)
        analysis.title = analysis.outcome + (f" ({'; '.join(details)})" if details else "")
    for name, results in inputs.alternatives.items():
        for result in results:
            for label, part in section_of(result, inputs).outcome_results():
                _attach(_analysis_of(inputs, f"{name}: {label}" if label else name, part), primary)
    return primary


def estimates_in(analyses: Sequence[Analysis]) -> list[EstimateData]:
    return [estimate for analysis in analyses for estimate in analysis.estimates]


def curves_by_title(analyses: Sequence[Analysis]) -> dict[str, SurvivalData]:
    """Return the survival curves. Leave out one imputation's curves if the analysis pools many."""
    curves = {}
    for analysis in analyses:
        survival, count = analysis.survival, len(analysis.weighting.imputations)
        if survival and len(survival.weighting.imputations) == count:
            curves[analysis.title] = survival
    return curves


def _attach(other: Analysis, primary: list[Analysis]) -> None:
    """Make `other` a sensitivity analysis of the primary analysis that is most like it."""
    if not primary:
        raise GowkitError("alternatives= need a primary analysis. Pass an Estimate first.")
    nearest = max(primary, key=lambda x: (x.outcome == other.outcome, x.variant == other.variant))
    if nearest.outcome != other.outcome:
        other.label += f" ({other.outcome})"
    nearest.sensitivity_analyses.append(other)


def _distinct_analyses(inputs: ReportInputs) -> Iterator[Analysis]:
    """Yield each analysis once. Survival curves and their estimates form one analysis."""
    labelled: list[tuple[str, list[StepResult]]] = []
    for result in inputs.results:
        for label, part in section_of(result, inputs).outcome_results():
            matches = (parts for _, parts in labelled if _base_plan(parts[0]) == _base_plan(part))
            if (parts := next(matches, None)) is None:
                labelled.append((label, [part]))
            elif part.plan not in [earlier.plan for earlier in parts]:
                parts.append(part)
    for label, parts in labelled:
        yield _analysis_of(inputs, label, *parts)


def _base_plan(result: StepResult) -> Plan:
    """Return the plan of the survival curves behind a result, or else the result's own plan."""
    survival, step = _curves_behind(result), result.step
    if survival is None:
        return result.plan
    if isinstance(step, PoolStep) and result is not survival:  # estimated first, and then pooled
        return (PoolStep(tuple(plan[:-1] for plan in step.parts)),)
    return survival.plan


def _curves_behind(result: StepResult) -> SurvivalData | None:
    if isinstance(result, EstimateData):
        return _curves_behind(result.source)
    return result if isinstance(result, SurvivalData) else None


def _analysis_of(inputs: ReportInputs, label: str, *results: StepResult) -> Analysis:
    estimates = [result for result in results if isinstance(result, EstimateData)]
    curves = next((result for result in results if isinstance(result, SurvivalData)), None)
    if curves is not None:
        supplied = {estimate.quantity.noun for estimate in estimates}
        estimates += _missing_estimates(inputs, curves, supplied)
        estimates.sort(key=lambda estimate: _SURVIVAL_ORDER.index(estimate.quantity.noun))
    first, survival = estimates[0], curves or _curves_behind(estimates[0])
    outcome = survival.event_label(inputs.methods_text) if survival else inputs.outcome_label(first)
    label = label or inputs.reword(first.weighting.name)
    if inputs.is_pooled != (len(first.weighting.imputations) > 1):
        label += ", not pooled over imputations" if inputs.is_pooled else ", pooled"
    return Analysis(outcome, label, estimates, survival)


def _missing_estimates(
    inputs: ReportInputs, curves: SurvivalData, supplied: set[str]
) -> Iterator[EstimateData]:
    """Estimate the rate, the risk and the hazards, unless the user supplied them."""
    if "rate" not in supplied:
        rate = max(curves.counts["events"].sum(), 1) / curves.counts["person_time"].sum()
        yield RateStep(int(10 ** max(np.ceil(1 - np.log10(rate)), 0))).run(curves)
    if "risk" not in supplied:
        # All analyses of one event share a horizon, if their follow-up is long enough.
        horizon = inputs.horizon_by_event.get(curves.event.name, np.inf)
        horizon = horizon if horizon <= curves.last_time else round_horizon(curves)
        horizon = horizon if inputs.horizon is None else inputs.horizon
        inputs.horizon_by_event.setdefault(curves.event.name, horizon)
        yield RiskStep(horizon).run(curves)
    if "hazard" not in supplied:
        try:
            yield HazardsStep().run(curves)
        except GowkitError as error:
            text = f"There are no hazard ratios. {str(error).partition('. ')[0]}."
            inputs.diagnostics.append(Diagnostic("no hazard ratios", text))
