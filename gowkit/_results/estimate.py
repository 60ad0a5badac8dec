"""The Estimate: the groups' means in one target population, and their contrasts."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, TypeVar, cast

import pandas as pd

import gowkit
from gowkit._analysis.contrast_matrix import USUAL_SCALE, Contrasts, Multiplicity, Scale
from gowkit._analysis.estimate import EstimateData
from gowkit._base.display import Summary
from gowkit._base.errors import GowkitError, warn
from gowkit._base.labels import group_index
from gowkit._core.contrasts import successive_differences
from gowkit._extensions.imputation import POOLABLE
from gowkit._extensions.imputation import pool as pool_data
from gowkit._extensions.rank_and_replace import RankAndReplaceStep, ses_index, spending_fit
from gowkit._extensions.sensitivity.analysis import STRENGTHS, SensitivityStep
from gowkit._extensions.sensitivity.e_values import e_values
from gowkit._results.base import Result, unwrap, with_warnings, wrap


class Estimate(Result, of=EstimateData):
    """The groups' means and their covariance. Make one with `Weighting.estimate`.

    Examples
    --------
    >>> import gowkit as gk
    >>> study = gk.fit("exercise ~ age + sex", gk.datasets.nhefs())
    >>> study.weight("overlap").estimate("wt82_71").method
    'Overlap weights'
    """

    if TYPE_CHECKING:
        _data: EstimateData

    @property
    def outcome(self) -> Hashable:
        """The outcome's column."""
        return self._data.outcome.name

    @property
    def population(self) -> str:
        """The target population, in words."""
        return self._data.population

    @property
    def method(self) -> str:
        """How the means were found, in words."""
        return self._data.method

    @property
    def variance(self) -> str:
        """How their variance was found, in words."""
        return self._data.uncertainty.description

    @property
    def weighting(self) -> "gowkit.Weighting | None":
        """The weighting that was used, after any refit. None if matched on scores, or pooled."""
        return None if self._data.estimator is None else wrap(self._data.weighting)

    @property
    def means(self) -> pd.DataFrame:
        """Each group's mean, with its standard error and 95% interval.

        The interval of a risk, which is the mean of a 0/1 outcome, is found on the logit scale.
        """
        return self._data.mean_table()

    @property
    def vcov(self) -> pd.DataFrame:
        """The covariance of the means."""
        index = group_index(self._data.groups)
        return pd.DataFrame(self._data.uncertainty.covariance, index, index.copy(), copy=True)

    @property
    def df(self) -> float:
        """The degrees of freedom: the clusters less the strata, or infinite with neither.

        After pooling, each contrast has fewer.
        """
        return self._data.uncertainty.df

    @property
    def replicates(self) -> pd.DataFrame | None:
        """The bootstrap's means, with a row for each replicate that worked. Otherwise None."""
        replicates = self._data.uncertainty.replicates
        if replicates is None:
            return None
        table = pd.DataFrame(replicates, columns=group_index(self._data.groups), copy=True)
        return table.rename_axis("replicate")

    def contrasts(
        self,
        contrasts: Contrasts = None,
        *,
        scale: Scale = USUAL_SCALE,
        level: float = 0.95,
        adjust: Multiplicity | None = None,
        reference: Hashable | None = None,
    ) -> pd.DataFrame:
        """Compare the groups: τ = Σ_j a_j·mean_j.

        Parameters
        ----------
        contrasts : dict or {"successive", "quadratic", "extremes"}, optional
            By default, all pairs. A dictionary has the form {"name": {group: a}}. For ordered
            groups, the words give each step, the change between steps, or last against first.
        scale : {"difference", "ratio", "odds_ratio"}
            A ratio's interval and p-value are found on the log scale. Its `std_error` is the
            ratio's own: the ratio times that of its log. Hazards have only ratios.
        level : float
            The intervals' confidence level.
        adjust : {"bonferroni", "max_t"}, optional
            Adjust the intervals and p-values for multiple comparisons.
        reference : label, optional
            Compare each other group with this one.

        Returns
        -------
        DataFrame
            `estimate`, `std_error`, `conf_low`, `conf_high` and `p_value`, by contrast.

        Examples
        --------
        >>> import gowkit as gk
        >>> study = gk.fit("z ~ x1 + x2", gk.datasets.three_groups(overlap="adequate"))
        >>> list(study.weight().estimate("y").contrasts(reference="A").index)
        ['B - A', 'C - A']
        """
        table, diagnostics = self._data.contrasts(
            contrasts, scale=scale, level=level, adjust=adjust, reference=reference
        )
        warn(diagnostic.text for diagnostic in diagnostics)
        return table

    def joint_test(self) -> pd.Series:
        """Test that all the means are equal, by Wald's W = d'V⁻¹d for q = J − 1 differences d.

        W is chi-squared on q degrees of freedom. With clusters or strata that have `df` degrees
        of freedom, (df − q + 1) W / (df q) is compared with F(q, df − q + 1). Under the
        bootstrap, `df` is at most one less than the number of replicates.

        Returns
        -------
        Series
            The `statistic` W, its `df` q, and the `p_value`.

        Examples
        --------
        >>> import gowkit as gk
        >>> study = gk.fit("z ~ x1 + x2", gk.datasets.three_groups(overlap="adequate"))
        >>> bool(study.weight().estimate("y").joint_test()["p_value"] < 0.05)
        True
        """
        return self._data.test(successive_differences(len(self._data.groups))).rename(
            "all means are equal"
        )

    def sensitivity(
        self,
        strengths: Iterable[float] = STRENGTHS,
        *,
        scale: Scale = "difference",
        reference: Hashable | None = None,
    ) -> "gowkit.Sensitivity":
        """Bound each contrast under unmeasured confounding.

        At strength Λ, a confounder may multiply a unit's odds of its own group by any factor
        from 1/Λ to Λ. A group's largest mean is then the root μ of
        Σ s h [1 + Λ^sign(Y − μ) (1 − e)/e] (Y − μ) = 0, and its smallest has the opposite sign.

        Parameters
        ----------
        strengths : iterable of float
            Each is 1 or more. At 1 there is no unmeasured confounding.
        scale, reference : optional
            As in `contrasts`.

        Returns
        -------
        Sensitivity

        Examples
        --------
        >>> import gowkit as gk
        >>> study = gk.fit("z ~ x1 + x2", gk.datasets.three_groups(overlap="adequate"))
        >>> study.weight().estimate("y").sensitivity([1, 2]).bounds.shape
        (6, 6)
        """
        chosen = list(strengths) if isinstance(strengths, Iterable) else [strengths]
        return wrap(self._apply(SensitivityStep(chosen, scale=scale, reference=reference)))

    def e_values(self, *, reference: Hashable | None = None) -> pd.DataFrame:
        """Find how strong an unmeasured confounder must be to explain each contrast away.

        The E-value is RR + √(RR (RR − 1)), for a risk ratio RR above 1. The confounder would need
        that risk ratio with both the group and the outcome (VanderWeele and Ding, 2017). For a
        measured outcome it is approximate: a difference of d SDs corresponds to RR = exp(0.91 d).
        A hazard or rate ratio H is used as RR if under 15% have the event. Otherwise RR is
        (1 − 0.5^√H) / (1 − 0.5^√(1/H)).

        Parameters
        ----------
        reference : label, optional
            Compare each other group with this one.

        Returns
        -------
        DataFrame
            By contrast: the `risk_ratio`, its `e_value`, and `e_value_limit` for the limit of its
            95% interval that is nearer to no effect.

        Examples
        --------
        >>> import gowkit as gk
        >>> estimate = gk.fit("exercise ~ age", gk.datasets.nhefs()).weight().estimate("death")
        >>> list(estimate.e_values().columns)
        ['risk_ratio', 'e_value', 'e_value_limit']
        """
        return e_values(self._data, reference)

    def influence(self) -> pd.DataFrame:
        """Find each unit's influence on each group's mean.

        Leaving a unit out would move a mean by about minus its influence. With no clusters or
        strata, a column's sum of squares is that mean's sandwich variance. A bootstrapped estimate
        gives the sandwich's influences.

        Returns
        -------
        DataFrame
            A row for each unit and a column for each group, in the outcome's units.

        Examples
        --------
        >>> import gowkit as gk
        >>> estimate = gk.fit("exercise ~ age", gk.datasets.nhefs()).weight().estimate("wt82_71")
        >>> squares = (estimate.influence() ** 2).sum()
        >>> bool(((squares**0.5 - estimate.means["std_error"]).abs() < 1e-9).all())
        True
        """
        influence, study = self._data.uncertainty.influence, self._data.study
        if influence is None:
            raise GowkitError(
                f"There are no influences for {self.method}, because it is not a smooth function "
                "of one table's rows. Look at those of a plain weighting.estimate(...) instead."
            )
        return pd.DataFrame(
            influence, study.rows.data.index.copy(), group_index(study.groups), copy=True
        )

    def _summary(self) -> Summary:
        lines = [f"Target population: {self.population}", f"Variance: {self.variance}"]
        tables = [*([] if self._data.quantity.is_relative else [self.means]), self.contrasts()]
        return Summary(f"{self.outcome}: {self.method}", lines, tables, self.warnings)


