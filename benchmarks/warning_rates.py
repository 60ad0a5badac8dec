"""How often each warning fires on the paper's synthetic designs, and which fire on real data."""

import contextlib
import io
import json
import sys
import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
from common import MEPS, ROOT

import gowkit as gk
from gowkit._results import unwrap

DRAWS = {3: 200, 6: 50}
ASSUMPTIONS = {"hidden imbalance", "lone row", "doubtful rule", "labels alike", "event's codes"}
ASSUMPTIONS |= {"nobody stands in", "censoring mixed", "unequal follow-up", "delayed entry"}
ASSUMPTIONS |= {"times missing by outcome", "late follow-up", "wild time", "time's unit"}
PHRASES = {
    "influence": "One row",
    "balance": "Balance is poor (",
    "hidden imbalance": "Balance is poor beyond",
    "lone row": "stands almost alone",
    "ess": "effective sample size is low",
    "events": "not to be trusted",
    "overlap": "all but separate",
    "rows per term": "rows for the score model's",
    "known scores": "Taking the scores as known",
    "copies": "come in sets",
    "off centre": "off centre",
}


def kinds(estimate: gk.Estimate) -> set[str]:
    return {
        next((kind for kind, phrase in PHRASES.items() if phrase in text), text[:40])
        for text in estimate.warnings
    }


def analyses(study: gk.Study, outcome: str) -> Iterator[tuple[str, gk.Estimate]]:
    weighting = study.weight("overlap")
    yield "overlap", weighting.estimate(outcome)
    yield "overlap, fixed", weighting.estimate(outcome, variance="fixed")
    yield "ipw", study.weight("ipw").estimate(outcome)
    yield "matching on scores", study.match_on_scores(outcome)


def designs() -> None:
    for groups, draws in DRAWS.items():
        for overlap in ("adequate", "poor"):
            scenario = gk.simulation.scenario(groups, overlap)
            rows = [
                {
                    "analysis": name,
                    "any": bool(result.warnings),
                    **dict.fromkeys(kinds(result), True),
                }
                for seed in range(draws)
                for name, result in analyses(
                    gk.fit(scenario.formula, scenario.draw(seed=seed)), "y"
                )
            ]
            fired = pd.DataFrame(rows).set_index("analysis").eq(True)
            print(f"\n{groups} groups, {overlap} overlap: % of {draws} draws")
            print((100 * fired.groupby(level=0, sort=False).mean()).to_string(), flush=True)


def clean_study(groups: int, overlap: str, seed: int) -> set[str]:
    """Return the kinds of warning in a study with the right models, and declared codes."""
    scenario, rng = gk.simulation.scenario(groups, overlap), np.random.default_rng(seed)
    data = scenario.draw(seed=seed)
    n, risk = len(data), np.exp(0.3 * data["x1"])
    ends = np.column_stack(
        [rng.exponential(10 / risk), rng.exponential(25, n), rng.uniform(3, 12, n)]
    )
    lost = rng.exponential(15 / risk)
    status = np.array(["Relapse", "Died", "Alive"])[ends.argmin(axis=1)]
    data = data.assign(
        years=ends.min(axis=1),
        status=status,
        years_seen=np.minimum(ends.min(axis=1), lost),
        last_seen=np.where(lost < ends.min(axis=1), "Lost", status),
        site=rng.integers(1, 6, n),
        region=rng.choice(["North", "South", "Abroad"], n, p=[0.5, 0.45, 0.05]),
    )
    rules = {"Resident": "region != 'Abroad'", "In range": "x1 > -5"}
    study = gk.fit(f"{scenario.formula} + site", data, eligible=rules)
    weighting, with_ipcw = (
        study.weight(),
        {"dropout": "x1", "replicates": 2, "n_jobs": 1, "seed": 1},
    )
    results = [weighting.estimate("y"), study.weight("ipw").estimate("y")]
    for survival in (
        weighting.survival("years", "status", cause="Relapse", censored="Alive"),
        weighting.survival(
            "years_seen",
            "last_seen",
            cause="Relapse",
            censored=["Alive", "Lost"],
            until=5,
            **with_ipcw,
        ),
    ):
        results += [survival.risk(5), survival.rate(), survival.hazards()]
    return {diagnostic.kind for result in results for diagnostic in unwrap(result).diagnostics}


def clean_studies() -> None:
    """Count the warnings about meaning, censoring and balance beyond means, all together."""
    for groups, draws in DRAWS.items():
        for overlap in ("adequate", "poor"):
            with contextlib.redirect_stderr(io.StringIO()):  # the bootstrap's progress bars
                fired = [clean_study(groups, overlap, seed) & ASSUMPTIONS for seed in range(draws)]
            counts = Counter(kind for kinds in fired for kind in kinds)
            print(
                f"{groups} groups, {overlap} overlap: {sum(map(bool, fired))} of {draws}",
                dict(counts),
                flush=True,
            )


def real_files() -> None:
    for case in json.loads((ROOT / "tests" / "reference" / "psweight.json").read_text()):
        if case["name"] == "nhefs":
            data = gk.datasets.nhefs()
        elif case["name"] in ("ncds", "meps2020") and (MEPS.parent / case["data"]).exists():
            data = pd.read_csv(MEPS.parent / case["data"], keep_default_na=False)
        else:
            continue
        study = gk.fit(case["formula"], data)
        for outcome in filter(None, [case["outcome"], case.get("binary_outcome")]):
            options = {"variance": "bootstrap", "replicates": 200, "seed": 1, "n_jobs": 1}
            resampled = "overlap, bootstrap", study.weight().estimate(outcome, **options)
            for name, estimate in [*analyses(study, outcome), resampled]:
                print(f"{case['name']}, {outcome}, {name}:", sorted(kinds(estimate)) or "quiet")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gk.GowkitWarning)
    for part in sys.argv[1:] or ["real_files", "designs", "clean_studies"]:
        globals()[part]()
