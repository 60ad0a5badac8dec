"""The simulation, the example data, and the paper's analyses on real data."""

import numpy as np
import pytest
from support import run_code

import gowkit as gk
from gowkit.simulation._scenarios import model_of


@pytest.mark.parametrize(
    ("overlap", "intercepts", "effects"),
    [
        ("adequate", [0, 0.344, -0.175], [1.03, -1.36, -2.39]),
        ("poor", [0, 0.283, -0.810], [0.91, -1.56, -2.46]),
    ],
)
def test_the_three_group_design(overlap, intercepts, effects):
    scenario = gk.simulation.scenario(3, overlap)
    assert list(model_of(scenario).intercepts) == pytest.approx(intercepts, abs=0.003)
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
    results = gk.simulation.run(gk.simulation.scenario(3, overlap), replicates=120, seed=1)
    results = results.set_index(["method", "contrast"]).sort_index()
    paper = gk.datasets.published("simulation").loc[overlap].loc[results.index]
    assert len(results) == 21
    assert (
        (results["bias"].abs() - paper["abs_bias"]).abs() < 3.5 * results["bias_mcse"] + 0.005
    ).all()
    # Under poor overlap IPW's errors are too heavy-tailed for a standard error of the RMSE.
    close = (results["rmse"] - paper["rmse"]).abs() < 3.5 * results["rmse_mcse"] + 0.005
    assert close.drop(["IPW"] if overlap == "poor" else []).all()
    error = np.sqrt(paper["coverage"] * (1 - paper["coverage"]) / 120)
    assert (
        ((results["coverage"] - paper["coverage"]).abs() < 3.5 * error)
        .drop(["GPSM", "TGPSM"])
        .all()
    )


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_the_simulation_uses_the_same_estimators_as_a_user():
    scenario = gk.simulation.scenario(3, "poor")
    draws = gk.simulation.estimates(scenario, replicates=2, seed=4).query("replicate == 0")
    rng = np.random.default_rng(np.random.SeedSequence(4, spawn_key=(0,)))
    x, group, y = model_of(scenario).draw(1500, rng)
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


def test_riversides_truth_agrees_with_a_large_trial():
    trial = gk.simulation.riverside(strength=0).draw(300_000, seed=1)
    means = trial.groupby("treatment")["bp_end"].mean()
    assert list(gk.simulation.riverside().true_means("ipw")) == pytest.approx(list(means), abs=0.12)


def test_riversides_explorer_writes_code_that_repeats_it():
    explorer = gk.explore(gk.simulation.riverside(strength=2.5))
    again = run_code(explorer.code)["estimate"]
    assert again.outcome == "bp_end" and again.means.equals(explorer.estimate.means)
    explorer.close()
