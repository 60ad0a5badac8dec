"""Formats whose cells have types: Excel, Stata, SPSS, SAS and Parquet. Libraries read them all."""

import contextlib
import functools
import io
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gowkit._errors import GowkitError, format_list, suggestion
from gowkit.files import layout
from gowkit.files.layout import Row
from gowkit.files.request import Request
from gowkit.files.source import damaged

CELL_BYTES = 8


@contextlib.contextmanager
def _library() -> Iterator[None]:
    """Each library has errors of its own for a broken file, and warnings about styling."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (GowkitError, MemoryError):
        raise
    except Exception as error:
        raise damaged(error) from error


def _xlsx(content: bytes, request: Request) -> pd.DataFrame:
    import openpyxl

    def cells(sheet: Any) -> Iterator[Sequence[Any]]:
        sheet.reset_dimensions()  # the stated size is often wrong
        yield from sheet.iter_rows(values_only=True)

    with _library():
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        return _workbook({sheet.title: cells(sheet) for sheet in book.worksheets}, request)


def _xls(content: bytes, request: Request) -> pd.DataFrame:
    with _library():
        options = {"header": None, "dtype": object, "keep_default_na": False, "engine": "xlrd"}
        sheets = pd.read_excel(io.BytesIO(content), sheet_name=None, **options)
    return _workbook({name: sheet.to_numpy().tolist() for name, sheet in sheets.items()}, request)


def _workbook(sheets: Mapping[str, Iterable[Sequence[Any]]], request: Request) -> pd.DataFrame:
    names, asked = list(sheets), request.sheet
    if asked is not None and str(asked) not in names and asked not in range(1, len(names) + 1):
        raise GowkitError(
            f"There is no sheet {asked!r}.{suggestion(asked, names)} Choose from {format_list(names)}, "
            "by name or counting from 1."
        )
    if asked is not None:
        names = [str(asked) if str(asked) in names else names[int(asked) - 1]]
    found = {name: _sheet_rows(sheets[name], request) for name in names}
    chosen = max(found, key=lambda name: sum(len(cells) for _, cells in found[name]))
    others = [name for name in found if name != chosen and found[name]]
    if others:
        request.notes.append(
            f"Read the fullest sheet, {chosen!r}, and not {format_list(others)}. To choose, set sheet=."
        )
    rows = found[chosen]
    start = layout.find_header(rows, request)
    header, body = rows[start][1], layout.without_footer(rows[start + 1 :], request)
    table = pd.DataFrame([cells for _, cells in body], dtype=object)
    return layout.name_columns(
        table.reindex(columns=range(max(len(header), table.shape[1]))), header, request
    )


def _sheet_rows(sheet: Iterable[Sequence[Any]], request: Request) -> list[Row]:
    rows: list[Row] = []
    width = 0
    for line, cells in enumerate(sheet, start=1):
        at = layout.filled(cells)
        if at:
            rows.append((line, [None if cell == "" else cell for cell in cells[: at[-1] + 1]]))
            width = max(width, at[-1] + 1)
            request.check_size(len(rows) * width * CELL_BYTES)
    return rows


def _parquet(content: bytes, request: Request) -> pd.DataFrame:
    from pyarrow import BufferReader, parquet

    with _library():
        file = parquet.ParquetFile(BufferReader(content))
        about = file.metadata
        stored = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        request.check_size(max(stored, about.num_rows * about.num_columns * CELL_BYTES))
        return file.read().to_pandas()


def _statistical(kind: str, content: bytes, request: Request) -> pd.DataFrame:
    import pyreadstat

    if kind == "xpt" and len(content) % 80:
        raise damaged(ValueError("it ends inside one of its 80-byte records"))
    reader = getattr(pyreadstat, f"read_{'xport' if kind == 'xpt' else kind}")
    options = {} if request.encoding is None else {"encoding": request.encoding}
    with tempfile.TemporaryDirectory() as folder, _library():
        path = Path(folder, f"table.{kind}")
        path.write_bytes(content)
        try:
            _, about = reader(str(path), metadataonly=True, **options)
            request.check_size((about.number_rows or 0) * about.number_columns * CELL_BYTES)
            table, about = reader(str(path), **options)
        except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
            if options or not (isinstance(error, UnicodeDecodeError) or "encoding" in str(error)):
                raise
            table, about = reader(str(path), encoding="windows-1252")
            request.notes.append("Its text was read as windows-1252. To override, set encoding=.")
        if kind == "xpt":
            _check_whole_rows(content, sum(about.variable_storage_width.values()), len(table))
        labels = about.variable_value_labels or _catalog_labels(about, request)
    for name in labels if request.value_labels else ():
        if name in table.columns:
            table[name] = _labelled(table[name], labels[name], request)
    return table


def _check_whole_rows(content: bytes, row_bytes: int, n_rows: int) -> None:
    """A transport file does not state its length, but after the last row come only blanks."""
    start = content.rfind(b"HEADER RECORD*******OBS") + 80
    if content[start + n_rows * row_bytes :].strip(b" \x00"):
        raise damaged(ValueError(f"it ends inside row {n_rows + 1:,}"))


def _catalog_labels(about: Any, request: Request) -> dict[str, dict[Any, str]]:
    """SAS keeps value labels in a catalog beside the data."""
    import pyreadstat

    for catalog in (
        request.path.with_suffix(".sas7bcat"),
        request.path.parent / "formats.sas7bcat",
    ):
        if request.path.suffix.lower() == ".sas7bdat" and catalog.is_file():
            formats = pyreadstat.read_sas7bcat(str(catalog))[1].value_labels
            request.notes.append(
                f"Value labels are from {catalog.name}, unless value_labels=False."
            )
            return {c: formats[f] for c, f in about.variable_to_label.items() if f in formats}
    return {}


def _labelled(column: pd.Series, labels: Mapping[Any, str], request: Request) -> pd.Series:
    """Categories in the order of their codes, if most of the values have a label."""
    column = column.mask(column.isin(request.codes_for(column.name)))
    codes = sorted(column.dropna().unique())
    known = {code: labels[code] for code in codes if code in labels}
    if known and len(known) <= len(codes) / 2:
        shown = ", ".join(f"{_spelt(code)} = {label!r}" for code, label in list(known.items())[:6])
        request.notes.append(
            f"{column.name!r} keeps its numbers, because only some have labels: {shown}. If these "
            "mean missing, name them in missing_codes=."
        )
    if len(known) <= len(codes) / 2:
        return column
    words = {code: known.get(code) or _spelt(code) for code in codes}
    return column.map(words).astype(pd.CategoricalDtype(list(dict.fromkeys(words.values()))))


def _spelt(code: Any) -> str:
    return f"{code:g}" if isinstance(code, float | np.floating) else str(code)


READERS: dict[str, Callable[[bytes, Request], pd.DataFrame]] = {
    "xlsx": _xlsx,
    "xls": _xls,
    "parquet": _parquet,
    **{k: functools.partial(_statistical, k) for k in ("dta", "sav", "por", "sas7bdat", "xpt")},
}
