"""A synthetic stand-in for the paper's Medical Expenditure Panel Survey sample.

Health is drawn first, then race given health, then socioeconomic status (SES), then spending.
Race is drawn from health only so that the true propensity scores are known. It is not causal.
"""

import functools

import numpy as np
import pandas as pd
from scipy.special import expit

from gowkit._base.arrays import Floats, Ints, log_softmax
from gowkit._base.errors import check_count
from gowkit.datasets._synthetic_meps_raw import raw_file
from gowkit.simulation._population import Population, draw_groups, solve_intercepts
from gowkit.tilting import Tilting

SIZES = {"White": 9830, "Asian": 1446, "Black": 4020, "Hispanic": 5150}
COLUMNS = {
    "race": ("group", "White, Asian, Black or Hispanic. Every row is synthetic"),
    "expenditure": ("outcome", "A year's health care spending, in dollars"),
    "age": ("health", "Age in years, 18 to 85"),
    "female": ("health", "1 for a woman"),
    "married": ("health", "1 if married"),
    "bmi": ("health", "Body mass index, in kg/m²"),
    "pcs": ("health", "Physical health summary: higher is better, and about 50 is typical"),
    "mcs": ("health", "Mental health summary, on the same scale"),
    "limitation": ("health", "1 if health limits daily activities"),
    "diabetes": ("health", "1 if diagnosed with diabetes"),
    "hypertension": ("health", "1 if diagnosed with high blood pressure"),
    "asthma": ("health", "1 if diagnosed with asthma"),
    "arthritis": ("health", "1 if diagnosed with arthritis"),
    "heart_disease": ("health", "1 if diagnosed with heart disease"),
    "poverty": ("SES", "Family income against the poverty line, from poor to high"),
    "education": ("SES", "Highest degree"),
    "insurance": ("SES", "Uninsured, public or private"),
    "region": ("SES", "Census region"),
}
MEPS_FORMULA = "race ~ " + " + ".join(c for c, (role, _) in COLUMNS.items() if role == "health")
MEPS_SES = " + ".join(c for c, (role, _) in COLUMNS.items() if role == "SES")

# Log odds of Asian, Black and Hispanic against White, for one unit of each covariate.
_RACE = {
    "age": (-0.028, -0.014, -0.044),
    "female": (0.05, 0.25, 0.25),
    "married": (0.65, -0.90, 0.00),
    "bmi": (-0.195, 0.025, 0.030),
    "pcs": (-0.004, -0.014, -0.026),
    "mcs": (0.000, 0.018, 0.020),
    "limitation": (-0.60, -0.10, -1.00),
    "diabetes": (0.90, 0.45, 1.30),
    "hypertension": (0.20, 0.70, -0.15),
    "asthma": (-0.35, 0.20, -0.40),
    "arthritis": (-0.65, -0.15, -1.20),
    "heart_disease": (-0.45, -0.25, -0.75),
}
# The Asian odds stop falling at this BMI. A model that is linear in BMI misses that, and so
# gives a few Asian people propensity scores near zero, as in the paper's data.
_BMI_PLATEAU = 36

# Each SES variable's levels, and what they add to log spending.
_SES = {
    "poverty": {"poor": -0.15, "near poor": -0.12, "low": -0.10, "middle": -0.05, "high": 0.05},
    "education": {"no degree": -0.2, "high school": -0.05, "bachelor": 0.05, "graduate": 0.1},
    "insurance": {"uninsured": -0.6, "public": 0.0, "private": 0.05},
    "region": {"Northeast": 0.06, "Midwest": 0.04, "South": -0.04, "West": 0.0},
}
# These three are made by cutting one noisy latent SES, which depends on health and on the group.
_CUTS = {
    "poverty": (-1.45, -1.2, -0.65, 0.35),
    "education": (-1.5, 0.55, 1.35),
    "insurance": (-1.85, -0.6),
}
_SES_SHIFT = np.array([0.0, 0.15, -0.5, -0.7])
_REGIONS = np.array(
    [
        [0.17, 0.28, 0.34, 0.21],
        [0.18, 0.12, 0.22, 0.48],
        [0.15, 0.16, 0.61, 0.08],
        [0.14, 0.09, 0.37, 0.40],
    ]
)
_GROUP_SPENDING = np.array([0.0, -0.30, -0.185, -0.185])  # on log spending, beyond health and SES


