"""The terms of a formula, and formulas that would silently mean something unintended."""

import numpy as np
import pytest
from support import TERMS

import gowkit as gk


@pytest.mark.parametrize("power", ["x1**2", "(x1)**2", "scale(x1)^2", "np.log(abs(x1))**3"])
def test_a_power_that_would_add_nothing(sim3, power):
    with pytest.raises(gk.GowkitError, match=r"For a power write I\("):
        gk.fit(f"z ~ x2 + {power}", sim3)
    assert len(gk.fit(f"z ~ (x2 + x3)**2 + I({power})", sim3).coefficients) == 5


def test_a_misspelt_level(sim3):
    with pytest.raises(gk.GowkitError, match="Cannot evaluate"):
        gk.fit("z ~ C(k, levels=['a', 'c'])", sim3.assign(k=np.resize(["a", "b"], 600)))


def test_a_dot_leaves_out_survey_weights_and_clusters(sim3):
    data = sim3.assign(s=1 + sim3.index % 3, site=sim3.index % 50)
    study = gk.fit("z ~ . - y", data, survey_weights="s", cluster="site")
    assert list(study.coefficients.index[1:]) == TERMS.split(" + ")


def test_formula_terms(sim3):
    data = sim3.assign(square=sim3["x1"] ** 2, both=sim3["x1"] * sim3["x6"])
    by_hand = gk.fit("z ~ x1 + square + x6 + both", data).scores
    for formula in ("z ~ x1 * C(x6) + I(x1^2)", "z ~ poly(x1, 2) + x6 + x1:x6 - 1"):
        np.testing.assert_allclose(gk.fit(formula, data).scores, by_hand, atol=1e-9)
    assert len(gk.fit("z ~ bs(x4, df=4)", data).coefficients) == 5
