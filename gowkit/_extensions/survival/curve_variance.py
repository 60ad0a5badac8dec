"""The variance of a curve at all of its times, with no table of rows by times.

At time t, row i's direct influence is `before[i] · level(t)` until its own time has passed, and
then a sum of terms `value[i] · factor(t)`. Every sum that the variance needs is a running total.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gowkit._analysis.sampling.design import NamedClusters, SamplingDesign
from gowkit._base.arrays import Floats, Ints
from gowkit._core.influence import InfluenceFunction
from gowkit._core.scores import ScoreFit
from gowkit._core.weights import WeightArrays


@dataclass(frozen=True)
class Steps:
    """Direct influences on one curve. They sum to zero at every time."""

    members: Ints  # positions in the weights' sample, in order of time
    place: Ints  # of each member's time among the curve's times
    after: list[tuple[Floats, Floats]]  # values by member, and factors by time
    before: Floats
    level: Floats  # at each time

    def over(self, widths: Floats) -> Floats:
        """The members' influences, summed over the times with these weights."""
        waiting = np.append(0, np.cumsum(widths * self.level))[self.place]
        passed = (value * from_each_on(widths * by)[self.place] for value, by in self.after)
        return sum(passed, self.before * waiting)

    def totals(self, table: Floats, rows: Ints) -> Floats:
        """Σ_i influence_i(t) · table_i, with a row for each column, and a column for each time."""
        found = np.empty((table.shape[1], len(self.level)))
        for total, column in zip(found, table.T, strict=True):  # one at a time stays in the cache
            own = column[rows]
            total[:] = self.level * _still_to_come(own * self.before)[self._ends]
            for value, by in self.after:
                total += by * (own * value).cumsum()[self._ends]
        return found

    def squares(self, cell: Ints, factor: Floats) -> Floats:
        """Σ over cells of factor · (the cell's total influence)², at each time."""
        order = np.argsort(cell, kind="stable")
        starts = np.searchsorted(cell[order], cell[order])
        ends = np.searchsorted(cell[order], cell[order], side="right") - 1
        # Each of a cell's sums, just after each of its rows has left, and just before.
        waiting, running = np.empty(len(cell)), _still_to_come(self.before[order])
        waiting[order] = running - running[ends]
        longer = waiting + self.before
        sums = [(waiting, longer, self.level)]
        total = self.level**2 * _still_to_come(factor * (longer**2 - waiting**2))[self._ends]
        for value, by in self.after:
            passed, running = np.empty(len(cell)), np.cumsum(value[order])
            passed[order] = running - (running - value[order])[starts]
            sums.append((passed, passed - value, by))
            for now, earlier, other in sums:
                change = np.cumsum(factor * (passed * now - (passed - value) * earlier))
                total += (1 if now is passed else 2) * by * other * change[self._ends]
        return total

    @cached_property
    def _ends(self) -> Ints:
        """The last member at each time."""
        return np.cumsum(np.bincount(self.place)) - 1


def from_each_on(values: np.ndarray) -> np.ndarray:
    """The sum of each row and all later ones."""
    return np.cumsum(values[::-1], axis=0)[::-1]


def _still_to_come(values: Floats) -> Floats:
    """The sum of the rows after each row. Adding from the end keeps small tails accurate."""
    sums = np.zeros(len(values))
    sums[:-1] = values[:0:-1].cumsum()[::-1]
    return sums


def step_variances(
    curves: list[Steps], weights: WeightArrays, fit: ScoreFit | None, design: SamplingDesign
) -> list[Floats]:
    """The whole influence is U + Z v, with v = Q'U, so its variance is U'MU + 2 v'Z'MU + v'Z'MZv.

    M is the sampling design's quadratic form.
    """
    loadings, effects = InfluenceFunction(weights, fit).factors()
    rows, effects = weights.sample.rows, weights.to_all_rows(effects)
    layers = design.variance_terms(len(effects))
    weighed = effects  # MZ
    if isinstance(design, NamedClusters):
        weighed = np.zeros_like(effects)
        for cell, factor in layers:
            for total, column in zip(weighed.T, effects.T, strict=True):
                total += (np.bincount(cell, column, len(factor)) * factor)[cell]
    among_effects = effects.T @ weighed

    variances = []
    for steps in curves:
        own = rows[steps.members]
        direct = sum(steps.squares(cell[own], factor[cell[own]]) for cell, factor in layers)
        v = steps.totals(loadings, steps.members)
        indirect = 2 * np.einsum("kt,kt->t", v, steps.totals(weighed, own))
        indirect += np.einsum("kt,kt->t", v, among_effects @ v)
        variances.append(np.maximum(direct + indirect, 0))
    return variances
