"""The example data, and the tables of the paper."""

import re

import numpy as np
import pytest
from support import load, shared_path

import gowkit as gk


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
    labelled, original = gk.datasets.nhefs(), load("nhefs_complete")
    assert list(labelled["exercise"].cat.codes) == list(original["exercise"])
    assert labelled.groupby("sex", observed=True)["ht"].mean().idxmax() == "male"
    np.testing.assert_allclose(labelled["wt82_71"], original["wt82_71"])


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
        shared_path("paper.tex")
        .read_text()
        .split(f"\\label{{tb:{label}}}")[1]
        .split("\\bottomrule")[0]
    )
    body = re.sub(r"\\multirow\{\d\}", "", text.split("\\midrule")[1])
    published = gk.datasets.published(table)
    if table == "ess":
        expected = published.assign(total=published.sum(axis=1)).to_numpy().ravel()
    elif table == "simulation":
        expected = published.to_numpy().reshape(2, 7, 3, 3).transpose(3, 1, 0, 2).ravel()
    else:
        rows = published.to_numpy().reshape(4, 6, 3).transpose(1, 0, 2)
        expected = np.concatenate([[*row[:, 0], *row[:, 1:].ravel()] for row in rows])
    assert [float(number) for number in re.findall(r"-?\d+\.?\d*", body)] == list(expected)


def test_the_full_nhefs_table_extends_the_default():
    full, default = gk.datasets.nhefs(full=True), gk.datasets.nhefs()
    assert len(full) == 1629 and list(full) == list(gk.datasets.dictionary("nhefs_full").index)
    assert full.dropna(subset="wt82_71")[list(default)].reset_index(drop=True).equals(default)
    assert full["death"].sum() == 318 and (full["years"][full["death"] == 0] == 10).all()
    assert full["years"].between(0, 10, inclusive="right").all()
