"""Censoring weights against a known truth, for common patterns of follow-up.

Run `python censoring_weights.py bias`, or `coverage`, and optionally name some of the patterns.
The truth comes from two million people with the same events, of whom nobody drops out.
"""

import contextlib
import io
import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import gowkit as gk
from gowkit._results import unwrap

ROWS, HORIZON = 2000, 5
CENSORING_KINDS = {"nobody stands in", "censoring mixed", "late follow-up"}
# For each pattern: the options for `survival`.
PATTERNS = {
    "yearly visits": {},
    "staggered entry": {"until": HORIZON},
    "two closing dates": {},
    "thin tail": {},
    "staggered entry, one code": {"until": HORIZON},
    "thin tail, late until": {"until": 14},
    "site closes early": {},
}


def cohort(rng, pattern, n, *, complete=False):
    """Draw a cohort in which frailty and age affect the group, the event and dropout."""
    frail, age = rng.integers(2, size=n), rng.normal(size=n)
    group = (np.outer(frail + age / 2, [0, 0.3, 0.6]) + rng.gumbel(size=(n, 3))).argmax(axis=1)
    hazard = np.where(frail, 0.35, 0.03) * np.exp(0.2 * age)
    dropout = np.where(frail, 0.3, 0.03) * np.exp(0.2 * age)
    lost, end = rng.exponential(1 / dropout), np.full(n, float(HORIZON))
    if pattern == "thin tail":  # only constant hazards have a true rate with no end of follow-up
        hazard = np.full(n, 0.04)
    death = rng.exponential(np.exp(0.2 * group) / hazard)
    if pattern == "yearly visits":
        death, lost = np.ceil(death), np.ceil(lost / 1.7)
    elif pattern.startswith("staggered entry"):
        end = rng.uniform(2, 12, n)
    elif pattern == "two closing dates":
        end = np.where(rng.random(n) < np.where(frail, 0.4, 0.25), 3.0, end)
    elif pattern.startswith("thin tail"):
        lost, end = rng.gamma(3, 2, n) * np.exp(-0.2 * frail), np.full(n, np.inf)
    elif pattern == "site closes early":
        end = np.where(frail, 2.0, end)
    if complete:
        lost, end = np.full(n, np.inf), np.full(n, PATTERNS[pattern].get("until", HORIZON))
    ends = np.column_stack([death, end, lost])
    codes = ["died", "lost" if pattern.endswith("one code") else "study ended", "lost"]
    status = np.array(codes)[ends.argmin(axis=1)]
    return pd.DataFrame(
        {"group": group, "frail": frail, "age": age, "years": ends.min(axis=1), "status": status}
    )


def measures(data, pattern, **options):
    """Return each measure's estimates and limits, and whether it warned about censoring."""
    censored = [code for code in data["status"].unique() if code != "died"]
    weighting = gk.fit("group ~ frail + age", data).weight()
    survival = weighting.survival(
        "years", "status", cause="died", censored=censored, **PATTERNS[pattern], **options
    )
    estimates = {"risk": survival.risk(HORIZON), "restricted mean": survival.rmst(HORIZON)}
    estimates |= {"rate": survival.rate(100), "log hazard ratio": survival.hazards()}
    results = {}
    for name, estimate in estimates.items():
        limits = ["estimate", "conf_low", "conf_high"]
        table = np.log(estimate.contrasts()[limits]) if "hazard" in name else estimate.means[limits]
        kinds = {diagnostic.kind for diagnostic in unwrap(estimate).diagnostics}
        results[name] = table.to_numpy(), bool(kinds & CENSORING_KINDS)
    return results


def one_draw(pattern, seed, replicates):
    options = {"dropout": "frail + age", "replicates": replicates, "seed": seed, "n_jobs": 1}
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
        try:
            return measures(cohort(np.random.default_rng(seed), pattern, ROWS), pattern, **options)
        except gk.GowkitError:  # as when nobody in a group is followed to the horizon
            return None


def report(pattern, n_draws, replicates):
    truths = measures(
        cohort(np.random.default_rng(10**6), pattern, 2_000_000, complete=True), pattern
    )
    draws = Parallel(-1)(delayed(one_draw)(pattern, seed, replicates) for seed in range(n_draws))
    draws = [draw for draw in draws if draw is not None]
    for name, (table, _) in truths.items():
        truth, results = table[:, 0], np.array([draw[name][0] for draw in draws])
        means = results[..., 0].mean(axis=1)
        # The truth is itself an estimate, from as many people as 1,000 draws.
        error = means.std() * np.sqrt(1 / len(draws) + ROWS / 2_000_000)
        line = f"{pattern}, {name}: truth {truth.mean():.4f}, mean {means.mean():.4f} ± {error:.4f}"
        line += f", warned in {np.mean([draw[name][1] for draw in draws]):.1%} of {len(draws)}"
        if replicates > 2:
            line += f", covers {np.mean((results[..., 1] < truth) & (truth < results[..., 2])):.1%}"
        print(line, flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gk.GowkitWarning)
    part, *chosen = sys.argv[1:]
    for pattern in chosen or list(PATTERNS)[: None if part == "bias" else 4]:
        n_draws = 600 if pattern == "yearly visits" else 300
        report(pattern, *{"bias": (500, 2), "coverage": (n_draws, 300)}[part])
