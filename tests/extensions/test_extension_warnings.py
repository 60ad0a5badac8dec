"""Warnings about censoring, missing outcomes, custom tiltings, calibration and subgroups."""

import warnings

import numpy as np
import pytest
from support import cohort_data, cohort_weighting, warning_text

import gowkit as gk

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


def test_each_extension_warns_only_when_it_should():
    data = cohort_data(1500)
    censoring_time = np.random.default_rng(1).exponential(9 * np.exp(-1.5 * data["x1"]))
    censored = data.assign(
        time=np.minimum(data["time"], censoring_time),
        event=data["event"] * (data["time"] < censoring_time),
    )
    assert "dropout=" in warning_text(cohort_weighting(censored).survival("time", "event"))
    assert "dropout" not in warning_text(cohort_weighting(data).survival("time", "event"))
    rarely_observed = data.assign(y=data["y"].where((data["x1"] < 0) | (data.index % 90 == 0)))
    assert "are extreme" in warning_text(
        cohort_weighting(rarely_observed).estimate("y", dropout="x1")
    )
    for function, jumps in [(lambda e: (e["A"] > 0.3) * 1.0, True), (lambda e: e["A"] ** 3, False)]:
        weighting = cohort_weighting(data).study.weight(gk.tilting.custom(function))
        assert ("jumps as the scores" in warning_text(weighting.estimate("y"))) == jumps
    assert "calibrated terms" in warning_text(
        cohort_weighting(cohort_data(120)).calibrate("x1 + x2 + x3 + x4 + x5")
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        gk.fit("z ~ x1 + x2 + x3 + x4", cohort_data(400)).by("stratum", "y").interaction_test()
    assert any("rejects too often" in str(warning.message) for warning in caught)
