"""Balancing weights, w = h / e of the unit's own group: the paper's equation (2.3).

Every analysis, bootstrap replicate and simulated sample starts from `compute_weights`.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from gowkit._base.arrays import Bools, Floats, own_group
from gowkit._core.failures import EmptyTarget, GroupTrimmedAway, GroupWithoutWeight, InfiniteWeight
from gowkit._core.sample import Sample
from gowkit._core.scores import FitScores, ScoreFit
from gowkit._core.tilting import Cutoffs, TiltingRule

if TYPE_CHECKING:
    from gowkit._core.influence import Adjustment


@dataclass(frozen=True)
class WeightArrays:
    """The weights, and everything that an estimator needs to know about how they were made."""

    rule: TiltingRule
    cutoffs: Cutoffs
    subgroup: Bools | None  # one value for each row of the study
    whole_sample: Sample  # before trimming
    not_trimmed: Bools  # true for each row of `whole_sample` that trimming keeps

    # The rest cover only the rows that trimming keeps.
    sample: Sample
    fit: ScoreFit
    in_target: Bools  # in the subgroup, and in the common range of the scores, if these apply
    log_tilt: Floats  # log h
    weights: Floats  # s·h/e, for the survey weights s; or its value after the adjustments
    target: Floats  # s·h, the unit's weight in the target population
    adjustment: "Adjustment | None" = None  # the last adjustment, such as calibration
    unadjusted: "WeightArrays | None" = None  # the weights before that adjustment

    def adjusted_like(self, other: "WeightArrays") -> "WeightArrays":
        """Apply the adjustments of `other` to these weights, estimating each one again."""
        if other.adjustment is None or other.unadjusted is None:
            return self
        return other.adjustment.apply(self.adjusted_like(other.unadjusted))

    def to_all_rows(self, values: np.ndarray, fill: float = 0) -> np.ndarray:
        """Extend values of the kept rows to the whole sample, with `fill` in the trimmed rows."""
        if values.ndim > 1 and len(values) == len(self.not_trimmed):
            return values  # nothing was trimmed, and a table is too large to copy needlessly
        extended = np.full((len(self.not_trimmed), *values.shape[1:]), fill, dtype=values.dtype)
        extended[self.not_trimmed] = values
        return extended


def compute_weights(
    whole_sample: Sample,
    fit: ScoreFit,
    rule: TiltingRule,
    refit: FitScores,
    subgroup: Bools | None = None,
    warm_start: ScoreFit | None = None,
) -> WeightArrays:
    """Trim, refit the scores if any unit was trimmed, and return the weights h / e.

    Only a bootstrap replicate has a `warm_start`: the study's own refit after trimming.
    """
    trimming = rule.cutoffs(fit.log_scores, whole_sample.case_weights)
    if warm_start is None:  # the study's target was checked before any replicate was drawn
        _refuse_empty_target(whole_sample, fit, rule, trimming, subgroup)
    sample, not_trimmed = whole_sample, rule.not_trimmed(fit.log_scores, trimming)
    if not not_trimmed.all():
        if emptied := sample.empty_groups(not_trimmed):
            raise GroupTrimmedAway(*emptied)
        sample = sample.take(not_trimmed)
        fit = refit(sample, warm_start)

    tilting = rule.without_trimming()  # so that the refitted scores do not trim any further units
    cutoffs = tilting.cutoffs(fit.log_scores, sample.case_weights, sample.group)
    in_subgroup = None if subgroup is None else subgroup[sample.rows]
    in_target = tilting.in_target(fit.log_scores, cutoffs, in_subgroup)
    log_h = tilting.log_tilt(fit.log_scores, cutoffs, in_target, sample.rows)
    log_e = 0.0 if rule.crude else own_group(fit.log_scores, sample.group)
    with np.errstate(over="ignore"):
        weights = sample.case_weights * np.exp(log_h - log_e)
        if not np.isfinite(weights.sum()):
            raise InfiniteWeight
    if emptied := sample.empty_groups(weights):
        raise GroupWithoutWeight(*emptied)
    cutoffs, target = replace(cutoffs, alpha=trimming.alpha), sample.case_weights * np.exp(log_h)
    of_kept_rows = sample, fit, in_target, log_h, weights, target
    return WeightArrays(rule, cutoffs, subgroup, whole_sample, not_trimmed, *of_kept_rows)


def _refuse_empty_target(
    sample: Sample, fit: ScoreFit, rule: TiltingRule, cutoffs: Cutoffs, subgroup: Bools | None
) -> None:
    """Fail if h is positive only because separation leaves tiny scores in place of zeros.

    To find out, lower those log scores by 100, and see whether the largest log h falls by over 1.
    """
    if not fit.separated.any():
        return
    in_subgroup = None if subgroup is None else subgroup[sample.rows]
    largest, shrunk = (
        rule.log_tilt(log_scores, cutoffs, in_subgroup, sample.rows).max()
        for log_scores in (fit.log_scores, fit.log_scores - 100 * fit.separated)
    )
    if shrunk < largest - 1:
        raise EmptyTarget
