"""The set-up form and the Export tab."""

import datetime
import html

import numpy as np
import pandas as pd
import pytest
from support import FORMULA, NAMES, SIM3, assert_same, awkward, choose, run_code
from test_explorer import shown_text

import gowkit as gk


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def chosen(menu):
    return [menu.options[at][0] for at in menu.value]


def upload(explorer, name, content):
    file = {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
    explorer._form.loader.upload.value = [file | {"last_modified": datetime.datetime.now()}]


def test_defaults_leave_out_the_outcome_and_ids(sim3):
    shuffled = np.random.default_rng(0).permutation(600)
    data = sim3.assign(
        patient_id=shuffled // 2, code=shuffled + 1, name=[f"p{i}" for i in shuffled]
    )
    explorer = gk.explore(
        data.assign(visit="2020-01-31", arm_number=data["z"].map(ord) * 2.0)[::-1]
    )
    form = explorer._form
    assert explorer.study is None and form.group.label == "z" and chosen(form.covariates) == []
    choose(form.outcome, "y")
    assert chosen(form.covariates) == ["x1", "x2", "x3", "x4", "x5", "x6"]


def test_every_choice_reaches_the_study_and_the_code(sim3):
    rng = np.random.default_rng(0)
    data = sim3.assign(w=rng.uniform(1, 3, 600), site=rng.integers(50, size=600), k=sim3.index % 3)
    data["x1"] = data["x1"].mask(data.index < 17)
    explorer = gk.explore(data, outcome="y")
    form = explorer._form
    choose(form.survey, "w")
    choose(form.cluster, "site")
    choose(form.missing, "Keep, with indicators")
    form.categorical.value = [list(data).index("k")]
    assert "<td>17</td>" in shown_text(
        explorer
    ) and f"<td>{sum(data['z'] == 'B')}</td>" in shown_text(explorer)
    form.fit.click()
    with pytest.warns(gk.GowkitWarning):
        study = gk.fit(
            FORMULA + " + C(k)", data, survey_weights="w", cluster="site", missing="indicator"
        )
    assert_same(explorer.estimate, study.weight().estimate("y"))
    assert_same(run_code(explorer.code, data=data)["estimate"], explorer.estimate)


def test_awkward_names_go_from_a_file_to_every_export(study, tmp_path):
    awkward().to_csv("it's.csv", index=False, sep=";", decimal=",")
    explorer = gk.explore("it's.csv", outcome="@cost $ in $")
    assert chosen(explorer._form.covariates) == NAMES and "<script>" not in shown_text(explorer)
    explorer._form.fit.click()
    expected = study.weight().estimate("y").means["estimate"]
    assert sorted(explorer.estimate.means["estimate"]) == pytest.approx(sorted(expected))
    assert_same(run_code(explorer.code)["estimate"], explorer.estimate)
    explorer._tabs.value = "export"
    for button in explorer._saving.buttons.values():
        button.click()
        assert explorer.error is None
    assert len(list(tmp_path.glob("gowkit*"))) == 9
    report = html.unescape((tmp_path / "gowkit.html").read_text("utf-8"))
    assert explorer.code in report and "commas as decimal marks" in report
    explorer._saving.buttons["Save report"].click()
    assert "already exists" in explorer.error
    explorer._saving.replace.value = True
    explorer._saving.buttons["Save report"].click()
    assert explorer.error is None


def test_an_outcome_with_two_answers(sim3):
    data = sim3.assign(y=np.where(sim3["y"] > 0, "Dead", "Alive")).mask(sim3 == sim3.iloc[0, 1])
    explorer = gk.explore(data)
    choose(explorer._form.outcome, "y = Dead")
    explorer._form.fit.click()
    expected = gk.fit(FORMULA, sim3.assign(y=sim3["y"] > 0)[1:]).weight().estimate("y")
    assert_same(explorer.estimate, expected)
    assert_same(run_code(explorer.code, data=data)["estimate"], expected)


def test_a_bad_file_is_explained_and_an_option_mends_it(sim3):
    sim3.assign(x1=sim3["x1"].astype(object).mask(sim3.index == 7, "<5")).to_csv(
        "a.csv", index=False
    )
    explorer = gk.explore("b.csv")
    assert "no such file" in explorer.error and explorer._form.fit.disabled
    explorer._form.loader.path.value = "a.csv"
    choose(explorer._form.outcome, "y")
    explorer._form.fit.click()
    assert "'<5' in row 8" in explorer.error and html.escape(explorer.error) in shown_text(explorer)
    explorer._form.loader.options["missing_codes"].value = "-9, <5"
    explorer._form.fit.click()
    assert explorer.error is None and len(explorer.study.data) == 599
    assert_same(run_code(explorer.code)["estimate"], explorer.estimate)


def test_uploads_replace_nothing_and_have_a_limit(tmp_path, monkeypatch):
    explorer = gk.explore(pd.DataFrame({"a": [1], "b": [2]}))
    upload(explorer, "../data.csv", SIM3.read_bytes())
    upload(explorer, "data.csv", b"c,d\n1,2\n")
    assert (tmp_path / "uploads/data.csv").read_bytes() == SIM3.read_bytes()
    assert explorer._form.loader.path.value == "uploads/data-2.csv"
    monkeypatch.setenv("GOWKIT_UPLOAD_MB", "1")
    upload(explorer, "big.csv", bytes(2**21))
    assert "big.csv is 2 MB" in explorer.error and "type its path" in explorer.error


@pytest.mark.parametrize("typed", ["-9 -8", "x1: -9, -8", "missing_codes={'x1': [-9, -8]}"])
def test_reading_options_belong_to_one_file(sim3, typed):
    for name in ("a.csv", "b.csv"):
        sim3.assign(x1=sim3["x1"].mask(sim3.index < 5, -9)).to_csv(name, index=False)
    form = gk.explore("a.csv")._form
    form.loader.options["missing_codes"].value = typed
    assert form._table.data["x1"].isna().sum() == 5
    form.loader.path.value = "b.csv"
    assert form._table.data["x1"].notna().all() and "missing_codes" not in form._table.code


def test_second_thoughts_lose_no_choice(sim3):
    data = sim3.assign(y=(sim3["y"] > 0).astype(float).mask(sim3.index < 60))
    explorer = gk.explore(data.assign(died=np.where(sim3["y"] > 1, "Yes", "No")), outcome="y")
    form = explorer._form
    form.covariates.value = [2, 3, 4]
    choose(form.cluster, "x1")
    choose(form.cluster, "None")
    assert chosen(form.covariates) == ["x1", "x2", "x3"]
    form.fit.click()
    assert explorer._picker._curve.of(explorer.tilting) == pytest.approx(
        explorer.weighting.design_variance
    )
    choose(explorer._picker.menu, "Subgroup")
    explorer._picker.condition.value = "x6 == 1"
    choose(explorer._estimating.scale, "Odds ratio")
    explorer._data.own.click()
    form.covariates.value = [2, 3]
    form.fit.click()
    assert "x6 == 1" in explorer.code and "odds_ratio" in explorer.code and not explorer.error
    choose(explorer._estimating.outcome, "died")
    assert explorer.estimate.means["estimate"].between(0, 1).all()


def test_binder_gets_a_warning(sim3, monkeypatch):
    assert "Binder" not in shown_text(gk.explore(sim3))
    monkeypatch.setenv("BINDER_SERVICE_HOST", "anything")
    assert "public Binder" in shown_text(gk.explore(sim3))
