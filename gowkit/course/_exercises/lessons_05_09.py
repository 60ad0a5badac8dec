"""The exercises of lessons 5 to 9."""

from typing import Literal

import numpy as np
import pandas as pd

from gowkit._results import fit
from gowkit.course._exercises.covariate_choice import ModelRepair
from gowkit.course._exercises.lessons_01_04 import clinic
from gowkit.course._exercises.marking import Exercise, Question
from gowkit.course._exercises.templates import difference_error, e_value, overlap_weight

_BY_AGE = pd.DataFrame(
    {"A": [250, 20, 120], "B": [200, 200, 30], "C": [50, 180, 150]},
    index=["young", "middle", "old"],
)
_AGE_TOTALS = _BY_AGE.sum(axis=1)
_SCORES = _BY_AGE.div(_AGE_TOTALS, axis=0)
_TILT = 1 / (1 / _SCORES).sum(axis=1)


def _young_share(amounts: pd.Series) -> float:
    return float(amounts["young"] / amounts.sum())


def _largest_ipw_scores() -> pd.Series:
    return clinic().scores.loc[clinic().weight("ipw").weights.idxmax()]


def _knee_patients() -> pd.DataFrame:
    """Draw the knee patients, exactly as the first cell of lesson 7 does."""
    rng, n = np.random.default_rng(4), 4000
    age, pain, smoker = rng.integers(30, 81, n), rng.binomial(10, 0.5, n), rng.binomial(1, 0.3, n)
    a, p = (age - 55) / 15, (pain - 5) / 1.5
    log_odds = [0 * a, -0.5 * a - 0.4 * p - 0.5 * smoker, 0.6 - 0.1 * a - a**2 + (0.2 + smoker) * p]
    best = (np.array(log_odds) + rng.gumbel(size=(3, n))).argmax(axis=0)
    chosen = np.array(["Drug", "Physio", "Surgery"])[best]
    return pd.DataFrame({"treatment": chosen, "age": age, "pain": pain, "smoker": smoker})


def psd(covariate: str, label: str) -> Exercise:
    """An exercise that asks for one group's PSD on one covariate, among the knee patients."""

    def compute(by: str = "w", target: str = "h", power: float = 0.5, pool: bool = True) -> float:
        data = _knee_patients()
        weighting = fit("treatment ~ age + pain + smoker", data).weight("overlap")
        data = data.assign(w=weighting.weights, h=weighting.tilt, equal=1.0)
        members = data[data["treatment"] == label]
        in_group = np.average(members[covariate], weights=members[by])
        in_target = np.average(data[covariate], weights=data[target])
        within = data.groupby("treatment")[covariate].var().mean()
        variance = within if pool else data[covariate].var()
        return float(abs(in_group - in_target) / variance**power)

    return Exercise(
        right=compute,
        hint=(
            f"Take {label}'s mean weighted by w, and everyone's mean weighted by h. Divide the "
            "size of the gap by the root of the three groups' average unweighted variance."
        ),
        mistakes={
            "That is the gap itself. Now divide by the SD.": lambda: compute(power=0),
            "You divided by the variance. Take its square root.": lambda: compute(power=1),
            "You used the SD of everyone together. Average the variances within the groups.": (
                lambda: compute(pool=False)
            ),
            f"You compared {label} with the plain mean. The target's mean is weighted by h.": (
                lambda: compute(target="equal")
            ),
            "You weighted the target's mean by w. Weight it by h.": lambda: compute(target="w"),
            f"You used {label}'s plain mean. Weight it by w.": lambda: compute(by="equal"),
        },
        tolerance=0.02,
    )


def _diet_or_drug(variance: Literal["sandwich", "fixed"] = "sandwich") -> pd.DataFrame:
    """Each patient's influence on the three parts of Diet − (Injection + Pill) / 2."""
    influence = clinic().weight("overlap").estimate("bp_end", variance=variance).influence()
    return influence[["Diet", "Injection", "Pill"]] * [1, -0.5, -0.5]


EXERCISES: dict[str, Question] = {
    "young-share": Exercise(
        right=lambda: _young_share(_AGE_TOTALS * _TILT),
        hint="Find h for each age, multiply by the number of people, and take the young's share.",
        mistakes={
            "That is their share of the study. Multiply each age's number by its h first.": (
                lambda: _young_share(_AGE_TOTALS)
            ),
            "That is their h. The target holds h times the number of people of each age.": (
                lambda: _TILT["young"]
            ),
            "That is their share of the three values of h. The ages differ in number too.": (
                lambda: _young_share(_TILT)
            ),
            "That is their tilted number. Now divide by the total over the three ages.": (
                lambda: (_AGE_TOTALS * _TILT)["young"]
            ),
            "You used the sum of the reciprocals. The tilting h is one over that sum.": (
                lambda: _young_share(_AGE_TOTALS / _TILT)
            ),
        },
    ),
    "overlap-weight": overlap_weight(_largest_ipw_scores, received="Diet", other="Pill"),
    "psd-by-hand": psd("smoker", "Physio"),
    "repair-the-model": ModelRepair(_knee_patients, "treatment", ["age", "pain", "smoker"]),
    "contrast-error": difference_error(
        lambda: clinic().weight("matching").estimate("bp_end").vcov, "Injection", "Pill"
    ),
    "diet-or-drug-error": Exercise(
        right=lambda: np.linalg.norm(_diet_or_drug().sum(axis=1)),
        hint="Combine each patient's influences as you would the means. Then square, add and root.",
        mistakes={
            "That takes the scores as known. Count the route through the scores too.": (
                lambda: np.linalg.norm(_diet_or_drug("fixed").sum(axis=1))
            ),
            "That treats the three means as independent. Combine the influences, then square.": (
                lambda: np.linalg.norm(_diet_or_drug())
            ),
            "That is the variance. Now take its square root.": (
                lambda: (_diet_or_drug().sum(axis=1) ** 2).sum()
            ),
        },
    ),
    "e-value": e_value(lambda: 0.6),
    "e-value-limit": e_value(
        lambda: 0.8,
        {
            "That would move the estimate itself to 1. The interval reaches 1 sooner.": 0.6,
            "That is for the far end of the interval. Which end reaches 1 first?": 0.45,
        },
    ),
}
