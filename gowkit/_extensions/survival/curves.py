"""Weighted Kaplan–Meier and Aalen–Johansen curves, and their risks, areas and rates.

At each time, n is the weight of those at risk, and d the weight of all events. The probability
of no event at all is the Kaplan–Meier curve S(t) = Π (1 − d / n). The risk of one kind is the
Aalen–Johansen sum of S(t−) · (that kind's events) / n, which is 1 − S if nothing competes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gowkit._base.arrays import Bools, Floats, Ints
from gowkit._core.influence import DirectInfluence, Estimator, Evaluation
from gowkit._core.weights import WeightArrays
from gowkit._extensions.survival.censoring import CensoringWeights, Stabiliser
from gowkit._extensions.survival.curve_variance import CurveInfluence, tail_sums


class Dropout(NamedTuple):
    terms: Floats  # the design matrix of the terms that predict censoring
    models: Ints  # from `choose_models`


@dataclass(frozen=True)
class FollowUp:
    """Each row's follow-up, which ends in the event, in a competing event or in censoring."""

    time: Floats
    event: Bools
    competing: Bools
    dropout: Dropout | None = None

    @cached_property
    def order(self) -> Ints:
        return np.argsort(self.time, kind="stable")

    @cached_property
    def censored(self) -> Bools:
        return ~(self.event | self.competing)

    def members(self, weights: WeightArrays) -> list[Ints]:
        """Return each group's positions in `weights.sample`, in order of time."""
        sample = weights.sample
        position = np.full(len(self.time), -1)
        position[sample.rows] = np.arange(len(sample.rows))
        by_time = position[self.order]
        by_time = by_time[by_time >= 0]
        return [by_time[sample.group[by_time] == j] for j in range(sample.n_groups)]

    def curves(self, weights: WeightArrays) -> list["Curve"]:
        curves, sample, stabiliser = [], weights.sample, None
        if self.dropout is not None:
            ends = self.time[sample.rows], self.censored[sample.rows]
            stabiliser = Stabiliser.of(*ends, sample.case_weights)
        for members in self.members(weights):
            rows, used, ipcw = sample.rows[members], weights.weights[members] > 0, None
            if self.dropout is not None:
                inputs = self.dropout.terms[rows], self.time[rows], self.dropout.models[rows]
                ipcw = CensoringWeights.fit(*inputs, sample.case_weights[members]).take(used)
            curves.append(Curve(self, weights, members[used], ipcw, stabiliser))
        return curves

    def evaluation(self, values: Floats, on_weights: Floats) -> Evaluation:
        """Attach the influence, unless there is a censoring model, which it does not allow for."""
        return Evaluation(values, DirectInfluence(on_weights) if self.dropout is None else None)


