"""Diagnostics for estimates that are less certain than their confidence intervals suggest.

docs/validation.md gives the measurements behind each limit.
"""

import re
from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from gowkit._analysis.eligibility import conditions_of
from gowkit._analysis.estimate import two_values
from gowkit._analysis.sampling.checks import concentrated_clusters
from gowkit._analysis.sampling.design import NamedClusters
from gowkit._analysis.variance import Uncertainty, VarianceChoice
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats, log_softmax
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import format_list
from gowkit._base.labels import pairs
from gowkit._core.balance import effective_sample_size
from gowkit._core.influence import DirectInfluence, Evaluation, InfluenceFunction
from gowkit._core.score_equations import ScoreEquations
from gowkit._data.formula.columns import as_categorical, describe_rows, value_codes

MAX_VARIANCE_SHARE = 1 / 3  # the share of a group's variance that may come from one row
MAX_UNCOUNTED_SHARE = 0.2  # of a group's variance, which the standard error may miss
MANY_CLUSTERS = 30  # with fewer clusters, one often has that share by chance
FEW_EVENTS = 5  # the effective number of events in a group
MAX_BOOTSTRAP_SHIFT = 0.5  # from the estimate to the replicates' median, in standard errors
MIN_SE_RATIO = 0.9  # of the standard error with known scores to that with estimated scores
MAX_EQUATIONS = 2000  # a larger logit is too slow to fit only for a diagnostic


def before_estimating(weighting: WeightingData, outcome: pd.Series) -> list[Diagnostic]:
    """Check the clusters and the outcome, before any estimate exists."""
    return [
        *check_clusters(weighting),
        *outcome_in_design(weighting, outcome.name),
        *_averaged_codes(weighting, outcome.name),
        *_little_variation(weighting, outcome),
    ]


def after_estimating(
    weighting: WeightingData,
    outcome: pd.Series,
    evaluation: Evaluation,
    uncertainty: Uncertainty,
    variance: VarianceChoice,
) -> Iterator[Diagnostic]:
    """Yield any reasons to doubt the estimated variance."""
    yield from _absorbed_rows(weighting, variance)
    if uncertainty.resampled is not None:
        yield from uncertainty.resampled.diagnostics
        yield from _shifted_replicates(weighting, evaluation.values, uncertainty.resampled.values)
    if uncertainty.influence is not None and evaluation.direct is not None:
        yield from influential_units(weighting, outcome, uncertainty.influence)
        if not variance.allows_for_scores(weighting.study):
            yield from _scores_taken_as_known(weighting, evaluation.direct, uncertainty.influence)
        elif uncertainty.resampled is None and weighting.definition.is_custom:
            yield from _discontinuous_tilting(weighting)


def check_clusters(weighting: WeightingData) -> list[Diagnostic]:
    design, arrays = weighting.study.rows.design, weighting.after_trimming
    return list(concentrated_clusters(design, arrays.sample, weighting.groups, arrays.weights))


def outcome_in_design(weighting: WeightingData, name: Hashable) -> Iterator[Diagnostic]:
    """Warn if the outcome is also a covariate, or selects the subgroup or the eligible rows."""
    study, kind = weighting.study, "outcome in the design"
    balanced = {step.noun: step.terms_in(study) for step in weighting.adjustments if step.balances}
    for model, terms in ({"the score model": study.terms} | balanced).items():
        if name in terms.columns:
            finding = (
                f"The outcome {name!r} is also a covariate in {model}, so weighting removes the "
                "very differences that you are estimating."
            )
            yield Diagnostic(kind, finding)
            break
    if any(name in rule.columns(study.rows.data) for rule in weighting.definition.conditions):
        finding = f"The subgroup is chosen by the outcome {name!r}, which biases the comparison."
        advice = "Choose it by something that was settled before the groups were."
        yield Diagnostic(kind, finding, advice)
    failed = [reason.subject for reason, _ in study.rows.excluded if reason.kind == "ineligible"]
    for label, rule in conditions_of(study.options.eligible).items():
        if label in failed and name in rule.columns(study.rows.data):
            yield Diagnostic(
                kind,
                f"The eligibility rule {label!r} uses the outcome {name!r}, which may bias it.",
                "If it only removes codes for missing, set those to missing instead.",
            )


def _averaged_codes(weighting: WeightingData, name: Hashable) -> Iterator[Diagnostic]:
    """Value labels are averaged as their codes. That suits a rating, but not a vital status."""
    data = weighting.study.rows.data
    labels = list(value_codes(data[name])) if name in data.columns else []
    if len(labels) >= 3 and any(re.search(r"(?i)^(alive|cens|dead|died)", text) for text in labels):
        finding = f"The outcome {name!r} is the average of the codes for {format_list(labels)}."
        advice = "If it says how follow-up ended, give the follow-up time too."
        yield Diagnostic("codes", finding, advice)


