"""Each method beyond the paper, with each sampling design, tilting and variance."""

import functools

import jackknife
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import cohort_data

import gowkit as gk
from gowkit import tilting as t
from gowkit._results import unwrap

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
FORMULA = "z ~ x1 + x4 + x6"
NESTED = {"cluster": "psu", "strata": "stratum"}
TILTINGS = {
    "overlap": t.overlap(),
    "ipw": t.ipw(),
    "matching": t.matching(),
    "entropy": t.entropy(),
    "power": t.power_mean(0.3),
    "treated": t.treated("B"),
    "trimming": t.trimming(0.2),
    "subgroup": t.overlap() * t.subgroup("x6 == 1"),
    "crude": t.crude(),
}
ROWS = [0, 1, 2, 7, 50, 211]


def fit_and_weight(data, tilting="overlap", calibrated=False, **design):
    weighting = gk.fit(FORMULA, data, survey_weights="s", **design).weight(TILTINGS[tilting])
    return weighting.calibrate() if calibrated else weighting


def all_estimates(weighting):
    """Return the unwrapped estimate of each method: means, risks, rates, hazards and so on."""
    survival = weighting.survival("time", "event")
    results = [
        weighting.estimate("y"),
        weighting.estimate("y", augment="x1 + x2"),
        survival.risk(8),
        survival.rmst(8),
        survival.hazards(),
        (competing := weighting.survival("time", "status", cause="ill", censored="well")).risk(8),
        competing.rmst(8),
        competing.rate(100),
        competing.hazards(),
        weighting.estimate("gaps", dropout="x1 + x2"),
        weighting.estimate("gaps", dropout="x2", augment="x1 + x3"),
    ]
    return list(map(unwrap, results))


@pytest.mark.parametrize("calibrated", [False, True])
@pytest.mark.parametrize("tilting", TILTINGS)
def test_influences_agree_with_the_infinitesimal_jackknife(tilting, calibrated):
    data = cohort_data(400)

    def analyse(data):
        return np.concatenate(
            [result.means for result in all_estimates(fit_and_weight(data, tilting, calibrated))]
        )

    influence = np.hstack(
        [
            result.uncertainty.influence
            for result in all_estimates(fit_and_weight(data, tilting, calibrated))
        ]
    )
    typical = np.sqrt((influence**2).mean(axis=0)) + 1e-12
    assert_allclose(
        influence[ROWS] / typical,
        jackknife.influences(analyse, data, rows=ROWS) / typical,
        atol=1e-3,
    )


@pytest.mark.parametrize(
    "design", [{}, NESTED, {"strata": "stratum"}, {"cluster": "psu", "strata": "lonely"}]
)
@pytest.mark.parametrize("calibrated", [False, True])
@pytest.mark.parametrize("tilting", ["overlap", "trimming", "subgroup", "crude"])
def test_a_curves_standard_errors_equal_the_sandwich_at_each_time(tilting, calibrated, design):
    one_cause, competing = (
        (("time", "event"), {}),
        (("time", "status"), {"cause": "ill", "censored": "well"}),
    )
    for variance, (columns, codes) in [
        ("sandwich", one_cause),
        ("fixed", one_cause),
        ("sandwich", competing),
    ]:
        survival = fit_and_weight(cohort_data(400), tilting, calibrated, **design).survival(
            *columns, variance=variance, **codes
        )
        for time in (0, 1, 4.5, 9):
            band = survival.curves[lambda c, time=time: c["time"] <= time].groupby("group").last()
            risks = survival.risk(time).means
            assert_allclose(band["std_error"], risks["std_error"], atol=1e-7)
            assert_allclose(1 - band["conf_high"], risks["conf_low"], atol=1e-6)


@functools.cache
def jackknife_influences(name):
    analyses = {
        "bounds": lambda d: (
            fit_and_weight(d)
            .estimate("y")
            .sensitivity([1.7])
            .bounds[["lower", "upper"]]
            .to_numpy()
            .T.ravel()
        ),
        "levels": lambda d: (
            gk.fit(FORMULA, d, survey_weights="s").by("x6", "y").contrasts["estimate"]
        ),
    }
    return jackknife.influences(analyses[name], cohort_data(120))


