"""The step behind `Estimate.sensitivity`: bounds on contrasts, tipping points and benchmarks."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gowkit._analysis.bootstrap import Resampled
from gowkit._analysis.contrast_matrix import Scale, contrast_matrix
from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.methods_text import MethodsText
from gowkit._analysis.plan import Plan, Step, StepResult
from gowkit._analysis.scores.logit import Logit
from gowkit._analysis.variance import Uncertainty
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats, log_sum_exp, own_group
from gowkit._base.diagnostics import Diagnostics, gather
from gowkit._base.errors import GowkitError, as_number, check_choice
from gowkit._core.contrasts import SCALES
from gowkit._core.influence import InfluenceFunction
from gowkit._core.means import WeightedMean
from gowkit._data.formula.terms import Terms
from gowkit._data.formula.weighted_stats import quantiles
from gowkit._extensions.sensitivity.bounds import ExtremeMeans, SortedOutcome
from gowkit._extensions.survival.analysis import SurvivalData

STRENGTHS = (1, 1.1, 1.25, 1.5, 2, 3)
MAX_STRENGTH = 100  # no tipping point is sought beyond this
BENCHMARK_QUANTILE = 0.95
NOT_SHARP = (
    "At strength Λ, something unmeasured may multiply a unit's odds of its own group by anything "
    "from 1/Λ to Λ. The bounds are valid but not sharp: narrower ones may exist."
)
_GRID = np.geomspace(1, MAX_STRENGTH, 233)  # steps of 2%, for the bootstrap's tipping points


@dataclass(frozen=True)
class SensitivityStep(Step[EstimateData, "SensitivityData"]):
    """`Estimate.sensitivity`."""

    strengths: list[float] = field(hash=False)
    scale: Scale = field(default="difference", kw_only=True)
    reference: Hashable | None = field(default=None, kw_only=True)

    method = "sensitivity"
    variable_name = "sensitivity"

    def run(self, estimate: EstimateData) -> "SensitivityData":
        if reason := why_no_bounds(estimate):
            remedy = ', or study.weight("overlap").estimate(...)'
            if any(isinstance(earlier, SurvivalData) for earlier in estimate.lineage()):
                remedy = ". The mean of the event column would ignore censoring"
            raise GowkitError(f"{reason} Use e_values(){remedy}.")
        check_choice("scale", self.scale, SCALES)
        chosen = tuple(dict.fromkeys(as_number("Each strength", value) for value in self.strengths))
        if not chosen or min(chosen) < 1 or max(chosen) > 1e6:
            raise GowkitError(
                f"strengths={list(chosen)} must hold numbers from 1, which is no hidden "
                "confounding, to a million. A strength covers both directions, so write 2 for odds "
                "that halve."
            )
        estimate.contrasts(scale=self.scale, reference=self.reference)  # only to validate them
        if self.scale != "difference" and estimate.outcome.min() < 0:
            raise GowkitError(
                f"Bounds on scale={self.scale!r} need an outcome that is never negative, as a mean "
                'could reach 0. Use scale="difference".'
            )
        outcome = SortedOutcome(estimate.outcome.to_numpy())
        extremes = ExtremeMeans(outcome, (*chosen, *_GRID), range(len(estimate.groups)))
        resampled = estimate.variance.resample(estimate.weighting, extremes)
        plan = (*estimate.plan, self)
        scale, reference = self.scale, self.reference
        return SensitivityData(plan, estimate, outcome, chosen, scale, reference, resampled)

    def describe(self, result: "SensitivityData", methods: MethodsText) -> None:
        hidden = "an unmeasured covariate" if methods.descriptive else "an unmeasured confounder"
        methods.add(
            "further",
            f"We assessed sensitivity to {hidden} with the marginal sensitivity model "
            f"{methods.cite('Tan, 2006', 'Zhao and others, 2019')}, in which it may multiply the "
            "odds of an observation's own group by any factor from 1/Λ to Λ. The bounds are valid "
            "but not sharp. To benchmark Λ, we left out each measured covariate in turn, and took "
            f"the {100 * BENCHMARK_QUANTILE:.0f}th percentile of the change in those odds.",
        )
        if not methods.descriptive:
            citation = methods.cite("VanderWeele and Ding, 2017")
            methods.add("further", f"We also report E-values {citation}.")


@dataclass(frozen=True, eq=False)
class SensitivityData(StepResult):
    """The data behind a `Sensitivity`."""

    plan: Plan
    estimate: EstimateData
    outcome: SortedOutcome
    strengths: tuple[float, ...]
    scale: Scale
    reference: Hashable | None
    resampled: Resampled | None  # has columns for `strengths`, and then for `_GRID`

    @property
    def diagnostics(self) -> Diagnostics:
        of_bootstrap = self.resampled.diagnostics if self.resampled else ()
        return gather(self.estimate.diagnostics, of_bootstrap)

    @property
    def sources(self) -> Sequence[StepResult]:
        return (self.estimate,)

    @property
    def weighting(self) -> WeightingData:
        return self.estimate.weighting

    @property
    def null(self) -> float:
        return float(SCALES[self.scale].back_transform(np.array(0.0)))

    @cached_property
    def pairs(self) -> tuple[list[str], Floats]:
        sign = SCALES[self.scale].sign
        return contrast_matrix(None, self.estimate.groups, sign, self.reference)

    @cached_property
    def _influence(self) -> InfluenceFunction:
        return self.estimate.variance.influence_function(self.weighting.after_trimming)

    @cached_property
    def bounds(self) -> pd.DataFrame:
        names, values = self.pairs[0], self.at(self.strengths).transpose(1, 0, 2).reshape(-1, 4)
        table = pd.DataFrame(values, columns=["lower", "upper", "conf_low", "conf_high"])
        table.insert(0, "strength", np.tile(self.strengths, len(names)))
        table.insert(0, "contrast", np.repeat(names, len(self.strengths)))
        return table

    def at(self, strengths: tuple[float, ...], first: int = 0, only: int | None = None) -> Floats:
        """Return the bounds as an array of strengths × contrasts × (lower, upper, 95% limits).

        With the bootstrap, `first` is the number of earlier strengths in `resampled`. With the
        sandwich, `only` may select a single contrast.
        """
        estimate, arrays, matrix = self.estimate, self.weighting.after_trimming, self.pairs[1]
        groups = list(range(matrix.shape[1]))
        if only is not None:
            groups = np.flatnonzero(matrix[only]).tolist()
            matrix = matrix[[only]][:, groups]
        # A lower bound takes one group's smallest mean and the other group's largest.
        plus, minus = np.maximum(matrix, 0), np.minimum(matrix, 0)
        both = np.block([[plus, minus], [minus, plus]])
        all_means = ExtremeMeans(self.outcome, strengths, groups).values(arrays)
        design, df, bounds = estimate.study.rows.design, estimate.uncertainty.df, []
        for k, means in enumerate(all_means.reshape(len(strengths), -1)):
            if self.resampled is None:
                estimator = ExtremeMeans(self.outcome, (strengths[k],), groups)
                influence = self._influence.total(estimator.direct_influence(arrays, means))
                uncertainty = Uncertainty(design.covariance(influence), df)
            else:
                start = (first + k) * len(means)
                drawn = self.resampled.values[:, start : start + len(means)]
                resampled = replace(self.resampled, values=drawn)
                uncertainty = Uncertainty(np.cov(drawn.T), df, resampled=resampled)
            extremes = replace(estimate, means=means, uncertainty=uncertainty)
            low, high = np.split(extremes.contrast_rows(both, self.scale)[0], 2)
            bounds.append(np.column_stack([low[:, 0], high[:, 0], low[:, 2], high[:, 3]]))
        return np.array(bounds)

    @cached_property
    def tipping_points(self) -> pd.DataFrame:
        """The smallest Λ at which a contrast's bounds, and their interval, include the null."""
        from scipy.optimize import brentq

        grid = _GRID if self.resampled else _GRID[::29]
        bounds = self.at(tuple(grid), len(self.strengths))
        # A margin is how far the null lies outside the bounds, or outside their interval.
        on_grid = np.maximum(bounds[..., [0, 2]] - self.null, self.null - bounds[..., [1, 3]])
        points = np.full(on_grid.shape[1:], np.inf)
        for cell in np.ndindex(points.shape):
            margins = on_grid[:, *cell]
            crossed = np.flatnonzero(margins <= 0)[:1]
            if len(crossed) == 0:
                continue
            ends = slice(crossed[0] - 1, crossed[0] + 1)
            if crossed[0] == 0:
                points[cell] = 1
            elif self.resampled:
                points[cell] = np.interp(0, -margins[ends], grid[ends])
            else:
                margin = self._margin_of_limits if cell[1] else self._margin_of_bounds
                points[cell] = brentq(margin, *grid[ends], args=cell[:1], rtol=1e-8)
        return pd.DataFrame(points, pd.Index(self.pairs[0], name="contrast"), ["bound", "limit"])

    def _margin_of_bounds(self, strength: float, contrast: int) -> float:
        row, link = self.pairs[1][contrast], SCALES[self.scale].link
        pair = ExtremeMeans(self.outcome, (strength,), [row.argmax(), row.argmin()])
        least, other_least, most, other_most = link(pair.values(self.weighting.after_trimming))
        return max(least - other_most, other_least - most)

    def _margin_of_limits(self, strength: float, contrast: int) -> float:
        *_, low, high = self.at((strength,), only=contrast)[0, 0]
        return max(low - self.null, self.null - high)

    @cached_property
    def benchmarks(self) -> pd.DataFrame:
        """The Λ that each measured covariate would have had, if it had not been measured."""
        study, arrays = self.weighting.study, self.weighting.after_trimming
        sample, terms, used = arrays.sample, study.terms, arrays.in_target

        def log_odds(kept: Terms) -> Floats:
            basis = study.basis_of(kept)[sample.rows]
            log_scores = Logit(study.groups).fit(replace(sample, basis=basis)).log_scores
            others = np.where(np.eye(sample.n_groups)[sample.group], -np.inf, log_scores)
            return (own_group(log_scores, sample.group) - log_sum_exp(others))[used]

        full, counts, strengths = log_odds(terms), sample.survey[used], {}
        for name in terms.columns:
            rest = tuple(term for term in terms.terms if name not in terms.only(term).columns)
            moves = np.abs(full - log_odds(replace(terms, terms=rest)))
            strengths[name] = np.exp(quantiles(moves, counts, BENCHMARK_QUANTILE))
        table = pd.Series(strengths, name="strength", dtype=float).rename_axis("covariate")
        return table.sort_values(ascending=False).to_frame()


def why_no_bounds(estimate: EstimateData) -> str | None:
    """Return the reason that the marginal sensitivity model does not apply, or None."""
    weighting = estimate.weighting
    if not isinstance(estimate.estimator, WeightedMean):
        return f"Bounds need plain weighted means, and these come from {estimate.method}."
    for step in weighting.adjustments:
        return f"Bounds need weights of the form h/e, and {step.noun} has changed them."
    if weighting.crude:
        return "Bounds ask how wrong the scores could be, and crude means use no scores."
    if weighting.definition.treated:
        return (
            "Bounds are about a population that the measured covariates define, which is not the "
            "treated group once something is hidden."
        )
    return None
