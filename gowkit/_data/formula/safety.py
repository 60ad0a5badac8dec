"""Check that a formula or condition from a file is safe, because it will run as Python.

Only columns, numbers, quoted labels, arithmetic, comparisons and the documented functions are
allowed. The check inspects the same code that would run, without running it.
"""

import ast
import re
from collections.abc import Hashable

import numpy as np

from gowkit._base.errors import GowkitError
from gowkit._data.formula import conditions
from gowkit._data.formula.terms import ALIAS, parse_terms, possible_columns, restore_names

FUNCTIONS = {"I", "C", "bs", "cr", "cc", "poly", "center", "scale", "standardize", "abs", "sqrt"}
FUNCTIONS |= {"log", "log2", "log10", "exp", "exp2", "exp10"}
FUNCTIONS |= {"Treatment", "Sum", "Helmert", "Poly", "Diff"}
_NUMPY_FUNCTIONS = {"where", "clip", "mean", "median", "round"}  # NumPy's ufuncs are also allowed
_METHODS = {"isin", "between", "isna", "notna", "isnull", "notnull", "abs", "clip", "fillna"}
_METHODS |= {"mean", "median", "quantile", "std", "min", "max", "round"}
_SPLINES_AND_POLY = {"bs", "cr", "cc", "poly"}  # their df or degree sets the number of columns
_OPERATORS = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare)
_MAX_LENGTH = 20_000
_MAX_SMALL_NUMBER = 30  # for a df, a degree, or a constant in a power such as 2**10


def check_terms(text: str) -> None:
    """Raise an error unless a formula, or its right-hand side, is safe to evaluate."""
    _check_size(text)
    right = text.partition("~")[2] if re.match(r"\s*(`[^`]*`|[^`~(])+~", text) else text
    names = possible_columns(right)
    if re.search(r"\)\s*(\*\*|\^)\s*([5-9]|\d\d)", right) or right.count("*") > 60:
        raise GowkitError("The formula asks for too many interactions. Write fewer of them.")
    try:
        terms = parse_terms(right, names, "In the formula").terms
    except GowkitError as error:
        raise GowkitError(f"{text!r} is not allowed here. {error}") from None
    for code in {code for term in terms for code in term}:
        _check_code(code, names)


def check_condition(text: str) -> None:
    _check_size(text)
    names = possible_columns(text)
    _check_code(conditions.as_python(text, names, "In the condition"), names)


def _check_size(text: str) -> None:
    if not isinstance(text, str) or len(text) > _MAX_LENGTH:
        raise GowkitError(
            f"A formula or a condition must be text, under {_MAX_LENGTH:,} letters long."
        )


def _check_code(code: str, names: tuple[Hashable, ...]) -> None:
    try:
        allowed = _is_allowed(ast.parse(code.strip(), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        allowed = False
    if not allowed:
        raise GowkitError(
            f"The term {restore_names(code, names).strip()!r} is not allowed here, and was not "
            "run. Use only columns, numbers, quoted labels, arithmetic, comparisons and functions "
            "such as I, C, bs, poly and log."
        )


def _is_allowed(node: ast.AST, *, as_value: bool = False) -> bool:
    """Whether an expression is safe. With `as_value`, it may also be text or a list."""
    if isinstance(node, ast.Constant):  # no text in arithmetic: 'a' * 10**9 would fill the memory
        return as_value or isinstance(node.value, int | float)
    if isinstance(node, ast.Name):
        return bool(ALIAS.fullmatch(node.id)) or node.id in FUNCTIONS
    if isinstance(node, ast.Attribute):
        return ast.unparse(node) in ("np.pi", "np.inf", "np.nan", "contr.treatment", "contr.sum")
    if isinstance(node, ast.List | ast.Tuple):
        return as_value and all(_is_allowed(item, as_value=True) for item in node.elts)
    if isinstance(node, ast.Call):
        arguments = [*node.args, *(keyword.value for keyword in node.keywords)]
        sizes = [*node.args[1:], *(kw.value for kw in node.keywords if kw.arg in ("df", "degree"))]
        is_sized = getattr(node.func, "id", "") in _SPLINES_AND_POLY
        return (
            _is_documented(node.func)
            and all(_is_allowed(argument, as_value=True) for argument in arguments)
            and not (is_sized and not all(map(_is_small, sizes)))
        )
    is_growing = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow | ast.LShift)
    operands = [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]
    if is_growing and not ALIAS.search(ast.unparse(node)):
        return all(map(_is_small, operands))
    if not isinstance(node, _OPERATORS):
        return False
    return all(_is_allowed(operand, as_value=isinstance(node, ast.Compare)) for operand in operands)


def _is_small(node: ast.expr) -> bool:
    value = node.value if isinstance(node, ast.Constant) else None
    return isinstance(value, int | float) and value <= _MAX_SMALL_NUMBER


def _is_documented(function: ast.expr) -> bool:
    if not isinstance(function, ast.Attribute):
        return getattr(function, "id", "") in FUNCTIONS
    owner, name = getattr(function.value, "id", ""), function.attr
    if owner == "np":
        return name in _NUMPY_FUNCTIONS or isinstance(vars(np).get(name), np.ufunc)
    if owner == "contr":
        return name in ("treatment", "sum", "helmert", "poly")
    return name in _METHODS and owner not in FUNCTIONS and _is_allowed(function.value)
