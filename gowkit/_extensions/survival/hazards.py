"""One weighted Cox model on the groups alone, with Breslow's rule for ties."""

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
FAILED = 1e300  # in the place of a replicate's value that does not exist


@dataclass(frozen=True)
class LogHazards(Estimator):
    """The log of each group's hazard over the first group's, β_j."""

    follow_up: FollowUp
    groups: Labels
    window: Window = (-np.inf, np.inf)  # events count after the first time, and up to the second

    def evaluate(self, weights: WeightArrays) -> Evaluation:
        sample, n_groups = weights.sample, weights.sample.n_groups
        time, (start, end) = self.follow_up.time[sample.rows], self.window
        event = self.follow_up.event[sample.rows] & (time > start) & (time <= end)
        times, events, at_risk, unit = _risk_sets(self.follow_up.curves(weights), self.window)
        hazards, chances, inverse = _fit(events, at_risk, self.groups)
        shares = weights.weights / unit

        # A row adds its own event's surprise, and takes its part in each risk set that it was in.
        jumps = events.sum(axis=1) / (at_risk @ hazards)  # of the baseline's cumulative hazard
        # The number of event times that each row lived to see.
        last = np.searchsorted(times, time, side="right")
        own = membership(sample.group, n_groups)
        exposure = np.append(0, np.cumsum(jumps))[last]
        expected = np.vstack([np.zeros(n_groups), np.cumsum(chances * jumps[:, None], axis=0)])
        residuals = event[:, None] * (own - chances[last - 1])
        residuals -= hazards[sample.group, None] * (own * exposure[:, None] - expected[last])
        pulls = np.zeros_like(own)
        pulls[:, 1:] = (shares[:, None] * residuals[:, 1:]) @ inverse
        return self.follow_up.evaluation(np.log(hazards), pulls)


@dataclass(frozen=True)
class SurvivalStatistics(Estimator):
    """What one bootstrap keeps, so that no estimate from these curves needs another.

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
                parts.append(np.log(_fit(*_risk_sets(curves, window)[1:3], groups)[0]))
            except GowkitError:  # the curves are sound, so the replicate still counts for them
                parts.append(np.full(len(groups), FAILED))
        parts += [curve.at(times) for curve, times in zip(curves, self.times, strict=True)]
        return Evaluation(np.concatenate(parts))


def windows(median: float) -> dict[str, Window]:
    return {"whole": (-np.inf, np.inf), "early": (-np.inf, median), "late": (median, np.inf)}


def _risk_sets(curves: list[Curve], window: Window) -> tuple[Floats, Floats, Floats, float]:
    """The event times; each group's events and weight at risk; and the unit that those are in."""
    times = np.unique(np.concatenate([curve.times[curve.events > 0] for curve in curves]))
    times = times[(times > window[0]) & (times <= window[1])]
    events, at_risk = np.zeros((2, len(times), len(curves)))
    for j, curve in enumerate(curves):
        place = np.searchsorted(curve.times, times)
        at_risk[:, j] = curve.total * np.append(curve.at_risk, 0)[place]
        is_own = np.append(curve.times, np.nan)[place] == times
        events[is_own, j] = curve.total * curve.events[place[is_own]]
    unit = events.sum() or 1.0
    return times, events / unit, at_risk / unit, unit


def _fit(events: Floats, at_risk: Floats, groups: Labels) -> tuple[Floats, Floats, Floats]:
    """exp(β); each group's chance of giving each time's event; and the inverse information."""
    _refuse_infinite(events, at_risk, groups)
    by_time, by_group = events.sum(axis=1), events.sum(axis=0)

    def objective(coefficients: Floats) -> Point:
        beta = np.append(0, coefficients)
        masses = at_risk * np.exp(np.maximum(beta - beta.max(), -300))
        totals = masses.sum(axis=1)
        chances = masses / totals[:, None]
        loss = by_time @ (np.log(totals) + beta.max()) - by_group @ beta
        return Point(coefficients, loss, (by_time @ chances - by_group)[1:], chances)

    def information(point: Point) -> Floats:
        chances = point.fitted[:, 1:]
        return np.diag(by_time @ chances) - (chances.T * by_time) @ chances

    found = newton(objective, information, np.zeros(len(by_group) - 1))
    if found is None:
        raise GowkitError("The Cox model did not converge. Compare risks or restricted means.")
    _, best, inverse = found
    return np.exp(np.append(0, best.coefficients)), best.fitted, inverse


def _refuse_infinite(events: Floats, at_risk: Floats, groups: Labels) -> None:
    """β is finite only if every group leads to every other, by events while that one is at risk."""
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
