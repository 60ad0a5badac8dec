"""With a competing event, incidence, rates, hazard ratios and censoring weights agree with R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import NESTED

import gowkit as gk

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
REFERENCE = Path(__file__).parents[2] / "reference"
R_RESULTS = json.loads((REFERENCE / "competing.json").read_text())


def reference_survival(design=None, **options):
    """Return the survival analysis that tests/reference/competing.R repeats in R."""
    data = pd.read_csv(REFERENCE / "survey.csv").join(pd.read_csv(REFERENCE / "competing.csv"))
    study = gk.fit("z ~ x", data, scores=data[["A", "B", "C"]], survey_weights="s", **design or {})
    return study.weight().survival("months", "status", cause="relapse", censored="lost", **options)


def test_incidence_agrees_with_r():
    survival = reference_survival()
    for label, reference in R_RESULTS["incidence"].items():
        curve = survival.curves.query("group == @label and time > 0")
        assert_allclose(1 - curve["estimate"], reference["risk"], atol=1e-10)
        assert_allclose(curve["std_error"], reference["error"], atol=1e-8)
        assert survival.rmst(R_RESULTS["horizon"]).means["estimate"][label] == pytest.approx(
            reference["rmst"]
        )


def test_rates_and_cause_specific_hazards_agree_with_r():
    survival = reference_survival(NESTED)
    assert_allclose(
        survival.rate().means[["estimate", "std_error"]].T,
        [R_RESULTS["rate"], R_RESULTS["rate_error"]],
    )
    ratios = survival.hazards().contrasts(reference="A")
    assert_allclose(np.log(ratios["estimate"]), R_RESULTS["log_hazard"], atol=1e-7)
    assert_allclose(ratios["std_error"] / ratios["estimate"], R_RESULTS["log_error"], rtol=1e-5)


def test_median_follow_up_agrees_with_r():
    assert reference_survival().follow_up.tolist() == R_RESULTS["follow_up"]


def test_censoring_weights_agree_with_r():
    survival, reference = (
        reference_survival(dropout="x", replicates=3, seed=1),
        R_RESULTS["dropout"],
    )
    assert "Bootstrap" in survival.variance
    assert_allclose(
        survival.risk(R_RESULTS["horizon"]).means["estimate"], reference["risk"], rtol=1e-6
    )
    assert_allclose(survival.rate().means["estimate"], reference["rate"], rtol=1e-6)
    ratios = survival.hazard_ratios(reference="A")["estimate"]
    assert_allclose(np.log(ratios), reference["log_hazard"], atol=1e-6)
