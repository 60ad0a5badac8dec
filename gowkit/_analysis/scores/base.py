"""What every source of propensity scores provides: a fit, a description and diagnostics."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gowkit._base.arrays import Floats
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError
from gowkit._base.labels import Labels
from gowkit._core.sample import Sample
from gowkit._core.scores import ScoreFit
from gowkit._data.formula.columns import describe_rows
from gowkit._data.formula.design_matrix import Covariates


@dataclass(frozen=True)
class CovariateNames:
    """What a diagnostic needs in order to name a covariate."""

    names: tuple[str, ...]  # of the basis's columns
    covariates: Callable[[], Covariates]  # a function, because these are seldom needed


@dataclass(frozen=True)
class ScoreModel(ABC):
    """A source of propensity scores for one study, and for any subset or resample of its rows."""

    groups: Labels
    description: str  # for the Methods

    refits = True  # whether the scores are estimated again for a different set of rows

    @abstractmethod
    def fit(self, sample: Sample, warm_start: ScoreFit | None = None) -> ScoreFit:
        """Estimate the sample's scores. A resample may start from the whole sample's fit."""

    def diagnostics(self, fit: ScoreFit, sample: Sample, terms: CovariateNames) -> list[Diagnostic]:
        return []


def checked_logs(scores: Floats, index: pd.Index, whose: str, zero_remedy: str) -> Floats:
    """Check that a user's scores are probabilities, and return their logs."""
    totals = scores.sum(axis=1)
    for flagged, cause, remedy in [
        (~np.isfinite(totals), "are missing", "Give every row a score for every group."),
        ((scores < 0).any(axis=1), "are negative", "Give probabilities, not log odds."),
        (np.abs(totals - 1) > 2e-3, "do not sum to 1", "Divide each row by its sum."),
        ((scores == 0).any(axis=1), "include a zero", f"They are never clipped. {zero_remedy}"),
    ]:
        if flagged.any():
            place = describe_rows(index.to_series(), np.asarray(flagged))
            raise GowkitError(f"{whose} scores {cause} in {place}. {remedy}")
    return np.log(scores / totals[:, None])
