"""Answers from PSweight, multilevelMatching, statsmodels and the method's published figures."""

import functools

import numpy as np
import pytest
import statsmodels.api as sm
from support import REFERENCE, assert_agrees, load, quiet_weighting

import gowkit as gk


@functools.cache
def reference_study(name):
    case = REFERENCE[name]
    return gk.fit(case["formula"], load(case["data"]))


@pytest.mark.parametrize(
    ("name", "analysis"), [(name, a) for name, case in REFERENCE.items() for a in case["estimates"]]
)
def test_psweight_means_and_covariances(name, analysis):
    case, study = REFERENCE[name], reference_study(name)
    expected = case["estimates"][analysis]
    if analysis == "treated":
        tilting = gk.tilting.treated(next(g for g in study.groups if str(g) == str(case["focal"])))
    elif analysis == "min_score":
        tilting = gk.tilting.trimming(case["min_score"])
    else:
        tilting = analysis.split("_")[0]
    options = {"variance": "fixed"} if "fixed" in analysis else {}
    if "augmented" in analysis:
        family = "binomial" if "binary" in analysis else "gaussian"
        options = {"augment": case["augment"], "family": family}
    weighting = quiet_weighting(study, tilting)
    outcome = case["binary_outcome" if "binary" in analysis else "outcome"]

    assert [str(group) for group in study.groups] == expected["groups"]
    assert weighting.to_frame()["kept"].sum() == expected["rows"]
    estimate = weighting.estimate(outcome, **options)
    assert_agrees(estimate, expected["means"], np.array(expected["vcov"]))


@pytest.mark.parametrize("name", REFERENCE)
def test_psweight_effective_sample_sizes(name):
    for tilting, expected in REFERENCE[name]["ess"].items():
        ess = reference_study(name).weight(tilting).ess.rename(str).to_dict()
        assert ess == pytest.approx(expected, rel=1e-5)


def test_multilevel_matching(study):
    estimate = study.match_on_scores("y", variance="fixed")
    assert list(estimate.means["estimate"]) == pytest.approx([0.43319808, -0.04992778, 1.55051082])
    variances = estimate.contrasts()["std_error"] ** 2
    assert list(variances) == pytest.approx([0.55279667, 0.21821783, 0.59521718])
    assert (study.match_on_scores("y").contrasts()["std_error"] ** 2 < variances).all()
    assert estimate.weighting is None


def test_logit_agrees_with_statsmodels(study, sim3):
    reference = sm.MNLogit(sim3["z"], sm.add_constant(sim3.filter(like="x"))).fit(disp=0)
    np.testing.assert_allclose(study.coefficients, reference.params, atol=1e-8)
    np.testing.assert_allclose(study.scores, reference.predict(), atol=1e-9)
    assert list(study.coefficients.index) == ["Intercept", "x1", "x2", "x3", "x4", "x5", "x6"]


def test_design_variances(study):
    assert study.weight("trimming").design_variance == pytest.approx(31.2, abs=0.05)
    meps = reference_study("meps2020")
    for q, expected in {1: 148.9, 0: 66.0, -1: 48.6, -30: 51.4}.items():
        variance = meps.weight(gk.tilting.power_mean(q)).design_variance
        assert variance == pytest.approx(expected, abs=0.05)
