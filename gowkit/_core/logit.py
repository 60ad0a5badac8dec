"""Propensity scores from the multinomial logit: the paper's equation (3.1).

    e_j(x) = exp(x'θ_j) / Σ_k exp(x'θ_k),  with θ = 0 for the first group.

θ is estimated by maximum likelihood, in `numerics/likelihood.py`.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gowkit._base.arrays import Bools, Floats
from gowkit._core.failures import CompleteSeparation
from gowkit._core.numerics.likelihood import maximise_likelihood
from gowkit._core.numerics.orthonormal import orthonormalise
from gowkit._core.numerics.warm_start import CovariateSpread, refit_logit
from gowkit._core.sample import Sample
from gowkit._core.score_equations import ScoreEquations
from gowkit._core.scores import ScoreFit


@dataclass(frozen=True)
class LogitFit(ScoreEquations):
    """A fitted multinomial logit. Its coefficients refer to the columns of the sample's basis."""

    coefficients: Floats  # θ, (J − 1) × p
    kept: Bools  # the columns of the basis that are independent in this sample
    zero_scores: Bools  # n × J: the scores whose maximum-likelihood value is zero

    @property
    def separated(self) -> Bools:
        return self.zero_scores

    @cached_property
    def spread(self) -> CovariateSpread:
        return CovariateSpread(self.sample.basis, self.sample.case_weights)


def fit_logit(sample: Sample, warm_start: ScoreFit | None = None) -> ScoreFit:
    """Estimate the scores. A resample passes the whole sample's fit as `warm_start`, for speed."""
    if isinstance(warm_start, LogitFit) and warm_start.kept.all():
        start = warm_start.coefficients, warm_start.inverse_information, warm_start.spread
        log_scores = refit_logit(*start, sample)
        # Extreme scores may mean separation, which only the full fit below can diagnose.
        if log_scores is not None and not _nearly_separated(log_scores, sample):
            return ScoreFit(log_scores)

    basis = sample.basis
    transform: Floats = np.eye(basis.shape[1])
    kept: Bools = np.ones(basis.shape[1], dtype=bool)
    if sample.is_subset:  # a column may be constant or redundant in these rows
        local = orthonormalise(basis)
        basis, transform, kept = local.values, local.transform, local.kept
    maximum = maximise_likelihood(basis, sample.group, sample.case_weights, sample.n_groups)
    if maximum.zero_scores.any():
        _refuse_complete_separation(maximum.zero_scores, sample)
    inverse = maximum.inverse_information
    if sample.is_subset:
        to_sample_basis = np.kron(np.eye(sample.n_groups - 1), transform)
        inverse = to_sample_basis @ inverse @ to_sample_basis.T
    coefficients = maximum.coefficients @ transform.T
    return LogitFit(maximum.log_scores, sample, inverse, coefficients, kept, maximum.zero_scores)


def _refuse_complete_separation(zero_scores: Bools, sample: Sample) -> None:
    """Fail if, in some pair of groups, every member has a score of zero for the other group."""
    members = [sample.group == j for j in range(sample.n_groups)]
    for j, k in itertools.combinations(range(sample.n_groups), 2):
        if zero_scores[members[j], k].all() and zero_scores[members[k], j].all():
            failure = CompleteSeparation(j, k)
            failure.rows = (sample.rows[members[j]], sample.rows[members[k]])
            raise failure


def _nearly_separated(log_scores: Floats, sample: Sample) -> bool:
    """Whether all the members of some group have a tiny score for one other group."""
    sizes, tiny = np.bincount(sample.group), log_scores < -10
    return any(
        (np.bincount(sample.group, column) == sizes).any() for column in tiny.T if column.any()
    )
