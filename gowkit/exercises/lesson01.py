"""Start here."""

import pandas as pd

from gowkit.datasets import three_groups
from gowkit.exercises.marking import Exercise
from gowkit.study import fit


def _group_a() -> pd.DataFrame:
    data = three_groups()
    weights = fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data).weight("overlap").weights
    return data.assign(w=weights, wy=weights * data["y"])[data["z"] == "A"]


EXERCISES = {
    "1.2": Exercise(
        right=lambda: _group_a()["wy"].sum() / _group_a()["w"].sum(),
        hint="Multiply each outcome by its weight, add these up, and divide by w.sum().",
        mistakes={
            "That is the plain average: the weights play no part in it.": (
                lambda: _group_a()["y"].mean()
            ),
            "You divided by the number of people. Divide by the sum of the weights.": (
                lambda: _group_a()["wy"].mean()
            ),
            "That is the weighted sum. Now divide by the sum of the weights.": (
                lambda: _group_a()["wy"].sum()
            ),
        },
        tolerance=0.02,
    ),
}
