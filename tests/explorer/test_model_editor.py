"""Editing the propensity score model of the study that the explorer shows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import AWKWARD_NAMES, FORMULA, awkward_data, control, run_code, tick, use

import gowkit as gk

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


def editing(formula, data, outcome="y", **options):
    return gk.explore(gk.fit(formula, data, **options), outcome=outcome, views=["balance"])


def assert_code_reproduces(explorer, **given):
    again = run_code(explorer.code, **given)["estimate"]
    pd.testing.assert_frame_equal(again.contrasts(), explorer.estimate.contrasts())


def add(explorer, term):
    use(explorer, "term", term)
    return explorer.study.formula


class Centroids:
    def fit(self, features, group):
        self.centres = np.array([features[group == j].mean(axis=0) for j in range(3)])

    def predict_proba(self, features):
        closeness = 1 / (1 + ((features[:, None] - self.centres) ** 2).sum(axis=2))
        return closeness / closeness.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("table", ["Simulated, 3 groups", "MEPS-like (synthetic)", "NHEFS (real)"])
def test_built_in_sources_refit_and_raise_no_flag(table):
    explorer = gk.explore(views=["balance"])
    use(explorer, "table", table)
    assert control(explorer, "flags") is None
    first = control(explorer, "covariates")["value"][0]
    tick(explorer, [first], False)
    assert len(explorer._frontend.state.settings.watched) == 1
    assert_code_reproduces(explorer)
    tick(explorer, [first])
    assert explorer._frontend.state.settings.watched == ()


@pytest.mark.parametrize("model", [None, Centroids()])
def test_dropped_rows_come_back_with_their_design(sim3, model):
    data = sim3.assign(w=1.0 + sim3.index % 3, site=sim3.index // 10, area=sim3.index // 200)
    data["x1"] = data["x1"].mask(data.index < 50)
    design = {"cluster": "site", "strata": "area", "survey_weights": None if model else "w"}
    explorer = editing("z ~ x1 + x2", data, model=model, seed=3, groups=list("CAB"), **design)
    original = data.copy()
    data["x2"] = 0.0  # the study has a table of its own
    assert len(explorer.study.data) == 550
    tick(explorer, ["x1"], False)
    assert len(explorer.study.data) == 600 and explorer.study.groups == list("CAB")
    assert not any("Dropped" in warning for warning in explorer.study.warnings)
    assert_code_reproduces(explorer, data=original, model=model)


def test_given_scores_cannot_be_edited(study, sim3):
    explorer = editing(FORMULA, sim3, scores=study.scores)
    assert "no model to edit" in control(explorer, "formula")["disabled_reason"]
    use(explorer, "formula", "z ~ x1")
    assert "no model to edit" in explorer.error and explorer.study.formula == FORMULA


def test_undo_and_redo_move_through_the_plans():
    explorer = gk.explore(views=["balance"])
    codes = [explorer.code]
    for name, value in [("formula", "z ~ x1 + x2"), ("sample", None), ("term", "Spline of x1")]:
        use(explorer, name, value)
        codes.append(explorer.code)
    use(explorer, "formula", "z ~ nonesuch")  # fails, and so is no step
    for step, expected in [(1, codes[2::-1]), (-1, codes[1:])]:
        for code in expected:
            use(explorer, "undo", step)
            assert explorer.code == code and explorer.error is None
        assert explorer._frontend.ui_state["undo"] == [step < 0, step > 0]
    assert len(set(codes)) == 4


def test_squares_splines_and_interactions(sim3):
    data = sim3.assign(age=50 + 9 * sim3["x1"], k=sim3.index % 3, w=1.0 + sim3.index % 2)
    explorer = editing("z ~ age + x2 + x6 + C(k)", data, survey_weights="w")
    squares = [term for term in control(explorer, "term")["options"] if "Square" in term]
    assert squares == ["Square of age", "Square of x2"]
    assert not {"z", "y", "w"} & set(control(explorer, "covariates")["options"])
    assert add(explorer, "Square of age").endswith("C(k) + I(center(age) ** 2)")
    assert add(explorer, "Square of x2").endswith("+ I(x2 ** 2)")
    add(explorer, "Square of age")
    assert "already has the square" in explorer.error
    assert add(explorer, "age × k").endswith("+ age:C(k)")
    assert not any("collinear" in warning for warning in explorer.study.warnings)
    assert (
        add(explorer, "Spline of age")
        == "z ~ bs(age, df=4) + x2 + x6 + C(k) + I(x2 ** 2) + age:C(k)"
    )
    tick(explorer, ["age"], False)
    assert explorer.study.formula == "z ~ x2 + x6 + C(k) + I(x2 ** 2)"


@pytest.mark.parametrize("terms", ["x1 * x2", "{x1 + x2}", "I(x1^2) + C(x6, Treatment(1))", "1"])
def test_a_tick_keeps_the_meaning_of_typed_terms(sim3, terms):
    explorer = editing(f"z ~ {terms}", sim3)
    tick(explorer, ["x3"])
    assert_allclose(explorer.study.scores, gk.fit(f"z ~ {terms} + x3", sim3).scores, atol=1e-8)


def test_awkward_names_can_be_edited():
    explorer = editing("`the ~ group` ~ `class`", awkward_data(), "@cost $ in $")
    tick(explorer, AWKWARD_NAMES)
    for term in [
        f"Square of {AWKWARD_NAMES[2]}",
        f"Spline of {AWKWARD_NAMES[0]}",
        " × ".join(AWKWARD_NAMES[4:]),
    ]:
        add(explorer, term)
        assert explorer.error is None
    assert_code_reproduces(explorer, data=awkward_data())


@pytest.mark.parametrize(
    ("typed", "cause"),
    [("z ~ x9", "no column 'x9'"), ("z ~ .", "'y' is the outcome"), ("", "needs one column")],
)
def test_a_failure_keeps_the_last_model_and_the_typed_text(sim3, typed, cause):
    explorer = editing("z ~ x1", sim3)
    use(explorer, "formula", typed)
    assert cause in explorer.error and explorer.study.formula == "z ~ x1"
    assert control(explorer, "formula")["value"] == typed
    tick(explorer, ["x2"])
    assert control(explorer, "formula")["value"] == f"{typed} + x2"


def test_a_tick_is_flagged_if_risky_and_taken_back_if_it_fails(sim3):
    explorer = editing("z ~ x1", sim3.assign(high=sim3["y"] > 0, visit="2020-01-31"))
    tick(explorer, ["visit"])
    assert "holds dates" in explorer.error and control(explorer, "covariates")["value"] == ["x1"]
    tick(explorer, ["high"])
    assert explorer.error is None and "restates the outcome" in control(explorer, "flags")["value"]
