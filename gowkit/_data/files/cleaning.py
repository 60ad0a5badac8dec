"""Clean a table from any reader: tidy its names, drop non-data rows and type each column."""

import itertools
import numbers
from collections import Counter
from collections.abc import Hashable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api import types

from gowkit._base.errors import GowkitError, format_list
from gowkit._data.files import missing_codes, non_data_rows, numeric_text
from gowkit._data.files.numeric_text import NumericText
from gowkit._data.files.read_request import Request
from gowkit._data.files.text_columns import MISSING_WORDS, SPACES, tidy_labels

_STATA_MISSING = tuple(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz")


def clean_table(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Convert columns of numbers, and tidy the others. One non-number keeps a column as text."""
    table = table.set_axis([str(name).strip(SPACES) for name in table.columns], axis=1)
    table = _with_unique_names(table, request)
    request.choose_columns(table.columns)
    if table.empty:
        raise GowkitError("It has no rows. Check that it was saved in full.")

    table = non_data_rows.drop_questions(table, request)
    table = non_data_rows.drop_total(non_data_rows.drop_units(table, request), request)
    table = table if request.columns is None else table[request.columns]
    from_text = [name for name in table if _is_parsed(table[name]) or _has_text(table[name])]
    parsed = {name: _parse_numbers(table[name], request) for name in from_text}
    mark = _decimal_mark({name: n for name, n in parsed.items() if n is not None}, request)

    def clean_column(column: pd.Series) -> tuple[pd.Series, list[str]]:
        # Each column collects warnings separately, so that threads cannot change their order.
        name, local = column.name, replace(request, warnings=[])
        numeric = parsed.get(name)
        values = None if numeric is None else _to_numbers(column, numeric, mark, local)
        if values is not None:
            column = values
        elif name in parsed or name in request.text or _has_text_categories(column):
            column = tidy_labels(_as_text(column), local)
        return _apply_missing_codes(column.infer_objects().rename(name), local), local.warnings

    # Arrow and NumPy release the interpreter's lock, so long columns are cleaned in parallel.
    with ThreadPoolExecutor(min(pa.cpu_count(), 4) if len(table) > 50_000 else 1) as pool:
        cleaned = list(pool.map(clean_column, [table[name] for name in table]))
    request.warnings += [text for _, messages in cleaned for text in messages]
    _warn_of_signs(parsed, request)
    columns = {column.name: column for column, _ in cleaned}
    return pd.DataFrame(columns, index=table.index, copy=False)


def _with_unique_names(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Refuse repeated column names, or number them in a REDCap export (which has "Complete?")."""
    repeated = [name for name, count in Counter(table.columns).items() if count > 1]
    if "Complete?" not in table.columns:
        unwanted = [name for name in repeated if not request.wants(name)]
        table = table.drop(columns=unwanted) if unwanted else table
        repeated = [name for name in repeated if name not in unwanted]
    if not repeated:
        return table
    if "Complete?" not in table.columns:
        raise GowkitError(
            f"It has duplicate column names: {format_list(repeated)}. "
            "Give each column its own name."
        )
    names: list[str] = []
    for name in table.columns:
        numbered = (f"{name} ({number})" for number in itertools.count(2))
        unused = (new for new in numbered if new not in (*names, *table.columns))
        names.append(next(unused) if name in names else name)
    request.warn(
        f"Several columns are called {format_list(repeated)}, as in REDCap's exports. The later "
        f"ones are numbered, as in '{repeated[0]} (2)'."
    )
    return table.set_axis(names, axis=1)


def _is_parsed(column: pd.Series) -> bool:
    """Whether the CSV parser has turned the column's text into numbers already."""
    return column.dtype in (pd.ArrowDtype(pa.int64()), pd.ArrowDtype(pa.float64()))


def _has_text(column: pd.Series) -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    if column.dtype == object:
        return any(isinstance(cell, str) for cell in column.to_numpy())
    return types.is_string_dtype(column.dtype)


def _has_text_categories(column: pd.Series) -> bool:
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    return is_categorical and _has_text(pd.Series(column.cat.categories))


def _as_text(column: pd.Series) -> pd.Series:
    if _is_parsed(column):
        return column.astype(pd.ArrowDtype(pa.string()))
    if column.dtype == object or types.is_numeric_dtype(column):
        return column.map(str, na_action="ignore")
    return column


def _is_stored_as_number(column: pd.Series) -> pd.Series:
    """Which cells are stored as numbers. A spreadsheet can mix those with numbers as text."""
    return column.map(lambda cell: isinstance(cell, numbers.Real)).astype(bool)


def _parse_numbers(column: pd.Series, request: Request) -> NumericText | None:
    """Parse a text column as numbers. Return None if it must stay text."""
    if column.name in request.text:
        return None
    if column.dtype == object:
        column = _as_text(column.mask(_is_stored_as_number(column)))
    text = pa.array(column.astype(object) if column.isna().all() else column, from_pandas=True)
    text = text if isinstance(text, pa.ChunkedArray) else pa.chunked_array([text])
    if _is_parsed(column):
        return numeric_text.already_parsed(text)
    text = text.cast(pa.string())
    numeric = numeric_text.parse(text)
    if numeric is not None and numeric.cast is not None:
        return numeric
    codes = [code for code in request.codes_for(column.name) if isinstance(code, str)]
    missing_words = {"", *MISSING_WORDS, *_STATA_MISSING, *codes} - set(request.keep)
    sample = pc.utf8_trim(text[:50], SPACES).drop_null()
    sample = sample.filter(pc.invert(pc.is_in(sample, pa.array(missing_words))))
    if len(sample) and numeric_text.parse(sample) is None:
        return None  # the first cells are words, so the rest need no parsing
    text = pc.utf8_trim(text, SPACES)
    missing = pc.is_in(text, pa.array(missing_words))
    if pc.all(missing).as_py() and not text.null_count and column.notna().all():
        return None  # every cell is a word such as NA, which `tidy_labels` reports
    return numeric_text.parse(pc.if_else(missing, None, text))


def _decimal_mark(columns: Mapping[Hashable, NumericText], request: Request) -> str:
    """Choose the file's decimal mark, from the columns that can be read with only one mark."""
    if request.decimal is not None:
        return request.decimal
    votes = Counter(numeric.marks for numeric in columns.values() if len(numeric.marks) == 1)
    mark = votes.most_common(1)[0][0] if votes else "," if request.delimiter == ";" else "."
    for name, numeric in columns.items() if len(votes) != 1 else ():
        row = numeric.ambiguous_row
        if row is None:
            continue
        cell = numeric.stripped[row].as_py()
        dollars = mark == "." and bool(numeric.signs & {"$", "£"})
        if votes or not (mark in cell or dollars or request.delimiter == ","):
            raise GowkitError(
                f"In the column {name!r}, row {row + 1:,}, {cell!r} is ambiguous: the mark may "
                'separate decimals or thousands. Set decimal="." or decimal=",".'
            )
        if mark == "." and mark in cell and request.delimiter != ",":
            request.warn(
                f"Read the point in {name!r} as a decimal mark, so {cell} is not in the thousands. "
                'To override, set decimal=",".'
            )
    separators = "," if mark == "." else "[.,]"
    unusual = [
        name
        for name, numeric in columns.items()
        if mark in numeric.marks
        and (numeric.cast is None or (mark == "," and numeric.ambiguous_row is not None))
        and pc.any(pc.match_substring_regex(numeric.stripped, separators)).as_py()
    ]
    if unusual:
        reading = "commas as separating thousands" if mark == "." else "commas as decimal marks"
        request.warn(f"Read {reading} in {format_list(unusual)}. To override, set decimal=.")
    return mark


def _to_numbers(
    column: pd.Series, numeric: NumericText, mark: str, request: Request
) -> pd.Series | None:
    """Convert to numbers. Return None if the decimal `mark` is wrong or digits would be lost."""
    if mark not in numeric.marks and (numeric.marks == "," or request.decimal):
        request.warn(
            f"Left {column.name!r} as text, because its numbers do not use the decimal mark "
            f"{mark!r}. Write them all one way, or set decimal=."
        )
        return None
    values = numeric.values(mark if mark in numeric.marks else numeric.marks)
    exact = values.type == pa.int64() and not values.null_count
    if not exact and numeric.all_digits and numeric_text.would_lose_digits(values):
        return None
    if numeric.merges_codes:
        request.warn(
            f"In {column.name!r}, values such as 1.1 and 1.10, or 7 and 07, became one number. "
            f"If they are different codes, set text={[column.name]!r}."
        )
    writable = np.require(values.to_numpy(), requirements="W")
    result = pd.Series(writable, index=column.index, copy=False)
    if "%" in numeric.signs and request.percent == "fraction":
        result = result / 100
    if column.dtype == object:
        stored = _is_stored_as_number(column) & column.notna()
        if stored.any():
            result = result.astype(float).mask(stored, pd.to_numeric(column.where(stored)))
    return result


def _apply_missing_codes(column: pd.Series, request: Request) -> pd.Series:
    """Apply the user's missing codes, and warn of other values that look like missing codes."""
    if column.dtype.kind in "mM" or column.name in request.text:
        return column
    if not isinstance(column.dtype, pd.CategoricalDtype) or not _has_text_categories(column):
        column = missing_codes.apply(column, request)
    if column.name not in request.label_codes:  # `value_labels` has checked those columns
        labels = request.file_labels.get(str(column.name), {})
        missing_codes.warn(column, missing_codes.find_likely(column, labels), labels, request)
    return column


def _warn_of_signs(parsed: Mapping[Hashable, NumericText | None], request: Request) -> None:
    signs = {name: numeric.signs for name, numeric in parsed.items() if numeric and numeric.signs}
    money = [name for name in signs if "%" not in signs[name]]
    if money:
        request.warn(f"Removed currency signs from {format_list(money)}. To keep them, set text=.")
    if len(money) < len(signs) and request.percent == "fraction":
        request.warn(
            f"Read the percentages in {format_list(n for n in signs if n not in money)} as "
            'fractions, so 12% is 0.12. For 12, set percent="number".'
        )
