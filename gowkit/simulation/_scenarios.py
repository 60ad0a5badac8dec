"""Synthetic studies whose true values are known."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from gowkit._base.arrays import Floats, Ints, log_softmax, own_group
from gowkit._base.errors import GowkitError, as_number, check_choice, check_count
from gowkit._base.labels import group_index
from gowkit.simulation._designs import DESIGNS, SimulationDesign
from gowkit.simulation._population import Population, draw_groups, solve_intercepts
from gowkit.simulation._sobol_points import sobol_points
from gowkit.tilting import Tilting

Overlap = Literal["adequate", "poor"]
STRENGTHS = {"adequate": 1.0, "poor": 4.0}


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
        The strength of confounding, from 0 to 10, in place of `overlap`: 0 is a randomised trial,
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
    check_choice("groups", groups, (3, 6))
    check_choice("overlap", overlap, STRENGTHS)
    if strength is not None and overlap != "adequate":
        raise GowkitError("overlap= and strength= set the same thing. Give only one of them.")
    return Scenario(groups, _checked_strength(STRENGTHS[overlap] if strength is None else strength))


def riverside(*, strength: float = 4.0) -> "Scenario":
    """The course's synthetic clinic, which treats high blood pressure in three ways.

    Each patient gets a `treatment`, which is Diet, Injection or Pill. The covariates are `age` in
    years, the systolic pressure `bp_start` in mmHg, `bmi` in kg/m², and `diabetes`. The outcome
    `bp_end` is the pressure six months later. The clinic and its treatments are made up.

    Parameters
    ----------
    strength : float, default 4
        The strength of confounding, from 0 to 10. At 0 the clinic runs a randomised trial.

    Returns
    -------
    Scenario
        The design, which draws samples and gives their true values.

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.simulation.riverside().true_means("ipw").idxmin()
    'Injection'
    """
    return Scenario("riverside", _checked_strength(strength))


def _checked_strength(strength: float) -> float:
    strength = as_number("strength", strength)
    if not 0 <= strength <= 10:
        raise GowkitError(f"strength={strength:g} is out of range. Choose from 0 to 10.")
    return strength


@dataclass(frozen=True)
class Scenario:
    """Synthetic data with a known truth. Make one with `scenario` or `riverside`.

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

    _key: int | str
    strength: float

    @property
    def _design(self) -> SimulationDesign:
        return DESIGNS[self._key]

    @property
    def groups(self) -> list[Hashable]:
        """The groups' labels."""
        return list(self._design.shares)

    @property
    def n(self) -> int:
        """The design's own sample size."""
        return self._design.n

    @property
    def formula(self) -> str:
        """The correct score model."""
        return f"{self._design.group_column} ~ " + " + ".join(self._design.covariates)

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
            The group, the outcome and the covariates. Those of `scenario` are called `z`, `y`, and
            `x1` to `x6`.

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
        design = self._design
        labels = np.array(self.groups)[group]
        columns = {design.group_column: labels, design.outcome_column: outcome}
        columns |= dict(zip(design.covariates, covariates.T, strict=True))
        return pd.DataFrame(columns).astype(dict.fromkeys(design.integer_columns, int))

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
        """Give the true propensity scores: the probabilities with which groups were assigned.

        Parameters
        ----------
        data : DataFrame
            A table with the covariates, as from `draw`.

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
        covariates = list(self._design.covariates)
        absent = [name for name in covariates if name not in data.columns]
        if absent:
            raise GowkitError(f"The data lack the columns {absent}. Pass a table from draw().")
        scores = np.exp(model_of(self).log_scores(data[covariates].to_numpy(dtype=float)))
        return pd.DataFrame(scores, index=data.index, columns=group_index(self.groups))

    def __repr__(self) -> str:
        if self._key == "riverside":
            return f"riverside(strength={self.strength:g})"
        named = [name for name, strength in STRENGTHS.items() if strength == self.strength]
        setting = f"overlap={named[0]!r}" if named else f"strength={self.strength!r}"
        return f"scenario(groups={self._key}, {setting})"


@dataclass(frozen=True)
class TrueModel:
    """How a scenario's groups and outcomes depend on the covariates."""

    design: SimulationDesign
    intercepts: Floats
    slopes: Floats

    def log_scores(self, covariates: Floats) -> Floats:
        return log_softmax((self.slopes @ covariates.T).T + self.intercepts)

    def expected_outcomes(self, covariates: Floats) -> Floats:
        coefficients = np.array(self.design.outcome_coefficients)
        return coefficients[:, 0] + covariates @ coefficients[:, 1:].T

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Floats, Ints, Floats]:
        design = self.design
        covariates = design.from_uniforms(rng.random((n, 6)))
        group = draw_groups(self.log_scores(covariates), rng)
        noise = design.noise_sd * rng.standard_normal(n)
        outcome = own_group(self.expected_outcomes(covariates), group) + noise
        if design.outcome_column in design.integer_columns:
            outcome = outcome.round()
        return covariates, group, outcome


@functools.lru_cache(maxsize=64)
def model_of(scenario: Scenario) -> TrueModel:
    """Return the scenario's model, with the intercepts that give its groups their shares."""
    design = scenario._design  # noqa: SLF001
    slopes = scenario.strength * (np.array(design.kappas)[:, None] * design.directions)
    log_odds = (slopes @ _sobol_covariates(design.from_uniforms).T).T
    centre = log_odds.mean(axis=0)
    shares = np.array(list(design.shares.values()))
    return TrueModel(design, solve_intercepts(log_odds - centre, shares) - centre, slopes)


@functools.cache
def _sobol_covariates(from_uniforms: Callable[[Floats], Floats]) -> Floats:
    """Return covariates at Sobol points, which give more accurate true values than random ones."""
    return from_uniforms(sobol_points() + 2.0**-32)


@functools.lru_cache(maxsize=2)
def _population(scenario: Scenario) -> Population:
    model = model_of(scenario)
    covariates = _sobol_covariates(model.design.from_uniforms)
    return Population(
        pd.DataFrame(covariates, columns=model.design.covariates, copy=False),
        scenario.groups,
        model.log_scores(covariates),
        model.expected_outcomes(covariates),
    )
