"""The Survival: the groups' survival curves in one target population."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import pandas as pd

import gowkit
from gowkit._base.display import Summary
from gowkit._extensions.imputation import PooledSurvival
from gowkit._extensions.survival import estimates
from gowkit._extensions.survival.analysis import SurvivalData
from gowkit._results.base import Result, wrap


class Survival(Result, of=SurvivalData):
    """Weighted survival or incidence curves. Make one with `Weighting.survival`.

    Examples
    --------
    >>> import gowkit as gk
    >>> weighting = gk.fit("exercise ~ age + sex", gk.datasets.nhefs(full=True)).weight()
    >>> list(weighting.survival("years", "death").curves.columns)
    ['group', 'time', 'estimate', 'std_error', 'conf_low', 'conf_high', 'at_risk']
    """

    if TYPE_CHECKING:
        _data: SurvivalData

    @property
    def weighting(self) -> "gowkit.Weighting | None":
        """The weighting that was used, after any refit. None if pooled."""
        return None if isinstance(self._data, PooledSurvival) else wrap(self._data.weighting)

    @property
    def population(self) -> str:
        """The target population, in words."""
        return self._data.weighting.population

    @property
    def variance(self) -> str:
        """How the variance was found, in words."""
        return self._data.variance_description

    @property
    def curves(self) -> pd.DataFrame:
        """The probability of survival at time 0, and after each event or censoring time.

        The 95% limits are pointwise, and found on the log-log scale. `at_risk` counts the rows
        still followed, without their weights. With competing events, `estimate` is 1 − risk.
        """
        return self._data.table.copy()

    @property
    def follow_up(self) -> pd.Series:
        """Each group's median follow-up, by the reverse Kaplan–Meier method.

        It uses any survey weights, and not the balancing weights. It is missing for a group in
        which too few are censored to estimate it.
        """
        return self._data.median_follow_up

    def risk(self, time: float) -> "gowkit.Estimate":
        """Estimate each group's risk of the event by a time, 1 − S(t).

        Parameters
        ----------
        time : float
            No later than any group's last follow-up.

        Returns
        -------
        Estimate
            Its contrasts are risk differences, or with `scale="ratio"`, risk ratios.

        Examples
        --------
        >>> import gowkit as gk
        >>> weighting = gk.fit("exercise ~ age + sex", gk.datasets.nhefs(full=True)).weight()
        >>> weighting.survival("years", "death").risk(10).outcome
        'risk of death (years ≤ 10)'
        """
        return wrap(self._apply(estimates.RiskStep(time)))

    def rmst(self, time: float) -> "gowkit.Estimate":
        """Estimate each group's restricted mean survival time, the area under S from 0 to t.

        Parameters
        ----------
        time : float
            No later than any group's last follow-up.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gowkit as gk
        >>> weighting = gk.fit("exercise ~ age + sex", gk.datasets.nhefs(full=True)).weight()
        >>> bool(weighting.survival("years", "death").rmst(10).means["estimate"].max() < 10)
        True
        """
        return wrap(self._apply(estimates.RestrictedMeanStep(time)))

    def rate(self, per: float = 1) -> "gowkit.Estimate":
        """Estimate each group's rate: its weighted events over its weighted person-time.

        Parameters
        ----------
        per : float
            The units of person-time that a rate is for, such as 1000.

        Returns
        -------
        Estimate
            Its contrasts are rate differences, or with `scale="ratio"`, rate ratios.

        Examples
        --------
        >>> import gowkit as gk
        >>> weighting = gk.fit("exercise ~ age + sex", gk.datasets.nhefs(full=True)).weight()
        >>> weighting.survival("years", "death").rate(per=1000).outcome
        'rate of death (per 1,000 years)'
        """
        return wrap(self._apply(estimates.RateStep(per)))

    def hazards(self) -> "gowkit.Estimate":
        """Estimate the hazard ratios, λ_j(t) = λ(t)·exp(β_j), by one weighted Cox model.

        With competing events they are cause-specific. They can be tested, pooled and drawn like
        any Estimate, but have no differences and no `means`.

        Returns
        -------
        Estimate
            Its contrasts are hazard ratios. Its `vcov`, `replicates` and `influence()` are of β,
            which is 0 for the first group.

        Examples
        --------
        >>> import gowkit as gk
        >>> weighting = gk.fit("exercise ~ age + sex", gk.datasets.nhefs(full=True)).weight()
        >>> weighting.survival("years", "death").hazards().contrasts().index[0]
        'much / moderate'
        """
        return wrap(self._apply(estimates.HazardsStep()))

    def hazard_ratios(
        self, *, reference: Hashable | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Compare the groups' hazards, λ_j(t) = λ(t)·exp(β_j), by one weighted Cox model.

        Ties follow Breslow's rule. If the hazards are not proportional, a ratio is an average
        that depends on the length of follow-up.

        Parameters
        ----------
        reference : label, optional
            Compare each other group with this one. The default is all pairs.
        level : float
            The intervals' confidence level.

        Returns
        -------
        DataFrame
            As from `Estimate.contrasts(scale="ratio")`. The `std_error` is the ratio's own.

        Examples
        --------
        >>> import gowkit as gk
        >>> weighting = gk.fit("exercise ~ age + sex", gk.datasets.nhefs(full=True)).weight()
        >>> list(weighting.survival("years", "death").hazard_ratios(reference="much").index)
        ['moderate / much', 'little or none / much']
        """
        return self.hazards().contrasts(level=level, reference=reference)

    def _summary(self) -> Summary:
        survival = self._data
        table = survival.counts[
            ["rows", "events", *(["competing"] if survival.coding.competing else [])]
        ]
        last_times, heights = survival.ends_at(survival.last_time).T
        table = table.assign(last_time=last_times)
        if survival.coding.competing:
            table[f"risk by {survival.last_time:.4g}"] = 1 - heights
        else:
            table[f"survival to {survival.last_time:.4g}"] = heights
        title = f"Survival ({survival.time.name}, {survival.event.name}): {survival.method}"
        lines = [f"Target population: {self.population}", f"Variance: {self.variance}"]
        return Summary(title, lines + survival.assumptions, [table], self.warnings)
