"""Each group's weighted curve, and what is read from it.

At each time, n is the weight of those at risk, and d that of their events of any kind. The chance
of no event at all is the Kaplan–Meier curve S(t) = Π (1 − d / n). The risk of one kind is the
Aalen–Johansen sum of S(t−) · (that kind's events) / n, which is 1 − S if nothing competes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gowkit._base.arrays import Bools, Floats, Ints
from gowkit._core.influence import DirectInfluence, Estimator, Evaluation
from gowkit._core.weights import WeightArrays
from gowkit._extensions.survival.censoring import Uncensored, fit_censoring
from gowkit._extensions.survival.curve_variance import Steps, from_each_on


@dataclass(frozen=True)
class FollowUp:
    """Each of the study's rows has a time. It ends in the event, a competing one, or censoring."""

    time: Floats
    event: Bools
    competing: Bools
    dropout: Floats | None = None  # the terms that predict censoring

    @cached_property
    def order(self) -> Ints:
        return np.argsort(self.time, kind="stable")

    @cached_property
    def censored(self) -> Bools:
        return ~(self.event | self.competing)

    def members(self, weights: WeightArrays) -> list[Ints]:
        """Each group's positions in the weights' sample, in order of time."""
        sample = weights.sample
        position = np.full(len(self.time), -1)
        position[sample.rows] = np.arange(len(sample.rows))
        by_time = position[self.order]
        by_time = by_time[by_time >= 0]
        return [by_time[sample.group[by_time] == j] for j in range(sample.n_groups)]

    def curves(self, weights: WeightArrays) -> list["Curve"]:
        curves, sample = [], weights.sample
        for members in self.members(weights):
            rows, used, uncensored = sample.rows[members], weights.weights[members] > 0, None
            if self.dropout is not None:
                ends = self.time[rows], self.censored[rows]
                uncensored = fit_censoring(self.dropout[rows], *ends, sample.case_weights[members])
                uncensored = uncensored.take(used)
            curves.append(Curve(self, weights, members[used], uncensored))
        return curves

    def evaluation(self, values: Floats, on_weights: Floats) -> Evaluation:
        """The influences leave out the model of censoring, so with one they are not offered."""
        return Evaluation(values, DirectInfluence(on_weights) if self.dropout is None else None)


class Curve:
    """One group's curve, at each time at which one of its members left."""

    def __init__(
        self,
        follow_up: FollowUp,
        weights: WeightArrays,
        members: Ints,
        uncensored: Uncensored | None,
    ) -> None:
        rows, own = weights.sample.rows[members], weights.weights[members]
        self.members, self.total, self.uncensored = members, own.sum(), uncensored
        self._event, self._ended = follow_up.event[rows], ~follow_up.censored[rows]
        time, self._shares = follow_up.time[rows], own / self.total
        is_new = np.append(True, time[1:] > time[:-1])
        self.times, self._place = time[is_new], np.cumsum(is_new) - 1

        leaving = self._shares if uncensored is None else self._shares * uncensored.factors
        self.events = np.bincount(self._place, leaving * self._event)
        self._endings = np.bincount(self._place, leaving * self._ended)
        censored = np.bincount(self._place, leaving * ~self._ended)
        if uncensored is None:
            self.at_risk = from_each_on(self._endings + censored)
            staying = np.append(self.at_risk[1:], 0)
        else:
            staying = uncensored.staying(self._shares, np.flatnonzero(is_new))
            self.at_risk = self._endings + censored + staying
        self._survivors = staying + censored
        self._free = np.where(self._endings > 0, self._survivors / self.at_risk, 1.0).cumprod()
        self._pull = np.append(1, self._free[:-1]) / self.at_risk  # S(t−) / n
        # 1 less the risk: those with no event, and those whom a competing one has taken.
        taken = np.cumsum(self._pull * (self._endings - self.events))
        self.survival: Floats = np.where(self.events.cumsum() > 0, self._free + taken, 1.0)

    @property
    def rows_at_risk(self) -> Ints:
        return from_each_on(np.bincount(self._place))

    @property
    def known_until(self) -> float:
        """Its last time, unless nobody is left to have an event."""
        return float(self.times[-1]) if self._free[-1] > 0 else np.inf

    @cached_property
    def steps(self) -> Steps:
        """The members' influences on the curve."""
        inverse = 1 / np.where(self._survivors > 0, self._survivors, np.inf)  # S is 0 there
        # Those on log S, whose level is Greenwood's sum, act in proportion to the curve's height.
        after, level = self._surprises(-inverse, self._ended, self._endings)
        parts, level = [(after, self.survival)], level * self.survival
        if (self._ended != self._event).any():
            of_any = self._surprises(self.survival * inverse, self._ended, self._endings)
            of_own = self._surprises(-self._pull, self._event, self.events)
            parts.append((of_any[0] + of_own[0], np.ones_like(level)))
            level = level + of_any[1] + of_own[1]
        return Steps(self.members, self._place, parts, self._shares, level)

    def _surprises(self, factor: Floats, own: Bools, events: np.ndarray) -> tuple[Floats, Floats]:
        """Σ over times of factor · (own event − the hazard): on leaving, and while waiting."""
        level = -np.cumsum(factor * events / self.at_risk)
        return self._shares * (own * factor[self._place] + level[self._place]), level

    def at(self, times: Floats) -> Floats:
        """Its height at any times."""
        return np.append(1, self.survival)[np.searchsorted(self.times, times, side="right")]

    def risk(self, horizon: float) -> tuple[float, Floats]:
        """The risk by the horizon, and each member's influence on it."""
        place = int(np.searchsorted(self.times, horizon, side="right")) - 1
        if place < 0:
            return 0.0, np.zeros(len(self.members))
        return 1 - self.survival[place], -self.steps.over(np.arange(len(self.times)) == place)

    def area(self, horizon: float) -> tuple[float, Floats]:
        """The area under it up to the horizon, and each member's influence on that."""
        strips = widths(self.times, horizon)
        return min(self.times[0], horizon) + float(strips @ self.survival), self.steps.over(strips)

    def rate(self, per: float) -> tuple[float, Floats]:
        """Its events for each `per` units of person-time, and each member's influence on that."""
        person_time = self.at_risk @ np.diff(self.times, prepend=0)
        rate = self.events.sum() / person_time
        pull = self._shares * (self._event - rate * self.times[self._place]) / person_time
        return float(per * rate), per * pull


def widths(times: Floats, horizon: float) -> Floats:
    """How long a curve stays at the value that it takes at each time, up to the horizon."""
    return np.diff(np.minimum(np.append(times, np.inf), horizon))


@dataclass(frozen=True)
class ReadFromCurves(Estimator):
    """Each group's risk, area or rate."""

    follow_up: FollowUp
    read: Callable[[Curve, float], tuple[float, Floats]]
    argument: float

    def evaluate(self, weights: WeightArrays) -> Evaluation:
        curves = self.follow_up.curves(weights)
        values, pulls = np.empty(len(curves)), np.zeros((len(weights.weights), len(curves)))
        for j, curve in enumerate(curves):
            values[j], pulls[curve.members, j] = self.read(curve, self.argument)
        return self.follow_up.evaluation(values, pulls)
