"""The ways of storing follow-up times, and tables with several rows for one person."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import cohort_data, cohort_weighting, script_of, warning_text

import gowkit as gk

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


def test_times_as_people_store_them():
    data = cohort_data(400)
    start = np.arange(400) / 7
    data = data.assign(
        span=pd.to_timedelta(data["time"], unit="D"),
        single=(data["time"] / 10).astype("float32"),
        subtracted=(start + data["time"] / 10) - start,
        packed=20190300 + data["time"].clip(upper=28),
    )
    weighting = cohort_weighting(data)
    expected = weighting.survival("time", "event").risk(3).means
    for column, horizon in [("span", 3), ("single", 0.3), ("subtracted", 0.3)]:
        assert_allclose(weighting.survival(column, "event").risk(horizon).means, expected)
    with pytest.raises(gk.GowkitError, match="own start"):
        weighting.survival("packed", "event")
    with pytest.raises(gk.GowkitError, match="Delayed entry"):
        weighting.survival(("x1", "time"), "event")


def test_several_rows_for_one_person():
    data = cohort_data(400).assign(subject=lambda d: d.index, household_id=lambda d: d.index // 2)
    assert "values of" not in warning_text(cohort_weighting(data))
    visits = data.loc[data.index.repeat(1 + data.index % 3)].rename(
        columns={"subject": "subject_id"}
    )
    assert "drop_duplicates('subject_id')" in warning_text(cohort_weighting(visits))
    assert "repeat one follow-up" in warning_text(
        cohort_weighting(visits, cluster="subject_id").survival("time", "event")
    )
    waves = pd.concat([data.assign(wave=k) for k in range(3)])
    assert "recur in several strata" in warning_text(
        cohort_weighting(waves, cluster="subject", strata="wave")
    )
    assert "gk.pool" in warning_text(
        cohort_weighting(waves.rename(columns={"wave": "_mi_m"}), cluster="subject")
    )
    halves = pd.concat([data.assign(t0=0, time=data["time"] / 2), data.assign(t0=data["time"] / 2)])
    with pytest.raises(gk.GowkitError, match="split into episodes"):
        cohort_weighting(halves, cluster="subject").survival("time", "event")


@pytest.mark.parametrize("options", [{}, {"dropout": "x1", "replicates": 3, "seed": 1}])
def test_until_is_the_same_as_cutting_the_table(options):
    data = cohort_data(400)
    cut = data.assign(time=data["time"].clip(upper=8), event=data["event"] * (data["time"] <= 8))
    ours = cohort_weighting(data).survival("time", "event", until=8, **options)
    by_hand = cohort_weighting(cut).survival("time", "event", **options)
    pd.testing.assert_frame_equal(ours.curves, by_hand.curves)
    assert_allclose(ours.rate().means, by_hand.rate().means)
    assert_allclose(ours.hazard_ratios(), by_hand.hazard_ratios())
    assert "until=8" in script_of(ours)
    with pytest.raises(gk.GowkitError, match="after until=8"):
        ours.risk(9)


@pytest.mark.parametrize(
    ("name", "given", "unit"),
    [
        ("years", None, "years"),
        ("Follow-up (Months)", None, "months"),
        ("days_in_first_year", None, None),
        ("t", "days", "days"),
        ("years", "cycles", "cycles"),
    ],
)
def test_the_unit_of_time_is_declared_and_never_guessed(name, given, unit):
    weighting = cohort_weighting(cohort_data(400).rename(columns={"time": name}))
    survival = weighting.survival(name, "event", time_unit=given)
    assert f"in {unit or 'its own units'}" in repr(survival)
    assert (unit or name) in gk.plots.survival(survival).get_xlabel().lower()


def test_a_duration_is_converted_to_the_unit():
    data = cohort_data(400).assign(span=lambda d: pd.to_timedelta(7 * d["time"], unit="D"))
    weighting = cohort_weighting(data)
    in_weeks = weighting.survival("span", "event", time_unit="weeks")
    assert_allclose(in_weeks.rate().means, weighting.survival("time", "event").rate().means)


@pytest.mark.parametrize(
    ("name", "warns"),
    [("center", False), ("parenteral", False), ("entry", True), ("StartTime", True)],
)
def test_only_a_whole_word_suggests_delayed_entry(name, warns):
    data = cohort_data(400).assign(**{name: lambda d: d["time"] * (d.index % 4) / 4})
    assert (name in warning_text(cohort_weighting(data).survival("time", "event"))) == warns


def test_a_placeholder_time_and_a_contradicted_unit():
    data = cohort_data(400).assign(days=lambda d: d["time"].mask(d.index < 9, 99999))
    text = warning_text(cohort_weighting(data).survival("days", "event", time_unit="years"))
    assert "99,999 or more in 9 rows" in text and "taken to be years" in text
