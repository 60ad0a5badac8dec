"""Identify tables and files by their content, and remember which file a table was read from."""

import functools
import hashlib
import weakref
from pathlib import Path

import pandas as pd

_MAX_CELLS = 5_000_000  # beyond this, a fingerprint would slow the reader down
Origin = tuple[str, dict[str, object], str]  # the path, the options, and the file's digest
_ORIGINS: dict[int, tuple[Origin, str]] = {}  # by the table's id, with the table's fingerprint


def file_digest(path: str) -> str:
    """A hash of a file's content, or "" if it cannot be read."""
    try:
        file = Path(path).expanduser().absolute()
        status = file.stat()
        version = status.st_size, status.st_mtime_ns, status.st_ctime_ns
        return _digest(file, version) if file.is_file() else ""
    except (OSError, ValueError):  # reading the table will explain the problem
        return ""


@functools.lru_cache(maxsize=32)
def _digest(file: Path, version: tuple[int, ...]) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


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
        _ORIGINS[id(data)] = (path, options, file_digest(path)), _full_fingerprint(data)
        weakref.finalize(data, _ORIGINS.pop, id(data), None)


def origin_of(data: pd.DataFrame) -> Origin | None:
    """The file that a table was read from, or None if the table is unknown or has been changed."""
    origin = _ORIGINS.get(id(data))
    return origin[0] if origin and origin[1] == _full_fingerprint(data) else None


def _full_fingerprint(data: pd.DataFrame) -> str:
    return f"{fingerprint(data)} {list(map(repr, data.dtypes))} {data.attrs}"