def few_events(weighting: WeightingData, event: pd.Series) -> Iterator[Diagnostic]:
    """Warn of each group that has too few events for a survival curve."""
    group, shares = weighting.study.sample.group, weighting.all_rows_shares
    for j, label in enumerate(weighting.groups):
        event_shares = shares[(group == j) & (event.to_numpy() * shares > 0)]
        if not len(event_shares):
            cause = "has no events, so its curve stays at 1 and"
        elif (count := _effective_count(event_shares)) < FEW_EVENTS:
            cause = f"has in effect only {count:.1f} events ({weighting.name}), so"
        else:
            continue
        finding = f"Group {label!r} {cause} its standard errors are not to be trusted."
        yield Diagnostic("few events", finding)


def _little_variation(weighting: WeightingData, outcome: pd.Series) -> Iterator[Diagnostic]:
    """Warn of each group whose outcome varies too little to estimate a standard error."""
    group, shares = weighting.study.sample.group, weighting.all_rows_shares
    values, codes = outcome.to_numpy(), two_values(outcome)
    for j, ess in enumerate(effective_sample_size(weighting.all_rows_weights, group)):
        members = (group == j) & (shares > 0)
        if ess < 1.5:
            cause = "rests on about one unit"
        elif np.ptp(values[members]) == 0:
            cause = f"has the same {outcome.name!r} in every row"
        elif codes is not None:
            sizes = [_effective_count(shares[members & (values == code)]) for code in codes]
            if min(sizes) >= FEW_EVENTS:
                continue
            cause = (
                f"has in effect only {min(sizes):.1f} units with {outcome.name!r} = "
                f"{codes[np.argmin(sizes)]:g} ({weighting.name})"
            )
        else:
            continue
        label = weighting.groups[j]
        finding = f"Group {label!r} {cause}, so its standard error is not to be trusted."
        yield Diagnostic("few events", finding)


def _effective_count(weights: Floats) -> float:
    return effective_sample_size(weights, np.zeros(len(weights), dtype=np.intp))[0]


def influential_units(
    weighting: WeightingData, outcome: pd.Series, influence: Floats
) -> Iterator[Diagnostic]:
    """Warn of each row, or cluster, that contributes over a third of a group's variance."""
    rounding = (1e-12 * np.abs(outcome.to_numpy()).max()) ** 2
    contributions = weighting.study.rows.design.variance_contributions(influence)
    for label, squares in zip(weighting.groups, contributions.T, strict=True):
        if squares.sum() > rounding and squares.max() > MAX_VARIANCE_SHARE * squares.sum():
            noun, name = independent_unit(weighting, int(squares.argmax()))
            if noun == "cluster" and weighting.df < MANY_CLUSTERS:
                continue
            share = squares.max() / squares.sum()
            effect = (
                f"gives {share:.0%} of the variance of the estimate in group {label!r} "
                f"({weighting.name}), so the result leans on one unit and its interval is rough."
            )
            finding, anonymous = f"One {noun}, {name}, {effect}", f"One {noun} {effect}"
            advice = "Check that unit's values, and report its influence beside the result."
            yield Diagnostic("influence", finding, advice, anonymous, size=share)


def _absorbed_rows(weighting: WeightingData, variance: VarianceChoice) -> Iterator[Diagnostic]:
    """Warn if the models fit a heavily weighted row so closely that its noise is not counted.

    That happens when one row stands for a whole category in its group. Noise in row i's outcome
    adds share_i² to the variance, and the sandwich misses a part of that equal to its leverage.
    """
    arrays = weighting.after_trimming
    group, squares = arrays.sample.group, weighting.all_rows_shares[arrays.sample.rows] ** 2
    parts = squares / np.bincount(group, squares)[group]
    heavy = np.flatnonzero(parts > np.maximum(0.02, 5 / np.bincount(group))[group])
    heavy = heavy[np.bincount(group[heavy], parts[heavy])[group[heavy]] > MAX_UNCOUNTED_SHARE]
    if not len(heavy):
        return
    Q, P = variance.influence_function(arrays).low_rank_form()(heavy)
    leverage = np.minimum(-(Q * P).sum(axis=0), 1)
    uncounted = np.where(leverage > 0.8, parts[heavy] * leverage, 0)
    for j, share in enumerate(np.bincount(group[heavy], uncounted)):
        if share > MAX_UNCOUNTED_SHARE:
            position = arrays.sample.rows[heavy[np.argmax(uncounted * (group[heavy] == j))]]
            data = weighting.study.rows.data
            row = describe_rows(data.iloc[:, 0], np.arange(len(data)) == position)
            effect = (
                f"stands almost alone for its kind of covariates in group {weighting.groups[j]!r} "
                f"({weighting.name}). Its noise cannot be measured, so the group's standard error "
                f"may be about {1 - np.sqrt(1 - share):.0%} too small."
            )
            advice = "Merge any rare category with another, or use a tilting with smaller weights."
            yield Diagnostic("lone row", f"One row, {row}, {effect}", advice, f"One row {effect}")


