"""Read Excel workbooks (.xlsx and .xls), with their merged cells and hidden rows."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gowkit._base.errors import GowkitError
from gowkit._data.files import table_layout
from gowkit._data.files.file_bytes import SAVE_AS, library_errors
from gowkit._data.files.read_request import Request
from gowkit._data.files.table_layout import Line

# A cell with a formula and no saved result. A result that is empty text (t="str") is not one.
_UNCALCULATED = rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'


@dataclass
class Worksheet:
    cells: Iterable[Sequence[object]]
    visible: bool
    merged: list[tuple[range, range]]  # lines counted from 1, and columns from 0
    hidden_lines: set[int]
    uncalculated: Sequence[str] = ()  # cells with a formula but no result, such as "D2"


def read_xlsx(content: bytes, request: Request) -> pd.DataFrame:
    """Read a workbook of Excel 2007 or later, with openpyxl."""
    from openpyxl.reader.excel import ExcelReader

    with library_errors():
        reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
        reader.read()
        paths = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        sheets = {
            sheet.title: _xlsx_sheet(sheet, reader.archive.read(paths[sheet.title]))
            for sheet in reader.wb.worksheets
        }
        return _read_best_sheet(sheets, request)


def _xlsx_sheet(sheet: Any, xml: bytes) -> Worksheet:
    """Describe a sheet. openpyxl's fast mode gives only values, so the rest comes from the XML."""
    from openpyxl.utils import range_boundaries

    def find(pattern: bytes) -> list[str]:
        return [match.decode() for match in re.findall(pattern, xml)]

    def cells() -> Iterator[Sequence[object]]:
        sheet.reset_dimensions()  # the stated size is often wrong
        yield from sheet.iter_rows(values_only=True)

    corners = map(range_boundaries, find(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"'))
    merged = [(range(top, end + 1), range(left - 1, right)) for left, top, right, end in corners]
    hidden = find(rb'row (?=[^>]*hidden="(?:1|true)")[^>]*?\br="(\d+)"')
    visible = sheet.sheet_state == "visible"
    return Worksheet(cells(), visible, merged, set(map(int, hidden)), find(_UNCALCULATED))


def read_xls(content: bytes, request: Request) -> pd.DataFrame:
    """Read a workbook of Excel 2003 or earlier, with xlrd."""
    import xlrd

    with library_errors():
        try:
            log = io.StringIO()  # otherwise xlrd prints its warnings
            book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=log)
        except xlrd.XLRDError as error:
            # Word's documents, and workbooks with a password, have the same signature as .xls.
            if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in content:
                raise GowkitError(
                    "It is password-protected. Open it in Excel, and save a copy with no password."
                ) from error
            if "find workbook" in str(error):
                raise GowkitError(f"It is an Office file, but no workbook. {SAVE_AS}") from error
            raise
        return _read_best_sheet({sheet.name: _xls_sheet(sheet) for sheet in book.sheets()}, request)


def _xls_sheet(sheet: Any) -> Worksheet:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE:
            try:
                moment = xlrd.xldate_as_datetime(cell.value, sheet.book.datemode)
            except OverflowError:
                return "#VALUE!"  # as openpyxl gives for a date that Excel cannot show
            return moment.time() if 0 <= cell.value < 1 else moment
        whole = cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer()
        return int(cell.value) if whole else cell.value

    return Worksheet(
        ([value(cell) for cell in row] for row in sheet.get_rows()),
        sheet.visibility == 0,
        [(range(r + 1, r_end + 1), range(c, c_end)) for r, r_end, c, c_end in sheet.merged_cells],
        {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden},
    )


def _read_best_sheet(sheets: Mapping[str, Worksheet], request: Request) -> pd.DataFrame:
    names = request.sheets_to_try(list(sheets), "sheet")
    visible = [name for name in names if sheets[name].visible] or names
    sheet_rows = {name: _non_blank_rows(sheets[name], request) for name in visible}
    sizes = {name: sum(len(cells) for _, cells in rows) for name, rows in sheet_rows.items()}
    hidden = [name for name in names if name not in visible]
    if hidden and not any(sizes.values()):
        raise GowkitError(
            f"Its visible sheets are empty. For a hidden one, set sheet={hidden[0]!r}."
        )
    chosen = request.choose_largest(sizes, "sheet")
    sheet, rows = sheets[chosen], sheet_rows[chosen]

    # A heading merged across columns must not become the name of each, so fill only downwards.
    rows = _fill_merged(rows, [(lines, columns[:1]) for lines, columns in sheet.merged])
    start, header = table_layout.find_header(rows, request)
    body = table_layout.drop_footer(rows[start + 1 :], request)
    _warn_of_differences(sheet, rows[start][0], body, request)
    # A label merged across a whole row is a subheading, and must not fill the columns of numbers.
    data_lines = {line for line, cells in body if len(table_layout.non_blank(cells)) > 1}
    blocks = [(lines, columns) for lines, columns in sheet.merged if lines[0] in data_lines]
    body = _fill_merged(body, blocks, len(header))
    width = max([len(header), *(len(cells) for _, cells in body)])
    grid = [_padded(cells, width) for _, cells in body]
    table = pd.DataFrame(grid, columns=range(width), dtype=object)
    return table_layout.name_columns(table, header, request)


def _non_blank_rows(sheet: Worksheet, request: Request) -> list[Line[object]]:
    rows: list[Line[object]] = []
    width = 0
    for line, cells in enumerate(sheet.cells, start=1):
        filled = table_layout.non_blank(cells)
        if filled:
            rows.append((line, [None if cell == "" else cell for cell in cells[: filled[-1] + 1]]))
            width = max(width, filled[-1] + 1)
            request.check_cells(len(rows) * width)
    return rows


def _padded(cells: Sequence[object], width: int) -> list[object]:
    return [*cells, *[None] * (width - len(cells))]


def _fill_merged(
    rows: Sequence[Line[object]], merged: list[tuple[range, range]], width: int | None = None
) -> list[Line[object]]:
    """Copy the value of each merged block, which only its first cell stores, to all its cells."""
    by_line = dict(rows)
    last = max(by_line, default=0)
    for lines, columns in merged:
        first = _padded(by_line.get(lines[0], []), columns[0] + 1)[columns[0]]
        end = min(columns.stop, width or columns.stop)
        if first is None or end <= columns[0]:
            continue
        for line in lines[: last - lines[0] + 1]:
            if line in by_line:
                cells = _padded(by_line[line], end)
                cells[columns[0] : end] = [first] * (end - columns[0])
                by_line[line] = cells
    return list(by_line.items())


def _warn_of_differences(
    sheet: Worksheet, header_line: int, body: Sequence[Line[object]], request: Request
) -> None:
    """Warn of hidden rows, uncalculated formulas and merged column names."""
    hidden = [line for line, _ in body if line in sheet.hidden_lines]
    if hidden:
        request.warn(
            f"Excel hides or filters out {len(hidden):,} of the rows, from line {hidden[0]:,}. "
            "They were read like the others. To leave them out, delete them from the sheet."
        )
    if sheet.uncalculated:
        request.warn(
            f"Formulas with no saved result were read as missing: {len(sheet.uncalculated):,}, "
            f"from cell {sheet.uncalculated[0]}. Open the workbook in Excel, and save it again."
        )
    used = set(table_layout.non_blank(body[0][1])) if body and request.header is None else set()
    if any(header_line in lines and len(used & set(span)) > 1 for lines, span in sheet.merged):
        request.warn(
            f"Line {header_line} was taken as the column names, but has a heading merged across "
            f"columns. If the names are on the next line, set header={body[0][0]}."
        )
