"""Pooling over multiple imputations: what the pooled results equal, and what is refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import EVENT_CODES, NESTED, assert_same, cohort_data, cohort_weighting

import gowkit as gk


@pytest.fixture
def data():
    return cohort_data(600).assign(sex=lambda d: np.where(d["x6"] == 1, "female", "male"))


def imputations_of(data, count=4):
    rng = np.random.default_rng(0)
    return [
        data.assign(x1=data["x1"].mask(data.index < 200, rng.normal(size=len(data))))
        for _ in range(count)
    ]


def test_estimates_that_do_not_belong_together(data):
    first, second = (gk.fit("z ~ x1", imputation) for imputation in imputations_of(data, 2))
    estimate = first.weight().estimate("y")
    for message, other in {
        "outcome": second.weight().estimate("event"),
        "tilting": second.weight("ipw").estimate("y"),
        "method": second.weight().survival("time", "event").risk(3),
        "score model": gk.fit("z ~ x1 + x2", data).weight().estimate("y"),
        "groups": gk.fit("z ~ x1", data, groups=list("CBA")).weight().estimate("y"),
        "sampling design": gk.fit("z ~ x1", data, survey_weights="s").weight().estimate("y"),
        "number of rows": gk.fit("z ~ x1", data[:400]).weight().estimate("y"),
        "subgroup": second.by("sex", "y").estimates["male"],
        "given a Weighting": second.weight(),
        "pooled already": gk.pool([estimate, second.weight().estimate("y")]),
    }.items():
        with pytest.raises(gk.GowkitError, match=message):
            gk.pool([estimate, other])
    with pytest.raises(gk.GowkitError, match="outcome model"):
        gk.pool(
            [
                first.weight().estimate("y", augment="x2"),
                second.weight().estimate("y", augment="x3"),
            ]
        )
    with pytest.raises(gk.GowkitError, match="two estimates or more"):
        gk.pool([estimate])
    with pytest.warns(gk.GowkitWarning, match="identical"):
        pooled = gk.pool([estimate, estimate])
    assert_same(pooled, estimate)
    assert list(pooled.joint_test()) == pytest.approx(list(estimate.joint_test()), rel=1e-3)
    with pytest.warns(gk.GowkitWarning, match="separate samples"):
        gk.pool(
            [
                estimate,
                gk.fit("z ~ x1", gk.datasets.three_groups(600, overlap="adequate", seed=9))
                .weight()
                .estimate("y"),
            ]
        )


def test_pooled_risks_keep_their_scale_and_have_no_influences(data):
    risks = [
        gk.fit("z ~ x1", imputation).weight().survival("time", "event").risk(3)
        for imputation in imputations_of(data)
    ]
    pooled = gk.pool(risks)
    low, middle, high = np.log(
        -np.log(1 - pooled.means[["conf_low", "estimate", "conf_high"]].to_numpy().T)
    )
    np.testing.assert_allclose(high - middle, middle - low)
    assert pooled.e_values()["risk_ratio"].equals(
        pooled.contrasts(scale="ratio")["estimate"].rename("risk_ratio")
    )
    assert "Rubin" in repr(pooled) and len(pooled.contrasts(adjust="max_t")) == 3
    with pytest.raises(gk.GowkitError, match="no influences"):
        pooled.influence()


def imputed_cohorts(count=3):
    data, rng = cohort_data(400), np.random.default_rng(1)
    return [
        data.assign(x1=data["x1"].mask(data.index < 120, rng.normal(size=400)))
        for _ in range(count)
    ]


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
@pytest.mark.parametrize("design", [{}, NESTED])
def test_pooled_curves_give_the_pool_of_each_estimate(design):
    analyses = [
        cohort_weighting(data, eligible={"x1": "x1 > -2"}, **design).survival(
            "time", "status", **EVENT_CODES
        )
        for data in imputed_cohorts()
    ]
    pooled = gk.pool(analyses)
    for summarise in (
        lambda survival: survival.risk(6),
        lambda survival: survival.rate(10),
        lambda survival: survival.hazards(),
    ):
        assert_allclose(
            summarise(pooled).contrasts(), gk.pool(map(summarise, analyses)).contrasts()
        )
    band = pooled.curves.query("time == 6")
    assert_allclose(
        1 - band[["estimate", "conf_high"]],
        pooled.risk(6).means[["estimate", "conf_low"]],
        atol=1e-7,
    )
    log_ratios = np.log([survival.hazard_ratios()["estimate"] for survival in analyses])
    assert_allclose(np.log(pooled.hazard_ratios()["estimate"]), log_ratios.mean(axis=0))


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_pooled_subgroups_and_comparisons():
    studies = [gk.fit("z ~ x1 + x4", data) for data in imputed_cohorts()]

    def hazards(weighting):
        return weighting.survival("time", "event").hazards()

    for results in (
        [study.by("x6", hazards) for study in studies],
        [study.compare(hazards) for study in studies],
    ):
        pooled = gk.pool(results)
        assert type(pooled) is type(results[0]) and not pooled.weightings
        for label, estimate in pooled.estimates.items():
            assert_allclose(
                estimate.contrasts(),
                gk.pool(result.estimates[label] for result in results).contrasts(),
            )
    assert_allclose(pooled.balance, np.max([result.balance for result in results], axis=0))
    assert_allclose(pooled.ess, np.mean([result.ess for result in results], axis=0))
    assert sum("Balance is poor" in text for text in pooled.warnings) == 1
    original = gk.fit(
        "z ~ x1 + x4",
        imputed_cohorts()[0].assign(x1=lambda d: d["x1"].mask(d.index < 9)),
        missing="indicator",
    )
    with pytest.raises(gk.GowkitError, match=r"Data set 4 .* is the original"):
        gk.pool(study.compare("y") for study in [*studies, original])
