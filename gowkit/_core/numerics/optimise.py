"""Minimise a convex loss: by Newton's method from any start, or by BFGS from a nearby start."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gowkit._base.arrays import Floats

# A step's "decrement" g'H⁻¹g, times n, is its squared length in standard errors.
STALLED_DECREMENT = 1e-9
NEWTON_DECREMENT = 1e-12
UNMOVED_DECREMENT = 1e-17
BFGS_SQUARED_ERRORS = 1e-7


@dataclass(frozen=True)
class Point:
    """Coefficients, with the mean loss, its gradient and the model's fitted values there."""

    coefficients: Floats
    loss: float
    gradient: Floats
    fitted: Floats


Objective = Callable[[Floats], Point]


def solve(information: Floats, right: Floats) -> Floats:
    """Return information⁻¹ · right. A tiny ridge keeps the matrix invertible under separation."""
    ridge = 1e-15 * information.diagonal().max()
    while True:
        try:
            # NumPy's routines, because SciPy's would wake a second set of threads to compete.
            padded = information + ridge * np.eye(len(information))
            np.linalg.cholesky(padded)  # fails unless it is positive definite
            return np.linalg.solve(padded, right)
        except np.linalg.LinAlgError:
            ridge = max(10 * ridge, 1e-300)


def newton(
    objective: Objective, information: Callable[[Point], Floats], start: Floats
) -> tuple[Point, Point, Floats] | None:
    """Return the last two points and the inverse information, or None if it does not converge."""
    point, unit = objective(start), np.eye(len(start))
    for _ in range(200):
        inverse = solve(information(point), unit)
        decrement = point.gradient @ inverse @ point.gradient
        following = _descend(objective, point, -inverse @ point.gradient)
        if following is None:
            break
        if decrement < NEWTON_DECREMENT:
            if decrement > UNMOVED_DECREMENT:
                inverse = solve(information(following), unit)
            return point, following, inverse
        point = following
        # The information is slow to compute, so reuse it for as long as the steps gain quickly.
        while (
            UNMOVED_DECREMENT < (left := point.gradient @ inverse @ point.gradient) < decrement / 30
        ):
            decrement = left
            point = _descend(objective, point, -inverse @ point.gradient) or point
    # An extreme covariate can make the loss's rounding error larger than what is left to gain.
    return (point, point, inverse) if decrement < STALLED_DECREMENT else None


def bfgs(
    objective: Objective, start: Floats, inverse: Floats, n_units: int, steps: int = 40
) -> tuple[Point, bool, Floats]:
    """Return the last point, whether it is the minimum, and the updated inverse Hessian.

    `inverse` is a good guess at the inverse Hessian. No Hessian is computed: each step corrects
    the guess from the change in the gradient.
    """
    point = objective(start)
    for _ in range(steps):
        step = -inverse @ point.gradient
        if abs(point.gradient @ step) * n_units < BFGS_SQUARED_ERRORS:
            return point, True, inverse
        following = _descend(objective, point, step)
        if following is None:
            break
        moved = following.coefficients - point.coefficients
        change = following.gradient - point.gradient
        curvature = moved @ change
        if not curvature > 0:
            break
        guess = inverse @ change
        half = np.outer(moved, (1 + change @ guess / curvature) * moved / 2 - guess) / curvature
        inverse = inverse + half + half.T
        point = following
    return point, False, inverse


def _descend(objective: Objective, point: Point, step: Floats) -> Point | None:
    """Take the step, halving it until the loss does not rise. Return None if that fails."""
    # A rise this small is rounding error: 1e-14 of the loss in double precision.
    rounding = 45 * float(np.finfo(point.fitted.dtype).eps) * (1 + abs(point.loss))
    for _ in range(50):
        following = objective(point.coefficients + step)
        if following.loss <= point.loss + rounding:
            return following
        step = step / 2
    return None
