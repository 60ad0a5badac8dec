"""Value labels become categories, but a column's numbers remain available."""

import pickle

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import FORMULA, assert_same, run_code, tick, use

import gowkit as gk
from gowkit._data.files import read_quietly
from gowkit._data.formula import columns


def test_value_labels_name_and_order_the_groups(tmp_path):
    data = pd.DataFrame({"arm": [2.0, 1.0, 3.0, 1.0], "age": [30.0, 41.0, 99.0, 52.0]})
    labels = {"arm": {1: "Placebo", 2: "Low", 3: "High"}, "age": {99: "Refused"}}
    pyreadstat.write_sav(data, str(tmp_path / "a.sav"), variable_value_labels=labels)
    with pytest.warns(gk.GowkitWarning, match="'age' keeps its numbers.*99 = 'Refused'"):
        table = gk.read_table(tmp_path / "a.sav")
    assert list(table["arm"].cat.categories) == ["Placebo", "Low", "High"]
    assert list(table["arm"]) == ["Low", "Placebo", "High", "Placebo"]
    pd.testing.assert_frame_equal(gk.read_table(tmp_path / "a.sav", value_labels=False), data)


HEALTH = {1: "Poor", 2: "Fair", 4: "Good", 8: "Very good", 16: "Excellent"}


@pytest.mark.parametrize(
    "label", [str, "{} years".format, lambda age: f"{age // 10}0 to {age // 10}9"]
)
def test_a_labelled_measurement_stays_numeric(labelled, label):
    ages = list(range(20, 80))
    path = labelled({"age": ages}, age={age: label(age) for age in ages} | {79: "79 or older"})
    assert gk.read_table(path)["age"].tolist() == ages


def test_labels_that_may_be_a_measurement_give_a_warning(labelled):
    path = labelled({"x": range(1, 31)}, x={code: f"Site {code}" for code in range(1, 31)})
    with pytest.warns(gk.GowkitWarning, match="30 categories.*value_labels=False"):
        assert gk.read_table(path)["x"][29] == "Site 30"


def test_a_few_doses_keep_their_labels(labelled):
    path = labelled({"x": [20, 5, 10]}, x={dose: f"{dose} mg" for dose in (5, 10, 20)})
    assert list(gk.read_table(path)["x"].cat.categories) == ["5 mg", "10 mg", "20 mg"]


def test_a_scale_with_anchors_stays_numeric(labelled):
    path = labelled({"x": range(5)}, x={0: "none", 2: "some", 4: "worst"})
    table, [note] = read_quietly(path)
    assert table["x"].tolist() == [0, 1, 2, 3, 4] and "missing" not in note


def test_distinct_codes_stay_distinct(labelled):
    codes = [20000001, 20000002, 20000003, 20000004, 20000005]
    path = labelled({"x": codes}, x=dict(zip(codes, ["Leeds", "Other", "Other"], strict=False)))
    with pytest.warns(gk.GowkitWarning, match="value_labels=False|kept apart"):
        values = gk.read_table(path)["x"].tolist()
    assert values == ["Leeds", "Other (20000002)", "Other (20000003)", "20000004", "20000005"]


@pytest.mark.parametrize(
    ("labels", "outcome"),
    [
        (HEALTH, lambda codes: codes),
        ({0: "Alive", 1: "Dead"}, lambda codes: codes),
        ({1: "Yes", 2: "No"}, lambda codes: 2 - codes),
        ({1: "1 YES", 2: "2 NO"}, lambda codes: 2 - codes),
    ],
)
def test_a_labelled_outcome_is_its_numbers(labelled, sim3, labels, outcome):
    codes = np.random.default_rng(0).choice(list(labels), 600)
    path = labelled(sim3.assign(y=codes), y=labels)
    expected = gk.fit(FORMULA, sim3.assign(y=outcome(codes))).weight().estimate("y")
    assert_same(gk.fit(FORMULA, path).weight().estimate("y"), expected)
    reordered = gk.read_table(path).sort_values("x1").assign(extra=1)
    assert_same(gk.fit(FORMULA, reordered).weight().estimate("y"), expected)


def test_a_labelled_outcome_in_the_form(labelled, sim3, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the explorer saves its analysis in the current folder
    data = sim3.assign(y=np.resize(list(HEALTH), 600))
    explorer = gk.explore(labelled(data, y=HEALTH), outcome="y")
    tick(explorer, "all")
    use(explorer, "fit")
    assert_same(explorer.estimate, gk.fit(FORMULA, data).weight().estimate("y"))
    assert_same(run_code(explorer.code)["estimate"], explorer.estimate)


@pytest.mark.parametrize(("code", "label"), [(3, "Don't know"), (-9, "Keine Angabe")])
def test_a_labelled_missing_code_is_named_and_never_averaged(labelled, code, label):
    path = labelled({"y": [0, 1, 2, code] * 5}, y={0: "Low", 1: "Mid", 2: "High", code: label})
    with pytest.warns(gk.GowkitWarning, match=rf"{label}.*missing_codes=.*\[{code}\]"):
        table = gk.read_table(path)
    with pytest.raises(gk.GowkitError, match=rf"{label}.* row 4 .*missing_codes.*value_labels"):
        columns.as_numbers(table["y"], "outcome")
    for named in (code, label):
        values = columns.as_numbers(gk.read_table(path, missing_codes=[named])["y"], "outcome")
        np.testing.assert_array_equal(values[:4], [0, 1, 2, np.nan])


def test_labels_for_missing_codes_alone_leave_the_numbers(labelled):
    path = labelled({"y": [0, 1, -7, -8, -9]}, y={-7: "Refused", -8: "DK", -9: "Not asked"})
    table, [note] = read_quietly(path)
    assert table["y"].tolist() == [0, 1, -7, -8, -9] and "[-9, -8, -7]" in note


def test_other_is_an_answer(labelled):
    path = labelled({"x": [1, 2, 9] * 20}, x={1: "Car", 2: "Bus", 9: "Other"})
    assert gk.read_table(path)["x"].nunique() == 3


def test_labelled_text_codes(tmp_path):
    data, labels = pd.DataFrame({"x": ["m", "f", ""]}), {"x": {"m": "Male", "f": "Female"}}
    pyreadstat.write_sav(data, str(tmp_path / "a"), variable_value_labels=labels)
    values = gk.read_table(tmp_path / "a")["x"]
    assert values[:2].tolist() == ["Male", "Female"] and pd.isna(values[2])


def test_the_codebook_survives_what_people_do_with_a_table(tmp_path):
    data = pd.DataFrame({"y": [1, 16], "x": [0.5, 1.5]})
    pyreadstat.write_dta(
        data,
        str(tmp_path / "a"),
        column_labels={"y": "Health"},
        variable_value_labels={"y": HEALTH},
    )
    table = gk.read_table(tmp_path / "a")
    table.to_parquet(tmp_path / "b")
    for same in (pickle.loads(pickle.dumps(table)), gk.read_table(tmp_path / "b")):
        assert same.attrs["variable_labels"] == {"y": "Health"}
        assert columns.as_numbers(pd.concat([same, table])["y"], "outcome").tolist() == [1, 16] * 2
    assert table.copy().attrs["variable_labels"] is table.attrs["variable_labels"]
    with pytest.raises(TypeError, match="share"):
        table.attrs["variable_labels"]["x"] = "Dose"
    with pytest.raises(gk.GowkitError, match="holds words"):
        columns.as_numbers(table["y"].rename("health"), "outcome")
