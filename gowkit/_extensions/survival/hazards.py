"""Hazard ratios, from a weighted Cox model on the groups alone, with Breslow's rule for ties."""

from dataclasses import dataclass

import numpy as np

from gowkit._base.arrays import Floats, membership
from gowkit._base.errors import GowkitError, format_list
from gowkit._base.labels import Labels
from gowkit._core.influence import Estimator, Evaluation
from gowkit._core.numerics.optimise import Point, newton
from gowkit._core.weights import WeightArrays
from gowkit._extensions.survival.curves import Curve, FollowUp

Window = tuple[float, float]
FAILED = 1e300  # marks a value that does not exist in a bootstrap replicate


@dataclass(frozen=True)
class LogHazards(Estimator):
    """Estimates β_j, the log hazard ratio of each group against the first."""

    follow_up: FollowUp
    groups: Labels
    window: Window = (-np.inf, np.inf)  # events count after the first time, and up to the second

    def evaluate(self, weights: WeightArrays) -> Evaluation:
        sample, n_groups = weights.sample, weights.sample.n_groups
        time, (start, end) = self.follow_up.time[sample.rows], self.window
        event = self.follow_up.event[sample.rows] & (time > start) & (time <= end)
        times, events, at_risk, unit = _risk_sets(self.follow_up.curves(weights), self.window)
        hazards, event_shares, inverse = _fit_cox(events, at_risk, self.groups)
        shares = weights.weights / unit

        # A row's score residual has a term for its own event, and one for each of its risk sets.
        jumps = events.sum(axis=1) / (at_risk @ hazards)  # of the baseline's cumulative hazard
        # The number of event times that each row lived to see.
        last = np.searchsorted(times, time, side="right")
        members = membership(sample.group, n_groups)
        exposure = np.append(0, np.cumsum(jumps))[last]
        expected = np.vstack([np.zeros(n_groups), np.cumsum(event_shares * jumps[:, None], axis=0)])
        residuals = event[:, None] * (members - event_shares[last - 1])
        residuals -= hazards[sample.group, None] * (members * exposure[:, None] - expected[last])
        influence = np.zeros_like(members)
        influence[:, 1:] = (shares[:, None] * residuals[:, 1:]) @ inverse
        return self.follow_up.evaluation(np.log(hazards), influence)


@dataclass(frozen=True)
class SurvivalStatistics(Estimator):
    """Everything that the bootstrap records, so that one bootstrap serves every later estimate.

    Each group's rate comes first, then β in each window, and then the curves at the given times.
    """

    follow_up: FollowUp
    groups: Labels
    times: tuple[Floats, ...]
    median: float

    def evaluate(self, weights: WeightArrays) -> Evaluation:
        curves, groups = self.follow_up.curves(weights), self.groups
        parts = [np.array([curve.rate(1)[0] if curve.times[-1] else FAILED for curve in curves])]
        for window in windows(self.median).values():
            try:
                parts.append(np.log(_fit_cox(*_risk_sets(curves, window)[1:3], groups)[0]))
            except GowkitError:  # the curves are sound, so the replicate still counts for them
                parts.append(np.full(len(groups), FAILED))
        parts += [curve.at(times) for curve, times in zip(curves, self.times, strict=True)]
        return Evaluation(np.concatenate(parts))


def windows(median: float) -> dict[str, Window]:
    return {"whole": (-np.inf, np.inf), "early": (-np.inf, median), "late": (median, np.inf)}


def _risk_sets(curves: list[Curve], window: Window) -> tuple[Floats, Floats, Floats, float]:
    """Return the event times, each group's events and weight at risk, and their divisor."""
    times = np.unique(np.concatenate([curve.times[curve.events > 0] for curve in curves]))
    times = times[(times > window[0]) & (times <= window[1])]
    events, at_risk = np.zeros((2, len(times), len(curves)))
    for j, curve in enumerate(curves):
        position = np.searchsorted(curve.times, times)
        at_risk[:, j] = curve.total * np.append(curve.at_risk, 0)[position]
        has_time = np.append(curve.times, np.nan)[position] == times
        events[has_time, j] = curve.total * curve.events[position[has_time]]
    if (stabiliser := curves[0].stabiliser) is not None:
        events *= stabiliser.at(times)[:, None]  # a risk set's scale cancels in the likelihood
    unit = events.sum() or 1.0
    return times, events / unit, at_risk / unit, unit


def _fit_cox(events: Floats, at_risk: Floats, groups: Labels) -> tuple[Floats, Floats, Floats]:
    """Return exp(β), each group's expected share of each event, and the inverse information."""
    _refuse_infinite(events, at_risk, groups)
    by_time, by_group = events.sum(axis=1), events.sum(axis=0)

    def objective(coefficients: Floats) -> Point:
        beta = np.append(0, coefficients)
        masses = at_risk * np.exp(np.maximum(beta - beta.max(), -300))
        totals = masses.sum(axis=1)
        event_shares = masses / totals[:, None]
        loss = by_time @ (np.log(totals) + beta.max()) - by_group @ beta
        return Point(coefficients, loss, (by_time @ event_shares - by_group)[1:], event_shares)

    def information(point: Point) -> Floats:
        event_shares = point.fitted[:, 1:]
        return np.diag(by_time @ event_shares) - (event_shares.T * by_time) @ event_shares

    path = newton(objective, information, np.zeros(len(by_group) - 1))
    if path is None:
        raise GowkitError("The Cox model did not converge. Compare risks or restricted means.")
    _, best, inverse = path
    return np.exp(np.append(0, best.coefficients)), best.fitted, inverse


def _refuse_infinite(events: Floats, at_risk: Floats, groups: Labels) -> None:
    """Refuse data with an infinite hazard ratio.

    Link group j to group k if j has an event while k is at risk. β is finite only if a chain of
    links leads from every group to every other.
    """
    remedy = "Compare risks or restricted means instead, or merge groups."
    eventless = [label for label, d in zip(groups, events.T, strict=True) if not d.any()]
    if eventless:
        raise GowkitError(
            f"Group {format_list(eventless)} has no events, so its hazard ratios are 0 or "
            f"infinite. {remedy}"
        )
    leads = ((events > 0).T @ (at_risk > 0)).astype(float)
    reaches = np.linalg.matrix_power(leads, len(groups)) > 0
    if not reaches.all():
        j, k = np.argwhere(~reaches)[0]
        raise GowkitError(
            f"Group {groups[j]!r} has no event while anyone in {groups[k]!r} is still followed, so "
            f"their hazard ratio is infinite. {remedy}"
        )
