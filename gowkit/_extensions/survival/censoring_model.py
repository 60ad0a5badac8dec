"""Cox models of censoring in one group, for inverse probability of censoring weights (IPCW).

A row stays uncensored at time k with probability exp(−λ_k r), where r = exp(x'β). The λ_k are the
product-limit estimates of Kalbfleisch and Prentice, and β maximises the same likelihood. That is
exact for tied times, such as yearly visits, where Breslow's and Efron's rules are approximations.
The rows are in order of time, and events come before tied censorings.
"""

from typing import NamedTuple

import numpy as np

from gowkit._base.arrays import Bools, Floats, Ints
from gowkit._base.errors import GowkitError
from gowkit._core.numerics.optimise import Point, newton
from gowkit._extensions.survival.curve_variance import tail_sums

NOT_CENSORED, NO_COVARIATES = -1, 0  # in `choose_models`; other models are numbered from 1
CLOSING_SHARE = 0.1  # of those at risk: a date on which this many leave has a model of its own


def choose_models(time: Floats, reason: Ints, weights: Floats, n_terms: int) -> Ints:
    """Number the model that each censored row belongs to. `reason` is negative for other rows.

    The end of a study is not dropout, and one model of both would fit neither. So each reason for
    censoring has its own model, as does each date on which many leave together.
    """
    censored, index = reason >= 0, np.unique(time, return_inverse=True)[1]
    n_leaving = np.bincount(index, censored)
    n_staying = np.append(tail_sums(np.bincount(index))[1:], 0)
    leaving = np.bincount(index, weights * censored)
    at_risk = leaving + np.append(tail_sums(np.bincount(index, weights))[1:], 0)
    is_large = np.minimum(n_leaving, n_staying) >= max(10, 3 * n_terms)
    has_own_model = (is_large & (leaving >= CLOSING_SHARE * at_risk))[index]
    is_closing = ((leaving > at_risk / 2) & (n_leaving >= 10))[index] & ~has_own_model
    models = np.where(has_own_model, reason.max() + 2 + index, reason + 1)
    models = np.where(censored & ~is_closing, models, NO_COVARIATES)
    is_rare = np.bincount(models)[models] < 2 * n_terms
    return np.where(censored, np.where(is_rare, NO_COVARIATES, models), NOT_CENSORED)


class _Terms(NamedTuple):
    """Each row's part in the likelihood, at one value of β."""

    relative: Floats  # r
    jumps: Floats  # λ, at each time at which someone leaves
    exposure: Floats  # Σ λ_k r over the times at which the row stays
    hazard: Floats  # λ r at the row's own time, for each row that leaves


class CensoringModel:
    """The likelihood of one model, as a function of β alone. `x` has no constant column.

    The `leaving` rows are those that this model censors. The `waiting` rows are censored by a later
    model, so this one counts them as staying at their own time.
    """

    def __init__(
        self, x: Floats, time: Floats, leaving: Bools, waiting: Bools, weights: Floats
    ) -> None:
        self.x, self.time, self.shares = x, time, weights / weights.sum()
        self.leaving = np.flatnonzero(leaving & (time < time[-1]))  # the last time needs no weights
        self.times, self.index = np.unique(time[self.leaving], return_inverse=True)
        self.n_earlier = np.searchsorted(self.times, time)
        self.n_stays = self.n_earlier + (
            waiting & (np.append(self.times, -1)[self.n_earlier] == time)
        )
        self._latest: _Terms | None = None  # `information` needs what `objective` has just found

    def fit(self) -> tuple[Floats, Floats, float]:
        """Return Λ = Σ λ just before each row's own time, each row's r, and the mean loss."""
        best = self.objective(np.zeros(self.x.shape[1]))
        if len(self.times) and self.x.shape[1]:
            path = newton(self.objective, self.information, best.coefficients)
            if path is None:
                raise GowkitError(
                    "The model of censoring did not converge. Use fewer terms in dropout=."
                )
            best = path[1]
        baseline = np.append(0, self._terms(best.fitted).jumps.cumsum())
        return baseline[self.n_earlier], best.fitted, best.loss

    def score_test(self) -> tuple[float, int]:
        """Return the chi-squared statistic and df for the null that no term predicts censoring."""
        null, n_rows = self.objective(np.zeros(self.x.shape[1])), len(self.time)
        spreads, directions = np.linalg.eigh(n_rows * self.information(null))
        enough = spreads > 1e-6
        scores = n_rows * null.gradient @ directions[:, enough]
        return float((scores**2 / spreads[enough]).sum()), int(enough.sum())

    def objective(self, coefficients: Floats) -> Point:
        with np.errstate(all="ignore"):  # the line search rejects a step that overflows
            terms = self._terms(np.exp(self.x @ coefficients))
            losses, slopes = terms.exposure.copy(), terms.exposure.copy()
            losses[self.leaving] -= np.log(-np.expm1(-terms.hazard))
            slopes[self.leaving] -= _derivatives(terms.hazard)[0]
            loss, gradient = self.shares @ losses, (self.shares * slopes) @ self.x
        return Point(coefficients, loss if np.isfinite(loss) else np.inf, gradient, terms.relative)

    def information(self, point: Point) -> Floats:
        """The information on β, less the part that is used up in estimating λ."""
        terms = self._terms(point.fitted)
        of_leavers = self.shares[self.leaving] * _derivatives(terms.hazard)[1]
        of_rows = self.shares * terms.exposure
        of_rows[self.leaving] += of_leavers
        of_times, *with_terms = (
            terms.jumps * self._sum_staying(self.shares * terms.relative * column)
            + self._sum_leaving(of_leavers * column[self.leaving])
            for column in (np.ones(len(self.time)), *self.x.T)
        )
        cross = np.array(with_terms)
        return (self.x.T * of_rows) @ self.x - (cross / np.maximum(of_times, 1e-300)) @ cross.T

    def _terms(self, relative: Floats) -> _Terms:
        """Solve for each λ. The first guess is exact if one row leaves, or if all have one r."""
        if self._latest is not None and self._latest.relative is relative:
            return self._latest
        shares, r = self.shares[self.leaving], relative[self.leaving]
        staying, leaving = self._sum_staying(self.shares * relative), self._sum_leaving(shares * r)
        jumps = np.log1p(leaving / staying) * self._sum_leaving(shares) / leaving
        for _ in range(50 if len(jumps) < len(r) else 0):  # Newton's method, on log λ
            hazard = jumps[self.index] * r
            slope, curvature = (self._sum_leaving(shares * part) for part in _derivatives(hazard))
            steepness = 1 + curvature / slope
            step = np.log(slope / (jumps * staying)) / steepness
            jumps = jumps * np.exp(step.clip(-3, 3))
            if not np.abs(step).max() > 1e-6:  # the next step would be about its square
                break
        exposure = relative * np.append(0, jumps.cumsum())[self.n_stays]
        self._latest = _Terms(relative, jumps, exposure, jumps[self.index] * r)
        return self._latest

    def _sum_staying(self, values: Floats) -> Floats:
        return tail_sums(np.bincount(self.n_stays, values, len(self.times) + 1))[1:]

    def _sum_leaving(self, values: Floats) -> np.ndarray:
        return np.bincount(self.index, values, len(self.times))


def _derivatives(hazard: Floats) -> tuple[Floats, Floats]:
    """The slope of log(1 − exp(−hazard)) in the log of the hazard, and minus its curvature."""
    bounded = np.minimum(hazard, 500) + 1e-300
    slope = bounded / np.expm1(bounded)
    return slope, slope * (slope + bounded - 1)
