"""Intervals and p-values, from a standard error or from bootstrap replicates."""

import math
from statistics import NormalDist

import numpy as np
import pandas as pd

from gowkit._base.arrays import Floats, expit
from gowkit._base.errors import GowkitError


def critical_value(alpha: float, df: float = math.inf) -> float:
    """The |t|, or with infinite degrees of freedom the |z|, that is exceeded with chance α."""
    if alpha / 2 == 0:
        return math.inf
    if math.isinf(df):
        return -NormalDist().inv_cdf(alpha / 2)
    from scipy.special import stdtrit  # SciPy is slow to load, and most analyses can do without

    return -float(stdtrit(df, alpha / 2))


def wald_interval(
    estimates: Floats, errors: Floats, alpha: float, df: Floats | float = math.inf
) -> tuple[Floats, Floats, Floats]:
    """estimate ± t·error, and the two-sided p-value for zero. Each may have its own df."""
    half_width = _critical_values(alpha, df) * errors
    with np.errstate(divide="ignore", invalid="ignore"):
        distances = np.where(estimates == 0, 0.0, np.abs(estimates) / errors)
    p_values = [
        math.erfc(distance / math.sqrt(2)) if math.isinf(own) else tail(distance**2, 1, own)
        for distance, own in zip(distances, np.broadcast_to(df, len(distances)), strict=True)
    ]
    return estimates - half_width, estimates + half_width, np.array(p_values)


def logit_interval(risks: Floats, errors: Floats, df: Floats | float) -> tuple[Floats, Floats]:
    """95% limits that are symmetric in log(p / (1 − p))."""
    inside = (risks > 0) & (risks < 1)
    p = np.where(inside, risks, 0.5)
    centre, reach = np.log(p / (1 - p)), _critical_values(0.05, df) * errors / (p * (1 - p))
    edges = _critical_values(0.05, df) * errors  # an augmented risk may stray outside
    low = np.where(inside, expit(centre - reach), risks - edges)
    return low, np.where(inside, expit(centre + reach), risks + edges)


def log_log_interval(survival: Floats, errors: Floats, df: Floats | float) -> tuple[Floats, Floats]:
    """95% limits that are symmetric in log(−log S). At 0 or 1 they are that value."""
    inside = (survival > 0) & (survival < 1)
    s = np.where(inside, survival, 0.5)
    power = np.exp(np.minimum(_critical_values(0.05, df) * errors / (-s * np.log(s)), 700))
    return np.where(inside, s**power, survival), np.where(inside, s ** (1 / power), survival)


def risk_interval(risks: Floats, errors: Floats, df: Floats | float) -> tuple[Floats, Floats]:
    """The same limits, for 1 − S."""
    low, high = log_log_interval(1 - risks, errors, df)
    return 1 - high, 1 - low


def log_interval(rates: Floats, errors: Floats, df: Floats | float) -> tuple[Floats, Floats]:
    """95% limits that are symmetric in the log."""
    factor = np.exp(_critical_values(0.05, df) * errors / np.where(rates > 0, rates, 1))
    return rates / factor, rates * factor


def _critical_values(alpha: float, df: Floats | float) -> Floats:
    distinct, place = np.unique(np.atleast_1d(df), return_inverse=True)
    return np.array([critical_value(alpha, own) for own in distinct])[place]


def tail(squares: Floats | float, count: int, df: float) -> Floats:
    """The chance that a sum of `count` squared t's, with one denominator, exceeds `squares`."""
    from scipy.special import chdtrc, fdtrc

    return chdtrc(count, squares) if math.isinf(df) else fdtrc(count, df, squares / count)


def percentile_interval(replicates: Floats, alpha: float) -> tuple[Floats, Floats, Floats]:
    """The replicates' percentiles, and the smallest α whose interval leaves zero out.

    B replicates cannot show a p-value below 2 / (B + 1), so that is the floor.
    """
    low, high = np.quantile(replicates, [alpha / 2, 1 - alpha / 2], axis=0)
    rising = np.sort(replicates, axis=0).T
    ranks = np.linspace(0, 1, len(replicates))
    below = np.array([np.interp(0, column, ranks) for column in rising])
    above = np.array([np.interp(0, -column[::-1], ranks) for column in rising])
    return low, high, np.clip(2 * np.minimum(below, above), 2 / (len(replicates) + 1), 1)


class MaxT:
    """The distribution of the largest |t| among correlated contrasts.

    Write the vector as a length times a direction. The length has a known distribution, and is
    integrated exactly; only the direction is simulated, from a fixed seed.
    """

    def __init__(self, contrasts: Floats, covariance: Floats, df: float = math.inf) -> None:
        self._df = df
        eigenvalues, eigenvectors = np.linalg.eigh(covariance)
        loadings = contrasts @ (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0)))
        lengths = np.linalg.norm(loadings, axis=1, keepdims=True)
        loadings = loadings / np.where(lengths > 0, lengths, 1)
        _, singular, axes = np.linalg.svd(loadings, full_matrices=False)
        self._rank = max(1, int((singular > 1e-8).sum()))
        directions = np.random.default_rng(0).standard_normal((self._rank, 50_000))
        directions /= np.linalg.norm(directions, axis=0)
        self._reach = np.full(directions.shape[1], 1e-9)
        for loading in loadings @ axes[: self._rank].T:
            self._reach = np.maximum(self._reach, np.abs(loading @ directions))

    def familywise(self, alpha: float) -> float:
        """The chance that any contrast is rejected when each is tested at `alpha`."""
        lengths = critical_value(alpha, self._df) / self._reach
        return max(alpha, float(tail(lengths**2, self._rank, self._df).mean()))

    def pointwise(self, familywise: float) -> float:
        """The α for each contrast that gives this familywise rate."""
        from scipy.optimize import brentq

        if self.familywise(familywise) <= familywise:
            return familywise
        return brentq(lambda alpha: self.familywise(alpha) - familywise, 0, familywise, rtol=1e-8)


def wald_test(
    estimates: Floats,
    covariance: Floats,
    df: float = math.inf,
    most_df: float = math.inf,
    replicates: float = math.inf,
) -> pd.Series:
    """The statistic W = d' V⁻¹ d for q contrasts d = 0, and its p-value.

    W is chi-squared. With finite df, (df − q + 1) W / (df q) follows F(q, df − q + 1).
    `most_df` limits that denominator, as few imputations do. A covariance from B replicates has
    at most B − 1 degrees of freedom.
    """
    count = len(estimates)
    if count >= replicates:
        raise GowkitError(
            f"A joint test of {count} contrasts needs more replicates than that, and there are "
            f"{replicates:g}. Use many more replicates."
        )
    df = min(df, replicates - 1)
    if count > df:
        raise GowkitError(
            f"A joint test of {count} contrasts needs as many degrees of freedom, and the sampling "
            f"design has only {df:g}. Test the contrasts one at a time, or merge groups."
        )
    if np.linalg.matrix_rank(covariance) < count:
        raise GowkitError(
            "The joint test is undefined, because some contrast has no variance. Check that "
            "the outcome varies, and that there are more clusters or replicates than groups."
        )
    statistic = float(estimates @ np.linalg.solve(covariance, estimates))
    p_value = tail(statistic * (1 - (count - 1) / df), count, min(df - count + 1, most_df))
    return pd.Series({"statistic": statistic, "df": count, "p_value": float(p_value)})
