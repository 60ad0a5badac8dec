"""The ways of storing follow-up times, and tables with several rows for one person."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import cohort_data, cohort_weighting, warning_text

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
