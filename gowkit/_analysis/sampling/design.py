"""The sampling design. It turns influences into a covariance, and draws resamples.

Clusters and strata follow R's survey package.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gowkit._base.arrays import Bools, Floats, Ints, sum_by
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError, format_list
from gowkit._data.formula import columns


@dataclass(frozen=True)
class IndependentRows:
    """Rows that were drawn one by one, with or without survey weights."""

    survey: Floats | None = None
    # For one level of a study: its rows' positions, and how many rows a resample draws from.
    within: tuple[Ints, int] | None = None

    units = "rows"  # what a resample draws

    def take(self, kept: Bools) -> "IndependentRows":
        """The design of only the kept rows."""
        survey = None if self.survey is None else self.survey[kept]
        return IndependentRows(survey, self.within and (self.within[0][kept], self.within[1]))

    def whole(self, n_rows: int) -> "IndependentRows":
        """The same design, but any part of it resamples all of these rows, and keeps its own."""
        return replace(self, within=self.within or (np.arange(n_rows), n_rows))

    def covariance(self, influence: Floats) -> Floats:
        """Σ ψ ψ'. There is no small-sample factor."""
        return influence.T @ influence

    def squares(self, influence: Floats) -> Floats:
        """Each independent unit's part of each variance."""
        return influence**2

    def cells(self, n_rows: int) -> list[tuple[Ints, Floats]]:
        """The variance of influences that sum to zero, as Σ factor · (a cell's total)².

        Each pair gives every row's cell, and every cell's factor.
        """
        return [(np.arange(n_rows), np.ones(n_rows))]

    def degrees_of_freedom(self, analysed: Bools) -> float:
        return math.inf

    def resample(self, n_rows: int, rng: np.random.Generator) -> tuple[Ints, Floats | float]:
        """How often each row is drawn, and the factor for its survey weight."""
        own, count = self.within or (slice(None), n_rows)
        return np.bincount(rng.integers(count, size=count), minlength=count)[own], 1.0

    def diagnostics(self) -> list[Diagnostic]:
        return []


@dataclass(frozen=True)
class Clusters:
    """Clusters that were drawn within strata.

    A cluster stays in the design when its rows are dropped, because another sample could have
    had rows there.
    """

    survey: Floats | None
    cluster: Ints  # of each row
    stratum: Ints  # of each cluster
    strata_labels: tuple[Hashable, ...]
    cluster_column: Hashable | None  # with none, each row is a cluster
    strata_column: Hashable | None  # with none, there is one stratum

    @property
    def units(self) -> str:
        """What a resample draws."""
        drawn = "rows" if self.cluster_column is None else f"the clusters in {self.cluster_column}"
        within = "" if self.strata_column is None else f" within the strata in {self.strata_column}"
        return drawn + within

    @cached_property
    def sizes(self) -> Ints:
        """The number of clusters in each stratum."""
        return np.bincount(self.stratum)

    @cached_property
    def factors(self) -> Floats:
        """c / (c − 1) for each stratum of c clusters, and 1 for a lone cluster."""
        return self.sizes / np.maximum(self.sizes - 1, 1)

    def take(self, kept: Bools) -> "Clusters":
        """The design of only the kept rows."""
        survey = None if self.survey is None else self.survey[kept]
        return replace(self, survey=survey, cluster=self.cluster[kept])

    def whole(self, n_rows: int) -> "Clusters":
        return self  # any part of it keeps every cluster already

    def covariance(self, influence: Floats) -> Floats:
        """Σ over strata of c / (c − 1) times the sum of squares of the centred cluster totals."""
        deviations = self._deviations(influence)
        return deviations.T @ deviations

    def squares(self, influence: Floats) -> Floats:
        return self._deviations(influence) ** 2

    def _deviations(self, influence: Floats) -> Floats:
        totals = sum_by(self.cluster, influence, len(self.stratum))
        centres = sum_by(self.stratum, totals, len(self.sizes)) / self.sizes[:, None]
        centres[self.sizes == 1] = totals.mean(axis=0)
        return (totals - centres[self.stratum]) * np.sqrt(self.factors)[self.stratum, None]

    def cells(self, n_rows: int) -> list[tuple[Ints, Floats]]:
        """The clusters, less what centring takes from each stratum."""
        centring = np.where(self.sizes > 1, -self.factors / self.sizes, 0)
        return [(self.cluster, self.factors[self.stratum]), (self.stratum[self.cluster], centring)]

    def degrees_of_freedom(self, analysed: Bools) -> float:
        """The clusters less the strata, counting only those that hold analysed rows."""
        held = np.unique(self.cluster[analysed])
        df = len(held) - len(np.unique(self.stratum[held]))
        if df < 1:
            raise GowkitError(
                f"No stratum has two of {self.units} among the analysed rows, so there is no "
                "variance to estimate. Check the design's columns, or merge strata."
            )
        return df

    def resample(self, n_rows: int, rng: np.random.Generator) -> tuple[Ints, Floats | float]:
        """Draw c − 1 clusters in each stratum, and scale their weights up (Rao and Wu, 1988)."""
        by_stratum = np.argsort(self.stratum, kind="stable")
        first = np.repeat(np.cumsum(self.sizes) - self.sizes, self.sizes - 1)
        drawn = by_stratum[first + rng.integers(np.repeat(self.sizes, self.sizes - 1))]
        counts = np.bincount(drawn, minlength=len(self.stratum))
        return counts[self.cluster], self.factors[self.stratum[self.cluster]]

    @property
    def singletons(self) -> list[Hashable]:
        """The strata that have only one cluster."""
        return [self.strata_labels[at] for at in np.flatnonzero(self.sizes == 1)]

    def diagnostics(self) -> list[Diagnostic]:
        if not self.singletons:
            return []
        found = (
            f"In {self.strata_column!r}, stratum {format_list(self.singletons, most=6)} has a lone "
            f"{'row' if self.cluster_column is None else 'cluster'}. It is centred at the grand "
            "mean, which errs on the wide side."
        )
        return [Diagnostic("lone cluster", found, "Consider merging it with a similar stratum.")]


SamplingDesign = IndependentRows | Clusters


def read_design(
    data: pd.DataFrame,
    cluster: Hashable | None,
    strata: Hashable | None,
) -> SamplingDesign:
    """The design of the whole table. Rows with no cluster or stratum must be dropped next."""
    if cluster is None and strata is None:
        return IndependentRows()
    stratum, labels = np.zeros(len(data), dtype=np.intp), ["all"]
    if strata is not None:
        levels = columns.categories(data[strata])
        stratum, labels = levels.codes.astype(np.intp), list(levels.categories)
    code = np.arange(len(data)) if cluster is None else columns.categories(data[cluster]).codes
    known = (stratum >= 0) & (code >= 0)
    # Surveys number their clusters afresh in each stratum.
    nested = np.full(len(data), -1)
    pairs, nested[known] = np.unique((stratum * len(data) + code)[known], return_inverse=True)
    present, of_cluster = np.unique(pairs // len(data), return_inverse=True)
    return Clusters(None, nested, of_cluster, tuple(labels[at] for at in present), cluster, strata)


def read_survey_weights(column: pd.Series) -> Floats:
    weights = columns.numbers(column, "survey weight")
    if (weights < 0).any():
        raise GowkitError(
            f"The survey weight {column.name!r} is negative in {columns.where(column, weights < 0)}"
            ". Weights must be 0 or more; if this is a code for missing, set it to missing."
        )
    return weights
