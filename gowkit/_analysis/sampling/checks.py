"""Check for too few clusters, and for repeated people, which make a variance too small."""

import re
from collections.abc import Iterator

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


def check_design(design: SamplingDesign, sample: Sample, groups: Labels) -> Iterator[Diagnostic]:
    """Refuse a design that cannot give a variance, and warn of one that may mislead."""
    if not isinstance(design, NamedClusters):
        return
    if (column := design.cluster_column) is not None:
        count, advice = len(np.unique(design.cluster)), ""
        if design.strata_column is None:
            advice = " If they are numbered within strata, as in NHANES and MEPS, give strata= too."
        _effective_clusters(design, sample, groups, sample.case_weights, advice)  # only to validate
        if count <= len(groups):
            raise GowkitError(
                f"There are only {count} clusters in {column!r} for {len(groups)} groups, which "
                f"is too few for a variance.{advice or ' Choose finer clusters, or none.'}"
            )
        if count < FEW_CLUSTERS:
            finding = f"There are only {count} clusters in {column!r}, so intervals are rough."
            yield Diagnostic("few clusters", finding, advice.strip())
    if design.singletons:
        finding = (
            f"In {design.strata_column!r}, stratum {format_list(design.singletons, most=6)} has a "
            f"lone {'row' if column is None else 'cluster'}. It is centred at the grand mean, "
            "which errs on the wide side."
        )
        yield Diagnostic("lone cluster", finding, "Consider merging it with a similar stratum.")


def concentrated_clusters(
    design: SamplingDesign, sample: Sample, groups: Labels, weights: Floats
) -> Iterator[Diagnostic]:
    """Warn if a group's weight lies in far fewer clusters than the degrees of freedom assume."""
    if not isinstance(design, NamedClusters) or design.cluster_column is None:
        return
    effective = _effective_clusters(design, sample, groups, weights)
    count = len(np.unique(design.cluster))
    if few := [
        f"group {label!r} has about {number:.0f}"
        for label, number in zip(groups, effective, strict=True)
        if number < min(FEW_EFFECTIVE_CLUSTERS, EFFECTIVE_SHARE * count)
    ]:
        finding = (
            f"Few clusters of {design.cluster_column!r} carry the weight: of {count:,}, "
            f"{', '.join(few)}. Intervals tend to be too narrow."
        )
        yield Diagnostic("concentrated clusters", finding)


def _effective_clusters(
    design: NamedClusters, sample: Sample, groups: Labels, weights: Floats, advice: str = ""
) -> Floats:
    """Return (Σt)² / Σt² for each group, where t is the group's total weight in a cluster."""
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
    """Warn if one person, or one cluster, seems to be counted several times."""
    for name in filter(lambda name: _IMPUTATION.fullmatch(str(name)), data.columns):
        sizes = data[name].value_counts()
        if 1 < len(sizes) <= 200 and sizes.median() > 0.8 * sizes.max() > 8:
            finding = f"The rows seem to be imputed data sets, stacked and numbered by {name!r}."
            advice = (
                "Analyse each alone, leaving out any original that has gaps, and combine the "
                "results with gk.pool."
            )
            return [Diagnostic("repeated rows", f"{finding} {_TOO_SMALL}", advice)]
    if isinstance(design, NamedClusters) and design.cluster_column is not None:
        return _split_clusters(design, data)
    # An arbitrary linear combination gives rows with equal covariates an equal key.
    covariates = (sample.basis @ np.sin(np.arange(sample.basis.shape[1]))).round(9)
    stacked = _stacked_imputations(sample, data, covariates)
    return stacked or _repeated_people(sample, data, covariates)


def _split_clusters(design: NamedClusters, data: pd.DataFrame) -> list[Diagnostic]:
    """Warn if many cluster labels recur in a few strata, as they may be the same clusters."""
    labels, count = data[design.cluster_column].nunique(), len(np.unique(design.cluster))
    if labels < max(20, 2 * len(design.stratum_sizes)) or count < 1.2 * labels:
        return []
    finding = (
        f"The {labels:,} values of {design.cluster_column!r} recur in several strata of "
        f"{design.strata_column!r}, and so count as {count:,} clusters. If a value is the same "
        "person or place in each, standard errors may be far too small."
    )
    return [Diagnostic("repeated rows", finding, "In that case, leave out strata=.")]


def _repeated_people(sample: Sample, data: pd.DataFrame, covariates: Floats) -> list[Diagnostic]:
    """Warn of a repeated ID whose rows agree in group (and covariates, for an unclear name)."""
    for name in filter(is_named_as_id, data.columns):
        person, people = pd.factorize(data[name])
        first = np.unique(person, return_index=True)[1][person + (person.min() < 0)]
        repeated = (first != np.arange(len(person))) & (person >= 0)
        if len(people) < 20 or repeated.mean() < 0.05:
            continue
        same = sample.group == sample.group[first]
        if not _PERSON.search(str(name)):
            same &= covariates == covariates[first]
        if same[repeated].mean() > 0.9:
            finding = f"The {len(data):,} rows have only {len(people):,} values of {name!r}."
            advice = (
                f"If a person's rows repeat one outcome, keep one: data.drop_duplicates({name!r}). "
                f"For repeated measures, give cluster={name!r}. For stacked imputations, use "
                "gk.pool."
            )
            return [Diagnostic("repeated rows", f"{finding} {_TOO_SMALL}", advice)]
    return []


def _stacked_imputations(
    sample: Sample, data: pd.DataFrame, covariates: Floats
) -> list[Diagnostic]:
    """Warn if most rows seem to appear m times, as they do in m stacked imputations."""
    keys = [covariates]
    if np.gcd.reduce(np.bincount(sample.group)) > 1:
        keys += [column for _, column in data.select_dtypes("number").items()]
    for key in keys:
        value, distinct = pd.factorize(key, use_na_sentinel=False)
        width = sample.n_groups
        counts = np.bincount(value * width + sample.group, minlength=len(distinct) * width)
        size = _set_size(counts)
        if size > 1 and not _in_blocks(counts.reshape(-1, width)):
            finding = (
                f"The rows seem to come in sets of {size}, so standard errors may be far too small."
            )
            advice = (
                "If they are stacked imputations, analyse each alone, and combine the estimates "
                "with gk.pool. For repeated measures, name the person in cluster=."
            )
            return [Diagnostic("repeated rows", finding, advice)]
    return []


def _set_size(counts: Ints) -> int:
    """Return m if nearly all repeated values occur a multiple of m times, or else 1."""
    repeated = counts[counts > 1]
    share = repeated.sum() / counts.sum()
    if len(repeated) < 20 or share < 0.2:
        return 1
    for size in range(min(int(np.median(repeated)), 200), 1, -1):
        # A few pairs arise by chance, so pairs count only if most rows are in one.
        if np.mean(repeated % size == 0) >= 0.95 and (size > 2 or share > 0.5):
            return size
    return 1


def _in_blocks(counts: Ints) -> bool:
    """Whether each value is shared fairly among the groups, as in a blocked or factorial trial."""
    shares = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    return bool(((counts > 0) & (np.abs(counts - shares) < 0.5)).all(axis=1).mean() >= 0.9)
