"""How `gk.fit` handles group labels, covariates and missing values."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from sklearn.linear_model import LogisticRegression
from support import FORMULA, assert_same

import gowkit as gk


def contrasts(study):
    return study.weight().estimate("y").contrasts()


@pytest.mark.parametrize("labels", [[2, 0, 1], ["1", "0", "2"], [3.0, 1.0, 2.0], [0.5, -1.5, 10]])
@pytest.mark.parametrize("dtype", [None, object, "category"])
def test_labels_are_never_positions(sim3, study, labels, dtype):
    column = sim3["z"].map(dict(zip("ABC", labels, strict=True)))
    other = gk.fit(FORMULA, sim3.assign(z=column if dtype is None else column.astype(dtype)))
    means = other.weight(gk.tilting.treated(labels[1])).estimate("y").means.loc[labels]
    np.testing.assert_allclose(means, study.weight(gk.tilting.treated("B")).estimate("y").means)
    assert other.groups == sorted(labels)


def test_booleans_and_unused_categories(sim3):
    assert gk.fit(FORMULA, sim3.assign(z=sim3["z"] == "A")).groups == [False, True]
    ordered = pd.Categorical(sim3["z"], ["C", "unused", "A", "B"])
    assert gk.fit(FORMULA, sim3.assign(z=ordered)).groups == ["C", "A", "B"]


@pytest.mark.parametrize("dtype", [object, "string", "category", "string[pyarrow]"])
def test_text_covariates_of_every_dtype(sim3, study, dtype):
    text_column = sim3["x6"].map({0: "no", 1: "yes"}).astype(dtype)
    other = gk.fit(FORMULA, sim3.convert_dtypes().assign(x6=text_column))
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
        with_indicator = gk.fit(FORMULA, data, missing="indicator")
    by_hand = sim3.assign(x1=sim3["x1"].mask(sim3.index < 30, 0), gap=sim3.index < 30)[:599]
    pd.testing.assert_frame_equal(
        contrasts(with_indicator), contrasts(gk.fit(FORMULA + " + gap", by_hand))
    )
    with pytest.raises(gk.GowkitError, match=r"'x1' in row 1 .* 29 more"):
        gk.fit(FORMULA, data, missing="raise")


def test_missing_outcomes_refit_and_warn(sim3):
    study = gk.fit(FORMULA, sim3.assign(y=sim3["y"].mask(sim3.index < 50)))
    with pytest.warns(gk.GowkitWarning, match="missing in 50 of 600"):
        estimate = study.weight("trimming").estimate("y")
    assert_same(estimate, gk.fit(FORMULA, sim3[50:]).weight("trimming").estimate("y"))
    assert estimate.weighting.weights.index.equals(sim3.index[50:])


@pytest.mark.parametrize("formula", [FORMULA + " + sum + one", "z ~ one + sum + " + FORMULA[4:]])
def test_collinear_and_constant_columns_drop_out_by_name(sim3, study, formula):
    with pytest.warns(gk.GowkitWarning, match="constant or collinear.*'one'"):
        other = gk.fit(formula, sim3.assign(sum=sim3["x1"] + sim3["x2"], one=7))
    assert_same(other.weight().estimate("y"), study.weight().estimate("y"))


def test_sizes_of_100_to_1_and_dollars_beside_indicators():
    rng = np.random.default_rng(0)
    group = np.repeat(["big", "middling", "small"], [5000, 500, 50])
    data = pd.DataFrame({"g": group, "sex": rng.integers(2, size=5550)})
    data["income"] = rng.lognormal(11 + 0.5 * (group == "small"), 1)
    study = gk.fit("g ~ income + sex", data)
    residuals = pd.get_dummies(data["g"], dtype=float) - study.scores
    assert np.abs(residuals.T @ (data["income"] / data["income"].sum())).max() < 1e-10
    rescaled = gk.fit("g ~ I(income / 1e5) + sex", data)
    np.testing.assert_allclose(study.scores, rescaled.scores, rtol=1e-8)


@pytest.mark.parametrize("column", ["id", "x1", "name"])
def test_an_id_or_a_measurement_as_the_group(sim3, column):
    data = sim3.assign(id=sim3.index, name=[f"p{i}" for i in sim3.index])
    with pytest.raises(gk.GowkitError, match=rf"'{column}'.*ID or a continuous.*Choose another"):
        gk.fit(f"{column} ~ x2", data)


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_later_changes_to_the_arguments_do_not_affect_a_study(sim3, study):
    data = sim3.assign(y=sim3["y"][3:])  # so that the estimate must fit and weight again
    model, groups, scores = LogisticRegression(), ["C", "A", "B"], study.scores
    settings, power = {"least": -1}, 1

    def weightings():
        return [
            gk.fit(FORMULA, data, model=model, groups=groups).weight(),
            gk.fit(FORMULA, data, scores=scores).weight(),
            gk.fit(FORMULA, data).weight(gk.tilting.custom(lambda e: e.min(axis=1) ** power)),
            gk.fit(FORMULA, data).weight(gk.tilting.subgroup(lambda d: d.x1 > settings["least"])),
        ]

    expected, earlier_weightings = (
        [weighting.estimate("y") for weighting in weightings()],
        weightings(),
    )
    model.set_params(C=1e-5)
    groups.pop()
    scores.iloc[:], settings["least"], power = 1 / 3, 0, 3
    earlier_weightings[0].weights.index.name = "changed"
    for weighting, estimate in zip(earlier_weightings, expected, strict=True):
        assert_same(weighting.estimate("y"), estimate)
    assert earlier_weightings[0].weights.index.name is None


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
@pytest.mark.parametrize("kind", ["arrow", "sparse"])
def test_arrow_and_sparse_columns_are_plain_in_every_role(sim3, kind):
    data = sim3.assign(
        z=sim3["z"].map({"A": 1.0, "B": 2.0, "C": 3.0})[1:],
        x1=sim3["x1"][5:],
        y=sim3["y"][:-5],
        s=1.0 + sim3.index % 3,
        psu=sim3.index % 4,
        region=sim3.index % 9,
    )
    if kind == "arrow":  # with NaN for a missing value, as Parquet files may have
        table = pa.table({name: column.to_numpy() for name, column in data.items()})
        converted = table.to_pandas(types_mapper=pd.ArrowDtype)
    else:
        converted = data.astype(pd.SparseDtype(float, 0))

    def analyse(table):
        study = gk.fit(FORMULA, table, survey_weights="s", cluster="psu", strata="region")
        return study.weight(gk.tilting.subgroup("x2 > -1")).estimate("y", augment="x1")

    assert_same(analyse(converted), analyse(data))
    assert analyse(converted).warnings == analyse(data).warnings


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_filled_values_follow_the_survey_weights(sim3):
    data = sim3.assign(s=np.where(sim3["x1"] > 0, 4, 1), k=sim3["x1"].mask(sim3.index % 7 == 0))
    repeated = data.loc[data.index.repeat(data["s"])]
    formula = "z ~ x2 + k + k:x3"
    first, second = (
        study.weight().estimate("y", augment="k:x4").means["estimate"]
        for study in (
            gk.fit(formula, data, missing="indicator", survey_weights="s"),
            gk.fit(formula, repeated, missing="indicator"),
        )
    )
    np.testing.assert_allclose(first, second)
