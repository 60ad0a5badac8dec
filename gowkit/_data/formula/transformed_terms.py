"""Parse and evaluate interactions, splines and other transformed terms, with formulaic.

Importing formulaic takes longer than a whole analysis, so this module loads on first use.
"""

import functools
import warnings
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from formulaic import Formula
from formulaic.errors import DataMismatchWarning
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS
from numpy.typing import ArrayLike

from gowkit._base.arrays import Floats
from gowkit._data.formula import boolean_arithmetic, weighted_stats


def expand(text: str) -> list[tuple[str, ...]]:
    """List each term's factors, without the intercept: a * b gives a, b and a:b."""
    return [tuple(f.expr for f in term.factors) for term in Formula(text) if term.degree > 0]


def evaluate(
    terms: Sequence[Sequence[str]], frame: Mapping[str, object], n_rows: int, survey: Floats | None
) -> tuple[Floats, list[str]]:
    """The model matrix, with an intercept, and its columns' names."""
    factors = {code: _factor(code) for term in terms for code in term}
    formula = Formula(["1", *(Term([factors[code] for code in term]) for term in terms)])
    functions: dict[str, object] = {**boolean_arithmetic.FUNCTIONS}
    functions["exp10"] = lambda x: 10.0**x  # formulaic's version computes x**10
    if survey is not None:
        counts = weighted_stats.as_frequencies(survey)
        functions |= {name: functools.partial(f, counts) for name, f in _WEIGHTED.items()}
    table = pd.DataFrame(frame, index=range(n_rows), copy=False)
    # The caller names any term that is not finite.
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("error", DataMismatchWarning)  # as from a misspelt level
        try:
            matrix = formula.get_model_matrix(
                table, context=functions, output="numpy", na_action="ignore"
            )
        except Exception as error:
            raise ValueError(_as_written(str(error), factors)) from error
    names = [_as_written(name, factors) for name in matrix.model_spec.column_names]
    return np.asarray(matrix, dtype=float), names


def _factor(code: str) -> Factor:
    if code.isidentifier():
        return Factor(code, eval_method="lookup")
    if code.replace(".", "", 1).isdigit():
        return Factor(code, eval_method="literal")
    return Factor(boolean_arithmetic.rewrite(code), eval_method="python")


def _as_written(text: str, factors: Mapping[str, Factor]) -> str:
    """Replace the rewritten code of each factor in `text` with the code that the user wrote."""
    # Longest first, since one factor's code may lie inside another's.
    for code in sorted(factors, key=len, reverse=True):
        text = text.replace(factors[code].expr, code)
    return text


# formulaic's transforms compute their knots, centres and scales without weights. The versions
# below take the same arguments, and treat the survey weights (`counts`) as frequencies.
# `center`, `scale` and `rescale` are each True (compute it), False (skip it) or a number.


def _spline(
    counts: Floats,
    x: ArrayLike,
    df: int | None = None,
    knots: ArrayLike | None = None,
    degree: int = 3,
    include_intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    extrapolation: str = "raise",
) -> object:
    if df and knots is None and df >= degree + include_intercept:
        x = np.asarray(x, dtype=float)
        used = ~np.isnan(x)
        if extrapolation != "extend":
            used &= x >= (-np.inf if lower_bound is None else lower_bound)
            used &= x <= (np.inf if upper_bound is None else upper_bound)
        shares = np.linspace(0, 1, df - degree - include_intercept + 2)[1:-1]
        df, knots = None, weighted_stats.quantiles(x[used], counts[used], shares, interpolate=True)
    return TRANSFORMS["bs"](
        x, df, knots, degree, include_intercept, lower_bound, upper_bound, extrapolation
    )


def _scale(
    counts: Floats, x: ArrayLike, center: float = True, scale: float = True, ddof: float = 1
) -> object:
    if isinstance(x, dict):  # a spline's columns
        return {key: _scale(counts, column, center, scale, ddof) for key, column in x.items()}
    x = np.asarray(x, dtype=float)
    x = x - (np.average(x, axis=0, weights=counts) if center is True else center)
    if scale is True:
        scale = np.sqrt(counts @ x**2 / (counts.sum() - ddof))
    return x if scale is False else x / scale


def _center(counts: Floats, x: ArrayLike) -> object:
    return _scale(counts, x, scale=False)


def _standardize(
    counts: Floats, x: ArrayLike, center: float = True, rescale: float = True, ddof: float = 0
) -> object:
    return _scale(counts, x, center, rescale, ddof)


def _polynomial(counts: Floats, x: ArrayLike, degree: int = 1, raw: bool = False) -> object:
    columns = TRANSFORMS["poly"](x, degree, raw)
    if raw:
        return columns
    # Make the same polynomials orthonormal under the weights, lowest degree first.
    basis = np.column_stack([np.ones(len(counts)), columns])
    triangle = np.linalg.qr(np.sqrt(counts)[:, None] * basis, mode="r")
    columns[:] = (basis @ np.linalg.inv(triangle) * np.sign(np.diag(triangle)))[:, 1:]
    return columns


_WEIGHTED: dict[str, Callable[..., object]] = {
    "bs": _spline,
    "center": _center,
    "poly": _polynomial,
    "scale": _scale,
    "standardize": _standardize,
}
