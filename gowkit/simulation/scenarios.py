"""The three-group design of Li and Li (2019), and a six-group design of our own."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gowkit._arrays import Floats, Ints, log_softmax, own_group
from gowkit._errors import GowkitError, as_number, check_choice, check_count
from gowkit._labels import group_index
from gowkit.simulation.population import Population, draw_groups, solve_intercepts
from gowkit.simulation.sobol import sobol_points
from gowkit.tilting import Tilting

COVARIATES = ("x1", "x2", "x3", "x4", "x5", "x6")
Overlap = Literal["adequate", "poor"]
STRENGTHS = {"adequate": 1.0, "poor": 4.0}

# The paper prints (2, 1, 1) as the means of x1 to x3. Its results need them to be the variances.
_NORMAL_ROOT = np.linalg.cholesky(np.array([[2, 1, -1], [1, 1, -0.5], [-1, -0.5, 1]]))


@dataclass(frozen=True)
class _Design:
    n: int
    shares: list[float]
    kappas: list[float]  # at strength 1
    directions: list[list[float]]
    outcomes: list[list[float]]  # intercept first


_DESIGNS = {
    3: _Design(
        n=1500,
        shares=[0.3, 0.4, 0.3],
        kappas=[0, 0.2, 0.1],
        directions=[[0, 0, 0, 0, 0, 0], [1, 1, 1, -1, -1, 1], [1, 1, 1, 1, 1, 1]],
        outcomes=[[-1.5, 1, 1, 1, 1, 1, 1], [-4, 2, 3, 1, 2, 2, 2], [3, 3, 1, 2, -1, -1, -1]],
    ),
    6: _Design(
        n=6000,
        shares=[1 / 6] * 6,
        kappas=[0, 0.10, 0.15, 0.20, 0.25, 0.30],
        directions=[
            [0, 0, 0, 0, 0, 0],
            [1, 1, 2, 1, 1, 1],
            [1, 1, 1, 1, 1, -5],
            [1, 1, 1, 1, 1, 5],
            [1, 1, 1, -2, 1, 1],
            [1, 1, 1, -2, -1, 1],
        ],
        outcomes=[
            [-1.5, 1, 1, 1, 1, 1, 1],
            [-4, 2, 3, 1, 2, 2, 2],
            [4, 3, 1, 2, -1, -1, -4],
            [1, 4, 1, 2, -1, -1, -3],
            [3.5, 5, 1, 2, -1, -1, -2],
            [3.5, 6, 1, 2, -1, -1, -1],
        ],
    ),
}


def scenario(
    groups: Literal[3, 6] = 3, overlap: Overlap = "adequate", *, strength: float | None = None
) -> "Scenario":
    """Choose a design for synthetic data whose true values are known.

    Parameters
    ----------
    groups : {3, 6}, default 3
        Three groups give the paper's design, and six a design of our own.
    overlap : {"adequate", "poor"}, default "adequate"
        How alike the groups' covariates are.
    strength : float, optional
        A dial on the confounding, from 0 to 10, in the place of `overlap`: 0 is a randomised trial,
        1 is adequate overlap, and 4 is poor.

    Returns
    -------
    Scenario
        The design, which draws samples and gives their true values.

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.simulation.scenario(3, strength=4)
    scenario(groups=3, overlap='poor')
    """
    check_choice("groups", groups, _DESIGNS)
    check_choice("overlap", overlap, STRENGTHS)
    if strength is not None and overlap != "adequate":
        raise GowkitError("overlap= and strength= set the same thing. Give only one of them.")
    strength = STRENGTHS[overlap] if strength is None else as_number("strength", strength)
    if not 0 <= strength <= 10:
        raise GowkitError(f"strength={strength:g} is out of range. Choose from 0 to 10.")
    return Scenario(groups, strength)


@dataclass(frozen=True)
class Scenario:
    """Synthetic data with a known truth. Make one with `scenario`.

    Attributes
    ----------
    strength : float
        The confounding: 0 is a randomised trial, 1 is adequate overlap, and 4 is poor.

    Examples
    --------
    >>> import gowkit as gk
    >>> design = gk.simulation.scenario(6)
    >>> design.n, design.formula
    (6000, 'z ~ x1 + x2 + x3 + x4 + x5 + x6')
    """

    _n_groups: int
    strength: float

    @property
    def groups(self) -> list[Hashable]:
        """The labels: A, B, C and so on."""
        return list("ABCDEF"[: self._n_groups])

    @property
    def n(self) -> int:
        """The design's own sample size."""
        return _DESIGNS[self._n_groups].n

    @property
    def formula(self) -> str:
        """The correct score model."""
        return "z ~ " + " + ".join(COVARIATES)

    def draw(self, n: int | None = None, *, seed: int | None = None) -> pd.DataFrame:
        """Draw one synthetic sample.

        Parameters
        ----------
        n : int, optional
            The number of rows. The default is the design's own.
        seed : int, optional
            The same seed gives the same sample.

        Returns
        -------
        DataFrame
            The group `z`, the outcome `y`, and the covariates `x1` to `x6`.

        Examples
        --------
        >>> import gowkit as gk
        >>> gk.simulation.scenario().draw(100, seed=1).shape
        (100, 8)
        """
        n = self.n if n is None else n
        check_count("n", n, 1)
        if seed is not None:
            check_count("seed", seed, 0)
        covariates, group, outcome = model_of(self).draw(n, np.random.default_rng(seed))
        columns = dict(zip(COVARIATES, covariates.T, strict=True))
        return pd.DataFrame({"z": np.array(self.groups)[group], "y": outcome, **columns})

    def truth(self, tilting: str | Tilting = "overlap") -> pd.Series:
        """Give every pair's true difference in a target population.

        Parameters
        ----------
        tilting : str or Tilting, default "overlap"
            The tilting function, which chooses the target population. For crude, the target is
            everyone.

        Returns
        -------
        Series
            The differences of `true_means`, labelled by contrast.

        Examples
        --------
        >>> import gowkit as gk
        >>> list(gk.simulation.scenario().truth("overlap").index)
        ['A - B', 'A - C', 'B - C']
        """
        return _population(self).contrasts(tilting)

    def true_means(self, tilting: str | Tilting = "overlap") -> pd.Series:
        """Give every group's true mean outcome in a target population.

        Parameters
        ----------
        tilting : str or Tilting, default "overlap"
            The tilting function, which chooses the target population.

        Returns
        -------
        Series
            The means, labelled by group.

        Notes
        -----
        Group j's mean is E[h(X) m_j(X)] / E[h(X)], where h is the tilting function and m_j(X) is
        the expected outcome in group j.

        Examples
        --------
        >>> import gowkit as gk
        >>> print(gk.simulation.scenario().true_means("ipw").round(1)["C"])
        1.5
        """
        return _population(self).means(tilting)

    def true_scores(self, data: pd.DataFrame) -> pd.DataFrame:
        """Give the chances with which the rows of a sample were given their groups.

        Parameters
        ----------
        data : DataFrame
            A table with the columns `x1` to `x6`, as from `draw`.

        Returns
        -------
        DataFrame
            The data's rows, and a column for each group.

        Examples
        --------
        >>> import gowkit as gk
        >>> trial = gk.simulation.scenario(strength=0)
        >>> trial.true_scores(trial.draw(1, seed=1)).round(2).to_numpy().tolist()
        [[0.3, 0.4, 0.3]]
        """
        absent = [name for name in COVARIATES if name not in data.columns]
        if absent:
            raise GowkitError(f"The data lack the columns {absent}. Pass a table from draw().")
        scores = np.exp(model_of(self).log_scores(data[list(COVARIATES)].to_numpy(dtype=float)))
        return pd.DataFrame(scores, index=data.index, columns=group_index(self.groups))

    def __repr__(self) -> str:
        named = [name for name, strength in STRENGTHS.items() if strength == self.strength]
        setting = f"overlap={named[0]!r}" if named else f"strength={self.strength!r}"
        return f"scenario(groups={self._n_groups}, {setting})"


