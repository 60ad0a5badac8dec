"""Disparities, II."""

from collections.abc import Callable, Mapping

import numpy as np

from gowkit._arrays import Floats
from gowkit.estimators.rank_and_replace import replace_by_rank
from gowkit.exercises.marking import Exercise

# The lesson's ten people.
_INDEX = np.array([-0.6, -0.4, -0.3, -0.2, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3])
_WEIGHTS = np.array([1.0, 1, 1, 1, 2, 2, 2, 3, 4, 3])
_PREDICTED = np.array([3300.0, 3500, 3000, 3600, 2900, 3100, 2800, 3000, 2700, 3200])


def _shift_by_ranges() -> Floats:
    return replace_by_rank(_INDEX, _WEIGHTS, np.ones(10)) - _INDEX


def _shift_by_mid_ranks() -> Floats:
    """Saved copies of the lesson give each block of ties the value at the middle of its ranks."""
    _, block = np.unique(_INDEX, return_inverse=True)
    shares = np.bincount(block, _WEIGHTS) / _WEIGHTS.sum()
    middles = np.cumsum(shares) - shares / 2
    return np.quantile(_INDEX, middles - 1e-12, method="inverted_cdf")[block] - _INDEX


def _average(log_factor: Floats | float) -> float:
    return float(np.average(_PREDICTED * np.exp(log_factor), weights=_WEIGHTS))


def _restored_mean(
    shift: Floats, tolerance: float, other_mistakes: Mapping[str, Callable[[], float]]
) -> Exercise:
    return Exercise(
        right=lambda: _average(shift),
        hint="Multiply each prediction by exp(replaced − original), then average with weights.",
        mistakes={
            "Those predictions are still at the original index. Move them first.": (
                lambda: _average(0.0)
            ),
            "That is the plain average. The weights are still needed, to balance health.": (
                lambda: np.mean(_PREDICTED * np.exp(shift))
            ),
            "Each prediction already holds the original index. Subtract it from the new one.": (
                lambda: _average(shift + _INDEX)
            ),
            "You moved the predictions the wrong way. Use replaced minus original.": (
                lambda: _average(-shift)
            ),
            **other_mistakes,
        },
        tolerance=tolerance,
    )


_MID_RANKS = {
    "That takes the index at the middle of each stretch. Average the factor over all of it.": (
        lambda: _average(_shift_by_mid_ranks())
    )
}

EXERCISES = {
    # Two of the mistakes lie within 1% of each other.
    "8.2": _restored_mean(_shift_by_mid_ranks(), tolerance=0.004, other_mistakes={}),
    # The mid-rank answer is only 0.5% from this one. Three figures are still enough.
    "restored-mean": _restored_mean(_shift_by_ranges(), tolerance=0.002, other_mistakes=_MID_RANKS),
}
