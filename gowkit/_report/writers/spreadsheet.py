"""Write tables as CSV or Excel, so that text stays text and numbers stay numbers."""

import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from gowkit._base.errors import GowkitError

_MAX_EXCEL_ROWS = 1_048_575
_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def spreadsheet_files(tables: Mapping[str, pd.DataFrame], path: Path) -> dict[Path, bytes]:
    """Return each file's bytes: one Excel workbook, or one CSV file for each table."""
    if path.suffix.lower() == ".xlsx":
        return {path: _excel_bytes(tables)}
    if len(tables) == 1:
        return {path: csv_bytes(*tables.values())}
    return {path.with_stem(f"{path.stem}-{name}"): csv_bytes(t) for name, t in tables.items()}


def csv_bytes(table: pd.DataFrame) -> bytes:
    def escape(cell: object) -> object:
        """Put an apostrophe before text like =1+1, so that a spreadsheet does not run it."""
        if not isinstance(cell, str) or not _FORMULA_START.match(cell):
            return cell
        return cell if _PLAIN_NUMBER.fullmatch(cell) else f"'{cell}"

    safe = table.apply(lambda c: c if types.is_numeric_dtype(c) else c.astype(object).map(escape))
    text = safe.to_csv(index=False, header=[escape(str(name)) for name in table.columns])
    return text.encode("utf-8-sig")  # the byte order mark tells Excel that this is UTF-8


def _excel_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    def to_cell(sheet: object, value: Any) -> object:
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if types.is_scalar(value) and pd.isna(value):
            return None
        # Excel keeps 15 digits, so a longer whole number is safer as text.
        if types.is_number(value) and abs(value) < (1e15 if types.is_integer(value) else np.inf):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        text.data_type = "s"  # or openpyxl would store text that starts with = as a formula
        return text

    if max(map(len, tables.values())) > _MAX_EXCEL_ROWS:
        raise GowkitError(f"Excel holds at most {_MAX_EXCEL_ROWS:,} rows. Save as .csv instead.")
    book = openpyxl.Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.column_dimensions["A"].width = 100 if name == "notes" else 28
        for row in [table.columns, *table.itertuples(index=False, name=None)]:
            sheet.append([to_cell(sheet, value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
