"""95% confidence intervals for survival probabilities, risks and rates, within their ranges."""

import numpy as np

from gowkit._base.arrays import Floats
from gowkit._core.intervals import critical_values


def log_log_interval(survival: Floats, errors: Floats, df: Floats | float) -> tuple[Floats, Floats]:
    """Return limits that are symmetric in log(−log S). If S is 0 or 1, both limits equal S."""
    inside = (survival > 0) & (survival < 1)
    s = np.where(inside, survival, 0.5)
    power = np.exp(np.minimum(critical_values(0.05, df) * errors / (-s * np.log(s)), 700))
    return np.where(inside, s**power, survival), np.where(inside, s ** (1 / power), survival)


def risk_interval(risks: Floats, errors: Floats, df: Floats | float) -> tuple[Floats, Floats]:
    """Return the log-log limits of a risk, 1 − S."""
    low, high = log_log_interval(1 - risks, errors, df)
    return 1 - high, 1 - low


def log_interval(rates: Floats, errors: Floats, df: Floats | float) -> tuple[Floats, Floats]:
    """Return limits that are symmetric in the log of the rate."""
    factor = np.exp(critical_values(0.05, df) * errors / np.where(rates > 0, rates, 1))
    return rates / factor, rates * factor
