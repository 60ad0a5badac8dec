"""The exercises of lessons 1 to 4."""

import functools

import numpy as np
import pandas as pd

from gowkit._results import Study, fit
from gowkit.course._exercises.covariate_choice import CovariateChoice
from gowkit.course._exercises.marking import Exercise, Question
from gowkit.course._exercises.templates import weighted_mean
from gowkit.simulation import riverside

_COUNTS = pd.DataFrame(
    {"A": [30, 15, 5], "B": [12, 20, 8], "C": [8, 15, 27]}, index=["mild", "moderate", "severe"]
)
_SEVERE = _COUNTS.loc["severe"]


@functools.cache
def clinic() -> Study:
    """The sample of Riverside patients that the lessons use."""
    return fit(riverside().formula, riverside().draw(seed=6))


def _pill_predictions() -> pd.DataFrame:
    """Everyone's predicted outcome under Pill, from a regression on those who took it."""
    data = clinic().data
    x = np.column_stack([np.ones(len(data)), data[["age", "bp_start", "bmi", "diabetes"]]])
    took = (data["treatment"] == "Pill").to_numpy()
    return data.assign(predicted=x @ np.linalg.lstsq(x[took], data["bp_end"][took], rcond=None)[0])


def _standardised(treatment: str) -> float:
    return float(_pill_predictions().groupby("treatment")["predicted"].mean()[treatment])


def _crude_mean(treatment: str) -> float:
    return float(clinic().data.groupby("treatment")["bp_end"].mean()[treatment])


EXERCISES: dict[str, Question] = {
    "severe-weight": Exercise(
        right=lambda: 90 * (30 / 20) / 10,
        hint="The injection group has 3 severe cases to every 2 mild ones. Give the diet that mix.",
        mistakes={
            "That matches the number of severe cases. Match their share of the group.": lambda: 3,
            "That makes the group half severe. The injection group is more than half.": lambda: 9,
            "Then 60 severe cases stand beside 90 mild ones, which is still too few.": lambda: 6,
            "That is the weight of all ten together. What does each one get?": lambda: 135,
        },
    ),
    "weighted-mean": weighted_mean(clinic, "treatment", "bp_end", "Diet", tolerance=0.001),
    "severe-scores": Exercise(
        right=lambda: _SEVERE / _SEVERE.sum(),
        hint="Take the row of severe cases, and divide it by its own total.",
        mistakes={
            "Those are the chances of being severe, given the treatment. Divide by the row's "
            "total, and not by the columns'.": lambda: _SEVERE / _COUNTS.sum(),
            "You divided by the size of the whole clinic. Divide by the number of severe cases.": (
                lambda: _SEVERE / _COUNTS.to_numpy().sum()
            ),
            "Those are the treatments' shares of the whole clinic. Use the severe cases alone.": (
                lambda: _COUNTS.sum() / _COUNTS.to_numpy().sum()
            ),
            "Those are the counts. Divide them by their total, to make chances.": lambda: _SEVERE,
        },
        tolerance=0.045,  # so that two decimals are enough
    ),
    "choose-covariates": CovariateChoice(
        needed={
            "income": "A back-door path is still open. What sways both the school and the exam?",
            "earlier_marks": "A back-door path is still open. How do schools pick their pupils?",
        },
        harmful={
            "homework": "Homework is a mediator. Adjusting for it hides part of the effect.",
            "prize": "The prize is a collider: the school and the exam both cause it.",
            "distance": "Distance is an instrument. It removes no bias here, and it adds noise.",
        },
        optional=["birth_month"],
    ),
    "switch-to-pill": Exercise(
        right=lambda: _standardised("Injection") - _crude_mean("Injection"),
        hint=(
            "Fit a regression to those who took the pill, predict for those who would be moved, "
            "and subtract what they really reached."
        ),
        mistakes={
            "That compares two groups of different patients. Predict for the same patients.": (
                lambda: _crude_mean("Pill") - _crude_mean("Injection")
            ),
            "That is the pressure that they would reach. How much of a rise is it?": (
                lambda: _standardised("Injection")
            ),
            "You predicted for everyone. Only the Injection patients would be moved.": (
                lambda: _pill_predictions()["predicted"].mean() - _crude_mean("Injection")
            ),
        },
    ),
    "standardised-mean": Exercise(
        right=lambda: _standardised("Injection"),
        hint="Predict with the Pill regression, for the patients in the Injection group.",
        mistakes={
            "Those are the Pill group's own patients. Predict for the Injection group's.": (
                lambda: _standardised("Pill")
            ),
            "That averages over everyone. Use only the patients who got the injection.": (
                lambda: _pill_predictions()["predicted"].mean()
            ),
            "That is what they reached with the injection. Use the Pill regression.": (
                lambda: _crude_mean("Injection")
            ),
        },
        tolerance=0.001,
    ),
}
