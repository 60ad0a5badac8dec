"""The augmented estimator."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from support import FORMULA, TERMS, assert_same, resamples

import gowkit as gk


def test_an_outcome_model_too_large_for_a_group(sim3):
    small_group = sim3.drop(sim3.index[sim3["z"] == "A"][12:])
    with pytest.warns(gk.GowkitWarning, match="'A''s outcome model has 7 coefficients for 12 rows"):
        gk.fit("z ~ x1", small_group).weight().estimate("y", augment=TERMS)


FAMILIES = {
    "gaussian": sm.families.Gaussian(),
    "binomial": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
}


@pytest.fixture
def redundant_data(sim3):
    """In group B, `k` is always 1, `twin` equals x1, and `site` is never "mid"."""
    rng, in_b = np.random.default_rng(2), sim3["z"] == "B"
    probability = 1 / (1 + np.exp(-sim3["x1"]))
    site = pd.Series(rng.choice(["east", "mid", "west"], len(sim3)))
    return sim3.assign(
        k=np.where(in_b, 1, rng.random(len(sim3)) < probability),
        twin=np.where(in_b, sim3["x1"], sim3["x2"]),
        site=site.mask(in_b & (site == "mid"), "west"),
        event=(rng.random(len(sim3)) < probability) * 1,
    )


def statsmodels_means(data, weighting, family):
    x = pd.get_dummies(data[["x1", "k", "site"]], drop_first=True, dtype=float).assign(one=1.0)
    means = []
    for _, rows in data.groupby("z"):
        columns = [
            column for column in x if column == "one" or x.loc[rows.index, column].nunique() > 1
        ]
        model = sm.GLM(rows["event"], x.loc[rows.index, columns], FAMILIES[family]).fit(tol=1e-12)
        predicted = model.predict(x[columns])
        residuals = (data["event"] - predicted)[rows.index]
        means.append(
            np.average(residuals, weights=weighting.weights[rows.index])
            + np.average(predicted, weights=weighting.tilt)
        )
    return means


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("terms", ["x1 + k + site", "site + k + x1"])
def test_a_term_that_is_redundant_in_one_group_drops_out_there(redundant_data, family, terms):
    weighting = gk.fit(FORMULA, redundant_data).weight()
    options = {"variance": "bootstrap", "replicates": 2, "seed": 5}
    estimate = weighting.estimate("event", augment=terms, family=family, **options)
    np.testing.assert_allclose(
        estimate.means["estimate"], statsmodels_means(redundant_data, weighting, family), 1e-7
    )
    assert any(re.search("'B'.*'k', 'site.T.mid.'", text) for text in estimate.warnings)
    rows = next(resamples(redundant_data, 5, 1))
    expected = statsmodels_means(rows, gk.fit(FORMULA, rows).weight(), family)
    np.testing.assert_allclose(estimate.replicates.loc[0], expected, atol=1e-4)


def test_order_changes_nothing_even_for_terms_that_coincide_in_a_group(redundant_data):
    weighting = gk.fit(FORMULA, redundant_data).weight()
    with pytest.warns(gk.GowkitWarning, match="Left out of group 'B'"):
        assert_same(
            *(weighting.estimate("y", augment=terms) for terms in ("x1 + twin", "twin + x1"))
        )


def test_crude_with_an_outcome_model_says_that_it_standardises(study, sim3):
    estimate = study.weight("crude").estimate("y", augment="x1")
    lines = [np.polyfit(rows["x1"], rows["y"], 1) for _, rows in sim3.groupby("z")]
    expected = [np.polyval(line, sim3["x1"].mean()) for line in lines]
    np.testing.assert_allclose(estimate.means["estimate"], expected)
    assert estimate.population.startswith("Everyone") and "standardisation" in estimate.method