class Curve:
    """One group's curve, at each time at which a member had an event or was censored."""

    def __init__(
        self,
        data: FollowUp,
        weights: WeightArrays,
        members: Ints,
        ipcw: CensoringWeights | None,
        stabiliser: Stabiliser | None,
    ) -> None:
        rows, w = weights.sample.rows[members], weights.weights[members]
        self.members, self.total, self.ipcw, self.stabiliser = members, w.sum(), ipcw, stabiliser
        self._event, self._ended = data.event[rows], ~data.censored[rows]
        time, self.shares = data.time[rows], w / self.total
        is_new = np.append(True, time[1:] > time[:-1])
        self.times, self._time_index = time[is_new], np.cumsum(is_new) - 1

        leaving = self.shares if ipcw is None else self.shares * ipcw.factors()
        self.events = np.bincount(self._time_index, leaving * self._event)
        self._all_events = np.bincount(self._time_index, leaving * self._ended)
        censored = np.bincount(self._time_index, leaving * ~self._ended)
        if ipcw is None:
            self.at_risk = tail_sums(self._all_events + censored)
            staying = np.append(self.at_risk[1:], 0)
        else:
            staying = ipcw.still_at_risk(self.shares, np.flatnonzero(is_new))
            self.at_risk = self._all_events + censored + staying
        self._survivors = staying + censored
        self._event_free = np.where(
            self._all_events > 0, self._survivors / self.at_risk, 1.0
        ).cumprod()
        self._risk_per_event = np.append(1, self._event_free[:-1]) / self.at_risk  # S(t−) / n
        # The curve is 1 − risk: the share with no event, plus the share with a competing event.
        competing = np.cumsum(self._risk_per_event * (self._all_events - self.events))
        self.survival: Floats = np.where(
            self.events.cumsum() > 0, self._event_free + competing, 1.0
        )

    @property
    def rows_at_risk(self) -> Ints:
        return tail_sums(np.bincount(self._time_index))

    @property
    def known_until(self) -> float:
        """The curve's last time, or infinity if everyone has had an event by then."""
        return float(self.times[-1]) if self._event_free[-1] > 0 else np.inf

    @cached_property
    def influence(self) -> CurveInfluence:
        """The members' direct influence on the curve."""
        inverse = 1 / np.where(self._survivors > 0, self._survivors, np.inf)  # 0 if nobody survives
        # The influence on S is S times the influence on log S, which involves Greenwood's sum.
        after, level = self._residual_sums(-inverse, self._ended, self._all_events)
        parts, level = [(after, self.survival)], level * self.survival
        if (self._ended != self._event).any():
            of_any = self._residual_sums(self.survival * inverse, self._ended, self._all_events)
            of_cause = self._residual_sums(-self._risk_per_event, self._event, self.events)
            parts.append((of_any[0] + of_cause[0], np.ones_like(level)))
            level = level + of_any[1] + of_cause[1]
        return CurveInfluence(self.members, self._time_index, parts, self.shares, level)

    def _residual_sums(self, factor: Floats, event: Bools, d: np.ndarray) -> tuple[Floats, Floats]:
        """Sum factor · (martingale residual) over time: for each member, and for those at risk."""
        level = -np.cumsum(factor * d / self.at_risk)
        return self.shares * (event * factor[self._time_index] + level[self._time_index]), level

    def at(self, times: Floats) -> Floats:
        """Return the curve's value at any times."""
        return np.append(1, self.survival)[np.searchsorted(self.times, times, side="right")]

    def factors_at(self, horizon: float) -> Floats:
        """Return each member's IPCW at the horizon or at their event; 0 if censored before it."""
        assert self.ipcw is not None
        is_followed = self.times[self._time_index] >= horizon
        first_followed = int(is_followed.argmax()) if is_followed.any() else -1
        return self.ipcw.factors(first_followed) * (is_followed | self._ended)

    def risk(self, horizon: float) -> tuple[float, Floats]:
        """Return the risk by the horizon, and each member's influence on it."""
        last = int(np.searchsorted(self.times, horizon, side="right")) - 1
        if last < 0:
            return 0.0, np.zeros(len(self.members))
        only_last = np.arange(len(self.times)) == last
        return 1 - self.survival[last], -self.influence.integrate(only_last)

    def area(self, horizon: float) -> tuple[float, Floats]:
        """Return the area under the curve up to the horizon, and each member's influence on it."""
        strips = widths(self.times, horizon)
        area = min(self.times[0], horizon) + float(strips @ self.survival)
        return area, self.influence.integrate(strips)

    def rate(self, per: float) -> tuple[float, Floats]:
        """Return the events in `per` units of person-time, and each member's influence on that."""
        events, strips = self.events.astype(float), np.diff(self.times, prepend=0)
        if self.stabiliser is not None:
            events, strips = (
                events * self.stabiliser.at(self.times),
                self.stabiliser.widths(self.times),
            )
        person_time = self.at_risk @ strips
        rate = events.sum() / person_time
        residuals = self._event - rate * self.times[self._time_index]
        return float(per * rate), per * (self.shares * residuals / person_time)


def widths(times: Floats, horizon: float) -> Floats:
    """Return the width of each of a curve's steps, up to the horizon."""
    return np.diff(np.minimum(np.append(times, np.inf), horizon))


@dataclass(frozen=True)
class CurveSummary(Estimator):
    """Estimates each group's risk, restricted mean or rate, from its curve."""

    follow_up: FollowUp
    read: Callable[[Curve, float], tuple[float, Floats]]
    argument: float

    def evaluate(self, weights: WeightArrays) -> Evaluation:
        curves = self.follow_up.curves(weights)
        values, influence = np.empty(len(curves)), np.zeros((len(weights.weights), len(curves)))
        for j, curve in enumerate(curves):
            values[j], influence[curve.members, j] = self.read(curve, self.argument)
        return self.follow_up.evaluation(values, influence)
