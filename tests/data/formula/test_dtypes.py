"""However a table is stored, its standard copy has the same values and missing values."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from gowkit._data.formula.dtypes import normalised_copy

BIG = 2**60  # as floats, BIG and BIG + 1 are one number
DAY = datetime.datetime(2020, 1, 2)


def arrow(values, kind=None):
    return pd.arrays.ArrowExtensionArray(pa.array(values, kind))


def dictionary(*chunks):
    parts = [pa.DictionaryArray.from_arrays(pa.array(c, pa.uint8()), v) for c, v in chunks]
    return pd.arrays.ArrowExtensionArray(pa.chunked_array(parts))


CASES = {
    "float": (arrow([1.5, np.nan, None]), [1.5, None, None]),
    "int": (arrow([1, 2, 3], pa.int8()), [1, 2, 3]),
    "long IDs": (arrow([BIG, BIG + 1, None]), [BIG, BIG + 1, None]),
    "bool": (arrow([True, False, None]), [True, False, None]),
    "string": (arrow(["a", None, "nan"], pa.large_string()), ["a", None, "nan"]),
    "decimal": (arrow([Decimal("0.1"), None, Decimal("2.3")]), [0.1, None, 2.3]),
    "decimal IDs": (arrow([Decimal(BIG), Decimal(BIG + 1), None]), [BIG, BIG + 1, None]),
    "timestamp": (arrow([DAY, None, DAY]), [DAY, None, DAY]),
    "null": (arrow([None] * 3), [None] * 3),
    "dictionary": (dictionary(([1, None], ["z", "a"]), ([0], ["m"])), ["a", None, "m"]),
    "NaN level": (dictionary(([0, 1, 2], [2.0, np.nan, 1.0])), [2.0, None, 1.0]),
    "Arrow levels": (pd.Categorical(pd.Series(arrow([2, 1, None]))), [2, 1, None]),
    "sparse": (pd.arrays.SparseArray([0.0, np.nan, 2.0], fill_value=0.0), [0, None, 2]),
    "sparse bool": (pd.arrays.SparseArray([True, False, False]), [True, False, False]),
    "masked": (
        pd.arrays.FloatingArray(np.array([1.0, np.nan, 3.0]), np.array([False, False, True])),
        [1.0, None, None],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_values_and_missing_values_survive(case):
    values, expected = CASES[case]
    data = pd.DataFrame({"x": values}, index=[7, 7, 3])
    column = normalised_copy(data)["x"]
    gaps = column.isna()
    assert [None if gap else v for v, gap in zip(column.tolist(), gaps, strict=True)] == expected
    assert not isinstance(column.dtype, pd.ArrowDtype | pd.SparseDtype | pd.Float64Dtype)
    assert list(column.index) == [7, 7, 3]
    assert data["x"].dtype == values.dtype


def test_a_dictionary_keeps_the_order_of_its_levels():
    data = pd.DataFrame({"x": dictionary(([2, 1, 0], ["low", "mid", "high"]))})
    assert list(normalised_copy(data)["x"].cat.categories) == ["low", "mid", "high"]


def test_later_changes_do_not_reach_the_copy():
    numbers, labels = np.arange(3.0), np.array([10, 20, 40])
    columns = {"numpy": numbers, "arrow": arrow(numbers)}
    data = pd.DataFrame(columns, index=pd.Index(labels, copy=False), copy=False)
    data.attrs["read"] = {"sheet": 1}
    copied = normalised_copy(data)
    numbers[:], labels[:], data.attrs["read"]["sheet"] = -1, 0, 2
    assert copied.to_dict("list") == {"numpy": [0, 1, 2], "arrow": [0, 1, 2]}
    assert list(copied.index) == [10, 20, 40]
    assert copied.attrs == {"read": {"sheet": 1}}


def test_columns_may_share_a_name():
    data = pd.DataFrame({"a": arrow([1.0, np.nan]), "b": ["u", "v"]}).set_axis(["x", "x"], axis=1)
    assert normalised_copy(data).isna().to_numpy().tolist() == [[False, False], [True, False]]
