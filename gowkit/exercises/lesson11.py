"""Going further."""

import numpy as np
import pandas as pd

from gowkit.exercises.marking import Exercise
from gowkit.study import fit
from gowkit.tilting import Tilting, custom


def _ess(tilting: str | Tilting, terms: str = "level + I(level**2) + frailty") -> pd.Series:
    """On the lesson's own patients: the draws here must stay in step with the notebook's."""
    rng = np.random.default_rng(11)
    level, frailty = rng.uniform(-2, 2, 6000), rng.normal(size=6000)
    far = 0.8 * level**2
    odds = np.exp(pd.DataFrame({"A": 0.0, "B": far - 0.5 * frailty, "C": far + 0.5 * level}))
    got = rng.multinomial(1, odds.div(odds.sum(axis=1), axis=0))
    data = pd.DataFrame({"level": level, "frailty": frailty, "z": odds.columns[got.argmax(axis=1)]})
    return fit(f"z ~ {terms}", data).weight(tilting).ess


_PRODUCT = custom(lambda scores: scores.prod(axis=1))

EXERCISES = {
    "11.2": Exercise(
        right=lambda: _ess(_PRODUCT).sum(),
        hint="Wrap lambda e: e.prod(axis=1) in gk.tilting.custom, weight by it, and sum the ess.",
        mistakes={
            "That is IPW's total. Did you add the scores? They sum to 1. Multiply them.": (
                lambda: _ess("ipw").sum()
            ),
            "That is the total for overlap weights. Weight by your own tilting.": (
                lambda: _ess("overlap").sum()
            ),
            "That is group A alone. Add up all three groups.": lambda: _ess(_PRODUCT)["A"],
            "Those are the scores of the study called straight. Use the one called curved.": (
                lambda: _ess(_PRODUCT, "level + frailty").sum()
            ),
        },
        tolerance=0.005,
    ),
}
