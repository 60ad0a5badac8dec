"""Compute the layers of a ternary plot: the dots, the target's density and the tilting's shading.

Nothing is drawn here. The matplotlib figure and the explorer both use these numbers.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Bools, Floats, Ints, own_group
from gowkit._core.balance import effective_sample_size
from gowkit.plots._ternary_projection import HALF_BASE, Projection, scores_at

STEP = 2 * HALF_BASE / 72  # between the points of the grid below
X, Y = np.meshgrid(np.arange(73) * STEP - HALF_BASE, np.arange(65) * STEP)
_HEAVIEST = 40  # this many of each group's units get a dot each, even when the rest are binned


@dataclass(frozen=True)
class DotWeights:
    """Each dot's weight under one weighting. Any dots for the heaviest units come last."""

    shares: Floats  # of the group's weight
    left_out: Bools
    units: Ints  # the heaviest unit in each dot
    counts: Ints  # of the units in each dot


class Dots:
    """One dot for each unit. With over `limit` units, neighbours in a group share one dot."""

    def __init__(
        self, points: Floats, study: StudyData, limit: int, shown: Bools | None = None
    ) -> None:
        self.points, self.group = points, study.sample.group
        self.shown = np.ones(len(points), dtype=bool) if shown is None else shown
        rows = self._rows = np.flatnonzero(self.shown)
        self.binned = len(rows) > limit
        if self.binned:
            self._dot_of_row = _bin_units(points[rows], self.group[rows], min(limit, 6000))
        else:  # ordered by group and score, so that the dots do not reveal the rows' order
            log_score = own_group(study.fit.log_scores, self.group)
            self._dot_of_row = np.argsort(np.lexsort([log_score[rows], self.group[rows]]))
        # Put each dot at one of its units. At a bin's centre, the groups' dots would coincide.
        self.examples = np.empty(self._dot_of_row.max() + 1, dtype=np.intp)
        self.examples[self._dot_of_row] = rows

    def weights_under(self, weighting: WeightingData) -> DotWeights:
        units, rows = self.examples, self._rows
        if not self.binned:
            shares = weighting.all_rows_shares[units]
            return DotWeights(shares, ~weighting.kept[units], units, np.ones_like(units))
        shares, group = weighting.all_rows_shares[rows], self.group[rows]
        members = [np.flatnonzero(group == j) for j in np.flatnonzero(np.bincount(group))]
        heavy = np.concatenate(
            [index[top_positions(shares[index], _HEAVIEST)] for index in members]
        )
        dot = self._dot_of_row.copy()
        dot[heavy] = len(units) + np.arange(len(heavy))
        counts, greatest = np.bincount(dot), np.zeros(len(units) + len(heavy))
        np.maximum.at(greatest, dot, shares)
        heaviest, units = np.flatnonzero(shares == greatest[dot]), np.append(units, rows[heavy])
        units[dot[heaviest]] = rows[heaviest]
        left_out = np.bincount(dot, weighting.kept[rows]) < counts / 2
        return DotWeights(np.bincount(dot, shares).astype(float), left_out, units, counts)

    def rows_of(self, weights: DotWeights) -> Ints:
        """Return, for each dot, the unit at whose position it is drawn."""
        return np.append(self.examples, weights.units[len(self.examples) :])


def _blur(values: Floats, bandwidth: float) -> Floats:
    """Smooth along the first axis with a normal kernel. SciPy's filter is slow to import."""
    steps = np.arange(len(values))
    kernel = np.exp(-0.5 * ((steps[:, None] - steps) / bandwidth) ** 2)
    return kernel @ values / (bandwidth * np.sqrt(2 * np.pi))


def top_positions(values: Floats, count: int) -> Ints:
    """Return the positions of the `count` largest values, the largest first."""
    top = np.argpartition(-values, min(count, len(values)) - 1)[:count]
    return top[np.argsort(-values[top], kind="stable")]


def default_corners(study: StudyData) -> list[Hashable]:
    """Choose corners: the group with the smallest ESS under IPW, and the two largest others."""
    sample = study.sample
    log_ipw = -own_group(study.fit.log_scores, sample.group)
    ess = effective_sample_size(sample.survey * np.exp(log_ipw.clip(max=300)), sample.group)
    weakest = ess.argmin()
    sizes = np.bincount(sample.group) * (np.arange(len(study.groups)) != weakest)
    return [study.groups[j] for j in [int(weakest), *sorted(top_positions(sizes * 1.0, 2))]]


