"""Disparities, II."""

import numpy as np

from gowkit._arrays import Floats
from gowkit._numerics.ranks import replace_by_rank
from gowkit.exercises.marking import Exercise

# The lesson's ten people.
_INDEX = np.array([-0.6, -0.4, -0.3, -0.2, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3])
_WEIGHTS = np.array([1.0, 1, 1, 1, 2, 2, 2, 3, 4, 3])
_PREDICTED = np.array([3300.0, 3500, 3000, 3600, 2900, 3100, 2800, 3000, 2700, 3200])


def _shift() -> Floats:
    return replace_by_rank(_INDEX, np.zeros(10, dtype=int), _WEIGHTS, np.ones(10)) - _INDEX


def _average(log_factor: Floats | float) -> float:
    return float(np.average(_PREDICTED * np.exp(log_factor), weights=_WEIGHTS))


EXERCISES = {
    "8.2": Exercise(
        right=lambda: _average(_shift()),
        hint="Multiply each prediction by exp(replaced − original), then average with weights.",
        mistakes={
            "Those predictions are still at the original index. Move them first.": (
                lambda: _average(0.0)
            ),
            "That is the plain average. The weights are still needed, to balance health.": (
                lambda: np.mean(_PREDICTED * np.exp(_shift()))
            ),
            "Each prediction already holds the original index. Subtract it from the new one.": (
                lambda: _average(_shift() + _INDEX)
            ),
            "You moved the predictions the wrong way. Use replaced minus original.": (
                lambda: _average(-_shift())
            ),
        },
        tolerance=0.004,  # two of the mistakes lie within 1% of each other
    ),
}
