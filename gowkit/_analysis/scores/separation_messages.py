"""Explain separation to the user: which covariates predict which groups perfectly, or nearly."""

import itertools
from collections.abc import Hashable, Iterator

import numpy as np

from gowkit._analysis.failure_messages import SeparationError
from gowkit._base.arrays import Bools, Floats
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError, format_list
from gowkit._base.labels import Labels
from gowkit._core.sample import Sample
from gowkit._core.scores import ScoreFit
from gowkit._data.formula.design_matrix import Covariates

# Two groups barely overlap if one cut in their log odds leaves less than this share of each on
# the wrong side.
MIN_OVERLAP = 0.025


def poor_overlap(log_scores: Floats, sample: Sample, groups: Labels) -> list[Diagnostic]:
    """Warn of pairs that barely overlap. The logit misses this if a third group overlaps both."""
    by_group = [log_scores[sample.group == j] for j in range(sample.n_groups)]

    def low_odds(j: int, k: int) -> float:
        log_odds = by_group[j][:, j] - by_group[j][:, k]
        rank = int(MIN_OVERLAP * len(log_odds))
        return np.partition(log_odds, rank)[rank]

    apart = [
        f"{groups[j]!r} and {groups[k]!r}"
        for j, k in itertools.combinations(range(len(by_group)), 2)
        if low_odds(j, k) + low_odds(k, j) > 1e-9
    ]
    if not apart:
        return []
    more = f"; and {len(apart) - 4} more pairs" if len(apart) > 4 else ""
    finding = (
        f"The covariates all but separate groups {'; '.join(apart[:4])}{more}: hardly any unit of "
        "one is like a unit of the other. Their comparison rests on the model's form, however "
        "precise it looks."
    )
    return [
        Diagnostic("groups apart", finding, "Look at the scores, and consider dropping a group.")
    ]


def with_culprits(error: SeparationError, covariates: Covariates) -> GowkitError:
    """Complete the error by naming the covariates that separate the two groups."""
    first, second = (covariates.values[rows] for rows in error.rows)
    sources = np.array(covariates.sources, dtype=object)
    apart = (first.max(axis=0) < second.min(axis=0)) | (second.max(axis=0) < first.min(axis=0))
    shared_level = np.any(first, axis=0) & np.any(second, axis=0)
    culprits = [
        source
        for source in dict.fromkeys(covariates.sources)
        if apart[sources == source].any()
        or (np.sum(sources == source) > 1 and not shared_level[sources == source].any())
    ]
    cause = format_list(culprits)
    if not culprits:
        cause = f"a combination of {format_list(_separating(first, second, covariates))}"
    return GowkitError(
        f"{error} by {cause}: no unit of one is like any unit of the other, so no weighting can "
        "compare them. If that covariate only restates the group, remove it from the formula; "
        "otherwise drop a group, or use fewer terms."
    )


def _separating(first: Floats, second: Floats, covariates: Covariates) -> list[Hashable]:
    """Return the covariates in the sparsest separating plane, or all if no plane is found."""
    from scipy.optimize import linprog

    both = np.vstack([first[:2000], second[:2000]])
    signs = np.repeat([1.0, -1.0], [len(first[:2000]), len(second[:2000])])[:, None]
    signed = signs * (both - both.mean(axis=0)) / np.maximum(both.std(axis=0), 1e-300)
    width = both.shape[1]
    costs = np.append(np.ones(2 * width), [0, 0])  # the sum of the coefficients' sizes
    margins = np.hstack([signed, -signed, signs, -signs])
    plane = linprog(costs, A_ub=-margins, b_ub=-np.ones(len(both)))
    sizes = plane.x[:width] + plane.x[width:-2] if plane.success else np.ones(width)
    used = np.flatnonzero(sizes > 0.05 * sizes.max())
    return list(dict.fromkeys(covariates.sources[column] for column in used))


def zero_scores(
    fit: ScoreFit, sample: Sample, groups: Labels, covariates: Covariates
) -> list[Diagnostic]:
    """Warn of each group for which some units have a propensity score of zero."""
    diagnostics = []
    values, separated = covariates.values[sample.rows], fit.separated
    for j in np.flatnonzero(separated.any(axis=0)):
        causes = list(_causes(values, covariates.names, sample.group == j, separated[:, j]))
        finding = (
            f"No unit in group {groups[int(j)]!r} has "
            f"{' or '.join(causes[:6]) or 'a certain combination of the covariates'}, so "
            f"{separated[:, j].sum():,} units have a score of nearly 0 for that group. Overlap "
            "and matching weights leave them out; IPW cannot balance them."
        )
        diagnostics.append(Diagnostic("zero scores", finding))
    return diagnostics


def _causes(
    values: Floats, names: tuple[str, ...], members: Bools, separated: Bools
) -> Iterator[str]:
    for name, column in zip(names, values.T, strict=True):
        low, high = column[members].min(), column[members].max()
        binary = np.isin(column, (0, 1)).all()
        for outside, words in [
            (column > high, f"{name!r}" if binary else f"{name!r} above {high:g}"),
            (column < low, f"{name!r} = 0" if binary else f"{name!r} below {low:g}"),
        ]:
            if outside.any() and separated[outside].all() and (binary or outside.sum() > 2):
                yield words
