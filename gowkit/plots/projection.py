"""Where each unit stands on the triangle, and where a tilting can be drawn as a surface."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter

from gowkit._arrays import Floats, Ints, log_softmax, log_sum_exp
from gowkit._errors import GowkitError, format_list
from gowkit._labels import Labels, position
from gowkit.engine.weights import Weights
from gowkit.tilting._factors import Scores
from gowkit.tilting._rule import Rule, Tilting, rule_of

HALF_BASE = 1 / np.sqrt(3)
CORNERS = np.array([[0, 1], [-HALF_BASE, 0], [HALF_BASE, 0]])  # mpltern's top, left and right
MOST_DOTS = 1600
_CELLS = 72  # across the density's grid


def _triangle_grid(steps: int = 70) -> Floats:
    """Points that fill the triangle, in rows that narrow towards the top."""
    ticks = np.linspace(1e-6, 1 - 1e-6, steps)
    top, across = np.meshgrid(ticks, ticks, indexing="ij")
    return np.stack([top, (1 - top) * across, (1 - top) * (1 - across)], axis=-1)


GRID = _triangle_grid()


class Projection:
    """Three corners for any number of groups.

    With three labels, their scores are rescaled to sum to one. With two, the third corner pools
    all the other groups.
    """

    def __init__(self, groups: Labels, corners: Sequence[Hashable] | None = None) -> None:
        corners = groups[:3] if corners is None else corners
        chosen = [] if isinstance(corners, str) else [position(c, groups) for c in corners]
        if len(set(chosen)) != len(chosen) or len(chosen) not in (2, 3):
            raise GowkitError(
                f"The corners must be three different groups, or two with the rest pooled, not "
                f"{corners!r}. The groups are {format_list(groups)}."
            )
        rest = [j for j in range(len(groups)) if j not in chosen]
        self.groups = tuple(groups)
        self.members = [[j] for j in chosen] + ([rest] if len(chosen) == 2 else [])
        self.hidden = rest if len(chosen) == 3 else []

    @property
    def names(self) -> list[Hashable]:
        """The corners' labels: top, left, right."""
        return [self.groups[m[0]] if len(m) == 1 else "the rest" for m in self.members]

    @property
    def explanation(self) -> str:
        """How more than three groups were brought onto the triangle."""
        if self.hidden:
            return f"Three of the {len(self.groups)} scores, rescaled to sum to 1."
        pooled = len(self.members[2])
        return f"The right corner sums the other {pooled} groups' scores." if pooled > 1 else ""

    def place(self, log_scores: Floats) -> Floats:
        """Each row's x and y."""
        pooled = np.column_stack([log_sum_exp(log_scores[:, m]) for m in self.members])
        return np.exp(log_softmax(pooled)) @ CORNERS

    def surface(self, tilting: Tilting, weights: Weights | None = None) -> Floats | None:
        """h over GRID with its peak at 1, or None if a unit's position does not settle its h."""
        # Fill in the scores that the triangle hides in different ways, and see whether h cares.
        fillings = [0.5] if len(self.groups) == 3 else [0.02, 0.5, 0.97]
        coarse = GRID[::7, ::7].reshape(-1, 3)
        trial = np.vstack([self._log_scores(coarse, filling) for filling in fillings])
        tilt = tilt_at(tilting, trial, self.groups, weights)
        if tilt is None or not np.allclose(tilt.reshape(len(fillings), -1), tilt[: len(coarse)]):
            return None
        if len(fillings) > 1 and (rule_of(tilting).trims or rule_of(tilting).restricted):
            return None  # these rules look at every score
        tilt = tilt_at(tilting, self._log_scores(GRID.reshape(-1, 3), 0.5), self.groups, weights)
        return None if tilt is None else tilt.reshape(GRID.shape[:2])

    def _log_scores(self, points: Floats, filling: float) -> Floats:
        scores = np.empty((len(points), len(self.groups)), order="F")
        for column, members in zip(points.T, self.members, strict=True):
            shares = filling ** np.arange(len(members))
            scores[:, members] = np.outer(column, shares / shares.sum())
        scores[:, self.hidden] = filling ** np.arange(1, len(self.hidden) + 1)
        return log_softmax(np.log(scores))


