"""`read_table`, which reads any data file. Each guess is reported, and can be overridden."""

import copy
import functools
import os
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from gowkit._base.errors import GowkitError, warn
from gowkit._data import file_origins
from gowkit._data.files import delimited, excel, large_csv, parquet, r_files, stata_spss_sas
from gowkit._data.files.cleaning import clean_table
from gowkit._data.files.codebook import attach_codebook
from gowkit._data.files.file_bytes import read_bytes
from gowkit._data.files.format_detection import detect_format
from gowkit._data.files.read_request import MAX_BYTES, Request

_READERS: dict[str, Callable[[bytes, Request], pd.DataFrame]] = {
    "text": delimited.read,
    "xlsx": excel.read_xlsx,
    "xls": excel.read_xls,
    "parquet": parquet.read,
    "R": r_files.read,
    **{kind: functools.partial(stata_spss_sas.read, kind) for kind in stata_spss_sas.PROGRAMS},
}


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Collection[str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header: int | None = None,
    row_names: bool | None = None,
    missing_codes: Collection[object] | Mapping[str, Collection[object]] = (),
    keep: Collection[str] = (),
    text: Collection[str] = (),
    percent: Literal["fraction", "number"] = "fraction",
    merge_labels: bool = True,
    value_labels: bool = True,
    max_bytes: int = MAX_BYTES,
) -> pd.DataFrame:
    """Read CSV, TSV or text (compressed too), Excel, Stata, SPSS, SAS, R or Parquet.

    The file's content decides how it is read, not its name. Each guess comes with a warning
    that names the argument which overrides it.

    Parameters
    ----------
    path : str or path-like
        The file.
    columns : collection of str, optional
        Read only these columns, in this order, and warn only about them. Text, Stata, SPSS, SAS and
        Parquet files then need much less memory.
    sheet : str or int, optional
        A workbook's sheet, or a table in an R or SAS transport file, by name or counting
        from 1. By default, the fullest that is not hidden.
    encoding : str, optional
        The encoding of the text, such as "cp1250". By default it is detected.
    delimiter : str, optional
        The character between the columns, such as ";". By default it is detected.
    decimal : {".", ","}, optional
        The decimal mark. By default it is detected.
    header : int, optional
        The line that holds the column names, counting from 1. By default it is detected.
    row_names : bool, optional
        Whether the first column holds row names, as R writes them. By default it does if it
        has no name. With False, an R file's row names become a column.
    missing_codes : collection or mapping, default ()
        Values or value labels that mean missing, such as [-7, -8, -9]; or {column: values}.
    keep : collection of str, default ()
        Words that are labels although they usually mean missing, such as ["NA"].
    text : collection of str, default ()
        Columns to leave as text, such as postcodes.
    percent : {"fraction", "number"}, default "fraction"
        Whether the text 12% becomes 0.12 or 12.
    merge_labels : bool, default True
        Whether labels that differ only in letter case are one label.
    value_labels : bool, default True
        Whether value labels turn a column of codes into categories.
    max_bytes : int, default 2,000,000,000
        Refuse a file that would expand past this size.

    Returns
    -------
    pandas.DataFrame
        The table. If the file describes its columns, ``attrs["variable_labels"]`` holds the
        descriptions. ``attrs["value_codes"]`` holds the code behind each value label, which
        is used when that column is an outcome.

    Raises
    ------
    GowkitError
        If the file is absent, damaged, ambiguous or not a table.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import gowkit as gk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trial.csv")
    ...     _ = path.write_text("arm,age\\nA,54\\nB,-9\\nC,61\\n")
    ...     data = gk.read_table(path, missing_codes=[-9])
    >>> data["age"].tolist()
    [54.0, nan, 61.0]
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    data, messages = read_quietly(path, **options)
    warn(messages)
    defaults = read_table.__kwdefaults__ or {}
    changed = {key: value for key, value in options.items() if repr(value) != repr(defaults[key])}
    if all(isinstance(value, str | int | list | tuple | dict) for value in changed.values()):
        file_origins.remember(data, os.fspath(path), copy.deepcopy(changed))
    return data


def read_quietly(path: str | os.PathLike[str], **options: Any) -> tuple[pd.DataFrame, list[str]]:
    """Read as `read_table` does, but return the warnings with the table, and do not issue them."""
    if not isinstance(path, str | os.PathLike):
        raise GowkitError(f"read_table needs the path of a file, not a {type(path).__name__}.")
    request = Request(Path(path).expanduser(), **options)
    try:
        table = large_csv.read(request)
        table = stata_spss_sas.read_in_place(request) if table is None else table
        data = clean_table(_read_any_format(request) if table is None else table, request)
        data = attach_codebook(data, request)
        return data, [f"{request.path.name}: {text}" for text in request.warnings]
    except GowkitError as error:
        raise GowkitError(f"{request.path.name or path}: {error}") from error.__cause__


def _read_any_format(request: Request) -> pd.DataFrame:
    content = read_bytes(request)
    kind = detect_format(content)
    request.check_applies_to(kind)
    return _READERS[kind](content, request)
