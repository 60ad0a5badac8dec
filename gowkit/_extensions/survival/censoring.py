"""Inverse probability of censoring weights (IPCW), which change over time.

Under the models in `censoring_model.py`, a row is uncensored just before time t with probability
exp(−Σ Λ(t−) · r), where the sum is over the models. The rows are in order of time.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from gowkit._base.arrays import Bools, Floats, Ints
from gowkit._base.errors import GowkitError
from gowkit._core.numerics.orthonormal import orthonormalise
from gowkit._extensions.survival.censoring_model import NO_COVARIATES, CensoringModel
from gowkit._extensions.survival.curve_variance import tail_sums

STABILISED_BELOW = 0.2  # the probability of being uncensored, in all groups together
_MAX_LOG_WEIGHT = 30
_MAX_GROWTH = 8  # of any row's log weight, within one block of times
_TIMES_IN_A_TABLE = 32


@dataclass(frozen=True)
class CensoringWeights:
    """Both arrays have a row for each member of the group, and a column for each model."""

    baseline: Floats  # Λ just before the row's own time
    relative: Floats

    @classmethod
    def fit(cls, terms: Floats, time: Floats, models: Ints, weights: Floats) -> "CensoringWeights":
        """Fit the models that `choose_models` numbered. The first term is a constant."""
        x, fits = orthonormalise(terms).values[:, 1:], []
        for number in np.unique(models[(models >= 0) & (time < time[-1])]).tolist() or [
            NO_COVARIATES
        ]:
            covariates = x[:, :0] if number == NO_COVARIATES else x
            model = CensoringModel(covariates, time, models == number, models > number, weights)
            fits.append(model.fit()[:2])
        return cls(*np.transpose(fits, (1, 2, 0)))

    def take(self, kept: Bools) -> "CensoringWeights":
        return CensoringWeights(self.baseline[kept], self.relative[kept])

    def factors(self, last_row: int = -1) -> Floats:
        """Return each row's weight at its own time, or at `last_row`'s time if that is earlier."""
        log_weights = (np.minimum(self.baseline, self.baseline[last_row]) * self.relative).sum(
            axis=1
        )
        if log_weights.max() > _MAX_LOG_WEIGHT:
            raise GowkitError(
                "The dropout model gives someone almost no chance of being followed for as long as "
                "they were. Use fewer terms in dropout=, or look for extreme covariates."
            )
        return np.exp(log_weights)

    def still_at_risk(self, shares: Floats, starts: Ints) -> Floats:
        """Return the IPCW-weighted share of the rows that are still at risk after each time.

        `starts` are the times' first rows. The times are taken in blocks, so no table of all rows
        by all times is needed.
        """
        baseline, later, totals, start = self.baseline[starts[:-1]], starts[1:], [], 0
        while start < len(later):
            first, growth = later[start], baseline[start:] - baseline[start]
            relative = self.relative[first:]
            weights = shares[first:] * np.exp(relative @ baseline[start])
            size = int(np.sum(growth @ relative.max(axis=0) <= _MAX_GROWTH))
            growing = growth[size - 1] > 0
            # A series has about 25 terms for each model, so with few times a table is faster.
            is_table = size < 3 * 25.0 ** growing.sum() and growing.any()
            size = min(size, _TIMES_IN_A_TABLE) if is_table else size
            after = later[start : start + size] - first
            block = weights, relative[:, growing], growth[:size, growing], after
            totals.append(_sums_by_table(*block) if is_table else _sums_by_series(*block))
            start += size
        return np.concatenate([*totals, [0]])


def _sums_by_table(weights: Floats, relative: Floats, growth: Floats, after: Ints) -> Floats:
    """For each time, return Σ weight · exp(growth · relative) over the rows from `after` on."""
    table = np.exp(growth @ relative.T)
    table[:, : after[-1]] *= np.arange(after[-1]) >= after[:, None]
    return table @ weights


def _sums_by_series(
    weights: Floats, relative: Floats, growth: Floats, after: Ints, bound: float = 1.0
) -> Floats:
    """The same sums, from the power series of exp, in which each term is a running total.

    The first model is expanded here, and the others by recursion. `bound` limits a term's size.
    """
    if not relative.shape[1]:
        return tail_sums(weights)[after]
    totals, of_times, step = np.zeros(len(after)), np.ones(len(after)), growth[-1, 0]
    of_rows = relative[:, 0] * step
    for power in itertools.count(1):
        totals += of_times * _sums_by_series(weights, relative[:, 1:], growth[:, 1:], after, bound)
        weights, of_times = weights * of_rows / power, of_times * growth[:, 0] / step
        if (bound := bound * of_rows.max() / power) < 1e-13 and power > of_rows.max():
            break
    return totals


@dataclass(frozen=True)
class Stabiliser:
    """A function of time that multiplies every group's IPCW, in rates and hazard ratios.

    It is 1 until few would remain uncensored, and then falls as fast as the weights grow. So early
    follow-up counts as if nobody were censored, and a few late events cannot dominate.
    """

    times: Floats
    uncensored: Floats  # the probability just before each time, in all groups together

    @classmethod
    def of(cls, time: Floats, censored: Bools, weights: Floats) -> "Stabiliser":
        times, after = reverse_kaplan_meier(time, censored, weights)
        return cls(times, np.append(1, after[:-1]))

    def at(self, times: Floats) -> Floats:
        return np.minimum(self.uncensored[np.searchsorted(self.times, times)] / STABILISED_BELOW, 1)

    def widths(self, times: Floats) -> Floats:
        """Return its integral from each time's predecessor, or from 0, to that time."""
        areas = np.cumsum(self.at(self.times) * np.diff(self.times, prepend=0))
        return np.diff(areas[np.searchsorted(self.times, times)], prepend=0)


def reverse_kaplan_meier(time: Floats, censored: Bools, weights: Floats) -> tuple[Floats, Floats]:
    """Return the distinct times, and the probability of being uncensored just after each."""
    times, index = np.unique(time, return_inverse=True)
    at_risk = tail_sums(np.bincount(index, weights))
    return times, np.cumprod(1 - np.bincount(index, weights * censored) / at_risk)