def tilt_at(
    tilting: Tilting, log_scores: Floats, groups: Labels, weights: Weights | None
) -> Floats | None:
    """h at made-up scores, with its peak at 1. None if h is no function of the scores alone."""
    rule = rule_of(tilting) if weights is None else weights.rule
    refitted = rule.trims and (rule.factors or rule.restricted)
    needs_data = rule.restricted or rule.optimal_trimming
    if rule.crude or rule.conditions or refitted or (needs_data and weights is None):
        return None
    if weights is not None and rule.is_custom:
        log_tilt = _custom_log_tilt(rule, log_scores, weights)
        if log_tilt is None:
            return None
    else:
        log_tilt = rule.log_tilt(Scores(log_scores, groups), weights.cutoffs if weights else None)
    tilt = np.exp(log_tilt)
    return tilt / (tilt.max() or 1)


def _custom_log_tilt(rule: Rule, log_scores: Floats, weights: Weights) -> Floats | None:
    """A user's function may look at row labels or at the whole sample. Then it has no surface."""
    both = np.vstack([log_scores, weights.fit.log_scores])
    try:
        log_tilt = rule.log_tilt(Scores(both, weights.sample.groups), weights.cutoffs)
    except GowkitError:
        return None
    again, used = np.exp(log_tilt[len(log_scores) :]), np.exp(weights.log_tilt)
    agrees = again.any() and np.allclose(again / again.max(), used / used.max())
    return log_tilt[: len(log_scores)] if agrees else None


class Cloud:
    """A study's units on the triangle. Where they crowd, neighbours of one group share a dot."""

    def __init__(self, projection: Projection, log_scores: Floats, group: Ints) -> None:
        self.projection = projection
        self.points = projection.place(log_scores)
        self.binned = len(group) > MOST_DOTS
        self.dot = _share_dots(self.points, group) if self.binned else np.arange(len(group))
        self.units = np.bincount(self.dot)
        # A dot stands where one of its units does. Centres would pile the groups on each other.
        example = np.empty_like(self.units)
        example[self.dot] = np.arange(len(group))
        self.centres, self.group = self.points[example], group[example]
        # A fixed shuffle, so that no group is always drawn on top.
        self.order = np.random.default_rng(0).permutation(len(self.units))

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum over each dot's units."""
        return np.bincount(self.dot, values)

    def density(self, target: Floats) -> tuple[Floats, Floats, Floats]:
        """A grid's x and y, and at each point the share of the target that lies in denser places.

        The contour at 0.5 therefore encloses the densest half of the target population.
        """
        x, y, cell, inside = self._grid
        mass = np.bincount(cell, target / target.sum(), x.size).reshape(x.shape)
        # Dividing by the blurred triangle stops the density from sagging at the edges.
        smooth = (gaussian_filter(mass, self._blur, mode="constant") / inside).ravel()
        order = np.argsort(-smooth)
        denser = np.empty_like(smooth)
        denser[order] = np.cumsum(mass.ravel()[order])
        return x, y, denser.reshape(x.shape)

    @cached_property
    def _blur(self) -> float:
        """Scott's bandwidth, in cells."""
        spread = np.sqrt(self.points.var(axis=0).mean()) * _CELLS / (2 * HALF_BASE)
        return max(1.5, 1.1 * spread * len(self.points) ** (-1 / 6))

    @cached_property
    def _grid(self) -> tuple[Floats, Floats, Ints, Floats]:
        step = 2 * HALF_BASE / _CELLS
        x, y = np.meshgrid(np.arange(_CELLS + 1) * step - HALF_BASE, np.arange(0, 1 + step, step))
        column, row = np.round((self.points + np.array([HALF_BASE, 0])) / step).astype(int).T
        triangle = (np.abs(x) <= (1 - y) * HALF_BASE + step / 2) * 1.0
        inside = np.maximum(gaussian_filter(triangle, self._blur, mode="constant"), 0.1)
        return x, y, row * x.shape[1] + column, inside


def _share_dots(points: Floats, group: Ints) -> Ints:
    """The finest square bins that leave few enough dots."""
    for across in (160, 120, 90, 70, 55, 44, 35, 28, 20, 12):
        column, row = ((points + np.array([HALF_BASE, 0])) * across / (2 * HALF_BASE)).astype(int).T
        cell = (group * (across + 1) + row) * (across + 1) + column
        occupied = np.bincount(cell) > 0
        if occupied.sum() <= MOST_DOTS:
            break
    return (np.cumsum(occupied) - 1)[cell]
