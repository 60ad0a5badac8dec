"""Properties that the weights and estimates must have on any data."""

import numpy as np
import pandas as pd
import pytest
from support import FORMULA, TERMS, assert_agrees, assert_same

import gowkit as gk
from gowkit import tilting as t

TILTINGS = [
    *["crude", "ipw", "overlap", "matching", "entropy", "trimming"],
    t.treated("B", restricted=True),
    t.variance_weighted("C"),
    t.optimal({"A": 1, "C": -1}),
    t.power_mean(-2.5),
    t.trimming(0.02) * t.subgroup("x6 == 1"),
]
SEEDS = range(3)
pytestmark = pytest.mark.filterwarnings("ignore:The smallest group|Adjusting for estimated")


def draw(seed, groups=3):
    return gk.simulation.scenario(groups, strength=2).draw(200 * groups, seed=seed)


def all_estimates(study):
    estimates = [study.weight(tilting).estimate("y") for tilting in TILTINGS]
    estimates.append(study.weight().estimate("y", augment=TERMS))
    return [*estimates, study.match_on_scores("y", variance="fixed")]


@pytest.mark.parametrize("seed", SEEDS)
def test_order_and_units_change_nothing(seed):
    data = draw(seed)
    expected = all_estimates(gk.fit(FORMULA, data))
    for other in [
        gk.fit(FORMULA, data.sample(frac=1, random_state=seed)),
        gk.fit(FORMULA, data, groups=["C", "A", "B"]),
        gk.fit("z ~ x6 + x5 + x4 + x3 + x2 + x1", data),
        gk.fit(FORMULA, data.assign(x1=data["x1"] * 1e7 + 5e8, x2=data["x2"] * -1e-6)),
    ]:
        for first, second in zip(expected, all_estimates(other), strict=True):
            assert_same(first, second, 1e-6)