class RankAndReplace(Estimate, of=RankAndReplaceStep):
    """An Estimate from `Weighting.rank_and_replace`."""

    @property
    def variance_power(self) -> float:
        """The Tweedie power that was used."""
        return spending_fit(self._data).power

    @property
    def park_slope(self) -> float:
        """The slope of the modified Park test."""
        return spending_fit(self._data).park_slope

    @property
    def ses_index(self) -> pd.DataFrame:
        """A row for each unit: `group`, its SES index `original` and `replaced`, and `weight`."""
        return ses_index(self._data)


Poolable = TypeVar("Poolable", bound=Result)


def pool(estimates: Iterable[Poolable]) -> Poolable:
    """Combine the results from m imputed data sets, by Rubin's rules.

    The means are averaged. Their covariance is W + (1 + 1/m) B, where W is the average covariance
    within the data sets, and B the covariance between them. Each contrast gets its own degrees of
    freedom, and ratios are pooled on the log scale.

    Parameters
    ----------
    estimates : iterable of Estimate, Survival, Subgroups or Comparison
        The same whole analysis, scores included, of each imputed data set.

    Returns
    -------
    Estimate, Survival, Subgroups or Comparison
        The same kind. Its sizes are averages, and its balance is the worst data set's.

    Examples
    --------
    >>> import gowkit as gk
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> copies = [data.assign(x1=data["x1"].mask(data.index < 50, guess)) for guess in (-1, 0, 1)]
    >>> gk.pool(gk.fit("z ~ x1", copy).weight().estimate("y") for copy in copies).method
    'Overlap weights, pooled over 3 imputations'
    """
    if isinstance(estimates, Mapping):
        estimates = estimates.values()
    given = list(estimates) if isinstance(estimates, Iterable) else [estimates]
    for result in given:
        if not (isinstance(result, Result) and isinstance(unwrap(result), POOLABLE)):
            raise GowkitError(
                "gk.pool takes a list of Estimates, Survivals, Subgroups or Comparisons, and was "
                f"given a {type(result).__name__}. Use weighting.estimate(...), for example."
            )
    parts = [unwrap(result) for result in given]
    pooled = pool_data(parts)
    kinds = {diagnostic.kind for part in parts for diagnostic in part.warnings_due}
    issued = [diagnostic for diagnostic in pooled.diagnostics if diagnostic.kind in kinds]
    return cast(Poolable, wrap(with_warnings(pooled, issued)))