@dataclass(frozen=True)
class TrueModel:
    """How a scenario's groups and outcomes depend on the covariates."""

    intercepts: Floats
    slopes: Floats
    outcomes: Floats  # a row of coefficients for each group, with the intercept first

    def log_scores(self, covariates: Floats) -> Floats:
        return log_softmax((self.slopes @ covariates.T).T + self.intercepts)

    def expected(self, covariates: Floats) -> Floats:
        return self.outcomes[:, 0] + covariates @ self.outcomes[:, 1:].T

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Floats, Ints, Floats]:
        covariates = _covariates(rng.random((n, 6)))
        group = draw_groups(self.log_scores(covariates), rng)
        outcome = own_group(self.expected(covariates), group) + rng.standard_normal(n)
        return covariates, group, outcome


@functools.lru_cache(maxsize=64)
def model_of(scenario: Scenario) -> TrueModel:
    """The scenario's model, with the intercepts that give its groups their shares."""
    design = _DESIGNS[len(scenario.groups)]
    slopes = scenario.strength * (np.array(design.kappas)[:, None] * design.directions)
    log_odds = (slopes @ _evenly_spread_covariates().T).T
    intercepts = solve_intercepts(log_odds, np.array(design.shares))
    return TrueModel(intercepts, slopes, np.array(design.outcomes))


def _covariates(uniform: Floats) -> Floats:
    """Three correlated normals, a uniform, a chi-squared and a coin, from six uniforms."""
    return np.column_stack(
        [
            ndtri(uniform[:, :3]) @ _NORMAL_ROOT.T,
            6 * uniform[:, 3] - 3,
            ndtri((1 + uniform[:, 4]) / 2) ** 2,
            uniform[:, 5] < 0.5,
        ]
    )


@functools.cache
def _evenly_spread_covariates() -> Floats:
    """Sobol points, which pin down true values with far fewer units than chance needs."""
    return _covariates(sobol_points() + 2.0**-32)


@functools.lru_cache(maxsize=2)
def _population(scenario: Scenario) -> Population:
    covariates = _evenly_spread_covariates()
    return Population(
        pd.DataFrame(covariates, columns=COVARIATES, copy=False),
        scenario.groups,
        model_of(scenario).log_scores(covariates),
        model_of(scenario).expected(covariates),
    )
