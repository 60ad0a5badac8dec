"""The Comparison: several tiltings of one study, side by side."""

from typing import TYPE_CHECKING

import pandas as pd

import gowkit
from gowkit._analysis.balance_tables import DENOMINATOR
from gowkit._base.display import Summary
from gowkit._extensions.comparison import ComparisonData
from gowkit._results.base import Result, wrap


class Comparison(Result, of=ComparisonData):
    """Several tiltings of one study. Make one with `Study.compare`.

    Examples
    --------
    >>> import gowkit as gk
    >>> study = gk.fit("exercise ~ age + sex + smokeyrs", gk.datasets.nhefs())
    >>> study.compare("wt82_71", tiltings=["ipw", "overlap"]).contrasts.shape
    (6, 5)
    """

    if TYPE_CHECKING:
        _data: ComparisonData

    @property
    def weightings(self) -> "dict[str, gowkit.Weighting]":
        """Each tilting's Weighting. It is empty after pooling."""
        if self._data.parts:
            return {}
        return {name: wrap(data) for name, data in self._data.weightings.items()}

    @property
    def estimates(self) -> "dict[str, gowkit.Estimate]":
        """Each tilting's Estimate. It is empty without an outcome."""
        return {name: wrap(data) for name, data in self._data.estimates.items()}

    @property
    def ess(self) -> pd.DataFrame:
        """The effective sample sizes: a row for each tilting and a column for each group."""
        return self._data.ess

    @property
    def balance(self) -> pd.DataFrame:
        """`max_psd` and `max_asd`, indexed by tilting and covariate."""
        tables = {name: weighting.balance for name, weighting in self._data.weightings.items()}
        return pd.concat(tables, names=["tilting"])

    @property
    def contrasts(self) -> pd.DataFrame | None:
        """All pairs, indexed by tilting and contrast. None without an outcome."""
        tables = {name: estimate.contrasts() for name, estimate in self.estimates.items()}
        return pd.concat(tables, names=["tilting"]) if tables else None

    def _summary(self) -> Summary:
        lines = [f"{name}: {data.population}" for name, data in self._data.weightings.items()]
        contrasts = self.contrasts
        tables = [self._data.overview()] + ([] if contrasts is None else [contrasts])
        return Summary("Tiltings side by side", [*lines, DENOMINATOR], tables, self.warnings)
