"""Data and helpers that the tests share."""

import html
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gowkit as gk
from gowkit._report.inputs import ReportInputs, unwrap_results
from gowkit._report.outline import script_for

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
SIM3 = ROOT / "tests" / "data" / "sim3.csv"
LESSONS = sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb"))
FORMULA = "z ~ x1 + x2 + x3 + x4 + x5 + x6"
TERMS = FORMULA.split("~ ")[1]
EVENT_CODES = {"cause": "ill", "censored": "well"}
NESTED = {"cluster": "psu", "strata": "stratum"}
REFERENCE = {
    case["name"]: case
    for case in json.loads((ROOT / "tests" / "reference" / "psweight.json").read_text())
}


def shared_path(name):
    """Return the path of a file that gowkit may not distribute; skip the test if it is absent."""
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"{name} is not distributed with gowkit; put it in ../shared to run this test")
    return path


def load(name):
    """Return a test data set by its name."""
    if name == "nhefs_complete":
        from causaldata import nhefs_complete

        data = nhefs_complete.load_pandas().data
        return data.assign(exercise=data["exercise"].astype(int))
    path = SIM3 if name == "sim3.csv" else shared_path(f"data/{name}")
    return pd.read_csv(path, keep_default_na=False)


def cohort_data(n_rows):
    """Return the paper's adequate-overlap design, with follow-up and survey columns added.

    The times are tied and censored, and `status` has a competing event. `gaps` is the outcome with
    missing values. `lonely` is a set of strata, one of which has a single cluster.
    """
    data, rng = (
        gk.datasets.three_groups(n_rows, overlap="adequate", seed=2),
        np.random.default_rng(2),
    )
    event_time = rng.exponential(10 * np.exp(0.3 * data["x1"] - 0.4 * (data["z"] == "B")))
    censoring_time, stratum, psu = rng.uniform(0, 30, n_rows), *rng.integers(6, size=(2, n_rows))
    return data.assign(
        time=np.ceil(np.minimum(event_time, censoring_time)),
        event=1 * (event_time <= censoring_time),
        s=rng.uniform(0.5, 2, n_rows),
        stratum=stratum,
        psu=psu,
        lonely=np.where((stratum == 0) & (psu == 0), 9, stratum),
        status=np.where(
            event_time > censoring_time, "well", np.where(rng.random(n_rows) < 0.6, "ill", "dead")
        ),
        gaps=data["y"].mask(rng.random(n_rows) < 0.15 + 0.1 * (data["x2"] > 0)),
    )


def cohort_weighting(data=None, **options):
    """Return overlap weights for `data`, which by default is a cohort of 400."""
    return gk.fit("z ~ x1 + x4", cohort_data(400) if data is None else data, **options).weight()


def resamples(data, seed, count):
    """Yield the tables that the bootstrap draws in its first `count` replicates with this seed."""
    for number in range(count):
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
        yield data.iloc[rng.integers(len(data), size=len(data))].reset_index(drop=True)


def assert_agrees(estimate, means, vcov, tolerance=1e-3):
    """Assert that means and covariances agree within `tolerance`, in units of standard errors."""
    errors = np.sqrt(np.diag(vcov))
    assert np.max(np.abs(estimate.means["estimate"].to_numpy() - means) / errors) < tolerance
    assert np.max(np.abs(estimate.vcov.to_numpy() - vcov) / np.outer(errors, errors)) < tolerance


def assert_same(first, second, tolerance=1e-7):
    """Assert that two estimates agree, whatever the order of their groups."""
    order = list(first.vcov.index)
    assert_agrees(
        first,
        second.means.loc[order, "estimate"].to_numpy(),
        second.vcov.loc[order, order].to_numpy(),
        tolerance,
    )


AWKWARD_NAMES = ["BMI (kg/m²)", "class", "it`s", "=1+1", "<script>", '__import__("os")']
AWKWARD_LABELS = ["<b>x</b>", "$5-$10", "_other"]


def awkward_data():
    """Return sim3 with names and labels that a careless program would run, render or hide."""
    data = load("sim3.csv").replace({"z": dict(zip("ABC", AWKWARD_LABELS, strict=True))})
    return data.set_axis(["the ~ group", "@cost $ in $", *AWKWARD_NAMES], axis=1)


def choose(menu, label):
    """Pick from a widget's menu as a user would, by its label."""
    menu.label = label


def pick(explorer, label, name=None, value=None):
    """Send what the browser sends for an item of the tilting menu, or for one of its parameters."""
    position = [item["label"] for item in explorer._frontend.menu].index(label)
    explorer._frontend.receive({"kind": "menu", "choice": [position, name, value]})


def warning_text(result):
    return " ".join(result.warnings)


def run_code(code, **variables):
    """Run code with gowkit's warnings ignored, and return its variables."""
    namespace = dict(variables)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gk.GowkitWarning)
        exec(code, namespace)
    return namespace


def quiet_weighting(study, tilting):
    with warnings.catch_warnings(action="ignore", category=gk.GowkitWarning):
        return study.weight(tilting)


def script_of(*results):
    """Return the script that a report of these results would contain."""
    return script_for(ReportInputs(unwrap_results(results)))


def use(explorer, name, value=None):
    """Send the message that the browser sends when a control is set. Name a choice by its label."""
    explorer._frontend.receive({"kind": "set", "choice": [name, value]})


def tick(explorer, labels, on=True, name="covariates"):
    use(explorer, name, [control(explorer, name)["options"] if labels == "all" else labels, on])


def control(explorer, name):
    """Return a control's description, or None. Drawers are opened until the control is found."""
    frontend = explorer._frontend
    error = frontend.error
    for drawer in [
        frontend.ui_state["drawer"],
        *(name for name, _ in frontend.ui_state["drawers"]),
    ]:
        if drawer != frontend.ui_state["drawer"]:
            use(explorer, "drawer", drawer)
            frontend.error = error
        if matches := [item for item in frontend.controls if item["name"] == name]:
            return matches[0]
    return None


def shown_text(explorer):
    frontend = explorer._frontend
    texts = [item["value"] for item in frontend.controls if item["kind"] == "html"]
    plain = f"{frontend.frame} {frontend.error} {frontend.ui_state}"
    return " ".join([frontend.tab_html, *texts, html.escape(plain)])
