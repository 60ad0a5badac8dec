"""Turn terms and a table into the model's columns, and into the covariates that we balance."""

import math
import warnings
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning

from gowkit._arrays import Bools, Floats
from gowkit._errors import GowkitError, format_list
from gowkit.formula import columns, weighted
from gowkit.formula.terms import Terms

MAX_COEFFICIENTS = 5000
MISSING_LEVEL = "(missing)"


@dataclass(frozen=True)
class Design:
    """A model matrix whose first column is the intercept."""

    matrix: Floats
    names: tuple[str, ...]
    constant: tuple[str, ...]  # categorical covariates with one level, which make no column

    def redundancy_notes(self, kept: Bools, model: str) -> list[str]:
        """Say which columns a model left out."""
        dropped = [name for name, used in zip(self.names, kept, strict=True) if not used]
        if not dropped and not self.constant:
            return []
        return [
            f"Left out of {model}, as constant or collinear with other terms: "
            f"{format_list([*self.constant, *dropped])}."
        ]


@dataclass(frozen=True)
class Covariates:
    """One column for each numeric covariate and for every level of a categorical one."""

    values: Floats  # 0 where missing
    observed: Floats | None  # 1 or 0 for each value; None if nothing is missing
    names: tuple[str, ...]
    sources: tuple[Hashable, ...]  # the data's column behind each


def build_design(
    terms: Terms, data: pd.DataFrame, equations: int = 1, *, survey: Floats | None = None
) -> Design:
    """Evaluate the terms. Missing values that remain in `data` are filled and get an indicator."""
    frame: dict[str, Floats | pd.Categorical] = {}
    indicators: dict[str, Floats] = {}
    for alias, (name, as_category) in terms.aliases.items():
        values = _prepare(data[name], as_category)
        if not isinstance(values, pd.Categorical) and np.isnan(values).any():
            indicators[f"{name}: {MISSING_LEVEL}"] = np.isnan(values) * 1.0
            values = np.where(np.isnan(values), weighted.median(values, survey), values)
        frame[alias] = values
    levels = {a: len(v.categories) for a, v in frame.items() if isinstance(v, pd.Categorical)}
    least_width = sum(
        math.prod(n - 1 for alias, n in levels.items() if alias in str(term))
        for term in terms.formula
    )
    _check_size(least_width * equations, terms, levels)

    matrix, names = _evaluate(terms, pd.DataFrame(frame, index=range(len(data)), copy=False))
    _check_size(len(names) * equations, terms, levels)
    for name, column in zip(names, matrix.T, strict=True):
        if not np.isfinite(column).all():
            raise GowkitError(
                f"The term {name!r} is infinite or undefined in "
                f"{columns.where(data.iloc[:, 0], ~np.isfinite(column))}. "
                "Change the transformation, for example log(x) to log(x + 1)."
            )
    if indicators:
        matrix = np.column_stack([matrix, *indicators.values()])
    constant = tuple(terms.readable(alias) for alias, n in levels.items() if n == 1)
    return Design(matrix, (*names, *indicators), constant)


def build_covariates(
    terms: Terms, data: pd.DataFrame, *, derived: bool = False, survey: Floats | None = None
) -> Covariates:
    """The covariates behind the terms. With `derived`, powers and interactions too."""
    found: list[tuple[str, Hashable, Floats | Bools]] = []
    categorical = {name for name, as_category in terms.aliases.values() if as_category}
    for name in terms.columns:
        values = _prepare(data[name], name in categorical)
        if isinstance(values, pd.Categorical):
            found += [
                (f"{name}: {level}", name, values.codes == code)
                for code, level in enumerate(values.categories)
            ]
            continue
        found.append((str(name), name, values))
        if np.isnan(values).any():
            found.append((f"{name}: {MISSING_LEVEL}", name, np.isnan(values)))
    plain = {*terms.aliases, *(f"C({alias})" for alias in terms.aliases), "1"}
    for term in terms.formula if derived else []:
        if str(term) not in plain:
            design = build_design(terms.only(term), data, survey=survey)
            found += [
                (name, name, column)
                for name, column in zip(design.names[1:], design.matrix.T[1:], strict=True)
                if not name.endswith(f": {MISSING_LEVEL}")
            ]
    table = np.array([column for *_, column in found], dtype=float).reshape(-1, len(data)).T
    absent = np.isnan(table)
    table[absent] = 0.0
    return Covariates(
        table,
        ~absent * 1.0 if absent.any() else None,
        tuple(name for name, *_ in found),
        tuple(source for _, source, _ in found),
    )


def _prepare(column: pd.Series, as_category: bool) -> Floats | pd.Categorical:
    if pd.isna(column.array[:1]).all() and column.isna().all():
        raise GowkitError(f"The covariate {column.name!r} is missing in every row. Leave it out.")
    values = columns.covariate(column, as_category)
    if isinstance(values, pd.Categorical):
        if len({str(level) for level in values.categories}) < len(values.categories):
            values = columns.categories(column.map(str, na_action="ignore"))  # 1 beside "1"
        if values.isna().any():
            levels = list(dict.fromkeys([*values.categories, MISSING_LEVEL]))
            values = values.set_categories(levels).fillna(MISSING_LEVEL)
    return values


def _evaluate(terms: Terms, frame: pd.DataFrame) -> tuple[Floats, list[str]]:
    try:
        # build_design names any term that is not finite.
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("error", DataMismatchWarning)  # as from a misspelt level
            matrix = terms.formula.get_model_matrix(
                frame, context={}, output="numpy", na_action="ignore"
            )
        names = [terms.readable(name) for name in matrix.model_spec.column_names]
        return np.asarray(matrix, dtype=float), names
    except Exception as error:
        cause = terms.readable(str(error).split("\n")[0]).rstrip(".")
        raise GowkitError(
            f"Cannot evaluate {terms.source!r}: {cause}. Terms may use the data's columns, "
            "C(), I(), bs(), cr(), poly(), log() and NumPy's functions as np."
        ) from error


def _check_size(n_coefficients: int, terms: Terms, levels: dict[str, int]) -> None:
    if n_coefficients > MAX_COEFFICIENTS:
        widest = sorted(levels, key=levels.__getitem__, reverse=True)[:3]
        blame = ", ".join(f"{terms.readable(a)!r} has {levels[a]:,} categories" for a in widest)
        raise GowkitError(
            f"The model would have at least {n_coefficients:,} coefficients, and the limit is "
            f"{MAX_COEFFICIENTS:,}{f' ({blame})' if blame else ''}. Merge categories, or drop "
            "interactions or covariates."
        )
