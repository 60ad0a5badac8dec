"""Contrasts of the groups' means, τ(a) = Σ_j a_j m_j: the paper's equation (2.2).

If V is the covariance of the means, the standard error of a contrast is √(a'Va). A ratio is a
contrast of log means, and an odds ratio is a contrast of log odds.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gowkit._base.arrays import Bools, Floats


def estimate_contrasts(matrix: Floats, means: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Return a'm and its standard error √(a'Va), for each row a of `matrix`."""
    return matrix @ means, np.sqrt(np.maximum(contrast_variances(matrix, covariance), 0))


def contrast_variances(matrix: Floats, covariance: Floats) -> Floats:
    """Return a'Va for each row a of `matrix`."""
    return ((matrix @ covariance) * matrix).sum(axis=1)


def successive_differences(count: int) -> Floats:
    """Return the contrasts m_2 − m_1, m_3 − m_2 and so on, which are 0 if all means are equal."""
    return np.diff(np.eye(count), axis=0)


@dataclass(frozen=True)
class ContrastScale:
    """A scale of comparison. The contrast is linear in link(mean)."""

    sign: str  # the operator between two groups' means
    link: Callable[[Floats], Floats]
    derivative: Callable[[Floats], Floats]  # of the link
    domain: tuple[float, float]  # of the link, with both ends excluded

    def allows(self, means: Floats) -> Bools:
        """Return whether each mean lies in the link's domain."""
        return (means > self.domain[0]) & (means < self.domain[1])

    def delta_method(self, means: Floats, covariance: Floats) -> Floats:
        """Return the covariance of link(means)."""
        return covariance * np.outer(self.derivative(means), self.derivative(means))

    def back_transform(self, contrasts: Floats) -> Floats:
        """Turn contrasts of link(means) into the differences or ratios that are reported."""
        with np.errstate(over="ignore"):
            return contrasts if self.sign == "-" else np.exp(contrasts)


SCALES = {
    "difference": ContrastScale("-", lambda m: m, np.ones_like, (-np.inf, np.inf)),
    "ratio": ContrastScale("/", np.log, lambda m: 1 / m, (0, np.inf)),
    "odds_ratio": ContrastScale(
        "/", lambda m: np.log(m / (1 - m)), lambda m: 1 / (m * (1 - m)), (0, 1)
    ),
}
