"""The Sensitivity: how far unmeasured confounding could move an estimate."""

from typing import TYPE_CHECKING

import pandas as pd

from gowkit._base.display import Summary
from gowkit._extensions.sensitivity.analysis import NOT_SHARP, SensitivityData
from gowkit._results.base import Result


class Sensitivity(Result, of=SensitivityData):
    """Bounds under the marginal sensitivity model. Make one with `Estimate.sensitivity`.

    The bounds are valid but not sharp. They are about the population that the tilting picks by
    the measured covariates.

    Examples
    --------
    >>> import gowkit as gk
    >>> study = gk.fit("z ~ x1 + x2", gk.datasets.three_groups(overlap="adequate"))
    >>> list(study.weight().estimate("y").sensitivity().tipping_points.columns)
    ['bound', 'limit']
    """

    if TYPE_CHECKING:
        _data: SensitivityData

    @property
    def bounds(self) -> pd.DataFrame:
        """For each `contrast` and `strength`: `lower`, `upper`, `conf_low` and `conf_high`."""
        return self._data.bounds.copy()

    @property
    def tipping_points(self) -> pd.DataFrame:
        """The strength at which a contrast's `bound`, and its 95% `limit`, reach no difference.

        It is 1 if the interval includes the null already, and infinite if 100 is not enough.
        """
        return self._data.tipping_points.copy()

    @property
    def benchmarks(self) -> pd.DataFrame:
        """The `strength` that each measured covariate would have had, if it had not been measured.

        A logit is fitted with it and without it. For 95% of the units, the odds of their own
        group change by no more than this factor. Each covariate costs a refit.
        """
        return self._data.benchmarks.copy()

    def _summary(self) -> Summary:
        estimate = self._data.estimate
        lines = [f"Target population: {estimate.population}", NOT_SHARP]
        tipping = self.tipping_points.rename_axis(columns="tipping point")
        tables = [self.bounds.set_index(["contrast", "strength"]), tipping]
        title = f"Sensitivity of {estimate.outcome.name} to unmeasured confounding"
        return Summary(title, lines, tables, self.warnings)
