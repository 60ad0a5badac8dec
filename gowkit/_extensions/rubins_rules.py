"""Rubin's rules, for the estimates of m imputed data sets.

The pooled value is their mean. Its covariance is W + (1 + 1/m) B, for the mean covariance W within
the data sets, and the covariance B between them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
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
    """Its `outcome` is the first data set's, and its uncertainty's df the design's."""

    parts: tuple[EstimateData, ...] = ()

    def on_scale(self, scale: str, used: Ints) -> tuple[Floats, Floats, None, list[Diagnostic]]:
        values, within, between, diagnostics = _combine(self.parts, scale, used)
        return values, within + between, None, diagnostics

    def degrees_of_freedom(self, matrix: Floats, scale: str, used: Ints) -> Floats:
        _, *covariances, _ = _combine(self.parts, scale, used)
        within, between = (contrast_variances(matrix, v) for v in covariances)
        return degrees_of_freedom(within, between, len(self.parts), self.uncertainty.df)

    def test(self, matrix: Floats, scale: str = "difference") -> pd.Series:
        """The D1 test of Li, Raghunathan and Rubin (1991). B alone is too noisy to invert."""
        values, *covariances, _ = _combine(self.parts, scale, np.arange(len(self.means)))
        within, between = (matrix @ v @ matrix.T for v in covariances)
        count, t = len(matrix), len(matrix) * (len(self.parts) - 1)
        rise = max(np.trace(between @ np.linalg.pinv(within)) / count, 1e-6)
        df = t * (1 + 1 / count) * (1 + 1 / rise) ** 2 / 2
        if t > 4:
            df = 4 + (t - 4) * (1 + (1 - 2 / t) / rise) ** 2
        drawn = self.parts[0].uncertainty.replicates
        replicates = math.inf if drawn is None else len(drawn)
        return checked_wald_test(
            matrix @ values, (1 + rise) * within, self.uncertainty.df, df, replicates
        )

    @property
    def event_share(self) -> float:
        return float(np.mean([part.event_share for part in self.parts]))

    @property
    def outcome_sd(self) -> float:
        return float(np.sqrt(np.mean([part.outcome_sd**2 for part in self.parts])))


def _combine(
    parts: Sequence[EstimateData], scale: str, used: Ints
) -> tuple[Floats, Floats, Floats, list[Diagnostic]]:
    """The pooled values, W, (1 + 1/m) B, and notes, on the scale of a linear contrast."""
    values, covariances, _, diagnostics = zip(
        *(part.on_scale(scale, used) for part in parts), strict=True
    )
    between = (1 + 1 / len(parts)) * np.atleast_2d(np.cov(np.transpose(values)))
    return np.mean(values, axis=0), np.mean(covariances, axis=0), between, list(chain(*diagnostics))


def degrees_of_freedom(within: Floats, between: Floats, count: int, complete: float) -> Floats:
    """Rubin's, or Barnard and Rubin's (1999) when the design's own are finite."""
    missing = between / np.maximum(within + between, 1e-300)  # the share due to imputation
    inverse = missing**2 / (count - 1)
    with np.errstate(divide="ignore"):
        if math.isfinite(complete):
            inverse += (complete + 3) / ((complete + 1) * complete * (1 - missing))
        return 1 / inverse


def combine(parts: Sequence[EstimateData]) -> PooledEstimate:
    """The pooled numbers, with everything else as in the first data set."""
    first = parts[0]
    means, within, between, _ = _combine(parts, "difference", np.arange(len(first.means)))
    words = f"Rubin's rules over {len(parts)} imputed data sets. In each: {first.uncertainty.description}"
    uncertainty = Uncertainty(within + between, min(it.uncertainty.df for it in parts), words)
    changes: dict[str, Any] = {"means": means, "uncertainty": uncertainty, "estimator": None}
    return PooledEstimate(**fields_of(first) | changes, parts=tuple(parts))


def fields_of(result: Any) -> dict[str, Any]:
    return {each.name: getattr(result, each.name) for each in fields(result)}
