"""Read a file as people save it. Every guess is reported, and has an argument to override it."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from gowkit._errors import GowkitError, warn
from gowkit.files import delimited, large, source, typed
from gowkit.files.cleaning import clean
from gowkit.files.request import MAX_BYTES, Request


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    row_names: bool | None = None,
    missing_codes: Collection[Any] | Mapping[str, Collection[Any]] = (),
    keep: Collection[str] = (),
    text: Collection[str] = (),
    percent: str = "fraction",
    merge_labels: bool = True,
    value_labels: bool = True,
    max_bytes: int = MAX_BYTES,
) -> pd.DataFrame:
    """Read CSV, TSV or text (compressed too), Excel, Stata, SPSS, SAS or Parquet.

    sheet: a workbook's sheet, by name or counting from 1. By default the fullest.
    encoding, delimiter, decimal: such as "cp1250", ";" and ",". By default they are detected.
    header: the line that holds the column names, counting from 1.
    row_names: whether an unnamed first column holds row names, as R writes them.
    missing_codes: values that mean missing, such as [-7, -8, -9]; or {column: values}.
    keep: words that are labels although they usually mean missing, such as ["NA"].
    text: columns to leave as text, such as postcodes.
    percent: 12% becomes the "fraction" 0.12, or the "number" 12.
    merge_labels: whether labels that differ only in letter case are one label.
    value_labels: whether Stata's, SPSS's and SAS's value labels replace the codes.
    max_bytes: refuse a file that would expand past this size.
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    data, notes = read_quietly(path, **options)
    warn(notes)
    return data


def read_quietly(path: str | os.PathLike[str], **options: Any) -> tuple[pd.DataFrame, list[str]]:
    """The table, and what `read_table` would warn of."""
    if not isinstance(path, str | os.PathLike):
        raise GowkitError(f"read_table needs the path of a file, not a {type(path).__name__}.")
    request = Request(Path(path).expanduser(), **options)
    try:
        table = large.read(request)
        data = clean(_read(request) if table is None else table, request)
        return data, [f"{request.path.name}: {note}" for note in request.notes]
    except GowkitError as error:
        raise GowkitError(f"{request.path.name or path}: {error}") from error.__cause__


def _read(request: Request) -> pd.DataFrame:
    content = source.load(request)
    kind = source.kind_of(content, request)
    request.check_applies_to(kind)
    if kind == "text":
        return delimited.read(content, request)
    return typed.READERS[kind](content, request)
