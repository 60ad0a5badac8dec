"""Convert scores to positions on the triangle and back, and evaluate a tilting function there."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from gowkit._base.arrays import Floats, log_softmax, log_sum_exp
from gowkit._base.errors import GowkitError, format_list
from gowkit._base.labels import Labels, position
from gowkit._core.weights import WeightArrays
from gowkit.tilting._definition import Tilting, definition_of

HALF_BASE = 1 / np.sqrt(3)
CORNERS = np.array([[0, 1], [-HALF_BASE, 0], [HALF_BASE, 0]])  # mpltern's top, left and right
TICKS = (0.2, 0.4, 0.6, 0.8)
_CENTRED_TICKS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98)


def _triangle_grid(steps: int = 70) -> Floats:
    """Return the scores of points that fill the triangle, in rows that narrow towards the top."""
    ticks = np.linspace(1e-6, 1 - 1e-6, steps)
    top, across = np.meshgrid(ticks, ticks, indexing="ij")
    return np.stack([top, (1 - top) * across, (1 - top) * (1 - across)], axis=-1)


GRID = _triangle_grid()


def scores_at(x: Floats, y: Floats, least: float = 1e-6) -> Floats:
    """Return the three scores at each position. Positions outside move to the triangle's edge."""
    scores = np.stack([y, (1 - y - x / HALF_BASE) / 2, (1 - y + x / HALF_BASE) / 2], axis=-1)
    above = np.maximum(scores - least, 0)
    return least + (1 - 3 * least) * above / above.sum(axis=-1, keepdims=True)


class Projection:
    """Assigns any number of groups to the triangle's three corners.

    If three groups are named, their scores are rescaled to sum to one. If two are, the third corner
    pools all the other groups. Centring first divides each corner's score by its mean.
    """

    def __init__(self, groups: Labels, corners: Sequence[Hashable] | None = None) -> None:
        corners = groups[:3] if corners is None else corners
        chosen = [] if isinstance(corners, str) else [position(c, groups) for c in corners]
        if len(set(chosen)) != len(chosen) or len(chosen) not in (2, 3):
            raise GowkitError(
                f"The corners must be three different groups, or two with the rest pooled, not "
                f"{corners!r}. The groups are {format_list(groups)}."
            )
        rest = [j for j in range(len(groups)) if j not in chosen]
        self.groups = tuple(groups)
        self.members = [[j] for j in chosen] + ([rest] if len(chosen) == 2 else [])
        self.hidden = rest if len(chosen) == 3 else []
        self.centre: Floats = np.ones(3)

    def centre_on(self, mean_scores: Floats) -> None:
        self.centre = np.array([mean_scores[members].sum() for members in self.members])

    def grid(self) -> Iterator[tuple[int, float, Floats]]:
        """Yield each grid line's corner, its score before centring, and its two ends."""
        for corner in range(3):
            last = 0.0
            for tick in _CENTRED_TICKS if np.ptp(self.centre) else TICKS:
                scores = np.roll([[tick, 0, 1 - tick], [tick, 1 - tick, 0]], corner, axis=1)
                ends = scores / self.centre
                ends /= ends.sum(axis=1, keepdims=True)
                if last + 0.14 < ends[0, corner] < 0.9:
                    last = ends[0, corner]
                    yield corner, tick, ends

    @property
    def names(self) -> list[Hashable]:
        """The corners' labels: top, left, right."""
        *single, third = ([self.groups[j] for j in members] for members in self.members)
        pooled = " or ".join(map(str, third)) if len(third) == 2 else f"the other {len(third)}"
        return [*(labels[0] for labels in single), third[0] if len(third) == 1 else pooled]

    @property
    def explanation(self) -> str:
        """The note that tells a reader how the scores were rescaled, pooled or centred."""
        sentences, pooled = [], len(self.members[2])
        if self.hidden:
            sentences.append("Three groups' units, with their scores rescaled.")
        if pooled > 1:
            sentences.append(f"The right corner sums the other {pooled} groups' scores.")
        if np.ptp(self.centre):
            sentences.append("Centred.")
        return " ".join(sentences)

    def place(self, log_scores: Floats) -> Floats:
        """Return each row's x and y."""
        pooled = np.column_stack([log_sum_exp(log_scores[:, m]) for m in self.members])
        return np.exp(log_softmax(pooled - np.log(self.centre))) @ CORNERS

    def surface(
        self, tilting: Tilting, weights: WeightArrays | None = None, grid: Floats = GRID
    ) -> Floats | None:
        """Return h on a grid, with its peak at 1, or None if position does not determine h."""
        # Try several values for the scores that the triangle hides, and see whether h changes.
        fillings = [0.5] if len(self.groups) == 3 else [0.02, 0.5, 0.97]
        coarse = GRID[::7, ::7].reshape(-1, 3)
        trial = np.vstack([self._log_scores(coarse, filling) for filling in fillings])
        tilt = tilt_at(tilting, trial, self.groups, weights)
        if tilt is None or not np.allclose(tilt.reshape(len(fillings), -1), tilt[: len(coarse)]):
            return None
        definition = definition_of(tilting)
        if len(fillings) > 1 and (definition.trims or definition.restricted):
            return None  # these rules depend on every score, including the hidden ones
        tilt = tilt_at(tilting, self._log_scores(grid.reshape(-1, 3), 0.5), self.groups, weights)
        return None if tilt is None else tilt.reshape(grid.shape[:2])

    def _log_scores(self, points: Floats, filling: float) -> Floats:
        """Return every group's log score. The hidden or pooled ones are powers of `filling`."""
        scores = np.empty((len(points), len(self.groups)), order="F")
        for column, members in zip((points * self.centre).T, self.members, strict=True):
            shares = filling ** np.arange(len(members))
            scores[:, members] = np.outer(column, shares / shares.sum())
        scores[:, self.hidden] = filling ** np.arange(1, len(self.hidden) + 1)
        return log_softmax(np.log(scores))


def tilt_at(
    tilting: Tilting, log_scores: Floats, groups: Labels, weights: WeightArrays | None
) -> Floats | None:
    """Return h at any scores, with its peak at 1, or None if h depends on more than the scores."""
    definition = definition_of(tilting)
    rule = definition.rule(groups) if weights is None else weights.rule
    refitted = definition.trims and (rule.factors or rule.restricted)
    needs_data = rule.restricted or rule.optimal_trimming
    if rule.crude or definition.conditions or refitted or (needs_data and weights is None):
        return None
    if weights is not None and definition.is_custom:
        log_tilt = _custom_log_tilt(log_scores, weights)
        if log_tilt is None:
            return None
    else:
        log_tilt = rule.log_tilt(log_scores, weights.cutoffs if weights else None)
    tilt = np.exp(log_tilt)
    return tilt / (tilt.max() or 1)


def _custom_log_tilt(log_scores: Floats, weights: WeightArrays) -> Floats | None:
    """Evaluate a user's function, or return None if it depends on row labels or on other rows."""
    both = np.vstack([log_scores, weights.fit.log_scores])
    try:
        log_tilt = weights.rule.log_tilt(both, weights.cutoffs)
    except GowkitError:
        return None
    repeated, used = np.exp(log_tilt[len(log_scores) :]), np.exp(weights.log_tilt)
    agrees = repeated.any() and np.allclose(repeated / repeated.max(), used / used.max())
    return log_tilt[: len(log_scores)] if agrees else None
