"""Parse and evaluate interactions, splines and other transformed terms, with formulaic.

Importing formulaic takes longer than a whole analysis, so this module loads on first use.
"""

import ast
import functools
import re
import warnings
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from formulaic import Formula
from formulaic.errors import DataMismatchWarning
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS
from numpy.typing import ArrayLike

from gowkit._base.arrays import Floats
from gowkit._data.formula import weighted_stats
from gowkit._data.formula.expressions import Evaluator
from gowkit._data.formula.terms import Terms


def expand(text: str) -> list[tuple[str, ...]]:
    """List each term's factors, without the intercept: a * b gives a, b and a:b."""
    return [tuple(f.expr for f in term.factors) for term in Formula(text) if term.degree > 0]


def evaluate(
    terms: Terms, columns: Mapping[str, pd.Series], index: pd.Index, survey: Floats | None
) -> tuple[Floats, list[str]]:
    """The model matrix, with an intercept, and its columns' names.

    formulaic would run each factor's code itself, so it is given only the factor's values.
    """
    variables = {**TRANSFORMS, **columns, "exp10": lambda x: 10.0**x}  # formulaic's is x**10
    if survey is not None:
        counts = weighted_stats.as_frequencies(survey)
        variables |= {name: functools.partial(f, counts) for name, f in _WEIGHTED.items()}
    codes = list(dict.fromkeys(code for term in terms.terms for code in term))
    factors, values = {}, {}
    # The caller names any term that is not finite.
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("error", DataMismatchWarning)  # as from a misspelt level
        for position, code in enumerate(codes):
            tree, is_trusted = terms.parsed[code]
            if isinstance(tree, ast.Constant):  # a multiplier, as in 2:x
                factors[code] = Factor(repr(tree.value), eval_method="literal")
                continue
            factors[code] = Factor(f"_factor{position}_", eval_method="lookup")
            try:
                evaluator = Evaluator(variables, terms.names, index, is_trusted)
                values[factors[code].expr] = evaluator.value(tree)
            except Exception as error:
                raise ValueError(f"in `{code}`, {error}") from error
        formula = Formula(["1", *(Term([factors[code] for code in term]) for term in terms.terms)])
        matrix = formula.get_model_matrix(
            pd.DataFrame(index=index), context=values, output="numpy", na_action="ignore"
        )
    names = matrix.model_spec.column_names
    as_written = [re.sub(r"_factor(\d+)_", lambda m: codes[int(m[1])], name) for name in names]
    return np.asarray(matrix, dtype=float), as_written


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
