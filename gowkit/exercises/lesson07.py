"""Disparities in health spending, I."""

import functools

import pandas as pd

from gowkit.datasets import MEPS_FORMULA, meps_like
from gowkit.exercises.marking import Exercise
from gowkit.study import fit


@functools.cache
def _asian() -> pd.DataFrame:
    data = meps_like()
    weights = fit(MEPS_FORMULA, data).weight("ipw").weights
    table = pd.DataFrame({"y": data["expenditure"], "w": weights})
    return table.assign(wy=table["w"] * table["y"])[data["race"] == "Asian"]


def _without_largest(column: str) -> pd.DataFrame:
    return _asian().drop(_asian()[column].idxmax())


def _average(rows: pd.DataFrame) -> float:
    return float(rows["wy"].sum() / rows["w"].sum())


EXERCISES = {
    "7.3": Exercise(
        right=lambda: _average(_without_largest("w")),
        hint="w.idxmax() labels the row with the largest weight. Drop it from both w and y.",
        mistakes={
            "That still counts the person with the largest weight. Drop that row.": (
                lambda: _average(_asian())
            ),
            "The dropped person's weight is still in your denominator. Take it out there too.": (
                lambda: _without_largest("w")["wy"].sum() / _asian()["w"].sum()
            ),
            "That is the plain average. The other people keep their weights.": (
                lambda: _without_largest("w")["y"].mean()
            ),
        },
    ),
}
