"""The seam for score models: the scores, their refit, and their part of the influence."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gowkit._base.arrays import Bools, Floats
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError
from gowkit._core.sample import Sample
from gowkit._data.formula.columns import where
from gowkit._data.formula.design import Covariates

# The scores reach an estimate through a quantity q that each row has, such as its weight. A path
# holds ∂estimate / ∂log q_i (a column for each estimate) and ∂log q_i / ∂log e_ik (n × J).
ScorePath = tuple[Floats, Floats]


@dataclass(frozen=True)
class CovariateNames:
    """What a note needs in order to name a covariate."""

    names: tuple[str, ...]  # of the basis's columns
    covariates: Callable[[], Covariates]


@dataclass(frozen=True)
class ScoreFit:
    """Scores for the rows of one sample. These have no equations, and so are taken as known."""

    log_scores: Floats

    has_equations = False

    @property
    def separated(self) -> Bools:
        """The scores that are as good as zero."""
        return self.log_scores < np.log(1e-6)

    def influence(self, paths: Sequence[ScorePath]) -> Floats | float:
        """Each row's influence on some estimates, through its pull on everyone's scores."""
        return 0.0

    def factors(self, slopes: Floats) -> tuple[Floats, Floats]:
        """Q and Z, for which the influence along a path (on, slopes) is Z Q' on."""
        return np.empty((len(slopes), 0)), np.empty((len(slopes), 0))


class ScoreModel(ABC):
    """A source of scores."""

    description: str  # for a methods paragraph
    refits = True  # whether other rows get other scores

    @abstractmethod
    def fit(self, sample: Sample, warm_start: ScoreFit | None = None) -> ScoreFit:
        """Score the sample. A resample may start from the full sample's fit."""

    def diagnostics(
        self, fit: ScoreFit, sample: Sample, columns: CovariateNames
    ) -> list[Diagnostic]:
        """What the user should know about one of this model's fits."""
        return []


def checked_logs(scores: Floats, index: pd.Index, whose: str, zero_remedy: str) -> Floats:
    """The logs of scores that were made elsewhere, once they are seen to be probabilities."""
    totals = scores.sum(axis=1)
    for flagged, cause, remedy in [
        (~np.isfinite(totals), "are missing", "Give every row a score for every group."),
        ((scores < 0).any(axis=1), "are negative", "Give probabilities, not log odds."),
        (np.abs(totals - 1) > 2e-3, "do not sum to 1", "Divide each row by its sum."),
        ((scores == 0).any(axis=1), "include a zero", f"They are never clipped. {zero_remedy}"),
    ]:
        if flagged.any():
            place = where(index.to_series(), np.asarray(flagged))
            raise GowkitError(f"{whose} scores {cause} in {place}. {remedy}")
    return np.log(scores / totals[:, None])
