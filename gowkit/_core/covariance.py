"""The sandwich covariance of the estimates, from the units' influence ψ: equation (3.2).

The formula depends on the sampling design. The paper assumes `IndependentRows`, for which the
covariance is Σ_i ψ_i ψ_i'. `Clusters` follows R's survey package. A design also draws the
bootstrap's resamples, because these must imitate the sampling.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from gowkit._base.arrays import Bools, Floats, Ints, sum_by


@dataclass(frozen=True)
class IndependentRows:
    """Rows that were sampled one by one, with or without survey weights."""

    survey: Floats | None = None
    # For a subgroup: its rows' positions in the whole study, and the size of the whole study.
    within: tuple[Ints, int] | None = None

    def covariance(self, influence: Floats) -> Floats:
        """Return Σ_i ψ_i ψ_i'. There is no small-sample correction."""
        return influence.T @ influence

    def variance_contributions(self, influence: Floats) -> Floats:
        """Return each independent unit's contribution to the variance of each estimate."""
        return influence**2

    def variance_terms(self, n_rows: int) -> list[tuple[Ints, Floats]]:
        """Write the variance as a sum over cells of factor × (the cell's total influence)².

        Each term gives every row's cell and every cell's factor. The influences must sum to zero.
        """
        return [(np.arange(n_rows), np.ones(n_rows))]

    def degrees_of_freedom(self, kept: Bools) -> float:
        return math.inf

    def resample(self, n_rows: int, rng: np.random.Generator) -> tuple[Ints, Floats | float]:
        """Return how often each row is drawn, and the factor that rescales its survey weight."""
        positions, size = self.within or (slice(None), n_rows)
        return np.bincount(rng.integers(size, size=size), minlength=size)[positions], 1.0

    def take(self, kept: Bools) -> "IndependentRows":
        """Return the design of the kept rows."""
        survey = None if self.survey is None else self.survey[kept]
        return IndependentRows(survey, self.within and (self.within[0][kept], self.within[1]))

    def with_shared_resamples(self, n_rows: int) -> "IndependentRows":
        """Return a design whose subsets each resample all these rows, and keep their own part."""
        return replace(self, within=self.within or (np.arange(n_rows), n_rows))


@dataclass(frozen=True)
class Clusters:
    """Clusters that were sampled within strata. Its methods match those of `IndependentRows`.

    A cluster stays in the design when its rows are dropped, because another sample could have
    had rows there.
    """

    survey: Floats | None
    cluster: Ints  # of each row
    stratum: Ints  # of each cluster

    @cached_property
    def stratum_sizes(self) -> Ints:
        """The number of clusters in each stratum."""
        return np.bincount(self.stratum)

    @cached_property
    def _corrections(self) -> Floats:
        """c / (c − 1) for each stratum of c clusters, or 1 for a stratum with one cluster."""
        return self.stratum_sizes / np.maximum(self.stratum_sizes - 1, 1)

    def covariance(self, influence: Floats) -> Floats:
        """Sum ψ within clusters, centre within strata, and sum c / (c − 1) times the squares."""
        deviations = self._deviations(influence)
        return deviations.T @ deviations

    def variance_contributions(self, influence: Floats) -> Floats:
        return self._deviations(influence) ** 2

    def _deviations(self, influence: Floats) -> Floats:
        sizes, totals = self.stratum_sizes, sum_by(self.cluster, influence, len(self.stratum))
        centres = sum_by(self.stratum, totals, len(sizes)) / sizes[:, None]
        centres[sizes == 1] = totals.mean(axis=0)
        return (totals - centres[self.stratum]) * np.sqrt(self._corrections)[self.stratum, None]

    def variance_terms(self, n_rows: int) -> list[tuple[Ints, Floats]]:
        """One term adds the clusters' squares, and one subtracts the strata's, for the centring."""
        centring = np.where(self.stratum_sizes > 1, -self._corrections / self.stratum_sizes, 0)
        by_cluster = self.cluster, self._corrections[self.stratum]
        return [by_cluster, (self.stratum[self.cluster], centring)]

    def degrees_of_freedom(self, kept: Bools) -> float:
        """The number of clusters minus the number of strata, among those with kept rows."""
        clusters = np.unique(self.cluster[kept])
        return len(clusters) - len(np.unique(self.stratum[clusters]))

    def resample(self, n_rows: int, rng: np.random.Generator) -> tuple[Ints, Floats | float]:
        """Draw c − 1 clusters in each stratum, and scale their weights up (Rao and Wu, 1988)."""
        sizes, by_stratum = self.stratum_sizes, np.argsort(self.stratum, kind="stable")
        first = np.repeat(np.cumsum(sizes) - sizes, sizes - 1)
        drawn = by_stratum[first + rng.integers(np.repeat(sizes, sizes - 1))]
        counts = np.bincount(drawn, minlength=len(self.stratum))
        return counts[self.cluster], self._corrections[self.stratum[self.cluster]]

    def take(self, kept: Bools) -> Self:
        survey = None if self.survey is None else self.survey[kept]
        return replace(self, survey=survey, cluster=self.cluster[kept])

    def with_shared_resamples(self, n_rows: int) -> Self:
        return self  # a subset keeps every cluster already
