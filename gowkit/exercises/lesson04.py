"""Why overlap weights."""

import pandas as pd

from gowkit.datasets import three_groups
from gowkit.exercises.marking import Exercise
from gowkit.study import fit


def _inverse_scores() -> pd.Series:
    """Of the person whom IPW weights most."""
    return 1 / fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", three_groups()).scores.iloc[20]


def _weight(group: str) -> float:
    inverse = _inverse_scores()
    return float(inverse[group] / inverse.sum())


EXERCISES = {
    "4.2": Exercise(
        right=lambda: _weight("B"),
        hint="S is the sum of the inverse scores, h is 1 / S, and the weight is h over B's score.",
        mistakes={
            "That is the tilting h. Now divide it by the score of the group they were in.": (
                lambda: 1 / _inverse_scores().sum()
            ),
            "That is the IPW weight. Multiply it by h = 1 / S.": lambda: _inverse_scores()["B"],
            "You used the harmonic mean, 3 / S. It gives the same averages, but here h = 1 / S.": (
                lambda: 3 * _weight("B")
            ),
            "That would be their weight in group A. This person got B.": lambda: _weight("A"),
            "That is their matching weight. Use h = 1 / S, and not the smallest score.": (
                lambda: _inverse_scores()["B"] / _inverse_scores().max()
            ),
        },
        tolerance=0.005,
    ),
}
