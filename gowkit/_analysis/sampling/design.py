"""Read the sampling design from the user's columns: survey weights, clusters and strata."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gowkit._base.arrays import Bools, Floats
from gowkit._base.errors import GowkitError
from gowkit._core.covariance import Clusters, IndependentRows
from gowkit._data.formula import columns


@dataclass(frozen=True)
class NamedClusters(Clusters):
    """The core's clusters and strata, with the names that messages need."""

    strata_labels: tuple[Hashable, ...]
    cluster_column: Hashable | None  # with None, each row is a cluster
    strata_column: Hashable | None  # with None, there is one stratum

    @property
    def resampled_units(self) -> str:
        drawn = "rows" if self.cluster_column is None else f"the clusters in {self.cluster_column}"
        within = "" if self.strata_column is None else f" within the strata in {self.strata_column}"
        return drawn + within

    @property
    def singletons(self) -> list[Hashable]:
        """The strata that have only one cluster."""
        return [self.strata_labels[k] for k in np.flatnonzero(self.stratum_sizes == 1)]

    def degrees_of_freedom(self, kept: Bools) -> float:
        if (df := super().degrees_of_freedom(kept)) < 1:
            raise GowkitError(
                f"No stratum has two of {self.resampled_units} among the analysed rows, so there "
                "is no variance to estimate. Check the design's columns, or merge strata."
            )
        return df


SamplingDesign = IndependentRows | NamedClusters


def read_design(
    data: pd.DataFrame, cluster: Hashable | None, strata: Hashable | None
) -> SamplingDesign:
    """Return the whole table's design. The caller must drop rows with no cluster or stratum."""
    if cluster is None and strata is None:
        return IndependentRows()
    stratum, labels = np.zeros(len(data), dtype=np.intp), ["all"]
    if strata is not None:
        levels = columns.as_categorical(data[strata])
        stratum, labels = levels.codes.astype(np.intp), list(levels.categories)
    code = np.arange(len(data)) if cluster is None else columns.as_categorical(data[cluster]).codes
    known = (stratum >= 0) & (code >= 0)
    # Surveys number their clusters afresh in each stratum.
    nested = np.full(len(data), -1)
    pairs, nested[known] = np.unique((stratum * len(data) + code)[known], return_inverse=True)
    present, of_cluster = np.unique(pairs // len(data), return_inverse=True)
    strata_labels = tuple(labels[k] for k in present)
    return NamedClusters(None, nested, of_cluster, strata_labels, cluster, strata)


def read_survey_weights(column: pd.Series) -> Floats:
    weights = columns.as_numbers(column, "survey weight")
    if (weights < 0).any():
        rows = columns.describe_rows(column, weights < 0)
        raise GowkitError(
            f"The survey weight {column.name!r} is negative in {rows}. Weights must be 0 or more; "
            "if this is a code for missing, set it to missing."
        )
    return weights
