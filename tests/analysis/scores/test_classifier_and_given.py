"""Propensity scores from the user's classifier, or given as a table."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import FORMULA, assert_same

import gowkit as gk


class Memoriser:
    """A classifier, not from scikit-learn, whose scores reveal whether it was trained on a row."""

    def fit(self, x, y):
        self.seen = {tuple(row) for row in x}

    def predict_proba(self, x):
        return np.array(
            [[0.8, 0.1, 0.1] if tuple(row) in self.seen else [0.2, 0.3, 0.5] for row in x]
        )


def test_no_row_is_scored_by_a_model_that_saw_it(sim3):
    model = Memoriser()
    assert np.allclose(gk.fit(FORMULA, sim3, model=model).scores, [0.2, 0.3, 0.5])
    assert not hasattr(model, "seen")
    doubled = pd.concat([sim3, sim3]).reset_index(names="person")
    assert np.allclose(gk.fit(FORMULA, doubled, model=model, cluster="person").scores["A"], 0.2)


def test_a_model_is_seeded_and_labelled(sim3, study):
    def scores(data=sim3, **options):
        forest = RandomForestClassifier(20, min_samples_leaf=40)
        return gk.fit(FORMULA, data, model=forest, **options).scores

    assert scores().equals(scores()) and not scores().equals(scores(seed=1))
    logit = gk.fit(FORMULA, sim3, model=LogisticRegression(C=1e6), groups=["C", "A", "B"], folds=20)
    assert (logit.scores - study.scores).abs().mean().max() < 0.02
    assert logit.coefficients is None


def test_options_combine_with_a_model(sim3):
    model = make_pipeline(StandardScaler(), LogisticRegression())
    data = sim3.assign(s=np.where(sim3["z"] == "A", 10, 1))
    study = gk.fit(FORMULA, data, model=model, survey_weights="s")
    assert np.average(study.scores["A"], weights=data["s"]) == pytest.approx(0.81, abs=0.03)
    weighting = study.weight("trimming")
    assert_same(weighting.estimate("y"), weighting.estimate("y", variance="fixed"))
    assert "taken as known" in weighting.estimate("y").variance
    assert len(weighting.estimate("y", variance="bootstrap", replicates=3, seed=0).replicates) == 3
    with pytest.raises(gk.GowkitError, match="cannot be combined with KNeighbors"):
        gk.fit(FORMULA, data, model=KNeighborsClassifier(), survey_weights="s")
    with pytest.raises(gk.GowkitError, match=r"include a zero.*never clipped"):
        gk.fit(FORMULA, sim3, model=KNeighborsClassifier())


def test_given_scores_are_matched_by_label(sim3, study):
    with_given_scores = gk.fit("z ~ x1", sim3, scores=study.scores[["C", "A", "B"]][::-1])
    assert_same(
        with_given_scores.weight().estimate("y"), study.weight().estimate("y", variance="fixed")
    )
    assert list(with_given_scores.weight().balance().index) == ["x1"]
    with pytest.warns(gk.GowkitWarning, match="cannot be refitted"):
        with_given_scores.weight("trimming")
    with pytest.warns(gk.GowkitWarning, match="right labels"):
        gk.fit("z ~ x1", sim3, scores=study.scores.set_axis(["B", "C", "A"], axis=1))


@pytest.mark.parametrize(
    ("corrupt", "message"),
    [
        (lambda s: s.set_axis([0, 1, 2], axis=1), "one column for each group"),
        (lambda s: s[:-1], "index does not match"),
        (lambda s: s * 0.9, "do not sum to 1"),
        (lambda s: s.assign(A=0.0, B=s["A"] + s["B"]), "include a zero"),
        (lambda s: s.mask(s > 0.9), "are missing in row"),
        (lambda s: s.to_numpy(), "needs a DataFrame"),
    ],
)
def test_given_scores_are_checked(sim3, study, corrupt, message):
    with pytest.raises(gk.GowkitError, match=message):
        gk.fit(FORMULA, sim3, scores=corrupt(study.scores))


def test_given_scores_for_float_labels(sim3, study):
    codes = {"A": 1.0, "B": 2.0, "C": 3.0}
    data, scores = sim3.assign(z=sim3["z"].map(codes)), study.scores.rename(columns=codes)
    with_given_scores = gk.fit(FORMULA, data, scores=scores.iloc[:, ::-1])
    np.testing.assert_allclose(with_given_scores.scores, study.scores)


def test_given_scores_do_not_claim_a_refit(sim3, study):
    data = sim3.assign(y=sim3["y"][40:], k=sim3["x1"][:-30])
    weighting = gk.fit(FORMULA, data, scores=study.scores).weight()
    for outcome, augment in [("y", None), ("x2", "k")]:
        with pytest.warns(gk.GowkitWarning) as caught:
            weighting.estimate(outcome, augment=augment)
        assert "cannot be refitted" in str(caught[0].message)
        assert not any("were refitted" in str(warning.message) for warning in caught)
