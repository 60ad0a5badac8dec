"""Inputs that could give a wrong number with no warning."""

import numpy as np
import pytest
from support import FORMULA, TERMS, assert_same

import gowkit as gk
from gowkit import tilting as t


def kept(study, condition):
    return study.weight(t.subgroup(condition)).to_frame()["kept"]


def test_only_clusters_that_carry_weight_count(sim3):
    study = gk.fit(FORMULA, sim3.assign(site=sim3.index % 40), cluster="site")
    with pytest.raises(gk.GowkitError, match="lies in one cluster of 'site'"):
        study.weight(t.subgroup("site == 0")).estimate("y")
    with pytest.warns(gk.GowkitWarning, match="Few clusters of 'site'.*'A' has about [23]"):
        study.weight(t.overlap() * t.subgroup("site < 3")).estimate("y")
    site = np.where(sim3["z"] == "A", 100 + sim3.index % 2, sim3.index % 60)
    with pytest.warns(gk.GowkitWarning, match="group 'A' has about 2. With"):
        gk.fit(FORMULA, sim3.assign(site=site), cluster="site").weight().estimate("y")


def test_an_outcome_model_too_large_for_a_group(sim3):
    few = sim3.drop(sim3.index[sim3["z"] == "A"][12:])
    with pytest.warns(gk.GowkitWarning, match="'A''s outcome model has 7 coefficients for 12 rows"):
        gk.fit("z ~ x1", few).weight().estimate("y", augment=TERMS)


@pytest.mark.parametrize("power", ["x1**2", "(x1)**2", "scale(x1)^2", "np.log(abs(x1))**3"])
def test_a_power_that_would_add_nothing(sim3, power):
    with pytest.raises(gk.GowkitError, match=r"For a power write I\("):
        gk.fit(f"z ~ x2 + {power}", sim3)
    assert len(gk.fit(f"z ~ (x2 + x3)**2 + I({power})", sim3).coefficients) == 5


def test_a_misspelt_level(sim3):
    with pytest.raises(gk.GowkitError, match="Cannot evaluate"):
        gk.fit("z ~ C(k, levels=['a', 'c'])", sim3.assign(k=np.resize(["a", "b"], 600)))


def test_a_dot_leaves_out_survey_weights_and_clusters(sim3):
    data = sim3.assign(s=1 + sim3.index % 3, site=sim3.index % 50)
    study = gk.fit("z ~ . - y", data, survey_weights="s", cluster="site")
    assert list(study.coefficients.index[1:]) == TERMS.split(" + ")


def test_conditions_on_missing_values(sim3):
    a, b = sim3["x6"].mask(sim3.index % 4 == 0), sim3["x2"].mask(sim3.index % 5 == 0)
    age = (20 + sim3.index % 70).astype("int8")
    study = gk.fit(FORMULA, sim3.assign(a=a, b=b, age=age, k=a.map({0: "x & y", 1: "n"})))
    for condition, expected in {
        "a != 1 and b.notna()": (a == 0) & b.notna(),
        "x1 > 0 or b < 0": (sim3["x1"] > 0) | (b < 0),
        "x1 > 0 | b < 0": (sim3["x1"] > 0) | (b < 0),
        "not (a == 1 and b > 0)": (a == 0) | (b <= 0),
        "a.fillna(0) == 0": a != 1,
        "b.isnull()": b.isna(),
        "k not in ['x & y']": a == 1,
        "x1 > b.median()": sim3["x1"] > b.median(),
        "x6": sim3["x6"] == 1,
        "age * 2 > 60": age > 30,
    }.items():
        assert list(kept(study, condition)) == list(expected), condition
    undecided = (b.isna() & (sim3["x1"] <= 0)).sum()
    with pytest.warns(gk.GowkitWarning, match=f"^{undecided} rows lack"):
        study.weight(t.subgroup("x1 > 0 or b < 0"))


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_a_subgroup_outlasts_missing_outcomes_and_a_repeated_index(sim3):
    data = sim3.assign(y=sim3["y"].mask((sim3["x1"] > 0) & (sim3.index % 3 > 0)))
    data = data.assign(x2=data["x2"].mask(data.index < 9)).set_axis(sim3.index % 7)
    study, median = gk.fit(FORMULA, data), float(data["x1"].iloc[9:].median())
    fixed = study.weight(t.subgroup(f"x1 > {median!r}")).estimate("y")
    for condition in ("x1 > x1.median()", data["x1"] > median, lambda d: d.x1 > d.x1.median()):
        assert_same(study.weight(t.subgroup(condition)).estimate("y"), fixed)


def test_a_subgroup_chosen_by_the_outcome(study):
    with pytest.warns(gk.GowkitWarning, match="chosen by the outcome 'y'"):
        study.weight(t.subgroup("y > 0")).estimate("y")
    for slip in ("z = 'A'", "z == A"):
        with pytest.raises(gk.GowkitError, match="Compare with ==, and put quotes"):
            study.weight(t.subgroup(slip))


def test_coefficients_on_a_ratio_scale_are_explained(sim3):
    estimate = gk.fit(FORMULA, sim3.assign(y=sim3["y"] + 20)).weight().estimate("y")
    a, b, c = estimate.means["estimate"]
    with pytest.warns(gk.GowkitWarning, match="geometric mean"):
        table = estimate.contrasts({"rest": {"A": 1, "B": -0.5, "C": -0.5}}, scale="ratio")
    assert table.loc["rest", "estimate"] == pytest.approx(a / np.sqrt(b * c))


def test_given_scores_for_float_labels(sim3, study):
    codes = {"A": 1.0, "B": 2.0, "C": 3.0}
    data, scores = sim3.assign(z=sim3["z"].map(codes)), study.scores.rename(columns=codes)
    given = gk.fit(FORMULA, data, scores=scores.iloc[:, ::-1])
    np.testing.assert_allclose(given.scores, study.scores)
