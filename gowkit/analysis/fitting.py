"""The work behind `gk.fit`: choose the rows, build the design, fit the scores."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gowkit._arrays import Bools, Floats, Ints, own_group
from gowkit._errors import GowkitError, check_choice, format_list
from gowkit._numerics.basis import orthonormalise
from gowkit.analysis import separation
from gowkit.analysis.sample import Sample
from gowkit.analysis.scorers import (
    ClassifierScorer,
    GivenScores,
    LogitScorer,
    ScoreFit,
    Scorer,
    Separation,
    align_scores,
)
from gowkit.formula import columns
from gowkit.formula.design import Design, build_covariates, build_design
from gowkit.formula.missing import POLICIES, counts_by_group, usable_rows
from gowkit.formula.terms import Terms, check_is_text, find_column, parse_formula

FEW_CLUSTERS = 30


@dataclass(frozen=True)
class Options:
    """The arguments of `gk.fit`, kept so that the study can be refitted and written as code."""

    formula: str
    groups: Sequence[Hashable] | None = None
    missing: str = "drop"
    survey_weights: Hashable | None = None
    cluster: Hashable | None = None
    model: Any = None
    scores: pd.DataFrame | None = None
    folds: int = 5
    seed: int = 0


@dataclass(frozen=True)
class Rows:
    """The rows in use, and how they relate to the user's table."""

    data: pd.DataFrame
    positions: Ints
    n_given: int
    notes: tuple[str, ...]
    scores: pd.DataFrame | None
    first: "Rows | None" = None  # those that the study began with, if these are fewer

    def take(self, kept: Bools, notes: Sequence[str]) -> "Rows":
        """Fewer rows, and the reason."""
        return replace(
            self,
            data=self.data.iloc[np.flatnonzero(kept)],
            positions=self.positions[kept],
            notes=(*self.notes, *notes),
            first=self.first or self,
            scores=None if self.scores is None else self.scores.iloc[np.flatnonzero(kept)],
        )


@dataclass(frozen=True)
class Fitted:
    """Everything that a Study holds."""

    options: Options
    group_column: Hashable
    terms: Terms
    rows: Rows
    sample: Sample
    cluster: Ints | None
    scorer: Scorer
    fit: ScoreFit
    names: tuple[str, ...]  # of the basis's columns
    transform: Floats  # from coefficients on the basis to those on the named columns
    notes: tuple[str, ...]


def fit_table(source: object, options: Options) -> Fitted:
    """Choose the rows, then fit the scores on them."""
    check_choice("missing", options.missing, POLICIES)
    if options.model is not None and options.scores is not None:
        raise GowkitError("model= and scores= cannot be combined: each supplies the scores.")
    check_is_text(options.formula)
    data, notes = _as_table(source)
    survey, cluster = (
        None if name is None else find_column(name, data.columns, f"{argument}=")
        for argument, name in [
            ("survey_weights", options.survey_weights),
            ("cluster", options.cluster),
        ]
    )
    reserved = [name for name in (survey, cluster) if name is not None]
    group, terms = parse_formula(options.formula, data.columns, reserved)
    for name in terms.columns:
        find_column(name, data.columns, "In the formula")
    columns.check_groups_are_few(data[group])
    required = [group, *reserved]
    used, missing_notes = usable_rows(data, group, required, terms.columns, options.missing)
    notes += missing_notes
    for name, as_category in [] if used.all() else terms.aliases.values():
        columns.refuse_strays(data[name], as_category)
    if survey is not None:
        weightless = used & (_survey_weights(data[survey]) == 0)
        used = used & ~weightless
        if weightless.any():
            notes.append(
                f"Dropped {weightless.sum():,} rows whose survey weight is 0. "
                f"By group: {counts_by_group(data[group], weightless)}."
            )
    if not used.any():
        raise GowkitError(f"Every survey weight in {survey!r} is 0. Choose another column.")
    positions = np.flatnonzero(used)
    scores = None if options.scores is None else align_scores(options.scores, data.index, positions)
    # A copy, so that later changes to the user's table cannot reach the study.
    own = data.copy() if used.all() else data.iloc[positions].copy()
    rows = Rows(own, positions, len(data), tuple(notes), scores)
    return fit_rows(rows, replace(options, survey_weights=survey, cluster=cluster), group, terms)


