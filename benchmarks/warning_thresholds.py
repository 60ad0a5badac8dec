"""The coverage of 95% intervals on each side of every warning's threshold.

The data are synthetic, and the groups do not differ, so an interval should cover 0. From draw to
draw, each design varies the quantity that triggers its warning. Name some designs to run only
those.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import expit

import gowkit as gk

GROUPS = np.array(list("ABC"))
Row = dict[str, object]


def people(rng: np.random.Generator, rows: int, terms: int = 1) -> pd.DataFrame:
    """The first two covariates affect the group, and all of them affect the outcome."""
    x = rng.normal(size=(rows, terms))
    odds = 0.5 * np.column_stack([np.zeros(rows), x[:, 0], x[:, 1] if terms > 1 else -x[:, 0]])
    z = GROUPS[(odds + rng.gumbel(size=(rows, 3))).argmax(axis=1)]
    columns = {f"x{k}": x[:, k] for k in range(terms)}
    return pd.DataFrame({"z": z, "y": x.sum(axis=1) + rng.normal(size=rows), **columns})


def coverage(table: pd.DataFrame, truth: float = 0.0) -> float:
    return np.mean(
        (table["conf_low"].to_numpy() <= truth) & (truth <= table["conf_high"].to_numpy())
    )


def coverage_and_warnings(estimate: gk.Estimate, *phrases: str) -> Row:
    """Return the coverage, and which warnings were given.

    `warned` means that a warning contains one of the phrases. `quiet` means no warning at all.
    """
    warned = any(phrase in text for text in estimate.warnings for phrase in phrases)
    return {
        "covered": coverage(estimate.contrasts()),
        "warned": warned,
        "quiet": not estimate.warnings,
    }


def effective_size(weights: np.ndarray) -> float:
    return weights.sum() ** 2 / (weights**2).sum() if len(weights) else 0.0


def clusters(rng: np.random.Generator) -> list[Row]:
    """Each cluster shifts each group's outcome. A cluster contains all groups, or only one."""
    kind = rng.choice(["even", "uneven", "assigned"])
    counts = {"even": [4, 5, 6, 7, 8, 10, 20], "uneven": [8, 10, 15, 20, 30, 50]}
    count = rng.choice(counts.get(kind, [9, 12, 18, 24, 30, 45, 60]))
    sizes = rng.lognormal(0, rng.uniform(0.3, 1.2) if kind == "uneven" else 0, count)
    data = people(rng, 600)
    site = rng.choice(count, len(data), p=sizes / sizes.sum())
    group = site % 3 if kind == "assigned" else np.searchsorted(GROUPS, data["z"].to_numpy(str))
    y = data["y"] + rng.normal(0, 0.7, (count, 3))[site, group]
    data = data.assign(z=GROUPS[group], site=site, y=y)
    weighting = gk.fit("z ~ x0", data, cluster="site").weight()
    weights = weighting.weights.to_numpy()
    least = min(effective_size(np.bincount(site, weights * (group == j))) for j in range(3))
    result = coverage_and_warnings(weighting.estimate("y"), "There are only", "Few clusters")
    return [{"kind": kind, "clusters": count, "effective": least, "share": least / count, **result}]


def events(rng: np.random.Generator) -> list[Row]:
    data, risk = people(rng, 600), np.exp(rng.uniform(np.log(0.01), np.log(0.2)))
    event = rng.random(len(data)) < risk
    weighting = gk.fit("z ~ x0", data.assign(y=event * 1)).weight()
    weights, z = weighting.weights.to_numpy(), data["z"].to_numpy(str)
    least = min(effective_size(weights[event & (z == label)]) for label in GROUPS)
    estimate = weighting.estimate("y")
    result = coverage_and_warnings(estimate, "not to be trusted")
    ratios = coverage(estimate.contrasts(scale="ratio"), 1) if least else np.nan
    return [{"events": least, "risks": coverage(estimate.means, risk), "ratios": ratios, **result}]


def known_scores(rng: np.random.Generator) -> list[Row]:
    """The effect varies with x, and by symmetry is 0 in the overlap population."""
    x, slope = rng.normal(size=600), rng.uniform(0, 1.5)
    z = 1 * (rng.random(len(x)) < expit(2 * x))
    y = slope * (2 * z - 1) * x + 0.5 * rng.normal(size=len(x))
    weighting = gk.fit("z ~ x", pd.DataFrame({"z": z, "x": x, "y": y})).weight()
    fixed, sandwich = (
        weighting.estimate("y", augment="x", variance=variance)
        for variance in ("fixed", "sandwich")
    )
    ratio = (fixed.contrasts()["std_error"] / sandwich.contrasts()["std_error"]).iloc[0]
    return [{"ratio": ratio, **coverage_and_warnings(fixed, "scores as known")}]


def matching(rng: np.random.Generator) -> list[Row]:
    terms, per_term = rng.choice([2, 5, 10]), np.exp(rng.uniform(np.log(6), np.log(120)))
    data = people(rng, int(3.3 * terms * per_term), terms)
    study = gk.fit("z ~ " + " + ".join(data.columns[2:]), data)
    result = coverage_and_warnings(study.match_on_scores("y"), "rows for the score model's")
    return [{"terms": terms, "rows_per_term": study.sizes.min() / terms, **result}]


