"""Likely codes for missing values are all named, and ordinary values are not."""

import numpy as np
import pandas as pd
import pytest

import gowkit as gk
from gowkit._data.files import read_quietly


def test_missing_codes(read):
    content = "bmi,change\n25.5,-7\n-7,-3\n-9,2\n"
    assert read(content, "missing_codes={'bmi': [-9, -7]}")["bmi"].min() == -9
    assert read(content, missing_codes=[-7, -8, -9]).isna().sum().tolist() == [2, 1]
    assert read(content, missing_codes={"bmi": [-7, -9]}).isna().sum().tolist() == [2, 0]
    assert read("a,b\n1,x\n<5,y\n", missing_codes=["<5"])["a"].isna().tolist() == [False, True]


RNG = np.random.default_rng(0)
AGES, POUNDS = RNG.integers(18, 86, 600), RNG.integers(100, 400, 600)
SCALE, VISITS = RNG.integers(1, 6, 600), RNG.poisson(2, 600)
CHANGES = RNG.normal(0, 8, 600).round(1)


def notes_on(values, tmp_path):
    pd.DataFrame({"x": values, "y": 0}).to_csv(tmp_path / "a.csv", index=False)
    return read_quietly(tmp_path / "a.csv")[1]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (AGES, [-1]),
        (VISITS, [-1]),
        (SCALE % 2 + 1, [-1]),
        (SCALE, [-15, -8, -7, -1]),
        (POUNDS, [-5, -4, -3, -2, -1]),
        (SCALE, [-2]),
        (SCALE % 2, [-5, -4, -3, -2, -1]),
        (VISITS, [-9, -2]),
        (AGES, [98, 99]),
        (SCALE, [7, 9]),
        (SCALE, [8, 9]),
        (SCALE % 2, [9]),
        (VISITS, [77, 88, 99]),
        (POUNDS, [666, 888]),
        (POUNDS * 2, [777, 999]),
        (POUNDS * 100, [999998, 9999999]),
        (POUNDS / 10, [99.9]),
        (POUNDS, [-9, 9999]),
        (CHANGES, [-999, -99]),
        (CHANGES, [999]),
    ],
)
def test_every_code_is_named_and_the_advice_removes_them(values, codes, tmp_path):
    [note] = notes_on([*values, *codes * 12], tmp_path)
    assert f"in {12 * len(codes)} rows" in note and f"missing_codes={ {'x': codes} }" in note
    kept = gk.read_table(tmp_path / "a.csv", missing_codes={"x": codes})["x"].dropna()
    assert kept.tolist() == list(values)


@pytest.mark.parametrize(
    "values",
    [
        SCALE % 3 - 1,
        SCALE % 2 * 2 - 1,
        SCALE - 3,
        RNG.integers(-7, 20, 600),
        RNG.integers(18, 100, 600),
        RNG.integers(1, 10, 600),
        SCALE * 2 - 1,
        np.arange(1, 1000),
        [*VISITS.clip(max=6), 7, 9],
        CHANGES.round(),
        [-1, 0, 0, *[1] * 4, *[2] * 20, *[3] * 50, *[4] * 20],
    ],
)
def test_ordinary_values_are_quiet(values, tmp_path):
    assert notes_on(values, tmp_path) == []


@pytest.mark.parametrize("code", ["-9", "99", "-8 DK"])
def test_a_code_among_words(read, code):
    content = f"cover,x\nPrivate,1\nPublic,2\n{code},3\n"
    read(content, f"missing_codes={ {'cover': [code]} }")
    assert read(content, missing_codes=[code])["cover"].isna().tolist() == [False, False, True]


def test_a_code_among_categories_that_are_digits(tmp_path):
    pd.DataFrame({"x": pd.Categorical(["1", "2", "99", "-9"])}).to_parquet(tmp_path / "a")
    with pytest.warns(gk.GowkitWarning, match=r"\['-9'\]"):
        gk.read_table(tmp_path / "a")


def test_codes_in_single_precision_and_in_categories(tmp_path):
    bmi = pd.DataFrame({"x": np.float32([*POUNDS / 10, 99.9, 99.9, 99.9])})
    bmi.to_stata(tmp_path / "a", write_index=False)
    pd.DataFrame({"x": pd.Categorical([1, 2, 3, -9, -9, -9])}).to_parquet(tmp_path / "b")
    for name, code in {"a": 99.9, "b": -9}.items():
        assert f"[{code}]" in read_quietly(tmp_path / name)[1][0]
        assert gk.read_table(tmp_path / name, missing_codes=[code])["x"].isna().sum() == 3
