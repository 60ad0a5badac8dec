"""The step behind `Weighting.survival`: check the follow-up, and compute curves with bands."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gowkit._analysis import estimate_checks
from gowkit._analysis.bootstrap import Resampled
from gowkit._analysis.methods_text import EACH, MethodsText
from gowkit._analysis.outcome import outcome_terms
from gowkit._analysis.plan import Plan, StepResult
from gowkit._analysis.study import StudyData
from gowkit._analysis.variance import InferenceStep, VarianceChoice
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats
from gowkit._base.diagnostics import Diagnostic, Diagnostics, gather
from gowkit._base.errors import GowkitError, as_number
from gowkit._base.labels import group_index
from gowkit._data.formula.terms import Terms
from gowkit._extensions.survival import checks, follow_up_times
from gowkit._extensions.survival.censoring import STABILISED_BELOW, reverse_kaplan_meier
from gowkit._extensions.survival.censoring_model import choose_models
from gowkit._extensions.survival.curve_variance import curve_variances
from gowkit._extensions.survival.curves import Curve, Dropout, FollowUp, widths
from gowkit._extensions.survival.event_codes import BLANK, Coding, read_coding
from gowkit._extensions.survival.hazards import FAILED, SurvivalStatistics
from gowkit._extensions.survival.intervals import log_log_interval

MAX_BYTES = 2e9  # of resampled curves
BAND = ["time", "estimate", "std_error", "conf_low", "conf_high", "at_risk"]


@dataclass(frozen=True)
class SurvivalStep(InferenceStep["SurvivalData"]):
    """`Weighting.survival`."""

    time: Hashable
    event: Hashable
    cause: Any = field(default=None, kw_only=True, hash=False)
    censored: Any = field(default=None, kw_only=True, hash=False)
    dropout: str | None = field(default=None, kw_only=True)
    until: float | None = field(default=None, kw_only=True)
    time_unit: str | None = field(default=None, kw_only=True)

    method = "survival"
    variable_name = "survival"

    def run(self, source: WeightingData) -> "SurvivalData":
        study = source.study
        time, event = study.column(self.time, "The time"), study.column(self.event, "The event")
        if time == event:
            raise GowkitError(f"{time!r} cannot be both the time and the event. Name two columns.")
        # Read the codes from the whole study, because one subgroup may not have all of them.
        column = study.original.rows.data[event]
        coding = read_coding(column, study.label_of(event), self.cause, self.censored)
        on_missing = list(
            checks.check_missing_times(study.rows.data[time], study.rows.data[event], coding)
        )
        unit = follow_up_times.unit_of(study.rows.data[time], study.label_of(time), self.time_unit)
        needed = [time] if BLANK in coding.censored else [time, event]
        terms = None
        if self.dropout is not None:
            terms = outcome_terms(study, [time, event], self.dropout, "dropout")
        weighting = source.complete_cases(self, *needed, covariates=terms.columns if terms else ())
        study, data = weighting.study, weighting.study.rows.data
        times, on_times = follow_up_times.read_times(data[time], unit)
        on_times += follow_up_times.check_one_row_each(data, times, study.options.cluster)
        times, statuses = self._cut(times, coding.statuses(data[event]))
        follow_up = FollowUp(times.to_numpy(), *coding.flags(statuses))
        if terms is not None:
            follow_up = replace(follow_up, dropout=_dropout(study, terms, follow_up, statuses))
        events = pd.Series(follow_up.event * 1.0, data.index, name=event)
        curves = follow_up.curves(weighting.after_trimming)
        diagnostics = gather(
            weighting.diagnostics,
            estimate_checks.check_clusters(weighting),
            [*coding.diagnostics, *on_missing, *on_times],
            *(estimate_checks.outcome_in_design(weighting, name) for name in (time, event)),
            estimate_checks.few_events(weighting, events),
            checks.check_censoring(weighting, follow_up, curves),
        )
        resampled = self._resample(weighting, follow_up, curves)
        step = self.as_run(resampled)
        plan = (*source.plan, step)
        diagnostics = gather(diagnostics, resampled.diagnostics if resampled else ())
        inputs = times, unit, events, statuses, coding, follow_up
        survival = SurvivalData(plan, weighting, *inputs, curves, step, resampled, diagnostics)
        on_weights = survival.check_weights(
            survival.usual_horizon if self.until is None else survival.last_time
        )
        return replace(survival, diagnostics=gather(diagnostics, on_weights))

    def _cut(self, times: pd.Series, statuses: pd.Series) -> tuple[pd.Series, pd.Series]:
        """Censor everyone who is still followed after `until`. Their status becomes None."""
        if self.until is None:
            return times, statuses
        if as_number("until", self.until) <= 0:
            raise GowkitError(f"until={self.until!r} must be a time after follow-up began.")
        until = follow_up_times.nearest_time(times.to_numpy(), self.until)
        return times.clip(upper=until), statuses.where(times <= until, None)

    def _resample(
        self, weighting: WeightingData, follow_up: FollowUp, curves: list[Curve]
    ) -> Resampled | None:
        times = tuple(_step_times(curve) for curve in curves)
        if (size := 8 * self.variance.replicates * sum(map(len, times))) > MAX_BYTES:
            raise GowkitError(
                f"{self.variance.replicates:,} replicates of these curves would take "
                f"{size / 1e9:,.0f} GB of memory. Use fewer, or round {self.time!r}, for example "
                "to whole days."
            )
        median = _median_event_time(weighting, follow_up)
        statistics = SurvivalStatistics(follow_up, weighting.groups, times, median)
        return self.variance.resample(weighting, statistics)

    def describe(self, result: "SurvivalData", methods: MethodsText) -> None:
        event = result.event_label(methods)
        if result.coding.competing:
            citation = methods.cite("Aalen and Johansen, 1978")
            curves = f"cumulative incidence curves {citation}, in which other events competed"
        else:
            curves = f"Kaplan–Meier curves {methods.cite('Kaplan and Meier, 1958')}"
        methods.add("outcomes", f"The time to {EACH} was described by weighted {curves}.", event)
        if self.until is not None:
            cut = f"{self.until:,g} {result.unit_label(methods)}"
            methods.add("outcomes", f"Follow-up was censored at {cut}.")
        assumed = "unrelated to the covariates and to survival"
        if self.dropout is not None:
            names = methods.listed(result.weighting.study.terms_of(self.dropout, "").columns)
            methods.add(
                "outcomes",
                "To allow for dropout, each weight was divided at each time by the chance of "
                f"being uncensored {methods.cite('Robins and Finkelstein, 2000')}, from a Cox "
                f"model in each group with terms in {names or 'no covariates'}.",
            )
            assumed = "unrelated to survival, given those terms"
        methods.add("outcomes", f"We assumed that censoring within a group was {assumed}.")
        self.variance.describe(result.weighting, methods, event)


def _dropout(study: StudyData, terms: Terms, follow_up: FollowUp, statuses: pd.Series) -> Dropout:
    """Choose each group's models of censoring. The bootstrap keeps the same choice."""
    matrix, sample = study.design_of(terms).matrix, study.sample
    reasons = np.where(follow_up.censored, pd.factorize(statuses, use_na_sentinel=False)[0], -1)
    models = np.empty(len(reasons), dtype=np.intp)
    for rows in (sample.group == j for j in range(sample.n_groups)):
        inputs = follow_up.time[rows], reasons[rows], sample.survey[rows]
        models[rows] = choose_models(*inputs, n_terms=matrix.shape[1] - 1)
    return Dropout(matrix, models)


