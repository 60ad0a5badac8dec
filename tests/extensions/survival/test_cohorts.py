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
from support import cohort_data

import gowkit as gk
from gowkit._extensions.survival.censoring import CensoringWeights
from gowkit._results import unwrap
from gowkit._results.participant_flow import flow_of

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
REFERENCE = Path(__file__).parents[2] / "reference"
R_RESULTS = json.loads((REFERENCE / "competing.json").read_text())
EVENT_CODES = {"cause": "ill", "censored": "well"}
NESTED = {"cluster": "psu", "strata": "stratum"}


def reference_survival(design=None, **options):
    """Return the survival analysis that tests/reference/competing.R repeats in R."""
    data = pd.read_csv(REFERENCE / "survey.csv").join(pd.read_csv(REFERENCE / "competing.csv"))
    study = gk.fit("z ~ x", data, scores=data[["A", "B", "C"]], survey_weights="s", **design or {})
    return study.weight().survival("months", "status", cause="relapse", censored="lost", **options)


def cohort_weighting(data=None, **options):
    """Return overlap weights for `data`, which by default is a cohort of 400."""
    return gk.fit("z ~ x1 + x4", cohort_data(400) if data is None else data, **options).weight()


def warning_text(result):
    return " ".join(result.warnings)


def test_incidence_agrees_with_r():
    survival = reference_survival()
    for label, reference in R_RESULTS["incidence"].items():
        curve = survival.curves.query("group == @label and time > 0")
        assert_allclose(1 - curve["estimate"], reference["risk"], atol=1e-10)
        assert_allclose(curve["std_error"], reference["error"], atol=1e-8)
        assert survival.rmst(R_RESULTS["horizon"]).means["estimate"][label] == pytest.approx(
            reference["rmst"]
        )


def test_rates_and_cause_specific_hazards_agree_with_r():
    survival = reference_survival(NESTED)
    assert_allclose(
        survival.rate().means[["estimate", "std_error"]].T,
        [R_RESULTS["rate"], R_RESULTS["rate_error"]],
    )
    ratios = survival.hazards().contrasts(reference="A")
    assert_allclose(np.log(ratios["estimate"]), R_RESULTS["log_hazard"], atol=1e-7)
    assert_allclose(ratios["std_error"] / ratios["estimate"], R_RESULTS["log_error"], rtol=1e-5)


def test_censoring_weights_agree_with_r():
    survival, reference = (
        reference_survival(dropout="x", replicates=3, seed=1),
        R_RESULTS["dropout"],
    )
    assert "Bootstrap" in survival.variance
    assert_allclose(
        survival.risk(R_RESULTS["horizon"]).means["estimate"], reference["risk"], rtol=1e-6
    )
    assert_allclose(survival.rate().means["estimate"], reference["rate"], rtol=1e-6)
    ratios = survival.hazard_ratios(reference="A")["estimate"]
    assert_allclose(np.log(ratios), reference["log_hazard"], atol=1e-6)


@pytest.mark.parametrize("spread", [0.1, 3, 9])
def test_the_power_series_equals_the_direct_sum_over_the_risk_set(spread):
    rng = np.random.default_rng(0)
    relative_hazard = np.exp(spread * rng.normal(size=300))
    baseline = rng.exponential(size=300) / relative_hazard
    order, shares = np.argsort(baseline), rng.random(300)
    baseline, relative_hazard = baseline[order], relative_hazard[order]
    expected = [
        shares[k + 1 :] @ np.exp(baseline[k] * relative_hazard[k + 1 :]) for k in range(300)
    ]
    assert_allclose(
        CensoringWeights(baseline, relative_hazard).still_at_risk(shares, np.arange(300)),
        expected,
        rtol=1e-11,
    )


def test_weights_for_a_missing_outcome_come_from_a_logistic_model_in_each_group():
    data = cohort_data(400).assign(gaps=lambda d: d["gaps"].where(d["z"] != "A", d["y"]))
    weighting = cohort_weighting(data)
    estimate, data = weighting.estimate("gaps", dropout="x2"), data.assign(w=weighting.weights)
    for label, members in data.assign(seen=1 * data["gaps"].notna()).groupby("z"):
        probability = 1 if label == "A" else smf.logit("seen ~ x2", members).fit(disp=0).predict()
        mean = np.average(
            members["gaps"].fillna(0), weights=members["w"] * members["seen"] / probability
        )
        assert estimate.means["estimate"][label] == pytest.approx(mean)
    assert estimate.weighting.summary()["kept"].sum() == data["gaps"].count()
    assert_allclose(estimate.weighting.estimate("gaps").means, estimate.means)


def test_the_risks_of_all_causes_add_up():
    weighting = cohort_weighting()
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
def test_every_coding_gives_the_same_risks(values, codes, expected_warning):
    data = cohort_data(400)
    weighting = cohort_weighting(data.assign(end=data["event"].map(dict(enumerate(values)))))
    plain, coded = weighting.survival("time", "event"), weighting.survival("time", "end", **codes)
    assert_allclose(coded.risk(5).means, plain.risk(5).means)
    new_warnings = " ".join(set(coded.warnings) - set(plain.warnings))
    assert expected_warning in new_warnings and bool(new_warnings) == bool(expected_warning)


