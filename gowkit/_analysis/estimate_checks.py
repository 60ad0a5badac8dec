"""Notes on estimates that are less sure than their intervals say.

docs/validation.md gives the measurements behind each limit.
"""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from gowkit._analysis.balance_tables import two_values
from gowkit._analysis.eligibility import conditions_of
from gowkit._analysis.sampling.checks import concentrated_clusters
from gowkit._analysis.sampling.design import NamedClusters
from gowkit._analysis.variance import Uncertainty, Variance
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats, log_softmax
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import format_list
from gowkit._base.labels import pairs
from gowkit._core.balance import effective_sample_size
from gowkit._core.influence import DirectInfluence, Evaluation, InfluenceFunction
from gowkit._core.score_equations import ScoreEquations
from gowkit._data.formula.columns import categories, value_codes, where

LARGEST_SHARE = 1 / 3  # of a group's variance, from one row
MANY_CLUSTERS = 30  # with fewer, chance alone gives one of them that share
FEW_EVENTS = 5  # effective ones, in a group
OFF_CENTRE = 0.5  # standard errors
SHORT_ERROR = 0.9  # times the standard error that allows for the scores
MOST_EQUATIONS = 2000  # beyond this, a logit is too large to stand in for another score model


def before_estimating(weighting: WeightingData, outcome: pd.Series) -> list[Diagnostic]:
    """Weight in few clusters, an outcome that has leaked, and groups that say too little of it."""
    diagnostics = of_clusters(weighting) + of_leaks(weighting, outcome.name)
    return diagnostics + _of_labels(weighting, outcome.name) + _of_variety(weighting, outcome)


def _of_labels(weighting: WeightingData, name: Hashable) -> list[Diagnostic]:
    """Value labels count as their codes, which suits a rating, but not how follow-up ended."""
    data = weighting.study.rows.data
    labels = list(value_codes(data[name])) if name in data.columns else []
    if len(labels) < 3 or not any(re.search(r"(?i)^(alive|cens|dead|died)", it) for it in labels):
        return []
    found = f"The outcome {name!r} is the average of the codes for {format_list(labels)}."
    return [
        Diagnostic("codes", found, "If it says how follow-up ended, give the follow-up time too.")
    ]


def after_estimating(
    weighting: WeightingData,
    outcome: pd.Series,
    evaluation: Evaluation,
    found: Uncertainty,
    variance: Variance,
) -> list[Diagnostic]:
    """Reasons to doubt the variance that was found."""
    diagnostics: list[Diagnostic] = []
    if found.resampled is not None:
        diagnostics += found.resampled.diagnostics
        diagnostics += of_replicates(weighting, evaluation.values, found.resampled.values)
    if found.influence is not None and evaluation.direct is not None:
        diagnostics += of_influence(weighting, outcome, found.influence)
        if not variance.allows_for_scores(weighting.study):
            diagnostics += of_known_scores(weighting, evaluation.direct, found.influence)
        elif found.resampled is None:
            diagnostics += of_jumps(weighting)
    return diagnostics


def of_clusters(weighting: WeightingData) -> list[Diagnostic]:
    arrays = weighting.after_trimming
    return concentrated_clusters(
        weighting.study.rows.design, arrays.sample, weighting.study.groups, arrays.weights
    )


def of_leaks(weighting: WeightingData, name: Hashable) -> list[Diagnostic]:
    """An outcome's column that has a part in the design."""
    study, diagnostics = weighting.study, list[Diagnostic]()
    balanced = {step.noun: step.terms_in(study) for step in weighting.adjustments if step.balances}
    for place, terms in ({"the score model": study.terms} | balanced).items():
        if name in terms.columns and not diagnostics:
            found = (
                f"The outcome {name!r} is also a covariate in {place}, so weighting removes the "
                "very differences that you are estimating."
            )
            diagnostics.append(Diagnostic("outcome in the design", found))
    if any(name in each.columns(study.rows.data) for each in weighting.definition.conditions):
        found = f"The subgroup is chosen by the outcome {name!r}, which biases the comparison."
        advice = "Choose it by something that was settled before the groups were."
        diagnostics.append(Diagnostic("outcome in the design", found, advice))
    failed = [why.subject for why, _ in study.rows.excluded if why.kind == "ineligible"]
    for label, rule in conditions_of(study.options.eligible).items():
        if label in failed and name in rule.columns(study.rows.data):
            found = f"The eligibility rule {label!r} uses the outcome {name!r}, which may bias it."
            advice = "If it only removes codes for missing, set those to missing instead."
            diagnostics.append(Diagnostic("outcome in the design", found, advice))
    return diagnostics


