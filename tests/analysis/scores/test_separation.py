"""Complete and quasi-complete separation of the groups by the covariates."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from support import FORMULA

import gowkit as gk


@pytest.mark.parametrize(
    "separating_column",
    [
        lambda d: (d["z"] == "C") * 1,
        lambda d: d["z"].str.lower(),
        lambda d: d["x1"] + 20 * (d["z"] == "B"),
    ],
)
def test_complete_separation_names_the_covariate(sim3, separating_column):
    with pytest.raises(gk.GowkitError, match=r"completely separated by .*'clue'"):
        gk.fit("z ~ x2 + x3 + clue", sim3.assign(clue=separating_column))


def test_a_rare_condition_absent_from_one_group_is_ordinary(sim3):
    data = sim3.assign(rare=((sim3.index % 25 == 0) & (sim3["z"] != "C")) * 1)
    with pytest.warns(gk.GowkitWarning, match="No unit in group 'C' has 'rare'"):
        weighting = gk.fit(FORMULA + " + rare", data).weight()
    assert weighting.weights[data["rare"] == 1].max() < 1e-6
    assert np.isfinite(weighting.estimate("y").contrasts()).all(axis=None)


@pytest.mark.parametrize("model", [None, LogisticRegression()])
def test_two_separated_groups_are_named_though_a_third_overlaps_both(sim3, model):
    direction = sim3["x3"] + sim3["x4"]
    sides = np.where(direction > 0, "up", "down")
    data = sim3.assign(z=np.where((sim3.index % 3 == 0) | (direction.abs() < 0.5), "both", sides))
    with pytest.warns(gk.GowkitWarning, match="all but separate groups 'down' and 'up':"):
        study = gk.fit(FORMULA, data, model=model)
    assert study.warnings[0] in study.weight("ipw").estimate("y").warnings


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_an_empty_target_is_an_error():
    rng, site = np.random.default_rng(1), np.repeat(np.arange(5), 200)
    # Each of the first four sites offers three of the four treatments. The last offers them all.
    group = np.where(site == 4, rng.integers(4, size=1000), (site + rng.integers(3, size=1000)) % 4)
    data = pd.DataFrame({"g": group, "site": site, "x": rng.normal(size=1000)})
    with_overlap = gk.fit("g ~ C(site) + x", data)
    assert with_overlap.weight().tilt[
        site == 4
    ].sum() / with_overlap.weight().tilt.sum() == pytest.approx(1)
    without_overlap = gk.fit("g ~ C(site) + x", data[site < 4])
    for study, tilting in [
        *[
            (without_overlap, name)
            for name in ("overlap", "matching", "trimming", gk.tilting.power_mean(-0.5))
        ],
        (with_overlap, gk.tilting.overlap() * gk.tilting.subgroup("site < 4")),
    ]:
        with pytest.raises(gk.GowkitError, match=r"target population of .* is empty"):
            study.weight(tilting)
    assert without_overlap.weight(gk.tilting.optimal({0: 1, 1: -1})).tilt.max() > 0.1
