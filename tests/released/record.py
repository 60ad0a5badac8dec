"""Describe the public interface as plain data.

With a released version importable, `python record.py <its commit>` writes that commit's record.
A record is a promise: add one when a version is released, and never change one.

Since 8353ab0, a release also has a folder named after its commit. Before you record a release, put
notebooks that were handed in with it in `submissions/` there, and analyses that its explorer saved
in `analyses/`. This script adds `lessons.json`, the code of its lessons. The data are synthetic.
"""

import argparse
import csv
import inspect
import json
import shutil
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import gowkit as gk
from gowkit import cli

HERE = Path(__file__).parent
SEED = 4817  # of the class that handed in the submissions
FORMULA = "z ~ x1 + x2 + x3 + x4 + x5 + x6"
MODULES = ["tilting", "plots", "datasets", "simulation", "exercises", "course"]
EXPLORER_SETTINGS = [
    *("outcome", "scale", "variance", "calibrate", "strength", "descriptive"),
    *("time", "horizon", "cause", "censored", "dropout"),
]


def synthetic_study():
    data = pd.read_csv(HERE.parent / "data" / "sim3.csv")
    data = data.assign(cost=np.exp(data.y / 4), ses=np.sin(data.index), half=data.index % 2)
    return gk.fit(FORMULA, data.assign(time=np.ceil(9 * data.cost), event=1 * (data.index % 3 > 0)))


def signatures():
    """Each public name, with its parameters' names, kinds and defaults if it can be called."""
    study = synthetic_study()
    weighting = study.weight()
    owners = {"gk": gk, **{f"gk.{name}": getattr(gk, name) for name in MODULES}}
    members = {
        f"{label}.{name}": getattr(owner, name)
        for label, owner in owners.items()
        for name in owner.__all__
    }
    members |= {
        f"gk.paper.{name}": value
        for name, value in vars(gk.paper).items()
        if getattr(value, "__module__", None) == "gowkit.paper"
    }
    members |= {f"cli.{name}": getattr(cli, name) for name in ("main", "lab_arguments")}
    results = {
        "Study": study,
        "Weighting": weighting,
        "Estimate": weighting.estimate("y"),
        "RankAndReplace": weighting.rank_and_replace("cost", ses="ses", replicates=2, seed=1),
        "Comparison": study.compare("y"),
        "Survival": weighting.survival("time", "event"),
        "Sensitivity": weighting.estimate("y").sensitivity(),
        "Subgroups": study.by("half", "y"),
        "JournalTable": weighting.table_one(journal=True),
        "Assignment": gk.course.assignment("weights", student="S001", seed=SEED),
        "Tilting": weighting.tilting,
        "Scenario": gk.simulation.scenario(),
        "Feedback": gk.exercises.check("2.2", ...),
    }
    for label, result in results.items():
        public = [name for name in dir(result) if not name.startswith("_")]
        members |= {f"{label}.{name}": getattr(result, name) for name in public}
    members |= {
        f"Explorer.{name}": getattr(gk.Explorer, name)
        for name in vars(gk.Explorer)
        if not name.startswith("_")
    }
    members["Explorer.__init__"] = gk.Explorer.__init__
    probe = type(gk.probe())
    members |= {f"Probe.{name}": getattr(probe, name) for name in vars(probe) if name[0] != "_"}
    return {name: _parameters(value) for name, value in sorted(members.items())}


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
    study = synthetic_study()
    weighting, comparison = study.weight(), study.compare("y")
    estimate = weighting.estimate("y")
    bootstrap = weighting.estimate("y", variance="bootstrap", replicates=40, seed=7)
    draws = gk.simulation.estimates(gk.simulation.scenario(), replicates=2, seed=3, n=400)
    ranked = weighting.rank_and_replace("cost", ses="ses", replicates=2, seed=1)
    older = gk.tilting.overlap() * gk.tilting.subgroup("x1 > -1")
    survival, sensitivity = weighting.survival("time", "event"), estimate.sensitivity([1, 1.5])
    subgroups, data = study.by("half", "y"), study.data
    imputations = [
        gk.fit(FORMULA, data.assign(x1=data.x1.mask(data.index < 50, guess)))
        for guess in (-1, 0, 1)
    ]
    results = {
        "sizes": study.sizes,
        "scores": study.scores.head(3),
        "coefficients": study.coefficients,
        "weights": weighting.weights.head(3),
        "tilt": weighting.tilt.head(3),
        "ess": weighting.ess,
        "summary": weighting.summary(),
        "balance": weighting.balance(detail=True, extra="I(x1**2)"),
        "table_one": weighting.table_one(),
        "table_one sd": weighting.table_one(statistic="sd"),
        "to_frame": study.weight("trimming").to_frame().head(6),
        "means": estimate.means,
        "vcov": estimate.vcov,
        "contrasts": estimate.contrasts(),
        "successive": estimate.contrasts("successive", level=0.9, adjust="max_t"),
        "ratio": weighting.estimate("cost").contrasts(scale="ratio", adjust="bonferroni"),
        "joint_test": estimate.joint_test(),
        "augmented": weighting.estimate("y", augment="x1 + x2").contrasts(),
        "fixed": weighting.estimate("y", variance="fixed").contrasts(),
        "subgroup": study.weight(older).estimate("y").contrasts(),
        "bootstrap": bootstrap.contrasts(),
        "replicates": bootstrap.replicates.head(3),
        "matched": study.match_on_scores("y").contrasts(),
        "ses_index": ranked.ses_index.head(0),
        "compare ess": comparison.ess,
        "compare balance": comparison.balance,
        "compare contrasts": comparison.contrasts,
        "calibrated": weighting.calibrate().estimate("y").contrasts(),
        "calibrated summary": weighting.calibrate("x1 + x2").summary(),
        "beyond_means": weighting.balance(beyond_means=True),
        "journal": weighting.table_one(journal=True).to_frame(),
        "influence": estimate.influence().head(3),
        "curves": survival.curves.head(6),
        "risk": survival.risk(8).means,
        "rmst": survival.rmst(8).contrasts(),
        "hazard_ratios": survival.hazard_ratios(reference="B"),
        "bounds": sensitivity.bounds,
        "tipping_points": sensitivity.tipping_points,
        "benchmarks": sensitivity.benchmarks,
        "e_values": estimate.e_values(),
        "by": subgroups.contrasts,
        "interaction_test": subgroups.interaction_test(),
        "pooled": gk.pool(imputed.weight().estimate("y") for imputed in imputations).contrasts(),
        "riverside": gk.simulation.riverside().draw(60, seed=1).head(3),
        "simulation": draws.head(21),
        "simulation summary": gk.simulation.summarise(draws).head(3),
        "three_groups": gk.datasets.three_groups().head(3),
        "meps_like": gk.datasets.meps_like(500).head(3),
        "nhefs": gk.datasets.nhefs().head(3),
    }
    results |= _cohort_tables(data) | _repeated_analysis_tables(study, imputations)
    return {name: _as_data(pd.DataFrame(table)) for name, table in results.items()}


