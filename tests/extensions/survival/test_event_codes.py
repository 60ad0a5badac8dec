"""The codes for the event, competing events and censoring."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import EVENT_CODES, cohort_data, cohort_weighting, warning_text

import gowkit as gk

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


def test_the_risks_of_all_causes_add_up():
    weighting = cohort_weighting()
    risks = [
        weighting.survival("time", "status", cause=cause, censored="well").risk(9).means["estimate"]
        for cause in ("ill", "dead", ["ill", "dead"])
    ]
    assert_allclose(risks[0] + risks[1], risks[2])


@pytest.mark.parametrize(
    ("values", "codes", "expected_warning"),
    [
        ((0, 1), {}, ""),
        (("No", "Yes"), {}, ""),
        ((1, 0), {"cause": 0}, ""),
        ((2, 1), {"censored": 2}, ""),
        ((False, True), {"cause": True}, ""),
        (("Alive", "Dead"), {"cause": "dead "}, ""),
        (("Alive", "Dead"), {"censored": ("Alive",)}, ""),
        ((np.nan, 1), {"censored": np.nan}, ""),
        ((None, "x"), {"cause": "x"}, "blanks were taken for censoring"),
        ((np.nan, 1), {}, "blanks were taken for censoring"),
        ((1, 2), {}, "2 was taken for the event"),
    ],
)
def test_every_coding_gives_the_same_risks(values, codes, expected_warning):
    data = cohort_data(400)
    weighting = cohort_weighting(data.assign(end=data["event"].map(dict(enumerate(values)))))
    plain, coded = weighting.survival("time", "event"), weighting.survival("time", "end", **codes)
    assert_allclose(coded.risk(5).means, plain.risk(5).means)
    new_warnings = " ".join(set(coded.warnings) - set(plain.warnings))
    assert expected_warning in new_warnings and bool(new_warnings) == bool(expected_warning)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "cause=.*competing event"),
        ({"cause": "ill"}, "censored="),
        ({"cause": "ill", "censored": "wel"}, "no value 'wel'"),
        ({"cause": "ill", "censored": ["ill", "well"]}, "in both"),
        (EVENT_CODES | {"dropout": "x1", "variance": "sandwich"}, "Only the bootstrap"),
        (EVENT_CODES | {"dropout": "time"}, "is the outcome"),
        (EVENT_CODES | {"variance": "bootstrap", "replicates": 10**8}, "GB of memory"),
    ],
)
def test_invalid_event_codes_and_options_are_refused(options, message):
    with pytest.raises(gk.GowkitError, match=message):
        cohort_weighting().survival("time", "status", **options)


def test_doubtful_codes_are_pointed_out():
    data = cohort_data(400).assign(
        CNSR=lambda d: 1 - d["event"], code=lambda d: d["event"].mask(d.index < 5, -9)
    )
    weighting = cohort_weighting(data)
    assert "suggests censoring" in warning_text(weighting.survival("time", "CNSR"))
    assert "suggests" not in warning_text(weighting.survival("time", "CNSR", cause=0))
    assert "-9 was taken for a competing" in warning_text(
        weighting.survival("time", "code", cause=1, censored=0)
    )
