"""Sensitivity to unmeasured confounding: bounds, tipping points, benchmarks and E-values."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gowkit._analysis.bootstrap import Resampled
from gowkit._analysis.contrast_matrix import Scale, contrast_matrix
from gowkit._analysis.estimate import MEAN, EstimateData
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
from gowkit._data.formula.weighted import quantiles
from gowkit._extensions.sensitivity.bounds import ExtremeMeans, Ranked

STRENGTHS = (1, 1.1, 1.25, 1.5, 2, 3)
MAX_STRENGTH = 100  # no tipping point is sought beyond this
RARE = 0.15  # with a smaller share of events, a hazard ratio stands for the risk ratio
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
            raise GowkitError(f'{reason} Use e_values(), or study.weight("overlap").estimate(...).')
        check_choice("scale", self.scale, SCALES)
        chosen = tuple(dict.fromkeys(as_number("Each strength", each) for each in self.strengths))
        if not chosen or min(chosen) < 1 or max(chosen) > 1e6:
            raise GowkitError(
                f"strengths={list(chosen)} must hold numbers from 1, which is no hidden "
                "confounding, to a million. A strength covers both directions, so write 2 for odds "
                "that halve."
            )
        estimate.contrasts(scale=self.scale, reference=self.reference)  # for its errors
        if self.scale != "difference" and estimate.outcome.min() < 0:
            raise GowkitError(
                f"Bounds on scale={self.scale!r} need an outcome that is never negative, as a mean "
                'could reach 0. Use scale="difference".'
            )
        outcome = Ranked(estimate.outcome.to_numpy())
        extremes = ExtremeMeans(outcome, (*chosen, *_GRID), range(len(estimate.groups)))
        resampled = estimate.variance.resample(estimate.weighting, extremes)
        plan = (*estimate.plan, self)
        return SensitivityData(
            plan, estimate, outcome, chosen, self.scale, self.reference, resampled
        )

    def describe(self, result: "SensitivityData", methods: MethodsText) -> None:
        hidden = "an unmeasured covariate" if methods.descriptive else "an unmeasured confounder"
        methods.add(
            "further",
            f"We assessed sensitivity to {hidden} with the marginal sensitivity model "
            f"{methods.cite('Tan, 2006', 'Zhao and others, 2019')}, in which it may multiply the odds "
            "of an observation's own group by any factor from 1/Λ to Λ. The bounds are valid but "
            "not sharp. To benchmark Λ, we left out each measured covariate in turn, and took the "
            f"{100 * BENCHMARK_QUANTILE:.0f}th percentile of the change in those odds.",
        )
        if not methods.descriptive:
            methods.add(
                "further", f"We also report E-values {methods.cite('VanderWeele and Ding, 2017')}."
            )


@dataclass(frozen=True, eq=False)
class SensitivityData(StepResult):
    """Everything that a Sensitivity holds."""

    plan: Plan
    estimate: EstimateData
    outcome: Ranked
    strengths: tuple[float, ...]
    scale: Scale
    reference: Hashable | None
    resampled: Resampled | None  # at the strengths, and then on the grid

    @property
    def diagnostics(self) -> Diagnostics:
        return gather(
            self.estimate.diagnostics, self.resampled.diagnostics if self.resampled else ()
        )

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
        names, found = self.pairs[0], self.at(self.strengths)
        values = found.transpose(1, 0, 2).reshape(-1, 4)
        table = pd.DataFrame(values, columns=["lower", "upper", "conf_low", "conf_high"])
        table.insert(0, "strength", np.tile(self.strengths, len(names)))
        table.insert(0, "contrast", np.repeat(names, len(self.strengths)))
        return table

    def at(self, strengths: tuple[float, ...], first: int = 0, only: int | None = None) -> Floats:
        """Strengths × contrasts × (lower, upper, conf_low, conf_high).

        With the bootstrap, the strengths' replicates start at position `first`. Without it,
        `only` one contrast may be asked for.
        """
        estimate, arrays, matrix = self.estimate, self.weighting.after_trimming, self.pairs[1]
        groups = list(range(matrix.shape[1]))
        if only is not None:
            groups = np.flatnonzero(matrix[only]).tolist()
            matrix = matrix[[only]][:, groups]
        # A lower bound takes one group's least mean and the other's greatest.
        plus, minus = np.maximum(matrix, 0), np.minimum(matrix, 0)
        both, count = np.block([[plus, minus], [minus, plus]]), len(matrix)
        means = (
            ExtremeMeans(self.outcome, strengths, groups).values(arrays).reshape(len(strengths), -1)
        )
        design, df, found = estimate.study.rows.design, estimate.uncertainty.df, []
        for at, (strength, extremes) in enumerate(zip(strengths, means, strict=True), first):
            if self.resampled is None:
                direct = ExtremeMeans(self.outcome, (strength,), groups).direct_influence(
                    arrays, extremes
                )
                uncertainty = Uncertainty(design.covariance(self._influence.total(direct)), df)
            else:
                drawn = self.resampled.values[:, at * len(extremes) : (at + 1) * len(extremes)]
                uncertainty = Uncertainty(
                    np.cov(drawn.T), df, resampled=replace(self.resampled, values=drawn)
                )
            table, _ = replace(estimate, means=extremes, uncertainty=uncertainty).table(
                both, self.scale
            )
            low, high = table[:count], table[count:]
            found.append(np.column_stack([low[:, 0], high[:, 0], low[:, 2], high[:, 3]]))
        return np.array(found)

    @cached_property
    def tipping_points(self) -> pd.DataFrame:
        """The Λ at which each contrast's bounds, and their interval, first hold no difference."""
        from scipy.optimize import brentq

        def margins(found: Floats) -> Floats:
            """How far the null lies outside the bounds, and outside their interval."""
            return np.maximum(found[..., [0, 2]] - self.null, self.null - found[..., [1, 3]])

        grid = _GRID if self.resampled else _GRID[::29]
        on_grid = margins(self.at(tuple(grid), len(self.strengths)))
        points = np.full(on_grid.shape[1:], np.inf)
        for where in np.ndindex(points.shape):
            left = on_grid[:, *where]
            crossed = np.flatnonzero(left <= 0)[:1]
            if len(crossed) == 0:
                continue
            ends = slice(crossed[0] - 1, crossed[0] + 1)
            if crossed[0] == 0:
                points[where] = 1
            elif self.resampled:
                points[where] = np.interp(0, -left[ends], grid[ends])
            else:
                margin = self._margin_of_limits if where[1] else self._margin_of_bounds
                points[where] = brentq(margin, *grid[ends], args=where[:1], rtol=1e-8)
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
        """The strength that each measured covariate would have had, had it been hidden."""
        study, arrays = self.weighting.study, self.weighting.after_trimming
        sample, terms, used = arrays.sample, study.terms, arrays.in_target

        def log_odds(kept: Terms) -> Floats:
            basis = study.basis_of(kept)[sample.rows]
            log_scores = Logit(study.groups).fit(replace(sample, basis=basis)).log_scores
            others = np.where(np.eye(sample.n_groups)[sample.group], -np.inf, log_scores)
            return (own_group(log_scores, sample.group) - log_sum_exp(others))[used]

        full, counts, found = log_odds(terms), sample.survey[used], {}
        for name in terms.columns:
            rest = tuple(term for term in terms.terms if name not in terms.only(term).columns)
            moves = np.abs(full - log_odds(replace(terms, terms=rest)))
            high = quantiles(moves, counts, BENCHMARK_QUANTILE)
            found[name] = np.exp(high)
        table = pd.Series(found, name="strength", dtype=float).rename_axis("covariate")
        return table.sort_values(ascending=False).to_frame()


