"""Survival curves, risks and hazard ratios: edge cases, and input that is refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import assert_same, cohort_data, cohort_weighting

import gowkit as gk


def survival_with(**changes):
    """Return the survival analysis of a cohort, after assigning `changes` to its columns."""
    return (
        gk.fit("z ~ x1 + x4", cohort_data(400).assign(**changes)).weight().survival("time", "event")
    )


@pytest.mark.filterwarnings("ignore:Group .* left at risk")
def test_with_no_censoring_a_risk_and_a_restricted_mean_are_weighted_means():
    survival = survival_with(
        event=1, by_four=lambda d: 1 * (d["time"] <= 4), cut=lambda d: d["time"].clip(upper=6.5)
    )
    assert_same(survival.risk(4), survival.weighting.estimate("by_four"))
    assert_same(survival.rmst(6.5), survival.weighting.estimate("cut"))
    last = survival.curves.groupby("group").last()
    assert (last[["estimate", "std_error", "conf_low", "conf_high"]] == 0).all(axis=None)


def test_events_at_time_zero_and_other_codes():
    plain, early = survival_with(), survival_with(time=lambda d: d["time"] - 1)
    assert not early.curves.duplicated(["group", "time"]).any()
    assert_allclose(early.risk(0).means, plain.risk(1).means)
    assert_allclose(
        survival_with(event=lambda d: d["event"] == 1).hazard_ratios(), plain.hazard_ratios()
    )
    with pytest.warns(gk.GowkitWarning, match="2 was taken for the event"):
        assert_allclose(
            survival_with(event=lambda d: d["event"] + 1).hazard_ratios(), plain.hazard_ratios()
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time": lambda d: d["time"].mask(d.index == 3, -1)}, "negative in row 4"),
        ({"event": lambda d: d.index % 3}, "cause=.*competing event"),
        ({"event": 0}, "no events"),
    ],
)
def test_bad_follow_up(changes, message):
    with pytest.raises(gk.GowkitError, match=message):
        survival_with(**changes)


@pytest.mark.filterwarnings("ignore:The covariates predict who is censored")
def test_a_group_with_no_events():
    with pytest.warns(gk.GowkitWarning, match="Group 'B' has no events"):
        survival = survival_with(event=lambda d: d["event"] * (d["z"] != "B"))
    assert (survival.curves.query("group == 'B'")["estimate"] == 1).all()
    with pytest.raises(gk.GowkitError, match="Group 'B' has no events"):
        survival.hazard_ratios()


def test_a_hazard_ratio_that_would_be_infinite():
    survival = survival_with(time=lambda d: d["time"] + 1000 * (d["z"] == "C"))
    with pytest.raises(gk.GowkitError, match="Group 'C' has no event while anyone in 'A'"):
        survival.hazard_ratios()


def test_times_outside_follow_up():
    survival = survival_with(
        time=lambda d: d["time"].where(d["z"] != "C", np.minimum(d["time"], 7))
    )
    for summarise in (survival.risk, survival.rmst):
        with pytest.raises(gk.GowkitError, match=r"past the last follow-up of group 'C'.*up to 7"):
            summarise(7.5)
        with pytest.raises(gk.GowkitError, match="negative"):
            summarise(-1)
    few_at_risk = survival_with(time=lambda d: d["time"].mask(d.groupby("z").cumcount() == 0, 99))
    with pytest.warns(gk.GowkitWarning, match="only 1 left at risk"):
        few_at_risk.risk(90)


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_a_curve_that_has_reached_zero_is_defined_at_all_later_times():
    survival = cohort_weighting(cohort_data(400).assign(event=1)).survival("time", "event")
    assert list(survival.risk(1000).means["estimate"]) == [1, 1, 1]


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_hazards_have_only_ratios_and_their_e_values_follow_the_share_of_events():
    data = cohort_data(400)
    for events, rare in [(data["event"], False), (data["event"] * (data.index % 6 == 0), True)]:
        hazards = cohort_weighting(data.assign(event=events)).survival("time", "event").hazards()
        ratio = hazards.contrasts()["estimate"]
        common = (1 - 0.5 ** np.sqrt(ratio)) / (1 - 0.5 ** np.sqrt(1 / ratio))
        assert_allclose(hazards.e_values()["risk_ratio"], ratio if rare else common)
    for refused in (lambda: hazards.means, lambda: hazards.contrasts(scale="difference")):
        with pytest.raises(gk.GowkitError, match="ratios"):
            refused()


@pytest.mark.parametrize(
    "design", [{}, {"cluster": "psu", "strata": "stratum"}, {"strata": "stratum"}]
)
@pytest.mark.parametrize("tilting", ["overlap", "trimming", "crude"])
def test_bands_of_many_blocks_agree_with_the_risks(design, tilting):
    data = cohort_data(5000)
    data["time"] += np.where(data.index % 2, 0, data.index / 5000)  # half are tied, across blocks
    weighting = gk.fit("z ~ x1 + x4", data, **design).weight(tilting).calibrate()
    survival = weighting.survival("time", "status", cause="ill", censored="well")
    for time in (1, 4.5, 11, 20):
        band = survival.curves.query("time <= @time").groupby("group")["std_error"].last()
        assert_allclose(band, survival.risk(time).means["std_error"], rtol=1e-8)
