"""Contrasts of the groups' means: which ones, on which scale, and with what intervals."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gowkit import _labels
from gowkit._arrays import Floats
from gowkit._errors import GowkitError, as_number, check_choice, format_list
from gowkit._numerics import intervals

Contrasts = str | Mapping[str, Mapping[Any, float]] | None
ORDERED = ("successive", "quadratic", "extremes")


@dataclass(frozen=True)
class Scale:
    """A contrast is linear in link(mean), and is reported through `back`."""

    sign: str
    link: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    limits: tuple[float, float]

    def back(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return values if self.sign == "-" else np.exp(values)

    def allows(self, means: Floats) -> np.ndarray:
        return (means > self.limits[0]) & (means < self.limits[1])


SCALES = {
    "difference": Scale("-", lambda m: m, np.ones_like, (-np.inf, np.inf)),
    "ratio": Scale("/", np.log, lambda m: 1 / m, (0, np.inf)),
    "odds_ratio": Scale("/", lambda m: np.log(m / (1 - m)), lambda m: 1 / (m * (1 - m)), (0, 1)),
}


def contrast_matrix(
    contrasts: Contrasts, groups: _labels.Labels, sign: str = "-"
) -> tuple[list[str], Floats]:
    """The contrasts' names, and their coefficients with one row each."""
    unit = np.eye(len(groups))
    steps = [
        (f"{groups[j]} {sign} {groups[j - 1]}", unit[j] - unit[j - 1]) for j in range(1, len(unit))
    ]
    if contrasts is None:
        rows = [(name, unit[j] - unit[k]) for name, j, k in _labels.pairs(groups, sign)]
    elif isinstance(contrasts, Mapping) and contrasts:
        if not all(isinstance(value, Mapping | pd.Series) for value in contrasts.values()):
            raise GowkitError(
                f"Each contrast needs a name: write {{'my contrast': {dict(contrasts)!r}}}."
            )
        rows = [
            (name, _labels.vector(_labels.numbers_by_group(f"contrast {name!r}", values), groups))
            for name, values in contrasts.items()
        ]
    elif not isinstance(contrasts, str) or contrasts not in ORDERED:
        raise GowkitError(
            f"contrasts={contrasts!r} is not an option. Leave it out for all pairs, give "
            f"{{'name': {{group: coefficient}}}}, or choose from {format_list(ORDERED)}."
        )
    elif contrasts == "successive":
        rows = steps
    elif contrasts == "extremes":
        rows = [(f"{groups[-1]} {sign} {groups[0]}", unit[-1] - unit[0])]
    elif len(groups) < 3:
        raise GowkitError('Quadratic contrasts need three groups. With two, use "successive".')
    else:
        rows = [
            (f"({later}) {sign} ({earlier})", second - first)
            for (earlier, first), (later, second) in itertools.pairwise(steps)
        ]
    return [name for name, _ in rows], np.array([row for _, row in rows])


def contrast_table(
    groups: _labels.Labels,
    matrix: Floats,
    means: Floats,
    covariance: Floats,
    replicates: Floats | None,
    *,
    scale: str = "difference",
    level: float = 0.95,
    adjust: str | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """Estimates, errors, intervals and p-values for each row of `matrix`, and warnings."""
    check_choice("adjust", adjust, (None, "bonferroni", "max_t"))
    if not 0 < as_number("level", level) < 1:
        raise GowkitError(f"level={level!r} must lie between 0 and 1. For 95%, write 0.95.")
    on = SCALES[scale]
    used = np.flatnonzero(matrix.any(axis=0))
    matrix, means, covariance = matrix[:, used], means[used], covariance[np.ix_(used, used)]
    if not on.allows(means).all():
        at = int(np.argmin(on.allows(means)))
        needs = "positive means" if scale == "ratio" else "means between 0 and 1"
        raise GowkitError(
            f"scale={scale!r} needs {needs}, but group {groups[used[at]]!r} has a mean of "
            f'{means[at]:.4g}. Use scale="difference".'
        )
    estimates = matrix @ on.link(means)

    notes = []
    if replicates is None:
        covariance = covariance * np.outer(on.slope(means), on.slope(means))  # the delta method
    else:
        usable = np.all(on.allows(replicates[:, used]), axis=1)
        if not usable.all():
            message = (
                f"{np.sum(~usable):,} of {len(usable):,} bootstrap replicates have a mean outside "
                f"the range of scale={scale!r}"
            )
            if usable.sum() < max(2, len(usable) / 2):
                raise GowkitError(f'{message}. Use scale="difference".')
            notes.append(f"{message} and were left out, so intervals may be too narrow.")
        replicates = on.link(replicates[usable][:, used])
        covariance = np.atleast_2d(np.cov(replicates.T))
    errors = np.sqrt(np.maximum(((matrix @ covariance) * matrix).sum(axis=1), 0))

    alpha = 1 - level
    largest_z = intervals.MaxT(matrix, covariance) if adjust == "max_t" else None
    if adjust is not None:
        alpha = largest_z.pointwise(alpha) if largest_z else alpha / len(matrix)
    if replicates is None:
        low, high, p_values = intervals.normal_interval(estimates, errors, alpha)
    else:
        low, high, p_values = intervals.percentile_interval(replicates @ matrix.T, alpha)
        if adjust is not None and len(replicates) + 1 < 2 / alpha:
            notes.append(
                f"{len(replicates):,} replicates are too few for these simultaneous intervals, "
                f"which may be too narrow. Use at least {int(np.ceil(2 / alpha)):,}."
            )
    if largest_z:
        p_values = np.array([largest_z.familywise(p) for p in p_values])
    elif adjust is not None:
        p_values = np.minimum(p_values * len(matrix), 1)

    table = {
        "estimate": on.back(estimates),
        "std_error": errors if scale == "difference" else errors * on.back(estimates),
        "conf_low": on.back(low),
        "conf_high": on.back(high),
        "p_value": p_values,
    }
    return pd.DataFrame(table), notes
