"""Rubin's rules, for the estimates of m imputed data sets.

The pooled value is their mean. Its covariance is W + (1 + 1/m) B, for the mean covariance W within
the data sets, and the covariance B between them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from gowkit._analysis.estimate import EstimateData, checked_wald_test
from gowkit._analysis.variance import Uncertainty
from gowkit._base.arrays import Floats, Ints
from gowkit._base.diagnostics import Diagnostic
from gowkit._core.contrasts import contrast_variances


@dataclass(frozen=True, eq=False)
class PooledEstimate(EstimateData):
    """Its `outcome` comes from the first data set, and `uncertainty.df` is the design's df."""

    parts: tuple[EstimateData, ...] = ()

    def on_scale(self, scale: str, used: Ints) -> tuple[Floats, Floats, None, list[Diagnostic]]:
        values, within, between, diagnostics = _combine(self.parts, scale, used)
        return values, within + between, None, diagnostics

    def degrees_of_freedom(self, matrix: Floats, scale: str, used: Ints) -> Floats:
        _, *covariances, _ = _combine(self.parts, scale, used)
        within, between = (contrast_variances(matrix, v) for v in covariances)
        return degrees_of_freedom(within, between, len(self.parts), self.uncertainty.df)

    def test(self, matrix: Floats, scale: str = "difference") -> pd.Series:
        """The D1 test of Li, Raghunathan and Rubin (1991). It avoids inverting the noisy B."""
        values, *covariances, _ = _combine(self.parts, scale, np.arange(len(self.means)))
        within, between = (matrix @ v @ matrix.T for v in covariances)
        count, t = len(matrix), len(matrix) * (len(self.parts) - 1)
        # The average relative increase in variance that is due to the missing values.
        increase = max(np.trace(between @ np.linalg.pinv(within)) / count, 1e-6)
        df = t * (1 + 1 / count) * (1 + 1 / increase) ** 2 / 2
        if t > 4:
            df = 4 + (t - 4) * (1 + (1 - 2 / t) / increase) ** 2
        covariance, drawn = (1 + increase) * within, self.parts[0].uncertainty.replicates
        replicates = math.inf if drawn is None else len(drawn)
        return checked_wald_test(matrix @ values, covariance, self.uncertainty.df, replicates, df)

    @property
    def event_share(self) -> float:
        return float(np.mean([part.event_share for part in self.parts]))

    @property
    def outcome_sd(self) -> float:
        return float(np.sqrt(np.mean([part.outcome_sd**2 for part in self.parts])))


def _combine(
    parts: Sequence[EstimateData], scale: str, used: Ints
) -> tuple[Floats, Floats, Floats, list[Diagnostic]]:
    """Return the pooled values, W, (1 + 1/m) B and diagnostics, after the scale's link."""
    transformed = [part.on_scale(scale, used) for part in parts]
    values, covariances, _, diagnostics = zip(*transformed, strict=True)
    between = (1 + 1 / len(parts)) * np.atleast_2d(np.cov(np.transpose(values)))
    return np.mean(values, axis=0), np.mean(covariances, axis=0), between, list(chain(*diagnostics))


def degrees_of_freedom(within: Floats, between: Floats, m: int, complete: float) -> Floats:
    """Return Rubin's df, or Barnard and Rubin's (1999) if the `complete`-data df are finite."""
    missing = between / np.maximum(within + between, 1e-300)  # the share due to imputation
    inverse = missing**2 / (m - 1)
    with np.errstate(divide="ignore"):
        if math.isfinite(complete):
            inverse += (complete + 3) / ((complete + 1) * complete * (1 - missing))
        return 1 / inverse


def combine(parts: Sequence[EstimateData]) -> PooledEstimate:
    """Pool the means and their covariance, and copy everything else from the first data set."""
    first = parts[0]
    means, within, between, _ = _combine(parts, "difference", np.arange(len(first.means)))
    df = min(part.uncertainty.df for part in parts)
    description = describe(len(parts), first.uncertainty.description)
    uncertainty = Uncertainty(within + between, df, description)
    pooled = replace(first, means=means, uncertainty=uncertainty, estimator=None)
    return PooledEstimate(**fields_of(pooled), parts=tuple(parts))


def describe(m: int, variance_in_each: str) -> str:
    return f"Rubin's rules over {m} imputed data sets. In each: {variance_in_each}"


def fields_of(result: Any) -> dict[str, Any]:
    return {field.name: getattr(result, field.name) for field in fields(result)}