def fit_rows(rows: Rows, options: Options, group_column: Hashable, terms: Terms) -> Fitted:
    """Fit the scores on rows that are already chosen."""
    data, notes = rows.data, []
    group, groups = columns.group_codes(data[group_column], options.groups)
    notes += _label_notes(group_column, groups)
    survey = cluster = None
    if options.survey_weights is not None:
        survey = _survey_weights(data[options.survey_weights])
    if options.cluster is not None:
        cluster = columns.categories(data[options.cluster]).codes.astype(np.intp)
        notes += _cluster_notes(options.cluster, cluster, group, groups)

    is_logit = options.model is None and rows.scores is None
    design = build_design(terms, data, len(groups) - 1 if is_logit else 1)
    basis = orthonormalise(design.matrix)
    sample = Sample.whole(basis.values, group, groups, data.index, survey)
    if is_logit:
        notes += design.redundancy_notes(basis.kept, "the score model")
    scorer = _choose_scorer(options, rows, design, sample, cluster)
    names = tuple(name for name, kept in zip(design.names, basis.kept, strict=True) if kept)
    del design  # on a million rows it is as large as the table itself

    try:
        fit = scorer.fit(sample)
    except Separation as error:
        raise separation.name_complete(error, build_covariates(terms, data)) from None
    if fit.logit is not None and fit.logit.vanishing.any():
        covariates = build_covariates(terms, data, derived=True)
        notes += separation.describe_partial(fit.logit.vanishing, sample, covariates)
    if rows.scores is not None:
        notes += _plausibility_notes(fit, sample)
    transform = basis.transform[basis.kept]
    return Fitted(
        options,
        group_column,
        terms,
        rows,
        sample,
        cluster,
        scorer,
        fit,
        names,
        transform,
        (*notes,),
    )


def _as_table(data: object) -> tuple[pd.DataFrame, list[str]]:
    notes: list[str] = []
    if isinstance(data, str | os.PathLike):
        from gowkit.files import read_quietly

        data, notes = read_quietly(data)
    if not isinstance(data, pd.DataFrame):
        raise GowkitError(
            f"data must be a pandas DataFrame or the path of a file, not a {type(data).__name__}. "
            "Convert it, for example with pandas.DataFrame(data) or data.to_pandas()."
        )
    if data.empty:
        raise GowkitError("The data have no rows. Check the file, and any filter applied to it.")
    return data, notes


def _survey_weights(column: pd.Series) -> Floats:
    weights = columns.numbers(column, "survey weight")
    if (weights < 0).any():
        raise GowkitError(
            f"The survey weight {column.name!r} is negative in {columns.where(column, weights < 0)}"
            ". Weights must be 0 or more; if this is a code for missing, set it to missing."
        )
    return weights


def _choose_scorer(
    options: Options, rows: Rows, design: Design, sample: Sample, cluster: Ints | None
) -> Scorer:
    if rows.scores is not None:
        return GivenScores.prepare(rows.scores, sample.groups)
    if options.model is None:
        return LogitScorer()
    return ClassifierScorer.prepare(
        options.model,
        design.matrix[:, 1:],
        sample.group,
        cluster,
        weighted=options.survey_weights is not None,
        folds=options.folds,
        seed=options.seed,
    )


def _label_notes(column: Hashable, groups: Sequence[Hashable]) -> list[str]:
    notes = [
        f"The groups {format_list(same)} differ only in letter case, spaces or type, and were kept "
        "apart. If they are one group, recode them."
        for same in columns.look_alikes(groups)
    ]
    if len(groups) > 12 and not any(isinstance(label, str) for label in groups):
        notes.append(
            f"Each of the {len(groups)} numbers in {column!r} is treated as a group of its own. "
            "If it is a measurement, bin it first, for example with pandas.qcut."
        )
    return notes


def _cluster_notes(
    column: Hashable, cluster: Ints, group: Ints, groups: Sequence[Hashable]
) -> list[str]:
    per_group = [len(np.unique(cluster[group == j])) for j in range(len(groups))]
    if min(per_group) < 2:
        raise GowkitError(
            f"All of group {groups[int(np.argmin(per_group))]!r} lies in one cluster of "
            f"{column!r}, so its variance cannot be estimated. Choose finer clusters, or none."
        )
    if cluster.max() + 1 >= FEW_CLUSTERS:
        return []
    return [
        f"There are only {cluster.max() + 1} clusters in {column!r}. With fewer than "
        f"{FEW_CLUSTERS}, intervals tend to be too narrow."
    ]


def _plausibility_notes(fit: ScoreFit, sample: Sample) -> list[str]:
    shares = np.bincount(sample.group, sample.weights) / sample.weights.sum()
    gain = own_group(fit.log_scores, sample.group) - np.log(shares)[sample.group]
    if gain.mean() >= -3 * gain.std() / np.sqrt(len(gain)) - 1e-9:
        return []
    return [
        "The given scores predict the groups worse than the groups' overall shares do. "
        "Check that their rows and columns carry the right labels."
    ]
