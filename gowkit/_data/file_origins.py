"""Remember which file a DataFrame was read from, so that a generated script can read it too."""

import hashlib
import weakref

import pandas as pd

_MAX_CELLS = 5_000_000  # beyond this, a fingerprint would slow the reader down
_ORIGINS: dict[int, tuple[str, dict[str, object], str]] = {}  # by id: path, options, hash


def fingerprint(data: pd.DataFrame) -> str:
    """A hash of the table's column names, index and values."""
    try:
        rows = pd.util.hash_pandas_object(data)
    except TypeError:  # a column of lists
        rows = pd.util.hash_pandas_object(data.astype(str))
    return hashlib.sha256(repr(list(data.columns)).encode() + rows.to_numpy().tobytes()).hexdigest()


def remember(data: pd.DataFrame, path: str, options: dict[str, object]) -> None:
    """Record the file and the options that this table was read with, until the table is freed."""
    if data.size <= _MAX_CELLS:
        _ORIGINS[id(data)] = path, options, _full_fingerprint(data)
        weakref.finalize(data, _ORIGINS.pop, id(data), None)


def origin_of(data: pd.DataFrame) -> tuple[str, dict[str, object]] | None:
    """The file's path and reading options, or None if the table is unknown or has been changed."""
    origin = _ORIGINS.get(id(data))
    return origin[:2] if origin and origin[2] == _full_fingerprint(data) else None


def _full_fingerprint(data: pd.DataFrame) -> str:
    return f"{fingerprint(data)} {list(map(repr, data.dtypes))} {data.attrs}"