class TernaryLayers:
    """The units' positions on the triangle, from their scores before any trimming.

    With four groups or more, by default it shows three groups' units, at those three scores.
    """

    def __init__(
        self, study: StudyData, corners: Sequence[Hashable] | None = None, centre: bool = False
    ) -> None:
        sample, log_scores = study.sample, study.fit.log_scores
        if corners is None and len(study.groups) > 3:
            corners = default_corners(study.original)
        self.projection, self._survey = Projection(study.groups, corners), sample.survey
        if centre:
            self.projection.centre_on(sample.survey @ np.exp(log_scores))
        self.points = self.projection.place(log_scores)
        self.shown = ~np.isin(sample.group, self.projection.hidden)

    def density(self, target: Floats) -> Floats:
        """Return, at each point of the grid, the share of the target that lies in denser places.

        The contour at 0.5 therefore encloses the densest half of the target population.
        """
        mass = self._mass(target)
        order = np.argsort(-(self._blurred(mass) / self._edge_correction).ravel())
        denser = np.empty(mass.size)
        denser[order] = np.cumsum(mass.ravel()[order])
        return denser.reshape(X.shape)

    def shading(self, weighting: WeightingData, stride: int = 1) -> tuple[Floats | None, str]:
        """Return the tilting function h on the grid, with its peak at 1, and its legend label."""
        if weighting.crude:
            return None, "no h"
        grid = scores_at(X[::stride, ::stride], Y[::stride, ::stride])
        surface = self.projection.surface(weighting.tilting, weighting.after_trimming, grid)
        if surface is not None:
            return surface, "tilt h"
        # Units at one point of the triangle may differ in h, so show the mean h of nearby units.
        # Adding one unit's density to the denominator fades the shading where there are no units.
        one_unit = 1 / (2 * np.pi * self._bandwidth**2 * len(self.points))
        mean = self._blurred(self._mass(weighting.all_rows_target)) / (self._everyone + one_unit)
        return (mean / (mean.max() or 1))[::stride, ::stride], "mean h nearby"

    def _mass(self, weights: Floats) -> Floats:
        """Return the share of the weight in each cell of the grid."""
        weights = weights * self.shown
        shares = np.bincount(self._cell, weights / (weights.sum() or 1), X.size)
        return shares.astype(float).reshape(X.shape)

    def _blurred(self, mass: Floats) -> Floats:
        return _blur(_blur(mass, self._bandwidth).T, self._bandwidth).T

    @cached_property
    def _bandwidth(self) -> float:
        """The kernel's bandwidth by Scott's rule, in steps of the grid."""
        spread = np.sqrt(self.points[self.shown].var(axis=0).mean()) / STEP
        return max(1.5, 1.1 * spread * len(self.points) ** (-1 / 6))

    @cached_property
    def _cell(self) -> Ints:
        column, row = np.round((self.points + np.array([HALF_BASE, 0])) / STEP).astype(int).T
        return row * X.shape[1] + column

    @cached_property
    def _edge_correction(self) -> Floats:
        """The share of the kernel inside the triangle. Without it, the edges' density is low."""
        triangle = np.abs(X) <= (1 - Y) * HALF_BASE + STEP / 2
        return np.maximum(self._blurred(triangle * 1.0), 0.1)

    @cached_property
    def _everyone(self) -> Floats:
        return self._blurred(self._mass(self._survey))


def _bin_units(points: Floats, group: Ints, limit: int) -> Ints:
    """Return each unit's dot, from the finest square bins that give at most `limit` dots."""
    for across in (160, 120, 90, 70, 55, 44, 35, 28, 20, 12):
        column, row = ((points + np.array([HALF_BASE, 0])) * across / (2 * HALF_BASE)).astype(int).T
        cell = (group * (across + 1) + row) * (across + 1) + column
        occupied = np.bincount(cell) > 0
        if occupied.sum() <= limit:
            break
    return (np.cumsum(occupied) - 1)[cell]
