"""The methods race."""

import math

from gowkit.exercises.marking import Exercise

_COVERAGE, _MCSE = 0.95, 0.005
_VARIANCE = _COVERAGE * (1 - _COVERAGE)

EXERCISES = {
    "9.2": Exercise(
        right=lambda: _VARIANCE / _MCSE**2,
        hint="Square both sides of MCSE = √(c(1 − c)/R), and solve for R. Use shares throughout.",
        mistakes={
            "Square the MCSE before you divide by it.": lambda: _VARIANCE / _MCSE,
            "That is the square root of R. Now square it.": lambda: math.sqrt(_VARIANCE) / _MCSE,
            "That gives an MCSE of a whole percentage point. Half a point is 0.005.": (
                lambda: _VARIANCE / (2 * _MCSE) ** 2
            ),
            "That is for a coverage of 50%. Here c is 0.95.": lambda: 0.25 / _MCSE**2,
        },
    ),
}
