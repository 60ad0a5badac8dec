"""Inverse probability of censoring weights, against direct sums and a known truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import warning_text

import gowkit as gk
from gowkit._extensions.survival.censoring import CensoringWeights

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
HAZARDS = np.array([0.03, 0.35])
TRUE_RISK = 1 - np.exp(-5 * HAZARDS).mean()
TRUE_MEAN = ((1 - np.exp(-5 * HAZARDS)) / HAZARDS).mean()


@pytest.mark.parametrize("spread", [0.1, 3, 9])
@pytest.mark.parametrize(("n_models", "n_rows"), [(1, 300), (2, 4000), (4, 300)])
def test_the_weight_at_risk_equals_the_direct_sum(spread, n_models, n_rows):
    rng = np.random.default_rng(0)
    relative = np.exp(spread * rng.normal(size=(n_rows, n_models)))
    times = rng.exponential(size=n_rows) / relative.sum(axis=1)
    relative, shares = relative[np.argsort(times)], rng.random(n_rows)
    baseline = np.sort(times)[:, None] * rng.uniform(0.2, 1, n_models)
    expected = [shares[k + 1 :] @ np.exp(relative[k + 1 :] @ baseline[k]) for k in range(n_rows)]
    at_risk = CensoringWeights(baseline, relative).still_at_risk(shares, np.arange(n_rows))
    assert_allclose(at_risk, expected, rtol=1e-11)


def cohort(pattern, n=90_000):
    """Frailty raises both the hazard and the dropout. The groups do not differ."""
    rng = np.random.default_rng(1)
    frail = rng.integers(2, size=n)
    death, lost = rng.exponential(1 / HAZARDS[frail]), rng.exponential(np.where(frail, 3, 30))
    end = np.full(n, 5.0)
    if pattern == "yearly visits":
        death, lost = np.ceil(death), np.ceil(lost / 2)
    elif pattern == "one late person":
        end[:30] = 5.01
    elif pattern.startswith("staggered entry"):
        end = rng.uniform(2, 12, n)
    elif pattern == "two closing dates":
        end[rng.random(n) < np.where(frail, 0.2, 0.4)] = 3
    elif pattern == "most close early":
        end[rng.random(n) < np.where(frail, 0.8, 0.4)] = 3
    elif pattern == "site closes early":
        end[frail == 1] = 2
    ends = np.column_stack([death, end, lost])
    status = ends.argmin(axis=1)
    status = status if pattern == "staggered entry" else status.clip(max=1)
    return pd.DataFrame(
        {"g": np.arange(n) % 3, "frail": frail, "t": ends.min(axis=1), "end": status}
    )


def survival_of(data, dropout="frail", **options):
    weighting = gk.fit("g ~ frail", data, **options.pop("design", {})).weight("ipw")
    codes = {"cause": 0, "censored": sorted(set(data["end"]) - {0})}
    return weighting.survival(
        "t", "end", **codes, dropout=dropout, replicates=2, n_jobs=1, **options
    )


@pytest.mark.parametrize(
    "pattern",
    [
        "yearly visits",
        "one late person",
        "staggered entry",
        "two closing dates",
        "most close early",
    ],
)
def test_the_weights_find_the_truth(pattern):
    survival = survival_of(cohort(pattern), until=5 if pattern == "staggered entry" else None)
    risk, rate = survival.risk(5), survival.rate()
    assert risk.means["estimate"].mean() == pytest.approx(TRUE_RISK, abs=0.008)
    if pattern != "yearly visits":
        assert survival.rmst(5).means["estimate"].mean() == pytest.approx(TRUE_MEAN, abs=0.02)
        assert rate.means["estimate"].mean() == pytest.approx(TRUE_RISK / TRUE_MEAN, rel=0.025)
    assert "stand in" not in warning_text(risk) and "staggered" not in warning_text(rate)


def test_where_weights_cannot_help_a_warning_names_the_cause():
    survival = survival_of(cohort("site closes early", 6000))
    for result in (
        survival,
        survival.risk(5),
        survival.rmst(4),
        survival.rate(),
        survival.hazards(),
    ):
        assert "'frail'. Weights cannot stand in" in warning_text(result)
    assert "stand in" not in warning_text(survival.risk(1.5))
    assert "staggered entry" in warning_text(survival_of(cohort("staggered entry, one code", 6000)))
    assert "'frail'" in warning_text(survival_of(cohort("plain", 6000), dropout="1").risk(5))


def test_whole_survey_weights_equal_repeated_rows():
    data = cohort("yearly visits", 1500).assign(k=lambda d: 1 + d.index % 4)
    weighted = survival_of(data, design={"survey_weights": "k"})
    repeated = survival_of(data.loc[data.index.repeat(data["k"])])
    assert_allclose(weighted.curves["estimate"], repeated.curves["estimate"], rtol=1e-6)
    assert_allclose(weighted.rate().means["estimate"], repeated.rate().means["estimate"], rtol=1e-6)


@pytest.mark.parametrize("seed", [11, 12, 13])
def test_a_few_late_events_do_not_dominate(seed):
    rng = np.random.default_rng(seed)
    death, end = rng.exponential(80, 3000), rng.gamma(3, 2, 3000)
    data = cohort("plain", 3000).assign(t=np.minimum(death, end), end=1 * (end < death))
    plain, weighted = (
        survival_of(data, terms).hazard_ratios()["estimate"] for terms in (None, "frail")
    )
    assert np.abs(np.log(weighted / plain)).max() < 0.25
    assert "less weight" in warning_text(survival_of(data, until=14).hazards())


@pytest.mark.parametrize(
    ("shape", "ends", "until", "warns"),
    [
        (0.5, [1, 3, 8], None, True),
        (0.5, [1, 3, 8], 1, False),
        (0.5, [8] * 3, None, False),
        (1, [1, 3, 8], None, False),
    ],
)
@pytest.mark.parametrize("dropout", [None, "frail"])
def test_rates_need_a_constant_hazard_or_equal_follow_up(shape, ends, until, warns, dropout):
    data = cohort("plain", 4500)
    death = 20 * np.random.default_rng(0).weibull(shape, len(data)) / (1 + data["g"])
    end = np.array(ends)[data["g"]]
    data = data.assign(t=np.minimum(death, end), end=1 * (end < death))
    assert ("with until=" in warning_text(survival_of(data, dropout, until=until).rate())) == warns


@pytest.mark.parametrize(("condition", "warns"), [("frail >= 0", True), ("frail == 1", False)])
def test_censoring_is_checked_only_in_the_target_population(condition, warns):
    weighting = gk.fit("g ~ frail", cohort("plain", 3000)).weight(gk.tilting.subgroup(condition))
    survival = weighting.survival("t", "end", cause=0, censored=1)
    assert ("predict who is censored" in warning_text(survival)) == warns
