"""The estimates that come from follow-up: risks, restricted means, rates and hazards."""

import re
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gowkit._analysis.estimate import RISK, EstimateData, Quantity
from gowkit._analysis.inference import infer
from gowkit._analysis.methods_text import EACH, MethodsText
from gowkit._analysis.plan import Step
from gowkit._base.errors import GowkitError, as_number
from gowkit._core.influence import Estimator
from gowkit._extensions.imputation import PooledSurvival, pool_estimates
from gowkit._extensions.survival import intervals
from gowkit._extensions.survival.analysis import SurvivalData
from gowkit._extensions.survival.curves import Curve, ReadFromCurves
from gowkit._extensions.survival.hazards import LogHazards, windows

RATE = Quantity("rate", "Rate ratio", limits=intervals.log_interval, over_time=True)
HAZARD = Quantity("hazard", "Hazard ratio", over_time=True, is_relative=True)


@dataclass(frozen=True)
class SurvivalEstimateStep(Step[SurvivalData, EstimateData]):
    """A method of `Survival`. Of pooled curves, it pools its estimates from each."""

    variable_name = "estimate"

    @abstractmethod
    def of(self, survival: SurvivalData) -> EstimateData:
        """Its estimate from one data set."""

    def run(self, survival: SurvivalData) -> EstimateData:
        if not isinstance(survival, PooledSurvival):
            return self.of(survival)
        pooled = pool_estimates([self.of(part) for part in survival.parts], survival.diagnostics)
        return replace(pooled, plan=(*survival.plan, self), source=survival)

    def comparison_key(self) -> dict[str, object]:
        return {"outcome": (self.method, *super().comparison_key().values())}

    def _infer(
        self, survival: SurvivalData, estimator: Estimator, how: str, **options: Any
    ) -> EstimateData:
        options = {"outcome": survival.event, "diagnostics": survival.diagnostics} | options
        return infer(
            self,
            survival,
            survival.weighting,
            estimator=estimator,
            method=f"{how}, with {survival.method}",
            variance=survival.variance,
            **options,
        )


@dataclass(frozen=True)
class RiskStep(SurvivalEstimateStep):
    """`Survival.risk`."""

    time: float

    method = "risk"

    def of(self, survival: SurvivalData) -> EstimateData:
        horizon, area = survival.checked(self.time), self.method == "rmst"
        time, event = survival.time, survival.event
        within = f"({time.name} ≤ {horizon:g})"
        if area:
            outcome = time.clip(upper=horizon).rename(f"restricted mean survival {within}")
            quantity = Quantity("restricted mean")
        else:
            outcome = (event * (time <= horizon)).rename(f"risk of {event.name} {within}")
            quantity = replace(RISK, limits=intervals.risk_interval)
        return self._infer(
            survival,
            ReadFromCurves(survival.follow_up, Curve.area if area else Curve.risk, horizon),
            "Aalen–Johansen curves" if survival.coding.competing else "Kaplan–Meier curves",
            outcome=outcome,
            quantity=quantity,
            resampled=survival.replicates_by(horizon, area),
            diagnostics=[*survival.diagnostics, *survival.thin_tails(horizon)],
        )

    def time_suffix(self, survival: SurvivalData, methods: MethodsText) -> str:
        return f" {'up to' if self.method == 'rmst' else 'by'} {self.time:,g} {_units(survival, methods)}"

    def outcome_label(self, survival: SurvivalData, methods: MethodsText) -> str:
        without = "Mean time without " * (self.method == "rmst")
        return f"{without}{survival.event_label(methods)}{self.time_suffix(survival, methods)}"

    def describe(self, result: EstimateData, methods: MethodsText) -> None:
        sentence = f"Risks were read from those curves at {EACH}."
        if self.method == "rmst":
            sentence = f"The restricted mean was the area under the survival curve up to {EACH}."
        methods.add("outcomes", sentence, f"{self.time:,g} {_units(result.source, methods)}")


