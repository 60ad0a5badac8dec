"""The exercises of lessons 10 to 17."""

import functools
import math
import warnings
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from gowkit._analysis.variance import VarianceKind
from gowkit._base.arrays import Floats
from gowkit._base.errors import GowkitWarning
from gowkit._data.formula.safety import untrusted
from gowkit._extensions.rank_and_replace import replace_by_rank
from gowkit._results import Weighting, fit
from gowkit.course._exercises.covariate_choice import CovariateChoice, ModelRepair
from gowkit.course._exercises.lessons_01_04 import clinic
from gowkit.course._exercises.marking import Exercise, Question
from gowkit.datasets import MEPS_FORMULA, meps_like, nhefs
from gowkit.tilting import Tilting, custom, treated

_FIRST_MODEL = (
    "exercise ~ sex + race + age + education + income + smokeintensity + smokeyrs + alcoholfreq"
    " + active + wt71 + asthma + bronch + chroniccough + hf + weakheart + tumor + hbp"
)
_NHEFS = (
    f"{_FIRST_MODEL} + I(age**2) + I(smokeintensity**2) + I(smokeyrs**2) + I(wt71**2)"
    " + (age + smokeintensity + smokeyrs + wt71)**2"
)


class _AddedTerms(ModelRepair):
    """A model repair in which the answer's terms are added to lesson 10's first model."""

    def weighting(self, formula: object) -> Weighting:
        whole = untrusted(f"{_FIRST_MODEL} + {self._checked(formula).partition('~')[2]}")
        with warnings.catch_warnings(action="ignore", category=GowkitWarning):
            return fit(whole, self.data(), missing="indicator").weight()


def _days_gained(tilting: str = "overlap", first: str = "much") -> float:
    weighting = fit(_NHEFS, nhefs(full=True), missing="indicator").weight(tilting)
    years = weighting.survival("years", "death").rmst(10).means["estimate"]
    return float(365 * (years[first] - years["little or none"]))


@functools.cache
def _asian_rows() -> pd.DataFrame:
    data = meps_like()
    weights = fit(MEPS_FORMULA, data).weight("ipw").weights
    table = pd.DataFrame({"y": data["expenditure"], "w": weights})
    return table.assign(wy=table["w"] * table["y"])[data["race"] == "Asian"]


def _without_largest(column: str) -> pd.DataFrame:
    return _asian_rows().drop(_asian_rows()[column].idxmax())


def _weighted_average(rows: pd.DataFrame) -> float:
    return float(rows["wy"].sum() / rows["w"].sum())


# The ten people in the lesson on rank-and-replace.
_INDEX = np.array([-0.6, -0.4, -0.3, -0.2, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3])
_WEIGHTS = np.array([1.0, 1, 1, 1, 2, 2, 2, 3, 4, 3])
_PREDICTED = np.array([3300.0, 3500, 3000, 3600, 2900, 3100, 2800, 3000, 2700, 3200])


def _shift_by_ranges() -> Floats:
    return replace_by_rank(_INDEX, _WEIGHTS, np.ones(10)) - _INDEX


def shift_by_mid_ranks() -> Floats:
    """The change in each index if tied people take their middle rank, as in version 0.1.0."""
    _, block = np.unique(_INDEX, return_inverse=True)
    shares = np.bincount(block, _WEIGHTS) / _WEIGHTS.sum()
    middles = np.cumsum(shares) - shares / 2
    return np.quantile(_INDEX, middles - 1e-12, method="inverted_cdf")[block] - _INDEX


def _mean_prediction(log_factor: Floats | float) -> float:
    return float(np.average(_PREDICTED * np.exp(log_factor), weights=_WEIGHTS))


def restored_mean(
    shift: Floats, tolerance: float, other_mistakes: Mapping[str, Callable[[], float]]
) -> Exercise:
    return Exercise(
        right=lambda: _mean_prediction(shift),
        hint="Multiply each prediction by exp(replaced − original), then average with weights.",
        mistakes={
            "Those predictions are still at the original index. Move them first.": (
                lambda: _mean_prediction(0.0)
            ),
            "That is the plain average. The weights are still needed, to balance health.": (
                lambda: np.mean(_PREDICTED * np.exp(shift))
            ),
            "Each prediction already holds the original index. Subtract it from the new one.": (
                lambda: _mean_prediction(shift + _INDEX)
            ),
            "You moved the predictions the wrong way. Use replaced minus original.": (
                lambda: _mean_prediction(-shift)
            ),
            **other_mistakes,
        },
        tolerance=tolerance,
    )


_MID_RANKS = {
    "That takes the index at the middle of each stretch. Average the factor over all of it.": (
        lambda: _mean_prediction(shift_by_mid_ranks())
    )
}

