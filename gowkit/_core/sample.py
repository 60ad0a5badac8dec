"""The data as arrays: the covariates X and the groups Z of the paper's section 2.1."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gowkit._base.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Sample:
    """All of a study's rows, the rows that trimming keeps, or a bootstrap resample.

    A resample stores each drawn row once, and counts how often that row was drawn.
    """

    basis: Floats  # X with an intercept, as uncorrelated columns: see numerics/orthonormal.py
    group: Ints  # Z
    n_groups: int
    survey: Floats  # the survey weights s, which are 1 if the study has none
    counts: Ints  # how often each row was drawn, which is 1 outside the bootstrap
    rows: Ints  # each row's position in the study
    n_study_rows: int

    @classmethod
    def whole(cls, basis: Floats, group: Ints, n_groups: int, survey: Floats | None) -> "Sample":
        """Return the sample that has every row of the study once."""
        ones = np.ones(len(group), dtype=np.intp)
        survey = ones * 1.0 if survey is None else survey
        return cls(basis, group, n_groups, survey, ones, np.arange(len(group)), len(group))

    @cached_property
    def case_weights(self) -> Floats:
        """The number of people that each row represents, before any balancing."""
        return self.survey * self.counts

    @property
    def is_subset(self) -> bool:
        """Whether some of the study's rows are absent."""
        return len(self.rows) < self.n_study_rows

    def take(self, kept: Bools) -> "Sample":
        """Return the sample of the kept rows."""
        positions = np.flatnonzero(kept)
        return replace(
            self,
            basis=self.basis.take(positions, axis=0),
            group=self.group[positions],
            survey=self.survey[positions],
            counts=self.counts[positions],
            rows=self.rows[positions],
        )

    def resample(self, counts: Ints, rescaling: Floats | float = 1.0) -> "Sample":
        """Return the sample in which row i is drawn `counts[i]` times."""
        return replace(self, counts=counts, survey=self.survey * rescaling).take(counts > 0)

    def empty_groups(self, weights: Floats | Bools) -> list[int]:
        """Return the groups in which every row's weight is zero."""
        return np.flatnonzero(np.bincount(self.group, weights, self.n_groups) == 0).tolist()
