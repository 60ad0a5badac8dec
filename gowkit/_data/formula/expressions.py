"""Evaluate the parsed Python in a formula's term or a condition, one node of its tree at a time.

Walking the tree lets every comparison pass through one type check, whatever its operator or
method. It also makes True and False act as 1 and 0 in arithmetic: in NumPy, True + True is True.
"""

import ast
import builtins
import functools
import operator
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from gowkit._base.errors import GowkitError
from gowkit._data.formula import columns, comparisons, safety
from gowkit._data.formula.terms import restore_names

_ARITHMETIC: dict[type, Callable[..., object]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: lambda base, power: (float(base) if isinstance(base, int) else base) ** power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_LOGIC = {
    ast.And: operator.and_,
    ast.BitAnd: operator.and_,
    ast.Or: operator.or_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
}
_TESTS = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"}
_NUMPY_TESTS = {"equal": "eq", "not_equal": "ne", "less": "lt", "less_equal": "le"}
_NUMPY_TESTS |= {"greater": "gt", "greater_equal": "ge", "isin": "isin"}
_NUMERIC_METHODS = safety.NUMERIC_METHODS | {"add", "radd", "sub", "rsub", "mul", "div"}


@dataclass(frozen=True)
class Evaluator:
    """Evaluates an expression. Untrusted code can reach only `variables` and NumPy's functions."""

    variables: Mapping[str, object]  # the columns, by alias, and the functions, by name
    names: tuple[Hashable, ...]  # of the table's columns, for messages
    index: pd.Index
    is_trusted: bool
    table: pd.DataFrame | None = None  # with any excluded rows, to see which labels exist
    assumptions: list[str] = field(default_factory=list)  # the comparisons add their warnings
    is_comparing: bool = False

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(constant):
                return constant
            case ast.Name(name):
                return self._look_up(name)
            case ast.List(items) | ast.Tuple(items):
                return [self.value(item) for item in items]
            case ast.Attribute(dates, "dt"):
                return self._quantity(dates).dt
            case ast.Attribute(owner, name):
                return getattr(self.value(owner), name)
            case ast.UnaryOp(ast.Not() | ast.Invert(), operand):
                return ~as_truth(self.column(operand))
            case ast.UnaryOp(sign, operand):
                return _ARITHMETIC[type(sign)](self._quantity(operand))
            case ast.BinOp(left, ast.Add(), right) if self._is_text(left) and self._is_text(right):
                return self.value(left) + self.value(right)
            case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
                return self._arithmetic(node, self._quantity(left), self._quantity(right))
            case ast.BinOp(left, sign, right) if type(sign) in _LOGIC:
                return _LOGIC[type(sign)](self.value(left), self.value(right))
            case ast.BoolOp(word, operands):
                truths = (as_truth(self.column(operand)) for operand in operands)
                return functools.reduce(_LOGIC[type(word)], truths)
            case ast.Compare(left, signs, others):  # a < b < c means a < b and b < c
                tests = map(self._test, signs, [left, *others], others)
                return functools.reduce(operator.and_, tests)
            case ast.Call(_, arguments, options) if _has_no_stars(node):
                return self._call(node.func, arguments, {str(o.arg): o.value for o in options})
        if not self.is_trusted:
            raise GowkitError(f"{self._text_of(node)!r} is not allowed here")
        code = compile(ast.Expression(node), "<formula>", "eval")  # such as a slice or a lambda
        return eval(code, {"np": np, **self.variables})

    def _arithmetic(self, node: ast.BinOp, left: object, right: object) -> object:
        text = self._text_of(node)
        try:
            result = _ARITHMETIC[type(node.op)](left, right)
        except TypeError:
            example = "For dates, write a difference, as in end - start > '30 days'"
            raise GowkitError(f"{text} mixes different types. {example}") from None
        if isinstance(node.op, ast.Sub) and isinstance(left, int) and isinstance(right, int):
            advice = "Put quotes round a date, and write a range as x.between(40, 70)."
            self.assumptions.append(f"{text} was computed as a subtraction. {advice}")
        elif isinstance(left, pd.Series) and columns.are_packed_dates(left):
            advice = 'Convert them with pandas.to_datetime(..., format="%Y%m%d").'
            self.assumptions.append(f"In {text}, dates were computed as plain numbers. {advice}")
        return result

    def _look_up(self, name: str) -> object:
        if name in self.variables:
            variable = self.variables[name]
            is_compared = self.is_comparing and isinstance(variable, pd.Series)
            return comparisons.as_typed(variable) if is_compared else variable
        if name == "np" or isinstance(vars(np).get(name), np.ufunc):
            return vars(np).get(name, np)
        if self.is_trusted and hasattr(builtins, name):
            return getattr(builtins, name)
        raise GowkitError(f"the name {name!r} is not known")

    def _call(
        self, function: ast.expr, arguments: list[ast.expr], named: dict[str, ast.expr]
    ) -> Any:
        read = self.value
        match function:
            case ast.Attribute(ast.Name("np"), name) if name in _NUMPY_TESTS and not named:
                return self._compare(_NUMPY_TESTS[name], *arguments)
            case ast.Attribute(owner, name) if name in ("isin", *_TESTS.values()):
                return self._compare(name, owner, *arguments, *named.values())
            case ast.Attribute(owner, "between"):
                return self._between(owner, *arguments, **named)
            case ast.Attribute(owner, name) if name in _NUMERIC_METHODS:
                target, read = getattr(self._quantity(owner), name), self._quantity
            case _:
                target = self.value(function)
                read = self._quantity if isinstance(target, np.ufunc) else read
        result = target(*map(read, arguments), **{key: self.value(named[key]) for key in named})
        match function:
            case ast.Attribute(ast.Attribute(labels, "str")) if _is_never_true(result):
                pattern = ", ".join(map(self._text_of, arguments))
                self.assumptions.append(f"No value of {self._text_of(labels)!r} matches {pattern}.")
        return result

    def _test(self, sign: ast.cmpop, left: ast.expr, right: ast.expr) -> Any:
        if isinstance(sign, ast.Is | ast.IsNot):
            raise GowkitError("in place of `is`, write == or, for missing values, x.isna()")
        tested = self._compare(_TESTS.get(type(sign), "isin"), left, right)
        return ~tested if isinstance(sign, ast.NotIn) else tested

    def _between(
        self, owner: ast.expr, left: ast.expr, right: ast.expr, inclusive: ast.expr | None = None
    ) -> Any:
        ends = "both" if inclusive is None else self.value(inclusive)
        if ends not in ("both", "left", "right", "neither"):
            raise GowkitError("between() takes two limits, whose decimal mark is a point")
        limits = self.value(left), self.value(right)
        if all(isinstance(limit, int | float) for limit in limits) and limits[0] > limits[1]:
            raise GowkitError("between() takes the lower limit first")
        above = self._compare("ge" if ends in ("both", "left") else "gt", owner, left)
        return above & self._compare("le" if ends in ("both", "right") else "lt", owner, right)

    def _compare(self, test: str, left: ast.expr, right: ast.expr) -> Any:
        first, second = map(replace(self, is_comparing=True).column, (left, right))
        return comparisons.compare(test, first, second, self.table, self.assumptions)

    def column(self, node: ast.expr) -> Any:
        """Evaluate a node. If it has a value for each row, return a Series named for messages."""
        values = self.value(node)
        if isinstance(values, np.ndarray) and values.shape == self.index.shape:
            values = pd.Series(np.asarray(values), self.index)
        is_derived = isinstance(values, pd.Series) and not isinstance(node, ast.Name)
        return values.rename(self._text_of(node)) if is_derived else values

    def _quantity(self, node: ast.expr) -> Any:
        """Evaluate an operand of arithmetic, as numbers, dates or durations."""
        values = self.column(node)
        return comparisons.as_quantity(values) if isinstance(values, pd.Series) else values

    def _is_text(self, node: ast.expr) -> bool:
        """Whether + would join labels here. Only a constant or a plain column can be a label."""
        if isinstance(node, ast.Name) and isinstance(column := self.value(node), pd.Series):
            return comparisons.has_only_words(column)
        return isinstance(node, ast.Constant) and isinstance(node.value, str)

    def _text_of(self, node: ast.expr) -> str:
        return restore_names(ast.unparse(node), self.names)


def as_truth(values: object) -> pd.Series:
    """Return True, False or NA for each row. 1 and 0 are converted, because ~1 is -2 in NumPy."""
    if not isinstance(values, pd.Series) or not values.dropna().isin([True, False, 1, 0]).all():
        raise GowkitError("it must be True or False for each row")
    return values if values.dtype == bool else values.astype("boolean")


def _has_no_stars(call: ast.Call) -> bool:
    is_starred = (isinstance(argument, ast.Starred) for argument in call.args)
    return not any(is_starred) and all(option.arg for option in call.keywords)


def _is_never_true(values: object) -> bool:
    is_boolean = isinstance(values, pd.Series) and types.infer_dtype(values) == "boolean"
    return is_boolean and not values.any()  # type: ignore[attr-defined]
