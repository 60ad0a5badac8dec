"""Describe the public interface as plain data.

With the released version importable, `python record.py` writes `interface.json`. That file is a
promise: add to it when a version is released, and never take anything out.
"""

import argparse
import inspect
import json
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import gowkit as gk
from gowkit import cli
from gowkit.exercises.marking import Exercise

RECORD = Path(__file__).with_name("interface.json")
FORMULA = "z ~ x1 + x2 + x3 + x4 + x5 + x6"
MODULES = ["tilting", "plots", "datasets", "simulation", "exercises", "course"]


def study():
    data = pd.read_csv(Path(__file__).parent.parent / "data" / "sim3.csv")
    return gk.fit(FORMULA, data.assign(cost=np.exp(data.y / 4), ses=np.sin(data.index)))


def signatures():
    """Each public name, with its parameters' names, kinds and defaults if it can be called."""
    fitted = study()
    weighting = fitted.weight()
    owners = {"gk": gk, **{f"gk.{name}": getattr(gk, name) for name in MODULES}}
    found = {
        f"{label}.{name}": getattr(owner, name)
        for label, owner in owners.items()
        for name in owner.__all__
    }
    results = {
        "Study": fitted,
        "Weighting": weighting,
        "Estimate": weighting.estimate("y"),
        "RankAndReplace": weighting.rank_and_replace("cost", ses="ses", replicates=2, seed=1),
        "Comparison": fitted.compare("y"),
        "Tilting": weighting.tilting,
        "Scenario": gk.simulation.scenario(),
        "Feedback": gk.exercises.check("2.2", ...),
    }
    for label, result in results.items():
        public = [name for name in dir(result) if not name.startswith("_")]
        found |= {f"{label}.{name}": getattr(result, name) for name in public}
    found |= {
        f"Explorer.{name}": getattr(gk.Explorer, name)
        for name in vars(gk.Explorer)
        if not name.startswith("_")
    }
    found["Explorer.__init__"] = gk.Explorer.__init__
    return {name: _parameters(value) for name, value in sorted(found.items())}


def _parameters(value):
    if not inspect.isroutine(value):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(value).parameters.values()
    ]


def flags():
    """The options of the `gowkit` command."""
    spied = argparse.ArgumentParser.add_argument
    with (
        mock.patch.object(
            argparse.ArgumentParser, "add_argument", autospec=True, side_effect=spied
        ) as spy,
        mock.patch.object(argparse.ArgumentParser, "parse_known_args", side_effect=SystemExit),
    ):
        try:
            cli.main(["lab"])
        except SystemExit:
            return sorted({name for call in spy.call_args_list for name in call.args[1:]})


def tables():
    """Seeded results, each with its labels and its numbers."""
    fitted = study()
    weighting, comparison = fitted.weight(), fitted.compare("y")
    estimate = weighting.estimate("y")
    bootstrap = weighting.estimate("y", variance="bootstrap", replicates=40, seed=7)
    draws = gk.simulation.estimates(gk.simulation.scenario(), replicates=2, seed=3, n=400)
    ranked = weighting.rank_and_replace("cost", ses="ses", replicates=2, seed=1)
    older = gk.tilting.overlap() * gk.tilting.subgroup("x1 > -1")
    found = {
        "sizes": fitted.sizes,
        "scores": fitted.scores.head(3),
        "coefficients": fitted.coefficients,
        "weights": weighting.weights.head(3),
        "tilt": weighting.tilt.head(3),
        "ess": weighting.ess,
        "summary": weighting.summary(),
        "balance": weighting.balance(detail=True, extra="I(x1**2)"),
        "table_one": weighting.table_one(),
        "table_one sd": weighting.table_one(statistic="sd"),
        "to_frame": fitted.weight("trimming").to_frame().head(6),
        "means": estimate.means,
        "vcov": estimate.vcov,
        "contrasts": estimate.contrasts(),
        "successive": estimate.contrasts("successive", level=0.9, adjust="max_t"),
        "ratio": weighting.estimate("cost").contrasts(scale="ratio", adjust="bonferroni"),
        "joint_test": estimate.joint_test(),
        "augmented": weighting.estimate("y", augment="x1 + x2").contrasts(),
        "fixed": weighting.estimate("y", variance="fixed").contrasts(),
        "subgroup": fitted.weight(older).estimate("y").contrasts(),
        "bootstrap": bootstrap.contrasts(),
        "replicates": bootstrap.replicates.head(3),
        "matched": fitted.match_on_scores("y").contrasts(),
        "ses_index": ranked.ses_index.head(0),
        "compare ess": comparison.ess,
        "compare balance": comparison.balance,
        "compare contrasts": comparison.contrasts,
        "simulation": draws.head(21),
        "simulation summary": gk.simulation.summarise(draws).head(3),
        "three_groups": gk.datasets.three_groups().head(3),
        "meps_like": gk.datasets.meps_like(500).head(3),
        "nhefs": gk.datasets.nhefs().head(3),
    }
    return {name: _as_data(pd.DataFrame(table)) for name, table in found.items()}


def _as_data(table):
    numbers = table.select_dtypes(["number", "bool"]).astype(float)
    return {
        "index": [str(label) for label in table.index],
        "columns": [str(label) for label in table.columns],
        "numbers": {
            str(label): [float(f"{value:.9g}") for value in column]
            for label, column in numbers.items()
        },
    }


def exercises():
    """Each exercise's right answer, and its usual mistakes."""
    found = {}
    for name, exercise in gk.exercises.EXERCISES.items():
        if isinstance(exercise, Exercise):
            answers = [exercise.right, *exercise.mistakes.values()]
            right, *wrong = (np.ravel(answer()).astype(float).tolist() for answer in answers)
            found[name] = {"right": right, "wrong": wrong}
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", gk.GowkitWarning)
    parts = [
        f'"{part.__name__}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part().items())
        + "\n}"
        for part in (signatures, tables, exercises)
    ]
    RECORD.write_text("{\n" + ",\n".join([*parts, f'"flags": {json.dumps(flags())}']) + "\n}\n")
