"""Contrasts, scales, simultaneous intervals and the joint test."""

import numpy as np
import pytest
from scipy import stats
from support import FORMULA

import gowkit as gk
from gowkit._core.intervals import MaxT


@pytest.fixture
def estimate(study):
    return study.weight().estimate("y")


@pytest.fixture
def risks(sim3):
    return gk.fit(FORMULA, sim3.assign(event=sim3["y"] > 0)).weight().estimate("event")


@pytest.mark.parametrize(
    ("requested", "rows"),
    [
        (None, {"A - B": [1, -1, 0], "A - C": [1, 0, -1], "B - C": [0, 1, -1]}),
        ("successive", {"B - A": [-1, 1, 0], "C - B": [0, -1, 1]}),
        ("quadratic", {"(C - B) - (B - A)": [1, -2, 1]}),
        ("extremes", {"C - A": [-1, 0, 1]}),
        ({"mine": {"C": 1, "A": -0.5, "B": -0.5}}, {"mine": [-0.5, -0.5, 1]}),
    ],
)
def test_linear_contrasts(estimate, requested, rows):
    table, matrix = estimate.contrasts(requested, level=0.9), np.array(list(rows.values()))
    value = matrix @ estimate.means["estimate"].to_numpy()
    error = np.sqrt(np.diag(matrix @ estimate.vcov.to_numpy() @ matrix.T))
    low, high = stats.norm.interval(0.9, value, error)
    assert list(table.index) == list(rows)
    assert list(table.columns) == ["estimate", "std_error", "conf_low", "conf_high", "p_value"]
    np.testing.assert_allclose(
        table.T, [value, error, low, high, 2 * stats.norm.sf(abs(value) / error)]
    )


@pytest.mark.parametrize(
    ("scale", "link"), [("ratio", np.log), ("odds_ratio", lambda m: np.log(m / (1 - m)))]
)
def test_ratios_use_the_delta_method_on_the_log_scale(risks, scale, link):
    means = risks.means["estimate"].to_numpy()
    gradient = np.array([1, 0, -1]) * (link(means + 1e-6) - link(means - 1e-6)) / 2e-6
    log_ratio, error = link(means[0]) - link(means[2]), np.sqrt(gradient @ risks.vcov @ gradient)
    row = risks.contrasts(scale=scale).loc["A / C"]
    expected = np.exp([log_ratio, *stats.norm.interval(0.95, log_ratio, error)])
    np.testing.assert_allclose(row[["estimate", "conf_low", "conf_high"]], expected)


def test_simultaneous_intervals_lie_between_pointwise_and_bonferroni(estimate):
    pointwise, max_t, bonferroni = (
        estimate.contrasts(adjust=a) for a in (None, "max_t", "bonferroni")
    )
    np.testing.assert_allclose(
        bonferroni["conf_low"], estimate.contrasts(level=1 - 0.05 / 3)["conf_low"]
    )
    assert (pointwise["conf_high"] < max_t["conf_high"]).all()
    assert (max_t["conf_high"] < bonferroni["conf_high"]).all()
    at_p_value = estimate.contrasts(adjust="max_t", level=1 - max_t.loc["A - B", "p_value"])
    assert at_p_value.loc["A - B", "conf_low"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("n_groups", [3, 6])
def test_max_t_gives_tukeys_value_for_equal_independent_means(n_groups):
    identity = np.eye(n_groups)
    pairs = np.array([identity[j] - identity[k] for j in range(n_groups) for k in range(j)])
    critical = stats.norm.isf(MaxT(pairs, identity).pointwise(0.05) / 2)
    tukey = stats.studentized_range.ppf(0.95, n_groups, np.inf) / np.sqrt(2)
    assert critical == pytest.approx(tukey, abs=0.005)


def test_joint_test(estimate):
    precision, means = np.linalg.inv(estimate.vcov), estimate.means["estimate"].to_numpy()
    deviations = means - (precision @ means).sum() / precision.sum()
    statistic = deviations @ precision @ deviations
    assert list(estimate.joint_test()) == pytest.approx([statistic, 2, stats.chi2.sf(statistic, 2)])


def test_coefficients_on_a_ratio_scale_are_explained(sim3):
    estimate = gk.fit(FORMULA, sim3.assign(y=sim3["y"] + 20)).weight().estimate("y")
    a, b, c = estimate.means["estimate"]
    with pytest.warns(gk.GowkitWarning, match="geometric mean"):
        table = estimate.contrasts({"rest": {"A": 1, "B": -0.5, "C": -0.5}}, scale="ratio")
    assert table.loc["rest", "estimate"] == pytest.approx(a / np.sqrt(b * c))


def test_contrasts_against_a_reference(risks):
    requested = {"A - B": {"A": 1, "B": -1}, "C - B": {"C": 1, "B": -1}}
    assert risks.contrasts(reference="B").equals(risks.contrasts(requested))
    assert list(risks.contrasts(reference="C", scale="ratio").index) == ["A / C", "B / C"]
    with pytest.raises(gk.GowkitError, match="no group 'D'"):
        risks.contrasts(reference="D")
    with pytest.raises(gk.GowkitError, match="only one of them"):
        risks.contrasts("successive", reference="A")


def test_a_reference_called_zero(sim3):
    estimate = gk.fit(FORMULA, sim3.assign(z=sim3["z"].map({"A": 2, "B": 0, "C": 1}))).weight()
    assert list(estimate.estimate("y").contrasts(reference=0).index) == ["1 - 0", "2 - 0"]


def test_a_risks_interval_is_on_the_logit_scale(risks):
    risk, error, low, high = risks.means.to_numpy().T
    limits = stats.norm.interval(0.95, np.log(risk / (1 - risk)), error / (risk * (1 - risk)))
    np.testing.assert_allclose([low, high], 1 / (1 + np.exp(-np.array(limits))))
    np.testing.assert_allclose(error**2, np.diag(risks.vcov))


@pytest.mark.parametrize("codes", [(1, 2), (5, 1)])
def test_a_ratio_of_codes_is_no_risk_ratio(sim3, codes):
    estimate = (
        gk.fit(FORMULA, sim3.assign(y=np.where(sim3["y"] > 0, *codes))).weight().estimate("y")
    )
    with pytest.warns(gk.GowkitWarning, match=f"only the values 1 and {max(codes)}.*recode"):
        estimate.contrasts(scale="ratio")
    with pytest.raises(gk.GowkitError, match="recode the event as 1"):
        estimate.contrasts(scale="odds_ratio")
