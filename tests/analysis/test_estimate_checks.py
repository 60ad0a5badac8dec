"""Warnings about estimates that are less precise than their intervals suggest."""

import re

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from support import FORMULA

import gowkit as gk
from gowkit import tilting as t


def test_only_clusters_that_carry_weight_count(sim3):
    study = gk.fit(FORMULA, sim3.assign(site=sim3.index % 40), cluster="site")
    with pytest.raises(gk.GowkitError, match="lies in one cluster of 'site'"):
        study.weight(t.subgroup("site == 0")).estimate("y")
    with pytest.warns(gk.GowkitWarning, match="Few clusters of 'site'.*'A' has about [23]"):
        study.weight(t.overlap() * t.subgroup("site < 3")).estimate("y")
    site = np.where(sim3["z"] == "A", 100 + sim3.index % 2, sim3.index % 60)
    with pytest.warns(gk.GowkitWarning, match="group 'A' has about 2. Intervals"):
        gk.fit(FORMULA, sim3.assign(site=site), cluster="site").weight().estimate("y")


@pytest.fixture(scope="module")
def clean():
    return gk.datasets.three_groups(overlap="adequate")


def test_an_influential_row_is_named_in_the_warning_but_not_in_exports(clean, tmp_path):
    data = clean.set_axis([f"person {i}" for i in clean.index])
    data.loc["person 41", "y"] = 400
    with pytest.warns(gk.GowkitWarning, match=r"One row, row 'person 41', gives 9\d%") as caught:
        estimate = gk.fit(FORMULA, data).weight().estimate("y")
    assert len(caught) == 1 and not re.search("delet|remov|drop", estimate.warnings[0])

    without = gk.fit(FORMULA, data.drop("person 41")).weight().estimate("y")
    change = estimate.means["estimate"] - without.means["estimate"]
    np.testing.assert_allclose(
        estimate.influence().loc["person 41"], change, atol=0.02 * change.max()
    )

    paths = [
        gk.report(estimate, tmp_path / "r.html"),
        *gk.save_tables(estimate, tmp_path / "t.csv"),
    ]
    text = "".join(path.read_text("utf-8") for path in paths)
    assert text.count("One row gives") == 3 and "person 41" not in text


def test_influences_give_the_sandwich_variance_and_matching_has_none(study, sim3):
    weighting = study.weight("trimming")
    influence = weighting.estimate("y").influence()
    np.testing.assert_allclose(influence.T @ influence, weighting.estimate("y").vcov)
    assert influence.index.equals(sim3.index) and not influence[weighting.weights == 0].any(
        axis=None
    )
    assert weighting.estimate("y", variance="bootstrap", replicates=3).influence().equals(influence)
    with pytest.raises(gk.GowkitError, match="no influences for matching"):
        study.match_on_scores("y", variance="fixed").influence()


@pytest.mark.parametrize("codes", [(0, 1), (1, 0), (2, 1)])
@pytest.mark.parametrize("matching", [False, True])
def test_few_events_or_none(clean, codes, matching):
    events = clean.groupby("z").cumcount() < clean["z"].map({"A": 0, "B": 3, "C": 90})
    study = gk.fit(FORMULA, clean.assign(y=np.where(events, codes[1], codes[0])))
    with pytest.warns(gk.GowkitWarning) as caught:
        study.match_on_scores("y", variance="fixed") if matching else study.weight().estimate("y")
    messages = " ".join(str(warning.message) for warning in caught)
    assert "'A' has the same 'y'" in messages and "'B' has in effect only" in messages
    assert "Group 'C'" not in messages


def test_given_scores_warn_only_if_the_standard_errors_are_too_small():
    rng = np.random.default_rng(4)
    x = rng.normal(size=3000)
    group = (np.c_[0 * x, 2 * x, -x] + rng.gumbel(size=(3000, 3))).argmax(axis=1)
    noise = 0.3 * rng.normal(size=3000)
    data = pd.DataFrame({"g": group, "x": x, "same": x + noise, "varied": 3 * group * x + noise})
    study = gk.fit("g ~ x", data)
    weighting = gk.fit("g ~ x", data, scores=study.scores).weight()
    assert not [text for text in weighting.estimate("same").warnings if "as known" in text]
    with pytest.warns(gk.GowkitWarning, match=r"as known .* about (\d+)% too small"):
        estimate = weighting.estimate("varied", augment="x")
    errors = study.weight().estimate("varied", augment="x").contrasts()["std_error"]
    shortfall = 1 - (estimate.contrasts()["std_error"] / errors).min()
    assert f"about {shortfall:.0%} too small" in estimate.warnings[-1]


def test_few_replicates(clean):
    weighting = gk.fit(FORMULA, clean).weight()
    with pytest.warns(gk.GowkitWarning, match="^50 replicates are too few"):
        weighting.estimate("y", variance="bootstrap", replicates=50, seed=1)
    enough = weighting.estimate("y", variance="bootstrap", replicates=200, seed=1)
    assert not enough.warnings
    with pytest.warns(gk.GowkitWarning, match="too few for intervals this far out.*least 500"):
        enough.contrasts(level=0.99)


class FailsOnRepeatedRows:
    """A classifier that ignores the covariates if any rows repeat, as they do in a resample."""

    def fit(self, x, y):
        self.logit = LogisticRegression(C=1 if len(np.unique(x, axis=0)) == len(x) else 1e-9)
        self.logit.fit(x, y)

    def predict_proba(self, x):
        return self.logit.predict_proba(x)


def test_replicates_that_are_off_centre(sim3):
    weighting = gk.fit(FORMULA, sim3, model=FailsOnRepeatedRows(), folds=2).weight()
    with pytest.warns(gk.GowkitWarning, match="off centre"):
        weighting.estimate("y", variance="bootstrap", replicates=25, seed=1)


def test_matching_with_few_rows_for_its_terms(clean):
    small = gk.fit(FORMULA, clean[:120])
    with pytest.warns(gk.GowkitWarning, match="adjusted intervals are too narrow|not positive"):
        small.match_on_scores("y")
    assert not [
        text for text in small.match_on_scores("y", variance="fixed").warnings if "narrow" in text
    ]
