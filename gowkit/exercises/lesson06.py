"""How sure are we?"""

import numpy as np

from gowkit.datasets import three_groups
from gowkit.exercises.marking import Exercise
from gowkit.study import fit


def _variance(covariances: int) -> float:
    """Var(A) + Var(B), plus this many times their covariance."""
    study = fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", three_groups())
    vcov = study.weight("overlap").estimate("y").vcov.to_numpy()
    return float(vcov[0, 0] + vcov[1, 1] + covariances * vcov[0, 1])


EXERCISES = {
    "6.2": Exercise(
        right=lambda: np.sqrt(_variance(-2)),
        hint="Add A's variance to B's, subtract twice their covariance, and take the square root.",
        mistakes={
            "You left out the covariance. The two means share one score model.": (
                lambda: np.sqrt(_variance(0))
            ),
            "That is the standard error of A + B. For a difference, subtract the covariance.": (
                lambda: np.sqrt(_variance(2))
            ),
            "Subtract the covariance twice: it appears on both sides of the diagonal.": (
                lambda: np.sqrt(_variance(-1))
            ),
            "That is the variance. Now take its square root.": lambda: _variance(-2),
        },
        tolerance=0.02,
    ),
}
