"""A study's units on the triangle: their dots, their density, and the shading behind them.

matplotlib and the explorer both draw from here.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Bools, Floats, Ints, own_group
from gowkit._core.balance import effective_sample_size
from gowkit.plots._projection import HALF_BASE, Projection, scores_at

STEP = 2 * HALF_BASE / 72  # between the points of the grid below
X, Y = np.meshgrid(np.arange(73) * STEP - HALF_BASE, np.arange(65) * STEP)
_HEAVY = 40  # units of each group that are taken out of their bins


@dataclass(frozen=True)
class Ink:
    """The dots under one weighting. After the fixed dots come any heavy units, singly."""

    shares: Floats  # of the group's weight
    left_out: Bools
    units: Ints  # the heaviest unit in each dot
    counts: Ints  # of the units in each dot


class Dots:
    """A dot for each unit; or, with more than `most` units, for neighbours of one group."""

    def __init__(
        self, points: Floats, study: StudyData, most: int, shown: Bools | None = None
    ) -> None:
        self.points, self.group = points, study.sample.group
        self.shown = np.ones(len(points), dtype=bool) if shown is None else shown
        rows = self._rows = np.flatnonzero(self.shown)
        self.binned = len(rows) > most
        if self.binned:
            self._dot = _share_dots(points[rows], self.group[rows], min(most, 6000))
        else:  # by group and score, so that the order says nothing of the rows' own
            own = own_group(study.fit.log_scores, self.group)
            self._dot = np.argsort(np.lexsort([own[rows], self.group[rows]]))
        # A dot stands where one of its units does. Centres would pile the groups on each other.
        self.examples = np.empty(self._dot.max() + 1, dtype=np.intp)
        self.examples[self._dot] = rows

    def ink(self, weighting: WeightingData) -> Ink:
        units, rows = self.examples, self._rows
        if not self.binned:
            return Ink(
                weighting.all_rows_shares[units], ~weighting.kept[units], units, np.ones_like(units)
            )
        shares, group = weighting.all_rows_shares[rows], self.group[rows]
        members = [np.flatnonzero(group == j) for j in np.flatnonzero(np.bincount(group))]
        heavy = np.concatenate([own[largest(shares[own], _HEAVY)] for own in members])
        dot = self._dot.copy()
        dot[heavy] = len(units) + np.arange(len(heavy))
        counts, greatest = np.bincount(dot), np.zeros(len(units) + len(heavy))
        np.maximum.at(greatest, dot, shares)
        heaviest, units = np.flatnonzero(shares == greatest[dot]), np.append(units, rows[heavy])
        units[dot[heaviest]] = rows[heaviest]
        left_out = np.bincount(dot, weighting.kept[rows]) < counts / 2
        return Ink(np.bincount(dot, shares).astype(float), left_out, units, counts)

    def rows_of(self, ink: Ink) -> Ints:
        """The units at whose places the dots stand."""
        return np.append(self.examples, ink.units[len(self.examples) :])


def _blur(values: Floats, bandwidth: float) -> Floats:
    """Smooth down the first axis with a normal kernel. Loading SciPy's would delay every start."""
    steps = np.arange(len(values))
    kernel = np.exp(-0.5 * ((steps[:, None] - steps) / bandwidth) ** 2)
    return kernel @ values / (bandwidth * np.sqrt(2 * np.pi))


def largest(values: Floats, count: int) -> Ints:
    """The positions of the largest values, from the top down."""
    top = np.argpartition(-values, min(count, len(values)) - 1)[:count]
    return top[np.argsort(-values[top], kind="stable")]


def first_face(study: StudyData) -> list[Hashable]:
    """The group with the smallest ESS under IPW, at the top, and the two largest others."""
    sample = study.sample
    logs = -own_group(study.fit.log_scores, sample.group)
    weakest = effective_sample_size(
        sample.survey * np.exp(logs.clip(max=300)), sample.group
    ).argmin()
    sizes = np.bincount(sample.group) * (np.arange(len(study.groups)) != weakest)
    return [study.groups[j] for j in [int(weakest), *sorted(largest(sizes * 1.0, 2))]]


