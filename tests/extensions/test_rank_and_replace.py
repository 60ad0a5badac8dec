"""Rank-and-replace, against a plain statsmodels version and against a known truth."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from support import resamples

import gowkit as gk


def spending_on_ses_alone(n, seed):
    rng = np.random.default_rng(seed)
    group = rng.integers(3, size=n)
    ses = rng.normal(-0.5 * group, 1)
    health = ses + rng.normal(-0.3 * group, 0.6)
    spend = rng.gamma(2, 500 * np.exp(0.5 * ses)) * (rng.random(n) < 0.8) / 0.8
    return pd.DataFrame(
        {"g": np.array(list("ABC"))[group], "health": health, "ses": ses, "y": spend}
    )


@pytest.fixture(scope="module")
def data():
    table = spending_on_ses_alone(900, 0)
    return table.assign(band=pd.qcut(table["ses"], 5, labels=list("vwxyz")))


def rank_and_replace(study, tilting="overlap", ses="band", replicates=2):
    return study.weight(tilting).rank_and_replace("y", ses=ses, replicates=replicates, seed=5)


def mean_over_ranks(index, weights, value):
    """Return the unweighted mean of exp(index) over the weighted ranks that `value` occupies."""
    low, high = (weights[below].sum() / weights.sum() for below in (index < value, index <= value))
    edges = np.linspace(0, 1, len(index) + 1)
    rank_overlap = np.clip(np.minimum(edges[1:], high) - np.maximum(edges[:-1], low), 0, None)
    return np.average(np.exp(np.sort(index)), weights=rank_overlap)


@pytest.mark.parametrize("tilting", ["overlap", "trimming"])
def test_a_statsmodels_version_agrees(data, tilting):
    study = gk.fit("g ~ health", data)
    x = sm.add_constant(pd.get_dummies(data[["health", "g", "band"]], drop_first=True, dtype=float))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        first = sm.GLM(data["y"], x, sm.families.Tweedie(var_power=1)).fit(tol=1e-12).mu
        gamma = sm.families.Gamma(sm.families.links.Log())
        park = sm.GLM((data["y"] - first) ** 2, sm.add_constant(np.log(first)), gamma).fit(
            tol=1e-12
        )
        power = np.clip(park.params.iloc[1], 1, 1.99)
        final = sm.GLM(data["y"], x, sm.families.Tweedie(var_power=power)).fit(tol=1e-12)
    index = (x.filter(like="band") @ final.params.filter(like="band")).round(12)
    weights, expected = study.weight(tilting).weights, []
    for _, rows in data.groupby("g"):
        w, group_index = weights[rows.index], index[rows.index]
        replaced = group_index.map(
            {v: mean_over_ranks(group_index, w, v) for v in group_index.unique()}
        )
        expected.append(
            np.average(final.mu[rows.index] * replaced / np.exp(group_index), weights=w)
        )

    estimate = rank_and_replace(study, tilting)
    assert estimate.park_slope == pytest.approx(park.params.iloc[1], rel=1e-5)
    np.testing.assert_allclose(estimate.means["estimate"], expected, rtol=1e-5)
    np.testing.assert_allclose(estimate.ses_index["original"], index, atol=1e-5)


def test_weighting_shrinks_the_disparities_and_replacement_restores_them():
    study = gk.fit("g ~ health", spending_on_ses_alone(40_000, 1))
    means = 1000 * np.exp(-0.25 * np.arange(3) + 0.125)
    truth = means[[0, 0, 1]] - means[[1, 2, 2]]
    assert (study.weight().estimate("y").contrasts()["estimate"].abs() < 0.3 * truth).all()
    np.testing.assert_allclose(
        rank_and_replace(study, ses="ses").contrasts()["estimate"], truth, rtol=0.15
    )


def test_equal_weights_replace_nothing(data):
    index = rank_and_replace(gk.fit("g ~ health", data), "crude").ses_index
    np.testing.assert_allclose(index["replaced"], index["original"], atol=1e-10)


def test_row_order_changes_nothing_despite_ties(data):
    first, second = (rank_and_replace(gk.fit("g ~ health", d)) for d in (data, data[::-1]))
    np.testing.assert_allclose(first.means["estimate"], second.means["estimate"], rtol=1e-8)


def test_integer_survey_weights_equal_repeated_rows(data):
    data = data.assign(s=np.random.default_rng(0).integers(1, 4, len(data)))
    repeated = data.loc[data.index.repeat(data["s"])].reset_index(names="person")
    survey_estimate = rank_and_replace(gk.fit("g ~ health", data, survey_weights="s"))
    repeated_estimate = rank_and_replace(gk.fit("g ~ health", repeated, cluster="person"))
    np.testing.assert_allclose(
        survey_estimate.means["estimate"], repeated_estimate.means["estimate"], rtol=1e-7
    )


@pytest.mark.parametrize("ses", ["ses", "band", "I(ses > 0)"])
@pytest.mark.parametrize("tilting", ["ipw", "trimming", "overlap"])
@pytest.mark.parametrize("condition", ["ses > -9", "ses < 0.3"])
def test_each_groups_mean_of_exp_index_is_restored(data, ses, tilting, condition):
    data = data.assign(s=np.random.default_rng(0).uniform(1, 4, len(data)))
    target = getattr(gk.tilting, tilting)() * gk.tilting.subgroup(condition)
    ses_index = rank_and_replace(
        gk.fit("g ~ health", data, survey_weights="s"), target, ses
    ).ses_index
    for _, rows in ses_index[data.eval(condition)].groupby("group"):
        before = np.average(np.exp(rows["original"]), weights=data["s"][rows.index])
        assert np.average(np.exp(rows["replaced"]), weights=rows["weight"]) == pytest.approx(before)


def test_a_replicate_equals_a_fresh_fit(data):
    estimate = rank_and_replace(gk.fit("g ~ health", data), replicates=20)
    for number, rows in enumerate(resamples(data, 5, 4)):
        fresh = rank_and_replace(gk.fit("g ~ health", rows)).means["estimate"]
        differences = (estimate.replicates.loc[number] - fresh) / estimate.means["std_error"]
        assert differences.abs().max() < 1e-3


def test_a_cell_with_no_spending_is_named(data):
    study = gk.fit("g ~ health", data.assign(y=data["y"].mask(data["band"] == "x", 0)))
    with pytest.warns(gk.GowkitWarning, match="zero for all 180 units with 'band: x'"):
        means = rank_and_replace(study, "crude").means["estimate"]
    np.testing.assert_allclose(means, study.data.groupby("g")["y"].mean(), rtol=0.05)


def test_bad_input(data):
    study = gk.fit("g ~ health", data.assign(y=data["y"] - 1))
    with pytest.raises(gk.GowkitError, match=r"Tweedie.*never negative.*row \d+"):
        rank_and_replace(study)
    with pytest.raises(gk.GowkitError, match="both use 'health'"):
        rank_and_replace(gk.fit("g ~ health", data), ses="band + health")
