"""The rows of a study as arrays: all of them, those left by trimming, or a resample."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gowkit._base.arrays import Bools, Floats, Ints
from gowkit._base.labels import Labels
from gowkit.tilting._factors import Scores


@dataclass(frozen=True)
class Sample:
    """A resample holds each drawn row once, and counts how often it was drawn."""

    basis: Floats
    group: Ints
    groups: Labels
    survey: Floats
    counts: Ints
    rows: Ints  # positions in the study
    index: pd.Index  # the study's row labels

    @classmethod
    def whole(
        cls, basis: Floats, group: Ints, groups: Labels, index: pd.Index, survey: Floats | None
    ) -> "Sample":
        """Every row, once."""
        ones = np.ones(len(group), dtype=np.intp)
        survey = ones * 1.0 if survey is None else survey
        return cls(basis, group, groups, survey, ones, np.arange(len(group)), index)

    @cached_property
    def weights(self) -> Floats:
        """How many people each row stands for."""
        return self.survey * self.counts

    def take(self, kept: Bools) -> "Sample":
        """Only the kept rows."""
        at = np.flatnonzero(kept)
        return replace(
            self,
            basis=self.basis.take(at, axis=0),
            group=self.group[at],
            survey=self.survey[at],
            counts=self.counts[at],
            rows=self.rows[at],
        )

    def resample(self, counts: Ints, rescaling: Floats | float = 1.0) -> "Sample":
        """The rows, each drawn as many times as `counts` says."""
        return replace(self, counts=counts, survey=self.survey * rescaling).take(counts > 0)

    def scores(self, log_scores: Floats) -> Scores:
        """These rows' scores, labelled for a tilting."""
        return Scores(log_scores, self.groups, lambda: self.index[self.rows])

    def groups_without(self, mass: Floats | Bools) -> list[object]:
        """The groups in which `mass` is zero throughout."""
        totals = np.bincount(self.group, mass, minlength=len(self.groups))
        return [label for label, total in zip(self.groups, totals, strict=True) if total == 0]
