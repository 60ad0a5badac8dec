"""The set-up form and the Export tab."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import (
    AWKWARD_NAMES,
    FORMULA,
    SIM3,
    assert_same,
    awkward_data,
    control,
    load,
    pick,
    run_code,
    shown_text,
    tick,
    use,
)

import gowkit as gk


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def flagged(explorer):
    flags = control(explorer, "flags")
    return (
        re.findall(r'<p class="gk-warning">(.*?)</p>', html.unescape(flags["value"]))
        if flags
        else []
    )


def upload(explorer, name, content):
    for offset in range(0, len(content), 4000):
        explorer._frontend.receive(
            {"kind": "chunk", "choice": offset}, [content[offset : offset + 4000]]
        )
    explorer._frontend.receive({"kind": "upload", "choice": name})


def test_nothing_is_ticked_for_the_analyst(sim3):
    explorer = gk.explore(sim3, outcome="y")
    assert (
        control(explorer, "group")["value"] == "z"
        and control(explorer, "covariates")["value"] == []
        and control(explorer, "formula")["value"] == ""
    )
    assert control(explorer, "covariates")["options"] == ["x1", "x2", "x3", "x4", "x5", "x6"]
    use(explorer, "fit")
    assert explorer.study is None and "Tick at least one covariate" in explorer.error


def test_risky_columns_are_flagged_once_ticked(sim3):
    rng = np.random.default_rng(0)
    noise = pd.Series(rng.normal(size=600))
    risky = {
        "patient_id": (rng.permutation(600) // 2, "an ID"),
        "code": (rng.permutation(600) + 1, "an ID"),
        "visit": ("2020-01-31", "holds dates"),
        "ended": (noise.where(sim3["y"] > 2), "depends on the outcome"),
        "lab": (noise.where(sim3.index % 2 == 0), "missing in 300 of 600 rows. Those rows are"),
        "number": (sim3["z"].map(ord) * 2.0, "restates the group"),
        "any": ((sim3["z"] != "A") ^ (sim3.index < 3), "restates the group"),
        "dose": (sim3["z"].map(ord) + rng.uniform(size=600), "restates the group"),
        "cost": (np.exp(sim3["y"] / 5), "restates the outcome"),
        "band": (pd.cut(sim3["y"], 3, labels=list("bca")), "restates the outcome"),
        "yrdth": (noise, "a death"),
        "PERWT20F": (noise.abs(), "survey weights"),
        "VARSTR": (sim3.index % 7, "strata"),
        "SDMVPSU": (sim3.index % 2, "clusters"),
    }
    harmless = {"weight": 70 + noise, "rare": sim3.index == 9, "few": noise.mask(sim3.index < 9)}
    data = sim3.assign(**harmless, **{name: values for name, (values, _) in risky.items()})
    explorer = gk.explore(data, outcome="y")
    use(explorer, "group", "z")
    assert not flagged(explorer)
    tick(explorer, "all")
    for flag, (name, (_, reason)) in zip(flagged(explorer), risky.items(), strict=True):
        assert reason in flag and name in flag


@pytest.mark.parametrize(
    ("file", "group", "outcome", "risky"),
    [
        ("meps2020.csv", "race", "expenditure", ["survey_weight"]),
        ("ncds.csv", "Dmult", "wage", ["wagebin"]),
    ],
)
def test_flags_on_real_files(file, group, outcome, risky):
    explorer = gk.explore(load(file), outcome=outcome)
    use(explorer, "group", group)
    tick(explorer, "all")
    assert [flag.split("'")[1] for flag in flagged(explorer)] == risky


def test_the_ticks_and_the_formula_follow_each_other(sim3):
    explorer = gk.explore(sim3, outcome="y")
    use(explorer, "formula", "z ~ x1 * C(x6) +\nI(x2**2)")
    assert control(explorer, "covariates")["value"] == ["x1", "x2", "x6"] and control(
        explorer, "categorical"
    )["value"] == ["x6"]
    tick(explorer, ["x3"], True)
    tick(explorer, ["x6"], False, "categorical")
    assert control(explorer, "formula")["value"] == "z ~ x1 + x6 + I(x2 ** 2) + x3 + x1:x6"
    for typed, cause in [("z ~ x1 + y", "'y' is the outcome"), ("z ~ x9", "no column 'x9'")]:
        use(explorer, "formula", typed)
        assert (
            cause in explorer.error
            and explorer.study is None
            and control(explorer, "formula")["value"] == typed
        )


def test_one_line_names_the_data_and_the_model(sim3):
    assert gk.explore()._frontend.ui_state["source"] == (
        f"Synthetic data (simulated, seed 6) · 1,500 of 1,500 rows · no survey design · {FORMULA}"
    )
    data = sim3.assign(y=np.where(sim3["y"] > 0, "Dead", "Alive"), w=1.0 + sim3.index % 2)
    data.assign(x1=data["x1"].mask(data.index < 9)).to_csv("a.csv", index=False)
    explorer = gk.explore(Path("a.csv").resolve())
    for name, value in [("outcome", "y = Dead"), ("formula", "z ~ . - y - w"), ("fit", None)]:
        use(explorer, name, value)
    assert explorer._frontend.ui_state["source"].startswith("a.csv · 591 of 600 rows")
    tick(explorer, ["x1"], False)
    use(explorer, "survey_weights", "w")
    assert "600 of 600 rows · survey weights: w · z ~ x2" in explorer._frontend.ui_state["source"]
    assert_same(run_code(explorer.code)["estimate"], explorer.estimate)


def test_every_choice_reaches_the_study_and_the_code(sim3):
    rng = np.random.default_rng(0)
    data = sim3.assign(w=rng.uniform(1, 3, 600), site=rng.integers(50, size=600), k=sim3.index % 3)
    data["x1"] = data["x1"].mask(data.index < 17)
    data["area"] = data["site"] % 4
    design = {"survey_weights": "w", "cluster": "site", "strata": "area"}
    explorer = gk.explore(data, outcome="y")
    use(explorer, "survey_weights", "w")
    use(explorer, "cluster", "site")
    use(explorer, "strata", "area")
    use(explorer, "missing", "Keep, with indicators")
    tick(explorer, "all")
    tick(explorer, ["k"], True, "categorical")
    assert "x1 17" in shown_text(explorer) and f"B {sum(data['z'] == 'B')} (" in shown_text(
        explorer
    )
    use(explorer, "fit")
    with pytest.warns(gk.GowkitWarning):
        study = gk.fit(FORMULA + " + C(k)", data, missing="indicator", **design)
    assert_same(explorer.estimate, study.weight().estimate("y"))
    assert_same(run_code(explorer.code, data=data)["estimate"], explorer.estimate)


def test_awkward_names_go_from_a_file_to_every_export(study, tmp_path):
    awkward_data().to_csv("it's.csv", index=False, sep=";", decimal=",")
    explorer = gk.explore("it's.csv", outcome="@cost $ in $")
    tick(explorer, "all")
    assert control(explorer, "covariates")[
        "value"
    ] == AWKWARD_NAMES and "<script>" not in shown_text(explorer)
    use(explorer, "fit")
    expected = study.weight().estimate("y").means["estimate"]
    assert sorted(explorer.estimate.means["estimate"]) == pytest.approx(sorted(expected))
    assert_same(run_code(explorer.code)["estimate"], explorer.estimate)
    use(explorer, "tab", "export")
    for kind in ("report", "web page", "weights", "tables", "figures"):
        use(explorer, f"save {kind}")
        assert explorer.error is None
    assert len(list(tmp_path.glob("gowkit*"))) == 10
    report = html.unescape((tmp_path / "gowkit.html").read_text("utf-8"))
    assert explorer.code in report and "commas as decimal marks" in report
    use(explorer, "save report")
    assert "already exists" in explorer.error
    use(explorer, "save replace", True)
    use(explorer, "save report")
    assert explorer.error is None


def test_an_outcome_with_two_answers(sim3):
    data = sim3.assign(y=np.where(sim3["y"] > 0, "Dead", "Alive")).mask(sim3 == sim3.iloc[0, 1])
    explorer = gk.explore(data)
    use(explorer, "outcome", "y = Dead")
    tick(explorer, "all")
    use(explorer, "fit")
    expected = gk.fit(FORMULA, sim3.assign(y=sim3["y"] > 0)[1:]).weight().estimate("y")
    assert_same(explorer.estimate, expected)
    assert_same(run_code(explorer.code, data=data)["estimate"], expected)


def test_a_bad_file_is_explained_and_an_option_fixes_it(sim3):
    sim3.assign(x1=sim3["x1"].astype(object).mask(sim3.index == 7, "<5")).to_csv(
        "a.csv", index=False
    )
    explorer = gk.explore("b.csv")
    assert "no such file" in explorer.error and control(explorer, "fit") is None
    use(explorer, "path", "a.csv")
    use(explorer, "outcome", "y")
    tick(explorer, "all")
    use(explorer, "fit")
    assert "'<5' in row 8" in explorer.error and html.escape(explorer.error) in shown_text(explorer)
    use(explorer, "missing_codes", "-9, <5")
    use(explorer, "fit")
    assert explorer.error is None and len(explorer.study.data) == 599
    assert_same(run_code(explorer.code)["estimate"], explorer.estimate)


def test_uploads_replace_nothing(tmp_path):
    explorer = gk.explore(pd.DataFrame({"a": [1], "b": [2]}))
    upload(explorer, "../data.csv", SIM3.read_bytes())
    upload(explorer, "data.csv", b"c,d\n1,2\n")
    assert (tmp_path / "uploads/data.csv").read_bytes() == SIM3.read_bytes()
    assert control(explorer, "path")["value"] == "uploads/data-2.csv"


@pytest.mark.parametrize("typed", ["-9 -8", "x1: -9, -8", "missing_codes={'x1': [-9, -8]}"])
def test_reading_options_belong_to_one_file(sim3, typed):
    for name in ("a.csv", "b.csv"):
        sim3.assign(x1=sim3["x1"].mask(sim3.index < 5, -9)).to_csv(name, index=False)
    explorer = gk.explore("a.csv")
    use(explorer, "missing_codes", typed)
    assert explorer._frontend.state.results.table.data["x1"].isna().sum() == 5
    use(explorer, "path", "b.csv")
    assert explorer._frontend.state.results.table.data["x1"].notna().all()
    use(explorer, "path", "a.csv")
    assert "-9, -8" in control(explorer, "missing_codes")["value"]


def test_changing_the_form_again_loses_no_choice(sim3):
    data = sim3.assign(y=(sim3["y"] > 0).astype(float).mask(sim3.index < 60))
    explorer = gk.explore(data.assign(died=np.where(sim3["y"] > 1, "Yes", "No")), outcome="y")
    tick(explorer, ["x1", "x2", "x3"], True)
    use(explorer, "cluster", "x1")
    use(explorer, "cluster", "(none)")
    assert control(explorer, "formula")["value"] == "z ~ x1 + x2 + x3"
    use(explorer, "fit")
    variance = explorer._frontend.frame["views"]["q"]["variance"]
    assert f"{explorer.weighting.design_variance:,.1f}" in variance
    pick(explorer, "Subgroup", "condition", "x6 == 1")
    use(explorer, "scale", "Odds ratio")
    tick(explorer, ["x3"], False)
    use(explorer, "fit")
    assert "x6 == 1" in explorer.code and "odds_ratio" in explorer.code and not explorer.error
    use(explorer, "outcome", "died")
    assert explorer.estimate.means["estimate"].between(0, 1).all()


def test_binder_gets_a_warning(sim3, monkeypatch):
    assert "Binder" not in shown_text(gk.explore(sim3))
    monkeypatch.setenv("BINDER_SERVICE_HOST", "anything")
    assert "public Binder" in shown_text(gk.explore(sim3))
