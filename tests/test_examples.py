"""The simulation, the example data, and the paper's analyses on real data."""

import re

import numpy as np
import pytest
from support import load, shared

import gowkit as gk


@pytest.mark.parametrize(
    ("overlap", "intercepts", "effects"),
    [
        ("adequate", [0, 0.344, -0.175], [1.03, -1.36, -2.39]),
        ("poor", [0, 0.283, -0.810], [0.91, -1.56, -2.46]),
    ],
)
def test_the_three_group_design(overlap, intercepts, effects):
    scenario = gk.simulation.scenario(3, overlap)
    assert list(scenario._intercepts) == pytest.approx(intercepts, abs=0.003)
    assert list(scenario.truth("overlap")) == pytest.approx(effects, abs=0.011)
    for everyone in ("ipw", "crude"):
        assert list(scenario.truth(everyone)) == pytest.approx([1, -1.5, -2.5], abs=0.001)


@pytest.mark.parametrize(("groups", "shares"), [(3, [0.3, 0.4, 0.3]), (6, [1 / 6] * 6)])
def test_a_large_draw_recovers_the_truth(groups, shares):
    scenario = gk.simulation.scenario(groups, strength=2)
    data = scenario.draw(60_000, seed=0)
    study = gk.fit(scenario.formula, data)
    assert list(study.sizes / len(data)) == pytest.approx(shares, abs=0.007)
    assert (study.scores - scenario.true_scores(data)).abs().mean().max() < 0.005
    for tilting in ("trimming", "matching", gk.tilting.overlap() * gk.tilting.subgroup("x1 > 0")):
        table = study.weight(tilting).estimate("y").contrasts()
        assert (
            (table["estimate"] - scenario.truth(tilting)) / table["std_error"]
        ).abs().max() < 3.5


@pytest.mark.parametrize("overlap", ["adequate", "poor"])
def test_a_small_run_agrees_with_the_papers_table(overlap):
    ours = gk.simulation.run(gk.simulation.scenario(3, overlap), replicates=120, seed=1)
    ours = ours.set_index(["method", "contrast"]).sort_index()
    paper = gk.datasets.published("simulation").loc[overlap].loc[ours.index]
    assert len(ours) == 21
    assert ((ours["bias"].abs() - paper["abs_bias"]).abs() < 3.5 * ours["bias_mcse"] + 0.005).all()
    # Under poor overlap IPW's errors are too heavy-tailed for a standard error of the RMSE.
    close = (ours["rmse"] - paper["rmse"]).abs() < 3.5 * ours["rmse_mcse"] + 0.005
    assert close.drop(["IPW"] if overlap == "poor" else []).all()
    error = np.sqrt(paper["coverage"] * (1 - paper["coverage"]) / 120)
    assert (
        ((ours["coverage"] - paper["coverage"]).abs() < 3.5 * error).drop(["GPSM", "TGPSM"]).all()
    )


def test_the_race_uses_the_same_estimators_as_a_user():
    scenario = gk.simulation.scenario(3, "poor")
    draws = gk.simulation.estimates(scenario, replicates=2, seed=4).query("replicate == 0")
    rng = np.random.default_rng(np.random.SeedSequence(4, spawn_key=(0,)))
    x, group, y = scenario._draw(1500, rng)
    data = scenario.draw(seed=0).assign(z=np.array(list("ABC"))[group], y=y)
    data.iloc[:, 2:] = x
    study = gk.fit(scenario.formula, data)
    for method, estimate in [
        ("TIPW", study.weight("trimming").estimate("y")),
        ("TGPSM", study.match_on_scores("y", trim=True)),
    ]:
        columns = ["estimate", "std_error"]
        np.testing.assert_allclose(
            draws[draws["method"] == method][columns], estimate.contrasts()[columns]
        )


