"""From scores to weights: trim, refit once, tilt. Every analysis and every resample runs this."""

from dataclasses import dataclass

import numpy as np

from gowkit._arrays import Bools, Floats, own_group
from gowkit._errors import GowkitError, format_list
from gowkit._numerics import trimming
from gowkit._tilt import Tilting
from gowkit.analysis.sample import Sample
from gowkit.analysis.scorers import ScoreFit, Scorer


@dataclass(frozen=True)
class Weights:
    """The arrays behind a weighting. All but `untrimmed` cover only the untrimmed rows."""

    tilting: Tilting
    untrimmed: Bools
    threshold: float | None
    sample: Sample
    fit: ScoreFit
    inside: Bools  # in the subgroup, and eligible
    log_tilt: Floats
    weights: Floats  # s·h/e
    target: Floats  # s·h

    def spread(self, values: np.ndarray, fill: float = 0) -> np.ndarray:
        """Values of the untrimmed rows, laid out over all rows."""
        everyone = np.full((len(self.untrimmed), *values.shape[1:]), fill, dtype=values.dtype)
        everyone[self.untrimmed] = values
        return everyone


def passes_trimming(tilting: Tilting, log_scores: Floats, alpha: float | None) -> Bools:
    """Which scores survive the tilting's trimming rules, given the optimal rule's α."""
    kept = np.ones(len(log_scores), dtype=bool)
    if alpha is not None:
        kept &= trimming.below_threshold(log_scores, alpha)
    for min_score in tilting._trims:
        if min_score is not None:
            kept &= trimming.above_min_score(log_scores, min_score)
    return kept


def trim(tilting: Tilting, log_scores: Floats, weights: Floats) -> tuple[Bools, float | None]:
    """The untrimmed rows, and the threshold to report."""
    alpha = trimming.optimal_threshold(log_scores, weights) if None in tilting._trims else None
    min_scores = [rule for rule in tilting._trims if rule is not None]
    return passes_trimming(tilting, log_scores, alpha), alpha or max(min_scores, default=None)


def weigh(
    sample: Sample,
    scorer: Scorer,
    fit: ScoreFit,
    tilting: Tilting,
    subgroup: Bools | None = None,
    near: ScoreFit | None = None,
) -> Weights:
    """Apply a tilting to a sample with scores `fit`. `subgroup` covers all the study's rows."""
    untrimmed, threshold = trim(tilting, fit.log_scores, sample.weights)
    if not untrimmed.all():
        emptied = sample.groups_without(untrimmed)
        if emptied:
            raise GowkitError(
                f"{tilting.name} removes every unit of group {format_list(emptied)}. Lower the "
                "threshold, or use overlap weights, which need none."
            )
        sample = sample.take(untrimmed)
        fit = scorer.fit(sample, near)

    inside = np.ones(len(sample.rows), dtype=bool) if subgroup is None else subgroup[sample.rows]
    if tilting._restricted:
        bounds = trimming.common_range(fit.log_scores, sample.group)
        inside = inside & trimming.within_range(fit.log_scores, *bounds)
    log_tilt = np.where(inside, tilting._log_tilt(sample.scores(fit.log_scores)), -np.inf)
    log_own_score = 0.0 if tilting._crude else own_group(fit.log_scores, sample.group)
    with np.errstate(over="ignore"):
        weights = sample.weights * np.exp(log_tilt - log_own_score)
        if not np.isfinite(weights.sum()):
            raise GowkitError(
                f"{tilting.name} gives an infinite weight, because a unit's score for its own "
                "group is almost 0. Use overlap weights or trimming, and check for extreme values."
            )
    emptied = sample.groups_without(weights)
    if emptied:
        raise GowkitError(
            f"{tilting.name} gives no weight to any unit of group {format_list(emptied)}. "
            "Choose a wider target population."
        )
    target = sample.weights * np.exp(log_tilt)
    return Weights(tilting, untrimmed, threshold, sample, fit, inside, log_tilt, weights, target)
