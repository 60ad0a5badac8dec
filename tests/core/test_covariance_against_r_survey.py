"""With the scores held fixed, clusters and strata agree with R's survey package."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import ROOT

import gowkit as gk

FOLDER = ROOT / "tests" / "reference"
R_RESULTS = json.loads((FOLDER / "survey.json").read_text())
CASES = {
    "clusters": {"cluster": "site", "strata": None, "survey_weights": None},
    "strata": {"cluster": None, "survey_weights": None},
    "nested": {"survey_weights": None},
    "survey_weights": {},
    "lone_cluster": {"strata": "lonely"},
    "missing_covariate": {"formula": "z ~ x_gaps"},
    "missing_covariate_strata": {"formula": "z ~ x_gaps", "cluster": None},
    "missing_outcome": {"outcome": "y_gaps"},
    "zero_weight": {"survey_weights": "s_zeros"},
    "trimmed": {"tilting": gk.tilting.trimming(0.03)},
    "subgroup": {"tilting": gk.tilting.overlap() * gk.tilting.subgroup("inside == 1")},
    "risk": {"outcome": "event"},
}


def analyse(formula="z ~ x", tilting="overlap", outcome="y", **options):
    data = pd.read_csv(FOLDER / "survey.csv")
    design = {"cluster": "psu", "strata": "stratum", "survey_weights": "s"} | options
    return (
        gk.fit(formula, data, scores=data[list("ABC")], **design).weight(tilting).estimate(outcome)
    )


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
@pytest.mark.parametrize("case", R_RESULTS)
def test_agrees_with_survey(case):
    estimate, reference = analyse(**CASES[case]), R_RESULTS[case]
    limits, test = ["conf_low", "conf_high"], estimate.joint_test()
    assert estimate.df == reference["df"]
    assert_allclose(estimate.means["estimate"], reference["means"], rtol=1e-8)
    assert_allclose(estimate.vcov, reference["vcov"], rtol=1e-8)
    assert_allclose(estimate.means[limits], reference["limits"], rtol=1e-8)
    assert_allclose(estimate.contrasts()[limits], reference["pair_limits"], rtol=1e-8)
    assert_allclose(
        test[["statistic", "p_value"]], [reference["wald"], reference["p_value"]], rtol=1e-8
    )


@pytest.mark.parametrize(
    "case", ["missing_covariate", "missing_outcome", "zero_weight", "trimmed", "subgroup"]
)
def test_the_case_does_empty_a_cluster(case):
    assert R_RESULTS[case]["df"] < R_RESULTS["survey_weights"]["df"]