@pytest.mark.parametrize("design", [{}, NESTED])
def test_standard_errors_of_bounds_agree_with_the_jackknife(design):
    from scipy.stats import t as student

    data = cohort_data(120)
    estimate = fit_and_weight(data, **design).estimate("y")
    table = estimate.sensitivity([1.7]).bounds
    half_widths = np.concatenate(
        [table["lower"] - table["conf_low"], table["conf_high"] - table["upper"]]
    )
    expected_vcov = jackknife.covariance(
        jackknife_influences("bounds"),
        **{argument: data[column] for argument, column in design.items()},
    )
    assert_allclose(
        half_widths / student.ppf(0.975, estimate.df), np.sqrt(np.diag(expected_vcov)), rtol=1e-3
    )


@pytest.mark.parametrize("design", [{}, NESTED])
def test_the_interaction_test_agrees_with_the_jackknife(design):
    data = cohort_data(120)
    subgroups = gk.fit(FORMULA, data, survey_weights="s", **design).by("x6", "y")
    expected_vcov = jackknife.covariance(
        jackknife_influences("levels"),
        **{argument: data[column] for argument, column in design.items()},
    )
    assert_allclose(subgroups.contrasts["std_error"], np.sqrt(np.diag(expected_vcov)), rtol=1e-3)
    matrix = np.array([[1, 0, 0, -1, 0, 0], [0, 1, 0, 0, -1, 0]])
    differences = matrix @ subgroups.contrasts["estimate"].to_numpy()
    wald = differences @ np.linalg.solve(matrix @ expected_vcov @ matrix.T, differences)
    assert list(subgroups.interaction_test()[:2]) == pytest.approx([wald, 2], rel=1e-3)


@pytest.mark.parametrize("design", [{}, NESTED])
def test_the_bootstrap_is_near_each_sandwich(design):
    data, bootstrap = cohort_data(1200), {"variance": "bootstrap", "replicates": 150, "seed": 1}
    study = gk.fit(FORMULA, data, survey_weights="s", **design)

    def interval_widths(**options):
        survival = study.weight().calibrate().survival("time", "event", **options)
        subgroups = study.by("x6", "y", **options)
        bounds = study.weight().estimate("y", **options).sensitivity([1.5]).bounds
        tables = [
            survival.risk(8).means,
            survival.rmst(8).means,
            survival.hazard_ratios(),
            subgroups.contrasts,
        ]
        tables += [
            survival.curves.query("time == 5"),
            study.weight().calibrate().estimate("y", **options).means,
        ]
        widths = [table["conf_high"] - table["conf_low"] for table in tables]
        root = subgroups.interaction_test()["statistic"] ** 0.5
        return np.concatenate([*widths, bounds["lower"] - bounds["conf_low"], [root]])

    assert_allclose(interval_widths(**bootstrap), interval_widths(), rtol=0.35)


def test_replicates_of_uncensored_risks_equal_those_of_weighted_means():
    complete = cohort_data(400).assign(
        event=1, by_four=lambda d: 1 * (d["time"] <= 4), cut=lambda d: d["time"].clip(upper=4.5)
    )
    weighting, bootstrap = (
        fit_and_weight(complete),
        {"variance": "bootstrap", "replicates": 20, "seed": 3},
    )
    survival = weighting.survival("time", "event", **bootstrap)
    assert_allclose(
        survival.risk(4).replicates, weighting.estimate("by_four", **bootstrap).replicates
    )
    assert_allclose(
        survival.rmst(4.5).replicates, weighting.estimate("cut", **bootstrap).replicates
    )


def test_calibration_outlasts_a_refit_for_missing_outcomes():
    data = cohort_data(400).assign(
        y=lambda d: d["y"].mask(d.index < 40), time=lambda d: d["time"].mask(d.index > 370)
    )
    weighting = fit_and_weight(data).calibrate("x1 + x2")
    for refitted in (
        weighting.estimate("y").weighting,
        weighting.survival("time", "event").weighting,
    ):
        assert (
            len(refitted.weights) < 400
            and refitted.balance(extra="x2").loc[["x1", "x2"]].max().max() < 1e-8
        )
