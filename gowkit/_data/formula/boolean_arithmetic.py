"""Make True and False act as 1 and 0 in arithmetic. In NumPy, True + True is True."""

import ast
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

# Multiplication is left out, because it already gives the right answer for booleans.
_ARITHMETIC = (ast.Add, ast.Sub, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow, ast.USub, ast.UAdd)
_ARITHMETIC_CALLS = {"add", "radd", "sub", "rsub", "subtract"}


def rewrite(code: str) -> str:
    """Rewrite an expression so that booleans act as 1 and 0. It then needs `FUNCTIONS` to run."""
    tree = ast.parse(code.strip(), mode="eval")
    for node in list(ast.walk(tree)):
        match node:
            case ast.BinOp(op=op) if isinstance(op, _ARITHMETIC):
                node.left = _wrap_in_call("_as_count", node.left)
                node.right = _wrap_in_call("_as_count", node.right)
            case ast.UnaryOp(op=op):
                function = "_as_count" if isinstance(op, _ARITHMETIC) else "_as_truth"
                node.operand = _wrap_in_call(function, node.operand)
            case ast.Call(func=ast.Attribute(attr=name)) if name in _ARITHMETIC_CALLS:
                node.args = [_wrap_in_call("_as_count", argument) for argument in node.args]
    return ast.unparse(tree)


def _wrap_in_call(function: str, operand: ast.expr) -> ast.expr:
    if isinstance(operand, ast.Constant):
        return operand
    return ast.Call(ast.Name(function), [operand], [])


def _as_count(values: Any) -> object:
    """Convert booleans to integers, and leave any other values unchanged."""
    if not types.is_bool_dtype(getattr(values, "dtype", None)):
        return values
    return values.astype(np.int64 if isinstance(values.dtype, np.dtype) else "Int64")


def _as_truth(values: object) -> object:
    """Convert 1 and 0 to booleans before negation, because ~1 is -2 in NumPy."""
    if types.is_bool_dtype(getattr(values, "dtype", None)):
        return values
    if not isinstance(values, pd.Series) or not values.dropna().isin([0, 1]).all():
        raise ValueError("only True and False, or 1 and 0, can be negated")
    return values.astype("boolean")


FUNCTIONS = {"_as_count": _as_count, "_as_truth": _as_truth}
