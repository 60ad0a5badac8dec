"""Scores from the multinomial logit, e_j(x) = exp(x'θ_j) / Σ_k exp(x'θ_k)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gowkit._analysis.scores import separation
from gowkit._analysis.scores.base import CovariateNames, ScoreFit, ScoreModel, ScorePath
from gowkit._base.arrays import Bools, Floats, membership
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import format_list
from gowkit._core.logit import fit_logit, logit_information
from gowkit._core.numerics import warm_start as fast
from gowkit._core.numerics.basis import orthonormalise
from gowkit._core.numerics.optimise import solve
from gowkit._core.sample import Sample


@dataclass(frozen=True)
class ScoreEquations(ScoreFit):
    """Scores that solve Σ_i s_i (D_ik − e_ik) x_i = 0 for every group k."""

    sample: Sample
    covariance: Floats  # I⁻¹, the inverse of the mean information

    has_equations = True

    @classmethod
    def at(cls, log_scores: Floats, sample: Sample) -> "ScoreEquations":
        """As if a logit had given these scores."""
        shares = sample.weights / sample.weights.sum()
        information = logit_information(sample.basis, np.exp(log_scores), shares)
        return cls(log_scores, sample, solve(information, np.eye(len(information))))

    @property
    def score_residuals(self) -> Floats:
        """D_ik − e_ik."""
        return membership(self.sample.group, len(self.sample.groups)) - np.exp(self.log_scores)

    def influence(self, paths: Sequence[ScorePath]) -> Floats:
        """(∂estimate/∂θ) I⁻¹ S_i, where S_i is row i's term in the score equations.

        With η_k = x'θ_k and slopes g_k = ∂log q / ∂log e_k,  ∂log q / ∂η_k = g_k − e_k Σg.
        """
        basis, free, count = self.sample.basis, len(self.sample.groups) - 1, paths[0][0].shape[1]
        factors = [(on.T, self._by_predictor(slopes)[:, None]) for on, slopes in paths]
        blocks = _blocks(len(basis), free * count)
        gradient = np.zeros((free * count, basis.shape[1]))
        for rows in blocks:
            by_predictor = np.asarray(sum(on[:, rows] * by[..., rows] for on, by in factors))
            gradient += by_predictor.reshape(free * count, -1) @ basis[rows]
        by_estimate = np.hstack(np.split(gradient, free)) @ self.covariance
        directions = np.vstack(np.hsplit(by_estimate, free))
        found = np.empty((count, len(basis)))
        for rows in blocks:
            moves = (directions @ basis[rows].T).reshape(free, count, -1)
            found[:, rows] = np.einsum("ki,kji->ji", self._terms[:, rows], moves)
        return found.T

    def factors(self, slopes: Floats) -> tuple[Floats, Floats]:
        basis = np.ascontiguousarray(self.sample.basis.T)
        loadings = (self._by_predictor(slopes)[:, None] * basis).reshape(-1, basis.shape[1])
        effects = np.empty_like(loadings)
        for rows in _blocks(basis.shape[1], len(effects)):
            terms = self._terms[:, None, rows] * basis[:, rows]
            effects[:, rows] = self.covariance @ terms.reshape(len(effects), -1)
        return loadings.T, effects.T

    def _by_predictor(self, slopes: Floats) -> Floats:
        """∂log q / ∂η_k, with a row for each group but the first, whose θ is 0."""
        total = slopes @ np.ones(slopes.shape[1])
        return np.ascontiguousarray(slopes.T[1:] - self._scores[1:] * total)

    @cached_property
    def _scores(self) -> Floats:
        return np.exp(self.log_scores.T, order="C")

    @cached_property
    def _terms(self) -> Floats:
        """Each row's share of the weight, times D_ik − e_ik."""
        shares = self.sample.weights / self.sample.weights.sum()
        return np.ascontiguousarray(self.score_residuals.T[1:] * shares)


@dataclass(frozen=True)
class LogitFit(ScoreEquations):
    """A fitted logit, in the study's basis."""

    coefficients: Floats  # (J − 1) × p
    kept: Bools  # the basis's columns that were independent in these rows
    zero_scores: Bools  # n × J: those whose maximum-likelihood value is zero

    @property
    def separated(self) -> Bools:
        return self.zero_scores

    @cached_property
    def spread(self) -> fast.Spread:
        return fast.Spread(self.sample.basis, self.sample.weights)


class Logit(ScoreModel):
    description = "a multinomial logit"

    def fit(self, sample: Sample, warm_start: ScoreFit | None = None) -> ScoreFit:
        if isinstance(warm_start, LogitFit) and warm_start.kept.all():
            start = warm_start.coefficients, warm_start.covariance, warm_start.spread
            log_scores = fast.refit_logit(*start, sample.basis, sample.group, sample.weights)
            # Scores this extreme may mean separation, which only the full fit below can diagnose.
            if log_scores is not None and not _all_but_separated(log_scores, sample):
                return ScoreFit(log_scores)

        basis, width = sample.basis, sample.basis.shape[1]
        transform: Floats = np.eye(width)
        kept: Bools = np.ones(width, dtype=bool)
        if len(sample.rows) < len(sample.index):  # in some of the rows, columns may be redundant
            local = orthonormalise(basis)
            basis, transform, kept = local.values, local.transform, local.kept
        found = fit_logit(basis, sample.group, sample.weights, len(sample.groups))
        if found.separated.any():
            separation.refuse_complete(found.separated, sample)
        covariance = found.covariance
        if basis is not sample.basis:
            back = np.kron(np.eye(len(sample.groups) - 1), transform)
            covariance = back @ covariance @ back.T
        coefficients = found.coefficients @ transform.T
        return LogitFit(found.log_scores, sample, covariance, coefficients, kept, found.separated)

    def diagnostics(
        self, fit: ScoreFit, sample: Sample, columns: CovariateNames
    ) -> list[Diagnostic]:
        assert isinstance(fit, LogitFit)
        diagnostics = []
        dropped = [name for name, kept in zip(columns.names, fit.kept, strict=True) if not kept]
        if dropped:
            lost = f"{format_list(dropped)} became constant or collinear, and left the refit."
            diagnostics.append(Diagnostic("terms left out", f"After trimming, {lost}"))
        if fit.separated.any():
            found = separation.describe_partial(fit.separated, sample, columns.covariates())
            trimmed = len(sample.rows) < len(sample.index)
            diagnostics += [
                diagnostic.with_prefix("After trimming") if trimmed else diagnostic
                for diagnostic in found
            ]
        return diagnostics


def _blocks(n_rows: int, width: int) -> list[slice]:
    """Runs of rows that are few enough to stay in the processor's cache."""
    step = max(256, 2**16 // width)
    return [slice(start, start + step) for start in range(0, n_rows, step)]


def _all_but_separated(log_scores: Floats, sample: Sample) -> bool:
    """Whether some group has hardly any chance of being in another."""
    extreme = log_scores < -10
    everyone = np.bincount(sample.group)
    return any(
        (np.bincount(sample.group, column) == everyone).any()
        for column in extreme.T
        if column.any()
    )
