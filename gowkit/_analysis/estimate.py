"""The data behind an `Estimate`: means and their covariance, and the tables of contrasts."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from gowkit._analysis.contrast_matrix import USUAL_SCALE, Contrasts, Scale, contrast_matrix
from gowkit._analysis.methods_text import MethodsText
from gowkit._analysis.plan import Plan, StepResult
from gowkit._analysis.study import StudyData
from gowkit._analysis.variance import SANDWICH, Uncertainty, VarianceChoice
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats, Ints
from gowkit._base.diagnostics import Diagnostic, Diagnostics
from gowkit._base.errors import Default, GowkitError, as_number, check_choice
from gowkit._base.labels import Labels, group_index
from gowkit._core import intervals
from gowkit._core.contrasts import SCALES, estimate_contrasts
from gowkit._core.influence import Estimator
from gowkit._data.formula.weighted_stats import standard_deviation

CONF_LIMITS = ["conf_low", "conf_high"]
COLUMNS = ["estimate", "std_error", "conf_low", "conf_high", "p_value"]
TAIL_REPLICATES = 5  # an interval with fewer replicates outside it tends to be too narrow


@dataclass(frozen=True)
class Quantity:
    """The kind of value that is estimated for each group, such as a mean, a risk or a hazard."""

    noun: str
    ratio: str = "Ratio of means"
    is_risk: bool = False
    # A 95% interval from values, errors and df, if ± t standard errors could leave their range.
    limits: Callable[[Floats, Floats, Floats], tuple[Floats, Floats]] | None = None
    over_time: bool = False  # it counts the events in the whole follow-up, as a rate does
    is_relative: bool = False  # its values are logs of ratios to the first group's


MEAN = Quantity("mean")
RISK = Quantity("risk", "Risk ratio", is_risk=True, limits=intervals.logit_interval)


def two_values(outcome: pd.Series) -> tuple[float, float] | None:
    """Return the outcome's lower and higher value, if it has exactly two values."""
    values = outcome.to_numpy()
    low, high = values.min(), values.max()
    return (low, high) if low < high and ((values == low) | (values == high)).all() else None


def quantity_of(outcome: pd.Series) -> Quantity:
    return RISK if two_values(outcome) == (0, 1) else MEAN


