"""Example data: two synthetic sets with known true values, and the real NHEFS study."""

from typing import Literal

import pandas as pd

from gowkit._base.errors import check_choice
from gowkit.datasets import _nhefs_study as nhefs_study
from gowkit.datasets import _synthetic_meps as meps
from gowkit.datasets._nhefs_study import NHEFS_FORMULA, nhefs
from gowkit.datasets._published_tables import published
from gowkit.datasets._synthetic_meps import MEPS_FORMULA, MEPS_SES, meps_like, meps_like_truth
from gowkit.simulation._scenarios import Overlap, scenario

__all__ = [
    "MEPS_FORMULA",
    "MEPS_SES",
    "NHEFS_FORMULA",
    "dictionary",
    "meps_like",
    "meps_like_truth",
    "nhefs",
    "published",
    "three_groups",
]

_THREE_GROUPS = {
    "z": ("group", "A, B or C, drawn from a multinomial logit in x1 to x6 (synthetic)"),
    "y": ("outcome", "Linear in x1 to x6, with each group's own coefficients, plus N(0, 1) noise"),
    "x1": ("covariate", "Normal with variance 2, correlated with x2 and x3"),
    "x2": ("covariate", "Standard normal"),
    "x3": ("covariate", "Standard normal"),
    "x4": ("covariate", "Uniform from -3 to 3"),
    "x5": ("covariate", "Chi-squared with one degree of freedom"),
    "x6": ("covariate", "0 or 1 with equal chances"),
}


def three_groups(n: int = 1500, *, overlap: Overlap = "poor", seed: int = 6) -> pd.DataFrame:
    """Draw one synthetic sample of the paper's three-group design.

    Its true values are `gk.simulation.scenario(3, overlap).truth(tilting)`.

    Parameters
    ----------
    n : int, default 1500
        The number of rows.
    overlap : {"adequate", "poor"}, default "poor"
        How alike the groups' covariates are.
    seed : int, default 6
        The same seed gives the same sample.

    Returns
    -------
    DataFrame
        The group `z`, the outcome `y`, and the covariates `x1` to `x6`.

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.datasets.three_groups(200).shape
    (200, 8)
    """
    return scenario(3, overlap).draw(n, seed=seed)


def dictionary(name: Literal["meps_like", "nhefs", "nhefs_full", "three_groups"]) -> pd.DataFrame:
    """Describe the columns of an example data set.

    Parameters
    ----------
    name : {"meps_like", "nhefs", "nhefs_full", "three_groups"}
        The data set.

    Returns
    -------
    DataFrame
        Each column's `role` and `meaning`.

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.datasets.dictionary("nhefs").loc["wt82_71", "meaning"]
    'Weight change from 1971 to 1982, in kilograms'
    """
    sets = {"meps_like": meps.COLUMNS, "nhefs": nhefs_study.COLUMNS, "three_groups": _THREE_GROUPS}
    sets["nhefs_full"] = nhefs_study.COLUMNS | nhefs_study.FULL_COLUMNS
    check_choice("name", name, sets)
    table = pd.DataFrame.from_dict(sets[name], orient="index", columns=["role", "meaning"])
    return table.rename_axis("column")


def __dir__() -> list[str]:
    return __all__
