"""Balance beyond means, which can show that the propensity score model is wrong.

A logit nearly balances the means of its own terms even when it is wrong, as when a site is coded
1, 2 and 3. So the groups are also compared on features that the formula may have left out.
"""

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from gowkit._analysis.balance_tables import BALANCE_LIMIT
from gowkit._analysis.study import StudyData
from gowkit._base.arrays import Floats, Ints
from gowkit._base.diagnostics import Diagnostic
from gowkit._core.intervals import critical_values
from gowkit._data.formula.terms import Terms, is_single_column, quote

FALSE_ALARMS = 0.01  # at most, in a study whose model is right
FEW_VALUES = 12  # a covariate with no more is checked value by value, and not by its spread
_MAX_CODES = 200  # whole numbers with no more values may be codes, as for hospitals
_MOST = 20  # features that are examined closely
_MAX_SDS = 3  # so that a few outliers do not decide a square or a product


class Feature(NamedTuple):
    values: Floats
    columns: tuple[Hashable, ...]
    description: str
    is_code: bool = False


class Features(NamedTuple):
    """Some related features, which are too many to store as a table."""

    means: Callable[[Floats], Floats]  # from the rows' shares: (features) × (groups), in rough SDs
    get: Callable[[int], Feature]


# A study's tiltings share its features. They are kept here, as closures cannot be pickled.
_FEATURES: WeakKeyDictionary[StudyData, list[Features]] = WeakKeyDictionary()


def hidden_imbalance(study: StudyData, shares: Floats, name: str) -> Iterator[Diagnostic]:
    """Warn of features that differ between two groups, beyond sampling variation."""
    if study not in _FEATURES:
        _FEATURES[study] = _features_of(study)
    group, groups, reported = study.sample.group, study.groups, set[Hashable]()
    tables = [features.means(shares) for features in _FEATURES[study]]
    n_tests = sum(map(len, tables)) * len(groups) * (len(groups) - 1) // 2
    limit = critical_values(FALSE_ALARMS / max(n_tests, 1), np.inf)
    inverse_ess, candidates = np.bincount(group, shares**2), []
    for features, table in zip(_FEATURES[study], tables, strict=True):
        highest, lowest, smds = table.argmax(axis=1), table.argmin(axis=1), np.ptp(table, axis=1)
        errors = np.sqrt(inverse_ess[highest] + inverse_ess[lowest])  # for independent rows
        clear = np.flatnonzero(smds > np.maximum(BALANCE_LIMIT, limit * errors))
        candidates += [(smds[k], features, k, [highest[k], lowest[k]]) for k in clear]
    # The largest comes first, because one omitted term also unbalances related features.
    for _, features, k, pair in sorted(candidates, key=lambda candidate: -candidate[0])[:_MOST]:
        feature = features.get(int(k))
        if reported.intersection(feature.columns):
            continue
        smd, error = _smd_and_error(study, feature.values, [shares * (group == j) for j in pair])
        if smd > BALANCE_LIMIT and smd > limit * error:
            reported.update(feature.columns)
            finding = (
                f"Balance is poor beyond the means ({name}): groups {groups[pair[0]]!r} and "
                f"{groups[pair[1]]!r} differ in {feature.description}, with an SMD of {smd:.2f}. "
                "So the propensity score model may be wrong, and the estimates biased."
            )
            yield Diagnostic("hidden imbalance", finding, _advice(feature, study.terms), size=smd)


def _smd_and_error(study: StudyData, values: Floats, shares: list[Floats]) -> tuple[float, float]:
    """Return the SMD between two groups, and its standard error under the sampling design."""
    scaled = values / values.std()
    first, second = (of_group * (scaled - scaled @ of_group) for of_group in shares)
    variance = study.rows.design.covariance((first - second)[:, None]).item()
    return float(scaled @ (shares[0] - shares[1])), float(np.sqrt(variance))


def _advice(feature: Feature, terms: Terms) -> str:
    name = ":".join(map(quote, feature.columns))
    if len(feature.columns) == 2:
        return f"Add the interaction {name} to the formula."
    if feature.is_code:
        return f"If {name} is a code, replace it in the formula by C({name})."
    transformed = (term for term in terms.terms if not is_single_column(term))
    if any(tuple(terms.only(term).columns) == feature.columns for term in transformed):
        return f"Give {name} a more flexible term, such as bs({name}, df=8), or its interactions."
    return f"Use a spline, bs({name}, df=6), or add I({name}**2) to the formula."


