"""Every figure, as a function that takes `ax=` and returns matplotlib axes.

A figure with several panels takes a list of axes, and returns an array of them.
"""

from gowkit.plots.balance import balance_boxplots, love
from gowkit.plots.bounds import sensitivity
from gowkit.plots.curves import survival
from gowkit.plots.distributions import (
    covariate_distributions,
    score_densities,
    ses_index,
    weight_distributions,
)
from gowkit.plots.intervals import forest
from gowkit.plots.points import score_points
from gowkit.plots.precision import design_variance, ess_bars
from gowkit.plots.sampling import bootstrap_replicates, sampling_distributions, simulation_results
from gowkit.plots.style import group_colours
from gowkit.plots.triangle import ternary, tilting_surface

__all__ = [
    "balance_boxplots",
    "bootstrap_replicates",
    "covariate_distributions",
    "design_variance",
    "ess_bars",
    "forest",
    "group_colours",
    "love",
    "sampling_distributions",
    "score_densities",
    "score_points",
    "sensitivity",
    "ses_index",
    "simulation_results",
    "survival",
    "ternary",
    "tilting_surface",
    "weight_distributions",
]


def __dir__() -> list[str]:
    return __all__
