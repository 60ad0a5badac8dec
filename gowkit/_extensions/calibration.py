"""Calibration: multiply each weight by exp(λ_j'x), so that every group has the target's totals.

This is entropy balancing (Hainmueller, 2012) from the tilting's own weights, so the target
population stays the same. x includes a constant.
"""

from dataclasses import dataclass

import numpy as np

from gowkit._analysis.balance_tables import CovariateBalance
from gowkit._analysis.methods_text import MethodsText
from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import AdjustmentStep, WeightingData
from gowkit._base.arrays import Floats
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError
from gowkit._base.labels import Labels
from gowkit._core.influence import Adjustment, DirectInfluence
from gowkit._core.numerics.optimise import solve
from gowkit._core.weights import WeightArrays
from gowkit._data.formula.terms import Terms

ESS_PER_TERM = 7  # docs/validation.md gives the coverage with fewer
_TOLERANCE = 1e-10  # the largest imbalance that may remain, in standard deviations


@dataclass(frozen=True)
class CalibrationStep(AdjustmentStep):
    """`Weighting.calibrate`. By default it balances the score model's terms."""

    terms: str | None = None

    method = "calibrate"
    adjective = "calibrated"
    noun = "the calibration"
    balances = True

    def terms_in(self, study: StudyData) -> Terms:
        return study.terms if self.terms is None else study.terms_of(self.terms, "In terms=")

    def prepare(self, study: StudyData) -> "Calibration":
        basis = study.sample.basis if self.terms is None else study.basis_of(self.terms_in(study))
        return Calibration(study.groups, basis)

    def run(self, weighting: WeightingData) -> WeightingData:
        if any(isinstance(step, CalibrationStep) for step in weighting.adjustments):
            raise GowkitError(
                "These weights are calibrated already. Calibrate the original ones once, with all "
                "of the terms."
            )
        if (group := weighting.study.group_column) in self.terms_in(weighting.study).columns:
            raise GowkitError(f"In terms=: {group!r} is the group. Remove it from the terms.")
        return super().run(weighting)

    def adjust(self, weighting: WeightingData) -> WeightingData:
        try:
            return super().adjust(weighting)
        except CalibrationError as error:
            cause = _explain_failure(weighting, self.terms_in(weighting.study), error.group)
            raise GowkitError(f"{error}: {cause}") from None

    def check(self, adjusted: WeightingData) -> list[Diagnostic]:
        assert isinstance(adjusted.after_trimming.adjustment, Calibration)
        terms, ess = adjusted.after_trimming.adjustment.basis.shape[1] - 1, adjusted.sizes["ess"]
        if ess.min() >= ESS_PER_TERM * terms:
            return []
        finding = (
            f"Group {adjusted.groups[ess.argmin()]!r} has an effective sample size of "
            f"{ess.min():,.0f} for {terms} calibrated terms, so intervals tend to be too narrow."
        )
        return [Diagnostic("too many terms", finding, "Calibrate on fewer terms, or not at all.")]

    def describe(self, result: WeightingData, methods: MethodsText) -> None:
        names = methods.listed(self.terms_in(result.study.original).columns)
        methods.add(
            "weights",
            f"The weights were calibrated by entropy balancing {methods.cite('Hainmueller, 2012')}"
            f", so that every group had exactly the target's means of the terms in {names}.",
        )


class CalibrationError(GowkitError):
    """No positive weights give this group the target's means."""

    group = 0  # the group's position


@dataclass(frozen=True)
class Calibration(Adjustment):
    groups: Labels
    basis: Floats  # of the terms to balance

    def adjust(self, weights: WeightArrays) -> Floats:
        sample, total = weights.sample, weights.target.sum()
        goal = np.bincount(sample.rows, weights.target, len(self.basis)) @ self.basis / total
        calibrated = np.zeros_like(weights.weights)
        for j, label in enumerate(self.groups):
            members = (sample.group == j) & (weights.weights > 0)
            start = weights.weights[members]
            shares = _entropy_balance(goal, self.basis[sample.rows[members]], start / start.sum())
            if shares is None:
                error = CalibrationError(f"Group {label!r} cannot be calibrated to the target")
                error.group = j
                raise error
            calibrated[members] = total * shares
        return calibrated

    def dlogw_dtheta(self, weights: WeightArrays, j: int) -> Floats:
        return self.basis[weights.sample.rows[weights.sample.group == j]]

    def influence_terms(self, weights: WeightArrays, j: int, gradient: Floats) -> DirectInfluence:
        """λ_j solves Σ w x = Σ s h x, so it moves by (Σ w x x')⁻¹ times a change in either sum."""
        x, members = self.basis[weights.sample.rows], weights.sample.group == j
        w = weights.weights * members
        information = (x[members].T * w[members]) @ x[members]
        # A term that is constant in a subgroup or a trimmed sample leaves this singular.
        projected = x @ (np.linalg.pinv(information, 1e-12, hermitian=True) @ gradient)
        return DirectInfluence(-w[:, None] * projected, weights.target[:, None] * projected)


def _entropy_balance(goal: Floats, x: Floats, start: Floats) -> Floats | None:
    """Return weights that sum to 1 and give x the means `goal`, or None if there are none.

    Newton's method minimises log Σ start·exp(λ'(x − goal)), whose gradient is the imbalance.
    """
    centred, log_shares = x - goal, np.log(start)
    lowest = log_shares.min()  # if the goal can be reached, the loss never falls below this
    shares, loss = start, 0.0
    for _ in range(100):
        imbalance = shares @ centred
        if np.abs(imbalance).max() < _TOLERANCE:
            return shares
        step = centred @ solve((centred.T * shares) @ centred, imbalance)
        step /= max(1, 2 * np.max(-step) / 60)  # so that exp cannot overflow
        while (change := np.log(np.exp(log_shares - step).sum() + 1e-300)) > 1e-14:
            step /= 2
        log_shares, loss = log_shares - step - change, loss + change
        shares = np.exp(log_shares)
        if loss < lowest - 1:
            break
    return None


def _explain_failure(weighting: WeightingData, terms: Terms, j: int) -> str:
    """Name the covariate that prevents group j from matching the target population."""
    covariates, sample = weighting.study.covariates_of(terms, derived=True), weighting.study.sample
    balance = CovariateBalance.of(covariates, sample, weighting.groups)
    members = (sample.group == j) & weighting.kept
    means = balance.moments(weighting.all_rows_weights, weighting.all_rows_target)
    values, goal = covariates.values[members], means[-1]
    if covariates.observed is not None:
        values = np.where(covariates.observed[members], values, goal)
    low, high, sd = values.min(axis=0), values.max(axis=0), np.where(balance.sd > 0, balance.sd, 1)
    beyond = np.maximum(low - goal, goal - high) / sd
    remedy = "Leave that term out, merge its categories, or choose a narrower target."
    if beyond[k := beyond.argmax()] > 1e-9:
        return (
            f"the target's mean of {covariates.names[k]!r} is {goal[k]:.4g}, but the group's "
            f"values run from {low[k]:.4g} to {high[k]:.4g}. {remedy}"
        )
    furthest = covariates.names[np.nanargmax(np.abs(means[j] - goal) / sd)]
    return (
        f"no weights on its {members.sum():,} units match all the means at once. It is "
        f"furthest from the target in {furthest!r}. {remedy}"
    )
