"""The sandwich variance of a curve at every time, computed without a table of rows by times.

While row i is at risk, its direct influence at time t is a product, share_i · common(t). After the
row leaves, it is a sum of such products. So every sum that the variance needs is a running total.
"""

from collections.abc import Callable, Iterator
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

    def totals(self, table_of: Callable[[Ints], Floats]) -> Iterator[Floats]:
        """Yield Σ_i influence_i(t) · table_i, as (the table's columns) × (a few times at once).

        `table_of` gives the table's entries for some rows, as (its columns) × (those rows).
        """
        blocks = _blocks(len(self.members))
        waiting = np.array([table_of(self.members[block]) @ self.shares[block] for block in blocks])
        in_later_blocks, in_earlier_blocks = _later_sums(waiting), [np.zeros(1)] * len(self.after)
        for block, later in zip(blocks, in_later_blocks, strict=True):
            table = table_of(self.members[block])
            times = slice(*np.searchsorted(self._ends, [block.start, block.stop]))
            ends = self._ends[times] - block.start
            at_risk = later[:, None] + _later_sums((table * self.shares[block]).T).T[:, ends]
            total = self.common[times] * at_risk
            for k, (value, by) in enumerate(self.after):
                passed = in_earlier_blocks[k] + np.cumsum(table * value[block], axis=1)
                total += by[times] * passed[:, ends]
                in_earlier_blocks[k] = passed[:, -1:]
            yield total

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
    sums = np.zeros_like(values)
    sums[:-1] = tail_sums(values[1:])
    return sums


def curve_variances(
    curves: list[CurveInfluence], influence_function: InfluenceFunction, design: SamplingDesign
) -> Iterator[Floats]:
    """Yield each curve's variance at every time.

    For a direct influence U, the total influence is U + P v, with v = Q'U. If the sampling design's
    variance is the quadratic form M, the variance is U'MU + 2 v'P'MU + v'P'MPv.
    """
    weights, form = influence_function.weights, influence_function.low_rank_form()
    rows, n_columns = weights.sample.rows, len(form(np.arange(1))[0])
    terms = design.variance_terms(len(weights.not_trimmed))
    # With clusters, M replaces each row of P by a multiple of its cluster's and stratum's totals.
    clustered = terms if isinstance(design, NamedClusters) else []
    totals = [np.zeros((len(factor), n_columns)) for _, factor in clustered]
    PMP = np.zeros((n_columns, n_columns))
    for block in _blocks(len(rows)):
        P = form(np.arange(block.start, block.stop))[1]
        PMP += 0 if clustered else P @ P.T
        for total, (cell, _) in zip(totals, clustered, strict=True):
            np.add.at(total, cell[rows[block]], P.T)
    for total, (_, factor) in zip(totals, clustered, strict=True):
        PMP += (total.T * factor) @ total
        total *= factor[:, None]

    def Q_and_MP(positions: Ints) -> Floats:
        Q, P = form(positions)
        cells = (cell[rows[positions]] for cell, _ in clustered)
        parts = [total[cell].T for total, cell in zip(totals, cells, strict=True)]
        return np.vstack([Q, np.sum(parts, axis=0) if parts else P])

    for curve in curves:
        own = rows[curve.members]
        direct = sum(curve.squares(cell[own], factor[cell[own]]) for cell, factor in terms)
        halves = (np.split(both, 2) for both in curve.totals(Q_and_MP))
        indirect = [np.einsum("kt,kt->t", v, 2 * PMU + PMP @ v) for v, PMU in halves]
        yield np.maximum(direct + np.concatenate(indirect), 0)


def _blocks(n_rows: int, size: int = 512) -> list[slice]:
    """Split rows into blocks that stay in the processor's cache, which keeps the time linear."""
    return [slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size)]
