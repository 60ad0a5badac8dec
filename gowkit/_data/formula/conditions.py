"""Evaluate conditions such as "age >= 65 or mcs < 40" as true, false or unknown for each row."""

import ast
import functools
import operator
import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from gowkit._base.errors import GowkitError
from gowkit._data.formula import safety
from gowkit._data.formula.dtypes import normalise_dtype
from gowkit._data.formula.expressions import Evaluator, as_truth
from gowkit._data.formula.terms import ALIAS, possible_columns, restore_names, to_aliases

_QUOTED_OR_SYMBOL = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`|&&|\|\||\W""")
# As in pandas' query, & and | bind more loosely than <. The other symbols come from pasted text.
_SPELLINGS = dict.fromkeys(["&", "&&"], " and ") | dict.fromkeys(["|", "||"], " or ")
_SPELLINGS |= {"≥": ">=", "≤": "<=", "≠": "!=", "−": "-", "\u200b": ""}
_HINT = (
    "Compare with ==, and put quotes round words and dates. Write `and` and `or` in lower case, "
    "and numbers with a point, as in: bmi >= 18.5 and seen < '2020-01-31' and region.notna()"
)
# These methods give a valid result even in a row where the column is missing.
_NA_SAFE = {"isna", "isnull", "notna", "notnull", "fillna", "mean", "median", "quantile", "std"}
_NA_SAFE |= {"min", "max"}


def evaluate(
    condition: str,
    data: pd.DataFrame,
    name: str = "In the condition",
    table: pd.DataFrame | None = None,
) -> tuple[pd.Series, list[str]]:
    """Return True, False or NA for each row, and a sentence for each doubtful comparison.

    "True or unknown" is true, and "false and unknown" is false. `table` is the user's whole table,
    if some of its rows are not in `data`.
    """
    place, names = name if condition in name else f"{name}, {condition!r}", tuple(data.columns)
    tree, is_trusted = parse(condition, names, place)
    positions = {alias: int(ALIAS.sub(r"\2", alias)) for alias in _aliases_in(tree)}
    used = {alias: _for_arithmetic(data.iloc[:, j]) for alias, j in positions.items()}
    evaluator = Evaluator(used, names, data.index, is_trusted, table)
    try:
        with np.errstate(all="ignore"):
            return _evaluate_node(tree, evaluator), list(dict.fromkeys(evaluator.assumptions))
    except Exception as error:
        hint = "" if ". " in str(error) else f" {_HINT}"  # a type error has its own remedy
        raise GowkitError(f"{place}: {restore_names(str(error), names)}.{hint}") from error


def parse(condition: str, names: tuple[Hashable, ...], place: str) -> safety.Expression:
    """Parse a condition, with an alias in place of each column's name."""
    try:
        return safety.parse(to_aliases(_respelt(condition), names, place, formula=False), condition)
    except (SyntaxError, RecursionError, MemoryError) as error:
        raise GowkitError(f"{place}: it cannot be read. {_HINT}") from error
    except ValueError as error:
        problem = restore_names(str(error), names).removeprefix(f"{place}: ").rstrip(".")
        raise GowkitError(f"{place}: {problem}. {_HINT}") from error


def possible_columns_in(condition: str) -> tuple[str, ...]:
    """Every word that could be a column's name, for use when there is no table."""
    return possible_columns(_respelt(condition))


def columns_in(condition: str, data: pd.DataFrame) -> list[Hashable]:
    """The columns that a condition uses."""
    names = tuple(data.columns)
    aliases = _aliases_in(parse(condition, names, "In the condition").tree)
    return [names[int(ALIAS.sub(r"\2", alias))] for alias in aliases]


def _respelt(condition: str) -> str:
    """Replace the symbols that Python lacks, except inside labels and names."""
    if "'" not in condition and '"' not in condition:  # a word processor curls quotation marks
        condition = re.sub(
            r"`[^`]*`|[‘“]([^‘’“”]*)[’”]", lambda m: repr(m[1]) if m[1] else m[0], condition
        )

    def respell(match: re.Match[str]) -> str:
        return " " if match[0].isspace() else _SPELLINGS.get(match[0], match[0])

    return _QUOTED_OR_SYMBOL.sub(respell, condition)


def _aliases_in(tree: ast.expr) -> list[str]:
    names = (node.id for node in ast.walk(tree) if isinstance(node, ast.Name))
    return [name for name in names if ALIAS.fullmatch(name)]


def _for_arithmetic(column: pd.Series) -> pd.Series:
    column = normalise_dtype(column)
    values = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else column
    if column.dtype != bool and pd.api.types.infer_dtype(values) == "boolean":
        return column.astype(object).astype("boolean")
    # Stata's one-byte ages would overflow in age * 2.
    if pd.api.types.is_integer_dtype(column) and column.dtype.itemsize < 8:
        return column.astype(float if column.hasnans else np.int64)
    return column


def _evaluate_node(node: ast.expr, evaluator: Evaluator) -> pd.Series:
    if isinstance(node, ast.BoolOp):
        join = operator.and_ if isinstance(node.op, ast.And) else operator.or_
        return functools.reduce(join, (_evaluate_node(part, evaluator) for part in node.values))
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not | ast.Invert):
        return ~_evaluate_node(node.operand, evaluator)
    truth = as_truth(evaluator.column(node)).astype("boolean")
    # pandas says that x != 1 is true where x is missing, but the answer there is unknown.
    parts = list(ast.walk(node))
    exempt = [p.value for p in parts if isinstance(p, ast.Attribute) and p.attr in _NA_SAFE]
    for part in parts:
        if isinstance(part, ast.Name) and ALIAS.fullmatch(part.id) and part not in exempt:
            truth = truth.mask(evaluator.value(part).isna().to_numpy())
    return truth
