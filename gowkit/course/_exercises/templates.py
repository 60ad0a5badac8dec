"""Templates for numeric exercises, which lessons and assignments fill with their own data."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from gowkit._results import Study
from gowkit.course._exercises.marking import Exercise, Feedback, not_yet


def weighted_mean(
    study: Callable[[], Study], group: str, outcome: str, label: str, tolerance: float
) -> Exercise:
    """An exercise that asks for one group's mean under overlap weights."""

    def members() -> pd.DataFrame:
        data, w = study().data, study().weight("overlap").weights
        table = pd.DataFrame({"y": data[outcome], "w": w, "wy": w * data[outcome]})
        return table[data[group] == label]

    return Exercise(
        right=lambda: members()["wy"].sum() / members()["w"].sum(),
        hint="Multiply each outcome by its weight, add these up, and divide by w.sum().",
        mistakes={
            "That is the plain average: the weights play no part in it.": (
                lambda: members()["y"].mean()
            ),
            "You divided by the number of people. Divide by the sum of the weights.": (
                lambda: members()["wy"].mean()
            ),
            "That is the weighted sum. Now divide by the sum of the weights.": (
                lambda: members()["wy"].sum()
            ),
        },
        tolerance=tolerance,
    )


def overlap_weight(scores: Callable[[], pd.Series], received: str, other: str) -> Exercise:
    """An exercise that asks for one person's overlap weight, from three propensity scores."""

    def weight(group: str) -> float:
        return float(1 / scores()[group] / (1 / scores()).sum())

    return Exercise(
        right=lambda: weight(received),
        hint=f"h is 1 over the sum of the inverse scores. Divide it by the score for {received}.",
        mistakes={
            "That is the tilting h. Now divide it by the score of the group they were in.": (
                lambda: 1 / (1 / scores()).sum()
            ),
            "One minus the score is the overlap weight only with two groups. With three, find h "
            "from all three scores, and divide it by this person's own score.": (
                lambda: 1 - scores()[received]
            ),
            "That is the IPW weight. Multiply it by h.": lambda: 1 / scores()[received],
            "You used the harmonic mean, which is three times h.": lambda: 3 * weight(received),
            f"That would be their weight in group {other}. This person got {received}.": (
                lambda: weight(other)
            ),
            "That is their matching weight. Overlap weights use all three scores.": (
                lambda: scores().min() / scores()[received]
            ),
        },
        tolerance=0.005,
    )


def difference_error(vcov: Callable[[], pd.DataFrame], first: str, second: str) -> Exercise:
    """An exercise that asks for the standard error of a difference between two means."""

    def variance(covariances: int) -> float:
        table = vcov()
        variances = table.loc[first, first] + table.loc[second, second]
        return float(variances + covariances * table.loc[first, second])

    return Exercise(
        right=lambda: np.sqrt(variance(-2)),
        hint="Add the two variances, subtract twice their covariance, and take the square root.",
        mistakes={
            "You left out the covariance. The two means share one score model.": (
                lambda: np.sqrt(variance(0))
            ),
            "That is the standard error of a sum. For a difference, subtract the covariance.": (
                lambda: np.sqrt(variance(2))
            ),
            "Subtract the covariance twice: it appears on both sides of the diagonal.": (
                lambda: np.sqrt(variance(-1))
            ),
            "That is the variance. Now take its square root.": lambda: variance(-2),
        },
        tolerance=0.02,
    )


_NOT_INVERTED = "The formula needs a ratio above 1. For a ratio below 1, take R = 1 / ratio first."


class _EValue(Exercise):
    def mark(self, answer: object) -> Feedback:
        # A ratio below 1 puts a negative number under the root, so the answer is complex or NaN.
        if isinstance(answer, complex) or (isinstance(answer, float) and np.isnan(answer)):
            return not_yet(_NOT_INVERTED)
        return super().mark(answer)


def e_value(ratio: Callable[[], float], others: Mapping[str, float] | None = None) -> Exercise:
    """An exercise that asks for an E-value. `others` maps feedback to wrongly chosen ratios."""

    def r() -> float:  # the formula's R, which is at least 1
        return max(ratio(), 1 / ratio())

    def formula(value: float) -> float:
        return float(value + np.sqrt(abs(value * (value - 1))))

    picked = {message: partial(formula, max(x, 1 / x)) for message, x in (others or {}).items()}
    return _EValue(
        right=lambda: formula(r()),
        hint="Turn the ratio over if it is below 1, and then use R + √(R × (R − 1)).",
        mistakes={
            **picked,
            _NOT_INVERTED: lambda: formula(1 / r()),
            "That is only R. Now add the square root.": r,
            "You left out the square root.": lambda: r() ** 2,
            "That is the square root alone. Add R to it.": lambda: np.sqrt(r() * (r() - 1)),
        },
    )
