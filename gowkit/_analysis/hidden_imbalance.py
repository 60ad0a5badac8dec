"""Balance beyond means, which can show that the propensity score model is wrong.

A logit nearly balances the means of its own terms even when it is wrong, as when a site is coded
1, 2 and 3. So the groups are also compared on features that the formula may have left out.
"""

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gowkit._analysis.balance_tables import BALANCE_LIMIT
from gowkit._analysis.study import StudyData
from gowkit._base.arrays import Floats, Ints, membership
from gowkit._base.diagnostics import Diagnostic
from gowkit._core.intervals import critical_values
from gowkit._data.formula.terms import is_single_column, quote

FALSE_ALARMS = 0.01  # at most, in a study whose model is right
FEW_VALUES = 12  # a covariate with no more is checked value by value, and not by its spread
_MAX_CODES = 200  # whole numbers with no more values may be codes, as for hospitals
_MAX_SDS = 3  # so that a few outliers do not decide a square or a product


class Feature(NamedTuple):
    values: Floats
    columns: set[Hashable]
    description: str
    advice: str


class Features(NamedTuple):
    """Some related features, which are too many to store as a table."""

    means: Callable[[Floats], Floats]  # from the rows' shares: (features) × (groups), in SDs
    get: Callable[[int], Feature]


# A study's tiltings share its features. They are kept here, as closures cannot be pickled.
_FEATURES: WeakKeyDictionary[StudyData, list[Features]] = WeakKeyDictionary()


