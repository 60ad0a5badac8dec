"""A very large population whose true scores and true mean outcomes are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gowkit._base.arrays import Floats, Ints, log_softmax
from gowkit._base.errors import GowkitError
from gowkit._base.labels import Labels, group_index, pairs
from gowkit.tilting import _subgroups
from gowkit.tilting._definition import Tilting, definition_of
from gowkit.tilting._menu import resolve


@dataclass(frozen=True)
class Population:
    """Covariates, and for each unit and group the log score and the expected outcome."""

    covariates: pd.DataFrame
    groups: Labels
    log_scores: Floats
    expected_outcomes: Floats

    def means(self, tilting: str | Tilting) -> pd.Series:
        """Return E[h(X) m_j(X)] / E[h(X)] for each group. For crude, h = 1."""
        tilting = resolve(tilting)
        definition = definition_of(tilting)
        rule = definition.rule(self.groups)
        cutoffs = rule.cutoffs(self.log_scores, np.ones(len(self.log_scores)))
        subgroup, _ = _subgroups.select(definition.conditions, tilting.name, self.covariates)
        tilt = np.exp(rule.log_tilt(self.log_scores, cutoffs, subgroup))
        if not tilt.any():
            raise GowkitError(f"{tilting.name} keeps nobody. Choose a wider target population.")
        means = tilt @ self.expected_outcomes / tilt.sum()
        return pd.Series(means, group_index(self.groups), name="truth")

    def contrasts(self, tilting: str | Tilting) -> pd.Series:
        """Return the true difference for every pair of groups."""
        means = self.means(tilting).to_numpy()
        differences = {name: means[j] - means[k] for name, j, k in pairs(self.groups)}
        return pd.Series(differences, name="truth").rename_axis("contrast")


def solve_intercepts(log_odds: Floats, shares: Floats) -> Floats:
    """Find, by Newton's method, the intercepts (0 for the first group) that give these shares."""
    intercepts = np.log(shares / shares[0])
    for _ in range(100):
        scores = np.exp(log_softmax(log_odds + intercepts))
        mean_scores = scores.mean(axis=0)
        information = np.diag(mean_scores) - scores.T @ scores / len(scores)
        step = np.linalg.solve(information[1:, 1:], (shares - mean_scores)[1:])
        intercepts[1:] += step / max(1, np.abs(step).max())
        if np.abs(step).max() < 1e-8:
            return intercepts
    raise GowkitError("No intercepts give the groups their shares. Use a lower strength.")


def draw_groups(log_scores: Floats, rng: np.random.Generator) -> Ints:
    """Draw a group for each unit, with its scores as the probabilities."""
    boundaries = np.exp(log_scores[:, :-1]).cumsum(axis=1)
    return (rng.random(len(boundaries))[:, None] > boundaries).sum(axis=1)
