"""Read CSV and other delimited text. Only unambiguous numbers are parsed; see `cleaning`."""

import csv
import functools
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from gowkit._base.errors import GowkitError
from gowkit._data.files import table_layout
from gowkit._data.files.encodings import to_utf8
from gowkit._data.files.numeric_text import unambiguous_type
from gowkit._data.files.read_request import Request
from gowkit._data.files.table_layout import Line

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_ROWS = 300


class WholeFileNeeded(Exception):
    """The file is too irregular to be read from a sample of its first and last lines."""


def read(content: bytes, request: Request, *, abridged: bool = False) -> pd.DataFrame:
    """Read the table. If `abridged`, `content` is only the start and end of the file on disk."""
    content = to_utf8(content, request)
    declared = re.match(rb'"?sep=(.)"?[,;\t]*(?=[\r\n])', content)  # Excel's first line, sep=;
    if declared:
        content = content[declared.end() :]
        request.delimiter = request.delimiter or declared[1].decode()
    delimiter = request.delimiter = request.delimiter or _detect_delimiter(content, request)

    rows = list(itertools.islice(_rows(content, delimiter), _SAMPLE_ROWS + (request.header or 0)))
    start, header = table_layout.find_header(rows, request)
    (line, header_cells), body = rows[start], rows[start + 1 :]
    if len(header) < 2 and _usual_width(body) < 2:
        raise GowkitError(
            f"It seems to have one column, {header[0][:60]!r}. Name the character between the "
            'columns, as in delimiter=":", or save it again as CSV.'
        )
    header = _pad_header(header, body)
    width = _usual_width(body)
    has_long_row = any(len(cells) > len(header) and cells[-1].strip() for _, cells in body)
    if width <= table_layout.non_blank(header)[-1] or has_long_row:
        width = len(header)

    last_line = line + sum(cell.count("\n") for cell in header_cells)
    quoted = b'"' in content
    table = None
    if _looks_regular(content, delimiter, quoted):
        source = str(request.path) if abridged else pa.py_buffer(content)
        needed = _needed_columns(header, content, request)
        for types in (_guess_types(header, body, width, request), [pa.string()] * width):
            table = _read_with_arrow(source, delimiter, last_line, types, quoted, needed)
            if table is not None:
                break
    if table is None and abridged:
        raise WholeFileNeeded
    if table is None:
        table = _read_with_csv(content, request, line, width)
    if quoted:
        _check_quotes(table, delimiter, header)
    if not content[-20:].rstrip(b" \t").endswith((b"\n", b"\r")):
        request.warn(
            "The last line has no line ending. That is harmless, unless the file was truncated in "
            "transit: check its last value."
        )
    return table_layout.name_columns(table.to_pandas(types_mapper=pd.ArrowDtype), header, request)


def _rows(content: bytes, delimiter: str) -> Iterator[Line[str]]:
    """Yield the line number and the cells of each row that is not blank."""
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline=None)
    tidied = (line.strip() + "\n" for line in lines) if delimiter == " " else lines
    reader = csv.reader(tidied, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise _open_quote_error(f"line {line:,}") from error


def _usual_width(rows: Sequence[Line[str]]) -> int:
    return Counter(len(cells) for _, cells in rows).most_common(1)[0][0] if rows else 0


def _detect_delimiter(content: bytes, request: Request) -> str:
    def rank(delimiter: str) -> tuple[bool, bool, float]:
        """A sort key that prefers rows of equal width, and then a plausible header."""
        try:
            rows = list(itertools.islice(_rows(content, delimiter), _SAMPLE_ROWS))
        except GowkitError:
            rows = []
        rows = rows[table_layout.likely_header(rows) or 0 :]
        width = _usual_width(rows)
        if width < 2:
            return False, False, 0.1 * (delimiter == ",")
        regular = sum(len(cells) == width for _, cells in rows[1:]) / max(len(rows) - 1, 1)
        # A wrong delimiter, such as a decimal comma, can split the data evenly, but not the header.
        header = rows[0][1]
        clean = not any(mark in cell for cell in rows[-1][1] for mark in "\t;" if len(header) < 3)
        named = not table_layout.mostly_numbers(header) and abs(len(header) - width) <= 1 and clean
        return regular > 0.5 and delimiter != " ", named, round(regular, 1)

    delimiter = max(DELIMITERS, key=rank)
    if delimiter not in ",\t":
        request.warn(f"Split the columns at {DELIMITERS[delimiter]}. To override, set delimiter=.")
    return delimiter


def _pad_header(header: Sequence[str], body: Sequence[Line[str]]) -> Sequence[str]:
    """Add a blank name for the row names, which R's write.table leaves out of the header."""
    first_cells = [cells[0] for _, cells in body]
    row_names = (
        _usual_width(body) == len(header) + 1
        and any(cells[-1].strip() for _, cells in body)
        and len(set(first_cells)) == len(first_cells)
        and not any(re.fullmatch(r"-?\d*[.,]\d+", first) for first in first_cells)
    )
    return ["", *header] if row_names else header


def _guess_types(
    header: Sequence[str], body: Sequence[Line[str]], width: int, request: Request
) -> list[pa.DataType]:
    """Guess each column's type from the first rows, so that Arrow can parse numbers at once."""
    types = [pa.string()] * width
    if request.text or request.row_names or request.decimal == ",":
        return types
    for j, name in enumerate(header[:width]):
        if name.strip():  # row names are labels, even when they look like numbers
            types[j] = unambiguous_type([cells[j] for _, cells in body if j < len(cells)])
    return types


def _looks_regular(content: bytes, delimiter: str, quoted: bool) -> bool:
    tail = content[-3000:].replace(b"\r\n", b"\n").rstrip()
    blank_line = re.search(rb"\n[ \t,;|]*\n", tail)  # footnotes may follow a blank line
    spaced_quote = quoted and delimiter.encode() + b' "' in content
    open_quote = tail.rpartition(b"\n")[2].count(b'"') % 2
    return not (delimiter == " " or blank_line or spaced_quote or open_quote)


def _needed_columns(header: Sequence[str], content: bytes, request: Request) -> set[int] | None:
    """The positions of the wanted columns, and of any row names or word such as "Total"."""
    names = [" ".join(name.split()) for name in header]
    if request.columns is None or not set(request.columns) <= set(names):
        return None
    last_row = content[-(1 << 20) :].decode(errors="ignore").rstrip().splitlines()[-1]
    cells = [cell.strip('"') for cell in last_row.split(request.delimiter)]
    return {0, *table_layout.non_blank(cells)[:1], *map(names.index, request.columns)}


def _read_with_arrow(
    source: str | pa.Buffer,
    delimiter: str,
    skip: int,
    types: list[pa.DataType],
    quoted: bool,
    needed: set[int] | None,
) -> pa.Table | None:
    """Parse with Arrow, which is fast. Return None if a row or a value does not fit `types`."""
    names = [str(j) for j in range(len(types))]
    options = (
        pa.input_stream(source, compression=None),
        arrow_csv.ReadOptions(column_names=names, skip_rows=skip, block_size=1 << 20),
        arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=quoted),
        arrow_csv.ConvertOptions(
            column_types=dict(zip(names, types, strict=True)),
            null_values=["", " "],
            strings_can_be_null=True,
        ),
    )
    try:
        if needed is None:
            return _without_blank_rows(arrow_csv.read_csv(*options))
        pieces: list[pa.Table] = []
        for batch in arrow_csv.open_csv(*options):
            piece = _without_blank_rows(pa.Table.from_batches([batch]))
            if quoted:
                _check_quotes(piece, delimiter, range(1, len(names) + 1), sum(map(len, pieces)))
            pieces.append(piece.select([j for j in sorted(needed) if j < len(names)]))
    except pa.ArrowInvalid:
        return None
    if not pieces:
        return None
    table = pa.concat_tables(pieces)  # the other columns keep their places, and use no memory
    return pa.table({n: table[n] if int(n) in needed else pa.nulls(len(table)) for n in names})


