"""The Estimate: the groups' means in one target population, and their contrasts."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gowkit._arrays import Floats
from gowkit._display import Displayed, Summary
from gowkit._errors import GowkitError, check_choice, warn
from gowkit._labels import group_index
from gowkit._numerics.intervals import wald_test
from gowkit.analysis.contrasts import SCALES, Contrasts, contrast_matrix, contrast_table

if TYPE_CHECKING:
    from gowkit.analysis.study import Study
    from gowkit.analysis.weighting import Weighting


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Displayed):
    """Means and their covariance. Make one with `Weighting.estimate`.

    `population`, `method` and `variance` say in words whom it is about, how the means were
    found and how their variance was. `weighting` is the one actually used, or None for matching.
    """

    outcome: Hashable
    population: str
    method: str
    variance: str
    weighting: "Weighting | None"
    warnings: tuple[str, ...]
    _study: "Study"
    _means: Floats
    _covariance: Floats
    _replicates: Floats | None
    _is_share: bool  # every outcome lies between 0 and 1
    _call: str  # the method call that made it, as code

    @property
    def means(self) -> pd.DataFrame:
        """Each group's mean, with its standard error and 95% interval."""
        groups = self._study.groups
        table, _ = contrast_table(
            groups, np.eye(len(groups)), self._means, self._covariance, self._replicates
        )
        return table.drop(columns="p_value").set_axis(group_index(groups))

    @property
    def vcov(self) -> pd.DataFrame:
        """The covariance of the means."""
        index = group_index(self._study.groups)
        return pd.DataFrame(self._covariance, index=index, columns=index, copy=True)

    @property
    def replicates(self) -> pd.DataFrame | None:
        """The bootstrap's means, a row for each replicate that worked; otherwise None."""
        if self._replicates is None:
            return None
        table = pd.DataFrame(self._replicates, columns=group_index(self._study.groups), copy=True)
        return table.rename_axis("replicate")

    def contrasts(
        self,
        contrasts: Contrasts = None,
        *,
        scale: str = "difference",
        level: float = 0.95,
        adjust: str | None = None,
    ) -> pd.DataFrame:
        """τ = Σ_j a_j·mean_j, with its standard error, interval and p-value.

        contrasts: by default all pairs. Or {"name": {group: a}}. Or, for ordered groups,
            "successive" (each step), "quadratic" (the change between steps) or "extremes".
        scale: "difference", "ratio" or "odds_ratio". A ratio's interval and p-value are found
            on the log scale; its `std_error` is the ratio's own, the ratio times that of its log.
        adjust: "bonferroni" or "max_t", for intervals and p-values that hold simultaneously.
        """
        table, notes = self._contrasts(contrasts, scale, level, adjust)
        warn(notes)
        return table

    def joint_test(self) -> pd.Series:
        """Wald's test that all the means are equal: d'V⁻¹d, chi-squared on J − 1 degrees."""
        _, steps = contrast_matrix("successive", self._study.groups)
        covariance = steps @ self._covariance @ steps.T
        if np.linalg.matrix_rank(covariance) < len(steps):
            raise GowkitError(
                "The joint test is undefined, because some contrast has no variance. Check that "
                "the outcome varies, and that there are more clusters or replicates than groups."
            )
        statistic, p_value = wald_test(steps @ self._means, covariance)
        result = {"statistic": statistic, "df": len(steps), "p_value": p_value}
        return pd.Series(result, name="all means are equal")

    def _contrasts(
        self,
        contrasts: Contrasts = None,
        scale: str = "difference",
        level: float = 0.95,
        adjust: str | None = None,
    ) -> tuple[pd.DataFrame, list[str]]:
        check_choice("scale", scale, SCALES)
        if scale == "odds_ratio" and not self._is_share:
            raise GowkitError(
                f"An odds ratio needs an outcome between 0 and 1, and {self.outcome!r} is not. "
                'Use scale="difference" or scale="ratio".'
            )
        groups = self._study.groups
        names, matrix = contrast_matrix(contrasts, groups, SCALES[scale].sign)
        table, notes = contrast_table(
            groups,
            matrix,
            self._means,
            self._covariance,
            self._replicates,
            scale=scale,
            level=level,
            adjust=adjust,
        )
        plain = [sorted(row[row != 0]) in ([1], [-1, 1]) for row in matrix]
        if scale != "difference" and isinstance(contrasts, Mapping) and not all(plain):
            notes.append(
                f"On scale={scale!r} a contrast's coefficients are powers, so "
                f"{names[plain.index(False)]!r} is a product of powers: 0.5 and 0.5 give a "
                "geometric mean."
            )
        return table.set_axis(pd.Index(names, name="contrast")), notes

    def _summary(self) -> Summary:
        lines = [f"Target population: {self.population}", f"Variance: {self.variance}"]
        cautions = () if self.weighting is None else self.weighting._cautions
        tables = [self.means, self.contrasts()]
        return Summary(f"{self.outcome}: {self.method}", lines, tables, self.warnings + cautions)


@dataclass(frozen=True, eq=False, repr=False)
class RankAndReplace(Estimate):
    """An Estimate from `Weighting.rank_and_replace`.

    `park_slope` is the modified Park test's slope, and `variance_power` the Tweedie power used.
    """

    variance_power: float
    park_slope: float
    _ses_index: pd.DataFrame

    @property
    def ses_index(self) -> pd.DataFrame:
        """A row for each unit: `group`, its SES index `original` and `replaced`, and `weight`."""
        return self._ses_index.copy()
