"""Signs that the rows carry less information than the variance assumes."""

import re

import numpy as np
import pandas as pd

from gowkit._analysis.sampling.design import NamedClusters, SamplingDesign
from gowkit._base.arrays import Floats, Ints
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError, format_list
from gowkit._base.labels import Labels
from gowkit._core.sample import Sample
from gowkit._data.formula.columns import is_named_as_id

# docs/validation.md gives the coverage on each side of these limits.
FEW_CLUSTERS = 8
FEW_EFFECTIVE_CLUSTERS = 15
EFFECTIVE_SHARE = 0.75

_IMPUTATION = re.compile(r"(?i)[._]*(imp|mi_m|mj|imputation)(_?(id|no|num|number))?_?")
_PERSON = re.compile(r"(?i)pat|pers|subj|partic|respond|record|seqn|^\W*p?id$")
_TOO_SMALL = "Standard errors may be far too small."


def check_design(design: SamplingDesign, sample: Sample, groups: Labels) -> list[Diagnostic]:
    """Refuse a design that cannot give a variance, and warn of one that may mislead."""
    if not isinstance(design, NamedClusters):
        return []
    diagnostics = [] if design.cluster_column is None else _few_clusters(design, sample, groups)
    if design.singletons:
        finding = (
            f"In {design.strata_column!r}, stratum {format_list(design.singletons, most=6)} has a "
            f"lone {'row' if design.cluster_column is None else 'cluster'}. It is centred at the "
            "grand mean, which errs on the wide side."
        )
        advice = "Consider merging it with a similar stratum."
        diagnostics.append(Diagnostic("lone cluster", finding, advice))
    return diagnostics


def _few_clusters(design: NamedClusters, sample: Sample, groups: Labels) -> list[Diagnostic]:
    count, column = len(np.unique(design.cluster)), design.cluster_column
    nesting = ""
    if design.strata_column is None:
        nesting = " If they are numbered within strata, as in NHANES and MEPS, give strata= too."
    _effective_clusters(design, sample, groups, sample.case_weights, nesting)  # for its error
    if count <= len(groups):
        raise GowkitError(
            f"There are only {count} clusters in {column!r} for {len(groups)} groups, which "
            f"is too few for a variance.{nesting or ' Choose finer clusters, or none.'}"
        )
    if count >= FEW_CLUSTERS:
        return []
    finding = f"There are only {count} clusters in {column!r}, so intervals are rough."
    return [Diagnostic("few clusters", finding, nesting.strip())]


def concentrated_clusters(
    design: SamplingDesign, sample: Sample, groups: Labels, weights: Floats
) -> list[Diagnostic]:
    """The degrees of freedom count every cluster, yet a group's weight may lie in a few."""
    if not isinstance(design, NamedClusters) or design.cluster_column is None:
        return []
    effective = _effective_clusters(design, sample, groups, weights)
    count = len(np.unique(design.cluster))
    few = [
        f"group {label!r} has about {number:.0f}"
        for label, number in zip(groups, effective, strict=True)
        if number < min(FEW_EFFECTIVE_CLUSTERS, EFFECTIVE_SHARE * count)
    ]
    if not few:
        return []
    found = (
        f"Few clusters of {design.cluster_column!r} carry the weight: of {count:,}, "
        f"{', '.join(few)}. Intervals tend to be too narrow."
    )
    return [Diagnostic("concentrated clusters", found)]


def _effective_clusters(
    design: NamedClusters, sample: Sample, groups: Labels, weights: Floats, advice: str = ""
) -> Floats:
    """(Σt)² / Σt² for each group, where t is its total weight in a cluster."""
    shape = (sample.n_groups, len(design.stratum))
    cell = np.ravel_multi_index((sample.group, design.cluster[sample.rows]), shape)
    totals = np.bincount(cell, weights, shape[0] * shape[1]).reshape(shape)
    counts = np.count_nonzero(totals, axis=1)
    if counts.min() < 2:
        raise GowkitError(
            f"All the weight of group {groups[int(counts.argmin())]!r} lies in one cluster "
            f"of {design.cluster_column!r}, so its variance cannot be estimated. Choose finer "
            f"clusters, or none, or a wider target population.{advice}"
        )
    return 1 / ((totals / totals.sum(axis=1, keepdims=True)) ** 2).sum(axis=1)


