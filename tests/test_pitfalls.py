"""One test for each thing that users of similar tools run into."""

import numpy as np
import pandas as pd
import pytest
from support import FORMULA, assert_same, load

import gowkit as gk


def contrasts(study):
    return study.weight().estimate("y").contrasts()


def test_weights_need_no_outcome(sim3):
    table = gk.fit(FORMULA, sim3.drop(columns="y")).weight().to_frame()
    assert table.index.equals(sim3.index) and list(table["group"]) == list(sim3["z"])


def test_raw_and_normalised_weights_are_both_named(study):
    table = study.weight().to_frame()
    totals = table.groupby("group")["raw_weight"].transform("sum")
    np.testing.assert_allclose(table["normalised_weight"], table["raw_weight"] / totals)
    np.testing.assert_array_equal(table["raw_weight"], study.weight().weights)


@pytest.mark.parametrize("labels", [[2, 0, 1], ["1", "0", "2"], [3.0, 1.0, 2.0], [0.5, -1.5, 10]])
@pytest.mark.parametrize("dtype", [None, object, "category"])
def test_labels_are_never_positions(sim3, study, labels, dtype):
    column = sim3["z"].map(dict(zip("ABC", labels, strict=True)))
    other = gk.fit(FORMULA, sim3.assign(z=column if dtype is None else column.astype(dtype)))
    ours = other.weight(gk.tilting.treated(labels[1])).estimate("y").means.loc[labels]
    np.testing.assert_allclose(ours, study.weight(gk.tilting.treated("B")).estimate("y").means)
    assert other.groups == sorted(labels)


def test_booleans_and_unused_categories(sim3):
    assert gk.fit(FORMULA, sim3.assign(z=sim3["z"] == "A")).groups == [False, True]
    ordered = pd.Categorical(sim3["z"], ["C", "unused", "A", "B"])
    assert gk.fit(FORMULA, sim3.assign(z=ordered)).groups == ["C", "A", "B"]


@pytest.mark.parametrize("dtype", [object, "string", "category", "string[pyarrow]"])
def test_text_covariates_of_every_dtype(sim3, study, dtype):
    words = sim3["x6"].map({0: "no", 1: "yes"}).astype(dtype)
    other = gk.fit(FORMULA, sim3.convert_dtypes().assign(x6=words))
    assert_same(other.weight().estimate("y"), study.weight().estimate("y"))
    assert list(other.weight().balance().index[-2:]) == ["x6: no", "x6: yes"]


def test_none_is_a_label_and_na_is_missing_unless_kept(sim3, tmp_path):
    path = tmp_path / "data.csv"
    sim3.replace({"z": {"A": "None", "B": "NA"}}).to_csv(path, index=False)
    count = (sim3["z"] == "B").sum()
    with pytest.warns(gk.GowkitWarning, match=rf"'NA' was read as missing, in {count} rows.*keep="):
        assert set(gk.read_table(path)["z"].dropna()) == {"None", "C"}
    assert gk.fit(FORMULA, gk.read_table(path, keep=["NA"])).groups == ["C", "NA", "None"]


@pytest.mark.parametrize("nullable", [False, True])
def test_the_three_missing_policies(sim3, nullable):
    data = sim3.assign(x1=sim3["x1"].mask(sim3.index < 30), z=sim3["z"].mask(sim3.index == 599))
    data = data.convert_dtypes() if nullable else data
    with pytest.warns(gk.GowkitWarning, match="Dropped 31 of 600.*z 1, x1 30.*By group"):
        dropped = gk.fit(FORMULA, data)
    pd.testing.assert_frame_equal(contrasts(dropped), contrasts(gk.fit(FORMULA, sim3[30:599])))
    with pytest.warns(gk.GowkitWarning):
        marked = gk.fit(FORMULA, data, missing="indicator")
    by_hand = sim3.assign(x1=sim3["x1"].mask(sim3.index < 30, 0), gap=sim3.index < 30)[:599]
    pd.testing.assert_frame_equal(contrasts(marked), contrasts(gk.fit(FORMULA + " + gap", by_hand)))
    with pytest.raises(gk.GowkitError, match=r"'x1' in row 1 .* 29 more"):
        gk.fit(FORMULA, data, missing="raise")