def of_events(weighting: WeightingData, event: pd.Series) -> list[Diagnostic]:
    """Groups with too few events for a survival curve."""
    sample, diagnostics = weighting.study.sample, []
    for j, label in enumerate(weighting.study.groups):
        shares = weighting.all_rows_shares[
            (sample.group == j) & (event.to_numpy() * weighting.all_rows_shares > 0)
        ]
        if not len(shares):
            cause = "has no events, so its curve stays at 1 and"
        elif (count := _effective_count(shares)) < FEW_EVENTS:
            cause = f"has in effect only {count:.1f} events ({weighting.name}), so"
        else:
            continue
        found = f"Group {label!r} {cause} its standard errors are not to be trusted."
        diagnostics.append(Diagnostic("few events", found))
    return diagnostics


def _of_variety(weighting: WeightingData, outcome: pd.Series) -> list[Diagnostic]:
    study, diagnostics = weighting.study, []
    group, values, codes = study.sample.group, outcome.to_numpy(), two_values(outcome)
    for j, ess in enumerate(effective_sample_size(weighting.all_rows_weights, group)):
        members = (group == j) & (weighting.all_rows_shares > 0)
        if ess < 1.5:
            cause = "rests on about one unit"
        elif np.ptp(values[members]) == 0:
            cause = f"has the same {outcome.name!r} in every row"
        elif codes is not None:
            sizes = [
                _effective_count(weighting.all_rows_shares[members & (values == c)]) for c in codes
            ]
            if min(sizes) >= FEW_EVENTS:
                continue
            cause = (
                f"has in effect only {min(sizes):.1f} units with {outcome.name!r} = "
                f"{codes[np.argmin(sizes)]:g} ({weighting.name})"
            )
        else:
            continue
        label = study.groups[j]
        found = f"Group {label!r} {cause}, so its standard error is not to be trusted."
        diagnostics.append(Diagnostic("few events", found))
    return diagnostics


def _effective_count(weights: Floats) -> float:
    return effective_sample_size(weights, np.zeros(len(weights), dtype=np.intp))[0]


def of_influence(
    weighting: WeightingData, outcome: pd.Series, influence: Floats
) -> list[Diagnostic]:
    """Rows, or clusters, that give over a third of a group's variance."""
    diagnostics, design = [], weighting.study.rows.design
    rounding = (1e-12 * np.abs(outcome.to_numpy()).max()) ** 2
    for label, squares in zip(
        weighting.study.groups, design.variance_contributions(influence).T, strict=True
    ):
        if squares.sum() > rounding and squares.max() > LARGEST_SHARE * squares.sum():
            noun, name = unit_of(weighting, int(squares.argmax()))
            if noun == "cluster" and weighting.df < MANY_CLUSTERS:
                continue
            words = (
                f" gives {squares.max() / squares.sum():.0%} of the variance of the estimate in "
                f"group {label!r} ({weighting.name}), so the result leans on one unit and its "
                "interval is rough."
            )
            advice = "Check that unit's values, and report its influence beside the result."
            diagnostics.append(
                Diagnostic(
                    "influence",
                    f"One {noun}, {name},{words}",
                    advice,
                    f"One {noun}{words}",
                    size=squares.max() / squares.sum(),
                )
            )
    return diagnostics