def _cohort_tables(data):
    """Eligibility criteria, competing events, rates, hazards and missing outcomes, new in 0.3.0.

    `survival(dropout=)` is left out, because its censoring weights were biased in that version.
    """
    data = data.assign(
        status=np.array(["censored", "relapse", "death", "relapse"])[data.index % 4],
        incomplete=data.y.mask((data.index % 4 == 0) & (data.x2 > 0) | (data.index % 9 == 0)),
    )
    eligible = gk.fit(FORMULA, data, eligible={"High x1": "x1 > -2", "Low x2": "x2 < 1.5"})
    weighting = gk.fit(FORMULA, data).weight()
    survival = weighting.survival("time", "event")
    competing = weighting.survival("time", "status", cause="relapse", censored="censored")
    return {
        "eligible sizes": eligible.sizes,
        "eligible": eligible.weight().estimate("y").contrasts(),
        "dropout": weighting.estimate("incomplete", dropout="x1 + x2").contrasts(),
        "rate": survival.rate(per=100).means,
        "hazards": survival.hazards().contrasts(scale="ratio"),
        "competing curves": competing.curves.head(6),
        "competing risk": competing.risk(8).means,
        "competing rmst": competing.rmst(8).contrasts(),
        "competing hazard_ratios": competing.hazard_ratios(),
    }


