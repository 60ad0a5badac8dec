"""Find the table in a grid of cells: its header, its row names, and where it ends."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, TypeVar

import pandas as pd

from gowkit._base.errors import GowkitError, format_list
from gowkit._data.files.file_bytes import empty_error
from gowkit._data.files.read_request import Request
from gowkit._data.files.text_columns import MISSING_WORDS
from gowkit._data.formula.columns import looks_like_number

_CellT = TypeVar("_CellT")  # str in a text file, and any value in a workbook
Line = tuple[int, Sequence[_CellT]]  # the line's number in the file, and its cells


def non_blank(cells: Sequence[object]) -> list[int]:
    """The positions of the cells that are not blank."""
    return [j for j, cell in enumerate(cells) if cell is not None and str(cell).strip()]


def mostly_numbers(cells: Sequence[object]) -> bool:
    filled = non_blank(cells)
    return sum(looks_like_number(cells[i]) for i in filled) >= len(filled) / 2


def likely_header(rows: Sequence[Line[object]]) -> int | None:
    """The position of the first row that fills most columns, unlike a title or a footnote."""
    counts = Counter(j for _, cells in rows[:200] for j in non_blank(cells))
    n_columns = sum(count >= min(len(rows), 200) / 2 for count in counts.values())
    for position, (_, cells) in enumerate(rows[:200]):
        filled = non_blank(cells)
        width = len(filled)
        if width > 1 and (filled[0] == 1 or len(cells) == n_columns - 1):
            width += 1  # R gives its column of row names a blank heading, or none
        if filled and width > 0.7 * n_columns and not str(cells[filled[0]]).startswith("# "):
            return position
    return None


def find_header(rows: Sequence[Line[object]], request: Request) -> tuple[int, Sequence[Any]]:
    """Return the header's position in `rows`, and the column names."""
    if not rows:
        raise empty_error()
    if request.header is not None:
        lines = [line for line, _ in rows]
        if request.header not in lines:
            raise GowkitError(f"header={request.header}, but that line is blank or past the end.")
        position = lines.index(request.header)
        return position, _column_names(rows, position)
    position = likely_header(rows) or 0
    while _is_spanning_heading(rows, position):
        position += 1
    line, cells = rows[position]
    above = non_blank(rows[position - 1][1]) if position else []
    if mostly_numbers(cells) and len(above) > 1 and rows[position - 1][0] == line - 1:
        raise GowkitError(
            f"The rows are ragged: line {line} has {len(non_blank(cells))} values under only "
            f"{len(above)} names. Name every column; and if the numbers have decimal commas, save "
            "the file again with semicolons between the columns."
        )
    if mostly_numbers(cells):
        raise GowkitError(
            f"Line {line} should hold the column names, but holds {format_list(cells, most=4)}. "
            f"Add a row of names or, if these are the names, set header={line}."
        )
    if position:
        first = rows[0][1]
        request.warn(
            f"Took line {line} as the column names, and skipped the lines above, which start "
            f"with {str(first[non_blank(first)[0]])[:40]!r}. To override, set header=."
        )
    return position, _column_names(rows, position)


def _is_spanning_heading(rows: Sequence[Line[object]], position: int) -> bool:
    """Whether a row has headings that span several columns, with column names on the next line."""
    if not 0 <= position < len(rows) - 2:
        return False
    (line, cells), (next_line, below), (_, data) = rows[position : position + 3]
    filled = non_blank(cells)
    names = [below[j] for j in non_blank(below)]
    spanned = [column for column in non_blank(below) if column > filled[0] and column not in filled]
    return (
        next_line == line + 1
        and len(filled) > 1
        and bool(spanned)
        and all(isinstance(name, str) and not looks_like_number(name) for name in names)
        and not any(cell in MISSING_WORDS for cell in below)
        and any(looks_like_number(cell) for cell in data)
    )


def _column_names(rows: Sequence[Line[object]], position: int) -> Sequence[object]:
    """The column names. A heading above fills a blank name, or is prefixed to a repeated one."""
    names = list(rows[position][1])
    if not _is_spanning_heading(rows, position - 1):
        return names
    headings = rows[position - 1][1]
    starts, named, uses = non_blank(headings), non_blank(names), Counter(names)
    names += [None] * (starts[-1] + 1 - len(names))
    for j in range(starts[0], len(names)):
        heading = headings[max(start for start in starts if start <= j)]
        if j in named and uses[names[j]] > 1:
            names[j] = f"{heading} {names[j]}"
        elif j in starts and j not in named:
            names[j] = heading
    return names


def drop_footer(rows: Sequence[Line[_CellT]], request: Request) -> Sequence[Line[_CellT]]:
    """Drop the footnotes: final rows with a single text cell, which follow a blank line."""
    end = len(rows)
    for _, cells in reversed(rows[1:]):
        if len(non_blank(cells)) != 1 or mostly_numbers(cells):
            break
        end -= 1
    if not 1 < end < len(rows) or rows[end][0] == rows[end - 1][0] + 1:
        return rows
    line, cells = rows[end]
    request.warn(
        f"Skipped the notes under the table, from line {line:,}: "
        f"{str(cells[non_blank(cells)[0]])[:40]!r}. If they are data, remove the gap above them."
    )
    return rows[:end]


def name_columns(table: pd.DataFrame, header: Sequence[object], request: Request) -> pd.DataFrame:
    """Name the columns, drop the blank ones, and turn R's row names into the index."""
    names = ["" if cell is None else " ".join(str(cell).split()) for cell in header]
    names += [""] * (table.shape[1] - len(names))
    table = table.set_axis(range(table.shape[1]), axis=1)
    kept = [j for j in table.columns if names[j] or table[j].notna().any()]
    if not len(table):
        raise GowkitError("It has column names but no rows. Check that it was saved in full.")
    first = table[kept[0]]
    unnamed = names[kept[0]] in ("", "Unnamed: 0")
    if request.row_names or (request.row_names is None and unnamed and first.is_unique):
        kept = kept[1:]
        request.warn("Took the first column as row names. To keep it, set row_names=False.")
        table = with_row_names(table, first)
    return table[kept].set_axis([names[j] or f"column {j + 1}" for j in kept], axis=1)


def with_row_names(table: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Make these names the table's index, unless they are only the row numbers."""
    numbers = pd.to_numeric(names.astype(object), errors="coerce")
    if numbers.iloc[0] in (0, 1) and (numbers.diff().iloc[1:] == 1).all():
        return table
    return table.set_axis(pd.Index(names.astype(str).to_list(), name="row name"))
