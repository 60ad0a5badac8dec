"""The synthetic survey, with the column names and codes of the 2009 file (AHRQ's HC-129)."""

import numpy as np
import pandas as pd
from scipy.special import expit

_YES_OR_NO = {
    "ACTLIM53": "limitation", "DIABDX": "diabetes", "HIBPDX": "hypertension", "ASTHDX": "asthma",
    "ARTHDX": "arthritis",
}  # fmt: skip
_HEART = ["CHDDX", "ANGIDX", "MIDX", "OHRTDX"]
# Log odds at age 50, for diagnoses that depend only on age.
_OTHER_DIAGNOSES = {"STRKDX": -3.4, "EMPHDX": -3.7, "CHOLDX": -0.8, "CANCERDX": -2.4}
_QUESTIONNAIRE = ["PCS42", "MCS42"]
_ADULTS_ONLY = ["BMINDX53", "HIBPDX", "DIABDX", "ARTHDX", *_HEART, *_OTHER_DIAGNOSES]
_MEAN_WEIGHT = np.array([14000, 7000, 6000, 5500])  # by group; minorities are oversampled


def raw_file(adults: pd.DataFrame, spare: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Recode the adults as in the public file, and add `spare` people who are not eligible."""
    rng = np.random.default_rng([seed, 129])
    people = pd.concat([adults, spare], ignore_index=True)
    raw = pd.DataFrame(_recode(people, rng) | _survey_design(people, rng))
    reasons = {"child": 0.7, "other race": 0.05, "no questionnaire": 0.15, "no answer": 0.1}
    drawn = rng.choice(list(reasons), len(spare), p=list(reasons.values()))
    reason = np.append(np.full(len(adults), "eligible"), drawn)

    child, other = reason == "child", reason == "other race"
    raw.loc[child, "AGE42X"] = rng.integers(18, size=child.sum())
    raw.loc[child, [*_ADULTS_ONLY, "EDUCYR"]] = -1
    raw.loc[child, "MARRY42X"] = np.where(raw.loc[child, "AGE42X"] < 16, 6, 5)
    raw.loc[other, "HISPANX"] = 2
    raw.loc[other, "RACEX"] = rng.choice([3, 5, 6], other.sum())
    unasked = child | (reason == "no questionnaire")
    raw.loc[unasked, _QUESTIONNAIRE] = -1
    raw.loc[unasked, "SAQWT09F"] = 0
    skipped = rng.choice(["BMINDX53", "PCS42", "HIBPDX", "EDUCYR"], len(raw))
    for name in np.unique(skipped):
        rows = (reason == "no answer") & (skipped == name)
        raw.loc[rows, name] = rng.choice([-7, -8, -9], rows.sum())
    return raw


def _recode(people: pd.DataFrame, rng: np.random.Generator) -> dict[str, np.ndarray]:
    n, decades = len(people), (people["age"].to_numpy() - 50) / 10
    level = {k: people[k].cat.codes.to_numpy(int) for k in people.select_dtypes("category")}

    def rating(summary: str) -> np.ndarray:  # from 1, excellent, to 5, poor
        return 5 - np.digitize(people[summary] + rng.normal(0, 7, n), [28, 39, 50, 59])

    heart = rng.random((n, len(_HEART))) < 0.25
    heart[np.arange(n), rng.integers(len(_HEART), size=n)] = True
    yes = {code: people[name].to_numpy() == 1 for code, name in _YES_OR_NO.items()}
    yes |= dict(zip(_HEART, heart.T & (people["heart_disease"].to_numpy() == 1), strict=True))
    yes |= {code: rng.random(n) < expit(b + 0.5 * decades) for code, b in _OTHER_DIAGNOSES.items()}
    years = [rng.integers(6, 12, n), rng.integers(12, 16, n), np.full(n, 16), np.full(n, 17)]
    return {
        "HISPANX": np.where(people["race"] == "Hispanic", 1, 2),
        "RACEX": np.array([1, 4, 2, 1])[level["race"]],
        "TOTEXP09": people["expenditure"].to_numpy(),
        "AGE42X": people["age"].to_numpy(),
        "SEX": people["female"].to_numpy() + 1,
        "MARRY42X": np.where(people["married"] == 1, 1, rng.integers(2, 6, n)),
        "BMINDX53": people["bmi"].to_numpy(),
        "PCS42": people["pcs"].to_numpy(),
        "MCS42": people["mcs"].to_numpy(),
        "RTHLTH42": rating("pcs"),
        "MNHLTH42": rating("mcs"),
        **{code: np.where(answer, 1, 2) for code, answer in yes.items()},
        "POVCAT09": level["poverty"] + 1,
        "EDUCYR": np.choose(level["education"], years),
        "INSCOV09": 3 - level["insurance"],
        "REGION42": level["region"] + 1,
    }


def _survey_design(people: pd.DataFrame, rng: np.random.Generator) -> dict[str, np.ndarray]:
    n, group = len(people), people["race"].cat.codes.to_numpy(int)
    weight = _MEAN_WEIGHT[group] * rng.lognormal(0, 0.4, n)
    stratum = 40 * people["region"].cat.codes.to_numpy(int) + rng.integers(40, size=n)
    # Spending is correlated within a group and sampling unit, so that clustering matters.
    side = rng.choice([-1, 1], (160, len(_MEAN_WEIGHT)))[stratum, group]
    place = side * (people["expenditure"].rank(pct=True).to_numpy() - 0.5) + rng.normal(0, 0.6, n)
    return {
        "PERWT09F": weight.round(2),
        "SAQWT09F": (1.1 * weight).round(2),
        "VARSTR": 1001 + stratum,
        "VARPSU": np.where(place > 0, 1, 2),
    }
