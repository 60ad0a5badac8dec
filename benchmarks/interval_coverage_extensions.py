"""The coverage of the intervals for survival, calibration, subgroups, pooling and hidden bias.

Every true value is computed from the scenario, with none of gowkit's estimation code. Name some
of the designs as arguments to run only those.
"""

import functools

import numpy as np
import pandas as pd
from interval_coverage_designs import (
    FIRST,
    GROUPS,
    ROWS,
    SCENARIO,
    SECOND,
    Coverage,
    covers,
    expected,
    report_coverage,
    true_means,
)
from scipy.special import softmax

import gowkit as gk

HORIZON, HAZARDS, STRENGTH = 8, np.array([1, 1.5, 0.7]), 1.5


def sample(rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    data = SCENARIO.draw(ROWS, seed=int(rng.integers(2**31)))
    return data, np.searchsorted(GROUPS, data["z"].to_numpy(dtype=str))


def inside(low, truth, high) -> np.ndarray:
    return np.asarray((low <= truth) & (truth <= high))


@functools.cache
def people() -> tuple[pd.DataFrame, np.ndarray]:
    data = SCENARIO.draw(1_000_000, seed=0)
    return data, 1 / (1 / SCENARIO.true_scores(data).to_numpy()).sum(axis=1)


def frailty(data: pd.DataFrame) -> np.ndarray:
    return np.exp(0.3 * data["x1"] + 0.2 * data["x4"]).to_numpy()


@functools.cache
def baseline() -> tuple[np.ndarray, np.ndarray]:
    """Return a grid of baseline cumulative hazards, and the target's survival at each one."""
    data, tilt = people()
    grid = np.append(0, np.geomspace(1e-4, 500, 300))
    return grid, np.array(
        [np.average(np.exp(-hazard * frailty(data)), weights=tilt) for hazard in grid]
    )


def survival(rng: np.random.Generator) -> Coverage:
    """Simulate survival times that are confounded by the frailty.

    In the target population, the times in group j are exponential, with rate HAZARDS[j] / 10.
    """
    data, group = sample(rng)
    quantile = np.interp(rng.exponential(size=ROWS) / frailty(data), *baseline())
    death, censoring = -10 * np.log(quantile) / HAZARDS[group], rng.uniform(0, 30, ROWS)
    data = data.assign(time=np.minimum(death, censoring), event=death <= censoring)
    result = gk.fit(SCENARIO.formula, data).weight().survival("time", "event")
    surviving = np.exp(-HAZARDS / 10 * HORIZON)
    band = result.curves.query("time <= 4").groupby("group").last()
    return {
        "Each curve's band": inside(band["conf_low"], np.exp(-0.4 * HAZARDS), band["conf_high"]),
        "Risk difference": covers(result.risk(HORIZON).contrasts(), 1 - surviving),
        "Restricted mean": covers(result.rmst(HORIZON).contrasts(), (1 - surviving) * 10 / HAZARDS),
        "Hazard ratio": covers(result.hazard_ratios(), np.log(HAZARDS), np.exp),
    }


@functools.cache
def level_means() -> list[np.ndarray]:
    data, tilt = people()
    return [np.average(expected(data)["y"], 0, tilt * (data["x6"] == level)) for level in (0, 1)]


def designs(rng: np.random.Generator) -> Coverage:
    data, group = sample(rng)
    data["same"] = data["x1"] + data["x4"] + data["x6"] + group + rng.normal(size=ROWS)
    study = gk.fit(SCENARIO.formula, data)
    calibrated = study.weight().calibrate().estimate("y")
    return {
        "Calibrated": covers(calibrated.contrasts(), true_means()["y", "overlap"]),
        "One subgroup": covers(study.by("x6", "y").estimates[1].contrasts(), level_means()[1]),
        "Interaction test keeps a true null": [
            study.by("x6", "same").interaction_test()["p_value"] > 0.05
        ],
    }


def imputations(rng: np.random.Generator) -> Coverage:
    """x1 is missing at random in 30% of rows, and is imputed by a regression in each group."""
    data, group = sample(rng)
    missing = rng.random(ROWS) < np.where(data["x4"] > 0, 0.4, 0.2)
    design, estimates = data[["y", "x2", "x3", "x4", "x5", "x6"]].assign(one=1).to_numpy(), []
    for _ in range(5):
        filled = data["x1"].to_numpy(copy=True)
        for j in range(3):
            observed, to_impute = (group == j) & ~missing, (group == j) & missing
            fit, [squares], *_ = np.linalg.lstsq(design[observed], filled[observed])
            variance = squares / rng.chisquare(observed.sum() - len(fit))
            covariance = variance * np.linalg.inv(design[observed].T @ design[observed])
            mean = design[to_impute] @ rng.multivariate_normal(fit, covariance)
            filled[to_impute] = rng.normal(mean, np.sqrt(variance))
        estimates.append(gk.fit(SCENARIO.formula, data.assign(x1=filled)).weight().estimate("y"))
    return {"Pooled": covers(gk.pool(estimates).contrasts(), true_means()["y", "overlap"])}


def hidden(rng: np.random.Generator) -> Coverage:
    """Simulate an unmeasured binary confounder, which raises the outcome.

    It changes the odds of group A by a factor of exactly Λ, and the odds of B and C by less.
    """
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
        "Hidden confounder: the usual interval": covers(estimate.contrasts(), np.arange(3)),
        "  the bounds": inside(bounds["lower"], truth, bounds["upper"]),
        "  their interval": inside(bounds["conf_low"], truth, bounds["conf_high"]),
    }


@functools.cache
def true_bounds() -> np.ndarray:
    from scipy.optimize import brentq

    data, tilt = people()
    scores, limits = SCENARIO.true_scores(data), np.empty((2, 3))
    for j, label in enumerate(GROUPS):
        in_group = (data["z"] == label).to_numpy()
        y, h, odds = (
            data["y"].to_numpy()[in_group],
            tilt[in_group],
            1 / scores[label].to_numpy()[in_group] - 1,
        )
        for side, factor in enumerate([1 / STRENGTH, STRENGTH]):

            def equation(mean, y=y, h=h, odds=odds, factor=factor):
                return (h * (1 + factor ** np.sign(y - mean) * odds)) @ (y - mean)

            limits[side, j] = brentq(equation, -50, 50)
    return np.array([limits[0, FIRST] - limits[1, SECOND], limits[1, FIRST] - limits[0, SECOND]])


def bounds(rng: np.random.Generator) -> Coverage:
    table = (
        gk.fit(SCENARIO.formula, sample(rng)[0])
        .weight()
        .estimate("y")
        .sensitivity([STRENGTH])
        .bounds
    )
    lower, upper = true_bounds()
    return {
        "Both true bounds": inside(table["conf_low"], lower, np.inf)
        & inside(-np.inf, upper, table["conf_high"])
    }


if __name__ == "__main__":
    report_coverage({survival: 1500, designs: 1500, imputations: 1000, hidden: 500, bounds: 1500})