_COVERAGE, _MCSE = 0.95, 0.005
_VARIANCE = _COVERAGE * (1 - _COVERAGE)


def _blood_levels() -> pd.DataFrame:
    """Draw the patients of lesson 15. The random draws must match those in the notebook."""
    rng = np.random.default_rng(11)
    level, frailty = rng.uniform(-2, 2, 6000), rng.normal(size=6000)
    far = 0.8 * level**2
    odds = np.exp(pd.DataFrame({"A": 0.0, "B": far - 0.5 * frailty, "C": far + 0.5 * level}))
    got = rng.multinomial(1, odds.div(odds.sum(axis=1), axis=0))
    return pd.DataFrame({"level": level, "frailty": frailty, "z": odds.columns[got.argmax(axis=1)]})


def ess(tilting: str | Tilting, terms: str = "level + I(level**2) + frailty") -> pd.Series:
    return fit(f"z ~ {terms}", _blood_levels()).weight(tilting).ess


_NOT_ON_C = custom(lambda scores: 1 - scores["C"])


def _injection_minus_pill(tilting: str | Tilting) -> float:
    return float(clinic().weight(tilting).estimate("bp_end").contrasts()["estimate"].iloc[2])


def _influence(variance: VarianceKind) -> float:
    """The influence of the first Diet patient on the Diet group's mean."""
    first = (clinic().data["treatment"] == "Diet").idxmax()
    return float(clinic().weight().estimate("bp_end", variance=variance).influence()["Diet"][first])


def _design_variance(power: float = 2, divisor: float = 2) -> float:
    """The design variance of h = e(Diet). Exponents other than 2 give the common mistakes."""
    scores = clinic().scores
    h = scores["Diet"]
    return float(((1 / scores).sum(axis=1) * h**power).mean() / h.mean() ** divisor)


def _pair_variance(optimal_for: list[str]) -> float:
    """The design variance of Diet - Injection, with the tilting that is best for these groups."""
    inverse = 1 / clinic().scores
    h = 1 / inverse[optimal_for].sum(axis=1)
    return float(((inverse["Diet"] + inverse["Injection"]) * h**2).mean() / h.mean() ** 2)


def _diet_error(variance: VarianceKind = "fixed") -> float:
    estimate = clinic().weight("overlap").estimate("bp_end", variance=variance)
    return float(estimate.means["std_error"]["Diet"])


def _diet_weight() -> float:
    return float(clinic().weight("overlap").weights[clinic().data["treatment"] == "Diet"].sum())


