"""Warns that a column may be unsuitable as a covariate. The user may still include it."""

import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from gowkit._analysis.study import FitStep
from gowkit._base.arrays import Floats, Ints
from gowkit._base.errors import GowkitError
from gowkit._data.formula import columns
from gowkit._data.formula.dtypes import normalise_dtype

_DESIGN_NAMES = {
    "survey weights": r"(survey|svy|sampl\w*|person|final)[\W_]?(weight|wg?t)|perwt|^pweight|^wgt"
    r"|^wt(mec|int)|llcpwt",
    "clusters": r"cluster|psu($|[\W_\d])",
    "strata": r"strat(um|a)|^varstr|^sdmvstra|ststr$",
}
_DEATH_NAME = re.compile(r"death|dth$|(^|[\W_])(died|dead|dod)($|[\W_])", re.IGNORECASE)
_HIGH_MISSING_SHARE = 0.2
_OUTCOME_CORRELATION = 0.3  # between being missing and the outcome's rank
_NEAR_DUPLICATE = 0.95  # a rank correlation, or Goodman and Kruskal's lambda
_SAMPLED_ROWS = 5000  # enough to see that one column nearly duplicates another


class CovariateChecks:
    """Checks each column once, when it is first chosen, and remembers the warning."""

    def __init__(
        self, data: pd.DataFrame, group: Hashable | None, outcome: Hashable | None, fit: FitStep
    ) -> None:
        self._data, self._group, self._outcome, self._fit = data, group, outcome, fit
        self._rows = np.random.default_rng(0).permutation(len(data))[:_SAMPLED_ROWS]
        self._ranked = {name: self._ranks(name) for name in (group, outcome) if name is not None}
        self._warnings: dict[Hashable, str | None] = {}

    def warnings_for(self, names: Iterable[Hashable]) -> dict[str, str]:
        """Return a sentence for each suspect column, under the column's name as text."""
        warnings = {}
        for name in names:
            if name not in self._warnings:
                self._warnings[name] = self._first_warning(name)
            if warning := self._warnings[name]:
                warnings[str(name)] = warning
        return warnings

    def _first_warning(self, name: Hashable) -> str | None:
        values = normalise_dtype(self._data[name])
        checks = (self._check_design, self._check_missing, self._check_id, self._check_duplicate)
        for check in (*checks, self._check_timing):
            if reason := check(name, values):
                return f"{name!r} {reason}"
        try:
            columns.as_covariate(values, as_category=False)
        except GowkitError as error:
            return str(error)
        return None

    def _check_design(self, name: Hashable, values: pd.Series) -> str | None:
        if name in self._fit.design_columns.values():
            return "is part of the survey design, which already allows for it."
        for role, pattern in _DESIGN_NAMES.items():
            if re.search(pattern, str(name), re.IGNORECASE):
                return (
                    f"is named like {role}, which describe the sampling and not the people. If so, "
                    f"untick it and set up the study with it as the {role}."
                )
        return None

    def _check_missing(self, name: Hashable, values: pd.Series) -> str | None:
        is_missing = values.isna().to_numpy()
        if not is_missing.any():
            return None
        count = f"is missing in {is_missing.sum():,} of {len(is_missing):,} rows"
        if self._outcome is not None:
            outcome, _ = self._ranked[self._outcome]
            observed = ~np.isnan(outcome)
            r = abs(_correlation(is_missing[self._rows][observed] * 1.0, outcome[observed]))
            if r >= _OUTCOME_CORRELATION and r * np.sqrt(observed.sum()) > 3:  # 3 standard errors
                return (
                    f"{count}, and which rows depends on the outcome, so using it would bias "
                    "the comparison."
                )
        if self._fit.missing == "drop" and is_missing.mean() >= _HIGH_MISSING_SHARE:
            return f"{count}. Those rows are dropped, and the rest may not be like them."
        return None

    def _check_id(self, name: Hashable, values: pd.Series) -> str | None:
        if columns.is_id(values) and not columns.is_date(values):
            return "looks like an ID, which names the rows and says nothing about them."
        return None

    def _check_duplicate(self, name: Hashable, values: pd.Series) -> str | None:
        ranks = self._ranks(name)
        if self._group is not None and _nearly_duplicates(ranks, self._ranked[self._group]):
            return (
                f"all but restates the group, {self._group!r}, so the groups cannot be made alike "
                "in it."
            )
        if self._outcome is not None and _nearly_duplicates(ranks, self._ranked[self._outcome]):
            return (
                f"all but restates the outcome, {self._outcome!r}, so balancing it would hide the "
                "difference that you want to measure."
            )
        return None

    def _check_timing(self, name: Hashable, values: pd.Series) -> str | None:
        advice = "Keep it only if it was settled before the groups were."
        if self._outcome is not None:
            short, long = sorted([str(name).casefold(), str(self._outcome).casefold()], key=len)
            if len(short) > 2 and long.startswith(short):
                return f"is named like the outcome, {self._outcome!r}. {advice}"
        return f"is named like a death. {advice}" if _DEATH_NAME.search(str(name)) else None

    def _ranks(self, name: Hashable) -> "_Ranked":
        values = normalise_dtype(self._data[name].iloc[self._rows])
        ordered = columns.is_numeric(values)
        if not ordered:
            codes = pd.Series(pd.factorize(values)[0])
            values = codes.where(codes >= 0)
        return values.astype(float).rank().to_numpy(), ordered


