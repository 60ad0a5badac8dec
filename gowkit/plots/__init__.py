"""Every figure, as a function that takes `ax=` and returns matplotlib axes.

A figure with several panels takes a list of axes, and returns an array of them.
"""

from gowkit.plots._balance import balance_boxplots, love
from gowkit.plots._distributions import (
    covariate_distributions,
    score_densities,
    ses_index,
    weight_distributions,
)
from gowkit.plots._ess_and_variance import design_variance, ess_bars
from gowkit.plots._flow_diagram import flow
from gowkit.plots._forest import forest
from gowkit.plots._sampling_distributions import (
    bootstrap_replicates,
    sampling_distributions,
    simulation_results,
)
from gowkit.plots._score_points import score_points
from gowkit.plots._sensitivity import sensitivity
from gowkit.plots._style import group_colours
from gowkit.plots._survival_curves import survival
from gowkit.plots._ternary import ternary, tilting_surface

__all__ = [
    "balance_boxplots",
    "bootstrap_replicates",
    "covariate_distributions",
    "design_variance",
    "ess_bars",
    "flow",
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
