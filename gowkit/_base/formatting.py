"""Format numbers and lists as text, for reports, figures and the explorer."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike


def signed(text: str) -> str:
    """Replace a hyphen by a true minus sign, and "inf" by ∞."""
    return text.replace("-", "−").replace("inf", "∞")


def fixed(value: float, decimals: int = 0) -> str:
    """Format with thousands separators. NaN is a dash, and a huge number has an exponent."""
    if math.isnan(value):
        return "–"
    return signed(f"{value:z,.{decimals}f}" if abs(value) < 1e12 else f"{value:.2e}")


def exact(value: float) -> str:
    """Format a round number, such as an axis tick, with no trailing zeros."""
    return signed(f"{round(value, 12):z,.10g}")


def rounded(value: float, figures: int = 3) -> str:
    """Format one number to some significant figures."""
    return fixed(value, decimals_of(abs(value), figures))


def decimals_of(sizes: ArrayLike, figures: int = 2) -> int:
    """Return the decimals that show the median of these sizes to some significant figures."""
    values = np.ravel(np.asarray(sizes, dtype=float))
    values = values[np.isfinite(values) & (values > 0)]
    if not len(values):
        return 2
    return int(np.clip(figures - 1 - math.floor(math.log10(np.median(values))), 0, 12))


def decimals_for(values: ArrayLike) -> int:
    """Return the decimals that show the largest of these values to three significant figures."""
    sizes = np.abs(np.asarray(values, dtype=float))
    return decimals_of(np.max(sizes, initial=0, where=np.isfinite(sizes)), 3)


def interval(ends: Iterable[float], decimals: int, joint: str = " to ") -> str:
    """Format an estimate and its two confidence limits."""
    middle, low, high = (fixed(value, decimals) for value in ends)
    return f"{middle} ({low}{joint}{high})"


def percent(share: float) -> str:
    return "<0.1" if 0 < share < 0.0005 else fixed(100 * share, 1)


def p_value(value: float) -> str:
    if value < 0.001:
        return "<0.001"
    return ">0.99" if value > 0.99 else fixed(value, 3 if value < 0.1 else 2)


def listed(items: list[str]) -> str:
    """Join items as "a, b and c"."""
    if len(items) < 3:
        return " and ".join(items)
    if any(", " in item for item in items):
        return f"{'; '.join(items[:-1])}; and {items[-1]}"
    return f"{', '.join(items[:-1])} and {items[-1]}"
