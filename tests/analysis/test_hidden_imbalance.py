"""A wrong propensity score model must not look balanced, and the advice must correct it."""

import numpy as np
import pandas as pd
import pytest
from support import warning_text

import gowkit as gk

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


def study_data(effect, seed=1, n=4000):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"site": rng.integers(1, 4, n), "clinic": rng.integers(80, size=n)})
    data = data.assign(age=rng.normal(50, 10, n).round(), y=rng.normal(size=n))
    log_odds = np.outer(effect(data), [0, 1, 0]) + rng.gumbel(size=(n, 3))
    return data.assign(g=log_odds.argmax(axis=1))


@pytest.mark.parametrize("tilting", ["overlap", "ipw"])
@pytest.mark.parametrize(
    ("effect", "term"),
    [
        (lambda d: 1.5 * (d["site"] == 2), "C(site)"),
        (lambda d: 2.5 * (d["clinic"] % 4 == 2), "C(clinic)"),
        (lambda d: -0.5 * ((d["age"] - 50) / 10) ** 2, "I(age**2)"),
        (lambda d: (d["age"] - 50) / 10 * (d["site"] - 2), "site:age"),
        (lambda d: 0.7 * np.sin((d["age"] - 50) / 6), "bs(age, df=6)"),
    ],
)
def test_the_warning_names_the_term_that_removes_it(effect, term, tilting):
    data, formula = study_data(effect), "g ~ site + clinic + age"
    wrong, right = (gk.fit(text, data).weight(tilting) for text in (formula, f"{formula} + {term}"))
    assert term in warning_text(wrong.estimate("y")) and term in warning_text(wrong.calibrate())
    assert "beyond the means" not in warning_text(right.estimate("y"))


def test_a_right_model_seldom_gets_the_warning():
    studies = (study_data(lambda d: d["age"] / 10 - 5, seed, 300) for seed in range(60))
    weightings = (gk.fit("g ~ site + clinic + age", data).weight() for data in studies)
    assert sum("beyond the means" in warning_text(weighting) for weighting in weightings) <= 1


@pytest.mark.parametrize(
    ("n_rare", "tilting", "warns"), [(1, "ipw", True), (30, "ipw", False), (1, "overlap", False)]
)
def test_one_row_that_stands_for_a_category(n_rare, tilting, warns):
    data = study_data(lambda d: 0 * d["age"])
    rare = [*data.index[data["g"] != 1][:150], *data.index[data["g"] == 1][:n_rare]]
    estimate = (
        gk.fit("g ~ rare", data.assign(rare=data.index.isin(rare))).weight(tilting).estimate("y")
    )
    assert ("stands almost alone" in warning_text(estimate)) == warns
