"""Diagnostics for censoring, and for rates. docs/validation.md says how often each one fires."""

from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError, format_list
from gowkit._core.intervals import critical_values, tail_probability
from gowkit._core.numerics.orthonormal import orthonormalise
from gowkit._data.formula.design_matrix import Covariates
from gowkit._extensions.missing_outcomes import extreme_weights
from gowkit._extensions.survival.censoring import reverse_kaplan_meier
from gowkit._extensions.survival.censoring_model import CensoringModel
from gowkit._extensions.survival.curves import Curve, CurveSummary, FollowUp, widths
from gowkit._extensions.survival.event_codes import Coding
from gowkit._extensions.survival.hazards import LogHazards

FALSE_ALARMS = 0.001  # the probability that each test fires in a study with nothing wrong
MAX_SHIFT = 0.05  # in the weight, or in a covariate's mean in SDs, that censoring may leave
MAX_FOLLOW_UP_RATIO = 1.15  # between two groups' mean lengths of follow-up
MAX_RATE_DISTORTION = 0.05  # between a rate ratio and the hazard ratio, on the log scale
AT_HORIZON = ("nobody stands in", "extreme dropout weights")  # the kinds from `check_horizon`


def check_missing_times(time: pd.Series, event: pd.Series, coding: Coding) -> Iterator[Diagnostic]:
    """Rows with no time are left out. Refuse that, or warn, if it depends on their outcome."""
    lacking, had_event = time.isna().to_numpy(), coding.flags(event)[0]
    statuses = coding.statuses(event)
    for status in [*coding.censored, *coding.competing, *coding.cause] if lacking.any() else ():
        rows = (statuses == status).to_numpy()
        others = had_event if status not in coding.cause else statuses.isin(coding.censored)
        if not (rows.any() and others.any()):
            continue
        share, usual = lacking[rows].mean(), lacking[others].mean()
        error = np.sqrt(lacking.var() * (1 / rows.sum() + 1 / others.sum()))
        if share - usual > max(0.1, 3.5 * error):
            finding = (
                f"The time {time.name!r} is missing in {share:.0%} of the rows where "
                f"{event.name!r} is {status!r}, against {usual:.0%} of those "
                f"{'that are censored' if status in coding.cause else 'with the event'}. Leaving "
                "rows out by their outcome biases every risk."
            )
            advice = "Give everyone a time. For a censored row, it is the time of last contact."
            if share > 0.9 and lacking[rows].sum() > 0.05 * len(time):
                raise GowkitError(f"{finding} {advice}")
            yield Diagnostic("times missing by outcome", finding, advice)


