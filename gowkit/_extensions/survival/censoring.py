"""Inverse probability of censoring weights (IPCW), from a Cox model of censoring in one group.

A row is uncensored with probability exp(−Λ(t−) · r), for Breslow's baseline Λ and the row's
relative hazard r. The rows are in order of time, and events come before tied censorings.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from gowkit._base.arrays import Bools, Floats, Ints
from gowkit._base.errors import GowkitError
from gowkit._core.numerics.optimise import Point, newton
from gowkit._core.numerics.orthonormal import orthonormalise
from gowkit._extensions.survival.curve_variance import tail_sums

_MAX_LOG_WEIGHT = 30


@dataclass(frozen=True)
class CensoringWeights:
    baseline: Floats  # Λ just before each row's own time
    relative: Floats

    def take(self, kept: Bools) -> "CensoringWeights":
        return CensoringWeights(self.baseline[kept], self.relative[kept])

    @property
    def factors(self) -> Floats:
        """Each row's censoring weight at its own time."""
        return np.exp(self.baseline * self.relative)

    def still_at_risk(self, shares: Floats, starts: Ints) -> Floats:
        """Return the IPCW-weighted share of the rows that are still at risk after each time.

        `starts` are the times' first rows. Each term in the power series of exp(Λ r) is a running
        total, so no table of rows by times is needed. Λ is rescaled in blocks, to avoid overflow.
        """
        largest = (self.baseline * self.relative).max()
        if largest > _MAX_LOG_WEIGHT:
            raise GowkitError(
                "The dropout model gives someone almost no chance of being followed for as long as "
                "they were. Use fewer terms in dropout=, or look for extreme covariates."
            )
        baseline, later = self.baseline[starts[:-1]], starts[1:]
        totals = tail_sums(shares)[later]
        positive = np.flatnonzero(baseline > 0)
        block = np.floor(np.log10(baseline[positive] / baseline.max(initial=0)) / -2)
        for times in np.split(positive, np.flatnonzero(np.diff(block)) + 1) if largest else ():
            if not len(times):
                continue
            first, unit = later[times[0]], baseline[times[-1]]
            of_rows, of_times, bound = shares[first:], np.ones(len(times)), 1.0
            for power in itertools.count(1):
                of_rows = of_rows * self.relative[first:] * (unit / power)
                of_times = of_times * baseline[times] / unit
                totals[times] += of_times * tail_sums(of_rows)[later[times] - first]
                if (bound := bound * largest / power) < 1e-13:
                    break
        return np.append(totals, 0)


class _PartialLikelihood:
    """The Cox partial likelihood of censoring. It ignores censoring at the last time.

    Those rows were censored because the study ended, and they would weaken every coefficient.
    """

    def __init__(self, terms: Floats, time: Floats, censored: Bools, weights: Floats) -> None:
        self.x, self.censored = orthonormalise(terms).values[:, 1:], censored
        self.shares = weights / weights.sum()
        is_new = np.append(True, time[1:] > time[:-1])
        self.starts, self.time_index = np.flatnonzero(is_new), np.cumsum(is_new) - 1
        self.leaving = self.shares * (censored & (time < time[-1]))
        self.counts = np.bincount(self.time_index, self.leaving)
        self.used = self.counts > 0

    def _at_risk(self, values: Floats) -> Floats:
        """Sum over the rows that could be censored, at each time at which some were censored."""
        tied = np.add.reduceat((values.T * ~self.censored).T, self.starts)
        return (tail_sums(np.add.reduceat(values, self.starts)) - tied)[self.used]

    def jumps(self, relative: Floats) -> Floats:
        jumps = np.zeros(len(self.counts))
        jumps[self.used] = self.counts[self.used] / self._at_risk(self.shares * relative)
        return jumps

    def _expected(self, relative: Floats) -> Floats:
        jumps = self.jumps(relative)
        exposure = np.append(0, jumps.cumsum())[self.time_index + self.censored]
        return self.shares * relative * exposure

    def objective(self, coefficients: Floats) -> Point:
        predictor = self.x @ coefficients
        with np.errstate(all="ignore"):  # the line search rejects such a step
            relative = np.exp(predictor)
            totals = self._at_risk(self.shares * relative)
            loss = self.counts[self.used] @ np.log(totals) - self.leaving @ predictor
            gradient = (self._expected(relative) - self.leaving) @ self.x
        return Point(coefficients, loss if np.isfinite(loss) else np.inf, gradient, relative)

    def information(self, point: Point) -> Floats:
        masses = self.shares * point.fitted
        means = self._at_risk(self.x * masses[:, None]) / self._at_risk(masses)[:, None]
        spread = (self.x.T * self._expected(point.fitted)) @ self.x
        return spread - (means.T * self.counts[self.used]) @ means


def fit_censoring(
    terms: Floats, time: Floats, censored: Bools, weights: Floats
) -> CensoringWeights:
    """Fit the Cox model of censoring. The first column of `terms` is a constant."""
    model = _PartialLikelihood(terms, time, censored, weights)
    relative: Floats = np.ones(len(time))
    if model.used.any() and model.x.shape[1]:
        path = newton(model.objective, model.information, np.zeros(model.x.shape[1]))
        if path is None:
            raise GowkitError(
                "The model of censoring did not converge. Use fewer terms in dropout=."
            )
        relative = path[1].fitted
    return CensoringWeights(
        np.append(0, model.jumps(relative).cumsum())[model.time_index], relative
    )


def score_test(terms: Floats, time: Floats, censored: Bools) -> tuple[float, int]:
    """Return the chi-squared statistic and df for the null that no term predicts censoring."""
    model = _PartialLikelihood(terms, time, censored, np.ones(len(time)))
    null = model.objective(np.zeros(model.x.shape[1]))
    spreads, directions = np.linalg.eigh(len(time) * model.information(null))
    enough = spreads > 1e-6
    scores = len(time) * null.gradient @ directions[:, enough]
    return float((scores**2 / spreads[enough]).sum()), int(enough.sum())
