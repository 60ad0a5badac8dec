"""Build a model's design matrix, and the matrix of covariates whose balance is checked."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gowkit._base.arrays import Bools, Floats
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError, format_list
from gowkit._data.formula import columns, weighted_stats
from gowkit._data.formula.terms import ALIAS, Terms, is_single_column

MAX_COEFFICIENTS = 5000
MISSING_LEVEL = "(missing)"
OUTLIER_WARNING, OUTLIER_ERROR = 1e7, 2e8  # distances of an outlier, in interquartile ranges

_ColumnsByAlias = dict[str, Floats | pd.Categorical]
_NamedColumn = tuple[str, Floats | Bools]


@dataclass(frozen=True)
class DesignMatrix:
    """A model matrix whose first column is the intercept."""

    matrix: Floats
    names: tuple[str, ...]
    levels: dict[Hashable, list[Hashable]]  # of each categorical covariate

    def diagnostics(self, kept: Bools, model: str) -> list[Diagnostic]:
        """Report the columns that a model left out, and those with extreme outliers."""
        diagnostics = self._outlier_diagnostics(model)
        dropped = [name for name, used in zip(self.names, kept, strict=True) if not used]
        constant = [str(name) for name, levels in self.levels.items() if len(levels) == 1]
        if dropped or constant:
            names = format_list([*constant, *dropped])
            message = f"Left out of {model}, as constant or collinear with other terms: {names}."
            diagnostics.append(Diagnostic("terms left out", message))
        return diagnostics

    def _outlier_diagnostics(self, model: str) -> list[Diagnostic]:
        """Report outliers so extreme that, once squared, they cause serious rounding error."""
        diagnostics = []
        for name, column in zip(self.names, self.matrix.T, strict=True):
            sample = np.unique(column[:: 1 + len(column) // 500])
            if len(sample) < 5:
                continue
            low, high = sample[len(sample) // 4], sample[-1 - len(sample) // 4]
            outlier = max(column.min(), column.max(), key=lambda value: abs(value - low))
            distance = abs(outlier - low) / (high - low)
            fact = f"{name!r} reaches {outlier:.10g}, but mostly lies from {low:.3g} to {high:.3g}"
            remedy = "If that is a code for missing, recode it. Otherwise use the column's log."
            if distance > OUTLIER_ERROR:
                raise GowkitError(f"{fact}, so {model} cannot be computed reliably. {remedy}")
            if distance > OUTLIER_WARNING:
                message = f"{fact}, so rounding may disturb the standard errors."
                diagnostics.append(Diagnostic("wild value", message, remedy))
        return diagnostics


@dataclass(frozen=True)
class Covariates:
    """One column for each numeric covariate and for every level of a categorical one."""

    values: Floats  # 0 where missing
    observed: Floats | None  # 1 or 0 for each value; None if nothing is missing
    names: tuple[str, ...]
    sources: tuple[Hashable, ...]  # the column of the data that each one comes from

    def labelled(self, label_of: Callable[[Hashable], str]) -> list[str]:
        """The names, with each column's variable label in place of the column's name."""
        both = zip(self.names, self.sources, strict=True)
        return [label_of(source) + name.removeprefix(str(source)) for name, source in both]


def build_design(
    terms: Terms, data: pd.DataFrame, equations: int = 1, *, survey: Floats | None = None
) -> DesignMatrix:
    """Build the design matrix. A missing number gets the median, and an indicator column.

    With `survey` weights, the median and any spline knots and centres are weighted. The model
    has `equations` coefficients for each column, which matters only for the limit on its size.
    """
    frame: _ColumnsByAlias = {}
    indicators: dict[str, Bools] = {}
    for alias, (name, as_category) in terms.aliases.items():
        values = _prepare(data[name], as_category)
        if not isinstance(values, pd.Categorical) and np.isnan(values).any():
            indicators[f"{name}: {MISSING_LEVEL}"] = np.isnan(values)
            observed = ~np.isnan(values)
            counts = np.ones(observed.sum()) if survey is None else survey[observed]
            values = np.where(
                observed, values, weighted_stats.quantiles(values[observed], counts, 0.5)
            )
        frame[alias] = values
    levels = {a: len(v.categories) for a, v in frame.items() if isinstance(v, pd.Categorical)}
    min_width = sum(
        math.prod(n - 1 for alias, n in levels.items() if alias in ":".join(term))
        for term in terms.terms
    )
    _check_size(min_width * equations, terms, levels)

    if all(map(is_single_column, terms.terms)):
        named_columns = _plain_columns(terms, frame, len(data))
        names = [name for name, _ in named_columns]
        _check_size(len(names) * equations, terms, levels)
        matrix = _stack([*(column for _, column in named_columns), *indicators.values()], len(data))
    else:
        matrix, names = _transformed_columns(terms, frame, data, survey)
        _check_size(len(names) * equations, terms, levels)
        if indicators:
            matrix = np.column_stack([matrix, *indicators.values()])
    labels = {terms.aliases[a][0]: pd.Categorical(frame[a]).categories.tolist() for a in levels}
    return DesignMatrix(matrix, (*names, *indicators), labels)


def build_covariates(
    terms: Terms, data: pd.DataFrame, *, derived: bool = False, survey: Floats | None = None
) -> Covariates:
    """Build the covariates that the terms use. `derived` adds the powers and interactions."""
    entries: list[tuple[str, Hashable, Floats | Bools]] = []
    categorical = {name for name, as_category in terms.aliases.values() if as_category}
    for name in terms.columns:
        values = _prepare(data[name], name in categorical)
        if isinstance(values, pd.Categorical):
            entries += [(f"{name}: {level}", name, rows) for level, rows in _dummies(values)]
            continue
        entries.append((str(name), name, values))
        if np.isnan(values).any():
            entries.append((f"{name}: {MISSING_LEVEL}", name, np.isnan(values)))
    for term in terms.terms:
        if derived and not is_single_column(term):
            design = build_design(terms.only(term), data, survey=survey)
            entries += [
                (name, name, column)
                for name, column in zip(design.names[1:], design.matrix.T[1:], strict=True)
                if not name.endswith(f": {MISSING_LEVEL}")
            ]
    table = _stack([column for *_, column in entries], len(data))
    absent, observed = np.isnan(table), None
    if absent.any():
        table[absent], observed = 0.0, ~absent * 1.0
    names, sources = tuple(name for name, *_ in entries), tuple(source for _, source, _ in entries)
    return Covariates(table, observed, names, sources)


def _prepare(column: pd.Series, as_category: bool) -> Floats | pd.Categorical:
    if (values := _prepare_if_simple(column, as_category)) is not None:
        return values
    if pd.isna(column.array[:1]).all() and column.isna().all():
        raise GowkitError(f"The covariate {column.name!r} is missing in every row. Leave it out.")
    values = columns.as_covariate(column, as_category)
    if isinstance(values, pd.Categorical):
        if len({str(level) for level in values.categories}) < len(values.categories):
            values = columns.as_categorical(column.map(str, na_action="ignore"))  # 1 beside "1"
        if values.isna().any():
            levels = list(dict.fromkeys([*values.categories, MISSING_LEVEL]))
            values = values.set_categories(levels).fillna(MISSING_LEVEL)
    return values


def _prepare_if_simple(column: pd.Series, as_category: bool) -> Floats | pd.Categorical | None:
    """A shortcut for finite numbers, or a few words with no digits or missing values; else None."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        floats = np.asarray(column.to_numpy(), dtype=float)
        return floats if not as_category and np.isfinite(floats).all() else None
    if not (column.dtype == object or isinstance(column.dtype, pd.StringDtype)):
        return None
    codes, distinct = pd.factorize(column)
    if len(distinct) > columns.FEW_LEVELS or codes.min() < 0:
        return None
    words = distinct.tolist()
    if not all(type(word) is str and not any(map(str.isdigit, word)) for word in words):
        return None
    levels = sorted(words)
    recoded = np.array([levels.index(word) for word in words], dtype=np.int8)[codes]
    return pd.Categorical.from_codes(recoded, pd.Index(levels, dtype=object), validate=False)


