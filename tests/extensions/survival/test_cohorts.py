"""Competing events, rates, dropout, eligibility and pooling: against R, and by their properties."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from support import followed

import gowkit as gk
from gowkit._extensions.survival.censoring import CensoringWeights
from gowkit._results import unwrap
from gowkit._results.participant_flow import flow_of

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
REFERENCE = Path(__file__).parents[2] / "reference"
R = json.loads((REFERENCE / "competing.json").read_text())
CODES = {"cause": "ill", "censored": "well"}
NESTED = {"cluster": "psu", "strata": "stratum"}


def as_in_r(design=None, **options):
    data = pd.read_csv(REFERENCE / "survey.csv").join(pd.read_csv(REFERENCE / "competing.csv"))
    study = gk.fit("z ~ x", data, scores=data[["A", "B", "C"]], survey_weights="s", **design or {})
    return study.weight().survival("months", "status", cause="relapse", censored="lost", **options)


def weighted(data=None, **options):
    return gk.fit("z ~ x1 + x4", followed(400) if data is None else data, **options).weight()


def said(result):
    return " ".join(result.warnings)


def test_incidence_agrees_with_r():
    survival = as_in_r()
    for label, theirs in R["incidence"].items():
        ours = survival.curves.query("group == @label and time > 0")
        assert_allclose(1 - ours["estimate"], theirs["risk"], atol=1e-10)
        assert_allclose(ours["std_error"], theirs["error"], atol=1e-8)
        assert survival.rmst(R["horizon"]).means["estimate"][label] == pytest.approx(theirs["rmst"])


def test_rates_and_cause_specific_hazards_agree_with_r():
    survival = as_in_r(NESTED)
    assert_allclose(
        survival.rate().means[["estimate", "std_error"]].T, [R["rate"], R["rate_error"]]
    )
    ratios = survival.hazards().contrasts(reference="A")
    assert_allclose(np.log(ratios["estimate"]), R["log_hazard"], atol=1e-7)
    assert_allclose(ratios["std_error"] / ratios["estimate"], R["log_error"], rtol=1e-5)


def test_dropout_weights_agree_with_r():
    survival, theirs = as_in_r(dropout="x", replicates=3, seed=1), R["dropout"]
    assert "Bootstrap" in survival.variance
    assert_allclose(survival.risk(R["horizon"]).means["estimate"], theirs["risk"], rtol=1e-6)
    assert_allclose(survival.rate().means["estimate"], theirs["rate"], rtol=1e-6)
    ratios = survival.hazard_ratios(reference="A")["estimate"]
    assert_allclose(np.log(ratios), theirs["log_hazard"], atol=1e-6)


@pytest.mark.parametrize("spread", [0.1, 3, 9])
def test_the_power_series_equals_the_table_of_rows_by_times(spread):
    rng = np.random.default_rng(0)
    relative = np.exp(spread * rng.normal(size=300))
    baseline = rng.exponential(size=300) / relative
    order, shares = np.argsort(baseline), rng.random(300)
    baseline, relative = baseline[order], relative[order]
    plain = [shares[k + 1 :] @ np.exp(baseline[k] * relative[k + 1 :]) for k in range(300)]
    assert_allclose(
        CensoringWeights(baseline, relative).still_at_risk(shares, np.arange(300)),
        plain,
        rtol=1e-11,
    )


def test_dropout_weights_for_an_outcome_are_the_logits():
    data = followed(400).assign(gaps=lambda d: d["gaps"].where(d["z"] != "A", d["y"]))
    weighting = weighted(data)
    estimate, data = weighting.estimate("gaps", dropout="x2"), data.assign(w=weighting.weights)
    for label, own in data.assign(seen=1 * data["gaps"].notna()).groupby("z"):
        chance = 1 if label == "A" else smf.logit("seen ~ x2", own).fit(disp=0).predict()
        mean = np.average(own["gaps"].fillna(0), weights=own["w"] * own["seen"] / chance)
        assert estimate.means["estimate"][label] == pytest.approx(mean)
    assert estimate.weighting.summary()["kept"].sum() == data["gaps"].count()
    assert_allclose(estimate.weighting.estimate("gaps").means, estimate.means)


def test_the_risks_of_all_causes_add_up():
    weighting = weighted()
    risks = [
        weighting.survival("time", "status", cause=cause, censored="well").risk(9).means["estimate"]
        for cause in ("ill", "dead", ["ill", "dead"])
    ]
    assert_allclose(risks[0] + risks[1], risks[2])


@pytest.mark.parametrize(
    ("values", "codes", "warned"),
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
def test_every_coding_gives_the_same_risks(values, codes, warned):
    data = followed(400)
    weighting = weighted(data.assign(end=data["event"].map(dict(enumerate(values)))))
    plain, coded = weighting.survival("time", "event"), weighting.survival("time", "end", **codes)
    assert_allclose(coded.risk(5).means, plain.risk(5).means)
    new = " ".join(set(coded.warnings) - set(plain.warnings))
    assert warned in new and bool(new) == bool(warned)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "cause=.*competing event"),
        ({"cause": "ill"}, "censored="),
        ({"cause": "ill", "censored": "wel"}, "no value 'wel'"),
        ({"cause": "ill", "censored": ["ill", "well"]}, "in both"),
        (CODES | {"dropout": "x1", "variance": "sandwich"}, "Only the bootstrap"),
        (CODES | {"dropout": "time"}, "is the outcome"),
        (CODES | {"variance": "bootstrap", "replicates": 10**8}, "GB of memory"),
    ],
)
def test_what_cannot_be_followed_is_refused(options, words):
    with pytest.raises(gk.GowkitError, match=words):
        weighted().survival("time", "status", **options)


def test_doubtful_codes_are_pointed_out():
    data = followed(400).assign(
        CNSR=lambda d: 1 - d["event"], code=lambda d: d["event"].mask(d.index < 5, -9)
    )
    weighting = weighted(data)
    assert "suggests censoring" in said(weighting.survival("time", "CNSR"))
    assert "suggests" not in said(weighting.survival("time", "CNSR", cause=0))
    assert "-9 was taken for a competing" in said(
        weighting.survival("time", "code", cause=1, censored=0)
    )


def test_times_as_people_store_them():
    data = followed(400)
    start = np.arange(400) / 7
    data = data.assign(
        span=pd.to_timedelta(data["time"], unit="D"),
        single=(data["time"] / 10).astype("float32"),
        subtracted=(start + data["time"] / 10) - start,
        packed=20190300 + data["time"].clip(upper=28),
    )
    weighting = weighted(data)
    right = weighting.survival("time", "event").risk(3).means
    for column, horizon in [("span", 3), ("single", 0.3), ("subtracted", 0.3)]:
        assert_allclose(weighting.survival(column, "event").risk(horizon).means, right)
    with pytest.raises(gk.GowkitError, match="own start"):
        weighting.survival("packed", "event")
    with pytest.raises(gk.GowkitError, match="Delayed entry"):
        weighting.survival(("x1", "time"), "event")


def test_a_curve_that_has_reached_zero_is_known_for_ever():
    survival = weighted(followed(400).assign(event=1)).survival("time", "event")
    assert list(survival.risk(1000).means["estimate"]) == [1, 1, 1]


def test_several_rows_for_one_person():
    data = followed(400).assign(subject=lambda d: d.index, household_id=lambda d: d.index // 2)
    assert "values of" not in said(weighted(data))
    visits = data.loc[data.index.repeat(1 + data.index % 3)].rename(
        columns={"subject": "subject_id"}
    )
    assert "drop_duplicates('subject_id')" in said(weighted(visits))
    assert "repeat one follow-up" in said(
        weighted(visits, cluster="subject_id").survival("time", "event")
    )
    waves = pd.concat([data.assign(wave=k) for k in range(3)])
    assert "recur in several strata" in said(weighted(waves, cluster="subject", strata="wave"))
    assert "gk.pool" in said(weighted(waves.rename(columns={"wave": "_mi_m"}), cluster="subject"))
    halves = pd.concat([data.assign(t0=0, time=data["time"] / 2), data.assign(t0=data["time"] / 2)])
    with pytest.raises(gk.GowkitError, match="split into episodes"):
        weighted(halves, cluster="subject").survival("time", "event")


def test_hazards_have_only_ratios_and_their_e_values_follow_the_share_of_events():
    data = followed(400)
    for events, rare in [(data["event"], False), (data["event"] * (data.index % 6 == 0), True)]:
        hazards = weighted(data.assign(event=events)).survival("time", "event").hazards()
        ratio = hazards.contrasts()["estimate"]
        common = (1 - 0.5 ** np.sqrt(ratio)) / (1 - 0.5 ** np.sqrt(1 / ratio))
        assert_allclose(hazards.e_values()["risk_ratio"], ratio if rare else common)
    for refused in (lambda: hazards.means, lambda: hazards.contrasts(scale="difference")):
        with pytest.raises(gk.GowkitError, match="ratios"):
            refused()


def test_a_bootstraps_wald_test_allows_for_its_few_replicates():
    estimate = weighted().estimate("x2", variance="bootstrap", replicates=12, seed=1)
    test = estimate.joint_test()
    assert test["p_value"] == pytest.approx(stats.f.sf(10 * test["statistic"] / 22, 2, 10))
    with pytest.raises(gk.GowkitError, match="more replicates"):
        weighted().estimate("x2", variance="bootstrap", replicates=2, seed=1).joint_test()


def test_eligibility_is_filtering_or_with_a_design_a_weight_of_zero():
    data = followed(400).assign(
        x2=lambda d: d["x2"].mask(d.index < 7), x1=lambda d: d["x1"].mask(d.index % 50 == 3)
    )
    rules = {"Not site 0": data["psu"] > 0, "High x2": "x2 > -1", "Late": lambda d: d["time"] > 1}
    kept = (data["psu"] > 0) & (data["x2"] > -1) & (data["time"] > 1)
    boot = {"variance": "bootstrap", "replicates": 5, "seed": 1}
    ours = weighted(data, eligible=rules).estimate("y", **boot)
    assert_allclose(ours.means, weighted(data[kept]).estimate("y", **boot).means)
    surveyed = weighted(
        data.assign(s=data["s"].where(kept, -1)), eligible=rules, survey_weights="s", **NESTED
    )
    zeros = weighted(data.assign(s=data["s"] * kept), survey_weights="s", **NESTED)
    assert_allclose(surveyed.estimate("y").means, zeros.estimate("y").means)

    flow = flow_of(unwrap(ours))
    counts = {(why.kind, why.subject): count for why, count in flow.excluded.items()}
    assert flow.given == 400 and counts["ineligible", "Not site 0"] == (data["psu"] == 0).sum()
    assert counts["undecided", "High x2"] == ((data["psu"] > 0) & data["x2"].isna()).sum()
    assert counts["missing", "x1"] == (kept & data["x1"].isna()).sum()
    texts = [text.get_text() for text in gk.plots.flow(ours).texts]
    assert f"Eligible\nn = {kept.sum()}" in texts


@pytest.mark.parametrize(
    "rule", ["status != 'Ill'", "x6 != '1'", "z not in ['A', 1]", "day > '01/02/2011'"]
)
def test_a_rule_that_cannot_mean_what_was_meant_is_pointed_out(rule):
    data = followed(400).assign(day=lambda d: [f"{1 + at % 28:02}/03/2011" for at in d.index])
    assert "may keep the wrong rows" in said(weighted(data, eligible={"Rule": rule}))
    assert "wrong rows" not in said(weighted(data, eligible={"Rule": "status != 'ill'"}))


def imputed(count=3):
    data, rng = followed(400), np.random.default_rng(1)
    return [
        data.assign(x1=data["x1"].mask(data.index < 120, rng.normal(size=400)))
        for _ in range(count)
    ]


@pytest.mark.parametrize("design", [{}, NESTED])
def test_pooled_curves_give_the_pool_of_each_estimate(design):
    each = [
        weighted(data, eligible={"x1": "x1 > -2"}, **design).survival("time", "status", **CODES)
        for data in imputed()
    ]
    pooled = gk.pool(each)
    for read in (lambda it: it.risk(6), lambda it: it.rate(10), lambda it: it.hazards()):
        assert_allclose(read(pooled).contrasts(), gk.pool(map(read, each)).contrasts())
    band = pooled.curves.query("time == 6")
    assert_allclose(
        1 - band[["estimate", "conf_high"]],
        pooled.risk(6).means[["estimate", "conf_low"]],
        atol=1e-7,
    )
    logs = np.log([it.hazard_ratios()["estimate"] for it in each])
    assert_allclose(np.log(pooled.hazard_ratios()["estimate"]), logs.mean(axis=0))


def test_pooled_subgroups_and_comparisons():
    studies = [gk.fit("z ~ x1 + x4", data) for data in imputed()]

    def hazards(weighting):
        return weighting.survival("time", "event").hazards()

    for each in ([it.by("x6", hazards) for it in studies], [it.compare(hazards) for it in studies]):
        pooled = gk.pool(each)
        assert type(pooled) is type(each[0]) and not pooled.weightings
        for label, estimate in pooled.estimates.items():
            assert_allclose(
                estimate.contrasts(), gk.pool(it.estimates[label] for it in each).contrasts()
            )
    assert_allclose(pooled.balance, np.max([it.balance for it in each], axis=0))
    assert_allclose(pooled.ess, np.mean([it.ess for it in each], axis=0))
    assert sum("Balance is poor" in text for text in pooled.warnings) == 1
    original = gk.fit(
        "z ~ x1 + x4",
        imputed()[0].assign(x1=lambda d: d["x1"].mask(d.index < 9)),
        missing="indicator",
    )
    with pytest.raises(gk.GowkitError, match=r"Data set 4 .* is the original"):
        gk.pool(it.compare("y") for it in [*studies, original])


def test_a_function_must_use_its_weighting_and_give_an_estimate():
    study = weighted().study
    for function, words in [
        (lambda weighting: weighting.survival("time", "event"), "must return an Estimate"),
        (lambda _: study.weight("entropy").estimate("y"), "that it is given"),
    ]:
        with pytest.raises(gk.GowkitError, match=words):
            study.compare(function)


def test_the_new_warnings_fire_when_they_should():
    data = followed(1500)
    leaving = np.random.default_rng(1).exponential(9 * np.exp(-1.5 * data["x1"]))
    lost = data.assign(
        time=np.minimum(data["time"], leaving), event=data["event"] * (data["time"] < leaving)
    )
    assert "dropout=" in said(weighted(lost).survival("time", "event"))
    assert "dropout" not in said(weighted(data).survival("time", "event"))
    rarely = data.assign(y=data["y"].where((data["x1"] < 0) | (data.index % 90 == 0)))
    assert "are extreme" in said(weighted(rarely).estimate("y", dropout="x1"))
    for function, jumps in [(lambda e: (e["A"] > 0.3) * 1.0, True), (lambda e: e["A"] ** 3, False)]:
        own = weighted(data).study.weight(gk.tilting.custom(function))
        assert ("jumps as the scores" in said(own.estimate("y"))) == jumps
    assert "calibrated terms" in said(weighted(followed(120)).calibrate("x1 + x2 + x3 + x4 + x5"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        gk.fit("z ~ x1 + x2 + x3 + x4", followed(400)).by("stratum", "y").interaction_test()
    assert any("rejects too often" in str(each.message) for each in caught)
