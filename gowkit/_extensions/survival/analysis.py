"""A survival analysis: its checks, and its curves with their bands."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gowkit._analysis import estimate_checks
from gowkit._analysis.bootstrap import Resampled
from gowkit._analysis.inference import outcome_terms
from gowkit._analysis.methods_text import EACH, MethodsText
from gowkit._analysis.plan import Plan, StepResult
from gowkit._analysis.variance import InferenceStep, Variance
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats
from gowkit._base.diagnostics import Diagnostic, Diagnostics, gather
from gowkit._base.errors import GowkitError, as_number, format_list
from gowkit._base.labels import group_index
from gowkit._core.intervals import tail_probability
from gowkit._extensions.missing_outcomes import extreme_weights
from gowkit._extensions.survival import follow_up_columns
from gowkit._extensions.survival.censoring import score_test
from gowkit._extensions.survival.curve_variance import step_variances
from gowkit._extensions.survival.curves import Curve, FollowUp, widths
from gowkit._extensions.survival.hazards import FAILED, SurvivalStatistics
from gowkit._extensions.survival.intervals import log_log_interval

MOST_BYTES = 2e9  # of resampled curves
BAND = ["time", "estimate", "std_error", "conf_low", "conf_high", "at_risk"]


@dataclass(frozen=True)
class SurvivalStep(InferenceStep["SurvivalData"]):
    """`Weighting.survival`."""

    time: Hashable
    event: Hashable
    cause: Any = field(default=None, kw_only=True, hash=False)
    censored: Any = field(default=None, kw_only=True, hash=False)
    dropout: str | None = field(default=None, kw_only=True)

    method = "survival"
    variable_name = "survival"

    def run(self, source: WeightingData) -> "SurvivalData":
        study = source.study
        time, event = study.column(self.time, "The time"), study.column(self.event, "The event")
        if time == event:
            raise GowkitError(f"{time!r} cannot be both the time and the event. Name two columns.")
        # The whole study settles the codes, as one subgroup may not have them all.
        column = study.whole.rows.data[event]
        coding = follow_up_columns.read_coding(
            column, study.label_of(event), self.cause, self.censored
        )
        needed = [time] if follow_up_columns.BLANK in coding.censored else [time, event]
        terms = None
        if self.dropout is not None:
            terms = outcome_terms(study, [time, event], self.dropout, "dropout")
        weighting = source.complete_cases(self, *needed, covariates=terms.columns if terms else ())
        study, data = weighting.study, weighting.study.rows.data
        times, on_times = follow_up_columns.read_times(data[time])
        dropout = None if terms is None else study.design_of(terms).matrix
        follow_up = FollowUp(times.to_numpy(), *coding.flags(data[event]), dropout)
        events = pd.Series(follow_up.event * 1.0, data.index, name=event)
        curves = follow_up.curves(weighting.after_trimming)
        diagnostics = gather(
            weighting.diagnostics,
            estimate_checks.of_clusters(weighting),
            coding.diagnostics,
            on_times,
            follow_up_columns.check_one_row_each(data, times, study.options.cluster),
            *(estimate_checks.of_leaks(weighting, name) for name in (time, event)),
            estimate_checks.of_events(weighting, events),
            _of_censoring(weighting, follow_up, curves),
        )
        resampled = self._resample(weighting, follow_up, curves)
        step = self.as_run(resampled)
        return SurvivalData(
            plan=(*source.plan, step),
            weighting=weighting,
            time=times,
            event=events,
            coding=coding,
            follow_up=follow_up,
            curves=curves,
            options=step,
            resampled=resampled,
            diagnostics=gather(diagnostics, resampled.diagnostics if resampled else ()),
        )

    def _resample(
        self, weighting: WeightingData, follow_up: FollowUp, curves: list[Curve]
    ) -> Resampled | None:
        times = tuple(_drops(curve) for curve in curves)
        if (size := 8 * self.variance.replicates * sum(map(len, times))) > MOST_BYTES:
            raise GowkitError(
                f"{self.variance.replicates:,} replicates of these curves would take "
                f"{size / 1e9:,.0f} GB of memory. Use fewer, or round {self.time!r}, for example "
                "to whole days."
            )
        return self.variance.resample(
            weighting,
            SurvivalStatistics(
                follow_up, weighting.study.groups, times, _median(weighting, follow_up)
            ),
        )

    def describe(self, result: "SurvivalData", methods: MethodsText) -> None:
        event = result.event_label(methods)
        curves, source = "Kaplan–Meier curves", "Kaplan and Meier, 1958"
        if result.coding.competing:
            curves, source = "cumulative incidence curves", "Aalen and Johansen, 1978"
        curves += f" {methods.cite(source)}" + ", in which other events competed" * bool(
            result.coding.competing
        )
        methods.add("outcomes", f"The time to {EACH} was described by weighted {curves}.", event)
        assumed = "unrelated to the covariates and to survival"
        if self.dropout is not None:
            names = methods.listed(result.weighting.study.terms_of(self.dropout, "").columns)
            methods.add(
                "outcomes",
                "To allow for dropout, each weight was divided at each time by the chance of "
                f"being uncensored {methods.cite('Robins and Finkelstein, 2000')}, from a Cox model "
                f"in each group with terms in {names or 'no covariates'}.",
            )
            assumed = "unrelated to survival, given those terms"
        methods.add("outcomes", f"We assumed that censoring within a group was {assumed}.")
        self.variance.describe(result.weighting, methods, event)


def _median(weighting: WeightingData, follow_up: FollowUp) -> float:
    times = follow_up.time[follow_up.event & weighting.analysed]
    return float(np.median(times)) if len(times) else 0.0


def _drops(curve: Curve) -> Floats:
    """Its first time, and those at which it, or any resample of it, can fall."""
    return curve.times[np.append(True, curve.events[1:] > 0)]


def _of_censoring(
    weighting: WeightingData, follow_up: FollowUp, curves: list[Curve]
) -> Iterator[Diagnostic]:
    """Extreme dropout weights or, with none, groups in which the covariates predict censoring."""
    sample, predicted = weighting.after_trimming.sample, []
    for label, curve in zip(weighting.study.groups, curves, strict=True):
        if curve.uncensored is not None:
            # Weights always grow in the tail, where few are left. Those before it matter more.
            baseline = curve.uncensored.baseline
            before = replace(
                curve.uncensored, baseline=baseline.clip(max=np.quantile(baseline, 0.9))
            )
            yield from extreme_weights(label, before.factors)
            continue
        members = curve.members[:: 1 + len(curve.members) // 10_000]  # enough to see what matters
        rows = sample.rows[members]
        time, censored = follow_up.time[rows], follow_up.censored[rows]
        early = np.sum(censored & (time < time[-1]))
        if early >= max(10, sample.basis.shape[1]) and sample.basis.shape[1] > 1:
            statistic, count = score_test(sample.basis[members], time, censored)
            if count and tail_probability(statistic, count, np.inf) < 0.001 / len(curves):
                predicted.append(label)
    if predicted:
        yield Diagnostic(
            "censoring predicted",
            f"The covariates predict who is censored in group {format_list(predicted)}, so the "
            "curves may be biased.",
            "Allow for it, by giving those covariates in dropout=.",
        )


@dataclass(frozen=True, eq=False)
class SurvivalData(StepResult):
    """Everything that a Survival holds."""

    plan: Plan
    weighting: WeightingData
    time: pd.Series
    event: pd.Series  # 1 for the cause, and otherwise 0
    coding: follow_up_columns.Coding
    follow_up: FollowUp
    curves: list[Curve]
    options: SurvivalStep
    resampled: Resampled | None  # of `SurvivalStatistics`
    diagnostics: Diagnostics

    @property
    def sources(self) -> Sequence[StepResult]:
        return (self.weighting,)

    @property
    def variance(self) -> Variance:
        return self.options.variance

    @property
    def variance_description(self) -> str:
        return self.variance.description(self.weighting, self.resampled)

    @property
    def method(self) -> str:
        """Its weights, in words."""
        return self.weighting.method + ", allowing for dropout" * (self.options.dropout is not None)

    @property
    def assumptions(self) -> list[str]:
        roles = {"Event": "cause", "Censored": "censored", "Competing": "competing"}
        codes = {title: getattr(self.coding, role) for title, role in roles.items()}
        unrelated = "the covariates and to survival"
        if self.options.dropout is not None:
            unrelated = f"survival, given {self.options.dropout}"
        return [
            " ".join(f"{title}: {format_list(each)}." for title, each in codes.items() if each),
            f"Within each group, censoring is assumed to be unrelated to {unrelated}.",
        ]

    def event_label(self, methods: MethodsText) -> str:
        """The column's label; or the cause, if the column holds several."""
        label, cause = methods.label(self.event.name), " or ".join(map(str, self.coding.cause))
        if self.coding.competing and all(isinstance(it, str) for it in self.coding.cause):
            return cause
        return f"{label} ({cause})" if self.coding.competing or self.coding.cause[1:] else label

    @property
    def counts(self) -> pd.DataFrame:
        """By group, and without the weights: rows, events, competing events and person-time."""
        sample, used = self.weighting.study.sample, self.weighting.analysed
        each = {"rows": used, "events": self.follow_up.event, "competing": self.follow_up.competing}
        table = {
            name: np.bincount(sample.group, used * it).astype(int) for name, it in each.items()
        }
        table["person_time"] = np.bincount(sample.group, used * self.follow_up.time)
        return pd.DataFrame(table, group_index(self.weighting.study.groups))

    @property
    def last_time(self) -> float:
        """The last time at which every group is still followed."""
        return float(min(curve.times[-1] for curve in self.curves))

    @property
    def median_event_time(self) -> float:
        return _median(self.weighting, self.follow_up)

    @property
    def usual_horizon(self) -> float:
        """A round time at which every group has a tenth of its rows left, whatever the tilting."""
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
        groups = group_index(self.weighting.study.groups)
        table.insert(0, "group", groups.repeat([len(part) for part in self.bands]).array)
        return table

    def _limits(self) -> Iterator[Sequence[Floats]]:
        """Each curve's standard errors, and its lower and upper limits."""
        weighting = self.weighting
        if self.resampled is None:
            arrays, design = weighting.after_trimming, weighting.study.rows.design
            fit = None if self.variance.kind == "fixed" else arrays.fit
            steps = [curve.steps for curve in self.curves]
            errors = [np.sqrt(each) for each in step_variances(steps, arrays, fit, design)]
        for j, curve in enumerate(self.curves):
            if self.resampled is not None:
                drawn = self._resampled_curves()[j]
                place = np.searchsorted(_drops(curve), curve.times, side="right") - 1
                error = drawn.std(axis=0, ddof=1)[place]
                if np.isinf(weighting.df):
                    yield error, *np.quantile(drawn, [0.025, 0.975], axis=0)[:, place]
                    continue
            else:
                error = errors[j]
            yield error, *log_log_interval(curve.survival, error, weighting.df)

    def _resampled_curves(self) -> list[Floats]:
        assert self.resampled is not None
        ends = np.cumsum([len(_drops(curve)) for curve in self.curves])
        return np.split(self.resampled.values[:, 4 * len(self.curves) :], ends[:-1], axis=1)

    def replicates_of(self, part: str, per: float = 1) -> Resampled | None:
        if self.resampled is None:
            return None
        start = len(self.curves) * ["rates", "whole", "early", "late"].index(part)
        values = self.resampled.values[:, start : start + len(self.curves)]
        usable, diagnostics = values.max(axis=1) < FAILED, self.resampled.diagnostics
        if not usable.all():
            found = f"In {np.sum(~usable):,} of {len(usable):,} replicates a group had no events"
            if usable.sum() < max(2, len(usable) / 2):
                raise GowkitError(f"{found}. Compare risks instead, or merge groups.")
            diagnostics += (
                Diagnostic("failed replicates", f"{found}, so intervals may be too narrow."),
            )
        return replace(
            self.resampled,
            values=per * values[usable],
            numbers=self.resampled.numbers[usable],
            diagnostics=diagnostics,
        )

    def replicates_by(self, horizon: float, area: bool) -> Resampled | None:
        """Read the resampled curves, so that no horizon needs a bootstrap of its own."""
        if self.resampled is None:
            return None
        found = []
        for times, part in zip(map(_drops, self.curves), self._resampled_curves(), strict=True):
            passed = np.searchsorted(times, horizon, side="right")
            if area:
                found.append(min(times[0], horizon) + part @ widths(times, horizon))
            else:
                found.append(1 - part[:, passed - 1] if passed else np.zeros(len(part)))
        return replace(self.resampled, values=np.column_stack(found))

    def checked(self, horizon: float) -> float:
        """The horizon, or the time that it ties with."""
        if (horizon := as_number("time", horizon)) < 0:
            raise GowkitError(f"time={horizon:g} is negative. Give a time since follow-up began.")
        times = self.follow_up.time
        nearest = times[np.abs(times - horizon).argmin()]
        if abs(nearest - horizon) <= follow_up_columns.rounding_error(times, horizon):
            horizon = nearest
        ends = [curve.known_until for curve in self.curves]
        if horizon > min(ends):
            unit = 10.0 ** (np.floor(np.log10(min(ends) or 1)) - 5)
            raise GowkitError(
                f"time={horizon:g} is past the last follow-up of group "
                f"{self.weighting.study.groups[int(np.argmin(ends))]!r}, where its curve "
                f"ends. Choose a time up to {unit * np.floor(min(ends) / unit * (1 + 1e-12)):.10g}"
                f", in the units of {self.time.name!r}."
            )
        return horizon

    def thin_tails(self, horizon: float) -> Iterator[Diagnostic]:
        for label, curve in zip(self.weighting.study.groups, self.curves, strict=True):
            left = np.append(curve.rows_at_risk, 0)[np.searchsorted(curve.times, horizon)]
            if left < estimate_checks.FEW_EVENTS:
                found = (
                    f"Group {label!r} has only {left} left at risk at time {horizon:g}, so its "
                    "estimate and standard error are not to be trusted."
                )
                yield Diagnostic("thin tail", found, "Choose an earlier time.")
