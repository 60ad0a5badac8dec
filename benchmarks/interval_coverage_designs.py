"""The coverage of each kind of 95% interval that the paper does not simulate.

Every true value is computed from the scenario, on two million synthetic people, with none of
gowkit's estimation code. Name some of the designs as arguments to run only those.
"""

import functools
import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import expit, logit, softmax

import gowkit as gk

ROWS, REPLICATES = 1500, 400
GROUPS = np.array(list("ABC"))
FIRST, SECOND = [0, 0, 1], [1, 2, 2]  # the pairs
TERMS = "x1 + x2 + x3 + x4 + x5 + x6"
SCENARIO = gk.simulation.scenario(3, "adequate")
SLOPES = np.array([[1, 1, 1, 1, 1, 1], [2, 3, 1, 2, 2, 2], [3, 1, 2, -1, -1, -1]])

# For each kind of interval, whether each pair's interval covered the true value.
Coverage = dict[str, np.ndarray]


def expected(data: pd.DataFrame) -> dict[str, np.ndarray]:
    """Each person's expected outcomes in all three groups: the paper's, a risk and a count."""
    linear = np.array([-1.5, -4, 3]) + data.filter(like="x").to_numpy() @ SLOPES.T
    return {"y": linear, "event": expit(linear / 4 - 0.5), "count": np.exp(linear / 20)}


def draw(rows: int, rng: np.random.Generator) -> pd.DataFrame:
    data = SCENARIO.draw(rows, seed=int(rng.integers(2**31)))
    observed = np.arange(rows), np.searchsorted(GROUPS, data["z"].to_numpy(dtype=str))
    means = expected(data)
    return data.assign(
        event=rng.binomial(1, means["event"][observed]), count=rng.poisson(means["count"][observed])
    )


@functools.cache
def true_means() -> dict[tuple[str, str], np.ndarray]:
    people = SCENARIO.draw(2_000_000, seed=0)
    scores = SCENARIO.true_scores(people).to_numpy()
    tilts = {"ipw": None, "overlap": 1 / (1 / scores).sum(axis=1), "matching": scores.min(axis=1)}
    return {
        (outcome, name): np.average(means, axis=0, weights=tilt)
        for outcome, means in expected(people).items()
        for name, tilt in tilts.items()
    }


def covers(
    table: pd.DataFrame, means: np.ndarray, inverse_link: Callable = np.asarray
) -> np.ndarray:
    truth = inverse_link(means[FIRST] - means[SECOND])
    return ((table["conf_low"] <= truth) & (truth <= table["conf_high"])).to_numpy()


def sandwiches(rng: np.random.Generator) -> Coverage:
    study, covered = gk.fit(SCENARIO.formula, draw(ROWS, rng)), {}
    for tilting, outcome, family in [
        ("overlap", "y", "gaussian"),
        ("ipw", "y", "gaussian"),
        ("overlap", "event", "binomial"),
        ("overlap", "count", "poisson"),
    ]:
        estimate = study.weight(tilting).estimate(outcome, augment=TERMS, family=family)
        means = true_means()[outcome, tilting]
        covered[f"Augmented, {family}, {tilting}"] = covers(estimate.contrasts(), means)
    risks, truth = study.weight().estimate("event"), true_means()["event", "overlap"]
    covered["Ratio"] = covers(risks.contrasts(scale="ratio"), np.log(truth), np.exp)
    covered["Odds ratio"] = covers(risks.contrasts(scale="odds_ratio"), logit(truth), np.exp)
    estimate, truth = study.weight().estimate("y"), true_means()["y", "overlap"]
    for adjust in (None, "bonferroni", "max_t"):
        pairs_covered = covers(estimate.contrasts(adjust=adjust), truth)
        covered[f"All three pairs at once, adjust={adjust}"] = pairs_covered.all(keepdims=True)
    null = study.data.assign(y=lambda data: expected(data)["y"][:, 0] + rng.normal(size=ROWS))
    test = gk.fit(SCENARIO.formula, null).weight().estimate("y").joint_test()
    return covered | {"The joint test keeps a true null": np.array([test["p_value"] > 0.05])}


def surveys(rng: np.random.Generator) -> Coverage:
    truth, covered = true_means()["y", "overlap"], {}
    data = draw(3 * ROWS, rng)
    probability = 0.1 + 0.45 * expit(data["y"] / 3 + data["x4"] / 2 - (data["z"] == "B"))
    sample = data.assign(s=1 / probability)[rng.random(len(data)) < probability]
    for name, options in {"Survey weights": {"survey_weights": "s"}, "  ignored": {}}.items():
        estimate = gk.fit(SCENARIO.formula, sample, **options).weight().estimate("y")
        covered[name] = covers(estimate.contrasts(), truth)
    return covered


