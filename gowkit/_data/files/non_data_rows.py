"""Drop first and last rows that are not data: survey questions, units and totals."""

import re

import pandas as pd

from gowkit._base.errors import format_list
from gowkit._data.files.read_request import Request
from gowkit._data.files.text_columns import MISSING_WORDS
from gowkit._data.formula.columns import looks_like_number

_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")


def drop_questions(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Drop the rows of questions and import IDs that Qualtrics writes under the header."""
    for row in range(min(2, len(table) - 1)):
        cells = _row_values(table, row)
        if len(cells) and all(str(cell).startswith('{"ImportId"') for cell in cells):
            for name, question in _row_values(table, 0).items() if row else ():
                request.variable_labels[str(name)] = str(question)
            request.warn(
                f"Skipped {'the two rows' if row else 'the row'} that Qualtrics writes under the "
                "names. Any questions are kept as the variables' labels."
            )
            return table.iloc[row + 1 :].reset_index(drop=True)
    return table


def drop_units(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Drop a second header row, such as units: a row with only words, above numeric columns."""
    first = [str(cell).strip() for cell in _row_values(table, 0)]
    if len(table) < 3 or any(looks_like_number(cell) or cell in request.keep for cell in first):
        return table
    words = [
        str(cell)
        for name, cell in _row_values(table, 0).items()
        if isinstance(cell, str)
        and not re.search(r"^\W*\d", cell)  # "<5" is a measurement, not a unit
        and cell.strip() not in (*MISSING_WORDS, *request.codes_for(name))
        and all(map(looks_like_number, table[name].iloc[1:20].dropna().tolist() or [""]))
    ]
    if len(words) < 2 or len(set(words)) == 1 < len(first) - len(words):
        return table
    request.warn(
        f"Skipped the row under the header, which holds {format_list(words, most=4)} where numbers "
        f"belong. If it is data, set keep={words[:1]!r}; if it holds the names, set header=."
    )
    rest = table.iloc[1:]
    return rest.reset_index(drop=True) if isinstance(table.index, pd.RangeIndex) else rest


def drop_total(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Drop the last row if it is a spreadsheet's row of totals."""
    last = _row_values(table, -1)
    word = str(last.iloc[0]).strip() if len(last) else ""
    if word.casefold().rstrip(":") not in _TOTALS or word in request.keep:
        return table
    if (table[last.index[0]] == last.iloc[0]).sum() > 1:
        return table
    request.warn(f"Skipped the last row, {word!r}. If it is data, set keep={[word]!r}.")
    return table.iloc[:-1]


def _row_values(table: pd.DataFrame, row: int) -> pd.Series:
    """The non-missing values of one row, without conversion to a common type."""
    return table.iloc[[row]].astype(object).iloc[0].dropna()