def _features_of(study: StudyData) -> list[Features]:
    """Return the features of each numeric covariate, and last the products of all pairs."""
    covariates, features = study.covariate_balance.covariates, []
    scaled = np.empty(covariates.values.shape, dtype=np.float32, order="F")
    for k, (name, source) in enumerate(zip(covariates.names, covariates.sources, strict=True)):
        column = covariates.values[:, k]
        if covariates.observed is not None:  # the model fills in the median too
            is_observed = covariates.observed[:, k] > 0
            column = np.where(is_observed, column, np.median(column[is_observed]))
        centred = column - column.mean()
        centred /= np.abs(centred).max() or 1  # so that its square cannot overflow
        scaled[:, k] = (centred / (np.sqrt(centred @ centred / len(column)) or 1)).clip(
            -_MAX_SDS, _MAX_SDS
        )
        if name != str(source) or ((column == 0) | (column == 1)).all():  # an indicator
            continue
        sample = column[:: 1 + len(column) // 1000]  # since sorting is slow
        values = np.unique(sample)
        if len(values) > FEW_VALUES:
            features += _curves(study, source, column, sample, scaled[:, k].astype(float) ** 2)
        could_be_codes = len(values) <= _MAX_CODES and not (values % 1).any()
        if len(values) <= FEW_VALUES or could_be_codes:
            values, name = np.unique(column), quote(source)
            labels = [f"{source!r} = {value:g}" for value in values]
            advice = f"If {name} is a code, replace it in the formula by C({name})."
            features += _shares(study, source, np.searchsorted(values, column), labels, advice)
    return [*features, _products(study, scaled)]


def _curves(
    study: StudyData, source: Hashable, column: Floats, sample: Floats, squares: Floats
) -> list[Features]:
    """Return a measurement's square, and its share between each two deciles."""
    name, terms, group, sd = quote(source), study.terms, study.sample.group, squares.std()
    advice = f"Use a spline, bs({name}, df=6), or add I({name}**2) to the formula."
    if not all(is_single_column(t) for t in terms.terms if terms.only(t).columns == [source]):
        advice = f"Give {name} a more flexible term, such as bs({name}, df=8), or its interactions."
    square = Feature(squares, {source}, f"the spread of {source!r}", advice)
    spread = Features(
        lambda shares: np.bincount(group, shares * squares)[None] / sd, lambda _: square
    )
    starts = np.unique([column.min(), *np.quantile(sample, np.arange(1, 10) / 10, method="higher")])
    ends = [*starts[1:], column.max()]
    labels = [
        f"{source!r} from {low:.4g} to {high:.4g}" for low, high in zip(starts, ends, strict=True)
    ]
    tenth = np.searchsorted(starts, column, side="right") - 1
    return [spread, *_shares(study, source, tenth, labels, advice)]


def _shares(
    study: StudyData, source: Hashable, index: Ints, labels: list[str], advice: str
) -> list[Features]:
    """Return the indicators of a covariate's values or ranges, unless there are only two."""
    n_groups = len(study.groups)
    usual, cell = np.bincount(index)[:, None] / len(index), index * n_groups + study.sample.group

    def means(shares: Floats) -> Floats:
        by_cell = np.bincount(cell, shares, len(labels) * n_groups)
        return by_cell.reshape(-1, n_groups) / np.sqrt(usual * (1 - usual))

    def get(k: int) -> Feature:
        return Feature(1.0 * (index == k), {source}, f"the share with {labels[k]}", advice)

    return [Features(means, get)] if len(labels) > 2 else []


def _products(study: StudyData, scaled: Floats) -> Features:
    sources = study.covariate_balance.covariates.sources
    members = [np.flatnonzero(study.sample.group == j) for j in range(len(study.groups))]
    tables, squares = [scaled[rows] for rows in members], scaled**2
    variances = squares.T @ squares / len(scaled) - (scaled.T @ scaled / len(scaled)) ** 2
    owner = np.array([sources.index(source) for source in sources])
    pairs = np.nonzero((owner[:, None] < owner) & (variances > 1e-6))
    sds = np.sqrt(variances[pairs])[:, None]

    def means(shares: Floats) -> Floats:
        weighted = (
            x.T * shares[rows].astype(x.dtype) @ x for x, rows in zip(tables, members, strict=True)
        )
        return np.column_stack([table[pairs] for table in weighted]) / sds

    def get(k: int) -> Feature:
        first, second = sources[pairs[0][k]], sources[pairs[1][k]]
        values = scaled[:, pairs[0][k]].astype(float) * scaled[:, pairs[1][k]]
        advice = f"Add the interaction {quote(first)}:{quote(second)} to the formula."
        return Feature(values, {first, second}, f"how {first!r} goes with {second!r}", advice)

    return Features(means, get)


def hidden_imbalance(study: StudyData, shares: Floats, name: str) -> Iterator[Diagnostic]:
    """Warn of features that differ between two groups, beyond sampling variation."""
    if study not in _FEATURES:
        _FEATURES[study] = _features_of(study)
    all_features, groups, reported = _FEATURES[study], study.groups, set[Hashable]()
    tables = [features.means(shares) for features in all_features]
    n_tests = sum(map(len, tables)) * len(groups) * (len(groups) - 1) // 2
    limit = critical_values(FALSE_ALARMS / max(n_tests, 1), np.inf)
    candidates = [
        (smds[k], features, k, [int(table[k].argmax()), int(table[k].argmin())])
        for features, table in zip(all_features, tables, strict=True)
        for smds in [np.ptp(table, axis=1)]
        for k in np.argsort(-smds)[:3]
    ]
    # The largest comes first, because one omitted term also unbalances related features.
    for smd, features, k, pair in sorted(candidates, key=lambda candidate: -candidate[0]):
        if smd <= BALANCE_LIMIT or (feature := features.get(k)).columns & reported:
            continue
        of_pair = membership(study.sample.group, len(groups))[:, pair] * shares[:, None]
        if smd > limit * _standard_error(study, feature.values, of_pair):
            reported |= feature.columns
            finding = (
                f"Balance is poor beyond the means ({name}): groups {groups[pair[0]]!r} and "
                f"{groups[pair[1]]!r} differ in {feature.description}, with an SMD of {smd:.2f}. "
                "So the propensity score model may be wrong, and the estimates biased."
            )
            yield Diagnostic("hidden imbalance", finding, feature.advice, size=smd)


def _standard_error(study: StudyData, values: Floats, shares: Floats) -> float:
    """Of the SMD between two groups, whose shares are the two columns. It errs on the large side.

    A group that lacks a rare value has no variance of its own, so the whole sample's is the floor.
    """
    influence = shares * (values[:, None] - values @ shares) / values.std()
    measured = study.rows.design.covariance(influence[:, :1] - influence[:, 1:]).item()
    return float(np.sqrt(np.maximum(measured, np.sum(shares**2))))