def _dummies(values: pd.Categorical) -> list[tuple[Hashable, Bools]]:
    codes = values.codes
    return [(level, codes == code) for code, level in enumerate(values.categories.tolist())]


def _stack(parts: list[Floats | Bools], n_rows: int) -> Floats:
    """Stack columns into a column-major matrix, which is the fastest layout to fill."""
    return np.array(parts, dtype=float).reshape(-1, n_rows).T


def _plain_columns(terms: Terms, frame: _ColumnsByAlias, n_rows: int) -> list[_NamedColumn]:
    """Build untransformed terms as formulaic would, with each first level as the reference."""
    entries: list[_NamedColumn] = [("Intercept", np.ones(n_rows, dtype=bool))]
    for (code,) in terms.terms:
        name, values = terms.with_names(code), frame[next(ALIAS.finditer(code))[0]]
        if isinstance(values, pd.Categorical):
            entries += [(f"{name}[T.{level}]", rows) for level, rows in _dummies(values)[1:]]
        else:
            entries.append((name, values))
    return entries


def _transformed_columns(
    terms: Terms, frame: _ColumnsByAlias, data: pd.DataFrame, survey: Floats | None
) -> tuple[Floats, list[str]]:
    from gowkit._data.formula import transformed_terms

    try:
        named = {a: pd.Series(frame[a], data.index, name=terms.aliases[a][0]) for a in frame}
        matrix, names = transformed_terms.evaluate(terms, named, data.index, survey)
    except Exception as error:
        cause = terms.with_names(str(error).split("\n")[0]).rstrip(".")
        raise GowkitError(
            f"Cannot evaluate {terms.source!r}: {cause}. Terms may use the data's columns, "
            "C(), I(), bs(), cr(), poly(), log() and NumPy's functions as np."
        ) from error
    names = [terms.with_names(name) for name in names]
    for name, column in zip(names, matrix.T, strict=True):
        if not np.isfinite(column).all():
            raise GowkitError(
                f"The term {name!r} is infinite or undefined in "
                f"{columns.describe_rows(data.iloc[:, 0], ~np.isfinite(column))}. "
                "Change the transformation, for example log(x) to log(x + 1)."
            )
    return matrix, names


def _check_size(n_coefficients: int, terms: Terms, levels: dict[str, int]) -> None:
    if n_coefficients > MAX_COEFFICIENTS:
        widest = sorted(levels, key=levels.__getitem__, reverse=True)[:3]
        causes = ", ".join(f"{terms.with_names(a)!r} has {levels[a]:,} categories" for a in widest)
        raise GowkitError(
            f"The model would have at least {n_coefficients:,} coefficients, and the limit is "
            f"{MAX_COEFFICIENTS:,}{f' ({causes})' if causes else ''}. Merge categories, or drop "
            "interactions or covariates."
        )
