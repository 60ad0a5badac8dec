"""The coverage of the intervals for survival, calibration, subgroups, pooling and hidden bias.

Every truth is worked out from the recipe, with none of gowkit's estimation code. Name some of the
designs as arguments to run only those.
"""

import functools

import numpy as np
import pandas as pd
from intervals import (
    FIRST,
    GROUPS,
    RECIPE,
    ROWS,
    SECOND,
    Hits,
    count_hits,
    expected,
    held,
    true_means,
)
from scipy.special import softmax

import gowkit as gk

HORIZON, HAZARDS, STRENGTH = 8, np.array([1, 1.5, 0.7]), 1.5


def sample(rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    data = RECIPE.draw(ROWS, seed=int(rng.integers(2**31)))
    return data, np.searchsorted(GROUPS, data["z"].to_numpy(dtype=str))


def inside(low, truth, high) -> np.ndarray:
    return np.asarray((low <= truth) & (truth <= high))


@functools.cache
def people() -> tuple[pd.DataFrame, np.ndarray]:
    data = RECIPE.draw(1_000_000, seed=0)
    return data, 1 / (1 / RECIPE.true_scores(data).to_numpy()).sum(axis=1)


def frailty(data: pd.DataFrame) -> np.ndarray:
    return np.exp(0.3 * data["x1"] + 0.2 * data["x4"]).to_numpy()


@functools.cache
def baseline() -> tuple[np.ndarray, np.ndarray]:
    """A frailty's values, and the target's survival at each when it is the cumulative hazard."""
    data, tilt = people()
    grid = np.append(0, np.geomspace(1e-4, 500, 300))
    return grid, np.array([np.average(np.exp(-at * frailty(data)), weights=tilt) for at in grid])


def survival(rng: np.random.Generator) -> Hits:
    """Frailty confounds. In the target, group j's time is exponential, at the rate HAZARDS / 10."""
    data, group = sample(rng)
    quantile = np.interp(rng.exponential(size=ROWS) / frailty(data), *baseline())
    death, leaving = -10 * np.log(quantile) / HAZARDS[group], rng.uniform(0, 30, ROWS)
    data = data.assign(time=np.minimum(death, leaving), event=death <= leaving)
    found = gk.fit(RECIPE.formula, data).weight().survival("time", "event")
    left = np.exp(-HAZARDS / 10 * HORIZON)
    band = found.curves.query("time <= 4").groupby("group").last()
    return {
        "Each curve's band": inside(band["conf_low"], np.exp(-0.4 * HAZARDS), band["conf_high"]),
        "Risk difference": held(found.risk(HORIZON).contrasts(), 1 - left),
        "Restricted mean": held(found.rmst(HORIZON).contrasts(), (1 - left) * 10 / HAZARDS),
        "Hazard ratio": held(found.hazard_ratios(), np.log(HAZARDS), np.exp),
    }


@functools.cache
def level_means() -> list[np.ndarray]:
    data, tilt = people()
    return [np.average(expected(data)["y"], 0, tilt * (data["x6"] == at)) for at in (0, 1)]


def designs(rng: np.random.Generator) -> Hits:
    data, group = sample(rng)
    data["same"] = data["x1"] + data["x4"] + data["x6"] + group + rng.normal(size=ROWS)
    study = gk.fit(RECIPE.formula, data)
    calibrated = study.weight().calibrate().estimate("y")
    return {
        "Calibrated": held(calibrated.contrasts(), true_means()["y", "overlap"]),
        "One subgroup": held(study.by("x6", "y").estimates[1].contrasts(), level_means()[1]),
        "Interaction test keeps a true null": [
            study.by("x6", "same").interaction_test()["p_value"] > 0.05
        ],
    }


def imputations(rng: np.random.Generator) -> Hits:
    """x1 is missing at random in three tenths, and is drawn from a regression in each group."""
    data, group = sample(rng)
    absent = rng.random(ROWS) < np.where(data["x4"] > 0, 0.4, 0.2)
    design, estimates = data[["y", "x2", "x3", "x4", "x5", "x6"]].assign(one=1).to_numpy(), []
    for _ in range(5):
        filled = data["x1"].to_numpy(copy=True)
        for j in range(3):
            seen, unseen = (group == j) & ~absent, (group == j) & absent
            fit, [squares], *_ = np.linalg.lstsq(design[seen], filled[seen])
            variance = squares / rng.chisquare(seen.sum() - len(fit))
            spread = variance * np.linalg.inv(design[seen].T @ design[seen])
            mean = design[unseen] @ rng.multivariate_normal(fit, spread)
            filled[unseen] = rng.normal(mean, np.sqrt(variance))
        estimates.append(gk.fit(RECIPE.formula, data.assign(x1=filled)).weight().estimate("y"))
    return {"Pooled": held(gk.pool(estimates).contrasts(), true_means()["y", "overlap"])}


def hidden(rng: np.random.Generator) -> Hits:
    """A hidden coin moves the odds of A by exactly Λ, and B's and C's by less. It raises y too."""
    x, coin = rng.normal(size=ROWS), rng.random(ROWS)
    scores = softmax(np.outer(x, [0, 0.4, -0.4]), axis=1)
    odds = scores[:, 0] / (1 - scores[:, 0])
    high, low = (f * odds / (1 + f * odds) for f in (STRENGTH, 1 / STRENGTH))
    heads = (scores[:, 0] - low) / (high - low)  # so that the measured scores stay as they are
    first, b_share = np.where(coin < heads, high, low), scores[:, 1] / (1 - scores[:, 0])
    group = np.where(rng.random(ROWS) < first, 0, np.where(rng.random(ROWS) < b_share, 1, 2))
    y = x + group + 3 * ((coin < heads) - heads) + rng.normal(size=ROWS)
    estimate = (
        gk.fit("z ~ x", pd.DataFrame({"z": GROUPS[group], "x": x, "y": y})).weight().estimate("y")
    )
    bounds, truth = estimate.sensitivity([STRENGTH]).bounds, np.subtract(FIRST, SECOND)
    return {
        "Hidden confounder: the usual interval": held(estimate.contrasts(), np.arange(3)),
        "  the bounds": inside(bounds["lower"], truth, bounds["upper"]),
        "  their interval": inside(bounds["conf_low"], truth, bounds["conf_high"]),
    }


@functools.cache
def true_bounds() -> np.ndarray:
    from scipy.optimize import brentq

    data, tilt = people()
    scores, ends = RECIPE.true_scores(data), np.empty((2, 3))
    for j, label in enumerate(GROUPS):
        own = (data["z"] == label).to_numpy()
        y, h, odds = data["y"].to_numpy()[own], tilt[own], 1 / scores[label].to_numpy()[own] - 1
        for end, factor in enumerate([1 / STRENGTH, STRENGTH]):

            def equation(mean, y=y, h=h, odds=odds, factor=factor):
                return (h * (1 + factor ** np.sign(y - mean) * odds)) @ (y - mean)

            ends[end, j] = brentq(equation, -50, 50)
    return np.array([ends[0, FIRST] - ends[1, SECOND], ends[1, FIRST] - ends[0, SECOND]])


def bounds(rng: np.random.Generator) -> Hits:
    table = (
        gk.fit(RECIPE.formula, sample(rng)[0]).weight().estimate("y").sensitivity([STRENGTH]).bounds
    )
    lower, upper = true_bounds()
    return {
        "Both true bounds": inside(table["conf_low"], lower, np.inf)
        & inside(-np.inf, upper, table["conf_high"])
    }


if __name__ == "__main__":
    count_hits({survival: 1500, designs: 1500, imputations: 1000, hidden: 500, bounds: 1500})
