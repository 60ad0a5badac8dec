"""Balance beyond means, which can show that the propensity score model is wrong.

A logit nearly balances the means of its own terms even when it is wrong, as when a site is coded
1, 2 and 3. So each numeric covariate is also checked value by value, or by its spread.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gowkit._analysis.balance_tables import BALANCE_LIMIT
from gowkit._analysis.sampling.design import SamplingDesign
from gowkit._base.arrays import Floats, Ints, membership
from gowkit._base.diagnostics import Diagnostic
from gowkit._core.intervals import critical_values
from gowkit._data.formula.columns import MAX_GROUPS
from gowkit._data.formula.design_matrix import Covariates
from gowkit._data.formula.terms import Terms, is_single_column, quote

if TYPE_CHECKING:
    from gowkit._analysis.study import StudyData

FALSE_ALARMS = 0.01  # at most, in a study whose model is right
FEW_VALUES = 12  # a column with no more is checked value by value, and not by its spread
_MAX_SDS = 3  # so that a few outliers do not decide the spread


@dataclass(frozen=True)
class Shape:
    """What a numeric covariate's mean leaves out: its spread, or the share with each value."""

    column: Hashable
    squares: Floats | None = None  # of each row's distance from the mean, in SDs
    values: Floats | None = None
    index: Ints | None = None  # of each row's value

    def feature(self, k: int) -> Floats:
        return np.asarray(self.index == k, dtype=float) if self.squares is None else self.squares

    def smds(self, shares: Floats, group: Ints, n_groups: int) -> Floats:
        """Return each group's standardised mean of each feature, as (features) × (groups)."""
        if self.squares is not None:
            return np.bincount(group, shares * self.squares)[None] / self.squares.std()
        assert self.index is not None
        usual = np.bincount(self.index)[:, None] / len(group)
        means = np.bincount(self.index * n_groups + group, shares, len(usual) * n_groups)
        return means.reshape(-1, n_groups) / np.sqrt(usual * (1 - usual))


def shapes_of(covariates: Covariates) -> Iterator[Shape]:
    """Yield the shapes of the numeric covariates with three values or more."""
    for k, (name, source) in enumerate(zip(covariates.names, covariates.sources, strict=True)):
        column = covariates.values[:, k]
        if name != str(source) or not (column * (column - 1)).any():  # an indicator
            continue
        if covariates.observed is not None:  # the model fills in the median too
            is_observed = covariates.observed[:, k] > 0
            column = np.where(is_observed, column, np.median(column[is_observed]))
        values = np.unique(column[:: 1 + len(column) // 500])  # a sample, since sorting is slow
        if len(values) <= MAX_GROUPS:
            values = np.unique(column)
        if len(values) > FEW_VALUES:
            yield Shape(
                source, np.minimum(((column - column.mean()) / column.std()) ** 2, _MAX_SDS**2)
            )
        if 2 < len(values) <= MAX_GROUPS:
            yield Shape(source, None, values, np.searchsorted(values, column))


def hidden_imbalance(study: "StudyData", shares: Floats, name: str) -> Iterator[Diagnostic]:
    """Warn of each covariate whose shape differs between groups, beyond sampling variation."""
    shapes, group, groups = study.shapes, study.sample.group, study.groups
    tables = [shape.smds(shares, group, len(groups)) for shape in shapes]
    n_tests, reported = sum(map(len, tables)) * len(groups) * (len(groups) - 1) // 2, set()
    for shape, table in zip(shapes, tables, strict=True):
        smds = np.ptp(table, axis=1)
        for k in np.argsort(-smds)[:3]:
            if smds[k] <= BALANCE_LIMIT or shape.column in reported:
                break
            pair = [int(table[k].argmax()), int(table[k].argmin())]
            of_pair = membership(group, len(groups))[:, pair] * shares[:, None]
            error = _standard_error(shape.feature(k), of_pair, study.rows.design)
            if smds[k] > critical_values(FALSE_ALARMS / n_tests, np.inf) * error:
                reported.add(shape.column)
                what = f"the spread of {shape.column!r}"
                if shape.values is not None:
                    what = f"the share with {shape.column!r} = {shape.values[k]:g}"
                finding = (
                    f"Balance is poor beyond the means ({name}): groups {groups[pair[0]]!r} and "
                    f"{groups[pair[1]]!r} differ in {what}, with an SMD of {smds[k]:.2f}. So the "
                    "propensity score model may be wrong, and the estimates biased."
                )
                yield Diagnostic(
                    "hidden imbalance", finding, _advice(shape, study.terms), size=smds[k]
                )


def _standard_error(feature: Floats, shares: Floats, design: SamplingDesign) -> float:
    """Of the SMD between two groups, whose shares are the two columns. It errs on the large side.

    A group that lacks a rare value has no variance of its own, so the whole sample's is the floor.
    """
    influence = shares * (feature[:, None] - feature @ shares) / feature.std()
    measured = design.covariance(influence[:, :1] - influence[:, 1:]).item()
    return float(np.sqrt(np.maximum(measured, np.sum(shares**2))))


def _advice(shape: Shape, terms: Terms) -> str:
    column = quote(shape.column)
    if shape.values is not None:
        return f"Replace {column} in the formula by C({column})."
    uses = (term for term in terms.terms if terms.only(term).columns == [shape.column])
    if all(map(is_single_column, uses)):
        return f"Add I({column}**2) to the formula, or use a spline, bs({column}, df=4)."
    return f"Give {column} a more flexible term, such as bs({column}, df=6), or its interactions."