def check_repeats(design: SamplingDesign, sample: Sample, data: pd.DataFrame) -> list[Diagnostic]:
    """Signs that one person, or one cluster, is being counted several times."""
    for name in filter(lambda name: _IMPUTATION.fullmatch(str(name)), data.columns):
        sizes = data[name].value_counts()
        if 1 < len(sizes) <= 200 and sizes.median() > 0.8 * sizes.max() > 8:
            found = f"The rows seem to be imputed data sets, stacked and numbered by {name!r}."
            advice = (
                "Analyse each alone, leaving out any original that has gaps, and combine the "
                "results with gk.pool."
            )
            return [Diagnostic("repeated rows", f"{found} {_TOO_SMALL}", advice)]
    if isinstance(design, NamedClusters) and design.cluster_column is not None:
        return _split_clusters(design, data)
    # Rows with the same covariates have the same sum, whatever the coefficients.
    covariates = (sample.basis @ np.sin(np.arange(sample.basis.shape[1]))).round(9)
    return _stacked_copies(sample, data, covariates) or _repeated_people(sample, data, covariates)


def _split_clusters(design: NamedClusters, data: pd.DataFrame) -> list[Diagnostic]:
    """Surveys number a few clusters afresh in each of many strata. Here it is the reverse."""
    labels, count = data[design.cluster_column].nunique(), len(np.unique(design.cluster))
    if labels < max(20, 2 * len(design.stratum_sizes)) or count < 1.2 * labels:
        return []
    found = (
        f"The {labels:,} values of {design.cluster_column!r} recur in several strata of "
        f"{design.strata_column!r}, and so count as {count:,} clusters. If a value is the same "
        "person or place in each, standard errors may be far too small."
    )
    return [Diagnostic("repeated rows", found, "In that case, leave out strata=.")]


def _repeated_people(sample: Sample, data: pd.DataFrame, covariates: Floats) -> list[Diagnostic]:
    """An ID whose rows share their group; and their covariates too, unless it names a person."""
    for name in filter(is_named_as_id, data.columns):
        person, people = pd.factorize(data[name])
        first = np.unique(person, return_index=True)[1][person + (person.min() < 0)]
        again = (first != np.arange(len(person))) & (person >= 0)
        if len(people) < 20 or again.mean() < 0.05:
            continue
        same = sample.group == sample.group[first]
        if not _PERSON.search(str(name)):
            same &= covariates == covariates[first]
        if same[again].mean() > 0.9:
            found = f"The {len(data):,} rows have only {len(people):,} values of {name!r}."
            advice = (
                f"If a person's rows repeat one outcome, keep one: data.drop_duplicates({name!r}). "
                f"For repeated measures, give cluster={name!r}. For stacked imputations, use "
                "gk.pool."
            )
            return [Diagnostic("repeated rows", f"{found} {_TOO_SMALL}", advice)]
    return []


def _stacked_copies(sample: Sample, data: pd.DataFrame, covariates: Floats) -> list[Diagnostic]:
    """Stacked imputations repeat each person's group, with every value that was observed."""
    keys = [covariates]
    if np.gcd.reduce(np.bincount(sample.group)) > 1:
        keys += [column for _, column in data.select_dtypes("number").items()]
    for key in keys:
        value, distinct = pd.factorize(key, use_na_sentinel=False)
        width = sample.n_groups
        counts = np.bincount(value * width + sample.group, minlength=len(distinct) * width)
        copies = _copies(counts)
        if copies > 1 and not _in_blocks(counts.reshape(-1, width)):
            found = (
                f"The rows seem to come in sets of {copies}, so standard errors may be far too "
                "small."
            )
            advice = (
                "If they are stacked imputations, analyse each alone, and combine the estimates "
                "with gk.pool. For repeated measures, name the person in cluster=."
            )
            return [Diagnostic("repeated rows", found, advice)]
    return []


def _copies(counts: Ints) -> int:
    """The largest number that divides nearly every repeated value's count, beyond chance."""
    repeated = counts[counts > 1]
    share = repeated.sum() / counts.sum()
    if len(repeated) < 20 or share < 0.2:
        return 1
    for copies in range(min(int(np.median(repeated)), 200), 1, -1):
        # Chance alone makes a few pairs, and then no triples.
        if np.mean(repeated % copies == 0) >= 0.95 and (copies > 2 or share > 0.5):
            return copies
    return 1


def _in_blocks(counts: Ints) -> bool:
    """A blocked or factorial trial repeats values too, but gives every group its share of each."""
    shares = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    return bool(((counts > 0) & (np.abs(counts - shares) < 0.5)).all(axis=1).mean() >= 0.9)
