"""Convert Arrow, sparse and nullable-float columns to the standard pandas types."""

import copy

import numpy as np
import pandas as pd
from pandas.api import types


def normalised_copy(data: pd.DataFrame) -> pd.DataFrame:
    """A copy of the table with standard types, which shares no memory with the original."""
    result = data.copy()
    # DataFrame.copy shares the arrays of the index and the column names.
    result.index, result.columns = data.index.copy(deep=True), data.columns.copy(deep=True)
    result.attrs = copy.deepcopy(data.attrs)
    for position, dtype in enumerate(data.dtypes):  # by position, as names may repeat
        if not _is_standard(dtype):
            result.isetitem(position, normalise_dtype(result.iloc[:, position]).array)
    return result


def normalise_dtype(column: pd.Series) -> pd.Series:
    """Return the column with a standard type (not Arrow or sparse), in which NaN is missing.

    Integers and booleans with missing values stay nullable, because floats would round long IDs.
    """
    dtype = column.dtype
    if _is_standard(dtype):
        return column
    if isinstance(dtype, pd.ArrowDtype):
        values = _from_arrow(column)
    elif isinstance(dtype, pd.SparseDtype):
        values = pd.Series(np.array(column))
    elif isinstance(dtype, pd.CategoricalDtype):
        levels = normalise_dtype(pd.Series(dtype.categories))
        values = _categorical(column.array.codes, levels, bool(dtype.ordered))
    else:
        values = pd.Series(column.to_numpy(dtype=dtype.numpy_dtype, na_value=np.nan))
    return values.set_axis(column.index).rename(column.name)


def _is_standard(dtype: object) -> bool:
    if isinstance(dtype, pd.CategoricalDtype):
        return _is_standard(dtype.categories.dtype)
    # A nullable float can hold a NaN that pandas does not count as missing.
    unusual = (pd.ArrowDtype, pd.SparseDtype, pd.Float32Dtype, pd.Float64Dtype)
    return not isinstance(dtype, unusual)


def _from_arrow(column: pd.Series) -> pd.Series:
    import pyarrow as pa

    array = pa.array(column.array)
    kind = array.type
    if pa.types.is_dictionary(kind):
        if isinstance(array, pa.ChunkedArray):
            array = array.unify_dictionaries().combine_chunks()
        levels = _from_arrow(pd.Series(pd.arrays.ArrowExtensionArray(array.dictionary)))
        codes = array.indices.cast(pa.int64()).fill_null(-1).to_numpy()
        return _categorical(codes, levels, kind.ordered)
    if array.null_count and (pa.types.is_integer(kind) or pa.types.is_boolean(kind)):
        filler = False if pa.types.is_boolean(kind) else 0
        nullable = pd.Series(pd.array(np.array(array.fill_null(filler))))
        return nullable.mask(np.array(array.is_null()))
    values = array.to_pandas().copy()  # Arrow may be a view of the caller's NumPy array
    if types.infer_dtype(values) == "decimal":
        floats = values.astype(float)
        return floats if floats.nunique() == values.nunique() else values
    return values


def _categorical(codes: np.ndarray, levels: pd.Series, ordered: bool) -> pd.Series:
    """Build a categorical column, without the repeated or missing levels that Arrow allows."""
    recoded, distinct = pd.factorize(levels)
    codes = np.append(recoded, -1)[codes]
    return pd.Series(pd.Categorical.from_codes(codes, distinct, ordered=ordered))