class Cloud:
    """Units at their scores from before any trimming.

    With four groups or more it shows a face: three groups' own units, at their three scores.
    """

    def __init__(
        self, study: StudyData, corners: Sequence[Hashable] | None = None, centre: bool = False
    ) -> None:
        sample, log_scores = study.sample, study.fit.log_scores
        if corners is None and len(study.groups) > 3:
            corners = first_face(study.whole)
        self.projection, self._survey = Projection(study.groups, corners), sample.survey
        if centre:
            self.projection.centre_on(sample.survey @ np.exp(log_scores))
        self.points = self.projection.place(log_scores)
        self.shown = ~np.isin(sample.group, self.projection.hidden)

    def density(self, target: Floats) -> Floats:
        """At each point of the grid, the share of the target that lies in denser places.

        The contour at 0.5 therefore encloses the densest half of the target population.
        """
        mass = self._mass(target)
        order = np.argsort(-(self._blurred(mass) / self._inside).ravel())
        denser = np.empty(mass.size)
        denser[order] = np.cumsum(mass.ravel()[order])
        return denser.reshape(X.shape)

    def shading(self, weighting: WeightingData, stride: int = 1) -> tuple[Floats | None, str]:
        """h on the grid, with its peak at 1, and what to call it."""
        if weighting.crude:
            return None, "no h"
        grid = scores_at(X[::stride, ::stride], Y[::stride, ::stride])
        surface = self.projection.surface(weighting.tilting, weighting.after_trimming, grid)
        if surface is not None:
            return surface, "tilt h"
        # A place does not fix h, so average over the units there, and fade where there are none.
        mean = self._blurred(self._mass(weighting.all_rows_target)) / (
            self._everyone + self._one_unit
        )
        return (mean / (mean.max() or 1))[::stride, ::stride], "mean h nearby"

    def _mass(self, weights: Floats) -> Floats:
        weights = weights * self.shown
        return (
            np.bincount(self._cell, weights / (weights.sum() or 1), X.size)
            .astype(float)
            .reshape(X.shape)
        )

    def _blurred(self, mass: Floats) -> Floats:
        return _blur(_blur(mass, self._bandwidth).T, self._bandwidth).T

    @cached_property
    def _bandwidth(self) -> float:
        """Scott's, in steps of the grid."""
        spread = np.sqrt(self.points[self.shown].var(axis=0).mean()) / STEP
        return max(1.5, 1.1 * spread * len(self.points) ** (-1 / 6))

    @cached_property
    def _cell(self) -> Ints:
        column, row = np.round((self.points + np.array([HALF_BASE, 0])) / STEP).astype(int).T
        return row * X.shape[1] + column

    @cached_property
    def _inside(self) -> Floats:
        """Dividing by the blurred triangle stops the density from sagging at the edges."""
        triangle = np.abs(X) <= (1 - Y) * HALF_BASE + STEP / 2
        return np.maximum(self._blurred(triangle * 1.0), 0.1)

    @cached_property
    def _everyone(self) -> Floats:
        return self._blurred(self._mass(self._survey))

    @property
    def _one_unit(self) -> float:
        return 1 / (2 * np.pi * self._bandwidth**2 * len(self.points))


def _share_dots(points: Floats, group: Ints, most: int) -> Ints:
    """The finest square bins that leave few enough dots."""
    for across in (160, 120, 90, 70, 55, 44, 35, 28, 20, 12):
        column, row = ((points + np.array([HALF_BASE, 0])) * across / (2 * HALF_BASE)).astype(int).T
        cell = (group * (across + 1) + row) * (across + 1) + column
        occupied = np.bincount(cell) > 0
        if occupied.sum() <= most:
            break
    return (np.cumsum(occupied) - 1)[cell]
