"""The bootstrap: each replicate equals a fresh fit to its rows, and a seed fixes the result."""

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import FORMULA, TERMS, cohort_weighting, load, resamples

import gowkit as gk
from gowkit import tilting as t
from gowkit._analysis.bootstrap import Replicate
from gowkit._core.means import WeightedMean
from gowkit._results import unwrap


def bootstrap(weighting, **options):
    options = {"replicates": 30, "seed": 5, **options}
    return weighting.estimate("y", variance="bootstrap", **options)


def assert_equal_to_fresh_fits(replicates, count, formula, data, tilting, augment=None):
    for number, rows in enumerate(resamples(data, 5, count)):
        fresh = gk.fit(formula, rows).weight(tilting).estimate("y", augment=augment).means
        differences = (replicates.loc[number] - fresh["estimate"]) / fresh["std_error"]
        assert differences.abs().max() < 1e-3


@pytest.mark.parametrize(
    ("tilting", "augment"),
    [
        *[(name, None) for name in ("crude", "ipw", "overlap", "matching", "trimming")],
        (t.treated("B", restricted=True), None),
        (t.trimming(0.02) * t.overlap() * t.subgroup("x6 == 1"), None),
        (t.custom(lambda scores: scores.prod(axis=1)), None),
        ("trimming", TERMS),
    ],
)
def test_a_replicate_equals_a_fresh_fit(study, sim3, tilting, augment):
    replicates = bootstrap(study.weight(tilting), replicates=6, augment=augment).replicates
    assert_equal_to_fresh_fits(replicates, 6, FORMULA, sim3, tilting, augment)


def test_replicates_converge_on_real_data():
    data = load("meps2020.csv").rename(columns={"expenditure": "y"})
    formula = "race ~ " + " + ".join(data.columns[2:21])
    replicates = bootstrap(gk.fit(formula, data).weight("matching"), replicates=4).replicates
    assert_equal_to_fresh_fits(replicates, 4, formula, data, "matching")


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
@pytest.mark.parametrize("tilting", ["ipw", "matching"])
def test_replicates_converge_when_a_group_loses_a_rare_condition(sim3, tilting):
    group = FORMULA.split("~")[0].strip()
    rare = sim3.groupby(group).cumcount() < sim3[group].map({"A": 1, "B": 20, "C": 20})
    data, formula = sim3.assign(rare=rare), f"{FORMULA} + rare"
    replicates = bootstrap(gk.fit(formula, data).weight(tilting), replicates=8).replicates
    assert_equal_to_fresh_fits(replicates, 8, formula, data, tilting)
    n_lost = sum(not rows.loc[rows[group] == "A", "rare"].any() for rows in resamples(data, 5, 8))
    assert n_lost >= 2


def test_percentile_intervals_and_the_p_values_that_invert_them(study):
    estimate = bootstrap(study.weight(), replicates=500)
    row, differences = estimate.contrasts().loc["A - B"], estimate.replicates.eval("A - B")
    assert [row["conf_low"], row["conf_high"]] == pytest.approx(
        list(differences.quantile([0.025, 0.975]))
    )
    lower_limit = estimate.contrasts(level=1 - row["p_value"]).loc["A - B", "conf_low"]
    assert lower_limit == pytest.approx(0, abs=1e-9)
    sandwich = study.weight().estimate("y").contrasts()["std_error"]
    np.testing.assert_allclose(estimate.contrasts()["std_error"], sandwich, rtol=0.12)
    assert "Bootstrap" in estimate.variance and "seed 5" in estimate.variance


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
@pytest.mark.parametrize("size", [1e3, 1e5, 9999999])
@pytest.mark.parametrize("group", "ABC")
def test_replicates_converge_beside_an_outlier(sim3, size, group):
    data = sim3.assign(x4=sim3["x4"].mask(sim3.index == sim3["z"].eq(group).idxmax(), size))
    replicates = bootstrap(gk.fit(FORMULA, data).weight(), replicates=6).replicates
    assert_equal_to_fresh_fits(replicates, 6, FORMULA, data, "overlap")


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_a_replicate_converges_when_it_loses_a_whole_set_of_outliers(sim3):
    is_outlier = sim3.index % 20 == 0
    data = sim3.assign(x4=sim3["x4"].mask(is_outlier, 999999))
    weighting = unwrap(gk.fit(FORMULA, data).weight())
    replicate = Replicate.of(weighting, WeightedMean(data["y"].to_numpy()))
    fresh = gk.fit(FORMULA, data[~is_outlier]).weight().estimate("y").means["estimate"]
    np.testing.assert_allclose(replicate.from_counts(~is_outlier * 1), fresh, atol=1e-4)


