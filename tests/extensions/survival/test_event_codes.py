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


def new_warnings(values, **codes):
    """The warnings that arise from writing well, ill and dead as these `values`."""
    data = cohort_data(400)
    end = data["status"].map(dict(zip(["well", "ill", "dead"], values, strict=True)))
    survival = cohort_weighting(data.assign(end=end)).survival("time", "end", **codes)
    return " ".join(text for text in survival.warnings if "'end'" in text)


@pytest.mark.parametrize(
    "word", ["Loss to follow-up", "Perdu de vue", "Study closed", "Unknown", "No relapse", "Alive."]
)
def test_a_word_never_silently_becomes_a_competing_event(word):
    assert repr(word) in new_warnings(["Alive", "Stroke", word], cause="Stroke", censored="Alive")


@pytest.mark.parametrize(
    ("event", "other"), [("Dead", "Died"), ("MI", "Fatal MI"), ("I21", "I21.9")]
)
def test_a_synonym_of_the_event_is_pointed_out(event, other):
    assert "list both" in new_warnings(["Alive", event, other], cause=event, censored="Alive")


def test_plain_codings_get_no_warning():
    assert not new_warnings([0, "MI", "Death without MI"], cause="MI", censored=0)
    assert not new_warnings(["Alive", "Relapse", "Died"], cause="Relapse", censored="Alive")
    assert not new_warnings([0, 1, 2], cause=1, censored=0)
    assert not new_warnings(["Alive", "Dead", "Ａｌｉｖｅ"], cause="Dead", censored="Alive")
    assert not new_warnings(["Died", "Home", "Died"], cause="Home", censored=[])


def test_assumed_censoring_is_stated_and_nobody_need_be_censored():
    assert "'Died' was taken for censoring" in new_warnings(["Died", "Home", "Died"], cause="Home")
    assert "No row has the code" in new_warnings([2, 1, 2], cause=1, censored=0)
    data = cohort_data(400).assign(end=lambda d: 2 - d["event"])
    weighting = cohort_weighting(data)
    risk = weighting.survival("time", "end", cause=1, censored=0).risk(5)
    share = cohort_weighting(data.assign(y=data["event"] * (data["time"] <= 5))).estimate("y")
    assert_allclose(risk.means["estimate"], share.means["estimate"])


def test_counts_are_not_codes():
    weighting = cohort_weighting(cohort_data(400).assign(k=lambda d: d.index % 5))
    with pytest.raises(gk.GowkitError, match="Poisson"):
        weighting.survival("time", "k")
    assert "Poisson" in warning_text(weighting.survival("time", "k", cause=1, censored=0))


@pytest.mark.parametrize("status", ["well", "ill", "dead"])
def test_rows_do_not_vanish_by_their_outcome(status):
    data = cohort_data(900)
    lacking = data["status"] == status
    with pytest.raises(gk.GowkitError, match=f"missing in 100% of the rows .* '{status}'"):
        cohort_weighting(data.assign(time=data["time"].mask(lacking))).survival(
            "time", "status", **EVENT_CODES
        )
    for rows, expected in [(lacking & (data.index % 2 == 0), True), (data.index % 4 == 0, False)]:
        weighting = cohort_weighting(data.assign(time=data["time"].mask(rows)))
        text = warning_text(weighting.survival("time", "status", **EVENT_CODES))
        assert ("by their outcome" in text) == expected and "dropout=" not in text


def test_printing_shows_the_coding_and_computes_no_bands():
    data = cohort_data(400)
    survival = cohort_weighting(data).survival(
        "time", "status", **EVENT_CODES, until=9, time_unit="Week"
    )
    counts, text = (
        data.query("time <= 9")["status"].value_counts(),
        " ".join(repr(survival).split()),
    )
    assert (
        f"Event: 'ill' ({counts['ill']})" in text
        and f"Competing: 'dead' ({counts['dead']})" in text
    )
    assert f"'well' ({counts['well']}), followed past 9 ({400 - counts.sum()})" in text
    assert "in weeks" in text and "bands" not in vars(survival._data)
