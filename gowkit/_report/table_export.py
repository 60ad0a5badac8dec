"""Save weights as CSV or Excel, and tables as CSV, Excel, LaTeX or Word."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from gowkit._analysis.contrast_matrix import Scale
from gowkit._base.display import number
from gowkit._base.document import Document, Row, Table
from gowkit._base.errors import GowkitError
from gowkit._data.formula.columns import is_id
from gowkit._report.file_writing import PathLike, checked_path, write_files
from gowkit._report.inputs import ReportInputs, unwrap_results
from gowkit._report.outline import tables_document
from gowkit._report.report_export import Reportable
from gowkit._report.sections.base import sections_of
from gowkit._report.writers import to_word
from gowkit._report.writers.latex import to_latex
from gowkit._report.writers.spreadsheet import spreadsheet_files
from gowkit._results import Estimate, JournalTable, Survival, Weighting, unwrap

_SPREADSHEET_ENDINGS = (".csv", ".xlsx")
_DOCUMENT_WRITERS = {".tex": to_latex, ".docx": to_word}

TableSource: TypeAlias = ReportInputs | JournalTable | pd.DataFrame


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
    path = checked_path(path, _SPREADSHEET_ENDINGS, overwrite)
    weighting = _weighting_of(result)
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
    write_files(spreadsheet_files({"weights": table}, path), overwrite)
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
    inputs = ReportInputs(unwrap_results(result), scale, reference, labels, medians, descriptive)
    return write_tables(inputs, path, overwrite)


def write_tables(source: TableSource, path: PathLike, overwrite: bool) -> list[Path]:
    """Write the tables in the format that the path's ending names, and return the files' paths."""
    path = checked_path(path, (*_SPREADSHEET_ENDINGS, *_DOCUMENT_WRITERS), overwrite=True)
    if writer := _DOCUMENT_WRITERS.get(path.suffix.lower()):
        checked_path(path, _DOCUMENT_WRITERS, overwrite)
        files = {path: writer(_as_document(source))}
    else:
        tables = {name: _flatten(table) for name, table in _spreadsheet_tables(source).items()}
        files = spreadsheet_files(tables, path)
    for file in files:
        checked_path(file, [file.suffix.lower()], overwrite)
    write_files(files, overwrite)
    return list(files)


def _spreadsheet_tables(source: TableSource) -> dict[str, pd.DataFrame]:
    """Return every table unrounded, by name. A name that several results share gets a number."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return {"table": pd.DataFrame(source)}
    if isinstance(source, JournalTable):
        return {"table_one": source.to_frame(), "notes": pd.DataFrame({"note": [source.footnote]})}
    tables: dict[str, pd.DataFrame] = {}
    notes: list[str] = []
    for count, section in enumerate(sections_of(source), 1):
        frames, footnotes = section.spreadsheet_tables()
        tables |= {f"{name}_{count}" if name in tables else name: t for name, t in frames.items()}
        # The file may be shared, so its warnings must not identify any row of the data.
        diagnostics = (*section.data.diagnostics, *source.diagnostics)
        notes += footnotes + [diagnostic.wording(rows=False) for diagnostic in diagnostics]
    return tables | {"notes": pd.DataFrame({"note": list(dict.fromkeys(notes))})}


def _weighting_of(result: object) -> Weighting:
    """Return the Weighting that a result used, or the result itself if it is one."""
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


def _as_document(source: TableSource) -> Document:
    if isinstance(source, ReportInputs):
        return tables_document(source)
    if isinstance(source, JournalTable):
        return Document("Table", [unwrap(source)])
    table = _flatten(pd.DataFrame(source))
    rows = [
        Row([number(x) if isinstance(x, float) else str(x) for x in row])
        for row in table.itertuples(index=False, name=None)
    ]
    return Document("Table", [Table("", list(map(str, table.columns)), rows)])


def _flatten(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with one row of headings, and with its row labels as columns."""
    if table.columns.nlevels > 1:
        headings = [": ".join(str(part) for part in parts if part != "") for parts in table.columns]
        table = table.set_axis(headings, axis=1)
    return table.reset_index(drop=isinstance(table.index, pd.RangeIndex), allow_duplicates=True)
