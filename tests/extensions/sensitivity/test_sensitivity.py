"""Sensitivity bounds, tipping points, benchmarks and E-values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog
from scipy.special import logit
from support import cohort_data

import gowkit as gk
from gowkit import tilting as t

LIMITS = ["conf_low", "conf_high"]


@pytest.fixture(scope="module")
def study():
    return gk.fit("z ~ x1 + x4", cohort_data(300), survey_weights="s")


def extreme_mean(outcome, lowest, highest, sign):
    """Return the largest (sign 1) or smallest (sign -1) weighted mean, with bounded weights.

    The Charnes–Cooper transformation makes this a linear programme, whose variables are the
    normalised weights and their scale.
    """
    identity = np.eye(len(outcome))
    limits = np.block([[identity, -highest[:, None]], [-identity, lowest[:, None]]])
    total = [[*np.ones(len(outcome)), 0]]
    return -sign * linprog([*(-sign * outcome), 0], limits, np.zeros(len(limits)), total, [1]).fun


@pytest.mark.parametrize("outcome", ["y", "event", "time"])
@pytest.mark.parametrize(
    "tilting", [t.overlap(), t.ipw(), t.trimming(0.2), t.matching() * t.subgroup("x2 > 0")]
)
def test_the_bounds_equal_those_of_a_linear_programme(study, tilting, outcome):
    weighting, data, strength = study.weight(tilting), study.data, 2.5
    kept_rows, means = weighting.to_frame().query("kept"), {}
    for label, members in kept_rows.groupby("group"):
        odds, target = (
            1 / members[f"score_{label}"] - 1,
            (data["s"] * weighting.tilt)[members.index],
        )
        lowest, highest = (
            (target * (1 + factor * odds)).to_numpy() for factor in (1 / strength, strength)
        )
        values = data[outcome][members.index].to_numpy()
        means[label] = [extreme_mean(values, lowest, highest, sign) for sign in (-1, 1)]
    estimate = weighting.estimate(outcome)
    row = estimate.sensitivity([strength]).bounds.iloc[1]
    assert_allclose(
        [row["lower"], row["upper"]], np.subtract(means["A"], means["C"][::-1]), atol=1e-7
    )
    if outcome != "y":
        row = estimate.sensitivity([strength], scale="ratio", reference="C").bounds.iloc[0]
        assert_allclose(
            [row["lower"], row["upper"]], np.divide(means["A"], means["C"][::-1]), rtol=1e-6
        )


@pytest.mark.parametrize(
    "options", [{}, {"variance": "fixed"}, {"variance": "bootstrap", "replicates": 100, "seed": 1}]
)
def test_strength_one_gives_the_usual_interval_and_bounds_reach_zero_at_tipping_points(
    study, options
):
    estimate = study.weight().estimate("y", **options)
    sensitivity = estimate.sensitivity([1])
    assert_allclose(
        sensitivity.bounds[["lower", *LIMITS]], estimate.contrasts()[["estimate", *LIMITS]]
    )
    bound, limit = sensitivity.tipping_points.loc["B - C"]
    assert 1 < limit < bound
    table = estimate.sensitivity([bound, limit]).bounds.query("contrast == 'B - C'")
    assert_allclose([table["upper"].iloc[0], table["conf_high"].iloc[1]], 0, atol=2e-3)


def test_tipping_points_at_their_extremes():
    data = cohort_data(300).assign(apart=lambda d: d["x2"] + 100 * (d["z"] == "A"))
    estimate = gk.fit("z ~ x1", data).weight().estimate("apart")
    points = estimate.sensitivity().tipping_points
    assert list(points.loc["A - B"]) == [np.inf] * 2
    assert estimate.contrasts()["p_value"]["B - C"] > 0.05 and points["limit"]["B - C"] == 1


def test_a_benchmark_is_a_high_quantile_of_the_change_in_odds():
    data = cohort_data(300)

    def log_odds(formula):
        scores = gk.fit(formula, data).scores
        return logit([scores[label][row] for row, label in data["z"].items()])

    formula = "z ~ x1 + x4 + I(x4**2)"
    strengths = gk.fit(formula, data).weight().estimate("y").sensitivity().benchmarks["strength"]
    assert strengths["x4"] == pytest.approx(
        np.exp(
            np.quantile(
                abs(log_odds(formula) - log_odds("z ~ x1")), 0.95, method="averaged_inverted_cdf"
            )
        )
    )


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_estimates_without_bounds_are_refused(study):
    weighting = study.weight()
    refused = {
        "treated group": study.weight(t.treated("A") * t.subgroup("x1 > -1")).estimate("y"),
        "crude": study.weight("crude").estimate("y"),
        "calibration": weighting.calibrate().estimate("y"),
        "augmented": weighting.estimate("y", augment="x1"),
        "matching on": gk.fit("z ~ x1", study.data).match_on_scores("y"),
        "SES restored": weighting.rank_and_replace("time", ses="x2", replicates=2),
        "Kaplan–Meier": weighting.survival("time", "event").risk(5),
        "pooled": gk.pool([weighting.estimate("y")] * 2),
    }
    for message, estimate in refused.items():
        with pytest.raises(gk.GowkitError, match=message):
            estimate.sensitivity()
    for strengths in ([0.5, 2], [], [np.nan]):
        with pytest.raises(gk.GowkitError, match="strength"):
            weighting.estimate("y").sensitivity(strengths)


def test_e_values(study):
    weighting = study.weight()
    risks = weighting.estimate("event")
    for table, ratios in [
        (risks.e_values(), risks.contrasts(scale="ratio")),
        (
            weighting.estimate("y").e_values(),
            np.exp(
                0.91
                * weighting.estimate("y").contrasts()
                / np.sqrt(np.cov(study.data["y"], aweights=study.data["s"]))
            ),
        ),
    ]:
        for (_, e_values), (_, ratio) in zip(table.iterrows(), ratios.iterrows(), strict=True):
            # A confounder with the E-value on both sides has the bias factor E² / (2E − 1).
            bias = e_values[["e_value", "e_value_limit"]] ** 2 / (
                2 * e_values[["e_value", "e_value_limit"]] - 1
            )
            nearer = max(ratio["conf_low"], 1 / ratio["conf_high"], 1)
            assert list(bias) == pytest.approx(
                [max(ratio["estimate"], 1 / ratio["estimate"]), nearer]
            )
    with pytest.raises(gk.GowkitError, match="risk by a time"):
        weighting.survival("time", "event").rmst(5).e_values()


@pytest.mark.filterwarnings("ignore:The rows seem to come in sets")
def test_benchmarks_ignore_the_weights_scale_and_equal_repeated_rows():
    data = cohort_data(300).assign(k=lambda d: 2 + 2 * (d.index % 3))

    def benchmarks(table, **design):
        study = gk.fit("z ~ x1 + x4", table, **design)
        return study.weight().estimate("y").sensitivity().benchmarks["strength"]

    repeated = benchmarks(data.loc[data.index.repeat(data["k"])].reset_index(drop=True))
    for factor in (1, 1000, 1 / 7):
        assert_allclose(benchmarks(data.assign(s=factor * data["k"]), survey_weights="s"), repeated)