def _repeated_analysis_tables(study, imputations):
    """Subgroups and comparisons of any estimator, and their pooled results, new in 0.3.0."""

    def risk(weighting):
        return weighting.survival("time", "event").risk(8)

    tiltings = ["ipw", "overlap"]
    survival = gk.pool(imputed.weight().survival("time", "event") for imputed in imputations)
    subgroups = gk.pool(imputed.by("half", "y") for imputed in imputations)
    comparison = gk.pool(imputed.compare("y", tiltings=tiltings) for imputed in imputations)
    return {
        "by function": study.by("half", risk).contrasts,
        "by without outcome": study.by("half", None).weightings[1].ess,
        "compare function": study.compare(risk, tiltings=tiltings).contrasts,
        "pooled curves": survival.curves.head(6),
        "pooled risk": survival.risk(8).contrasts(),
        "pooled hazard_ratios": survival.hazard_ratios(),
        "pooled by": subgroups.contrasts,
        "pooled interaction_test": subgroups.interaction_test(),
        "pooled compare": comparison.contrasts,
        "pooled compare ess": comparison.ess,
    }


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
    answers_by_name = {}
    for name, exercise in gk.exercises.EXERCISES.items():
        if hasattr(exercise, "right"):
            answers = [exercise.right, *exercise.mistakes.values()]
            right, *wrong = (np.ravel(answer()).astype(float).tolist() for answer in answers)
            answers_by_name[name] = {"right": right, "wrong": wrong}
        else:
            answers_by_name[name] = None  # its answer is words, so only its name is recorded
    return answers_by_name


def marks(submissions):
    """What `gowkit mark` gives each file in a folder of submissions."""
    kept = ["student", "status", "points", "q1", "q2", "q3", "q4", "written_1", "written_2"]
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "marks.csv")
        cli.main(["mark", str(submissions), "--seed", str(SEED), "--out", str(out)])
        with out.open(encoding="utf-8-sig", newline="") as file:
            return {row["file"]: {name: row[name] for name in kept} for row in csv.DictReader(file)}


def open_analysis(release, name, folder):
    """Open a copy of a saved analysis, because an explorer writes to the file that it opened."""
    shutil.copytree(HERE / release / "analyses", folder, dirs_exist_ok=True)
    # An analysis of a DataFrame names no file, so its table must be given again.
    data = pd.read_csv(Path(folder, "cohort.csv")) if name.startswith("dataframe") else None
    return gk.explore(Path(folder, name), data=data, views=["ess", "estimates"])


def describe_explorer(explorer):
    """The explorer's public settings, and the tables of whichever results it has."""
    settings = {name: getattr(explorer, name) for name in EXPLORER_SETTINGS}
    settings |= {"tilting": explorer.tilting.name, "error": explorer.error}
    results = {}
    if explorer.weighting is not None:
        results |= {"sizes": explorer.study.sizes, "ess": explorer.weighting.ess}
    if explorer.estimate is not None:
        settings["outcome"] = explorer.estimate.outcome
        results["contrasts"] = explorer.estimate.contrasts(scale=explorer.scale)
    return {
        "settings": json.loads(json.dumps(settings)),
        "tables": {name: _as_data(pd.DataFrame(table)) for name, table in results.items()},
    }


def analyses(release):
    """What the explorer shows when it opens each of a release's saved analyses."""
    descriptions = {}
    for path in sorted((HERE / release / "analyses").glob("*.gowkit.json")):
        with tempfile.TemporaryDirectory() as folder:
            explorer = open_analysis(release, path.name, folder)
            descriptions[path.name] = describe_explorer(explorer)
            explorer.close()
    return descriptions


def lesson_code():
    """The source of each lesson's code cells."""
    return {
        path.stem: [
            "".join(cell["source"])
            for cell in json.loads(path.read_text("utf-8"))["cells"]
            if cell["cell_type"] == "code"
        ]
        for path in cli.lessons()
    }


def write_record(release):
    parts = {
        "signatures": signatures(),
        "tables": tables(),
        "exercises": exercises(),
        "marks": marks(HERE / release / "submissions"),
        "analyses": analyses(release),
    }
    blocks = [
        f'"{title}": {{\n'
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in part.items())
        + "\n}"
        for title, part in parts.items()
    ]
    blocks.append(f'"flags": {json.dumps(flags())}')
    (HERE / f"{release}.json").write_text("{\n" + ",\n".join(blocks) + "\n}\n")
    (HERE / release / "lessons.json").write_text(json.dumps(lesson_code(), indent=1) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gk.GowkitWarning)
    write_record(sys.argv[1])