def _median_event_time(weighting: WeightingData, follow_up: FollowUp) -> float:
    times = follow_up.time[follow_up.event & weighting.analysed]
    return float(np.median(times)) if len(times) else 0.0


def _step_times(curve: Curve) -> Floats:
    """Return the curve's first time, and the times at which it or any resample of it can fall."""
    return curve.times[np.append(True, curve.events[1:] > 0)]


@dataclass(frozen=True, eq=False)
class SurvivalData(StepResult):
    """The data behind a `Survival`."""

    plan: Plan
    weighting: WeightingData
    time: pd.Series
    time_unit: str | None
    event: pd.Series  # 1 for the cause, and otherwise 0
    statuses: pd.Series  # the event column's values, or None where `until` cut follow-up short
    coding: Coding
    follow_up: FollowUp
    curves: list[Curve]
    options: SurvivalStep
    resampled: Resampled | None  # of `SurvivalStatistics`
    diagnostics: Diagnostics

    @property
    def sources(self) -> Sequence[StepResult]:
        return (self.weighting,)

    @property
    def variance(self) -> VarianceChoice:
        return self.options.variance

    @property
    def variance_description(self) -> str:
        return self.variance.summary(self.weighting, self.resampled)

    @property
    def method(self) -> str:
        dropout = "" if self.options.dropout is None else ", allowing for dropout"
        return self.weighting.method + dropout

    @property
    def assumptions(self) -> list[str]:
        coding = self.coding
        roles = {"Event": coding.cause, "Censored": coding.censored, "Competing": coding.competing}
        unrelated = "the covariates and to survival"
        if self.options.dropout is not None:
            unrelated = f"survival, given {self.options.dropout}"
        counts, unit = self.status_counts, self.time_unit
        values = {
            role: [
                f"{'blank' if code == BLANK else repr(code)} ({counts.get(code, 0):,.0f})"
                for code in codes
            ]
            for role, codes in roles.items()
        }
        if self.options.until is not None:
            cut = self.counts["rows"].sum() - counts.sum()
            values["Censored"].append(f"followed past {self.options.until:,g} ({cut:,.0f})")
        return [
            " ".join(f"{role}: {', '.join(values[role]) or 'none'}." for role in roles),
            f"Time: {self.time.name!r}, in {unit or 'its own units (name them with time_unit=)'}.",
            f"Within each group, censoring is assumed to be unrelated to {unrelated}.",
        ]

    @property
    def status_counts(self) -> pd.Series:
        """The number of analysed rows that ended follow-up with each value of the event column."""
        return self.statuses[self.weighting.analysed].value_counts()

    def time_label(self, label: str) -> str:
        """Add the unit of time to the time column's label, unless the label has it already."""
        is_needed = self.time_unit is not None and self.time_unit not in label.lower()
        return f"{label} ({self.time_unit})" if is_needed else label

    def unit_label(self, methods: MethodsText) -> str:
        """Return the unit of time for a sentence. The user's label may declare it too."""
        label = methods.label(self.time.name)
        return self.time_unit or follow_up_times.declared_unit(label) or f"units of {label}"

    def event_label(self, methods: MethodsText) -> str:
        """Name the event by its column's label, or by its cause if the column has several."""
        label, cause = methods.label(self.event.name), " or ".join(map(str, self.coding.cause))
        if self.coding.competing and all(isinstance(code, str) for code in self.coding.cause):
            return cause
        return f"{label} ({cause})" if self.coding.competing or self.coding.cause[1:] else label

    @property
    def counts(self) -> pd.DataFrame:
        """By group, and without the weights: rows, events, competing events and person-time."""
        group, used = self.weighting.study.sample.group, self.weighting.analysed
        event, competing = self.follow_up.event, self.follow_up.competing
        flags = {"rows": used, "events": event, "competing": competing}
        table = {name: np.bincount(group, used * flag).astype(int) for name, flag in flags.items()}
        table["person_time"] = np.bincount(group, used * self.follow_up.time)
        return pd.DataFrame(table, group_index(self.weighting.groups))

    @property
    def last_time(self) -> float:
        """The last time at which every group is still followed."""
        return float(min(curve.times[-1] for curve in self.curves))

    @property
    def median_follow_up(self) -> pd.Series:
        """Each group's median by the reverse Kaplan–Meier method; NaN if it is not reached."""
        sample, medians = self.weighting.study.sample, []
        for j in range(sample.n_groups):
            rows = (sample.group == j) & self.weighting.analysed
            ends = self.follow_up.time[rows], self.follow_up.censored[rows]
            times, uncensored = reverse_kaplan_meier(*ends, sample.survey[rows])
            # If the curve is exactly ½ for a while, the median is the middle of that stretch.
            reached = [*times[uncensored < 0.5 + 1e-9][:1], *times[uncensored < 0.5 - 1e-9][:1]]
            medians.append(np.mean(reached) if reached else np.nan)
        return pd.Series(medians, group_index(self.weighting.groups), name="median follow-up")

    def ends_at(self, time: float) -> Floats:
        """Return each group's last time, and its curve's height at `time`, without any variance."""
        return np.array([[curve.times[-1], curve.at(np.array(time))] for curve in self.curves])

    @property
    def median_event_time(self) -> float:
        return _median_event_time(self.weighting, self.follow_up)

    @property
    def usual_horizon(self) -> float:
        """A round time at which a tenth of each group is still at risk, whatever the tilting."""
        group, times = self.weighting.study.sample.group, self.follow_up.time
        late = min(self.last_time, *(np.quantile(times[group == j], 0.9) for j in np.unique(group)))
        step = 10.0 ** (np.floor(np.log10(late or 1)) - 1)
        return float(f"{step * np.floor(late / step * (1 + 1e-12)):.2g}")

    @cached_property
    def bands(self) -> list[Floats]:
        """Each curve with its pointwise 95% band, from time 0, in the columns of BAND."""
        parts = []
        for curve, (errors, low, high) in zip(self.curves, self._limits(), strict=True):
            at_risk = curve.rows_at_risk
            part = np.column_stack([curve.times, curve.survival, errors, low, high, at_risk])
            parts.append(np.vstack([[0, 1, 0, 1, 1, at_risk[0]], part]) if curve.times[0] else part)
        return parts

    @cached_property
    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(np.vstack(self.bands), columns=BAND).astype({"at_risk": int})
        groups = group_index(self.weighting.groups)
        table.insert(0, "group", groups.repeat([len(part) for part in self.bands]).array)
        return table

    def _limits(self) -> Iterator[Sequence[Floats]]:
        """Yield each curve's standard errors, and its lower and upper 95% limits."""
        weighting = self.weighting
        if self.resampled is None:
            arrays, design = weighting.after_trimming, weighting.study.rows.design
            influences = [curve.influence for curve in self.curves]
            function = self.variance.influence_function(arrays)
            errors = list(map(np.sqrt, curve_variances(influences, function, design)))
        for j, curve in enumerate(self.curves):
            if self.resampled is not None:
                drawn = self._resampled_curves()[j]
                position = np.searchsorted(_step_times(curve), curve.times, side="right") - 1
                error = drawn.std(axis=0, ddof=1)[position]
                if np.isinf(weighting.df):
                    yield error, *np.quantile(drawn, [0.025, 0.975], axis=0)[:, position]
                    continue
            else:
                error = errors[j]
            yield error, *log_log_interval(curve.survival, error, weighting.df)

    def _resampled_curves(self) -> list[Floats]:
        assert self.resampled is not None
        ends = np.cumsum([len(_step_times(curve)) for curve in self.curves])
        return np.split(self.resampled.values[:, 4 * len(self.curves) :], ends[:-1], axis=1)

    def replicates_of(self, part: str, per: float = 1) -> Resampled | None:
        """Return the bootstrap's rates, or its log hazard ratios in one period."""
        if self.resampled is None:
            return None
        start = len(self.curves) * ["rates", "whole", "early", "late"].index(part)
        values = self.resampled.values[:, start : start + len(self.curves)]
        usable, diagnostics = values.max(axis=1) < FAILED, self.resampled.diagnostics
        if not usable.all():
            failures = f"In {np.sum(~usable):,} of {len(usable):,} replicates a group had no events"
            if usable.sum() < max(2, len(usable) / 2):
                raise GowkitError(f"{failures}. Compare risks instead, or merge groups.")
            finding = f"{failures}, so intervals may be too narrow."
            diagnostics += (Diagnostic("failed replicates", finding),)
        numbers, attempted = self.resampled.numbers[usable], self.resampled.attempted
        return Resampled(per * values[usable], numbers, attempted, diagnostics)

    def replicates_by(self, horizon: float, area: bool) -> Resampled | None:
        """Read risks or areas from the resampled curves, so that one bootstrap serves any time."""
        if self.resampled is None:
            return None
        columns = []
        for curve, drawn in zip(self.curves, self._resampled_curves(), strict=True):
            times = _step_times(curve)
            passed = np.searchsorted(times, horizon, side="right")
            if area:
                columns.append(min(times[0], horizon) + drawn @ widths(times, horizon))
            else:
                columns.append(1 - drawn[:, passed - 1] if passed else np.zeros(len(drawn)))
        return replace(self.resampled, values=np.column_stack(columns))

    def checked_horizon(self, horizon: float) -> float:
        """Check the horizon, and return it, or a follow-up time within rounding error of it."""
        if (horizon := as_number("time", horizon)) < 0:
            raise GowkitError(f"time={horizon:g} is negative. Give a time since follow-up began.")
        if horizon > (until := self.options.until or np.inf):
            raise GowkitError(f"time={horizon:g} is after until={until:g}. Change one of them.")
        horizon = follow_up_times.nearest_time(self.follow_up.time, horizon)
        ends = [curve.known_until for curve in self.curves]
        if horizon > min(ends):
            unit = 10.0 ** (np.floor(np.log10(min(ends) or 1)) - 5)
            raise GowkitError(
                f"time={horizon:g} is past the last follow-up of group "
                f"{self.weighting.groups[int(np.argmin(ends))]!r}, where its curve "
                f"ends. Choose a time up to {unit * np.floor(min(ends) / unit * (1 + 1e-12)):.10g}"
                f", in the units of {self.time.name!r}."
            )
        return horizon

    def check_weights(self, horizon: float) -> Iterator[Diagnostic]:
        """Check any censoring weights up to a time, against the terms of both models."""
        if self.options.dropout is not None:
            study = self.weighting.study
            covariates = [study.covariate_balance.covariates]
            covariates.append(study.covariates_of(study.terms_of(self.options.dropout, "")))
            yield from checks.check_horizon(self.weighting, self.curves, covariates, horizon)

    def check_stabiliser(self) -> Iterator[Diagnostic]:
        """Warn if a rate or a hazard ratio gives little weight to the end of the chosen period."""
        stabiliser, until = self.curves[0].stabiliser, self.options.until
        if stabiliser and until and (left := stabiliser.uncensored[-1]) < STABILISED_BELOW / 2:
            finding = (
                f"Only {left:.0%} would remain uncensored at time {stabiliser.times[-1]:g}, too "
                "few to stand in for the rest. So rates and hazard ratios give late follow-up "
                "less weight than it would have without censoring."
            )
            yield Diagnostic("late follow-up", finding, "Choose an earlier time for until=.")

    def thin_tails(self, horizon: float) -> Iterator[Diagnostic]:
        for label, curve in zip(self.weighting.groups, self.curves, strict=True):
            left = np.append(curve.rows_at_risk, 0)[np.searchsorted(curve.times, horizon)]
            if left < estimate_checks.FEW_EVENTS:
                finding = (
                    f"Group {label!r} has only {left} left at risk at time {horizon:g}, so its "
                    "estimate and standard error are not to be trusted."
                )
                yield Diagnostic("thin tail", finding, "Choose an earlier time.")