def test_the_matching_adjustment_ignores_group_order(sim3):
    reordered = gk.fit(FORMULA, sim3, groups=["C", "A", "B"])
    assert_same(gk.fit(FORMULA, sim3).match_on_scores("y"), reordered.match_on_scores("y"))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_change_of_the_outcomes_units_carries_through(seed):
    data = draw(seed)
    rescaled = all_estimates(gk.fit(FORMULA, data.assign(y=7 - 1000 * data["y"])))
    for first, second in zip(all_estimates(gk.fit(FORMULA, data)), rescaled, strict=True):
        means = 7 - 1000 * first.means["estimate"].to_numpy()
        assert_agrees(second, means, 1e6 * first.vcov.to_numpy(), 1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_overlap_balances_two_groups_exactly_and_three_not(seed):
    data = draw(seed)
    assert gk.fit(FORMULA, data[data["z"] != "B"]).weight().balance()["max_asd"].max() < 1e-9
    assert gk.fit(FORMULA, data).weight().balance()["max_asd"].max() > 1e-3


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("groups", [3, 6])
def test_power_means_pass_through_the_papers_methods(seed, groups):
    study = gk.fit(FORMULA, draw(seed, groups))
    for q, name, tolerance in [(1, "ipw", 1e-9), (-1, "overlap", 1e-9), (-1e7, "matching", 1e-6)]:
        power_mean, named = (
            study.weight(tilting).to_frame() for tilting in (t.power_mean(q), name)
        )
        np.testing.assert_allclose(
            power_mean["normalised_weight"], named["normalised_weight"], tolerance
        )
    overlap_variance = study.weight("overlap").design_variance
    others = [*map(t.power_mean, [1, 0, -0.99, -1.01, -5]), *TILTINGS[3:-1]]
    assert all(study.weight(other).design_variance > overlap_variance for other in others)


def test_weights_follow_their_definitions(study, sim3):
    scores = study.scores
    observed_group_score = scores.to_numpy()[
        np.arange(len(sim3)), scores.columns.get_indexer(sim3["z"])
    ]
    weighting = study.weight("overlap")
    np.testing.assert_allclose(weighting.tilt, 1 / (1 / scores).sum(axis=1))
    np.testing.assert_allclose(weighting.weights, weighting.tilt / observed_group_score)
    np.testing.assert_allclose(study.weight("ipw").weights, 1 / observed_group_score)


def test_balance_and_table_one_by_hand(study, sim3):
    weighting, x = study.weight("trimming"), sim3[TERMS.split(" + ")]
    w, h = weighting.weights, weighting.tilt
    sd = np.sqrt(x.groupby(sim3["z"]).var().mean())
    means = x.mul(w, axis=0).groupby(sim3["z"]).sum().div(w.groupby(sim3["z"]).sum(), axis=0)
    target = x.mul(h, axis=0).sum() / h.sum()
    balance, table = weighting.balance(detail=True), weighting.table_one()
    np.testing.assert_allclose(balance["max_psd"], (means - target).abs().max() / sd)
    np.testing.assert_allclose(balance["max_asd"], (means.max() - means.min()) / sd)
    np.testing.assert_allclose(balance["asd: A - C"], (means.loc["A"] - means.loc["C"]).abs() / sd)
    np.testing.assert_allclose(table["after"], means.T)
    np.testing.assert_allclose(table["before"], x.groupby(sim3["z"]).mean().T)
    np.testing.assert_allclose(table["target"], target)
    target_sd = weighting.table_one(statistic="sd")["target"]
    np.testing.assert_allclose(target_sd**2, ((x - target) ** 2).mul(h, axis=0).sum() / h.sum())


def test_balance_outside_the_model(sim3):
    weighting = gk.fit("z ~ x1", sim3.assign(square=sim3["x2"] ** 2)).weight()
    table = weighting.balance(extra="square + I(x2**2)")
    assert table.loc["square"].tolist() == pytest.approx(table.iloc[-1].tolist())
    assert list(weighting.balance(extra=["x4"]).index) == ["x1", "x4"]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimal_rule_takes_the_largest_root(seed):
    study = gk.fit(FORMULA, gk.simulation.scenario(3, "poor").draw(400, seed=seed))
    s = (1 / study.scores).sum(axis=1)
    largest = max(a for a in s if a <= 2 * s[s <= a].mean() / (s <= a).mean())
    table = study.weight("trimming").to_frame()
    assert table["kept"].equals(s <= largest)
    assert table["score_A"].isna().equals(~table["kept"])
    assert (table["raw_weight"][~table["kept"]] == 0).all()


def test_augmentation_is_exact_for_a_linear_outcome_and_ignores_shifts(sim3):
    exact = 2 * sim3["x1"] + sim3["z"].map({"A": 0, "B": 3, "C": 5})
    weighting = gk.fit("z ~ x4", sim3.assign(exact=exact, shifted=sim3["y"] + 1000)).weight()
    differences = weighting.estimate("exact", augment="x1").contrasts()["estimate"]
    assert list(differences) == pytest.approx([-3, -5, -2])
    first, second = (weighting.estimate(y, augment=TERMS).contrasts() for y in ("y", "shifted"))
    pd.testing.assert_frame_equal(first, second, atol=1e-8)


def test_results_and_the_users_data_cannot_be_changed(sim3):
    data = sim3.set_axis([f"p{i}" for i in range(len(sim3))])
    untouched = data.copy()
    study = gk.fit(FORMULA, data)
    weighting = study.weight()
    before = weighting.estimate("y").means
    pd.testing.assert_frame_equal(data, untouched)
    assert weighting.weights.index.equals(data.index)
    for table in (data, study.data):
        table["y"] = 0.0
    weights, scores = weighting.weights, study.scores
    weights.iloc[:], scores.iloc[:] = 1.0, 0.5
    pd.testing.assert_frame_equal(study.weight().estimate("y").means, before)
    pd.testing.assert_frame_equal(weighting.estimate("y").means, before)
    with pytest.raises(AttributeError):
        weighting.weights = weights
