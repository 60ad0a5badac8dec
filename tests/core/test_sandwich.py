"""The analytic sandwich against a finite-difference M-estimator, and against repeated rows."""

import numpy as np
import pytest
from m_estimator import m_estimate
from support import FORMULA, TERMS, assert_agrees

import gowkit as gk
from gowkit import tilting as t


def harmonic(e):
    return 1 / (1 / e).sum(axis=1)


TILTINGS = {
    "overlap": (t.overlap(), harmonic),
    "ipw": (t.ipw(), lambda e: np.ones(len(e))),
    "matching": (t.matching(), lambda e: e.min(axis=1)),
    "entropy": (t.entropy(), lambda e: -(e * np.log(e)).sum(axis=1)),
    "treated": (t.treated("C"), lambda e: e[:, 2]),
    "variance": (t.variance_weighted("B"), lambda e: e[:, 1] * (1 - e[:, 1])),
    "pair": (t.optimal({"C": -1, "A": 1}), lambda e: 1 / (1 / e[:, 0] + 1 / e[:, 2])),
    "unequal": (
        t.optimal({"A": 1, "B": -2, "C": 1}, variances={"C": 9, "A": 1, "B": 2}),
        lambda e: 1 / (np.array([1, 8, 9]) / e).sum(axis=1),
    ),
    "geometric": (t.power_mean(0), lambda e: e.prod(axis=1) ** (1 / 3)),
    "q=0.5": (t.power_mean(0.5), lambda e: (e**0.5).mean(axis=1) ** 2),
    "q=-4": (t.power_mean(-4), lambda e: (e**-4.0).mean(axis=1) ** -0.25),
    "custom": (t.custom(lambda s: s["A"] * s["C"] ** 2), lambda e: e[:, 0] * e[:, 2] ** 2),
    "rescaled": (t.custom(lambda s: s["A"] / s["A"].max()), lambda e: e[:, 0]),
    "product": (t.overlap() * t.treated("A"), lambda e: harmonic(e) * e[:, 0]),
}


def reference_estimate(data, tilt, outcome="y", **options):
    group = np.searchsorted(["A", "B", "C"], data["z"].to_numpy(dtype=str))
    x = data[TERMS.split(" + ")].to_numpy(dtype=float)
    return m_estimate(x, group, data[outcome].to_numpy(dtype=float), tilt, **options)


@pytest.fixture
def survey_data(sim3):
    rng = np.random.default_rng(1)
    return sim3.assign(
        s=rng.integers(1, 5, len(sim3)),
        site=rng.integers(60, size=len(sim3)),
        event=(sim3["y"] + rng.normal(0, 4, len(sim3)) > 0) * 1,
        visits=rng.poisson(np.exp(0.3 * sim3["x1"])),
    )


@pytest.mark.parametrize("name", TILTINGS)
@pytest.mark.parametrize("variance", ["sandwich", "fixed"])
@pytest.mark.filterwarnings("ignore:Taking the scores as known")
def test_every_tilting(study, sim3, name, variance):
    tilting, tilt = TILTINGS[name]
    expected = reference_estimate(sim3, tilt, fixed=variance == "fixed")
    assert_agrees(study.weight(tilting).estimate("y", variance=variance), *expected, 1e-5)


def test_indicators_count_as_fixed(study, sim3):
    e, by_group = study.scores, study.scores.groupby(sim3["z"])
    eligible = ((e >= by_group.min().max()) & (e <= by_group.max().min())).all(axis=1).to_numpy()
    assert 0 < eligible.sum() < len(sim3)
    in_subgroup, above_cutoff = (sim3["x4"] > 0).to_numpy(), (e["A"] > 0.2).to_numpy()
    for tilting, tilt in [
        (t.treated("B", restricted=True), lambda e: e[:, 1] * eligible),
        (t.subgroup("x4 > 0"), lambda e: in_subgroup * 1.0),
        (t.overlap() * t.subgroup("x4 > 0"), lambda e: harmonic(e) * in_subgroup),
    ]:
        assert_agrees(study.weight(tilting).estimate("y"), *reference_estimate(sim3, tilt), 1e-5)
    with pytest.warns(gk.GowkitWarning, match="jumps"):
        estimate = study.weight(t.custom(lambda s: s["B"] * (s["A"] > 0.2))).estimate("y")
    assert_agrees(estimate, *reference_estimate(sim3, lambda e: e[:, 1] * above_cutoff), 1e-5)


def test_a_product_trims_refits_and_then_tilts(study, sim3):
    kept = sim3[study.scores.min(axis=1) > 0.03]
    estimate = study.weight(t.overlap() * t.trimming(0.03)).estimate("y")
    assert_agrees(estimate, *reference_estimate(kept, harmonic), 1e-5)


@pytest.mark.parametrize("name", ["overlap", "ipw", "matching", "custom"])
@pytest.mark.parametrize(
    ("outcome", "family"),
    [("y", None), ("y", "gaussian"), ("event", "binomial"), ("visits", "poisson")],
)
@pytest.mark.filterwarnings("ignore:Few clusters|.* has in effect only")
def test_survey_weights_clusters_and_outcome_models(survey_data, name, outcome, family):
    tilting, tilt = TILTINGS[name]
    study = gk.fit(FORMULA, survey_data, survey_weights="s", cluster="site")
    options = {"augment": TERMS, "family": family} if family else {}
    design = {"survey": survey_data["s"].to_numpy(), "cluster": survey_data["site"].to_numpy()}
    expected = reference_estimate(survey_data, tilt, outcome, family=family, **design)
    assert_agrees(study.weight(tilting).estimate(outcome, **options), *expected, 1e-5)


@pytest.mark.parametrize("tilting", ["crude", "ipw", "overlap", "matching", "trimming"])
@pytest.mark.parametrize("augment", [None, "x1 + x2"])
@pytest.mark.filterwarnings("ignore:Few clusters|.* has in effect only")
def test_integer_survey_weights_equal_repeated_rows(survey_data, tilting, augment):
    repeated = survey_data.loc[survey_data.index.repeat(survey_data["s"])].reset_index(
        names="person"
    )
    survey_weighting = gk.fit(FORMULA, survey_data, survey_weights="s").weight(tilting)
    repeated_weighting = gk.fit(FORMULA, repeated, cluster="person").weight(tilting)
    expected = survey_weighting.estimate("y", augment=augment)
    means, vcov = expected.means["estimate"].to_numpy(), expected.vcov.to_numpy()
    assert_agrees(repeated_weighting.estimate("y", augment=augment), means, vcov * 600 / 599, 1e-7)
    np.testing.assert_allclose(
        survey_weighting.table_one(), repeated_weighting.table_one(), atol=1e-8
    )
    assert survey_weighting.threshold == pytest.approx(repeated_weighting.threshold)


def test_crude_is_the_plain_mean(study, sim3):
    by_group = sim3.groupby("z")["y"]
    variances = np.diag(by_group.var(ddof=0) / by_group.size())
    assert_agrees(study.weight("crude").estimate("y"), by_group.mean().to_numpy(), variances, 1e-9)
