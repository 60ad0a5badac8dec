"""Rank-and-replace, from the paper's section 4.4.

It compares spending with health balanced, but with each group's own distribution of socioeconomic
status (SES) restored.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.inference import infer
from gowkit._analysis.methods_text import MethodsText
from gowkit._analysis.outcome import check_range, outcome_terms, read_outcome
from gowkit._analysis.plan import ToCode
from gowkit._analysis.study import StudyData
from gowkit._analysis.variance import InferenceStep
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Bools, Floats, group_means, membership, tie_blocks
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError, format_list
from gowkit._base.labels import group_index
from gowkit._core.influence import Estimator, Evaluation
from gowkit._core.numerics.orthonormal import orthonormalise
from gowkit._core.numerics.warm_start import CovariateSpread
from gowkit._core.sample import Sample
from gowkit._core.weights import WeightArrays
from gowkit._data.formula.terms import Terms
from gowkit._extensions.glm import Family, Glm, fit_glm, refit_glm

# At a power of exactly 2 the Tweedie is the gamma distribution, which has no zeros.
POWER_RANGE = (1.0, 1.99)


@dataclass(frozen=True)
class SpendingFit:
    """The Tweedie model, fitted to one sample."""

    predictor: Floats
    index: Floats
    power: float
    park_slope: float
    zero_cells: Bools  # rows in a cell where nobody spends anything
    stages: dict[str, tuple[Glm, CovariateSpread]]  # warm starts for resamples


@dataclass(frozen=True)
class RankAndReplaceStep(InferenceStep[EstimateData]):
    """`Weighting.rank_and_replace`."""

    outcome: Hashable
    ses: str = field(kw_only=True)

    method = "rank_and_replace"
    variant = "rank-and-replace"

    def run(self, source: WeightingData) -> EstimateData:
        terms = outcome_terms(source.study, [self.outcome], self.ses, "ses")
        weighting = source.complete_cases(self, self.outcome, covariates=terms.columns)
        outcome = read_outcome(weighting.study, self.outcome)
        estimator, checks = _spending_model(weighting.study, outcome, terms)
        fit = estimator.fit(weighting.study.sample)
        if fit.zero_cells.any():
            checks.append(_describe_zero_cells(weighting.study, terms, fit.zero_cells))
        method = (
            f"{weighting.method}, with each group's SES restored by rank-and-replace (Tweedie "
            f"variance power {fit.power:.2f})"
        )
        estimator = replace(estimator, full=fit)
        return infer(self, source, weighting, outcome, estimator, method, self.variance, checks)

    def arguments(self, write: ToCode) -> list[str]:
        outcome, ses, _variance_is_always_bootstrap, *rest = super().arguments(write)
        return [outcome, ses, *rest]

    def describe(self, result: EstimateData, methods: MethodsText) -> None:
        names = methods.listed(result.study.terms_of(self.ses, "").columns)
        sentence = (
            f"In a rank-and-replace analysis of {result.outcome_label(methods)} "
            f"{methods.cite('McGuire and others, 2006', 'Li and Li, 2019')}, an index of "
            "socioeconomic status (SES) came from a log-link Tweedie model, with SES terms in "
            f"{names}, and a variance power of {spending_fit(result).power:.2f}. Within each "
            "group, the index was restored to its unweighted distribution by rank, and the "
            "model's predictions were averaged with the weights."
        )
        if methods.is_new("rank-and-replace", self.outcome, self.ses):
            methods.add("outcomes", sentence)
        self.variance.describe(result.weighting, methods, "rank-and-replace")


@dataclass(frozen=True)
class RankAndReplaceMeans(Estimator):
    """Weighted means of predictions from log E(Y) = health terms + SES terms + group."""

    outcome: Floats
    basis: Floats
    ses: Floats
    ses_transform: Floats  # from coefficients on the basis to those of the SES columns
    full: SpendingFit | None = None  # the whole study's; `values` refits, as it serves resamples

    def evaluate(self, weights: WeightArrays) -> Evaluation:
        return Evaluation(_restored_means(self.full or self.fit(weights.whole_sample), weights))

    def values(self, weights: WeightArrays) -> Floats:
        return _restored_means(self.fit(weights.whole_sample), weights)

    def fit(self, sample: Sample) -> SpendingFit:
        """Fit with power 1, find the power by the modified Park test, and fit again."""
        mean = self.outcome.mean()
        basis, outcome = self.basis.take(sample.rows, axis=0), self.outcome[sample.rows] / mean
        if not outcome.any():
            raise GowkitError("Every outcome is zero, so there is no spending to model.")
        starts = {} if self.full is None or self.full.zero_cells.any() else self.full.stages
        stages: dict[str, tuple[Glm, CovariateSpread]] = {}

        def coefficients(stage: str, x: Floats, y: Floats, weights: Floats, power: float) -> Floats:
            family = Family("log", power)
            refitted = refit_glm(*starts[stage], x, y, weights, family) if stage in starts else None
            if refitted is not None:
                return refitted
            stages[stage] = fit_glm(x, y, weights, family), CovariateSpread(x, weights)
            return stages[stage][0].coefficients

        first = basis @ coefficients("poisson", basis, outcome, sample.case_weights, 1.0)
        # If all outcomes in a cell are 0, its log mean tends to −∞ and would ruin the Park test.
        zero_cells = (outcome == 0) & (first < -12)
        squared = (outcome - np.exp(first))[~zero_cells] ** 2
        slope = 1.0
        if squared.mean() > 1e-12 and np.ptp(first[~zero_cells]) > 1e-6:
            park_design = np.column_stack([np.ones(len(squared)), first[~zero_cells]])
            counts = sample.case_weights[~zero_cells]
            slope = coefficients("park", park_design, squared / squared.mean(), counts, 2.0)[1]
        power = float(np.clip(slope, *POWER_RANGE))
        # A tiny mean in place of that zero keeps the cell's coefficient finite.
        floored = np.where(zero_cells, 1e-8, outcome)
        final = coefficients("tweedie", basis, floored, sample.case_weights, power)
        index = (self.ses @ (self.ses_transform @ final))[sample.rows]
        predictor = basis @ final + np.log(mean)
        return SpendingFit(predictor, index, power, float(slope), zero_cells, stages)


def replace_by_rank(index: Floats, weights: Floats, survey: Floats) -> Floats:
    """Replace each index by the unweighted quantile at that unit's weighted rank, in one group.

    A block of tied units has a range of weighted ranks. It gets the mean of exp(index) over that
    range of the unweighted distribution, which averages over every way of breaking the ties.
    """
    values, block = tie_blocks(index)
    before, after = (np.append(0, np.cumsum(np.bincount(block, w))) for w in (survey, weights))
    before, after = before / before[-1], after / after[-1]
    area = np.append(0, np.cumsum(np.exp(values - values[-1]) * np.diff(before)))
    with np.errstate(divide="ignore", invalid="ignore"):
        means = values[-1] + np.log(np.diff(np.interp(after, before, area)) / np.diff(after))
    # Clip each mean to the values at the ends of its range of ranks. This defines the mean of an
    # empty range, and removes rounding error from a range that covers only one value.
    lowest, highest = (
        values[np.searchsorted(before[1:-1], ends)]
        for ends in (after[:-1] + 1e-12, after[1:] - 1e-12)
    )
    return np.fmin(np.fmax(means, lowest), np.maximum(lowest, highest))[block]


def _replaced_index(index: Floats, weights: WeightArrays) -> Floats:
    sample, all_weights = weights.whole_sample, weights.to_all_rows(weights.weights)
    replaced = index.copy()
    for j in range(sample.n_groups):
        members = sample.group == j
        if weights.subgroup is not None:
            members = members & weights.subgroup[sample.rows]
        rows = np.flatnonzero(members)
        replaced[rows] = replace_by_rank(index[rows], all_weights[rows], sample.case_weights[rows])
    return replaced


def _restored_means(fit: SpendingFit, weights: WeightArrays) -> Floats:
    predictions = np.exp(fit.predictor - fit.index + _replaced_index(fit.index, weights))
    return group_means(predictions[weights.not_trimmed], weights.weights, weights.sample.group)


def ses_index(estimate: EstimateData) -> pd.DataFrame:
    """Tabulate each unit's SES index, before and after replacement."""
    sample, index = estimate.study.sample, spending_fit(estimate).index
    stages = {
        "group": group_index(estimate.study.groups)[sample.group].array,
        "original": index,
        "replaced": _replaced_index(index, estimate.weighting.after_trimming),
        "weight": estimate.weighting.all_rows_weights,
    }
    return pd.DataFrame(stages, index=estimate.study.rows.data.index.copy(), copy=True)


