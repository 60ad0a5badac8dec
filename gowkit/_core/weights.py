"""From scores to weights: trim, refit once, tilt. Every analysis and every resample runs this."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from gowkit._analysis.scores.base import ScoreFit, ScoreModel
from gowkit._base.arrays import Bools, Floats, own_group
from gowkit._base.errors import GowkitError, format_list
from gowkit._core.sample import Sample
from gowkit.tilting._definition import Cutoffs, Definition


@dataclass(frozen=True)
class WeightArrays:
    """What an estimator works from. The arrays after `sample` cover only its rows."""

    rule: Definition
    cutoffs: Cutoffs
    subgroup: Bools | None  # over all the study's rows
    whole_sample: Sample
    untrimmed: Bools
    sample: Sample
    fit: ScoreFit
    inside: Bools  # in the subgroup, and eligible
    log_tilt: Floats
    weights: Floats  # s·h/e, unless they have been adjusted
    target: Floats  # s·h
    adjustment: "Adjustment | None" = None  # the last one
    before: "WeightArrays | None" = None  # what it started from

    def adjusted_like(self, other: "WeightArrays") -> "WeightArrays":
        """These weights after the other's adjustments, each worked out afresh."""
        if other.adjustment is None or other.before is None:
            return self
        return other.adjustment.apply(self.adjusted_like(other.before))

    def to_all_rows(self, values: np.ndarray, fill: float = 0) -> np.ndarray:
        """Values of the untrimmed rows, laid out over the rows from before trimming."""
        if values.ndim > 1 and len(values) == len(self.untrimmed):
            return values  # a table is too large to copy for nothing
        everyone = np.full((len(self.untrimmed), *values.shape[1:]), fill, dtype=values.dtype)
        everyone[self.untrimmed] = values
        return everyone


class Adjustment(ABC):
    """The seam for a change to the weights, which has parameters θ_j for each group.

    Its own arrays cover all of the study's rows, and `weights.sample.rows` picks from them.
    """

    def apply(self, weights: WeightArrays) -> WeightArrays:
        return replace(weights, weights=self.adjust(weights), adjustment=self, before=weights)

    @abstractmethod
    def adjust(self, weights: WeightArrays) -> Floats:
        """The new weights."""

    @abstractmethod
    def dlogw_dtheta(self, weights: WeightArrays, j: int) -> Floats:
        """∂log w_i / ∂θ_j, with a row for each member of group j. `weights` are the adjusted."""

    @abstractmethod
    def influence_terms(self, weights: WeightArrays, j: int, totals: Floats) -> dict[str, Floats]:
        """What θ_j adds to the direct influences, by the fields of an Evaluation.

        `totals` is ∂estimate / ∂θ_j, with a column for each estimate.
        """


def compute_weights(
    sample: Sample,
    model: ScoreModel,
    fit: ScoreFit,
    rule: Definition,
    name: str,
    subgroup: Bools | None = None,
    warm_start: ScoreFit | None = None,
) -> WeightArrays:
    """Apply the tilting `name`, whose rule is given, to a sample that has the scores `fit`."""
    whole, first = sample, rule.cutoffs(fit.log_scores, sample.weights)
    if warm_start is None:  # a resample has the target that its study has
        _refuse_empty_target(sample, fit, rule, first, subgroup, name)
    untrimmed = rule.untrimmed(fit.log_scores, first)
    if not untrimmed.all():
        emptied = sample.groups_without(untrimmed)
        if emptied:
            raise GowkitError(
                f"{name} removes every unit of group {format_list(emptied)}. Lower the "
                "threshold, or use overlap weights, which need none."
            )
        sample = sample.take(untrimmed)
        fit = model.fit(sample, warm_start)

    rest = rule.after_trimming()
    second = rest.cutoffs(fit.log_scores, sample.weights, sample.group)
    inside = rest.inside(
        fit.log_scores, second, None if subgroup is None else subgroup[sample.rows]
    )
    log_tilt = rest.log_tilt(sample.scores(fit.log_scores), second, inside)
    log_own_score = 0.0 if rule.crude else own_group(fit.log_scores, sample.group)
    with np.errstate(over="ignore"):
        weights = sample.weights * np.exp(log_tilt - log_own_score)
        if not np.isfinite(weights.sum()):
            raise GowkitError(
                f"{name} gives an infinite weight, because a unit's score for its own group is "
                "almost 0. Use overlap weights or trimming, and check for extreme values."
            )
    emptied = sample.groups_without(weights)
    if emptied:
        raise GowkitError(
            f"{name} gives no weight to any unit of group {format_list(emptied)}. "
            "Choose a wider target population."
        )
    cutoffs, target = Cutoffs(first.alpha, second.common_range), sample.weights * np.exp(log_tilt)
    return WeightArrays(
        rule, cutoffs, subgroup, whole, untrimmed, sample, fit, inside, log_tilt, weights, target
    )


def _refuse_empty_target(
    sample: Sample,
    fit: ScoreFit,
    rule: Definition,
    cutoffs: Cutoffs,
    subgroup: Bools | None,
    name: str,
) -> None:
    """A zero score is only stored as a tiny one. Shrink it further, and see whether h survives."""
    if not fit.separated.any():
        return
    inside = None if subgroup is None else subgroup[sample.rows]
    now, shrunk = (
        rule.log_tilt(sample.scores(fit.log_scores - drop * fit.separated), cutoffs, inside).max()
        for drop in (0, 100)
    )
    if shrunk < now - 1:
        raise GowkitError(
            f"The target population of {name} is empty: every unit had no chance of being in at "
            "least one of the groups. Compare fewer groups at a time, or remove the covariate "
            "that rules groups out, if it is no confounder."
        )
