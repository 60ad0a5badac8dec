"""The Subgroups: one comparison in each level of a column."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import pandas as pd

import gowkit.estimate
from gowkit._display import Summary
from gowkit._options import Scale
from gowkit._result import Result
from gowkit.estimators.by_level import OWN_TARGETS, ByLevel
from gowkit.notes import gather, raise_warnings


class Subgroups(Result):
    """Effects in subgroups, each with its own scores and target. Make one with `Study.by`.

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.fit("exercise ~ age + sex", gk.datasets.nhefs()).by("sex", "wt82_71").contrasts.shape
    (6, 5)
    """

    if TYPE_CHECKING:
        _core: ByLevel

    @property
    def estimates(self) -> "dict[Hashable, gowkit.estimate.Estimate]":
        """Each level's Estimate."""
        return {level: gowkit.estimate.Estimate(it) for level, it in self._core.estimated.items()}

    @property
    def contrasts(self) -> pd.DataFrame:
        """All pairs, indexed by level and contrast."""
        tables = {level: estimate.contrasts() for level, estimate in self.estimates.items()}
        return pd.concat(tables, names=[self._core.column])

    def interaction_test(self, *, scale: Scale = "difference") -> pd.Series:
        """Test that every contrast is the same in all levels, by Wald's W = d'V⁻¹d.

        There are (levels − 1)(groups − 1) differences of contrasts d. V allows for clusters that
        span levels.

        Parameters
        ----------
        scale : {"difference", "ratio", "odds_ratio"}
            The scale on which the contrasts are to be the same.

        Returns
        -------
        Series
            The `statistic`, its `df` and the `p_value`, as from `Estimate.joint_test`.

        Examples
        --------
        >>> import gowkit as gk
        >>> study = gk.fit("exercise ~ age + sex", gk.datasets.nhefs())
        >>> int(study.by("sex", "wt82_71").interaction_test()["df"])
        2
        """
        found, notes = self._core.interaction_test(scale)
        raise_warnings(gather(notes))
        return found

    def _summary(self) -> Summary:
        first = next(iter(self.estimates.values()))
        title = f"{first.outcome} by {self._core.column}: {first.method}"
        return Summary(title, [OWN_TARGETS], [self.contrasts], self.warnings)