_Ranked = tuple[Floats, bool]  # ranks (NaN where missing), and whether the column is numeric


def _nearly_duplicates(first: _Ranked, second: _Ranked) -> bool:
    (a, a_ordered), (b, b_ordered) = first, second
    both = ~np.isnan(a + b)
    if both.sum() < 20:  # so few rows could agree by chance
        return False
    if a_ordered and b_ordered and abs(_correlation(a[both], b[both])) >= _NEAR_DUPLICATE:
        return True
    x, y = (np.unique(ranks[both], return_inverse=True)[1] for ranks in (a, b))
    if _determines(x, y) or _determines(y, x):
        return True
    return (a_ordered and _is_binned_from(y, x)) or (b_ordered and _is_binned_from(x, y))


def _correlation(a: Floats, b: Floats) -> float:
    varied = len(a) > 1 and np.ptp(a) > 0 and np.ptp(b) > 0
    return float(np.corrcoef(a, b)[0, 1]) if varied else 0.0


def _has_few_levels(codes: Ints) -> bool:
    return 0 < codes.max() < min(columns.MAX_GROUPS, len(codes) / 5)


def _determines(x: Ints, y: Ints) -> bool:
    """Return whether x predicts y almost perfectly, by Goodman and Kruskal's lambda."""
    if not (_has_few_levels(x) and _has_few_levels(y)):
        return False
    width = y.max() + 1
    counts = np.bincount(x * width + y, minlength=(x.max() + 1) * width).reshape(-1, width)
    errors_without_x = len(y) - counts.sum(axis=0).max()
    errors_with_x = len(y) - counts.max(axis=1).sum()
    return bool(errors_without_x >= 5 and errors_with_x <= (1 - _NEAR_DUPLICATE) * errors_without_x)


def _is_binned_from(levels: Ints, measure: Ints) -> bool:
    """Return whether the levels cover ranges of the measure that do not overlap."""
    if not _has_few_levels(levels) or len(levels) - np.bincount(levels).max() < 5:
        return False
    low, high = np.full(levels.max() + 1, len(measure)), np.zeros(levels.max() + 1, dtype=int)
    np.minimum.at(low, levels, measure)
    np.maximum.at(high, levels, measure)
    order = np.argsort(low)
    return bool((high[order][:-1] < low[order][1:]).all())
