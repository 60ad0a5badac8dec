"""The part of each unit's influence that comes from estimating the propensity scores.

This is the second term of ψ_ij in the paper's Theorem 1. The logit's coefficients θ solve the
score equations Σ_i S_i = 0, where S_i = s_i (D_ik − e_ik) x_i is the gradient of unit i's log
likelihood, and s_i is its survey weight. Statisticians call S_i the unit's score, which gives the
equations their name. Everywhere else in this file, a score is a propensity score e_ik.

If unit i counts for slightly more, θ moves by I⁻¹ S_i / Σs, where I is the mean information. That
changes every unit's weight, and so an estimate moves by (∂estimate/∂θ) I⁻¹ S_i / Σs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gowkit._base.arrays import Floats, Ints, membership
from gowkit._core.numerics.likelihood import logit_information
from gowkit._core.numerics.optimise import solve
from gowkit._core.sample import Sample
from gowkit._core.scores import LowRankForm, ScoreFit, ScorePath


@dataclass(frozen=True)
class ScoreEquations(ScoreFit):
    """Propensity scores that solve a logit's score equations in `sample`."""

    sample: Sample
    inverse_information: Floats  # I⁻¹, the inverse of the mean information

    has_equations = True

    @classmethod
    def at(cls, log_scores: Floats, sample: Sample) -> "ScoreEquations":
        """Treat scores from any model as if a logit had estimated them."""
        shares = sample.case_weights / sample.case_weights.sum()
        information = logit_information(sample.basis, np.exp(log_scores), shares)
        return cls(log_scores, sample, solve(information, np.eye(len(information))))

    @property
    def score_residuals(self) -> Floats:
        """D_ik − e_ik, where D_ik is 1 if unit i is in group k."""
        return membership(self.sample.group, self.sample.n_groups) - np.exp(self.log_scores)

    def influence(self, paths: Sequence[ScorePath]) -> Floats:
        """Return (∂estimate/∂θ) I⁻¹ S_i / Σs, as (the units) × (the estimates)."""
        basis, n_free = self.sample.basis, self.sample.n_groups - 1
        n_estimates = paths[0].destimate_dlogq.shape[1]
        blocks = _row_blocks(len(basis), n_free * n_estimates)

        # `gradient` is ∂estimate/∂θ, a rescaled form of paper.py's `moves`. By the chain rule, its
        # block k is Σ_i ∂estimate/∂log q_i · ∂log q_i/∂η_ik · x_i, summed over the paths.
        factors = [(p.destimate_dlogq.T, self._dlogq_deta(p.dlogq_dloge)[:, None]) for p in paths]
        gradient = np.zeros((n_free * n_estimates, basis.shape[1]))
        for rows in blocks:
            destimate_deta = np.asarray(  # (J − 1) × estimates × rows
                sum(first[:, rows] * second[..., rows] for first, second in factors)
            )
            gradient += destimate_deta.reshape(n_free * n_estimates, -1) @ basis[rows]

        # Multiply by I⁻¹, and then by each unit's S_i / Σs, which is `_residual_shares` times x_i.
        by_estimate = np.hstack(np.split(gradient, n_free)) @ self.inverse_information
        coefficients = np.vstack(np.hsplit(by_estimate, n_free))  # in the layout of `gradient`
        influence = np.empty((n_estimates, len(basis)))
        for rows in blocks:
            times_x = (coefficients @ basis[rows].T).reshape(n_free, n_estimates, -1)
            influence[:, rows] = np.einsum("ki,kji->ji", self._residual_shares[:, rows], times_x)
        return influence.T

    def low_rank_form(self, dlogq_dloge: Floats) -> LowRankForm:
        """Q holds each unit's ∂log q / ∂θ, and P holds its influence on θ, I⁻¹ S_i / Σs."""
        dlogq_deta = self._dlogq_deta(dlogq_dloge)

        def of_rows(rows: Ints) -> tuple[Floats, Floats]:
            basis = self.sample.basis[rows].T
            dlogq_dtheta = (dlogq_deta[:, None, rows] * basis).reshape(-1, len(rows))
            gradients = (self._residual_shares[:, None, rows] * basis).reshape(-1, len(rows))
            return dlogq_dtheta, self.inverse_information @ gradients

        return of_rows

    def _dlogq_deta(self, dlogq_dloge: Floats) -> Floats:
        """Return ∂log q / ∂η_k for the linear predictors η_k = x'θ_k, as (J − 1) × n.

        With g_k = ∂log q / ∂log e_k, the logit gives ∂log q / ∂η_k = g_k − e_k Σg.
        """
        total = dlogq_dloge @ np.ones(dlogq_dloge.shape[1])
        return np.ascontiguousarray(dlogq_dloge.T[1:] - self._scores[1:] * total)

    @cached_property
    def _scores(self) -> Floats:
        return np.exp(self.log_scores.T, order="C")

    @cached_property
    def _residual_shares(self) -> Floats:
        """D_ik − e_ik times the unit's share of the case weights, as (J − 1) × n."""
        shares = self.sample.case_weights / self.sample.case_weights.sum()
        return np.ascontiguousarray(self.score_residuals.T[1:] * shares)


def _row_blocks(n_rows: int, width: int) -> list[slice]:
    """Split the rows into blocks that are small enough to stay in the processor's cache."""
    size = max(256, 2**16 // width)
    return [slice(start, start + size) for start in range(0, n_rows, size)]
