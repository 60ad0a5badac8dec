"""Exact balance, survival, hidden bias and the descriptive wording, in the explorer."""

import re

import docx
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import FORMULA, assert_same, cohort_data, control, run_code, shown_text, tick, use

import gowkit as gk
from gowkit._explorer import jobs, snapshots, wording

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


@pytest.fixture(scope="module")
def study():
    return gk.fit(FORMULA, cohort_data(900))


@pytest.fixture
def explorer(study):
    explorer = gk.explore(study, outcome="y")
    yield explorer
    explorer.close()


def views(explorer):
    return explorer._frontend.frame["views"]


def test_the_switch_balances_exactly_and_turns_the_slider_off(explorer, study):
    use(explorer, "calibrate", True)
    assert_same(explorer.estimate, study.weight().calibrate().estimate("y"), 1e-10)
    assert {row[2] for row in views(explorer)["balance"]["asd"]} == {"0.00"}
    assert_same(run_code(explorer.code, study=study)["estimate"], explorer.estimate, 1e-10)
    assert "alibrat" in control(explorer, "strength")["disabled_reason"]


def test_hidden_bias_widens_the_intervals(explorer, study):
    use(explorer, "strength", "Λ = 1.5")
    bounds = study.weight().estimate("y").sensitivity([1.5]).bounds
    for row, (_, expected) in zip(
        views(explorer)["estimates"]["rows"], bounds.iterrows(), strict=True
    ):
        for end in ("conf_low", "conf_high"):
            assert f"{expected[end]:.2f}".replace("-", "−") in row["text"]
    again = run_code(explorer.code, study=study)["sensitivity"].bounds.query("strength == 1.5")
    pd.testing.assert_frame_equal(again.reset_index(drop=True), bounds)
    for tilting in ("crude", gk.tilting.treated("A")):
        explorer.tilting = tilting
        assert (
            control(explorer, "strength")["disabled_reason"] and "sensitivity" not in explorer.code
        )


def test_the_curves_follow_the_tilting(explorer, study):
    explorer.outcome = "event"
    use(explorer, "time", "time")
    use(explorer, "horizon", 5)
    first = views(explorer)["survival"]
    explorer.tilting = "ipw"
    assert views(explorer)["survival"]["curves"] != first["curves"]
    assert_same(explorer.estimate, study.weight("ipw").survival("time", "event").risk(5), 1e-10)
    assert_same(run_code(explorer.code, study=study)["estimate"], explorer.estimate, 1e-10)
    explorer.horizon = 500
    assert "past the last follow-up" in explorer.error and explorer.horizon == 5
    explorer.outcome = "y"
    assert explorer.error is None and "survival" not in views(explorer)


def test_the_exports_contain_what_is_shown(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    explorer = gk.explore(study, outcome="event", time="time", calibrate=True)
    use(explorer, "report as", "Word")
    use(explorer, "save report")
    text = " ".join(paragraph.text for paragraph in docx.Document("gowkit.docx").paragraphs)
    assert "entropy balancing" in text and "Kaplan–Meier" in text
    explorer.calibrate, explorer.outcome, explorer.strength = False, "y", 2
    use(explorer, "save tables")
    assert pd.read_excel("gowkit.xlsx", sheet_name="bounds")["strength"].max() == 2
    explorer.close()


def test_the_descriptive_wording(explorer):
    causal = r"treatment|effect\b|confound|chance of|\bAT[ETOM]\b"
    assert re.search(causal, str(explorer._frontend.frame))
    use(explorer, "descriptive", True)
    for tilting in ("overlap", "crude", "ipw", "matching", gk.tilting.treated("B")):
        explorer.tilting = tilting
        assert re.findall(causal, str(explorer._frontend.frame)) == []


def test_a_lower_mean_has_the_interval_that_is_drawn():
    study = gk.fit("treatment ~ age + bmi + diabetes", gk.simulation.riverside().draw(seed=6))
    explorer = gk.explore(study, outcome="bp_end")
    row = -explorer.estimate.contrasts().iloc[0]
    sentence = wording.sentence(explorer._frontend.state.results)
    assert f"{row.estimate:.2f} lower" in sentence
    assert f"interval −{row.conf_low:.2f} to −{row.conf_high:.2f}" in sentence
    explorer.close()


def test_a_cut_down_explorer_starts_with_its_layers_and_has_room_for_its_menu(study):
    far = gk.tilting.subgroup("x4 > 2")
    explorer = gk.explore(study, outcome="y", tiltings=["overlap", far], layers=["units"])
    explorer.tilting = far
    assert explorer._frontend.ui_state["layers"] == ("units",)
    assert all(
        0 < row["positions"][0] < 100
        for row in explorer._frontend.frame["views"]["estimates"]["rows"]
    )
    explorer.close()


def test_the_snapshot_draws_the_numbers_of_the_live_view(study):
    explorer = gk.explore(study, outcome="y", strength=3)
    state = explorer._frontend.state
    [draw] = snapshots.overview_panels(state.results, state.display, ["estimates"])
    live = [row["text"] for row in views(explorer)["estimates"]["rows"]]
    assert [text.get_text() for text in draw().texts] == live and " to " in live[0]
    explorer.close()


def test_repeat_runs_the_current_model_and_weights(monkeypatch):
    monkeypatch.setattr(jobs, "REPEATS", 20)
    explorer = gk.explore(gk.simulation.scenario(3, "poor"))

    def repeated():
        assert "coverage_mcse" not in shown_text(explorer)
        use(explorer, "repeat")
        results = explorer._frontend.state.results
        table = gk.simulation.summarise(results.cache.get(results.simulation_key)[0])
        return table.set_index(["method", "contrast"]).loc["GOW"]

    whole = repeated()
    same = gk.simulation.run(
        gk.simulation.scenario(3, "poor"), replicates=20, seed=1, methods=["GOW"]
    )
    assert_allclose(whole["bias"], same["bias"], atol=1e-7)
    explorer.calibrate = True
    assert (repeated()["rmse"] != whole["rmse"]).all()
    explorer.calibrate = False
    tick(explorer, ["x4"], False)
    assert repeated()["coverage"].min() < 0.3 < 0.8 < whole["coverage"].min()
    explorer.close()


def test_a_table_opens_the_form_with_the_choices_that_were_given():
    explorer = gk.explore(gk.datasets.nhefs(full=True), outcome="death", time="years", horizon=5)
    assert control(explorer, "time")["value"].startswith("years") and explorer.error is None
    use(explorer, "formula", "exercise ~ age + sex")
    use(explorer, "fit")
    assert explorer.estimate.outcome == "risk of death (years ≤ 5)"
    explorer.outcome = None
    explorer.outcome = "death"
    assert (explorer.time, explorer.horizon) == ("years", 5)
    explorer.close()