def check_censoring(
    weighting: WeightingData, follow_up: FollowUp, curves: list[Curve]
) -> Iterator[Diagnostic]:
    """Test that no covariate predicts censoring or, with IPCW, that their effects are constant."""
    sample, failed = weighting.after_trimming.sample, []
    for label, curve in zip(weighting.groups, curves, strict=True):
        members = curve.members[:: 1 + len(curve.members) // 10_000]  # a subsample, for speed
        rows = sample.rows[members]
        if follow_up.dropout is None:
            tests = list(_test_covariates(sample.basis[members, 1:], follow_up, rows))
        else:
            x = orthonormalise(follow_up.dropout.terms[rows]).values[:, 1:]
            tests = list(_test_constancy(x, follow_up.time[rows], follow_up.dropout.models[rows]))
        level = FALSE_ALARMS / len(weighting.groups)
        if any(df and tail_probability(statistic, df, np.inf) < level for statistic, df in tests):
            failed.append(label)
    if failed and follow_up.dropout is None:
        yield Diagnostic(
            "censoring predicted",
            f"The covariates predict who is censored in group {format_list(failed)}, so the "
            "curves may be biased.",
            "Allow for it, by giving those covariates in dropout=.",
        )
    elif failed:
        yield Diagnostic(
            "censoring mixed",
            f"In group {format_list(failed)}, the covariates predict early and late censoring "
            "differently, as when dropout is mixed with the end of the study after staggered "
            "entry. The censoring weights may then leave some bias.",
            "If one value has several reasons for censoring, give each reason its own, and list "
            "them in censored=. Otherwise make the terms in dropout= more flexible.",
        )


def _test_covariates(
    x: Floats, follow_up: FollowUp, rows: np.ndarray
) -> Iterator[tuple[float, int]]:
    time, censored = follow_up.time[rows], follow_up.censored[rows]
    model = CensoringModel(x, time, censored, np.zeros_like(censored), np.ones(len(rows)))
    if len(model.leaving) >= max(10, x.shape[1] + 1) and x.shape[1]:
        yield model.score_test()


def _test_constancy(x: Floats, time: Floats, models: np.ndarray) -> Iterator[tuple[float, int]]:
    """For each model, yield the likelihood ratio for one β before its median time and one after."""
    for number in np.unique(models[models > 0]):
        leaving = models == number
        early = time <= np.median(time[leaving])
        if min(np.sum(leaving & early), np.sum(leaving & ~early)) >= 10 * x.shape[1]:
            whole, *halves = (
                CensoringModel(x, time, part, models > number, np.ones(len(time))).fit()[2]
                for part in (leaving, leaving & early, leaving & ~early)
            )
            yield 2 * len(time) * (whole - sum(halves)), x.shape[1]


def check_horizon(
    weighting: WeightingData, curves: list[Curve], covariates: list[Covariates], horizon: float
) -> Iterator[Diagnostic]:
    """With IPCW, the rows whose outcome is known at the horizon must stand in for the whole group.

    So they must have the group's total weight, and its mean of each covariate.
    """
    values = np.hstack([part.values for part in covariates])[weighting.after_trimming.sample.rows]
    names = [name for part in covariates for name in part.names]
    n_tests = len(curves) * (values.shape[1] + 1)
    for label, curve in zip(weighting.groups, curves, strict=True):
        factors, shares = curve.factors_at(horizon), curve.shares
        yield from extreme_weights(label, factors)
        centred = values[curve.members] - shares @ values[curve.members]
        scaled = centred / np.maximum(np.sqrt(shares @ centred**2), 1e-8)
        parts = np.column_stack([np.ones(len(shares)), scaled]) * (shares * (factors - 1))[:, None]
        shifts, errors = np.abs(parts.sum(axis=0)), np.sqrt((parts**2).sum(axis=0))
        is_clear = shifts > np.maximum(
            MAX_SHIFT, critical_values(FALSE_ALARMS / n_tests, np.inf) * errors
        )
        if is_clear.any():
            worst = np.argmax(shifts[1:] * is_clear[1:]) if is_clear[1:].any() else None
            problem = f"make up only {shares @ factors:.0%} of the group"
            if worst is not None:
                problem = f"differ from the whole group in {names[worst]!r}"
            yield Diagnostic(
                "nobody stands in",
                f"Even with censoring weights, the members of group {label!r} whose outcome is "
                f"known at time {horizon:g} {problem}. Weights cannot stand in for people who are "
                "never followed that long, such as a site that closed early, so the estimates may "
                "be biased.",
                "Use an earlier time, with until=. If dropout= lacks that covariate, add it.",
            )


def check_rates(
    weighting: WeightingData, follow_up: FollowUp, curves: list[Curve], time: Hashable
) -> Iterator[Diagnostic]:
    """Rates compare groups fairly only if their follow-up is alike, or the hazard is constant.

    Under a constant hazard, a rate ratio equals the hazard ratio.
    """
    arrays, groups = weighting.after_trimming, weighting.groups
    rows = [arrays.sample.rows[curve.members] for curve in curves]
    end, lengths = max(float(np.quantile(follow_up.time[members], 0.9)) for members in rows), []
    for curve, members in zip(curves, rows, strict=True):
        ends = follow_up.time[members], follow_up.censored[members]
        times, uncensored = reverse_kaplan_meier(*ends, curve.shares)
        if curve.ipcw is not None:  # the weights replace the censored, until nobody is left
            uncensored = 1.0 * (uncensored > 1e-9)
        lengths.append(min(times[0], end) + widths(times, end) @ uncensored)
    short, long = int(np.argmin(lengths)), int(np.argmax(lengths))
    if lengths[long] <= MAX_FOLLOW_UP_RATIO * lengths[short]:
        return
    plain = replace(follow_up, dropout=None)
    try:
        hazards = LogHazards(plain, groups).evaluate(arrays)
    except GowkitError:  # there are too few events to tell
        return
    rates, contrast = CurveSummary(plain, Curve.rate, 1).evaluate(arrays), np.zeros(len(groups))
    contrast[[short, long]] = 1, -1
    assert rates.direct and hazards.direct
    influence = np.divide(rates.direct[0], rates.values) - hazards.direct[0]  # type: ignore[arg-type]
    distortion = abs((np.log(rates.values) - hazards.values) @ contrast)
    if distortion > max(MAX_RATE_DISTORTION, 3 * np.linalg.norm(influence @ contrast)):
        yield Diagnostic(
            "unequal follow-up",
            f"The hazard changes over time, and follow-up is shorter in group {groups[short]!r} "
            f"than in {groups[long]!r} ({time!r} reaches about {lengths[short]:.2g} against "
            f"{lengths[long]:.2g}). Rates over different periods cannot be compared.",
            "Cut follow-up at a time that every group reaches, with until=, or compare risks.",
        )
