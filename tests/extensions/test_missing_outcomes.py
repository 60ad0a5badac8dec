"""Inverse probability weights for a missing outcome."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from support import cohort_data, cohort_weighting

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


def test_weights_for_a_missing_outcome_come_from_a_logistic_model_in_each_group():
    data = cohort_data(400).assign(gaps=lambda d: d["gaps"].where(d["z"] != "A", d["y"]))
    weighting = cohort_weighting(data)
    estimate, data = weighting.estimate("gaps", dropout="x2"), data.assign(w=weighting.weights)
    for label, members in data.assign(seen=1 * data["gaps"].notna()).groupby("z"):
        probability = 1 if label == "A" else smf.logit("seen ~ x2", members).fit(disp=0).predict()
        mean = np.average(
            members["gaps"].fillna(0), weights=members["w"] * members["seen"] / probability
        )
        assert estimate.means["estimate"][label] == pytest.approx(mean)
    assert estimate.weighting.summary()["kept"].sum() == data["gaps"].count()
    assert_allclose(estimate.weighting.estimate("gaps").means, estimate.means)