class RestrictedMeanStep(RiskStep):
    """`Survival.rmst`."""

    method = "rmst"


@dataclass(frozen=True)
class RateStep(SurvivalEstimateStep):
    """`Survival.rate`."""

    per: float = 1

    method = "rate"

    def of(self, survival: SurvivalData) -> EstimateData:
        if not (per := as_number("per", self.per)) > 0:
            raise GowkitError(f"per={per:g} must be positive, as in per=1000.")
        if not all(curve.times[-1] for curve in survival.curves):
            raise GowkitError(f"A group has no person-time. Check {survival.time.name!r}.")
        name = f"rate of {survival.event.name} (per {per:,g} {survival.time.name})"
        return self._infer(
            survival,
            ReadFromCurves(survival.follow_up, Curve.rate, per),
            "events over person-time",
            outcome=survival.event.rename(name),
            quantity=RATE,
            resampled=survival.replicates_of("rates", per),
        )

    def time_suffix(self, survival: SurvivalData, methods: MethodsText) -> str:
        return f" per {self.per:,g} person-{_units(survival, methods)}"

    def outcome_label(self, survival: SurvivalData, methods: MethodsText) -> str:
        return survival.event_label(methods) + self.time_suffix(survival, methods)

    def describe(self, result: EstimateData, methods: MethodsText) -> None:
        methods.add(
            "outcomes", "A rate was a group's weighted events over its weighted person-time."
        )


@dataclass(frozen=True)
class HazardsStep(SurvivalEstimateStep):
    """`Survival.hazards`."""

    method = "hazards"

    @property
    def _part(self) -> str:
        return "whole"

    def of(self, survival: SurvivalData) -> EstimateData:
        kind = "cause-specific " * bool(survival.coding.competing)
        return self._infer(
            survival,
            LogHazards(
                survival.follow_up,
                survival.weighting.study.groups,
                windows(survival.median_event_time)[self._part],
            ),
            f"a {kind}Cox model",
            outcome=survival.event.rename(f"hazard of {survival.event.name}"),
            quantity=HAZARD,
            resampled=survival.replicates_of(self._part),
        )

    def outcome_label(self, survival: SurvivalData, methods: MethodsText) -> str:
        return survival.event_label(methods)

    def describe(self, result: EstimateData, methods: MethodsText) -> None:
        assert isinstance(result.source, SurvivalData)
        methods.add(
            "outcomes",
            f"{'Cause-specific hazard' if result.source.coding.competing else 'Hazard'} ratios came "
            f"from a weighted Cox model {methods.cite('Cox, 1972')} on the groups alone, with "
            "Breslow's method for ties.",
        )


@dataclass(frozen=True)
class HalfPeriodHazardsStep(HazardsStep):
    """The ratios up to the median event time, or after it."""

    late: bool

    @property
    def _part(self) -> str:
        return "late" if self.late else "early"


def _units(survival: Any, methods: MethodsText) -> str:
    """The unit that the time's name or label gives, or else that label."""
    label = methods.label(survival.time.name)
    found = re.search(
        r"(?<![a-z])(hour|day|week|month|year)s?(?![a-z])", f"{label} {survival.time.name}".lower()
    )
    return f"{found[1]}s" if found else f"units of {label}"


def round_horizon(survival: SurvivalData) -> float:
    """A time that a paper would choose, at which every group still has a tenth of its rows."""
    late = survival.usual_horizon
    label = {survival.time.name: survival.weighting.study.label_of(survival.time.name)}
    calendar = {
        "days": [7, 30, 90, 180, 365, 730, 1095, 1825, 3650],
        "months": [6, 12, 24, 36, 60, 120],
    }
    plain = [round(step * 10 ** np.floor(np.log10(late or 1)), 12) for step in (1, 2, 3, 5, 10)]
    times = [it for it in calendar.get(_units(survival, MethodsText(label)), ()) if it <= late]
    return float(max(times or [it for it in plain if it <= late] or [0]))