def meps_like(n: int = 20446, seed: int = 1, *, raw: bool = False) -> pd.DataFrame:
    """Draw synthetic adults in four groups, with health, socioeconomic status (SES) and spending.

    The numbers are not evidence about real people.

    Parameters
    ----------
    n : int, default 20446
        The number of rows, at least 100. The groups have the paper's shares.
    seed : int, default 1
        The same seed gives the same people.
    raw : bool, default False
        Use the column names and codes of the 2009 public file, AHRQ's HC-129: yes is 1, no is 2,
        and negative values are missing. The same `n` adults come first. Then come children, other
        racial groups and adults with missing answers. Everyone has survey weights, a stratum and
        a sampling unit.

    Returns
    -------
    DataFrame
        A row for each person. `dictionary("meps_like")` describes the columns, unless `raw`.

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.datasets.meps_like(1000)["race"].value_counts(sort=False).to_dict()
    {'White': 481, 'Asian': 71, 'Black': 196, 'Hispanic': 252}
    >>> gk.datasets.meps_like(1000, raw=True).shape
    (1800, 32)
    """
    check_count("n", n, 100)
    check_count("seed", seed, 0)
    if raw:
        return raw_file(meps_like(n, seed), meps_like(max(4 * n // 5, 100), seed + 1), seed)
    rng = np.random.default_rng(seed)
    sizes = np.diff(np.round(np.cumsum([0, *_shares()]) * n)).astype(int)

    # Draw spare people, so that every group can be cut to its exact size.
    pool = _draw_health(int(1.3 * n) + 2000, rng)
    group = draw_groups(log_softmax(_log_odds(pool) + _intercepts()), rng)
    chosen = [np.flatnonzero(group == j)[:size] for j, size in enumerate(sizes)]
    rows = rng.permutation(np.concatenate(chosen))
    health, group = pool.iloc[rows].reset_index(drop=True), group[rows]

    ses = _draw_ses(health, group, rng)
    expected = _expected_spending(health, ses, group)
    spends = expit(1.9 + 1.5 * np.log(expected / 2500))
    amount = rng.gamma(0.55, expected / spends / 0.55)
    return pd.DataFrame(
        {
            "race": pd.Categorical.from_codes(group, list(SIZES)),
            "expenditure": np.round(amount * (rng.random(n) < spends)).astype(int),
            **health,
            **{name: pd.Categorical.from_codes(ses[name], list(_SES[name])) for name in _SES},
        }
    )


def meps_like_truth(tilting: str | Tilting = "overlap") -> pd.Series:
    """Give the true differences in spending in `meps_like`, with health balanced.

    They come from 131,072 synthetic people, and are accurate to about ten dollars.

    Parameters
    ----------
    tilting : str or Tilting, default "overlap"
        The tilting function, which chooses the target population.

    Returns
    -------
    Series
        The difference in dollars for every pair of groups.

    Examples
    --------
    >>> import gowkit as gk
    >>> print(gk.datasets.meps_like_truth("overlap").idxmax())
    White - Hispanic
    """
    return population().contrasts(tilting)


def _draw_health(n: int, rng: np.random.Generator) -> pd.DataFrame:
    def draw_binary(log_odds: Floats) -> Ints:
        return (rng.random(n) < expit(log_odds)).astype(int)

    age = np.round(18 + 67 * rng.beta(1.25, 1.5, n))
    decades, frailty = (age - 50) / 10, rng.standard_normal(n)
    weight = 0.2 * frailty + 0.98 * rng.standard_normal(n)
    bmi = np.round(np.minimum(14 + np.exp(2.58 - 0.015 * decades**2 + 0.44 * weight), 75), 1)
    illness = np.logaddexp(0, 0.5 * decades + 1.2 * frailty + 0.25 * weight)
    distress = np.logaddexp(0, -0.15 * decades + 0.6 * frailty + 1.4 * rng.standard_normal(n))
    pcs = np.round(np.clip(58.5 - 10.5 * illness + rng.normal(0, 4.5, n), 5, 72), 1)
    female = draw_binary(np.full(n, 0.2))
    return pd.DataFrame(
        {
            "age": age.astype(int),
            "female": female,
            "married": draw_binary(0.35 + 0.25 * decades - 0.13 * decades**2 - 0.15 * frailty),
            "bmi": bmi,
            "pcs": pcs,
            "mcs": np.round(np.clip(59.5 - 8.5 * distress + rng.normal(0, 4, n), 5, 72), 1),
            "limitation": draw_binary(-2.6 - 0.16 * (pcs - 49)),
            "diabetes": draw_binary(-2.2 + 0.4 * decades + 0.55 * weight + 0.35 * frailty),
            "hypertension": draw_binary(-0.55 + 0.7 * decades + 0.55 * weight + 0.3 * frailty),
            "asthma": draw_binary(-2.05 + 0.3 * female + 0.2 * weight + 0.35 * frailty),
            "arthritis": draw_binary(-1.4 + 0.65 * decades + 0.4 * female + 0.7 * frailty),
            "heart_disease": draw_binary(-2.5 + 0.5 * decades + 0.55 * frailty),
        }
    )


def _log_odds(health: pd.DataFrame) -> Floats:
    minorities = health[list(_RACE)].to_numpy(dtype=float) @ np.array(list(_RACE.values()))
    minorities[:, 0] -= _RACE["bmi"][0] * np.maximum(health["bmi"].to_numpy() - _BMI_PLATEAU, 0)
    return np.column_stack([np.zeros(len(health)), minorities])


def _draw_ses(health: pd.DataFrame, group: Ints, rng: np.random.Generator) -> dict[str, Ints]:
    n = len(health)
    fitness = 0.028 * (health["pcs"] - 49) + 0.014 * (health["mcs"] - 51) + 0.3 * health["married"]
    latent = fitness.to_numpy() + _SES_SHIFT[group] + rng.normal(0, 0.75, n)
    levels = {name: np.digitize(latent + rng.normal(0, 0.7, n), _CUTS[name]) for name in _CUTS}
    return levels | {"region": draw_groups(np.log(_REGIONS)[group], rng)}


def _expected_spending(health: pd.DataFrame, ses: dict[str, Ints], group: Ints) -> Floats:
    need = (
        0.011 * (health["age"] - 50)
        - 0.020 * (health["pcs"] - 49)
        - 0.007 * (health["mcs"] - 51)
        + 0.006 * (health["bmi"] - 28)
        + 0.20 * health["female"]
        + 0.40 * health["diabetes"]
        + 0.25 * (health["heart_disease"] + health["asthma"])
        + 0.15 * (health["limitation"] + health["hypertension"] + health["arthritis"])
    )
    access = sum(np.array(list(_SES[name].values()))[ses[name]] for name in _SES)
    return np.exp(8.0 + need.to_numpy() + access + _GROUP_SPENDING[group])


def _shares() -> Floats:
    return np.array(list(SIZES.values())) / sum(SIZES.values())


def _population_health() -> pd.DataFrame:
    return _draw_health(2**17, np.random.default_rng(2009))


@functools.cache
def _intercepts() -> Floats:
    log_odds = _log_odds(_population_health())
    centre = log_odds.mean(axis=0)
    return solve_intercepts(log_odds - centre, _shares()) - centre


@functools.cache
def population() -> Population:
    health, expected = _population_health(), []
    for j in range(len(SIZES)):
        group = np.full(len(health), j)
        ses = _draw_ses(health, group, np.random.default_rng(1))  # the same seed for every group
        expected.append(_expected_spending(health, ses, group))
    log_scores = log_softmax(_log_odds(health) + _intercepts())
    return Population(health, list(SIZES), log_scores, np.column_stack(expected))