EXERCISES: dict[str, Question] = {
    "nhefs-confounders": CovariateChoice(
        needed={
            "age": "One cause of both exercise and death is missing. Who exercises less?",
            "income": "One cause of both exercise and death is missing. Who has time for sport?",
            "weakheart": "An illness that came first can both stop exercise and shorten life.",
        },
        harmful={
            "qsmk": "People quit smoking after 1971, so exercise may have caused it.",
            "wt82_71": "Weight change came after 1971, so it may be a mediator.",
        },
        optional=["ht"],
    ),
    "nhefs-repair": _AddedTerms(
        lambda: nhefs(full=True), "exercise", ["age", "smokeintensity", "smokeyrs", "wt71"]
    ),
    "days-of-life": Exercise(
        right=_days_gained,
        hint='Take "much - little or none" from survival.rmst(10).contrasts(), times 365.',
        mistakes={
            "That is in years. Multiply it by 365.": lambda: _days_gained() / 365,
            "That is the crude difference. Use the weights.": lambda: _days_gained("crude"),
            'That row is for moderate exercise. Take "much - little or none".': (
                lambda: _days_gained(first="moderate")
            ),
        },
        tolerance=0.05,  # so that whole days are enough
    ),
    "without-one-person": Exercise(
        right=lambda: _weighted_average(_without_largest("w")),
        hint="w.idxmax() labels the row with the largest weight. Drop it from both w and y.",
        mistakes={
            "That still counts the person with the largest weight. Drop that row.": (
                lambda: _weighted_average(_asian_rows())
            ),
            "The dropped person's weight is still in your denominator. Take it out there too.": (
                lambda: _without_largest("w")["wy"].sum() / _asian_rows()["w"].sum()
            ),
            "That is the plain average. The other people keep their weights.": (
                lambda: _without_largest("w")["y"].mean()
            ),
        },
    ),
    # The tolerance is small because the mid-rank answer is only 0.5% from the correct one.
    "restored-mean": restored_mean(_shift_by_ranges(), tolerance=0.002, other_mistakes=_MID_RANKS),
    "replicates-needed": Exercise(
        right=lambda: _VARIANCE / _MCSE**2,
        hint="Square both sides of MCSE = √(c(1 − c)/R), and solve for R. Use shares throughout.",
        mistakes={
            "Square the MCSE before you divide by it.": lambda: _VARIANCE / _MCSE,
            "That is the square root of R. Now square it.": lambda: math.sqrt(_VARIANCE) / _MCSE,
            "That gives an MCSE of a whole percentage point. Half a point is 0.005.": (
                lambda: _VARIANCE / (2 * _MCSE) ** 2
            ),
            "That is for a coverage of 50%. Here c is 0.95.": lambda: 0.25 / _MCSE**2,
        },
    ),
    "replicates-to-rank": Exercise(
        right=lambda: 200 * (3 * 0.0036 / 0.0043) ** 2,
        hint="Which MCSE belongs to the gap? It must fall to a third of the gap, as 1/√R.",
        mistakes={
            "That treats the methods as independent, but they share their samples.": (
                lambda: 200 * (3 * 0.0107 / 0.0043) ** 2
            ),
            "An MCSE falls as 1/√R, so square the ratio.": lambda: 200 * 3 * 0.0036 / 0.0043,
        },
        tolerance=0.05,  # so that the lesson's unrounded values are also accepted
    ),
    "augmented-mean": Exercise(
        right=lambda: (4 + 6 + 8 + 10) / 4 + (1 * 1 + 3 * -2) / (1 + 3),
        hint="Average all four predictions. Then add the weighted mean of the two residuals.",
        mistakes={
            "That is the regression alone. Now add the weighted mean of the residuals.": lambda: 7,
            "Weight the residuals: the second counts three times as much as the first.": (
                lambda: 7 + (1 - 2) / 2
            ),
            "A residual is the outcome minus the prediction, and not the reverse.": lambda: 8.25,
            "That is plain weighting. Start from the mean of all four predictions.": (
                lambda: (1 * 5 + 3 * 4) / 4
            ),
            "Average the predictions over all four patients, and not over one group alone.": (
                lambda: 5 - 1.25
            ),
        },
    ),
    "own-tilting": Exercise(
        right=lambda: ess(_NOT_ON_C)["C"],
        hint="What is a patient's chance of not being on C? Give that to gk.tilting.custom.",
        mistakes={
            "That aims at the patients who do take C.": lambda: ess(treated("C"))["C"],
            "That aims at everyone. Leave out the score for C.": lambda: ess("ipw")["C"],
            "That is the total. Take group C's alone.": lambda: ess(_NOT_ON_C).sum(),
        },
    ),
    "those-on-the-pill": Exercise(
        right=lambda: _injection_minus_pill(treated("Pill")),
        hint="The question is about one group's own patients. Which estimand is that?",
        mistakes={
            "That is the ATO. The question is about the patients who now take the pill.": (
                lambda: _injection_minus_pill("overlap")
            ),
            "That is the ATE. The question is about the patients who now take the pill.": (
                lambda: _injection_minus_pill("ipw")
            ),
            "That is about the patients who now get the injection.": (
                lambda: _injection_minus_pill(treated("Injection"))
            ),
        },
        tolerance=0.015,
    ),
    "indirect-influence": Exercise(
        right=lambda: _influence("sandwich") - _influence("fixed"),
        hint="Take this patient's entry of psi, less that of known. Divide by the total weight.",
        mistakes={
            "That is the direct route.": lambda: _influence("fixed"),
            "That is both routes together. Take the direct one away.": (
                lambda: _influence("sandwich")
            ),
        },
    ),
    "known-scores-error": Exercise(
        right=_diet_error,
        hint="Divide the first column by its group's total weight. Square, add, and take the root.",
        mistakes={
            "That is the variance. Now take its square root.": lambda: _diet_error() ** 2,
            "Divide by the group's total weight.": lambda: _diet_error() * _diet_weight(),
            "That allows for the estimated scores. Use only `known`.": (
                lambda: _diet_error("sandwich")
            ),
        },
    ),
    "best-for-one-pair": Exercise(
        right=lambda: _pair_variance(["Diet", "Injection"]),
        hint="Which inverse scores enter this contrast's variance? Use their sum as S.",
        mistakes={
            "That is for overlap weights, which also serve the pill. You can do better.": (
                lambda: _pair_variance(["Diet", "Injection", "Pill"])
            ),
            "That is the floor for all three pairs together. Leave the pill out of S.": (
                lambda: clinic().weight().design_variance
            ),
        },
    ),
    "design-variance": Exercise(
        right=_design_variance,
        hint="Take h = e[:, 0]. Divide the mean of S h² by the square of the mean of h.",
        mistakes={
            "Square h in the numerator.": lambda: _design_variance(power=1),
            "Square the mean of h in the denominator.": lambda: _design_variance(divisor=1),
            "That is the numerator. Now divide by the squared mean of h.": (
                lambda: _design_variance(divisor=0)
            ),
        },
    ),
}