def clustered(rng: np.random.Generator, count: int, strata: int = 1) -> pd.DataFrame:
    """Each cluster shifts each group's outcome, and so does each stratum, by fixed amounts."""
    data, site = SCENARIO.draw(ROWS, seed=int(rng.integers(2**31))), rng.integers(count, size=ROWS)
    group = np.searchsorted(GROUPS, data["z"].to_numpy(dtype=str))
    shifts = rng.normal(0, 1.5, (count, 3))[site, group]
    stratum = np.arange(ROWS) % strata  # the design fixes the strata's sizes
    if strata > 1:
        site = rng.integers(count // strata, size=ROWS)  # numbered afresh in each stratum
        shifts = rng.normal(0, 1.5, (strata, count // strata, 3))[stratum, site, group]
        shifts += np.linspace(-2, 2, strata)[stratum] * (group - 1)
    return data.assign(site=site, stratum=stratum, y=data["y"] + shifts)


def cluster_studies(rng: np.random.Generator) -> dict[str, gk.Study]:
    nested = {"cluster": "site", "strata": "stratum"}
    return {
        "10 clusters": gk.fit(SCENARIO.formula, clustered(rng, 10), cluster="site"),
        "15 strata of 2": gk.fit(SCENARIO.formula, clustered(rng, 30, 15), **nested),
    }


def clusters(rng: np.random.Generator) -> Coverage:
    studies, data = cluster_studies(rng), clustered(rng, 100)
    studies["100 clusters"] = gk.fit(SCENARIO.formula, data, cluster="site")
    studies["  ignored"] = gk.fit(SCENARIO.formula, data)
    truth = true_means()["y", "overlap"]
    return {
        name: covers(study.weight().estimate("y").contrasts(), truth)
        for name, study in studies.items()
    }


def cluster_bootstraps(rng: np.random.Generator) -> Coverage:
    studies, truth = cluster_studies(rng), true_means()["y", "overlap"]
    options = {"variance": "bootstrap", "replicates": 100, "seed": int(rng.integers(2**31))}
    return {
        f"Bootstrap, {name}": covers(
            study.weight().estimate("y", n_jobs=1, **options).contrasts(), truth
        )
        for name, study in studies.items()
    }


def bootstraps(rng: np.random.Generator) -> Coverage:
    weighting = gk.fit(SCENARIO.formula, draw(ROWS, rng)).weight("matching")
    seed, truth = int(rng.integers(2**31)), true_means()["y", "matching"]
    estimate = weighting.estimate("y", variance="bootstrap", replicates=REPLICATES, seed=seed)
    together = covers(estimate.contrasts(adjust="max_t"), truth).all(keepdims=True)
    return {"Bootstrap": covers(estimate.contrasts(), truth), "Bootstrap, max_t": together}


def spenders(rows: int, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """Health affects the group and SES. All three affect spending, which is skewed, with zeros."""
    health = rng.normal(size=rows)
    scores = softmax(np.outer(health, [0, -0.4, -0.7]), axis=1)
    group = rng.multinomial(1, scores).argmax(axis=1)
    ses = 0.5 * health - 0.4 * group + rng.normal(size=rows)
    mean = 1000 * np.exp(-0.3 * health + 0.3 * ses - 0.15 * group)
    y = rng.gamma(1.5, mean / 1.5 / 0.85) * (rng.random(rows) < 0.85)
    return pd.DataFrame({"z": GROUPS[group], "health": health, "ses": ses, "y": y}), scores


@functools.cache
def restored_means() -> np.ndarray:
    people, scores = spenders(2_000_000, np.random.default_rng(0))
    tilt, means = 1 / (1 / scores).sum(axis=1), []
    for j, label in enumerate(GROUPS):
        members = people[people["z"] == label].sort_values("ses")
        w = (tilt / scores[:, j])[members.index]
        ranks = (np.cumsum(w) - w / 2) / w.sum()  # np.quantile is slow for so many ranks
        replaced = np.interp(ranks, np.linspace(0, 1, len(members)), members["ses"])
        spending = 1000 * np.exp(-0.3 * members["health"] + 0.3 * replaced - 0.15 * j)
        means.append(np.average(spending, weights=w))
    return np.array(means)


def replacements(rng: np.random.Generator) -> Coverage:
    weighting = gk.fit("z ~ health", spenders(ROWS, rng)[0]).weight()
    seed = int(rng.integers(2**31))
    estimate = weighting.rank_and_replace("y", ses="ses", replicates=200, seed=seed, n_jobs=1)
    return {"Rank-and-replace": covers(estimate.contrasts(), restored_means())}


def report_coverage(designs: dict[Callable[[np.random.Generator], Coverage], int]) -> None:
    warnings.simplefilter("ignore", gk.GowkitWarning)  # draws with warnings count too
    for design, count in designs.items():
        if design.__name__ not in (sys.argv[1:] or [design.__name__]):
            continue
        draws = [design(np.random.default_rng([1, seed])) for seed in range(count)]
        for name in draws[0]:
            shares = np.mean([covered[name] for covered in draws], axis=0)
            print(f"{name} ({count} draws):", *(f"{share:.1%}" for share in shares), flush=True)


DRAWS = {
    sandwiches: 2000,
    surveys: 2000,
    clusters: 1500,
    cluster_bootstraps: 300,
    bootstraps: 1000,
    replacements: 400,
}

if __name__ == "__main__":
    report_coverage(DRAWS)
