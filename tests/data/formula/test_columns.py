"""A column's storage does not change what it means."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from gowkit._data.formula import columns

STORED = {
    "arrow": lambda values: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(values))),
    "sparse": lambda values: pd.Series(pd.arrays.SparseArray(values)),
}


@pytest.mark.parametrize("storage", STORED)
def test_nan_is_missing_and_no_category(storage):
    column = STORED[storage]([2.0, np.nan, 1.0, 2.0])
    np.testing.assert_array_equal(columns.as_numbers(column, "outcome"), [2, np.nan, 1, 2])
    levels = columns.as_covariate(column, as_category=True)
    assert list(levels.categories) == [1, 2] and levels.codes.tolist() == [1, -1, 0, 1]


@pytest.mark.parametrize("storage", STORED)
def test_ids_groups_and_answers(storage):
    stored = STORED[storage]
    assert columns.is_id(stored(list(range(30))))
    assert columns.group_codes(stored(list("baab")), None)[1] == ("a", "b")
    assert columns.as_numbers(stored(["yes", "No"]), "outcome").tolist() == [1, 0]
