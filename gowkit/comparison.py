"""The Comparison: several tiltings of one study, side by side."""

from typing import TYPE_CHECKING

import pandas as pd

import gowkit.estimate
import gowkit.weighting
from gowkit._display import Summary
from gowkit._result import Result
from gowkit.engine.diagnostics import DENOMINATOR
from gowkit.estimators.side_by_side import Compared


class Comparison(Result):
    """Several tiltings of one study. Make one with `Study.compare`.

    Examples
    --------
    >>> import gowkit as gk
    >>> study = gk.fit("exercise ~ age + sex + smokeyrs", gk.datasets.nhefs())
    >>> study.compare("wt82_71", tiltings=["ipw", "overlap"]).contrasts.shape
    (6, 5)
    """

    if TYPE_CHECKING:
        _core: Compared

    @property
    def weightings(self) -> "dict[str, gowkit.weighting.Weighting]":
        """Each tilting's Weighting."""
        return {name: gowkit.weighting.Weighting(it) for name, it in self._core.weighted.items()}

    @property
    def estimates(self) -> "dict[str, gowkit.estimate.Estimate]":
        """Each tilting's Estimate. It is empty without an outcome."""
        return {name: gowkit.estimate.Estimate(it) for name, it in self._core.estimated.items()}

    @property
    def ess(self) -> pd.DataFrame:
        """The effective sample sizes: a row for each tilting and a column for each group."""
        return self._core.ess

    @property
    def balance(self) -> pd.DataFrame:
        """`max_psd` and `max_asd`, indexed by tilting and covariate."""
        tables = {name: weighting.balance() for name, weighting in self.weightings.items()}
        return pd.concat(tables, names=["tilting"])

    @property
    def contrasts(self) -> pd.DataFrame | None:
        """All pairs, indexed by tilting and contrast. None without an outcome."""
        tables = {name: estimate.contrasts() for name, estimate in self.estimates.items()}
        return pd.concat(tables, names=["tilting"]) if tables else None

    def _summary(self) -> Summary:
        lines = [f"{name}: {w.population}" for name, w in self.weightings.items()] + [DENOMINATOR]
        contrasts = self.contrasts
        tables = [self._core.overview()] + ([] if contrasts is None else [contrasts])
        return Summary("Tiltings side by side", lines, tables, self.warnings)