@dataclass(frozen=True, eq=False)
class EstimateData(StepResult):
    """The data behind an `Estimate`."""

    plan: Plan
    source: StepResult
    weighting: WeightingData  # on the rows that were analysed
    outcome: pd.Series
    quantity: Quantity
    means: Floats
    uncertainty: Uncertainty
    population: str
    method: str
    diagnostics: Diagnostics
    estimator: Estimator | None = None  # None after matching on the scores, or after pooling
    variance: VarianceChoice = SANDWICH

    @property
    def sources(self) -> Sequence[StepResult]:
        return (self.source,)

    @property
    def study(self) -> StudyData:
        return self.weighting.study

    @property
    def groups(self) -> Labels:
        return self.study.groups

    @cached_property
    def codes(self) -> tuple[float, float] | None:
        """The outcome's values if it has only two, and they are not 0 and 1."""
        return two_values(self.outcome) if self.quantity == MEAN else None

    @property
    def outcome_sd(self) -> float:
        """The outcome's standard deviation in the analysed rows, with the survey weights only."""
        used = self.weighting.analysed
        return standard_deviation(self.outcome.to_numpy()[used], self.study.sample.survey[used])

    @property
    def event_share(self) -> float:
        """The share of the rows analysed whose outcome is 1."""
        counts = self.study.sample.survey * self.weighting.analysed
        return float(np.average(self.outcome, weights=counts))

    def outcome_label(self, methods: MethodsText) -> str:
        """Name what was estimated, using the user's labels."""
        return self.step.outcome_label(self.source, methods) or methods.label(self.outcome.name)

    def scale(self, asked: str = USUAL_SCALE) -> Scale:
        """Return the scale to use when the user asks for this one. Hazards have only ratios."""
        check_choice("scale", asked, SCALES)
        if not self.quantity.is_relative:
            return cast(Scale, str(asked))
        if asked != "ratio" and not isinstance(asked, Default):
            raise GowkitError(
                f"Hazards have only ratios, so scale={asked!r} does not apply. Leave it out, or "
                "compare risks or rates."
            )
        return "ratio"

    def mean_table(self) -> pd.DataFrame:
        """Tabulate each group's mean and 95% interval, which for a risk stays within 0 and 1."""
        if self.quantity.is_relative:
            raise GowkitError(
                "A Cox model gives no hazard for one group alone. Use contrasts() for the hazard "
                "ratios, or Survival.rate() for each group's rate."
            )
        identity = np.eye(len(self.groups))
        table = self.contrast_rows(identity, "difference")[0][:, :4]
        if self.quantity.limits is not None and not self.uncertainty.percentiles:
            df = self.degrees_of_freedom(identity, "difference", np.arange(len(identity)))
            table[:, 2], table[:, 3] = self.quantity.limits(self.means, table[:, 1], df)
        return pd.DataFrame(table, group_index(self.groups), COLUMNS[:4])

    def contrasts(
        self,
        contrasts: Contrasts = None,
        *,
        scale: str = USUAL_SCALE,
        level: float = 0.95,
        adjust: str | None = None,
        reference: Hashable | None = None,
    ) -> tuple[pd.DataFrame, list[Diagnostic]]:
        """Return the table of `Estimate.contrasts`, and its diagnostics."""
        scale = self.scale(scale)
        check_choice("adjust", adjust, (None, "bonferroni", "max_t"))
        if not 0 < as_number("level", level) < 1:
            raise GowkitError(f"level={level!r} must lie between 0 and 1. For 95%, write 0.95.")
        diagnostics = [] if scale == "difference" else self._check_ratio_scale(scale)
        names, matrix = contrast_matrix(contrasts, self.groups, SCALES[scale].sign, reference)
        if self.quantity.is_relative and not np.allclose(matrix.sum(axis=1), 0):
            raise GowkitError("Hazards have only ratios, so a contrast's terms must sum to 0.")
        table, more = self.contrast_rows(matrix, scale, 1 - level, adjust)
        simple = [sorted(row[row != 0]) in ([1], [-1, 1]) for row in matrix]
        if scale != "difference" and isinstance(contrasts, Mapping) and not all(simple):
            finding = (
                f"On scale={scale!r} a contrast's coefficients are powers, so "
                f"{names[simple.index(False)]!r} is a product of powers: 0.5 and 0.5 give a "
                "geometric mean."
            )
            diagnostics.append(Diagnostic("powers", finding))
        return pd.DataFrame(table, pd.Index(names, name="contrast"), COLUMNS), diagnostics + more

    def contrast_rows(
        self, matrix: Floats, scale: str, alpha: float = 0.05, adjust: str | None = None
    ) -> tuple[Floats, list[Diagnostic]]:
        """Return the `COLUMNS` for each contrast in `matrix`, and any diagnostics."""
        used = np.flatnonzero(matrix.any(axis=0))
        matrix = matrix[:, used]
        values, covariance, replicates, diagnostics = self.on_scale(scale, used)
        df = self.degrees_of_freedom(matrix, scale, used)
        estimates, errors = estimate_contrasts(matrix, values, covariance)

        max_t = intervals.MaxT(matrix, covariance, df.min()) if adjust == "max_t" else None
        if adjust is not None:
            alpha = max_t.pointwise(alpha) if max_t else alpha / len(matrix)
        if replicates is not None and self.uncertainty.percentiles:
            low, high, p_values = intervals.percentile_interval(replicates @ matrix.T, alpha)
            if alpha < 0.0499 and len(replicates) < TAIL_REPLICATES / alpha - 1:
                finding = (
                    f"{len(replicates):,} replicates are too few for intervals this far out, which "
                    "may be too narrow."
                )
                advice = f"Use at least {TAIL_REPLICATES / alpha:,.0f}."
                diagnostics.append(Diagnostic("few replicates", finding, advice))
        else:
            low, high, p_values = intervals.wald_interval(estimates, errors, alpha, df)
        if max_t:
            p_values = np.array([max_t.familywise(p) for p in p_values])
        elif adjust is not None:
            p_values = np.minimum(p_values * len(matrix), 1)
        estimates, low, high = map(SCALES[scale].back_transform, (estimates, low, high))
        if scale != "difference":
            errors = errors * estimates  # the delta method again, from the log to the ratio
        return np.column_stack([estimates, errors, low, high, p_values]), diagnostics

    def degrees_of_freedom(self, matrix: Floats, scale: str, used: Ints) -> Floats:
        """Return the df of each contrast in `matrix`, whose columns are the `used` groups."""
        return np.full(len(matrix), float(self.uncertainty.df))

    def test(self, matrix: Floats, scale: str = "difference") -> pd.Series:
        """Return Wald's test that every contrast in `matrix` is zero."""
        values, covariance, replicates, _ = self.on_scale(scale, np.arange(len(self.means)))
        count, df = math.inf if replicates is None else len(replicates), self.uncertainty.df
        return checked_wald_test(matrix @ values, matrix @ covariance @ matrix.T, df, count)

    def on_scale(
        self, scale: str, used: Ints
    ) -> tuple[Floats, Floats, Floats | None, list[Diagnostic]]:
        """Return the `used` groups' means, covariance and replicates after the scale's link."""
        means, replicates = self.means[used], self.uncertainty.replicates
        contrast_scale = SCALES["difference" if self.quantity.is_relative else scale]
        if not contrast_scale.allows(means).all():
            j = used[np.argmin(contrast_scale.allows(means))]
            needs = "positive means" if scale == "ratio" else "means between 0 and 1"
            raise GowkitError(
                f"scale={scale!r} needs {needs}, but group {self.groups[j]!r} has a mean of "
                f'{self.means[j]:.4g}. Use scale="difference".'
            )
        linked_means = contrast_scale.link(means)
        if replicates is None:
            covariance = self.uncertainty.covariance[np.ix_(used, used)]
            return linked_means, contrast_scale.delta_method(means, covariance), None, []
        usable, diagnostics = np.all(contrast_scale.allows(replicates[:, used]), axis=1), []
        if not usable.all():
            message = (
                f"{np.sum(~usable):,} of {len(usable):,} bootstrap replicates have a mean outside "
                f"the range of the {scale.replace('_', ' ')}"
            )
            if usable.sum() < max(2, len(usable) / 2):
                raise GowkitError(f'{message}. Use scale="difference".')
            finding = f"{message} and were left out, so intervals may be too narrow."
            diagnostics.append(Diagnostic("failed replicates", finding))
        replicates = contrast_scale.link(replicates[usable][:, used])
        return linked_means, np.atleast_2d(np.cov(replicates.T)), replicates, diagnostics

    def _check_ratio_scale(self, scale: str) -> list[Diagnostic]:
        name, values, recode = self.outcome.name, self.codes, None
        if values is not None:
            recode = (
                f"{name!r} has only the values {values[0]:g} and {values[1]:g}. If they are codes "
                "for an event, recode the event as 1 and the rest as 0"
            )
        if scale == "odds_ratio" and self.quantity.over_time:
            raise GowkitError('Rates have no odds. Use scale="ratio".')
        if scale == "odds_ratio" and not self.outcome.between(0, 1).all():
            remedy = recode or 'Use scale="difference" or scale="ratio"'
            raise GowkitError(
                f"An odds ratio needs an outcome between 0 and 1, and {name!r} is not. {remedy}."
            )
        finding = f"{recode}: a ratio of mean codes is no risk ratio."
        return [Diagnostic("codes", finding)] if recode else []


def checked_wald_test(
    contrasts: Floats, covariance: Floats, df: float, replicates: float, max_df: float = math.inf
) -> pd.Series:
    """Test that all the contrasts are zero, or explain why that test does not exist."""
    count = len(contrasts)
    if count >= replicates:
        raise GowkitError(
            f"A joint test of {count} contrasts needs more replicates than that, and there are "
            f"{replicates:g}. Use many more replicates."
        )
    df = min(df, replicates - 1)  # a covariance from B replicates has at most B − 1
    if count > df:
        raise GowkitError(
            f"A joint test of {count} contrasts needs as many degrees of freedom, and the sampling "
            f"design has only {df:g}. Test the contrasts one at a time, or merge groups."
        )
    if np.linalg.matrix_rank(covariance) < count:
        raise GowkitError(
            "The joint test is undefined, because some contrast has no variance. Check that "
            "the outcome varies, and that there are more clusters or replicates than groups."
        )
    statistic, p_value = intervals.wald_test(contrasts, covariance, df, max_df)
    return pd.Series({"statistic": statistic, "df": count, "p_value": p_value})
