"""Did it work?"""

import numpy as np
import pandas as pd

from gowkit.exercises.marking import Exercise
from gowkit.study import fit


def _clinic() -> pd.DataFrame:
    """The patients that the lesson's first cell makes."""
    rng, n = np.random.default_rng(4), 4000
    age, pain, smoker = rng.integers(30, 81, n), rng.binomial(10, 0.5, n), rng.binomial(1, 0.3, n)
    a, p = (age - 55) / 15, (pain - 5) / 1.5
    appeal = [0 * a, -0.5 * a - 0.4 * p - 0.5 * smoker, 0.6 - 0.1 * a - a**2 + (0.2 + smoker) * p]
    best = (np.array(appeal) + rng.gumbel(size=(3, n))).argmax(axis=0)
    chosen = np.array(["Drug", "Physio", "Surgery"])[best]
    return pd.DataFrame({"treatment": chosen, "age": age, "pain": pain, "smoker": smoker})


def _psd(*, own: str = "w", target: str = "h", power: float = 0.5) -> float:
    """Physio's PSD for pain, given each mean's weights and the power of the pooled variance."""
    data = _clinic()
    weighting = fit("treatment ~ age + pain + smoker", data).weight("overlap")
    data = data.assign(w=weighting.weights, h=weighting.tilt, equal=1.0)
    physio = data[data["treatment"] == "Physio"]
    in_group = np.average(physio["pain"], weights=physio[own])
    in_target = np.average(data["pain"], weights=data[target])
    variance = data.groupby("treatment")["pain"].var().mean()
    return float(abs(in_group - in_target) / variance**power)


EXERCISES = {
    "5.1": Exercise(
        right=_psd,
        hint=(
            "Take Physio's mean weighted by w, and everyone's mean weighted by h. Divide the size "
            "of the gap by the root of the three groups' average unweighted variance."
        ),
        mistakes={
            "That is the gap in points of pain. Now divide by the SD.": lambda: _psd(power=0),
            "You divided by the variance. Take its square root.": lambda: _psd(power=1),
            "You compared Physio with the plain mean. The target's mean is weighted by h.": (
                lambda: _psd(target="equal")
            ),
            "You weighted the target's mean by w. Weight it by h.": lambda: _psd(target="w"),
            "You used Physio's plain mean. Weight it by w.": lambda: _psd(own="equal"),
        },
        tolerance=0.02,
    ),
}