def overlap(rng: np.random.Generator) -> list[Row]:
    """A and B lie apart, and C between them. The multinomial logit model is correct."""
    gap, group = rng.uniform(1.5, 5.5), np.repeat([0, 1, 2], 300)
    x = rng.normal(size=len(group)) + np.array([-gap, gap, 0])[group] / 2
    data = pd.DataFrame({"z": GROUPS[group], "x": x, "y": x + rng.normal(size=len(x))})
    # The smallest share of A and of B that a single cut-off in x leaves on the wrong side.
    wrong = np.mean(np.sort(x[group == 0])[::-1] > np.sort(x[group == 1]))
    estimate = gk.fit("z ~ x", data).weight().estimate("y")
    return [{"wrong_side": wrong, **coverage_and_warnings(estimate, "all but separate")}]


class Histogram:
    """A quick classifier that, like early stopping, tunes itself on rows that it holds out."""

    def fit(self, x: np.ndarray, z: np.ndarray) -> "Histogram":
        x, z = np.asarray(x)[:, 0], np.asarray(z)
        self.classes_, out = np.unique(z), np.random.default_rng(0).random(len(z)) < 0.2
        tables = [self.table(x[~out], z[~out], bins) for bins in (8, 32, 2048)]
        fits = [np.log(t[self.cell(x[out], len(t)), z[out]]).sum() for t in tables]
        self.table_ = tables[np.argmax(fits)]
        return self

    def predict_proba(self, x: np.ndarray) -> np.ndarray:
        return self.table_[self.cell(np.asarray(x)[:, 0], len(self.table_))]

    def table(self, x: np.ndarray, z: np.ndarray, bins: int) -> np.ndarray:
        counts = np.bincount(2 * self.cell(x, bins) + z, minlength=2 * bins).reshape(bins, 2) + 0.5
        return counts / counts.sum(axis=1, keepdims=True)

    def cell(self, x: np.ndarray, bins: int) -> np.ndarray:
        return (x * bins).astype(int)


def off_centre(rng: np.random.Generator) -> list[Row]:
    x = rng.random(600)
    z = 1 * (rng.random(len(x)) < expit(rng.uniform(0, 2) * (2 * x - 1)))
    data = pd.DataFrame({"z": z, "x": x, "y": 2 * x + rng.normal(size=len(x))})
    weighting = gk.fit("z ~ x", data, model=Histogram(), folds=2).weight()
    estimate = weighting.estimate(
        "y", variance="bootstrap", replicates=100, seed=seed(rng), n_jobs=1
    )
    spread = estimate.replicates[0] - estimate.replicates[1]
    shift = abs(spread.median() - estimate.contrasts()["estimate"].iloc[0]) / spread.std()
    return [{"shift": shift, **coverage_and_warnings(estimate, "off centre")}]


def replicates(rng: np.random.Generator) -> list[Row]:
    """Split one bootstrap of 200 replicates into shorter runs, and find the coverage of each."""
    weighting = gk.fit("z ~ x0", people(rng, 400)).weight()
    estimate = weighting.estimate(
        "y", variance="bootstrap", replicates=200, seed=seed(rng), n_jobs=1
    )
    means, rows = estimate.replicates.to_numpy(), []
    for count in (25, 50, 100, 200):
        runs = (means[:, [0, 0, 1]] - means[:, [1, 2, 2]]).reshape(-1, count, 3)
        low, high = np.quantile(runs, [0.025, 0.975], axis=1)
        rows.append({"replicates": count, "covered": np.mean((low <= 0) & (high >= 0))})
    return rows


def seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


# Each design's draws, and the columns to tabulate them by. A list gives a column's cut points.
DESIGNS: dict[Callable[[np.random.Generator], list[Row]], tuple[int, list[dict]]] = {
    clusters: (
        3600,
        [
            {"kind": None, "clusters": [8]},
            {"share": [0.6, 0.75], "effective": [5, 10, 15]},
            {"kind": None, "warned": None},
        ],
    ),
    events: (1500, [{"events": [1, 3, 5, 10, 20]}]),
    known_scores: (1500, [{"ratio": [0.7, 0.8, 0.9, 0.95]}]),
    matching: (1500, [{"rows_per_term": [10, 15, 25, 50]}]),
    overlap: (1500, [{"wrong_side": [0.01, 0.025, 0.05, 0.1]}]),
    off_centre: (300, [{"shift": [0.25, 0.5, 0.75, 1]}]),
    replicates: (300, [{"replicates": None}]),
}


def simulate(design: Callable[[np.random.Generator], list[Row]]) -> pd.DataFrame:
    rows, refused = [], 0
    for draw in range(DESIGNS[design][0]):
        try:
            rows += design(np.random.default_rng([2, draw]))
        except gk.GowkitError:
            refused += 1
    print(f"\n{design.__name__}: {DESIGNS[design][0]:,} draws, of which {refused} were refused")
    return pd.DataFrame(rows)


def show(table: pd.DataFrame, split: dict) -> None:
    keys = [
        table[name] if cuts is None else pd.cut(table[name], [0, *cuts, np.inf], right=False)
        for name, cuts in split.items()
    ]
    parts = table.groupby(keys, observed=True)
    shares = parts[[name for name in ("covered", "risks", "ratios") if name in table]].mean()
    print((100 * shares).round(1).assign(draws=parts.size()).to_string(), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gk.GowkitWarning)
    for design, (_, splits) in DESIGNS.items():
        if design.__name__ in (sys.argv[1:] or [design.__name__]):
            table = simulate(design)
            for split in splits + [{name: None} for name in ("warned", "quiet") if name in table]:
                show(table, split)