@pytest.mark.parametrize(
    ("options", "words"),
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


def test_a_curve_that_has_reached_zero_is_defined_at_all_later_times():
    survival = cohort_weighting(cohort_data(400).assign(event=1)).survival("time", "event")
    assert list(survival.risk(1000).means["estimate"]) == [1, 1, 1]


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


def test_a_bootstraps_wald_test_allows_for_its_few_replicates():
    estimate = cohort_weighting().estimate("x2", variance="bootstrap", replicates=12, seed=1)
    test = estimate.joint_test()
    assert test["p_value"] == pytest.approx(stats.f.sf(10 * test["statistic"] / 22, 2, 10))
    with pytest.raises(gk.GowkitError, match="more replicates"):
        cohort_weighting().estimate("x2", variance="bootstrap", replicates=2, seed=1).joint_test()


def test_eligibility_is_filtering_or_with_a_design_a_weight_of_zero():
    data = cohort_data(400).assign(
        x2=lambda d: d["x2"].mask(d.index < 7), x1=lambda d: d["x1"].mask(d.index % 50 == 3)
    )
    rules = {"Not site 0": data["psu"] > 0, "High x2": "x2 > -1", "Late": lambda d: d["time"] > 1}
    kept = (data["psu"] > 0) & (data["x2"] > -1) & (data["time"] > 1)
    bootstrap = {"variance": "bootstrap", "replicates": 5, "seed": 1}
    estimate = cohort_weighting(data, eligible=rules).estimate("y", **bootstrap)
    assert_allclose(estimate.means, cohort_weighting(data[kept]).estimate("y", **bootstrap).means)
    with_rules = cohort_weighting(
        data.assign(s=data["s"].where(kept, -1)), eligible=rules, survey_weights="s", **NESTED
    )
    with_zero_weights = cohort_weighting(
        data.assign(s=data["s"] * kept), survey_weights="s", **NESTED
    )
    assert_allclose(with_rules.estimate("y").means, with_zero_weights.estimate("y").means)

    flow = flow_of(unwrap(estimate))
    counts = {(reason.kind, reason.subject): count for reason, count in flow.excluded.items()}
    assert flow.given == 400 and counts["ineligible", "Not site 0"] == (data["psu"] == 0).sum()
    assert counts["undecided", "High x2"] == ((data["psu"] > 0) & data["x2"].isna()).sum()
    assert counts["missing", "x1"] == (kept & data["x1"].isna()).sum()
    texts = [text.get_text() for text in gk.plots.flow(estimate).texts]
    assert f"Eligible\nn = {kept.sum()}" in texts


@pytest.mark.parametrize(
    "rule", ["status != 'Ill'", "x6 != '1'", "z not in ['A', 1]", "day > '01/02/2011'"]
)
def test_a_probably_mistaken_rule_gives_a_warning(rule):
    data = cohort_data(400).assign(day=lambda d: [f"{1 + row % 28:02}/03/2011" for row in d.index])
    assert "may keep the wrong rows" in warning_text(
        cohort_weighting(data, eligible={"Rule": rule})
    )
    assert "wrong rows" not in warning_text(
        cohort_weighting(data, eligible={"Rule": "status != 'ill'"})
    )


def imputed_cohorts(count=3):
    data, rng = cohort_data(400), np.random.default_rng(1)
    return [
        data.assign(x1=data["x1"].mask(data.index < 120, rng.normal(size=400)))
        for _ in range(count)
    ]


@pytest.mark.parametrize("design", [{}, NESTED])
def test_pooled_curves_give_the_pool_of_each_estimate(design):
    analyses = [
        cohort_weighting(data, eligible={"x1": "x1 > -2"}, **design).survival(
            "time", "status", **EVENT_CODES
        )
        for data in imputed_cohorts()
    ]
    pooled = gk.pool(analyses)
    for summarise in (
        lambda survival: survival.risk(6),
        lambda survival: survival.rate(10),
        lambda survival: survival.hazards(),
    ):
        assert_allclose(
            summarise(pooled).contrasts(), gk.pool(map(summarise, analyses)).contrasts()
        )
    band = pooled.curves.query("time == 6")
    assert_allclose(
        1 - band[["estimate", "conf_high"]],
        pooled.risk(6).means[["estimate", "conf_low"]],
        atol=1e-7,
    )
    log_ratios = np.log([survival.hazard_ratios()["estimate"] for survival in analyses])
    assert_allclose(np.log(pooled.hazard_ratios()["estimate"]), log_ratios.mean(axis=0))


def test_pooled_subgroups_and_comparisons():
    studies = [gk.fit("z ~ x1 + x4", data) for data in imputed_cohorts()]

    def hazards(weighting):
        return weighting.survival("time", "event").hazards()

    for results in (
        [study.by("x6", hazards) for study in studies],
        [study.compare(hazards) for study in studies],
    ):
        pooled = gk.pool(results)
        assert type(pooled) is type(results[0]) and not pooled.weightings
        for label, estimate in pooled.estimates.items():
            assert_allclose(
                estimate.contrasts(),
                gk.pool(result.estimates[label] for result in results).contrasts(),
            )
    assert_allclose(pooled.balance, np.max([result.balance for result in results], axis=0))
    assert_allclose(pooled.ess, np.mean([result.ess for result in results], axis=0))
    assert sum("Balance is poor" in text for text in pooled.warnings) == 1
    original = gk.fit(
        "z ~ x1 + x4",
        imputed_cohorts()[0].assign(x1=lambda d: d["x1"].mask(d.index < 9)),
        missing="indicator",
    )
    with pytest.raises(gk.GowkitError, match=r"Data set 4 .* is the original"):
        gk.pool(study.compare("y") for study in [*studies, original])


def test_a_function_must_use_its_weighting_and_give_an_estimate():
    study = cohort_weighting().study
    for function, message in [
        (lambda weighting: weighting.survival("time", "event"), "must return an Estimate"),
        (lambda _: study.weight("entropy").estimate("y"), "that it is given"),
    ]:
        with pytest.raises(gk.GowkitError, match=message):
            study.compare(function)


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
