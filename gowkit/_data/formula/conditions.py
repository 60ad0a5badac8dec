"""Evaluate conditions such as "age >= 65 or mcs < 40" as true, false or unknown for each row."""

import ast
import functools
import operator
import re
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd

from gowkit._base.errors import GowkitError, format_list
from gowkit._data.formula import boolean_arithmetic, columns
from gowkit._data.formula.dtypes import normalise_dtype
from gowkit._data.formula.terms import ALIAS, restore_names, to_aliases

_QUOTED_OR_OPERATOR = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[&|]""")
_LOGICAL_WORDS = {"&": " and ", "|": " or "}  # as in pandas' query, these bind more loosely than <
_HINT = "Compare with ==, and put quotes round words, as in: age >= 65 and region == 'South'"
# These methods give a valid result even in a row where the column is missing.
_NA_SAFE = {"isna", "isnull", "notna", "notnull", "fillna", "mean", "median", "quantile", "std"}


def evaluate(condition: str, data: pd.DataFrame, name: str = "In the condition") -> pd.Series:
    """True, False or NA for each row. "True or unknown" is true, and "false and unknown" false."""
    place, names = name if condition in name else f"{name}, {condition!r}", tuple(data.columns)
    text = as_python(condition, names, place)
    positions = {alias[0]: int(alias[2]) for alias in ALIAS.finditer(text)}
    frame = pd.DataFrame({key: _for_arithmetic(data.iloc[:, j]) for key, j in positions.items()})
    try:
        return _evaluate_node(ast.parse(text.strip(), mode="eval").body, frame).set_axis(data.index)
    except Exception as error:
        raise GowkitError(f"{place}: {restore_names(str(error), names)}. {_HINT}") from error


def as_python(condition: str, names: tuple[Hashable, ...], place: str) -> str:
    """Translate a condition into Python code, with an alias in place of each column's name."""
    try:
        text = to_aliases(condition, names, place, formula=False)
    except GowkitError as error:
        raise GowkitError(f"{error} {_HINT}") from error
    return _QUOTED_OR_OPERATOR.sub(lambda match: _LOGICAL_WORDS.get(match[0], match[0]), text)


def columns_in(condition: str, data: pd.DataFrame) -> list[Hashable]:
    """The columns that a condition uses."""
    names = tuple(data.columns)
    text = to_aliases(condition, names, "", formula=False)
    return [names[int(alias[2])] for alias in ALIAS.finditer(text)]


def likely_mistakes(condition: str, data: pd.DataFrame) -> Iterator[str]:
    """Yield a warning for each comparison that is valid Python but is probably a mistake."""
    names = tuple(data.columns)
    for node in ast.walk(ast.parse(as_python(condition, names, "").strip())):
        if isinstance(node, ast.Compare) and (alias := ALIAS.fullmatch(ast.unparse(node.left))):
            column, other = data[names[int(alias[2])]], node.comparators[0]
            items = getattr(other, "elts", [other])
            constants = [item.value for item in items if isinstance(item, ast.Constant)]
            if constants and isinstance(node.ops[0], ast.Eq | ast.NotEq | ast.In | ast.NotIn):
                yield from _absent_value_warnings(column, constants)
            elif constants and columns.is_date(column):
                dates = [*constants, *column.dropna().head(50).astype(str)]
                if not all(re.match(r"\d{4}-\d\d", str(date)) for date in dates):
                    yield (
                        f"The dates in {column.name!r} can be compared only as year-month-day. "
                        "Convert them with pandas.to_datetime, and write dates as '2011-01-31'."
                    )


def _absent_value_warnings(column: pd.Series, constants: Sequence[object]) -> Iterator[str]:
    """Yield a warning if the column is compared with values that it never has."""
    if columns.is_numeric(column):
        constants = [value for value in constants if isinstance(value, str)]
    values = [] if columns.is_date(column) else columns.as_categorical(column).categories.tolist()
    if values and (absent := [value for value in constants if value not in values]):
        examples = format_list(values, 8)
        yield f"{column.name!r} is never {format_list(absent)}. Its values are {examples}."


def _for_arithmetic(column: pd.Series) -> pd.Series:
    column = normalise_dtype(column).reset_index(drop=True)
    values = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else column
    if column.dtype != bool and pd.api.types.infer_dtype(values) == "boolean":
        return column.astype(object).astype("boolean")
    # Stata's one-byte ages would overflow in age * 2.
    if pd.api.types.is_integer_dtype(column) and column.dtype.itemsize < 8:
        return column.astype(float if column.hasnans else np.int64)
    return column


def _evaluate_node(node: ast.expr, frame: pd.DataFrame) -> pd.Series:
    if isinstance(node, ast.BoolOp):
        join = operator.and_ if isinstance(node.op, ast.And) else operator.or_
        return functools.reduce(join, (_evaluate_node(part, frame) for part in node.values))
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not | ast.Invert):
        return ~_evaluate_node(node.operand, frame)
    code = boolean_arithmetic.rewrite(ast.unparse(node))
    value = frame.eval(code, engine="python", resolvers=[boolean_arithmetic.FUNCTIONS])
    if not isinstance(value, pd.Series) or not value.dropna().isin([True, False, 1, 0]).all():
        raise ValueError("it must be True or False for each row")
    # pandas says that x != 1 is true where x is missing, but the answer there is unknown.
    parts = list(ast.walk(node))
    exempt = [p.value for p in parts if isinstance(p, ast.Attribute) and p.attr in _NA_SAFE]
    needed = [p.id for p in parts if isinstance(p, ast.Name) and p.id in frame and p not in exempt]
    return value.astype("boolean").mask(frame[needed].isna().any(axis=1))
