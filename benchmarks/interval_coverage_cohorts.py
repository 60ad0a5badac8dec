"""Competing events, rates and dropout: coverage, bias, the size of tests, and the warnings' limits.

Name the parts to run, or none for all: coverage, dropout, interaction, calibration, quiet.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import gowkit as gk
from gowkit._results import unwrap

FORMULA, CODES, HORIZON = "z ~ a + b", {"cause": 1, "censored": 0}, 4


def cohort(rng, n, *, dropout=0.0, effect=0.3, censored=True):
    """Draw a cohort in which `a` affects the group and the event.

    With `dropout`, `a` also affects censoring, and whether the outcome `y` is missing.
    """
    a, b = rng.normal(size=(2, n))
    z = (np.outer(a, [0, 0.4, 0.8]) + rng.gumbel(size=(n, 3))).argmax(axis=1)
    censoring = rng.exponential(12 * np.exp(-dropout * a)) if censored else np.full(n, np.inf)
    event = rng.exponential(7 * np.exp(-0.8 * a - effect * z))
    ends = np.column_stack([np.minimum(censoring, 5), event, rng.exponential(12, n)])
    y = a + effect * z + rng.normal(size=n)
    observed = rng.random(n) < 1 / (1 + np.exp(dropout * a - 1.2)) if censored else True
    columns = {"a": a, "b": b, "z": z, "time": ends.min(axis=1), "status": ends.argmin(axis=1)}
    return pd.DataFrame(
        columns | {"y": np.where(observed, y, np.nan), "level": rng.integers(3, size=n)}
    )


def measures(data, **options):
    weighting = gk.fit(FORMULA, data, eligible={"b": "b > -1.5"}).weight()
    survival = weighting.survival("time", "status", **CODES, **options)
    return {
        "incidence": survival.risk(HORIZON).means,
        "restricted mean": survival.rmst(HORIZON).means,
        "rate": survival.rate().means,
        "hazard ratio": survival.hazard_ratios(),
        "outcome with gaps": weighting.estimate("y", dropout=options.get("dropout")).means,
    }


def repeat(work, count):
    def quietly(seed):
        with warnings.catch_warnings(action="ignore"):
            return work(np.random.default_rng(seed))

    return Parallel(n_jobs=-1)(delayed(quietly)(seed) for seed in range(count))


def report_coverage(title, draws, censored):
    truths = measures(cohort(np.random.default_rng(10**6), 2_000_000, censored=censored))
    for name, truth in truths.items():
        results, true_values = (
            np.array([draw[name] for draw in draws]),
            truth["estimate"].to_numpy(),
        )
        covered = np.mean((results[..., 2] < true_values) & (true_values < results[..., 3]))
        mean_estimate = results[:, 2, 0].mean()
        print(
            f"{title}, {name}: covers {covered:.1%}; {mean_estimate:.3f} for {true_values[2]:.3f}"
        )


def coverage():
    report_coverage(
        "Independent censoring", repeat(lambda rng: measures(cohort(rng, 1500)), 1000), True
    )


def dropout():
    report_coverage(
        "Dropout ignored", repeat(lambda rng: measures(cohort(rng, 1500, dropout=0.8)), 200), False
    )
    options = {"dropout": "a", "replicates": 150, "seed": 1, "n_jobs": 1}
    draws = repeat(lambda rng: measures(cohort(rng, 1500, dropout=0.8), **options), 150)
    report_coverage("Dropout weights", draws, False)


def interaction():
    def hazards(weighting):
        return weighting.survival("time", "status", **CODES).hazards()

    def size(title, draw, outcome, count, **options):
        def test(rng):
            data, formula = draw(rng)
            by = gk.fit(formula, data).by("level", outcome, **options)
            result, diagnostics = unwrap(by).interaction_test(unwrap(by).stacked.scale())
            return (
                result["p_value"] < 0.05,
                bool(diagnostics),
                unwrap(by).variance_shortfall * result["df"] ** 0.5,
            )

        rejected, warned, shortfall = np.mean(repeat(test, count), axis=0)
        print(f"{title}: rejects {rejected:.1%}, warns in {warned:.0%}, strain {shortfall:.2f}")

    size("Hazard ratios", lambda rng: (cohort(rng, 2400, effect=0), FORMULA), hazards, 1000)
    boot = {"variance": "bootstrap", "replicates": 30, "n_jobs": 1}
    size("Bootstrap", lambda rng: (cohort(rng, 1200, censored=False), FORMULA), "y", 600, **boot)
    for levels, rows, terms in [
        (15, 100, 10),
        (15, 400, 10),
        (4, 100, 10),
        (4, 200, 10),
        (4, 400, 10),
        (2, 100, 10),
    ]:

        def draw(rng, levels=levels, n=levels * rows, terms=terms):
            data = pd.DataFrame(rng.normal(size=(n, terms))).add_prefix("x")
            others = {"z": rng.integers(2, size=n), "y": rng.normal(size=n)}
            return data.assign(level=np.arange(n) % levels, **others), "z ~ " + "+".join(data)

        size(f"{levels} levels of {rows} rows, {terms} terms", draw, "y", 400)


def calibration():
    for rows in (240, 480, 720, 1200):

        def covered(rng, rows=rows):
            x = rng.normal(size=(rows, 24))
            z = (np.c_[np.zeros(rows), 0.4 * x[:, :2]] + rng.gumbel(size=(rows, 3))).argmax(axis=1)
            data = pd.DataFrame(x).add_prefix("x")
            formula, y = "z ~ " + "+".join(data), x[:, :3].sum(axis=1) + rng.normal(size=rows)
            try:
                weighting = gk.fit(formula, data.assign(z=z, y=y)).weight().calibrate()
            except gk.GowkitError:
                return np.nan, np.nan
            kept = np.mean(weighting.estimate("y").contrasts()["p_value"] > 0.05)
            return kept, weighting.ess.min() / 24

        share, ratio = np.nanmean(repeat(covered, 500), axis=0)
        print(f"Calibration, {ratio:.1f} effective rows for each term: covers {share:.1%}")


def quiet():
    """How often each warning fires on the paper's designs, with independent censoring."""
    for groups, overlap in [(3, "adequate"), (3, "poor"), (6, "adequate"), (6, "poor")]:
        design = gk.simulation.scenario(groups, overlap)

        def kinds(rng, design=design):
            data = design.draw(seed=int(rng.integers(10**9)))
            death, censoring = rng.exponential(np.exp(data["x1"] / 2)), rng.uniform(0, 4, len(data))
            data = data.assign(time=np.minimum(death, censoring), died=death < censoring)
            study = gk.fit(design.formula, data.assign(id=data.index, sex=data.index % 2))
            results = [study.weight().calibrate(), study.weight().survival("time", "died")]
            diagnostics = [
                diagnostic for result in results for diagnostic in unwrap(result).warnings_due
            ]
            diagnostics += unwrap(study.by("sex", "y")).interaction_test("difference")[1]
            return pd.Series(1, list({diagnostic.kind for diagnostic in diagnostics}))

        shares = pd.DataFrame(repeat(kinds, 200)).fillna(0).mean()
        print(f"{groups} groups, {overlap} overlap:", shares.round(3).to_dict())


if __name__ == "__main__":
    warnings.simplefilter("ignore", gk.GowkitWarning)
    for part in sys.argv[1:] or ["coverage", "dropout", "interaction", "calibration", "quiet"]:
        globals()[part]()
