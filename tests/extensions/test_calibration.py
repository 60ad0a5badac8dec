"""Exact balance, and balance beyond the means."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import cohort_data, load

import gowkit as gk


def test_calibration_gives_the_nearest_weights_with_the_target_means():
    data = cohort_data(150)
    weighting = gk.fit("z ~ x1 + x4", data, survey_weights="s").weight()
    calibrated, x = weighting.calibrate(), data[["x1", "x4"]].assign(one=1).to_numpy()
    target_means = np.average(x, axis=0, weights=data["s"] * weighting.tilt)
    members = (data["z"] == "A").to_numpy()
    start = (weighting.weights[members] / weighting.weights[members].sum()).to_numpy()
    nearest = optimize.minimize(
        lambda w: w @ np.log(w / start),
        start,
        bounds=[(1e-9, 1)] * len(start),
        constraints={"type": "eq", "fun": lambda w: w @ x[members] - target_means},
        tol=1e-14,
    )
    assert_allclose(calibrated.to_frame()["normalised_weight"][members], nearest.x, atol=1e-6)
    assert calibrated.tilt.equals(weighting.tilt) and calibrated.population == weighting.population


def test_calibration_balances_meps_and_reports_the_change_in_ess():
    data = load("meps2020.csv")
    weighting = gk.fit("race ~ " + " + ".join(data.columns[2:21]), data).weight()
    calibrated = weighting.calibrate()
    assert calibrated.balance()["max_asd"].max() < 1e-6 < weighting.balance()["max_asd"].max()
    assert list(calibrated.summary()["ess_before"]) == list(weighting.ess)
    assert f"from {weighting.ess.sum():,.0f} to {calibrated.ess.sum():,.0f}" in repr(calibrated)


def test_crude_weights_become_entropy_balancing_to_everyone(study):
    calibrated = study.weight("crude").calibrate(["x1"])
    assert calibrated.population == study.weight("ipw").population
    assert_allclose(calibrated.table_one().loc["x1", "after"], study.data["x1"].mean())


def test_a_target_out_of_reach_names_the_group_and_the_covariate(sim3):
    data = sim3.assign(rare=np.where((sim3["z"] != "B") & (sim3.index % 7 == 0), "a", "b"))
    data["twin"] = np.where(sim3["z"] == "C", sim3["x1"], sim3["x1"] + 1)
    weighting = gk.fit("z ~ x1", data).weight()
    with pytest.raises(gk.GowkitError, match=r"Group 'B' cannot.*mean of 'rare: [ab]'"):
        weighting.calibrate("x1 + rare")
    with pytest.raises(gk.GowkitError, match=r"Group 'A' cannot.*all the means at once.*'twin'"):
        weighting.calibrate("x1 + twin")
    with pytest.raises(gk.GowkitError, match="calibrated already"):
        weighting.calibrate().calibrate()
    with pytest.raises(gk.GowkitError, match="is the group"):
        weighting.calibrate("z")
    with pytest.warns(gk.GowkitWarning, match="also a covariate in the calibration"):
        weighting.calibrate("y").estimate("y")


def test_variance_ratios_and_ks_distances_are_those_of_repeated_rows():
    data = cohort_data(300).assign(s=lambda d: 1 + d.index % 3)
    weighting = gk.fit("z ~ x1 + x6", data, survey_weights="s").weight("crude")
    table = weighting.balance(beyond_means=True, detail=True)
    a, b = (data[data["z"] == label] for label in "AB")
    distance = stats.ks_2samp(a["x1"].repeat(a["s"]), b["x1"].repeat(b["s"])).statistic
    ratio = np.cov(a["x1"], aweights=a["s"]) / np.cov(b["x1"], aweights=b["s"])
    assert list(table.loc["x1", ["ks: A - B", "variance_ratio: A / B"]]) == pytest.approx(
        [distance, ratio]
    )
    assert table.loc["x1", "max_variance_ratio"] >= max(ratio, 1 / ratio) - 1e-12
    assert np.isnan(table.loc["x6", "max_variance_ratio"])
    assert list(weighting.balance(beyond_means=True)) == [
        "max_psd",
        "max_asd",
        "max_variance_ratio",
        "max_ks",
    ]