def independent_unit(weighting: WeightingData, position: int) -> tuple[str, str]:
    """Return "row" or "cluster", and the name of the independent unit at this position."""
    data, design = weighting.study.rows.data, weighting.study.rows.design
    if not isinstance(design, NamedClusters):
        return "row", describe_rows(data.iloc[:, 0], np.arange(len(data)) == position)
    rows = design.cluster == position
    if design.cluster_column is None:
        return "row", describe_rows(data.iloc[:, 0], rows)
    if not rows.any():
        return "cluster", "which has no rows here"
    names = [name for name in (design.cluster_column, design.strata_column) if name is not None]
    return "cluster", " in ".join(f"{name} {as_categorical(data[name])[rows][0]}" for name in names)


def _shifted_replicates(
    weighting: WeightingData, means: Floats, replicates: Floats
) -> Iterator[Diagnostic]:
    """Warn if the replicates are not centred on the estimate, and so do not imitate it."""
    if len(replicates) < 20:  # too few to tell, and the bootstrap warns of that itself
        return
    noise = 2 * 1.25 / np.sqrt(len(replicates))  # twice the standard error of their median
    shifts = {}
    for name, j, k in pairs(weighting.groups):
        differences = replicates[:, j] - replicates[:, k]
        if differences.std() > 1e-12 * np.abs(means).max():
            shifts[name] = abs(np.median(differences) - (means[j] - means[k])) / differences.std()
    if max(shifts.values(), default=0) > MAX_BOOTSTRAP_SHIFT + noise:
        worst = max(shifts, key=shifts.__getitem__)
        finding = (
            f"The bootstrap's replicates are off centre: for {worst} they lie {shifts[worst]:.1f} "
            f"standard errors from the estimate ({weighting.name}), so its intervals are not to be "
            "trusted."
        )
        advice = "A classifier that holds out rows for itself, as in early stopping, does this."
        yield Diagnostic("replicates off centre", finding, f"{advice} Compare the sandwich.")


def _discontinuous_tilting(weighting: WeightingData) -> Iterator[Diagnostic]:
    """The sandwich uses only the slopes of h, so it misses the variance that a jump in h adds."""
    arrays, n_groups, tilts = weighting.after_trimming, len(weighting.groups), []
    for nudge in 0.02 * np.eye(n_groups + 1, n_groups, -1):  # no nudge, and then one for each group
        moved, rows = log_softmax(arrays.fit.log_scores + nudge), arrays.sample.rows
        tilts.append(np.exp(sum(factor(moved, rows).log_h for factor in arrays.rule.factors)))
    if np.abs(np.array(tilts[1:]) - tilts[0]).max() >= 0.25 * tilts[0].max():
        finding = (
            f"The tilting {weighting.tilting.name} jumps as the scores move, so the sandwich may "
            "be far too small."
        )
        yield Diagnostic("tilting jumps", finding, 'Use variance="bootstrap".')


def _scores_taken_as_known(
    weighting: WeightingData, direct: DirectInfluence, influence: Floats
) -> Iterator[Diagnostic]:
    """Warn if treating the scores as known makes a standard error too small.

    Usually it makes them too large. The reverse needs an h that depends on the scores, and effects
    that vary with the covariates.
    """
    arrays, groups, fit = weighting.after_trimming, weighting.groups, weighting.after_trimming.fit
    if not arrays.rule.factors or arrays.sample.basis.shape[1] * (len(groups) - 1) > MAX_EQUATIONS:
        return
    if not fit.has_equations:
        fit = ScoreEquations.at(fit.log_scores, arrays.sample)
    influences = influence, InfluenceFunction(arrays, fit).total(direct)
    covariances, ratios = [weighting.study.rows.design.covariance(psi) for psi in influences], {}
    for name, j, k in pairs(groups):
        if_known, if_estimated = (v[j, j] + v[k, k] - 2 * v[j, k] for v in covariances)
        ratios[name] = np.sqrt(max(if_known, 0) / if_estimated) if if_estimated > 0 else 1.0
    worst = min(ratios, key=ratios.__getitem__)
    if ratios[worst] < MIN_SE_RATIO:
        finding = (
            f"Taking the scores as known makes the standard error of {worst} about "
            f"{1 - ratios[worst]:.0%} too small, judging by a logit's equations."
        )
        advice = 'Use the default logit and its sandwich or, with model=, variance="bootstrap".'
        yield Diagnostic("scores taken as known", finding, advice)
