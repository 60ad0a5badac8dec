"""The steps behind `Survival`'s methods: risks, restricted means, rates and hazard ratios."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gowkit._analysis.bootstrap import Resampled
from gowkit._analysis.estimate import RISK, EstimateData, Quantity
from gowkit._analysis.inference import infer
from gowkit._analysis.methods_text import EACH, MethodsText
from gowkit._analysis.plan import Step
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError, as_number
from gowkit._core.influence import Estimator
from gowkit._extensions.imputation import PooledSurvival, pool_estimates
from gowkit._extensions.survival import intervals
from gowkit._extensions.survival.analysis import SurvivalData
from gowkit._extensions.survival.checks import AT_HORIZON, check_rates
from gowkit._extensions.survival.curves import Curve, CurveSummary
from gowkit._extensions.survival.hazards import LogHazards, windows

RATE = Quantity("rate", "Rate ratio", limits=intervals.log_interval, over_time=True)
HAZARD = Quantity("hazard", "Hazard ratio", over_time=True, is_relative=True)


@dataclass(frozen=True)
class SurvivalEstimateStep(Step[SurvivalData, EstimateData]):
    """A method of `Survival`. After `gk.pool`, it runs in each imputed data set and pools again."""

    variable_name = "estimate"

    @abstractmethod
    def estimate(self, survival: SurvivalData) -> EstimateData:
        """Return the estimate from one data set."""

    def run(self, survival: SurvivalData) -> EstimateData:
        if not isinstance(survival, PooledSurvival):
            return self.estimate(survival)
        inherited = tuple(d for d in survival.diagnostics if d.kind not in AT_HORIZON)
        pooled = pool_estimates([self.estimate(part) for part in survival.parts], inherited)
        return replace(pooled, plan=(*survival.plan, self), source=survival)

    def _infer(
        self,
        survival: SurvivalData,
        estimator: Estimator,
        method: str,
        outcome: pd.Series,
        quantity: Quantity,
        resampled: Resampled | None,
        checks: Iterable[Diagnostic] = (),
    ) -> EstimateData:
        weighting, variance = survival.weighting, survival.variance
        # A risk has its own horizon, at which it checks the censoring weights.
        inherited = [
            d for d in survival.diagnostics if quantity.over_time or d.kind not in AT_HORIZON
        ]
        method, checks = f"{method}, with {survival.method}", [*inherited, *checks]
        if quantity.over_time:
            checks += survival.check_stabiliser()
        inputs = weighting, outcome, estimator, method, variance
        return infer(self, survival, *inputs, checks, quantity, resampled)


@dataclass(frozen=True)
class RiskStep(SurvivalEstimateStep):
    """`Survival.risk`."""

    time: float

    method = "risk"

    def estimate(self, survival: SurvivalData) -> EstimateData:
        horizon, area = survival.checked_horizon(self.time), self.method == "rmst"
        time, event = survival.time, survival.event
        within = f"({time.name} ≤ {horizon:g})"
        if area:
            outcome = time.clip(upper=horizon).rename(f"restricted mean survival {within}")
            quantity = Quantity("restricted mean")
        else:
            outcome = (event * (time <= horizon)).rename(f"risk of {event.name} {within}")
            quantity = replace(RISK, limits=intervals.risk_interval)
        estimator = CurveSummary(survival.follow_up, Curve.area if area else Curve.risk, horizon)
        method = "Aalen–Johansen curves" if survival.coding.competing else "Kaplan–Meier curves"
        resampled = survival.replicates_by(horizon, area)
        checks = [*survival.thin_tails(horizon), *survival.check_weights(horizon)]
        return self._infer(survival, estimator, method, outcome, quantity, resampled, checks)

    def time_suffix(self, survival: SurvivalData, methods: MethodsText) -> str:
        preposition = "up to" if self.method == "rmst" else "by"
        return f" {preposition} {self.time:,g} {survival.unit_label(methods)}"

    def outcome_label(self, survival: SurvivalData, methods: MethodsText) -> str:
        without = "Mean time without " if self.method == "rmst" else ""
        return f"{without}{survival.event_label(methods)}{self.time_suffix(survival, methods)}"

    def describe(self, result: EstimateData, methods: MethodsText) -> None:
        sentence = f"Risks were read from those curves at {EACH}."
        if self.method == "rmst":
            sentence = f"The restricted mean was the area under the survival curve up to {EACH}."
        assert isinstance(result.source, SurvivalData)
        methods.add("outcomes", sentence, f"{self.time:,g} {result.source.unit_label(methods)}")


class RestrictedMeanStep(RiskStep):
    """`Survival.rmst`."""

    method = "rmst"


@dataclass(frozen=True)
class RateStep(SurvivalEstimateStep):
    """`Survival.rate`."""

    per: float = 1

    method = "rate"

    def estimate(self, survival: SurvivalData) -> EstimateData:
        if not (per := as_number("per", self.per)) > 0:
            raise GowkitError(f"per={per:g} must be positive, as in per=1000.")
        if not all(curve.times[-1] for curve in survival.curves):
            raise GowkitError(f"A group has no person-time. Check {survival.time.name!r}.")
        unit = survival.time_unit or survival.time.name
        name = f"rate of {survival.event.name} (per {per:,g} {unit})"
        estimator = CurveSummary(survival.follow_up, Curve.rate, per)
        outcome, resampled = survival.event.rename(name), survival.replicates_of("rates", per)
        checks = check_rates(
            survival.weighting, survival.follow_up, survival.curves, survival.time.name
        )
        method = "events over person-time"
        return self._infer(survival, estimator, method, outcome, RATE, resampled, checks)

    def time_suffix(self, survival: SurvivalData, methods: MethodsText) -> str:
        return f" per {self.per:,g} person-{survival.unit_label(methods)}"

    def outcome_label(self, survival: SurvivalData, methods: MethodsText) -> str:
        return survival.event_label(methods) + self.time_suffix(survival, methods)

    def describe(self, result: EstimateData, methods: MethodsText) -> None:
        sentence = "A rate was a group's weighted events over its weighted person-time."
        methods.add("outcomes", sentence)


@dataclass(frozen=True)
class HazardsStep(SurvivalEstimateStep):
    """`Survival.hazards`."""

    method = "hazards"

    @property
    def _period(self) -> str:
        return "whole"

    def estimate(self, survival: SurvivalData) -> EstimateData:
        method = "a cause-specific Cox model" if survival.coding.competing else "a Cox model"
        window = windows(survival.median_event_time)[self._period]
        estimator = LogHazards(survival.follow_up, survival.weighting.groups, window)
        outcome = survival.event.rename(f"hazard of {survival.event.name}")
        resampled = survival.replicates_of(self._period)
        return self._infer(survival, estimator, method, outcome, HAZARD, resampled)

    def outcome_label(self, survival: SurvivalData, methods: MethodsText) -> str:
        return survival.event_label(methods)

    def describe(self, result: EstimateData, methods: MethodsText) -> None:
        assert isinstance(result.source, SurvivalData)
        hazard = "Cause-specific hazard" if result.source.coding.competing else "Hazard"
        methods.add(
            "outcomes",
            f"{hazard} ratios came from a weighted Cox model {methods.cite('Cox, 1972')} on the "
            "groups alone, with Breslow's method for ties.",
        )


@dataclass(frozen=True)
class HalfPeriodHazardsStep(HazardsStep):
    """Hazard ratios before or after the median event time, to check proportionality."""

    late: bool

    @property
    def _period(self) -> str:
        return "late" if self.late else "early"


def round_horizon(survival: SurvivalData) -> float:
    """Return a conventional time, such as 5 years, at which a tenth of each group is at risk."""
    late = survival.usual_horizon
    calendar = {
        "days": [7, 30, 90, 180, 365, 730, 1095, 1825, 3650],
        "months": [6, 12, 24, 36, 60, 120],
    }
    plain = [round(step * 10 ** np.floor(np.log10(late or 1)), 12) for step in (1, 2, 3, 5, 10)]
    times = [t for t in calendar.get(survival.time_unit or "", ()) if t <= late]
    return float(max(times or [t for t in plain if t <= late] or [0]))
