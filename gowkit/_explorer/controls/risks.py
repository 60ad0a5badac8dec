"""Reasons to doubt that a column belongs among the covariates. They advise, and never forbid."""

import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from gowkit._analysis.study import FitStep
from gowkit._base.arrays import Floats, Ints
from gowkit._base.errors import GowkitError
from gowkit._data.formula import columns
from gowkit._data.formula.dtypes import plain

_DESIGN_NAMES = {
    "survey weights": r"(survey|svy|sampl\w*|person|final)[\W_]?(weight|wg?t)|perwt|^pweight|^wgt"
    r"|^wt(mec|int)|llcpwt",
    "clusters": r"cluster|psu($|[\W_\d])",
    "strata": r"strat(um|a)|^varstr|^sdmvstra|ststr$",
}
_DEATH_NAME = re.compile(r"death|dth$|(^|[\W_])(died|dead|dod)($|[\W_])", re.IGNORECASE)
_MANY_MISSING = 0.2
_TIED_TO_OUTCOME = 0.3  # a correlation
_NEARLY_THE_SAME = 0.95  # a correlation, or the share of wrong guesses that a column prevents
_ENOUGH_ROWS = 5000  # to see a restatement


class Risks:
    """Each column is examined once, when it is first ticked."""

    def __init__(
        self, data: pd.DataFrame, group: Hashable | None, outcome: Hashable | None, options: FitStep
    ) -> None:
        self._data, self._group, self._outcome, self._options = data, group, outcome, options
        self._rows = np.random.default_rng(0).permutation(len(data))[:_ENOUGH_ROWS]
        self._ranked = {name: self._ranks(name) for name in (group, outcome) if name is not None}
        self._found: dict[Hashable, str | None] = {}

    def among(self, names: Iterable[Hashable]) -> dict[str, str]:
        """A sentence for each risky column, under its name as text."""
        flags = {}
        for name in names:
            if name not in self._found:
                self._found[name] = self._reason(name)
            if reason := self._found[name]:
                flags[str(name)] = reason
        return flags

    def _reason(self, name: Hashable) -> str | None:
        values = plain(self._data[name])
        for check in (self._design, self._missing, self._id, self._restatement, self._afterwards):
            if reason := check(name, values):
                return f"{name!r} {reason}"
        try:
            columns.covariate(values, as_category=False)
        except GowkitError as error:
            return str(error)
        return None

    def _design(self, name: Hashable, values: pd.Series) -> str | None:
        if name in self._options.design_columns.values():
            return "is part of the survey design, which already allows for it."
        for role, pattern in _DESIGN_NAMES.items():
            if re.search(pattern, str(name), re.IGNORECASE):
                return (
                    f"is named like {role}, which describe the sampling and not the people. If so, "
                    f"untick it and set up the study with it as the {role}."
                )
        return None

    def _missing(self, name: Hashable, values: pd.Series) -> str | None:
        absent = values.isna().to_numpy()
        if not absent.any():
            return None
        missing = f"is missing in {absent.sum():,} of {len(absent):,} rows"
        if self._outcome is not None:
            outcome, _ = self._ranked[self._outcome]
            seen = ~np.isnan(outcome)
            tie = abs(_correlation(absent[self._rows][seen] * 1.0, outcome[seen]))
            if tie >= _TIED_TO_OUTCOME and tie * np.sqrt(seen.sum()) > 3:  # and beyond chance
                return (
                    f"{missing}, and which rows depends on the outcome, so using it would bias "
                    "the comparison."
                )
        if self._options.missing == "drop" and absent.mean() >= _MANY_MISSING:
            return f"{missing}. Those rows are dropped, and the rest may not be like them."
        return None

    def _id(self, name: Hashable, values: pd.Series) -> str | None:
        if columns.is_id(values) and not columns.is_date(values):
            return "looks like an ID, which names the rows and says nothing about them."
        return None

    def _restatement(self, name: Hashable, values: pd.Series) -> str | None:
        own = self._ranks(name)
        if self._group is not None and _restates(own, self._ranked[self._group]):
            return (
                f"all but restates the group, {self._group!r}, so the groups cannot be made alike "
                "in it."
            )
        if self._outcome is not None and _restates(own, self._ranked[self._outcome]):
            return (
                f"all but restates the outcome, {self._outcome!r}, so balancing it would hide the "
                "difference that you want to measure."
            )
        return None

    def _afterwards(self, name: Hashable, values: pd.Series) -> str | None:
        advice = "Keep it only if it was settled before the groups were."
        if self._outcome is not None:
            short, long = sorted([str(name).casefold(), str(self._outcome).casefold()], key=len)
            if len(short) > 2 and long.startswith(short):
                return f"is named like the outcome, {self._outcome!r}. {advice}"
        return f"is named like a death. {advice}" if _DEATH_NAME.search(str(name)) else None

    def _ranks(self, name: Hashable) -> "_Ranked":
        values = plain(self._data[name].iloc[self._rows])
        ordered = columns.is_numeric(values)
        if not ordered:
            codes = pd.Series(pd.factorize(values)[0])
            values = codes.where(codes >= 0)
        return values.astype(float).rank().to_numpy(), ordered


_Ranked = tuple[Floats, bool]  # NaN where missing; and whether the order means anything


def _restates(first: _Ranked, second: _Ranked) -> bool:
    (a, a_ordered), (b, b_ordered) = first, second
    both = ~np.isnan(a + b)
    if both.sum() < 20:  # so few can agree by chance
        return False
    if a_ordered and b_ordered and abs(_correlation(a[both], b[both])) >= _NEARLY_THE_SAME:
        return True
    x, y = (np.unique(ranks[both], return_inverse=True)[1] for ranks in (a, b))
    if _determines(x, y) or _determines(y, x):
        return True
    return (a_ordered and _is_cut_from(y, x)) or (b_ordered and _is_cut_from(x, y))


def _correlation(a: Floats, b: Floats) -> float:
    varied = len(a) > 1 and np.ptp(a) > 0 and np.ptp(b) > 0
    return float(np.corrcoef(a, b)[0, 1]) if varied else 0.0


def _has_few_levels(codes: Ints) -> bool:
    return 0 < codes.max() < min(columns.MAX_GROUPS, len(codes) / 5)


def _determines(x: Ints, y: Ints) -> bool:
    """Goodman and Kruskal's lambda: how many wrong guesses at y does knowing x prevent?"""
    if not (_has_few_levels(x) and _has_few_levels(y)):
        return False
    width = y.max() + 1
    counts = np.bincount(x * width + y, minlength=(x.max() + 1) * width).reshape(-1, width)
    blind, informed = len(y) - counts.sum(axis=0).max(), len(y) - counts.max(axis=1).sum()
    return bool(blind >= 5 and informed <= (1 - _NEARLY_THE_SAME) * blind)


def _is_cut_from(levels: Ints, measure: Ints) -> bool:
    """Whether each level has a range of the measure to itself."""
    if not _has_few_levels(levels) or len(levels) - np.bincount(levels).max() < 5:
        return False
    low, high = np.full(levels.max() + 1, len(measure)), np.zeros(levels.max() + 1, dtype=int)
    np.minimum.at(low, levels, measure)
    np.maximum.at(high, levels, measure)
    order = np.argsort(low)
    return bool((high[order][:-1] < low[order][1:]).all())
