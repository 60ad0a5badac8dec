"""With the scores held fixed, survival agrees with R's survival package, and pooling with mice."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import ROOT

import gowkit as gk

FOLDER = ROOT / "tests" / "reference"
ANSWERS = json.loads((FOLDER / "survival.json").read_text())
DATA = pd.read_csv(FOLDER / "survey.csv").join(pd.read_csv(FOLDER / "survival.csv"))
NESTED = {"survey_weights": "s", "cluster": "psu", "strata": "stratum"}
DESIGNS = {
    "rows": {},
    "weighted": {"survey_weights": "s"},
    "clusters": {"survey_weights": "s", "cluster": "site"},
}
pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


def weigh(data=DATA, **design):
    return gk.fit("z ~ x", data, scores=data[list("ABC")], **design).weight()


def assert_hazards(survival, answer, factor=1):
    table = survival.hazard_ratios(reference="A")
    assert_allclose(np.log(table["estimate"]), answer["log_hazard"], rtol=1e-6)
    assert_allclose(table["std_error"] / table["estimate"] / factor, answer["log_error"], rtol=1e-6)


@pytest.mark.parametrize("case", DESIGNS)
def test_curves_risks_means_and_hazards(case):
    survival, answer = weigh(**DESIGNS[case]).survival("months", "died"), ANSWERS["survival"][case]
    sites = DATA["site"].nunique()
    factor = np.sqrt(sites / (sites - 1)) if case == "clusters" else 1  # survival's has none
    risks, areas = survival.risk(ANSWERS["horizon"]).means, survival.rmst(ANSWERS["horizon"]).means
    for group, theirs in answer["curves"].items():
        ours = survival.curves.query("group == @group and time > 0")
        assert list(ours["time"]) == theirs["time"] and list(ours["at_risk"]) == theirs["at_risk"]
        assert_allclose(ours["estimate"], theirs["survival"], atol=1e-10)
        assert_allclose(
            ours["std_error"] / factor, np.nan_to_num(np.array(theirs["error"], float)), atol=1e-8
        )
        found = [*risks.loc[group][:2], *areas.loc[group][:2]] / np.array([1, factor, 1, factor])
        expected = [theirs["risk"][0], theirs["risk_error"], theirs["rmst"], theirs["rmst_error"]]
        assert_allclose(found, expected, rtol=1e-8)
        if factor == 1:
            inside = ours["estimate"].between(0, 1, inclusive="neither").to_numpy()
            limits = np.array([theirs["low"], theirs["high"]], float).T
            assert_allclose(ours[["conf_low", "conf_high"]][inside], limits[inside], atol=1e-8)
            assert_allclose(risks.loc[group][2:], theirs["risk"][1:], rtol=1e-8)
    assert_hazards(survival, answer, factor)


def test_hazard_ratios_with_strata_agree_with_svycoxph():
    assert_hazards(weigh(**NESTED).survival("months", "died"), ANSWERS["stratified"])


@pytest.mark.parametrize("scale", ["difference", "ratio"])
@pytest.mark.parametrize("case", ["rows", "strata"])
def test_pooling_agrees_with_mice(case, scale):
    row, design = np.arange(1, len(DATA) + 1), NESTED if case == "strata" else DESIGNS["weighted"]
    copies = [
        DATA.assign(y=DATA["y"] + 30 + 4 * np.sin(m * row) * (row % 5 == 0)) for m in range(1, 6)
    ]
    ours = gk.pool(weigh(copy, **design).estimate("y") for copy in copies).contrasts(scale=scale)
    estimate, error, df = ANSWERS["pooling"][case][scale].values()
    expected = estimate + np.array([0, -1, 1]) * stats.t.ppf(0.975, df) * error
    found = ours[["estimate", "conf_low", "conf_high"]].iloc[0]
    assert_allclose(found if scale == "difference" else np.log(found), expected, rtol=1e-7)
    assert ours["p_value"].iloc[0] == pytest.approx(
        2 * stats.t.sf(abs(estimate) / error, df), rel=1e-6
    )