def why_no_bounds(estimate: EstimateData) -> str | None:
    """The reason that the marginal sensitivity model does not apply, if there is one."""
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


def e_values(estimate: EstimateData, reference: Hashable | None = None) -> pd.DataFrame:
    """RR + √(RR (RR − 1)), for each risk ratio and for its nearer limit."""
    ends, name = ["estimate", "conf_low", "conf_high"], estimate.outcome.name
    binary = estimate.quantity.is_risk or estimate.quantity.over_time
    if not binary and (estimate.codes or estimate.quantity != MEAN):
        remedy = "Recode it as 1 and 0" if estimate.codes else "Use the risk by a time"
        raise GowkitError(
            f"E-values need a risk or a measurement, and {name!r} is neither. {remedy}."
        )
    scale = "ratio" if binary else "difference"
    ratios = estimate.contrasts(scale=scale, reference=reference)[0][ends]
    if estimate.quantity.over_time and estimate.event_share >= RARE:
        ratios = (1 - 0.5 ** np.sqrt(ratios)) / (1 - 0.5 ** np.sqrt(1 / ratios))
    if not binary:  # a standardised difference d stands for a risk ratio of about exp(0.91 d)
        if not estimate.outcome_sd > 0:
            raise GowkitError(f"{name!r} is the same in every row. Choose another outcome.")
        ratios = np.exp(0.91 * ratios / estimate.outcome_sd)
    nearer = np.clip(1, ratios["conf_low"], ratios["conf_high"])
    table = pd.DataFrame({"e_value": ratios["estimate"], "e_value_limit": nearer})
    table = np.maximum(table, 1 / table)
    table += np.sqrt(table * (table - 1))
    table.insert(0, "risk_ratio", ratios["estimate"])
    return table.rename_axis(columns=None if binary else "approximate")
