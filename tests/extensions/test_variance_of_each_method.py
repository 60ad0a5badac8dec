"""Each method beyond the paper, with each sampling design, tilting and variance."""

import functools

import jackknife
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import followed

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


def weigh(data, tilting="overlap", calibrated=False, **design):
    weighting = gk.fit(FORMULA, data, survey_weights="s", **design).weight(TILTINGS[tilting])
    return weighting.calibrate() if calibrated else weighting


def estimates(weighting):
    """The engine's means, augmented means, risks, restricted means and relative hazards."""
    survival = weighting.survival("time", "event")
    public = [
        weighting.estimate("y"),
        weighting.estimate("y", augment="x1 + x2"),
        survival.risk(8),
        survival.rmst(8),
        survival.hazards(),
        (rivals := weighting.survival("time", "status", cause="ill", censored="well")).risk(8),
        rivals.rmst(8),
        rivals.rate(100),
        rivals.hazards(),
        weighting.estimate("gaps", dropout="x1 + x2"),
        weighting.estimate("gaps", dropout="x2", augment="x1 + x3"),
    ]
    return list(map(unwrap, public))


@pytest.mark.parametrize("calibrated", [False, True])
@pytest.mark.parametrize("tilting", TILTINGS)
def test_influences_are_the_infinitesimal_jackknifes(tilting, calibrated):
    data = followed(400)

    def analyse(data):
        return np.concatenate([each.means for each in estimates(weigh(data, tilting, calibrated))])

    ours = np.hstack([e.uncertainty.influence for e in estimates(weigh(data, tilting, calibrated))])
    typical = np.sqrt((ours**2).mean(axis=0)) + 1e-12
    assert_allclose(
        ours[ROWS] / typical, jackknife.influences(analyse, data, rows=ROWS) / typical, atol=1e-3
    )


@pytest.mark.parametrize(
    "design", [{}, NESTED, {"strata": "stratum"}, {"cluster": "psu", "strata": "lonely"}]
)
@pytest.mark.parametrize("calibrated", [False, True])
@pytest.mark.parametrize("tilting", ["overlap", "trimming", "subgroup", "crude"])
def test_the_bands_running_sums_equal_the_whole_sandwich(tilting, calibrated, design):
    plain, rivals = (
        (("time", "event"), {}),
        (("time", "status"), {"cause": "ill", "censored": "well"}),
    )
    for variance, (follow, codes) in [("sandwich", plain), ("fixed", plain), ("sandwich", rivals)]:
        survival = weigh(followed(400), tilting, calibrated, **design).survival(
            *follow, variance=variance, **codes
        )
        for time in (0, 1, 4.5, 9):
            band = survival.curves[lambda c, time=time: c["time"] <= time].groupby("group").last()
            risks = survival.risk(time).means
            assert_allclose(band["std_error"], risks["std_error"], atol=1e-7)
            assert_allclose(1 - band["conf_high"], risks["conf_low"], atol=1e-6)


@functools.cache
def jackknifed(name):
    analyses = {
        "bounds": lambda d: (
            weigh(d)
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
    return jackknife.influences(analyses[name], followed(120))


@pytest.mark.parametrize("design", [{}, NESTED])
def test_the_bounds_errors_are_the_jackknifes(design):
    from scipy.stats import t as student

    data = followed(120)
    estimate = weigh(data, **design).estimate("y")
    table = estimate.sensitivity([1.7]).bounds
    reach = np.concatenate(
        [table["lower"] - table["conf_low"], table["conf_high"] - table["upper"]]
    )
    theirs = jackknife.covariance(jackknifed("bounds"), **{k: data[v] for k, v in design.items()})
    assert_allclose(reach / student.ppf(0.975, estimate.df), np.sqrt(np.diag(theirs)), rtol=1e-3)


@pytest.mark.parametrize("design", [{}, NESTED])
def test_the_interaction_test_is_the_jackknifes(design):
    data = followed(120)
    subgroups = gk.fit(FORMULA, data, survey_weights="s", **design).by("x6", "y")
    theirs = jackknife.covariance(jackknifed("levels"), **{k: data[v] for k, v in design.items()})
    assert_allclose(subgroups.contrasts["std_error"], np.sqrt(np.diag(theirs)), rtol=1e-3)
    matrix = np.array([[1, 0, 0, -1, 0, 0], [0, 1, 0, 0, -1, 0]])
    gaps = matrix @ subgroups.contrasts["estimate"].to_numpy()
    wald = gaps @ np.linalg.solve(matrix @ theirs @ matrix.T, gaps)
    assert list(subgroups.interaction_test()[:2]) == pytest.approx([wald, 2], rel=1e-3)


@pytest.mark.parametrize("design", [{}, NESTED])
def test_the_bootstrap_is_near_each_sandwich(design):
    data, boot = followed(1200), {"variance": "bootstrap", "replicates": 150, "seed": 1}
    study = gk.fit(FORMULA, data, survey_weights="s", **design)

    def errors(**options):
        survival = study.weight().calibrate().survival("time", "event", **options)
        levels = study.by("x6", "y", **options)
        bounds = study.weight().estimate("y", **options).sensitivity([1.5]).bounds
        tables = [
            survival.risk(8).means,
            survival.rmst(8).means,
            survival.hazard_ratios(),
            levels.contrasts,
        ]
        tables += [
            survival.curves.query("time == 5"),
            study.weight().calibrate().estimate("y", **options).means,
        ]
        widths = [table["conf_high"] - table["conf_low"] for table in tables]
        root = levels.interaction_test()["statistic"] ** 0.5
        return np.concatenate([*widths, bounds["lower"] - bounds["conf_low"], [root]])

    assert_allclose(errors(**boot), errors(), rtol=0.35)


def test_a_horizon_reads_the_same_replicates_as_the_band():
    complete = followed(400).assign(
        event=1, by_four=lambda d: 1 * (d["time"] <= 4), cut=lambda d: d["time"].clip(upper=4.5)
    )
    weighting, boot = weigh(complete), {"variance": "bootstrap", "replicates": 20, "seed": 3}
    survival = weighting.survival("time", "event", **boot)
    assert_allclose(survival.risk(4).replicates, weighting.estimate("by_four", **boot).replicates)
    assert_allclose(survival.rmst(4.5).replicates, weighting.estimate("cut", **boot).replicates)


def test_calibration_outlasts_a_refit_for_missing_outcomes():
    data = followed(400).assign(
        y=lambda d: d["y"].mask(d.index < 40), time=lambda d: d["time"].mask(d.index > 370)
    )
    weighting = weigh(data).calibrate("x1 + x2")
    for used in (weighting.estimate("y").weighting, weighting.survival("time", "event").weighting):
        assert (
            len(used.weights) < 400
            and used.balance(extra="x2").loc[["x1", "x2"]].max().max() < 1e-8
        )
