"""Whom are we comparing?"""

import pandas as pd

from gowkit.exercises.marking import Exercise


def _counts() -> pd.DataFrame:
    return pd.DataFrame(
        {"A": [250, 20, 120], "B": [200, 200, 30], "C": [50, 180, 150]},
        index=["young", "middle", "old"],
    )


def _everyone() -> pd.Series:
    return _counts().sum(axis=1)


def _tilt() -> pd.Series:
    scores = _counts().div(_everyone(), axis=0)
    return 1 / (1 / scores).sum(axis=1)


def _young_share(amounts: pd.Series) -> float:
    return float(amounts["young"] / amounts.sum())


EXERCISES = {
    "3.1": Exercise(
        right=lambda: _young_share(_everyone() * _tilt()),
        hint="Find h for each age, multiply by the number of people, and take the young's share.",
        mistakes={
            "That is their share of the study. Multiply each age's number by its h first.": (
                lambda: _young_share(_everyone())
            ),
            "That is their h. The target holds h times the number of people of each age.": (
                lambda: _tilt()["young"]
            ),
            "That is their share of the three values of h. The ages differ in number too.": (
                lambda: _young_share(_tilt())
            ),
            "That is their tilted number. Now divide by the total over the three ages.": (
                lambda: (_everyone() * _tilt())["young"]
            ),
            "You used the sum of the reciprocals. The tilting h is one over that sum.": (
                lambda: _young_share(_everyone() / _tilt())
            ),
        },
    ),
}
