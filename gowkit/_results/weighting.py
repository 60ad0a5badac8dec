"""The Weighting: one study, weighted to one target population."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
import pandas as pd

import gowkit
from gowkit._analysis import balance_tables
from gowkit._analysis.balance_tables import stack_tables
from gowkit._analysis.methods_text import upper_first
from gowkit._analysis.variance import USUAL_VARIANCE, VarianceChoice, VarianceKind
from gowkit._analysis.weighted_means import WeightedMeansStep
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats
from gowkit._base.display import Summary
from gowkit._base.errors import Default, GowkitError, check_choice
from gowkit._base.labels import group_index
from gowkit._core.balance import design_variance
from gowkit._extensions.augmentation import AugmentationStep
from gowkit._extensions.calibration import CalibrationStep
from gowkit._extensions.glm import FAMILIES
from gowkit._extensions.missing_outcomes import DropoutMeansStep
from gowkit._extensions.rank_and_replace import RankAndReplaceStep
from gowkit._extensions.survival.analysis import SurvivalStep
from gowkit._extensions.survival.event_codes import as_codes
from gowkit._results.base import Result, wrap
from gowkit._results.estimate import RankAndReplace
from gowkit._results.table_one import JournalTable, journal_table
from gowkit.tilting import Tilting


class Weighting(Result, of=WeightingData):
    """Weights and their diagnostics. Make one with `Study.weight`.

    Examples
    --------
    >>> import gowkit as gk
    >>> weighting = gk.fit("exercise ~ age + sex", gk.datasets.nhefs()).weight("overlap")
    >>> bool(weighting.weights.between(0, 1).all())
    True
    """

    if TYPE_CHECKING:
        _data: WeightingData

    @property
    def study(self) -> "gowkit.Study":
        """The study that was weighted."""
        return wrap(self._data.study)

    @property
    def tilting(self) -> Tilting:
        """The tilting that it was weighted with."""
        return self._data.tilting

    @property
    def population(self) -> str:
        """The target population, in words."""
        return self._data.population

    @property
    def weights(self) -> pd.Series:
        """The raw weights h/e, times any survey weight and calibration; 0 where trimmed."""
        return self._by_row(self._data.all_rows_weights, "weight")

    @property
    def tilt(self) -> pd.Series:
        """The tilting function h. It is 0 where trimmed."""
        arrays = self._data.after_trimming
        return self._by_row(arrays.to_all_rows(np.exp(arrays.log_tilt)), "tilt")

    @property
    def ess(self) -> pd.Series:
        """Each group's effective sample size, (Σw)² / Σw². The paper reports their sum."""
        return self.summary()["ess"]

    @property
    def design_variance(self) -> float | None:
        """mean(S·h²) / mean(h)², with S = Σ_j 1/e_j, which overlap weights minimise.

        It uses the scores from before any refit, so all tiltings share one S. None for crude.
        """
        study, arrays = self._data.study, self._data.after_trimming
        if arrays.rule.crude:
            return None
        log_tilt = arrays.to_all_rows(arrays.log_tilt, -np.inf)
        return design_variance(study.fit.log_scores, log_tilt, study.sample.survey)

    @property
    def threshold(self) -> float | None:
        """The optimal rule's α, or else `min_score`. None without trimming."""
        return self._data.after_trimming.cutoffs.alpha or self._data.after_trimming.rule.min_score

    def summary(self) -> pd.DataFrame:
        """Summarise the weights in each group.

        Returns
        -------
        DataFrame
            By group: `rows`, the rows `kept`, the `ess`, and the largest weight's share of the
            group's total, `largest_share`. Calibrated weights add `ess_before`, their ESS before
            calibration.

        Examples
        --------
        >>> import gowkit as gk
        >>> weighting = gk.fit("exercise ~ age + sex", gk.datasets.nhefs()).weight()
        >>> int(weighting.summary()["kept"].sum())
        1566
        """
        table = self._data.sizes.copy()
        if self._data.unadjusted is not None:
            table["ess_before"] = self._data.unadjusted.sizes["ess"]
        return table

    def calibrate(self, terms: str | Sequence[Hashable] | None = None) -> "Weighting":
        """Balance the groups exactly, in the same target population.

        Each weight is multiplied by exp(λ_j'x), with λ_j chosen so that group j's means of x equal
        the target's. Each group's weights then sum to the target's total.

        Parameters
        ----------
        terms : str or list of column names, optional
            What to balance, such as "age + I(age**2) + sex". The default is the score model's.

        Returns
        -------
        Weighting
            Its `summary()` gives the effective sample size that calibration cost.

        Examples
        --------
        >>> import gowkit as gk
        >>> weighting = gk.fit("exercise ~ age + smokeyrs", gk.datasets.nhefs()).weight()
        >>> bool(weighting.calibrate().balance()["max_asd"].max() < 1e-8)
        True
        """
        return wrap(self._apply(CalibrationStep(self._terms(terms, "terms"))))

    def balance(
        self,
        *,
        extra: str | Sequence[Hashable] | None = None,
        detail: bool = False,
        beyond_means: bool = False,
    ) -> pd.DataFrame:
        """Find the largest standardised differences that are left in each covariate.

        PSD_j = abs(X̄_j − target mean) / S, and ASD_jk = abs(X̄_j − X̄_k) / S. S is the root of the
        groups' average unweighted variance before any trimming.

        Parameters
        ----------
        extra : str or list of column names, optional
            Columns or terms outside the model, such as ["income"] or "I(age**2) + age:bmi".
        detail : bool
            Add every group's PSD and every pair's ASD.
        beyond_means : bool
            Add the largest ratio of two groups' variances, `max_variance_ratio`, which is missing
            for a binary covariate; and the largest distance between two groups' cumulative
            distributions, the Kolmogorov–Smirnov distance `max_ks`.

        Returns
        -------
        DataFrame
            `max_psd` and `max_asd`, by covariate.

        Examples
        --------
        >>> import gowkit as gk
        >>> weighting = gk.fit("exercise ~ age + smokeyrs", gk.datasets.nhefs()).weight()
        >>> list(weighting.balance(extra=["wt71"]).index)
        ['age', 'smokeyrs', 'wt71']
        """
        weights, target = self._data.all_rows_weights, self._data.all_rows_target
        balances = self._data.study.covariate_balances(extra)
        table = stack_tables([balance.table(weights, target, detail) for balance in balances])
        if not beyond_means:
            return table
        shapes = stack_tables([balance.beyond_means(weights, detail) for balance in balances])
        return table.join(shapes)

    @overload
    def table_one(
        self,
        *,
        extra: str | Sequence[Hashable] | None = None,
        statistic: Literal["mean", "sd"] = "mean",
        journal: Literal[False] = False,
    ) -> pd.DataFrame: ...

    @overload
    def table_one(
        self,
        *,
        extra: str | Sequence[Hashable] | None = None,
        journal: Literal[True],
        labels: Mapping[Hashable, str] | None = None,
        medians: Collection[Hashable] = (),
        descriptive: bool = False,
    ) -> JournalTable: ...

    def table_one(
        self,
        *,
        extra: str | Sequence[Hashable] | None = None,
        statistic: Literal["mean", "sd"] = "mean",
        journal: bool = False,
        labels: Mapping[Hashable, str] | None = None,
        medians: Collection[Hashable] = (),
        descriptive: bool = False,
    ) -> "pd.DataFrame | JournalTable":
        """Describe who is in the target population.

        Parameters
        ----------
        extra : str or list of column names, optional
            As in `balance`.
        statistic : {"mean", "sd"}
            A category's mean is its share.
        journal : bool
            Give the table as journals print it: N and ESS, mean (SD) and n (%), with standardised
            differences and a footnote.
        labels, medians, descriptive : optional
            With `journal=True`, as in `gk.report`.

        Returns
        -------
        DataFrame or JournalTable
            By covariate: each group before and after weighting, and the target.

        Examples
        --------
        >>> import gowkit as gk
        >>> weighting = gk.fit("exercise ~ age + smokeyrs", gk.datasets.nhefs()).weight()
        >>> weighting.table_one()["after"].shape
        (2, 3)
        """
        check_choice("statistic", statistic, ("mean", "sd"))
        weighting = self._data
        if journal:
            table = journal_table(
                weighting, extra=extra, labels=labels, medians=medians, descriptive=descriptive
            )
            return JournalTable(table)
        if labels or len(medians) or descriptive:
            raise GowkitError("labels=, medians= and descriptive= need journal=True. Add it.")
        weights, target = weighting.all_rows_weights, weighting.all_rows_target
        balances = weighting.study.covariate_balances(extra)
        return stack_tables([balance.table_one(weights, target, statistic) for balance in balances])

    def to_frame(self) -> pd.DataFrame:
        """Give every unit's scores and weights.

        The scores are those that made the weights: refitted after trimming, and missing where
        trimmed. Normalised weights sum to 1 in each group.

        Returns
        -------
        DataFrame
            `group`, a `score_…` for each group, `raw_weight`, `normalised_weight` and `kept`.

        Examples
        --------
        >>> import gowkit as gk
        >>> weighting = gk.fit("z ~ x1 + x2", gk.datasets.three_groups()).weight()
        >>> round(float(weighting.to_frame()["normalised_weight"].sum()), 6)
        3.0
        """
        weighting, study = self._data, self._data.study
        scores = weighting.after_trimming.to_all_rows(
            np.exp(weighting.after_trimming.fit.log_scores), np.nan
        )
        table = {
            "group": group_index(study.groups)[study.sample.group].array,
            **{f"score_{label}": scores[:, j] for j, label in enumerate(study.groups)},
            "raw_weight": weighting.all_rows_weights,
            "normalised_weight": weighting.all_rows_shares,
            "kept": weighting.kept,
        }
        return pd.DataFrame(table, index=study.rows.data.index.copy(), copy=True)

    def estimate(
        self,
        outcome: Hashable,
        *,
        augment: str | None = None,
        family: Literal["gaussian", "binomial", "poisson"] = "gaussian",
        dropout: str | Sequence[Hashable] | None = None,
        variance: Literal["sandwich", "fixed", "bootstrap"] = "sandwich",
        replicates: int = 1000,
        seed: int | None = None,
        n_jobs: int | None = None,
    ) -> "gowkit.Estimate":
        """Estimate each group's mean outcome in the target population, Σ D_ij w_i Y_i / Σ D_ij w_i.

        Parameters
        ----------
        outcome : column name
        augment : str, optional
            The terms of an outcome model, which is fitted in each group. A mean is then the
            weighted mean residual plus the h-weighted mean prediction.
        family : {"gaussian", "binomial", "poisson"}
            The outcome model's family.
        dropout : str or list of column names, optional
            Terms that predict who lacks the outcome. Each weight is divided by the probability of
            having an outcome, from a logit in each group, so the target population does not shrink.
        variance : {"sandwich", "fixed", "bootstrap"}
            The sandwich allows for the estimated scores, and "fixed" takes them as known. The
            bootstrap repeats every step.
        replicates, seed, n_jobs : int
            The bootstrap's size, its seed, and its number of workers.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gowkit as gk
        >>> weighting = gk.fit("exercise ~ age + sex", gk.datasets.nhefs()).weight("overlap")
        >>> list(weighting.estimate("wt82_71").means.columns)
        ['estimate', 'std_error', 'conf_low', 'conf_high']
        """
        choice = VarianceChoice.checked(variance, replicates, seed, n_jobs)
        check_choice("family", family, FAMILIES)
        dropout = self._terms(dropout, "dropout")
        if augment is not None:
            step = AugmentationStep(
                outcome, augment=augment, family=family, dropout=dropout, variance=choice
            )
            return wrap(self._apply(step))
        if family != "gaussian":
            raise GowkitError(
                f"family={family!r} describes the outcome model, so it needs augment=. Without "
                "one, leave it out: weighted means suit any outcome, and contrasts(scale=...) "
                "gives ratios."
            )
        if dropout is not None:
            return wrap(self._apply(DropoutMeansStep(outcome, dropout=dropout, variance=choice)))
        return wrap(self._apply(WeightedMeansStep(outcome, variance=choice)))

    def survival(
        self,
        time: Hashable,
        event: Hashable,
        *,
        cause: Any = None,
        censored: Any = None,
        dropout: str | Sequence[Hashable] | None = None,
        until: float | None = None,
        time_unit: str | None = None,
        variance: VarianceKind = USUAL_VARIANCE,
        replicates: int = 1000,
        seed: int | None = None,
        n_jobs: int | None = None,
    ) -> "gowkit.Survival":
        """Estimate each group's survival curve in the target population, S(t) = Π (1 − d / n).

        At each time, d is the weight of the events and n the weight of those at risk. Within a
        group, censoring must be unrelated to survival, given any `dropout` terms. With competing
        events, a curve is 1 minus the Aalen–Johansen cumulative incidence.

        Parameters
        ----------
        time : column name
            The time from the start of follow-up to the event or to censoring.
        event : column name
            How follow-up ended. By default, 1 is the event and 0 is censoring.
        cause, censored : value or list of values, optional
            The numbers or words that mean the event, and those that mean censoring; "" is a blank.
            With both, any other value is a competing event. If nobody is censored, give `[]`.
        dropout : str or list of column names, optional
            Terms that predict censoring. At each time, a weight is divided by its probability of
            being uncensored, from a Cox model in each group for each value in `censored`.
        until : float, optional
            Censor everyone at this time, for the curves, rates, hazard ratios and `dropout`.
        time_unit : str, optional
            Such as "days" or "years", for tables, axes and sentences. A duration is converted to
            it, and is in days by default. A column named just `years`, or whose label ends in
            "(years)", declares its own unit.
        variance, replicates, seed, n_jobs : optional
            As in `estimate`. With `dropout`, the variance is the bootstrap.

        Returns
        -------
        Survival

        Examples
        --------
        >>> import gowkit as gk
        >>> weighting = gk.fit("exercise ~ age + sex", gk.datasets.nhefs(full=True)).weight()
        >>> list(weighting.survival("years", "death").risk(10).means.index)
        ['much', 'moderate', 'little or none']
        """
        if isinstance(time, list | tuple) and len(time) == 2:
            raise GowkitError(
                "Delayed entry, and follow-up in (start, stop] episodes, are not offered. Give one "
                "row for each person, with the time since their own start. Or give the exported "
                "weights to R's survival package."
            )
        if dropout is not None and variance != "bootstrap":
            if not isinstance(variance, Default):
                raise GowkitError(
                    "Only the bootstrap allows for the model of censoring. With dropout=, leave "
                    "out variance=."
                )
            variance = "bootstrap"
        step = SurvivalStep(
            time,
            event,
            cause=as_codes(cause),
            censored=as_codes(censored),
            dropout=self._terms(dropout, "dropout"),
            until=until,
            time_unit=time_unit,
            variance=VarianceChoice.checked(variance, replicates, seed, n_jobs),
        )
        return wrap(self._apply(step))

    def rank_and_replace(
        self,
        outcome: Hashable,
        *,
        ses: str,
        replicates: int = 1000,
        seed: int | None = None,
        n_jobs: int | None = None,
    ) -> RankAndReplace:
        """Compare spending with health balanced, and each group's own SES restored.

        A log-link Tweedie model gives each unit an index of socioeconomic status (SES). Within
        each group, the index is replaced by the unweighted value of the same weighted rank, and
        the model's predictions are averaged with the weights.

        Parameters
        ----------
        outcome : column name
            An amount that is never negative.
        ses : str
            The terms of the index, such as "poverty + education".
        replicates, seed, n_jobs : int
            The bootstrap's size, its seed, and its number of workers.

        Returns
        -------
        Estimate
            It also has `variance_power`, `park_slope` and `ses_index`.

        Examples
        --------
        >>> import gowkit as gk
        >>> weighting = gk.fit("race ~ age + pcs", gk.datasets.meps_like(2000)).weight()
        >>> gaps = weighting.rank_and_replace("expenditure", ses="poverty", replicates=100, seed=1)
        >>> list(gaps.ses_index.columns)
        ['group', 'original', 'replaced', 'weight']
        """
        choice = VarianceChoice.checked("bootstrap", replicates, seed, n_jobs)
        return RankAndReplace(self._apply(RankAndReplaceStep(outcome, ses=ses, variance=choice)))

    def _terms(self, terms: str | Sequence[Hashable] | None, argument: str) -> str | None:
        if terms is None:
            return None
        if not isinstance(terms, str) and not pd.api.types.is_list_like(terms):
            raise GowkitError(f'{argument}= takes terms, such as "age + sex", and not {terms!r}.')
        return self._data.study.terms_of(terms, f"In {argument}=").source

    def _by_row(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, self._data.study.rows.data.index.copy(), name=name, copy=True)

    def _summary(self) -> Summary:
        lines = [f"Target population: {self.population}"]
        if len(self._data.balance):
            largest = self._data.balance.max()
            lines.append(
                f"Largest PSD {largest['max_psd']:.3f}, largest ASD {largest['max_asd']:.3f}. "
                + balance_tables.DENOMINATOR
            )
        if self._data.unadjusted is not None:
            adjustment = upper_first(self._data.adjustments[-1].noun.removeprefix("the "))
            before, after = self._data.unadjusted.sizes["ess"].sum(), self.ess.sum()
            lines.append(f"{adjustment} took the total ESS from {before:,.0f} to {after:,.0f}.")
        title = f"{self._data.name}: {self.tilting.formula}"
        return Summary(title, lines, [self.summary()], self.warnings)
