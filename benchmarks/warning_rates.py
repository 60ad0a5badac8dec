"""How often each warning fires on the paper's synthetic designs, and which fire on real data."""

import json
import warnings
from collections.abc import Iterator

import pandas as pd
from common import MEPS, ROOT

import gowkit as gk

DRAWS = {3: 200, 6: 50}
PHRASES = {
    "influence": "One row",
    "balance": "Balance is poor",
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
    real_files()
    designs()