def test_survey_weights_enter_every_replicate(sim3):
    data = sim3.assign(s=np.random.default_rng(0).uniform(1, 5, len(sim3)))
    replicates = bootstrap(gk.fit(FORMULA, data, survey_weights="s").weight("trimming")).replicates
    fresh = gk.fit(FORMULA, next(resamples(data, 5, 1)), survey_weights="s").weight("trimming")
    np.testing.assert_allclose(replicates.loc[0], fresh.estimate("y").means["estimate"], atol=1e-3)


def test_a_seed_gives_one_result_on_any_workers(study):
    from dask.distributed import Client, LocalCluster

    def bootstrap_and_simulate(n_jobs):
        scenario = gk.simulation.scenario()
        simulation = gk.simulation.run(scenario, replicates=22, n=200, seed=3, n_jobs=n_jobs)
        return bootstrap(study.weight("trimming"), n_jobs=n_jobs).replicates, simulation

    serial, parallel_runs = bootstrap_and_simulate(1), [bootstrap_and_simulate(2)]
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            parallel_runs += [bootstrap_and_simulate(2), bootstrap_and_simulate(None)]
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 2
    for parallel in parallel_runs:
        for first, second in zip(serial, parallel, strict=True):
            pd.testing.assert_frame_equal(first, second, check_exact=True)
    assert not bootstrap(study.weight("trimming"), seed=6).replicates.equals(serial[0])


def test_an_interrupt_keeps_the_finished_replicates(study, monkeypatch):
    uninterrupted, calls, original = (
        bootstrap(study.weight()).replicates,
        iter(range(100)),
        Replicate.__call__,
    )

    def interrupting_call(self, rng):
        if next(calls) == 25:
            raise KeyboardInterrupt
        return original(self, rng)

    monkeypatch.setattr(Replicate, "__call__", interrupting_call)
    with pytest.warns(gk.GowkitWarning, match="Interrupted after 20 of 30"):
        pd.testing.assert_frame_equal(bootstrap(study.weight()).replicates, uninterrupted[:20])


def test_the_bootstrap_shows_progress(study, capsys):
    bootstrap(study.weight())
    assert "/30" in capsys.readouterr().err


def test_replicates_that_lack_a_group_are_counted(sim3):
    data = pd.concat([sim3[sim3["z"] != "C"], sim3[sim3["z"] == "C"][:2]])
    n_lost = sum("C" not in set(rows["z"]) for rows in resamples(data, 5, 60))
    with pytest.warns(gk.GowkitWarning, match=rf"of 60 .* lost group 'C' \({n_lost}\)"):
        estimate = bootstrap(gk.fit("z ~ x3", data).weight(), replicates=60)
    assert n_lost and np.isfinite(estimate.contrasts()).all(axis=None)


def test_a_column_that_a_resample_makes_constant_drops_out(sim3):
    rare = sim3.groupby("z").head(1).index
    data = sim3.assign(rare=sim3.index.isin(rare) * 1)
    weighting = gk.fit(FORMULA + " + rare", data).weight()
    replicate = Replicate.of(unwrap(weighting), WeightedMean(data["y"].to_numpy()))
    fresh = gk.fit(FORMULA, data.drop(rare)).weight().estimate("y").means["estimate"]
    np.testing.assert_allclose(replicate.from_counts(1 - data["rare"].to_numpy()), fresh, atol=1e-3)


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_a_bootstraps_wald_test_allows_for_its_few_replicates():
    estimate = cohort_weighting().estimate("x2", variance="bootstrap", replicates=12, seed=1)
    test = estimate.joint_test()
    assert test["p_value"] == pytest.approx(stats.f.sf(10 * test["statistic"] / 22, 2, 10))
    with pytest.raises(gk.GowkitError, match="more replicates"):
        cohort_weighting().estimate("x2", variance="bootstrap", replicates=2, seed=1).joint_test()
