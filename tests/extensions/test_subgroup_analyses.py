"""`Study.by`: each subgroup is analysed as a study of its own."""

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
