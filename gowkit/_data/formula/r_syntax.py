"""R's syntax in formulas: accept what means the same here, and give advice on the rest."""

import re

FACTOR = r"(?:as[._])?factor"
CONSTANTS = {"TRUE": "True", "FALSE": "False"}

_ONE_ARGUMENT = re.compile(r"\((?:`[^`]*`|[^(),`]|\([^()]*\))*\)")
_ADVICE = {
    "factor as.factor as_factor": "write C({x}), or C({x}, levels=[...]) to order the levels",
    "ordered as.ordered as.character": "write C({x})",
    "relevel fct_relevel": "write C({x}, Treatment('level')) to choose the reference level",
    "ns rcs s": "write cr({x}, df=4) for a natural cubic spline, or bs({x}, df=4) for a B-spline",
    "as.numeric as.double as.integer as.logical": (
        "write {x} alone if it holds numbers or booleans, and I({x} == 'level') for one level; "
        "convert text first, with pandas.to_numeric"
    ),
    "ifelse if_else": "write np.where(condition, yes, no)",
    "pmin": "write np.minimum(a, b)",
    "pmax": "write np.maximum(a, b)",
    "interaction": "write C(a):C(b)",
    "cut": "make the column first, with pandas.cut",
    "is.na": 'fit with missing="indicator"',
    "c": "write a list, such as [1, 2]",
}
_BY_FUNCTION = {name: advice for names, advice in _ADVICE.items() for name in names.split()}
_NUMPY_FUNCTIONS = {"sqrt", "log1p", "floor", "sign", "sin", "cos", "mean", "median"}


def is_plain_factor(function: str, arguments: str) -> bool:
    """Whether this call is factor(x) with no other argument, which means the same as C(x)."""
    return bool(re.fullmatch(FACTOR, function) and _ONE_ARGUMENT.match(arguments))


def advice(function: str, arguments: str) -> str | None:
    """What to write in place of a call to one of R's functions; None for any other function."""
    if function in _NUMPY_FUNCTIONS:
        return f"write np.{function}(...)"
    if function not in _BY_FUNCTION:
        return None
    column = re.match(r"(?:\s*[\w.]*\()+\s*(`[^`]*`|[\w.]+)", arguments)
    return _BY_FUNCTION[function].format(x=column[1] if column else "x")