def _without_blank_rows(table: pa.Table) -> pa.Table:
    if not all(column.null_count for column in table.columns):
        return table
    return table.filter(functools.reduce(pc.or_, map(pc.is_valid, table.columns)))


def _read_with_csv(content: bytes, request: Request, header_line: int, width: int) -> pa.Table:
    """Parse with Python's csv module, which is slow but lets us skip or report irregular rows."""
    assert request.delimiter is not None
    rows = [row for row in _rows(content, request.delimiter) if row[0] > header_line]
    comments = {line for line, cells in rows if len(cells) != width and cells[0].startswith("#")}
    if comments:
        request.warn(f"Skipped {len(comments):,} comment lines that start with #.")
    body = table_layout.drop_footer([row for row in rows if row[0] not in comments], request)
    for line, cells in body:
        if len(cells) < width or "".join(cells[width:]).strip():
            raise _ragged_error(line, cells, width, last=line == rows[-1][0])
    last = content.rstrip().rpartition(b"\n")[2]
    if last.count(b'"') % 2 and re.search(rb'[,;\t|]"[^"]*$', last):
        raise _open_quote_error(f"line {rows[-1][0]:,}")
    columns = ([cells[j] or None for _, cells in body] for j in range(width))
    return pa.table({str(j): pa.array(column, pa.string()) for j, column in enumerate(columns)})


def _ragged_error(line: int, cells: Sequence[str], width: int, last: bool) -> GowkitError:
    if "\n" in cells[-1]:
        return _open_quote_error(f"line {line:,}")
    if last and len(cells) < width:
        return GowkitError(
            f"The last line, {line:,}, stops after {len(cells)} of {width} values, so the file "
            f"looks truncated ({cells[-1][:30]!r}). Ask for a new copy, or delete that line."
        )
    return GowkitError(
        f"The rows are ragged: line {line:,} has {len(cells)} values where the header has {width}. "
        "Correct that line: a value that holds the delimiter needs quotation marks round it, and "
        "a missing value still needs its delimiter."
    )


def _check_quotes(
    table: pa.Table, delimiter: str, header: Sequence[object], skipped: int = 0
) -> None:
    """Raise an error if an unclosed quotation mark has put several rows into one cell."""
    pattern = rf"[\r\n]([^\r\n]*?{re.escape(delimiter)}){{{min(table.num_columns - 1, 50)}}}"
    for name, column in zip(header, table.columns, strict=False):
        has_lines = any(
            b"\n" in (data := chunk.buffers()[2].to_pybytes()) or b"\r" in data
            for chunk in column.chunks
            if column.type == pa.string() and chunk.buffers()[2] is not None
        )
        row = pc.index(pc.match_substring_regex(column, pattern), True) if has_lines else None
        if row is not None and row.as_py() >= 0:
            raise _open_quote_error(f"row {skipped + row.as_py() + 1:,} of the column {name!r}")


def _open_quote_error(place: str) -> GowkitError:
    return GowkitError(
        f"A quotation mark in {place} is not closed. Remove or close it; if it is on the last "
        "line, the file is truncated."
    )