def test_the_papers_story_holds_on_meps_like():
    assert gk.datasets.meps_like_truth().filter(like="White").between(850, 1250).all()
    holds = 0
    for seed in range(10):
        data = gk.datasets.meps_like(seed=seed)
        assert data["race"].value_counts(sort=False).tolist() == [9830, 1446, 4020, 5150]
        study = gk.fit(gk.datasets.MEPS_FORMULA, data)
        compared = study.compare(tiltings=["ipw", "trimming", "matching", "overlap"])
        gaps = study.weight().estimate("expenditure").contrasts().filter(like="White", axis=0)
        holds += (
            compared.ess.loc["ipw", "Asian"] < 0.2 * 1446
            and compared.balance.loc["ipw", "max_asd"].max() > 0.2
            and 0.15 < 1 - compared.weightings["trimming"].to_frame()["kept"].mean() < 0.25
            and compared.ess.drop("ipw").sum(axis=1).idxmax() == "overlap"
            and (gaps["conf_low"] > 0).all()
        )
    assert holds >= 8


def test_meps_like_truth_is_what_a_huge_sample_finds():
    study = gk.fit(gk.datasets.MEPS_FORMULA, gk.datasets.meps_like(300_000))
    table = study.weight().estimate("expenditure").contrasts()
    assert (
        (table["estimate"] - gk.datasets.meps_like_truth()) / table["std_error"]
    ).abs().max() < 3


@pytest.mark.parametrize("name", ["meps_like", "nhefs", "three_groups"])
def test_the_dictionary_describes_every_column(name):
    data = getattr(gk.datasets, name)()
    assert list(gk.datasets.dictionary(name).index) == list(data.columns)
    assert data.notna().all(axis=None)


def test_nhefs_is_causaldatas_with_words():
    ours, theirs = gk.datasets.nhefs(), load("nhefs_complete")
    assert list(ours["exercise"].cat.codes) == list(theirs["exercise"])
    assert ours.groupby("sex", observed=True)["ht"].mean().idxmax() == "male"
    np.testing.assert_allclose(ours["wt82_71"], theirs["wt82_71"])


def test_both_of_the_papers_analyses_on_real_meps():
    data = load("meps2020.csv")
    groups = ["White", "Asian", "Black", "Hispanic"]
    study = gk.fit("race ~ " + " + ".join(data.columns[2:21]), data, groups=groups)
    compared = study.compare("expenditure")
    assert compared.ess["Asian"].round()[["ipw", "overlap"]].tolist() == [146, 563]
    assert 1 - compared.weightings["trimming"].to_frame()["kept"].mean() == pytest.approx(
        0.196, abs=5e-4
    )
    gaps = compared.contrasts.loc["overlap", "estimate"].filter(like="White").round()
    assert [gaps.min(), gaps.max()] == [1371, 2232]
    for tilting in ("ipw", "trimming", "matching", "overlap"):
        ses = "poverty + education + insurance + region"
        second = study.weight(tilting).rank_and_replace(
            "expenditure", ses=ses, replicates=10, seed=0
        )
        assert 1 <= second.variance_power < 2 and len(second.replicates) == 10
        assert second.contrasts().loc["White - Hispanic", "estimate"] > 0


@pytest.mark.parametrize(
    ("table", "label"),
    [("ess", "ess"), ("disparities", "dis1"), ("rank_and_replace", "dis2"), ("simulation", "sim")],
)
def test_published_tables_are_the_papers(table, label):
    text = (
        shared("paper.tex").read_text().split(f"\\label{{tb:{label}}}")[1].split("\\bottomrule")[0]
    )
    body = re.sub(r"\\multirow\{\d\}", "", text.split("\\midrule")[1])
    ours = gk.datasets.published(table)
    if table == "ess":
        expected = ours.assign(total=ours.sum(axis=1)).to_numpy().ravel()
    elif table == "simulation":
        expected = ours.to_numpy().reshape(2, 7, 3, 3).transpose(3, 1, 0, 2).ravel()
    else:
        rows = ours.to_numpy().reshape(4, 6, 3).transpose(1, 0, 2)
        expected = np.concatenate([[*row[:, 0], *row[:, 1:].ravel()] for row in rows])
    assert [float(number) for number in re.findall(r"-?\d+\.?\d*", body)] == list(expected)
