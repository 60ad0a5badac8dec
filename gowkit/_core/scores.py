"""Generalized propensity scores, e_j(X) = Pr(Z = j | X): the paper's definition 1.

They are stored as logs, because a very small score would otherwise be rounded to zero.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gowkit._base.arrays import Bools, Floats, Ints
from gowkit._core.sample import Sample

# Gives Q' and P' of `InfluenceFunction.low_rank_form` for some rows, as whole tables are large.
LowRankForm = Callable[[Ints], tuple[Floats, Floats]]


class ScorePath(NamedTuple):
    """Two links of the chain rule: the scores e change q, and q changes the estimates.

    q is a quantity that each row has, such as its weight w or its tilting function h.
    """

    destimate_dlogq: Floats  # n rows, and a column for each estimate
    dlogq_dloge: Floats  # n × J


@dataclass(frozen=True)
class ScoreFit:
    """The propensity scores of one sample.

    This class treats the scores as known. Its subclass `ScoreEquations` allows for their
    estimation.
    """

    log_scores: Floats  # n × J

    has_equations = False  # whether the sandwich variance can allow for estimating these scores

    @property
    def separated(self) -> Bools:
        """The scores that are zero for all practical purposes."""
        return self.log_scores < np.log(1e-6)

    def influence(self, paths: Sequence[ScorePath]) -> Floats | float:
        """Return each row's influence on some estimates through its effect on the scores."""
        return 0.0

    def low_rank_form(self, dlogq_dloge: Floats) -> LowRankForm:
        """Return matrices Q and P such that `influence` along one path is P Q' destimate_dlogq."""
        return lambda rows: (np.empty((0, len(rows))), np.empty((0, len(rows))))


# Estimates the scores of a sample. A resample may start from the whole sample's fit.
FitScores = Callable[[Sample, ScoreFit | None], ScoreFit]
