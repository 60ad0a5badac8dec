"""The Subgroups: one comparison in each level of a column."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import pandas as pd

import gowkit
from gowkit._analysis.contrast_matrix import USUAL_SCALE, Scale
from gowkit._base.diagnostics import gather
from gowkit._base.display import Summary
from gowkit._base.errors import warn
from gowkit._extensions.subgroups import OWN_TARGETS, SubgroupsData
from gowkit._results.base import Result, wrap


class Subgroups(Result, of=SubgroupsData):
    """Effects in subgroups, each with its own scores and target. Make one with `Study.by`.

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.fit("exercise ~ age + sex", gk.datasets.nhefs()).by("sex", "wt82_71").contrasts.shape
    (6, 5)
    """

    if TYPE_CHECKING:
        _data: SubgroupsData

    @property
    def weightings(self) -> "dict[Hashable, gowkit.Weighting]":
        """Each level's Weighting. It is empty after pooling."""
        if self._data.parts:
            return {}
        return {level: wrap(data) for level, data in self._data.weightings.items()}

    @property
    def estimates(self) -> "dict[Hashable, gowkit.Estimate]":
        """Each level's Estimate. It is empty without an outcome."""
        return {level: wrap(data) for level, data in self._data.estimates.items()}

    @property
    def contrasts(self) -> pd.DataFrame | None:
        """All pairs, indexed by level and contrast. None without an outcome."""
        tables = {level: estimate.contrasts() for level, estimate in self.estimates.items()}
        return pd.concat(tables, names=[self._data.column]) if tables else None

    def interaction_test(self, *, scale: Scale = USUAL_SCALE) -> pd.Series:
        """Test that every contrast is the same in all levels, by Wald's W = d'V⁻¹d.

        There are (levels − 1)(groups − 1) differences of contrasts d. V allows for clusters that
        span levels.

        Parameters
        ----------
        scale : {"difference", "ratio", "odds_ratio"}
            The scale on which the contrasts are to be the same. Hazards have only ratios.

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
        test, diagnostics = self._data.interaction_test(scale)
        warn(diagnostic.text for diagnostic in gather(diagnostics))
        return test

    def _summary(self) -> Summary:
        column, table = self._data.column, self.contrasts
        if table is None:
            sizes = {level: weighting.sizes for level, weighting in self._data.weightings.items()}
            table, title = pd.concat(sizes, names=[column]), f"Weights by {column}"
        else:
            first = next(iter(self.estimates.values()))
            title = f"{first.outcome} by {column}: {first.method}"
        return Summary(title, [OWN_TARGETS], [table], self.warnings)