def test_missing_outcomes_refit_and_warn(sim3):
    study = gk.fit(FORMULA, sim3.assign(y=sim3["y"].mask(sim3.index < 50)))
    with pytest.warns(gk.GowkitWarning, match="missing in 50 of 600"):
        estimate = study.weight("trimming").estimate("y")
    assert_same(estimate, gk.fit(FORMULA, sim3[50:]).weight("trimming").estimate("y"))
    assert estimate.weighting.weights.index.equals(sim3.index[50:])


@pytest.mark.parametrize(
    "giveaway",
    [
        lambda d: (d["z"] == "C") * 1,
        lambda d: d["z"].str.lower(),
        lambda d: d["x1"] + 20 * (d["z"] == "B"),
    ],
)
def test_complete_separation_names_the_covariate(sim3, giveaway):
    with pytest.raises(gk.GowkitError, match=r"completely separated by .*'clue'"):
        gk.fit("z ~ x2 + x3 + clue", sim3.assign(clue=giveaway))


def test_a_rare_condition_absent_from_one_group_is_ordinary(sim3):
    data = sim3.assign(rare=((sim3.index % 25 == 0) & (sim3["z"] != "C")) * 1)
    with pytest.warns(gk.GowkitWarning, match="No unit in group 'C' has 'rare'"):
        weighting = gk.fit(FORMULA + " + rare", data).weight()
    assert weighting.weights[data["rare"] == 1].max() < 1e-6
    assert np.isfinite(weighting.estimate("y").contrasts()).all(axis=None)


@pytest.mark.parametrize("formula", [FORMULA + " + sum + one", "z ~ one + sum + " + FORMULA[4:]])
def test_collinear_and_constant_columns_drop_out_by_name(sim3, study, formula):
    with pytest.warns(gk.GowkitWarning, match="constant or collinear.*'one'"):
        other = gk.fit(formula, sim3.assign(sum=sim3["x1"] + sim3["x2"], one=7))
    assert_same(other.weight().estimate("y"), study.weight().estimate("y"))


def test_a_column_that_trimming_makes_constant_drops_out(sim3, study):
    extreme = study.scores.min(axis=1).groupby(sim3["z"]).nsmallest(1).index.get_level_values(1)
    data = sim3.assign(odd=(sim3.index.isin(extreme[:2])) * 1)
    with pytest.warns(gk.GowkitWarning) as caught:
        weighting = gk.fit(FORMULA + " + odd", data).weight("trimming")
    assert "After trimming, 'odd' became constant" in str(caught[-1].message)
    kept = gk.fit(FORMULA, sim3[weighting.to_frame()["kept"]])
    assert_same(weighting.estimate("y"), kept.weight("ipw").estimate("y"))


def test_sizes_of_100_to_1_and_dollars_beside_indicators():
    rng = np.random.default_rng(0)
    group = np.repeat(["big", "middling", "small"], [5000, 500, 50])
    data = pd.DataFrame({"g": group, "sex": rng.integers(2, size=5550)})
    data["income"] = rng.lognormal(11 + 0.5 * (group == "small"), 1)
    study = gk.fit("g ~ income + sex", data)
    gaps = pd.get_dummies(data["g"], dtype=float) - study.scores
    assert np.abs(gaps.T @ (data["income"] / data["income"].sum())).max() < 1e-10
    rescaled = gk.fit("g ~ I(income / 1e5) + sex", data)
    np.testing.assert_allclose(study.scores, rescaled.scores, rtol=1e-8)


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


@pytest.mark.parametrize("metric", ["psd", "asd"])
def test_plot_and_table_agree_and_state_the_denominator(study, metric):
    weighting = study.weight()
    ax = gk.plots.love(weighting, metric=metric)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert list(ax.lines[-1].get_xdata()) == list(weighting.balance().loc[names, f"max_{metric}"])
    assert "unweighted SD" in ax.get_xlabel() and "unweighted SD" in str(weighting.balance())


def test_a_weighted_table_one_has_every_level():
    data = load("ncds.csv")
    weighting = gk.fit("Dmult ~ C(scht) + agepa", data).weight()
    shares = weighting.table_one().filter(like="scht", axis=0)
    assert len(shares) == data["scht"].nunique() and np.allclose(shares.sum(), 1)


@pytest.mark.parametrize("column", ["id", "x1", "name"])
def test_an_id_or_a_measurement_as_the_group(sim3, column):
    data = sim3.assign(id=sim3.index, name=[f"p{i}" for i in sim3.index])
    with pytest.raises(gk.GowkitError, match=rf"'{column}'.*ID or a continuous.*Choose another"):
        gk.fit(f"{column} ~ x2", data)
