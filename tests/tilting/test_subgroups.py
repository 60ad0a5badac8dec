"""`gk.tilting.subgroup`: its conditions, and how they treat missing values."""

import pytest
from support import FORMULA, assert_same, quiet_weighting

import gowkit as gk
from gowkit import tilting as t


def kept_rows(study, condition):
    return quiet_weighting(study, t.subgroup(condition)).to_frame()["kept"]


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
        assert list(kept_rows(study, condition)) == list(expected), condition
    n_undecided = (b.isna() & (sim3["x1"] <= 0)).sum()
    with pytest.warns(gk.GowkitWarning, match=f"^{n_undecided} rows lack"):
        study.weight(t.subgroup("x1 > 0 or b < 0"))


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_a_subgroup_outlasts_missing_outcomes_and_a_repeated_index(sim3):
    data = sim3.assign(y=sim3["y"].mask((sim3["x1"] > 0) & (sim3.index % 3 > 0)))
    data = data.assign(x2=data["x2"].mask(data.index < 9)).set_axis(sim3.index % 7)
    study, median = gk.fit(FORMULA, data), float(data["x1"].iloc[9:].median())
    expected = study.weight(t.subgroup(f"x1 > {median!r}")).estimate("y")
    for condition in ("x1 > x1.median()", data["x1"] > median, lambda d: d.x1 > d.x1.median()):
        assert_same(study.weight(t.subgroup(condition)).estimate("y"), expected)


def test_a_subgroup_chosen_by_the_outcome(study):
    with pytest.warns(gk.GowkitWarning, match="chosen by the outcome 'y'"):
        study.weight(t.subgroup("y > 0")).estimate("y")
    for mistake in ("z = 'A'", "z == A"):
        with pytest.raises(gk.GowkitError, match="Compare with ==, and put quotes"):
            study.weight(t.subgroup(mistake))
