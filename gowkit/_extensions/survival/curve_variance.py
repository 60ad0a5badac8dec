"""The sandwich variance of a curve at every time, computed without a table of rows by times.

While row i is at risk, its direct influence at time t is a product, share_i · common(t). After the
row leaves, it is a sum of such products. So every sum that the variance needs is a running total.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gowkit._analysis.sampling.design import NamedClusters, SamplingDesign
from gowkit._base.arrays import Floats, Ints
from gowkit._core.influence import InfluenceFunction


@dataclass(frozen=True)
class CurveInfluence:
    """The members' direct influence on one curve. It sums to zero at every time."""

    members: Ints  # positions in the weights' sample, in order of time
    time_index: Ints  # the position of each member's time among the curve's times
    after: list[tuple[Floats, Floats]]  # after leaving: (a number by member, a number by time)
    shares: Floats  # each member's share of the group's weight
    common: Floats  # at each time, the influence of anyone at risk, for each unit of share

    def integrate(self, widths: Floats) -> Floats:
        """Return each member's influence, summed over the times with the weights `widths`."""
        waiting = np.append(0, np.cumsum(widths * self.common))[self.time_index]
        passed = (value * tail_sums(widths * by)[self.time_index] for value, by in self.after)
        return sum(passed, self.shares * waiting)

    def totals(self, table: Floats, rows: Ints) -> Floats:
        """Return Σ_i influence_i(t) · table_i, as (the table's columns) × (the times)."""
        totals = np.empty((table.shape[1], len(self.common)))
        for total, column in zip(totals, table.T, strict=True):  # one at a time stays in the cache
            of_members = column[rows]
            total[:] = self.common * _later_sums(of_members * self.shares)[self._ends]
            for value, by in self.after:
                total += by * (of_members * value).cumsum()[self._ends]
        return totals

    def squares(self, cell: Ints, factor: Floats) -> Floats:
        """Return Σ over cells of factor · (the cell's total influence)², at each time."""
        order = np.argsort(cell, kind="stable")
        starts = np.searchsorted(cell[order], cell[order])
        ends = np.searchsorted(cell[order], cell[order], side="right") - 1
        # For each row, find its cell's sums just after that row leaves, and just before it leaves.
        waiting, running = np.empty(len(cell)), _later_sums(self.shares[order])
        waiting[order] = running - running[ends]
        longer = waiting + self.shares
        sums = [(waiting, longer, self.common)]
        total = self.common**2 * _later_sums(factor * (longer**2 - waiting**2))[self._ends]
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
        return np.cumsum(np.bincount(self.time_index)) - 1


def tail_sums(values: np.ndarray) -> np.ndarray:
    """Return the sum of each row and all later rows."""
    return np.cumsum(values[::-1], axis=0)[::-1]


def _later_sums(values: Floats) -> Floats:
    """Return the sum of the later rows only. Adding from the end keeps small tails accurate."""
    sums = np.zeros(len(values))
    sums[:-1] = values[:0:-1].cumsum()[::-1]
    return sums


def curve_variances(
    curves: list[CurveInfluence], influence_function: InfluenceFunction, design: SamplingDesign
) -> Iterator[Floats]:
    """Yield each curve's variance at every time.

    For a direct influence U, the total influence is U + P v, with v = Q'U. If the sampling design's
    variance is the quadratic form M, the variance is U'MU + 2 v'P'MU + v'P'MPv.
    """
    weights, (Q, P) = influence_function.weights, influence_function.low_rank_form()
    MP = P = weights.to_all_rows(P)
    terms = design.variance_terms(len(P))
    if isinstance(design, NamedClusters):
        MP = np.zeros_like(P)
        for cell, factor in terms:
            for total, column in zip(MP.T, P.T, strict=True):
                total += (np.bincount(cell, column, len(factor)) * factor)[cell]
    PMP = P.T @ MP

    for curve in curves:
        rows = weights.sample.rows[curve.members]
        direct = sum(curve.squares(cell[rows], factor[cell[rows]]) for cell, factor in terms)
        v = curve.totals(Q, curve.members)
        indirect = 2 * np.einsum("kt,kt->t", v, curve.totals(MP, rows))
        indirect += np.einsum("kt,kt->t", v, PMP @ v)
        yield np.maximum(direct + indirect, 0)
