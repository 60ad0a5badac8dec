"""The survey bootstrap, finite degrees of freedom, and designs that are refused."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import run_code, script_of

import gowkit as gk
from gowkit._core.intervals import MaxT

NESTED = {"cluster": "psu", "strata": "stratum"}
ignore_warnings = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


def survey_data(sizes=(2, 2, 3, 3, 4, 4), n_rows=900):
    """Return synthetic survey data. `sizes` gives the number of clusters in each stratum.

    Each cluster adds its own random effect to the outcome.
    """
    data = gk.simulation.scenario().draw(n_rows, seed=3)[["z", "y", "x1", "x4"]]
    rng, site = np.random.default_rng(0), np.arange(n_rows) % sum(sizes)
    return data.assign(
        y=data["y"] + rng.normal(size=sum(sizes))[site],
        stratum=np.repeat(np.arange(len(sizes)), sizes)[site],
        psu=np.concatenate([np.arange(size) for size in sizes])[site],
        s=rng.uniform(1, 3, n_rows),
    )


def fit_and_weight(data, **design):
    return gk.fit("z ~ x1 + x4", data, **design).weight()


def bootstrap(weighting, replicates=100, **options):
    return weighting.estimate("y", variance="bootstrap", replicates=replicates, seed=1, **options)


@ignore_warnings
def test_replicates_draw_one_cluster_fewer_and_rescale():
    data, possible_means = survey_data((2, 3), 300), []
    for first, second in itertools.product(
        range(2), itertools.combinations_with_replacement(range(3), 2)
    ):
        factors = np.where(
            data["stratum"] == 0,
            2.0 * (data["psu"] == first),
            1.5 * np.bincount(second, minlength=3)[data["psu"]],
        )
        estimate = fit_and_weight(data.assign(s=data["s"] * factors), survey_weights="s").estimate(
            "y"
        )
        possible_means.append(estimate.means["estimate"].to_numpy())
    replicates = bootstrap(
        fit_and_weight(data, survey_weights="s", **NESTED), 200
    ).replicates.to_numpy()
    distances = np.abs(replicates[:, None] - np.array(possible_means)).max(axis=2)
    assert distances.min(axis=1).max() < 1e-3  # a standard error is about 0.5
    assert len(set(distances.argmin(axis=1))) == len(possible_means)


@pytest.mark.parametrize("design", [NESTED, {"strata": "stratum"}])
def test_the_bootstrap_agrees_with_the_sandwich(design):
    weighting = fit_and_weight(survey_data(), survey_weights="s", **design)
    resampled, sandwich = bootstrap(weighting, 800), weighting.estimate("y")
    assert resampled.df == sandwich.df
    # Drawing c clusters in place of c − 1 would make these about 18% smaller.
    assert_allclose(resampled.means["std_error"], sandwich.means["std_error"], rtol=0.08)


def test_bootstrap_intervals_are_t_times_the_replicates_sd():
    estimate = bootstrap(fit_and_weight(survey_data(), **NESTED))
    row = estimate.contrasts().loc["A - B"]
    error = (estimate.replicates["A"] - estimate.replicates["B"]).std()
    limits = stats.t.interval(0.95, 12, row["estimate"], error)
    assert_allclose(row[["conf_low", "conf_high"]], limits)
    assert row["p_value"] == pytest.approx(2 * stats.t.sf(abs(row["estimate"]) / error, 12))
    assert "t intervals on 12 degrees of freedom" in estimate.variance


def test_a_lone_cluster_is_warned_of_and_the_bootstrap_refuses_it():
    with pytest.warns(gk.GowkitWarning, match="stratum 2 has a lone cluster"):
        weighting = fit_and_weight(survey_data((4, 5, 1)), **NESTED)
    assert weighting.estimate("y").df == 7
    with pytest.raises(gk.GowkitError, match="cannot resample a lone cluster, as in stratum 2"):
        bootstrap(weighting)


@pytest.mark.parametrize(("groups", "df"), [(3, 4), (3, 15), (6, 9)])
def test_max_t_of_independent_means_is_the_studentized_range(groups, df):
    pairs = np.array([a - b for a, b in itertools.combinations(np.eye(groups), 2)])
    alpha = MaxT(pairs, np.eye(groups), df).pointwise(0.05)
    expected = stats.studentized_range.ppf(0.95, groups, df) / np.sqrt(2)
    assert stats.t.isf(alpha / 2, df) == pytest.approx(expected, rel=2e-3)


def test_max_t_intervals_use_the_designs_degrees_of_freedom():
    estimate = fit_and_weight(survey_data(), **NESTED).estimate("y")
    table, rng = estimate.contrasts(adjust="max_t"), np.random.default_rng(0)
    means = rng.multivariate_normal(np.zeros(3), estimate.vcov, 400_000)
    z = (means[:, [0, 0, 1]] - means[:, [1, 2, 2]]) / table["std_error"].to_numpy()
    largest = np.abs(z).max(axis=1) / np.sqrt(rng.chisquare(12, len(z)) / 12)
    widths = (table["conf_high"] - table["estimate"]) / table["std_error"]
    assert_allclose(widths, np.quantile(largest, 0.95), rtol=0.01)


@ignore_warnings
def test_more_contrasts_than_degrees_of_freedom_are_refused():
    data = survey_data((2, 2, 2))
    assert (
        fit_and_weight(data.assign(z=np.arange(900) // 6 % 4), **NESTED)
        .estimate("y")
        .joint_test()["df"]
        == 3
    )
    estimate = fit_and_weight(data.assign(z=np.arange(900) // 6 % 5), **NESTED).estimate("y")
    with pytest.raises(gk.GowkitError, match=r"4 contrasts needs .* has only 3"):
        estimate.joint_test()


@pytest.mark.parametrize("count", [2, 3])
def test_as_few_clusters_as_groups_are_refused(count):
    data = survey_data([count] * 10)
    with pytest.raises(gk.GowkitError, match=f"only {count} clusters .* strata="):
        fit_and_weight(data, cluster="psu")
    assert fit_and_weight(data, **NESTED).estimate("y").df == 10 * (count - 1)


def test_strata_of_one_cluster_each_are_refused():
    with pytest.warns(gk.GowkitWarning, match="lone cluster"):
        weighting = fit_and_weight(survey_data([1] * 10), **NESTED)
    with pytest.raises(gk.GowkitError, match="No stratum has two"):
        weighting.estimate("y")


def test_the_labels_of_strata_and_the_order_of_rows_do_not_matter():
    data = survey_data()
    labels = pd.Categorical([f"s{n}" for n in data["stratum"]], [f"s{n}" for n in range(9, -1, -1)])
    other = data.assign(stratum=labels, psu=data["psu"] * 1000.5).sample(frac=1, random_state=0)
    assert_allclose(
        *(fit_and_weight(table, **NESTED).estimate("y").vcov for table in (data, other))
    )


def test_a_script_keeps_the_strata():
    data = survey_data()
    estimate = fit_and_weight(data, survey_weights="s", **NESTED).estimate("y")
    rerun = run_code(script_of(estimate), data=data)["estimate"]
    pd.testing.assert_frame_equal(rerun.contrasts(), estimate.contrasts())


def test_a_dot_leaves_out_the_designs_columns():
    study = gk.fit("z ~ . - y", survey_data(), survey_weights="s", **NESTED)
    assert list(study.weight().balance().index) == ["x1", "x4"]