def unit_of(weighting: WeightingData, at: int) -> tuple[str, str]:
    """Whether the design's independent units are rows or clusters, and the name of one."""
    data, design = weighting.study.rows.data, weighting.study.rows.design
    if not isinstance(design, NamedClusters):
        return "row", where(data.iloc[:, 0], np.arange(len(data)) == at)
    own = design.cluster == at
    if design.cluster_column is None:
        return "row", where(data.iloc[:, 0], own)
    names = [it for it in (design.cluster_column, design.strata_column) if it is not None]
    found = " in ".join(f"{name} {categories(data[name])[own][0]}" for name in names if own.any())
    return "cluster", found or "which has no rows here"


def of_replicates(weighting: WeightingData, means: Floats, replicates: Floats) -> list[Diagnostic]:
    """Replicates that scatter round another value do not mimic the estimator."""
    if len(replicates) < 20:  # too few to tell, which another note says
        return []
    noise = 2 * 1.25 / np.sqrt(len(replicates))  # twice the standard error of their median
    shifts = {}
    for name, j, k in pairs(weighting.study.groups):
        differences = replicates[:, j] - replicates[:, k]
        if differences.std() > 1e-12 * np.abs(means).max():
            shifts[name] = abs(np.median(differences) - (means[j] - means[k])) / differences.std()
    if max(shifts.values(), default=0) <= OFF_CENTRE + noise:
        return []
    worst = max(shifts, key=shifts.__getitem__)
    found = (
        f"The bootstrap's replicates are off centre: for {worst} they lie {shifts[worst]:.1f} "
        f"standard errors from the estimate ({weighting.name}), so its intervals are not to be "
        "trusted."
    )
    advice = "A classifier that holds out rows for itself, as in early stopping, does this."
    return [Diagnostic("replicates off centre", found, f"{advice} Compare the sandwich.")]


def of_jumps(weighting: WeightingData) -> list[Diagnostic]:
    """The sandwich sees a user's tilting only through its slopes, and a jump has none."""
    arrays, rule = weighting.after_trimming, weighting.after_trimming.rule
    if not weighting.definition.is_custom:
        return []
    tilts = []
    for nudge in 0.02 * np.eye(arrays.sample.n_groups + 1, arrays.sample.n_groups, -1):
        moved, rows = log_softmax(arrays.fit.log_scores + nudge), arrays.sample.rows
        tilts.append(np.exp(sum(factor(moved, rows).log_h for factor in rule.factors)))
    if np.abs(np.array(tilts[1:]) - tilts[0]).max() < 0.25 * tilts[0].max():
        return []
    found = (
        f"The tilting {weighting.tilting.name} jumps as the scores move, so the sandwich may be "
        "far too small."
    )
    return [Diagnostic("tilting jumps", found, 'Use variance="bootstrap".')]


def of_known_scores(
    weighting: WeightingData, direct: DirectInfluence, influence: Floats
) -> list[Diagnostic]:
    """Known scores usually err on the wide side, but not if h moves with them and effects vary."""
    arrays, groups = weighting.after_trimming, weighting.study.groups
    if not arrays.rule.factors or arrays.sample.basis.shape[1] * (len(groups) - 1) > MOST_EQUATIONS:
        return []
    fit = arrays.fit
    if not fit.has_equations:
        fit = ScoreEquations.at(fit.log_scores, arrays.sample)
    covariance = weighting.study.rows.design.covariance
    known, estimate = (
        covariance(influence),
        covariance(InfluenceFunction(arrays, fit).total(direct)),
    )
    ratios = {}
    for name, j, k in pairs(groups):
        given, allowed = (v[j, j] + v[k, k] - 2 * v[j, k] for v in (known, estimate))
        ratios[name] = np.sqrt(max(given, 0) / allowed) if allowed > 0 else 1.0
    worst = min(ratios, key=ratios.__getitem__)
    if ratios[worst] >= SHORT_ERROR:
        return []
    found = (
        f"Taking the scores as known makes the standard error of {worst} about "
        f"{1 - ratios[worst]:.0%} too small, judging by a logit's equations."
    )
    advice = 'Use the default logit and its sandwich or, with model=, variance="bootstrap".'
    return [Diagnostic("scores taken as known", found, advice)]