def _features_of(study: StudyData) -> list[Features]:
    """Return the features of each numeric covariate, and last the products of all pairs."""
    covariates, features = study.covariate_balance.covariates, list[Features]()
    # Single precision is enough here, and halves the memory.
    scaled = np.empty(covariates.values.shape[::-1], dtype=np.float32)
    for k, (name, source) in enumerate(zip(covariates.names, covariates.sources, strict=True)):
        column = covariates.values[:, k]
        if covariates.observed is not None:  # the model fills in the median too
            is_observed = covariates.observed[:, k] > 0
            column = np.where(is_observed, column, np.median(column[is_observed]))
        sample = column[:: 1 + len(column) // 1000]  # enough for a centre and for deciles
        scaled[k] = (column - sample.mean()) * (1 / (study.covariate_balance.sd[k] or np.inf))
        if name == str(source) and ((sample != 0) & (sample != 1)).any():  # not an indicator
            features += _shapes(study, source, column, np.sort(sample), scaled[k])
    return [*features, _products(study, scaled.clip(-_MAX_SDS, _MAX_SDS, out=scaled))]


def _shapes(
    study: StudyData, source: Hashable, column: Floats, sample: Floats, scaled: Floats
) -> Iterator[Features]:
    """Yield one covariate's features. `sample` has some of its values, in order."""
    values = np.unique(sample)
    if len(values) <= FEW_VALUES or (len(values) <= _MAX_CODES and not (values % 1).any()):
        index, codes = pd.factorize(column)
        yield _shares(study, source, index, lambda k: f"= {codes[k]:g}", is_code=True)
    if len(values) <= FEW_VALUES:
        return
    squares, group = np.minimum(scaled.astype(float) ** 2, _MAX_SDS**2), study.sample.group
    square, sd = Feature(squares, (source,), f"the spread of {source!r}"), squares.std() or 1
    yield Features(lambda shares: np.bincount(group, shares * squares)[None] / sd, lambda _: square)
    edges = [column.min(), *np.unique(sample[np.arange(10) * len(sample) // 10])[1:], column.max()]
    tenth = (column >= np.c_[edges[1:-1]]).sum(axis=0, dtype=np.int8).astype(np.intp)
    yield _shares(study, source, tenth, lambda k: f"from {edges[k]:.4g} to {edges[k + 1]:.4g}")


def _shares(
    study: StudyData,
    source: Hashable,
    index: Ints,
    label: Callable[[int], str],
    is_code: bool = False,
) -> Features:
    """Return the indicators of a covariate's values or ranges. With two, the mean is enough."""
    usual, n_groups = np.bincount(index)[:, None] / len(index), len(study.groups)
    sds = np.sqrt(usual * (1 - usual)) if len(usual) > 2 else np.inf
    cell = index * n_groups + study.sample.group

    def means(shares: Floats) -> Floats:
        return np.bincount(cell, shares, len(usual) * n_groups).reshape(-1, n_groups) / sds

    def get(k: int) -> Feature:
        return Feature(
            1.0 * (index == k), (source,), f"the share with {source!r} {label(k)}", is_code
        )

    return Features(means, get)


def _products(study: StudyData, scaled: Floats) -> Features:
    """`scaled` has a row for each covariate. Their products have an SD of roughly 1."""
    sources = study.covariate_balance.covariates.sources
    members = [np.flatnonzero(study.sample.group == j) for j in range(len(study.groups))]
    owner = np.array([sources.index(source) for source in sources])
    first, second = np.nonzero(owner[:, None] < owner)

    def means(shares: Floats) -> Floats:
        rooted = (
            scaled.take(rows, axis=1) * np.sqrt(shares[rows], dtype=np.float32) for rows in members
        )
        return np.column_stack([(table @ table.T)[first, second] for table in rooted])

    def get(k: int) -> Feature:
        pair, values = (sources[first[k]], sources[second[k]]), scaled[first[k]] * scaled[second[k]]
        return Feature(values.astype(float), pair, f"how {pair[0]!r} goes with {pair[1]!r}")

    return Features(means, get)
