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
R_RESULTS = json.loads((FOLDER / "survival.json").read_text())
DATA = pd.read_csv(FOLDER / "survey.csv").join(pd.read_csv(FOLDER / "survival.csv"))
NESTED = {"survey_weights": "s", "cluster": "psu", "strata": "stratum"}
DESIGNS = {
    "rows": {},
    "weighted": {"survey_weights": "s"},
    "clusters": {"survey_weights": "s", "cluster": "site"},
}
pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


def fit_and_weight(data=DATA, **design):
    return gk.fit("z ~ x", data, scores=data[list("ABC")], **design).weight()


def assert_hazards(survival, reference, factor=1):
    table = survival.hazard_ratios(reference="A")
    assert_allclose(np.log(table["estimate"]), reference["log_hazard"], rtol=1e-6)
    assert_allclose(
        table["std_error"] / table["estimate"] / factor, reference["log_error"], rtol=1e-6
    )


@pytest.mark.parametrize("case", DESIGNS)
def test_curves_risks_means_and_hazards(case):
    survival, reference = (
        fit_and_weight(**DESIGNS[case]).survival("months", "died"),
        R_RESULTS["survival"][case],
    )
    sites = DATA["site"].nunique()
    # R's survival package makes no small-sample correction for the number of clusters.
    factor = np.sqrt(sites / (sites - 1)) if case == "clusters" else 1
    risks, rmst = (
        survival.risk(R_RESULTS["horizon"]).means,
        survival.rmst(R_RESULTS["horizon"]).means,
    )
    for group, r_curve in reference["curves"].items():
        curve = survival.curves.query("group == @group and time > 0")
        assert (
            list(curve["time"]) == r_curve["time"] and list(curve["at_risk"]) == r_curve["at_risk"]
        )
        assert_allclose(curve["estimate"], r_curve["survival"], atol=1e-10)
        assert_allclose(
            curve["std_error"] / factor, np.nan_to_num(np.array(r_curve["error"], float)), atol=1e-8
        )
        actual = [*risks.loc[group][:2], *rmst.loc[group][:2]] / np.array([1, factor, 1, factor])
        expected = [
            r_curve["risk"][0],
            r_curve["risk_error"],
            r_curve["rmst"],
            r_curve["rmst_error"],
        ]
        assert_allclose(actual, expected, rtol=1e-8)
        if factor == 1:
            inside = curve["estimate"].between(0, 1, inclusive="neither").to_numpy()
            limits = np.array([r_curve["low"], r_curve["high"]], float).T
            assert_allclose(curve[["conf_low", "conf_high"]][inside], limits[inside], atol=1e-8)
            assert_allclose(risks.loc[group][2:], r_curve["risk"][1:], rtol=1e-8)
    assert_hazards(survival, reference, factor)


def test_hazard_ratios_with_strata_agree_with_svycoxph():
    assert_hazards(fit_and_weight(**NESTED).survival("months", "died"), R_RESULTS["stratified"])


@pytest.mark.parametrize("scale", ["difference", "ratio"])
@pytest.mark.parametrize("case", ["rows", "strata"])
def test_pooling_agrees_with_mice(case, scale):
    row, design = np.arange(1, len(DATA) + 1), NESTED if case == "strata" else DESIGNS["weighted"]
    imputations = [
        DATA.assign(y=DATA["y"] + 30 + 4 * np.sin(m * row) * (row % 5 == 0)) for m in range(1, 6)
    ]
    contrasts = gk.pool(
        fit_and_weight(imputation, **design).estimate("y") for imputation in imputations
    ).contrasts(scale=scale)
    estimate, error, df = R_RESULTS["pooling"][case][scale].values()
    expected = estimate + np.array([0, -1, 1]) * stats.t.ppf(0.975, df) * error
    actual = contrasts[["estimate", "conf_low", "conf_high"]].iloc[0]
    assert_allclose(actual if scale == "difference" else np.log(actual), expected, rtol=1e-7)
    assert contrasts["p_value"].iloc[0] == pytest.approx(
        2 * stats.t.sf(abs(estimate) / error, df), rel=1e-6
    )
