"""Parse the Python in a formula or a condition, and check it if it came from a file.

The code is parsed once. The check inspects that tree, and `expressions.py` evaluates the same tree.
"""

import ast
from typing import NamedTuple

import numpy as np

from gowkit._base.errors import GowkitError

FUNCTIONS = {"I", "C", "bs", "cr", "cc", "poly", "center", "scale", "standardize", "abs", "sqrt"}
FUNCTIONS |= {"log", "log2", "log10", "exp", "exp2", "exp10"}
FUNCTIONS |= {"Treatment", "Sum", "Helmert", "Poly", "Diff"}
NUMERIC_METHODS = {"abs", "clip", "round", "mean", "median", "quantile", "std", "min", "max"}
METHODS = NUMERIC_METHODS | {"isin", "between", "isna", "notna", "isnull", "notnull", "fillna"}
_MEMBERS = {
    "np": {"where", "clip", "mean", "median", "round", "pi", "inf", "nan"}
    | {name for name, member in vars(np).items() if isinstance(member, np.ufunc)},
    "contr": {"treatment", "sum", "helmert", "poly", "diff"},
}
_PARTS_OF_DATES = {"year", "month", "day", "days"}  # as in (end - start).dt.days
_SPLINES_AND_POLY = {"bs", "cr", "cc", "poly"}  # their df or degree sets the number of columns
_MAX_LENGTH = 20_000
_MAX_TERMS = 50_000
_MAX_DEGREE = 30


class Untrusted(str):
    """A formula or condition from a file, which a stranger may have written."""


class Expression(NamedTuple):
    tree: ast.expr
    is_trusted: bool  # whether the user wrote it, so that it may use any Python


def parse(code: str, source: str) -> Expression:
    """Parse `code`, which is the part of the text `source` that runs as Python."""
    tree, is_trusted = ast.parse(code.strip(), mode="eval").body, not isinstance(source, Untrusted)
    if not is_trusted and not _is_allowed(tree):
        raise GowkitError(
            f"{code.strip()!r} is not allowed here, and was not run. Use only columns, numbers, "
            "quoted labels, arithmetic, comparisons and functions such as I, C, bs, poly and log"
        )
    return Expression(tree, is_trusted)


def untrusted(text: object) -> Untrusted:
    if not isinstance(text, str) or len(text) > _MAX_LENGTH:
        raise GowkitError(f"A formula or condition must be text, under {_MAX_LENGTH:,} characters.")
    return Untrusted(text)


def check_number_of_terms(terms: str) -> None:
    """Refuse interactions that would take too long to expand, such as (a + b + c)**30."""

    def most_terms(node: ast.expr) -> float:
        if not isinstance(node, ast.BinOp):
            return most_terms(node.operand) if isinstance(node, ast.UnaryOp) else 1.0
        left, right = most_terms(node.left), most_terms(node.right)
        if isinstance(node.op, ast.Pow):
            return max(left, 2) ** min(getattr(node.right, "value", 99), 99)
        return left + right + (0 if isinstance(node.op, ast.Add | ast.Sub) else left * right)

    as_arithmetic = "(" + terms.replace("%in%", "*").replace(":", "*") + ")"
    if "*" in as_arithmetic and most_terms(ast.parse(as_arithmetic, mode="eval").body) > _MAX_TERMS:
        raise GowkitError("it asks for too many interactions. Write fewer of them")


def _is_allowed(node: ast.expr, *, as_value: bool = False) -> bool:
    """Whether an expression is safe. With `as_value`, it may also be text or a list."""
    match node:
        case ast.Constant(value):
            return isinstance(value, int | float) or (as_value and isinstance(value, str | None))
        case ast.Name(name):
            return name.startswith("_gk") or name in FUNCTIONS  # _gk starts each column's alias
        case ast.Attribute(ast.Name(module), member) if module in _MEMBERS:
            return member in _MEMBERS[module]
        case ast.Attribute(ast.Attribute(dates, "dt"), part):
            return part in _PARTS_OF_DATES and _is_allowed(dates)
        case ast.List(items) | ast.Tuple(items):
            return as_value and all(_is_allowed(item, as_value=True) for item in items)
        case ast.Call():
            return _is_allowed_call(node)
        case ast.BinOp(ast.Constant(), ast.Pow(), ast.BinOp(op=ast.Pow())):  # such as 9**9**9
            return False
        case ast.BinOp(left, operator, right):
            is_arithmetic = not isinstance(operator, ast.LShift | ast.RShift | ast.MatMult)
            return is_arithmetic and _is_allowed(left) and _is_allowed(right)
        case ast.UnaryOp(_, operand):
            return _is_allowed(operand)
        case ast.BoolOp(_, operands):
            return all(map(_is_allowed, operands))
        case ast.Compare(left, _, others):
            return all(_is_allowed(operand, as_value=True) for operand in [left, *others])
    return False


def _is_allowed_call(call: ast.Call) -> bool:
    match call.func:
        case ast.Name(name) if name in _SPLINES_AND_POLY:
            sizes = (option.value for option in call.keywords if option.arg in ("df", "degree"))
            is_documented = all(map(_is_small, [*call.args[1:], *sizes]))
        case ast.Name(name):
            is_documented = name in FUNCTIONS
        case ast.Attribute(ast.Name(module), member) if module in _MEMBERS:
            is_documented = member in _MEMBERS[module]
        case ast.Attribute(owner, method):
            is_documented = method in METHODS and _is_allowed(owner)
        case _:
            return False
    arguments = [*call.args, *(option.value for option in call.keywords)]
    has_plain_options = all(option.arg and option.arg[0] != "_" for option in call.keywords)
    allowed_arguments = all(_is_allowed(argument, as_value=True) for argument in arguments)
    return is_documented and has_plain_options and allowed_arguments


def _is_small(node: ast.expr) -> bool:
    value = node.value if isinstance(node, ast.Constant) else None
    return isinstance(value, int | float) and value <= _MAX_DEGREE
