"""Warnings for estimates whose standard errors are small for want of information."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from gowkit._arrays import Ints
from gowkit._errors import GowkitError, format_list
from gowkit._numerics.balance import effective_sample_size
from gowkit._numerics.glm import Glm
from gowkit.analysis.pipeline import Weights
from gowkit.analysis.sample import Sample

FEW_EFFECTIVE_CLUSTERS = 15
ROWS_PER_COEFFICIENT = 5


def of_groups(weights: Weights, column: pd.Series) -> list[str]:
    """Groups that rest on one unit, or on one value of the outcome."""
    sample, notes = weights.sample, []
    outcome = column.to_numpy()[sample.rows]
    for j, ess in enumerate(effective_sample_size(weights.weights, sample.group)):
        if ess < 1.5:
            cause = "rests on about one unit"
        elif np.ptp(outcome[(sample.group == j) & (weights.weights > 0)]) == 0:
            cause = f"has the same {column.name!r} in every row"
        else:
            continue
        label = sample.groups[j]
        notes.append(f"Group {label!r} {cause}, so its standard error is not to be trusted.")
    return notes


def of_clusters(weights: Weights, cluster: Ints | None, name: Hashable) -> list[str]:
    """Only the clusters that hold a group's weight say anything of its variance."""
    if cluster is None:
        return []
    sample, size = weights.sample, cluster.max() + 1
    n_groups = len(sample.groups)
    totals = np.bincount(
        sample.group * size + cluster[sample.rows], weights.weights, n_groups * size
    )
    group = np.repeat(np.arange(n_groups), size)
    counts = np.bincount(group, totals > 0)
    if counts.min() < 2:
        raise GowkitError(
            f"All the weight of group {sample.groups[int(counts.argmin())]!r} lies in one cluster "
            f"of {name!r}, so its variance cannot be estimated. Choose a wider target population, "
            "or finer clusters, or none."
        )
    few = [
        f"group {label!r} has about {effective:.0f}"
        for label, effective in zip(
            sample.groups, effective_sample_size(totals / totals.max(), group), strict=True
        )
        if effective < FEW_EFFECTIVE_CLUSTERS
    ]
    if not few:
        return []
    return [
        f"Few clusters of {name!r} carry the weight: {', '.join(few)}. With fewer than "
        f"{FEW_EFFECTIVE_CLUSTERS} in a group, intervals tend to be too narrow."
    ]


def of_outcome_models(models: list[Glm], sample: Sample, names: list[str]) -> list[str]:
    """Dropped terms, perfect predictions, and too many terms for a group's rows."""
    notes = []
    for label, model, rows in zip(sample.groups, models, np.bincount(sample.group), strict=True):
        dropped = [name for name, kept in zip(names, model.kept, strict=True) if not kept]
        if dropped:
            notes.append(
                f"Left out of group {label!r}'s outcome model, as constant or collinear in that "
                f"group: {format_list(dropped)}. Its predictions for other groups ignore them."
            )
        if rows < ROWS_PER_COEFFICIENT * model.kept.sum():
            notes.append(
                f"Group {label!r}'s outcome model has {model.kept.sum()} coefficients for {rows} "
                "rows, so it fits their noise and its standard error is too small. Use fewer "
                "terms in augment=."
            )
        if model.at_boundary.any():
            notes.append(
                f"Group {label!r}'s outcome model predicts {model.at_boundary.sum():,} units "
                "perfectly, usually a category with no events. Consider fewer terms in augment=."
            )
    return notes
