"""Weights, and the tables that describe them."""

import numpy as np
import pytest
from support import FORMULA, assert_same

import gowkit as gk


def test_weights_need_no_outcome(sim3):
    table = gk.fit(FORMULA, sim3.drop(columns="y")).weight().to_frame()
    assert table.index.equals(sim3.index) and list(table["group"]) == list(sim3["z"])


def test_raw_and_normalised_weights_are_both_named(study):
    table = study.weight().to_frame()
    totals = table.groupby("group")["raw_weight"].transform("sum")
    np.testing.assert_allclose(table["normalised_weight"], table["raw_weight"] / totals)
    np.testing.assert_array_equal(table["raw_weight"], study.weight().weights)


def test_a_column_that_trimming_makes_constant_drops_out(sim3, study):
    extreme = study.scores.min(axis=1).groupby(sim3["z"]).nsmallest(1).index.get_level_values(1)
    data = sim3.assign(odd=(sim3.index.isin(extreme[:2])) * 1)
    with pytest.warns(gk.GowkitWarning) as caught:
        weighting = gk.fit(FORMULA + " + odd", data).weight("trimming")
    assert "After trimming, 'odd' became constant" in str(caught[-1].message)
    trimmed_study = gk.fit(FORMULA, sim3[weighting.to_frame()["kept"]])
    assert_same(weighting.estimate("y"), trimmed_study.weight("ipw").estimate("y"))


def test_weights_are_never_non_finite(sim3):
    data = sim3.assign(x4=sim3["x4"].mask(sim3.index == sim3.index[sim3["z"] == "C"][0], 5000))
    study = gk.fit(FORMULA, data)
    assert study.scores.min(axis=None) == 0  # underflow
    for tilting in ("overlap", "matching", "entropy", "ipw", "trimming"):
        assert np.isfinite(study.weight(tilting).estimate("y").contrasts()).all(axis=None)
    assert study.weight().weights.between(0, 1).all()


def test_trimming_that_empties_a_group_is_an_error(study):
    with pytest.raises(gk.GowkitError, match=r"removes every unit of group.*Lower the threshold"):
        study.weight(gk.tilting.trimming(0.33))


def test_a_weighted_table_one_has_every_level():
    data = gk.datasets.nhefs()
    weighting = gk.fit("exercise ~ C(education) + age", data).weight()
    shares = weighting.table_one().filter(like="education", axis=0)
    assert len(shares) == data["education"].nunique() and np.allclose(shares.sum(), 1)
