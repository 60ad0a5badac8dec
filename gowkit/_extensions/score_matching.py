"""Matching on the generalized propensity score (Yang and others, 2016).

For each unit outside group j, the potential outcome Y(j) is imputed from the member of j that is
nearest in e_j. Members with equal scores form a block, and the block's mean outcome is used.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from gowkit._analysis import estimate_checks
from gowkit._analysis.estimate import EstimateData, quantity_of
from gowkit._analysis.methods_text import EACH, MethodsText, lower_first
from gowkit._analysis.outcome import read_outcome
from gowkit._analysis.plan import Step
from gowkit._analysis.study import StudyData
from gowkit._analysis.variance import Uncertainty
from gowkit._analysis.weighted_means import WeightedMeansStep
from gowkit._analysis.weighting import describe_assumptions, weight_study
from gowkit._base.arrays import Floats, Ints, sum_by, tie_blocks
from gowkit._base.diagnostics import Diagnostic, gather
from gowkit._base.errors import GowkitError, check_choice, format_list
from gowkit._base.labels import Labels
from gowkit._core.influence import InfluenceFunction
from gowkit._core.logit import LogitFit
from gowkit._core.means import means_and_influence
from gowkit._core.weights import WeightArrays
from gowkit.tilting import ipw

ROWS_PER_TERM = 25  # in the smallest group; docs/validation.md gives the coverage with fewer


@dataclass(frozen=True)
class MatchedMeans:
    means: Floats
    covariance: Floats
    adjusted: bool  # for the estimated scores
    weights: Floats  # 1 + K, where K is the number of times that the unit is used as a match


@dataclass(frozen=True)
class MatchingStep(Step[StudyData, EstimateData]):
    """`Study.match_on_scores`."""

    outcome: Hashable
    trim: bool = field(default=False, kw_only=True)
    variance: str = field(default="adjusted", kw_only=True)

    method = "match_on_scores"
    variable_name = "estimate"

    def run(self, source: StudyData) -> EstimateData:
        check_choice("variance", self.variance, ("adjusted", "fixed"))
        check_choice("trim", self.trim, (True, False))
        if source.options.design_columns:
            raise GowkitError(
                "Matching on scores cannot be combined with survey_weights or cluster or strata: "
                "its variance allows for none of them. Matching weights can: use "
                'study.weight("matching").'
            )
        study = source.refit_for(WeightedMeansStep(self.outcome), self.outcome).run(source)
        outcome = read_outcome(study, self.outcome)
        # Crude weights keep every unit's scores, and cannot fail on a tiny score.
        weighting = weight_study(study, "trimming" if self.trim else "crude")
        arrays = weighting.after_trimming
        adjust = self.variance == "adjusted" and arrays.fit.has_equations
        matched = match(arrays, outcome.to_numpy(), study.groups, adjust)

        # Matching implies weights, and those get the same checks as any other weights.
        arrays = replace(arrays, weights=matched.weights, rule=replace(arrays.rule, crude=False))
        target = replace(weighting.tilting if self.trim else ipw(), name="matching on scores")
        implied = replace(weighting, tilting=target, after_trimming=arrays)
        _, direct = means_and_influence(outcome.to_numpy()[arrays.sample.rows], arrays)
        influence = InfluenceFunction(arrays, None).total(direct)
        diagnostics = gather(
            implied.diagnostics,
            estimate_checks.before_estimating(implied, outcome),
            estimate_checks.influential_units(implied, outcome, influence),
            _check_variance(arrays, matched.adjusted) if adjust else [],
        )
        scores = "with the scores taken as known"
        if matched.adjusted:
            scores = "adjusted for estimated scores"
        after = ", after trimming" if self.trim else ""
        return EstimateData(
            plan=(*source.plan, self),
            source=study,
            weighting=implied,
            outcome=outcome,
            quantity=quantity_of(outcome),
            means=matched.means,
            uncertainty=Uncertainty(matched.covariance, description=f"Abadie–Imbens, {scores}."),
            population=implied.population,
            method=f"matching on the generalized propensity score{after}",
            diagnostics=diagnostics,
        )

    def describe(self, result: EstimateData, methods: MethodsText) -> None:
        result.study.options.describe_scores(result.study.original, methods)
        describe_assumptions(methods)
        population = lower_first(result.weighting.tilting.population).replace(":", ",")
        sentence = (
            f"For {EACH}, we used {result.method} {methods.cite('Yang and others, 2016')}, with "
            f"replacement. Its target population was {population}"
        )
        methods.add("outcomes", sentence, result.outcome_label(methods))
        citation = methods.cite("Abadie and Imbens, 2016")
        variance = result.uncertainty.description.replace(",", f" variance {citation},")
        methods.add("variance", f"Matching had the {variance}")


def match(weights: WeightArrays, outcome: Floats, groups: Labels, adjust: bool) -> MatchedMeans:
    """Impute every potential outcome, and find the Abadie–Imbens variance.

    Var(mean_j) = [Σ_i (Ŷ_ij − mean_j)² + Σ_members (K² + (2 − 1/M) K) σ²] / n², where a member
    in a block of M is the match for K units. Estimating the scores subtracts c' I⁻¹ c, with
    c_j = E cov(Y(j), ∂log e_j/∂θ | e_j). Both σ² and that covariance come from comparing each
    member with its nearest neighbours in the group.
    """
    sample, fit = weights.sample, weights.fit
    if singletons := [groups[j] for j, size in enumerate(np.bincount(sample.group)) if size < 2]:
        raise GowkitError(
            f"Trimming leaves one unit in group {format_list(singletons)}, and matching needs two. "
            "Use overlap weights instead."
        )
    outcome, (n_units, n_groups) = outcome[sample.rows], fit.log_scores.shape
    logit = fit if adjust and isinstance(fit, LogitFit) else None
    imputed, uses = np.empty((n_units, n_groups)), np.empty(n_units)
    reuse_variance, adjustments = np.empty(n_groups), []
    for j in range(n_groups):
        members = sample.group == j
        y = outcome[members]
        log_values, block = tie_blocks(fit.log_scores[members, j])
        values, sizes = np.exp(log_values), np.bincount(block)
        nearest = _nearest(values, np.exp(fit.log_scores[~members, j]))
        imputed[members, j] = y
        imputed[~members, j] = (np.bincount(block, y) / sizes)[nearest]
        uses[members] = used = (np.bincount(nearest, minlength=len(sizes)) / sizes)[block]

        residuals = _local_residuals(y[:, None], values, block)[:, 0]
        reuse_variance[j] = (used**2 + (2 - 1 / sizes[block]) * used) @ residuals**2
        if logit is not None:
            for score_residual in logit.score_residuals[members, 1:].T:
                slopes = sample.basis[members] * score_residual[:, None]
                local_slopes = _local_residuals(slopes, values, block)
                adjustments.append(((1 + used) * residuals) @ local_slopes)

    means = imputed.mean(axis=0)
    covariance = ((imputed - means).T @ (imputed - means) + np.diag(reuse_variance)) / n_units**2
    if logit is not None:
        vectors = np.reshape(adjustments, (n_groups, -1)) / n_units
        gain = vectors @ logit.inverse_information @ vectors.T / n_units
        adjusted = covariance - (gain + gain.T) / 2
        if np.linalg.eigvalsh(adjusted).min() > 0:
            return MatchedMeans(means, adjusted, True, 1 + uses)
    return MatchedMeans(means, covariance, False, 1 + uses)


def _check_variance(weights: WeightArrays, adjusted: bool) -> list[Diagnostic]:
    if not adjusted:
        finding = (
            "Adjusting for estimated scores left a variance that is not positive, so the "
            "unadjusted one is reported. Its intervals are on the wide side."
        )
        return [Diagnostic("matching's variance", finding)]
    smallest, n_terms = np.bincount(weights.sample.group).min(), weights.sample.basis.shape[1] - 1
    if smallest >= ROWS_PER_TERM * n_terms:
        return []
    finding = (
        f"The smallest group has {smallest:,} rows for the score model's {n_terms} terms. With "
        f"fewer than {ROWS_PER_TERM} a term, matching's adjusted intervals are too narrow."
    )
    return [Diagnostic("matching's variance", finding, 'Use variance="fixed", or overlap weights.')]


def _nearest(ascending: Floats, targets: Floats) -> Ints:
    """Return the position of the value nearest to each target."""
    return np.searchsorted((ascending[:-1] + ascending[1:]) / 2, targets)


def _local_residuals(columns: Floats, values: Floats, block: Ints) -> Floats:
    """Subtract the mean of each member's peers, and scale so that the square estimates a variance.

    A member's peers are the rest of its block or, if it is alone, the nearest other block.
    """
    sizes = np.bincount(block)
    totals = sum_by(block, columns, len(sizes))
    steps = np.diff(values, prepend=-np.inf, append=np.inf)
    neighbour = np.arange(len(values)) + np.where(steps[:-1] <= steps[1:], -1, 1)
    alone = sizes[block] == 1
    peers = np.where(alone, neighbour[block], block)
    n_peers = (sizes[peers] - ~alone)[:, None]
    peer_means = (totals[peers] - columns * ~alone[:, None]) / n_peers
    return (columns - peer_means) * np.sqrt(n_peers / (n_peers + 1))
