"""Scores and the triangle."""

import pandas as pd

from gowkit.exercises.marking import Exercise


def _counts() -> pd.DataFrame:
    return pd.DataFrame(
        {"A": [30, 15, 5], "B": [12, 20, 8], "C": [8, 15, 27]}, index=["mild", "moderate", "severe"]
    )


def _severe() -> pd.Series:
    return _counts().T["severe"]


EXERCISES = {
    "2.2": Exercise(
        right=lambda: _severe() / _severe().sum(),
        hint="Take the row of severe cases, and divide it by its own total.",
        mistakes={
            "Those are the chances of being severe, given the treatment. Divide by the row's "
            "total, and not by the columns'.": lambda: _severe() / _counts().sum(),
            "You divided by the size of the whole clinic. Divide by the number of severe cases.": (
                lambda: _severe() / _counts().to_numpy().sum()
            ),
            "Those are the treatments' shares of the whole clinic. Use the severe cases alone.": (
                lambda: _counts().sum() / _counts().to_numpy().sum()
            ),
            "Those are the counts. Divide them by their total, to make chances.": _severe,
        },
        tolerance=0.045,  # so that two decimals are enough
    ),
}
