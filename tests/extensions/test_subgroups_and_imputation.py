"""Subgroups and pooling: what they equal, and what they refuse."""

import numpy as np
import pytest
from support import assert_same, cohort_data, run_code, script_of

import gowkit as gk


@pytest.fixture
def data():
    return cohort_data(600).assign(sex=lambda d: np.where(d["x6"] == 1, "female", "male"))


@pytest.mark.parametrize("formula", ["z ~ x1 + x4", "z ~ sex * x1 + x4", "z ~ x1:sex + x4"])
def test_each_level_is_its_own_study(data, formula):
    study = gk.fit(formula, data)
    subgroups = study.by("sex", "y", tilting="matching")
    for level, estimate in subgroups.estimates.items():
        assert_same(
            estimate,
            gk.fit("z ~ x1 + x4", data[data["sex"] == level]).weight("matching").estimate("y"),
        )
        assert estimate.population.endswith(f"where sex is {level}.")
    code = script_of(estimate)
    assert_same(run_code(code, data=data)["estimate"], estimate)


def test_subgroups_that_cannot_be_compared(data):
    study = gk.fit("z ~ x1", data.assign(site=np.where(data["z"] == "B", 1, data.index % 2), one=1))
    for column, message in [
        ("site", "Where site is 0: Group 'B' has fewer"),
        ("x2", "bin a measurement"),
        ("one", "has 1"),
        ("z", "is the group"),
        ("y", "is the outcome"),
    ]:
        with pytest.raises(gk.GowkitError, match=message):
            study.by(column, "y")


def test_missing_levels_and_outcomes_are_reported(data):
    incomplete = data.assign(
        sex=data["sex"].mask(data.index < 9), y=data["y"].mask(data.index > 580)
    )
    with pytest.warns(gk.GowkitWarning) as caught:
        subgroups = gk.fit("z ~ x1", incomplete).by("sex", "y")
    text = " ".join(str(warning.message) for warning in caught)
    assert "missing in 9 rows" in text and "Where sex is 'male': The outcome" in text
    complete = gk.fit("z ~ x1", incomplete.dropna(subset=["sex", "y"])).by("sex", "y")
    assert list(subgroups.interaction_test()) == pytest.approx(list(complete.interaction_test()))


def imputations_of(data, count=4):
    rng = np.random.default_rng(0)
    return [
        data.assign(x1=data["x1"].mask(data.index < 200, rng.normal(size=len(data))))
        for _ in range(count)
    ]


def test_estimates_that_do_not_belong_together(data):
    first, second = (gk.fit("z ~ x1", imputation) for imputation in imputations_of(data, 2))
    estimate = first.weight().estimate("y")
    for message, other in {
        "outcome": second.weight().estimate("event"),
        "tilting": second.weight("ipw").estimate("y"),
        "method": second.weight().survival("time", "event").risk(3),
        "score model": gk.fit("z ~ x1 + x2", data).weight().estimate("y"),
        "groups": gk.fit("z ~ x1", data, groups=list("CBA")).weight().estimate("y"),
        "sampling design": gk.fit("z ~ x1", data, survey_weights="s").weight().estimate("y"),
        "number of rows": gk.fit("z ~ x1", data[:400]).weight().estimate("y"),
        "subgroup": second.by("sex", "y").estimates["male"],
        "given a Weighting": second.weight(),
        "pooled already": gk.pool([estimate, second.weight().estimate("y")]),
    }.items():
        with pytest.raises(gk.GowkitError, match=message):
            gk.pool([estimate, other])
    with pytest.raises(gk.GowkitError, match="outcome model"):
        gk.pool(
            [
                first.weight().estimate("y", augment="x2"),
                second.weight().estimate("y", augment="x3"),
            ]
        )
    with pytest.raises(gk.GowkitError, match="two estimates or more"):
        gk.pool([estimate])
    with pytest.warns(gk.GowkitWarning, match="identical"):
        pooled = gk.pool([estimate, estimate])
    assert_same(pooled, estimate)
    assert list(pooled.joint_test()) == pytest.approx(list(estimate.joint_test()), rel=1e-3)
    with pytest.warns(gk.GowkitWarning, match="separate samples"):
        gk.pool(
            [
                estimate,
                gk.fit("z ~ x1", gk.datasets.three_groups(600, overlap="adequate", seed=9))
                .weight()
                .estimate("y"),
            ]
        )


def test_pooled_risks_keep_their_scale_and_have_no_influences(data):
    risks = [
        gk.fit("z ~ x1", imputation).weight().survival("time", "event").risk(3)
        for imputation in imputations_of(data)
    ]
    pooled = gk.pool(risks)
    low, middle, high = np.log(
        -np.log(1 - pooled.means[["conf_low", "estimate", "conf_high"]].to_numpy().T)
    )
    np.testing.assert_allclose(high - middle, middle - low)
    assert pooled.e_values()["risk_ratio"].equals(
        pooled.contrasts(scale="ratio")["estimate"].rename("risk_ratio")
    )
    assert "Rubin" in repr(pooled) and len(pooled.contrasts(adjust="max_t")) == 3
    with pytest.raises(gk.GowkitError, match="no influences"):
        pooled.influence()
