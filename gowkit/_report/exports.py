"""Weights and tables for CSV and Excel. Text stays text there, and numbers stay numbers."""

import io
import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from gowkit._analysis.contrast_matrix import Scale
from gowkit._base.display import number
from gowkit._base.document import Document, Row, Table
from gowkit._base.errors import GowkitError
from gowkit._data.formula.columns import is_id
from gowkit._report.contents import Contents, results_in
from gowkit._report.files import PathLike, destination, write
from gowkit._report.manuscript import Reportable
from gowkit._report.outline import tables_alone
from gowkit._report.sections.base import sections_of
from gowkit._report.writers.latex import to_latex
from gowkit._report.writers.word import to_word
from gowkit._results import Estimate, JournalTable, Survival, Weighting, unwrap

EXCEL_ROWS = 1_048_575
_ENDINGS = (".csv", ".xlsx")
_TYPESETTERS = {".tex": to_latex, ".docx": to_word}
_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def save_weights(result: Estimate | Weighting, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write a row for each unit used: `Weighting.to_frame()`, with keys to join it to your data.

    `row` counts the rows of your table from 1, and then come its index and any columns of IDs.

    Parameters
    ----------
    result : Estimate or Weighting
        Pass the Estimate where there is one: with missing outcomes, its weights are the refitted
        ones.
    path : str or path
        The file to write, ending in .csv or .xlsx.
    overwrite : bool, default False
        Whether a file that exists may be replaced.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> import gowkit as gk
    >>> import tempfile
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gk.save_weights(study.weight("overlap"), f"{folder}/weights.csv").name
    'weights.csv'
    """
    path = destination(path, _ENDINGS, overwrite)
    weighting = weighting_of(result)
    table = weighting.to_frame()
    keys = table.index.set_names([None] * table.index.nlevels).to_frame(index=False)
    keys.columns = [
        name if name not in (None, "row", *table.columns) else f"index{level or ''}"
        for level, name in enumerate(table.index.names)
    ]
    rows = unwrap(weighting.study).rows
    keys.insert(0, "row", rows.positions + 1)
    for name, column in rows.data.items():
        if name not in (*keys.columns, *table.columns) and is_id(column):
            keys[name] = column.array
    table = pd.concat([keys, table.reset_index(drop=True)], axis=1)
    write(_contents({"weights": table}, path), overwrite)
    return path


def save_tables(
    result: Reportable | Sequence[Reportable] | JournalTable | pd.DataFrame,
    path: PathLike,
    *,
    scale: Scale = "difference",
    reference: Hashable | None = None,
    labels: Mapping[Hashable, str] | None = None,
    medians: Collection[Hashable] = (),
    descriptive: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    """Write a result's tables for a spreadsheet, for LaTeX or for Word.

    Parameters
    ----------
    result : a result, a list of results, a JournalTable or a DataFrame
        Whose tables to write. A DataFrame goes to the path itself.
    path : str or path
        With .xlsx, each table is a sheet. With .csv, each is a file, such as name-balance.csv.
        Both hold plain numbers. With .tex or .docx, the tables are the report's, rounded and
        captioned.
    scale : {"difference", "ratio", "odds_ratio"}, default "difference"
        How two means are compared.
    reference, labels, medians, descriptive : optional
        As in `gk.report`. The last three are for .tex and .docx.
    overwrite : bool, default False
        Whether a file that exists may be replaced.

    Returns
    -------
    list of Path
        The files that were written.

    Examples
    --------
    >>> import gowkit as gk
    >>> import tempfile
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     paths = gk.save_tables(study.weight("overlap"), f"{folder}/design.csv")
    >>> paths[0].name
    'design-ess.csv'
    """
    if isinstance(result, JournalTable | pd.DataFrame | pd.Series):
        return write_tables(result, path, overwrite)
    contents = Contents(results_in(result), scale, reference, labels, medians, descriptive)
    return write_tables(contents, path, overwrite)


def write_tables(
    given: Contents | JournalTable | pd.DataFrame, path: PathLike, overwrite: bool
) -> list[Path]:
    path = destination(path, (*_ENDINGS, *_TYPESETTERS), overwrite=True)
    if typeset := _TYPESETTERS.get(path.suffix.lower()):
        destination(path, _TYPESETTERS, overwrite)
        if isinstance(given, Contents):
            document = tables_alone(given)
        else:
            document = Document(
                "Table", [unwrap(given) if isinstance(given, JournalTable) else _as_text(given)]
            )
        files = {path: typeset(document)}
    else:
        files = _contents({name: _flat(table) for name, table in _sheets(given).items()}, path)
    for each in files:
        destination(each, [each.suffix.lower()], overwrite)
    write(files, overwrite)
    return list(files)


def _sheets(given: Contents | JournalTable | pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Every table as plain numbers, by name. A name that several results share gets a number."""
    if isinstance(given, pd.DataFrame | pd.Series):
        return {"table": pd.DataFrame(given)}
    if isinstance(given, JournalTable):
        return {"table_one": given.to_frame(), "notes": pd.DataFrame({"note": [given.footnote]})}
    tables: dict[str, pd.DataFrame] = {}
    notes: list[str] = []
    for count, section in enumerate(sections_of(given), 1):
        own, words = section.sheets()
        tables |= {f"{name}_{count}" if name in tables else name: t for name, t in own.items()}
        # A file may be passed on, so its warnings name nobody's row.
        notes += words + [
            note.wording(rows=False) for note in (*section.data.diagnostics, *given.notes)
        ]
    return tables | {"notes": pd.DataFrame({"note": list(dict.fromkeys(notes))})}


def weighting_of(result: object) -> Weighting:
    """The weights behind a result."""
    weighting = result.weighting if isinstance(result, Estimate | Survival) else result
    if isinstance(result, Estimate) and weighting is None:
        raise GowkitError(
            f"An estimate from {result.method} has no weights of its own. Use save_tables for its "
            "numbers, or save the weights of a study.weight(...)."
        )
    if not isinstance(weighting, Weighting):
        raise GowkitError(
            f"Pass an Estimate or a Weighting, not a {type(result).__name__}. From an explorer, "
            "use its .estimate or its .weighting."
        )
    return weighting


def _as_text(table: pd.DataFrame | pd.Series) -> Table:
    flat = _flat(pd.DataFrame(table))
    rows = flat.itertuples(index=False, name=None)
    cells = ([number(x) if isinstance(x, float) else str(x) for x in row] for row in rows)
    return Table("", list(map(str, flat.columns)), [Row(each) for each in cells])


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """One row of headings, and the row labels as columns."""
    if table.columns.nlevels > 1:
        headings = [": ".join(str(part) for part in parts if part != "") for parts in table.columns]
        table = table.set_axis(headings, axis=1)
    return table.reset_index(drop=isinstance(table.index, pd.RangeIndex), allow_duplicates=True)


def _contents(tables: Mapping[str, pd.DataFrame], path: Path) -> dict[Path, bytes]:
    if path.suffix.lower() == ".xlsx":
        return {path: _excel(tables)}
    if len(tables) == 1:
        return {path: csv_bytes(*tables.values())}
    return {
        path.with_stem(f"{path.stem}-{name}"): csv_bytes(table) for name, table in tables.items()
    }


def csv_bytes(table: pd.DataFrame) -> bytes:
    def inert(cell: Any) -> Any:
        """A spreadsheet would run =1+1. The apostrophe is its own mark for text."""
        risky = isinstance(cell, str) and _FORMULA_START.match(cell)
        return f"'{cell}" if risky and not _PLAIN_NUMBER.fullmatch(cell) else cell

    safe = table.apply(lambda c: c if types.is_numeric_dtype(c) else c.astype(object).map(inert))
    text = safe.to_csv(index=False, header=[inert(str(name)) for name in table.columns])
    return text.encode("utf-8-sig")  # the mark tells Excel that this is UTF-8


def _excel(tables: Mapping[str, pd.DataFrame]) -> bytes:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    def cell(sheet: Any, value: Any) -> Any:
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if types.is_scalar(value) and pd.isna(value):
            return None
        # Excel keeps 15 digits, so a longer whole number is safer as text.
        if types.is_number(value) and abs(value) < (1e15 if types.is_integer(value) else np.inf):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        text.data_type = "s"  # openpyxl takes text that starts with = for a formula
        return text

    if max(map(len, tables.values())) > EXCEL_ROWS:
        raise GowkitError(f"Excel holds at most {EXCEL_ROWS:,} rows. Save as .csv instead.")
    book = openpyxl.Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.column_dimensions["A"].width = 100 if name == "notes" else 28
        for row in [table.columns, *table.itertuples(index=False, name=None)]:
            sheet.append([cell(sheet, value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