def spending_fit(estimate: EstimateData) -> SpendingFit:
    estimator = estimate.estimator
    assert isinstance(estimator, RankAndReplaceMeans) and estimator.full is not None
    return estimator.full


def _spending_model(
    study: StudyData, outcome: pd.Series, ses: Terms
) -> tuple[RankAndReplaceMeans, list[Diagnostic]]:
    """Check the outcome and the SES terms, and set up the Tweedie model."""
    check_range(outcome, np.inf, "Rank-and-replace's Tweedie model")
    if shared := [name for name in ses.columns if name in study.terms.columns]:
        raise GowkitError(
            f"ses= and the score model both use {format_list(shared)}. A variable is either "
            "balanced (health) or restored (SES): remove it from one of them."
        )
    design, sample = study.design_of(ses), study.sample
    groups = membership(sample.group, sample.n_groups)[:, 1:]
    basis = orthonormalise(np.column_stack([sample.basis, groups, design.matrix[:, 1:]]))
    first_ses = len(basis.kept) - len(design.names) + 1
    if not basis.kept[first_ses:].any():
        raise GowkitError(
            f"ses={ses.source!r} adds nothing to the score model's terms and the group. "
            "Name at least one SES variable that varies within groups."
        )
    ses_columns, ses_transform = design.matrix[:, 1:], basis.transform[first_ses:]
    model = RankAndReplaceMeans(outcome.to_numpy(), basis.values, ses_columns, ses_transform)
    return model, design.diagnostics(np.append(True, basis.kept[first_ses:]), "the SES index")


def _describe_zero_cells(study: StudyData, ses: Terms, zero_cells: Bools) -> Diagnostic:
    cells = [f"group {study.groups[j]}" for j in study.sample.empty_groups(~zero_cells)]
    for table in (study.covariate_balance.covariates, study.covariates_of(ses)):
        for name, values in zip(table.names, table.values.T, strict=True):
            if values.any() and not values[~zero_cells].any():
                cells.append(name)
    finding = (
        f"The outcome is zero for all {zero_cells.sum():,} units with "
        f"{format_list(cells) or 'one combination of the terms'}, so the Tweedie model predicts "
        "about 0 for them and the Park test leaves them out."
    )
    return Diagnostic("zero cells", finding, "Consider merging categories.")
