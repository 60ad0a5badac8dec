"""What a tilting is made of. `gowkit.tilting` lists the ones on offer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gowkit._arrays import Floats, log_softmax
from gowkit._errors import GowkitError
from gowkit._labels import Labels, group_index


@dataclass(frozen=True)
class Scores:
    """What a tilting sees: log scores (n × J), the groups' labels and the rows' labels."""

    log: Floats
    groups: Labels
    index: Callable[[], pd.Index]  # only custom tiltings ask for it


@dataclass(frozen=True)
class Formula:
    """A factor of h with a known derivative. `function` gives log h and ∂log h / ∂log e_k."""

    function: Callable[..., tuple[Floats, Callable[[], Floats]]]
    arguments: tuple[Any, ...] = ()

    def log_tilt(self, scores: Scores) -> Floats:
        return self.function(scores, *self.arguments)[0]

    def slopes(self, scores: Scores) -> Floats:
        return self.function(scores, *self.arguments)[1]()


@dataclass(frozen=True)
class Custom:
    """A factor of h written by the user, differentiated numerically."""

    function: Callable[[pd.DataFrame], Any]
    name: str

    def log_tilt(self, scores: Scores) -> Floats:
        index = scores.index()
        table = pd.DataFrame(np.exp(scores.log), index=index, columns=group_index(scores.groups))
        try:
            result = self.function(table)
            if isinstance(result, pd.Series) and not result.index.equals(index):
                result = result.reindex(index)
            tilt = np.asarray(result, dtype=float)
        except Exception as error:
            raise GowkitError(
                f"The tilting {self.name!r} failed on the score table ({error!r}). It receives "
                f"a DataFrame with the columns {list(scores.groups)} and returns a number a row."
            ) from error
        if tilt.shape not in [(), (len(table),)] or not (np.isfinite(tilt) & (tilt >= 0)).all():
            raise GowkitError(
                f"The tilting {self.name!r} must return one finite number of 0 or more for each "
                f"of the {len(table):,} rows. Check its shape, and look for negative or NaN values."
            )
        with np.errstate(divide="ignore"):
            return np.log(np.broadcast_to(tilt, len(table)))

    def slopes(self, scores: Scores) -> Floats:
        """Central differences along the simplex, which the sandwich treats like any slopes."""
        step = 1e-5
        base = self.log_tilt(scores)
        slopes = np.zeros_like(scores.log)
        even = np.arange(len(base)) % 2 == 0
        for k in range(len(scores.groups)):
            for rows in (even, ~even):
                up = self._change(scores, base, rows, k, step) / step
                down = self._change(scores, base, rows, k, -step) / -step
                # At the jump of an indicator one side is huge; indicators count as fixed.
                jump = np.abs(up - down) > 1e-2 / np.sqrt(step) * (1 + np.fmin(abs(up), abs(down)))
                gentler = np.where(abs(up) < abs(down), up, down)
                slopes[rows, k] = np.where(jump, gentler, (up + down) / 2)
        return slopes

    def _change(self, scores: Scores, base: Floats, rows: Any, k: int, step: float) -> Floats:
        moved = scores.log.copy()
        moved[rows, k] += step
        with np.errstate(invalid="ignore"):
            change = self.log_tilt(Scores(log_softmax(moved), scores.groups, scores.index)) - base
        # The rows left alone reveal a shared rescaling, such as h / h.max(), which cancels.
        shared = change[~rows][np.isfinite(change[~rows])]
        change = change[rows] - (np.median(shared) if len(shared) else 0.0)
        return np.where(np.isfinite(base[rows]), np.nan_to_num(change, neginf=-1.0), 0.0)


@dataclass(frozen=True, repr=False)
class Tilting:
    """A tilting function h, which picks the target population. Multiply two with `*`.

    Make one with the functions in `gowkit.tilting`. `name`, `formula` and `population` describe
    it in plain text.
    """

    name: str
    formula: str
    population: str
    _code: str | None = None  # the expression that rebuilds it, where one exists
    _factors: tuple[Formula | Custom, ...] = ()
    _trims: tuple[float | None, ...] = ()  # least scores; None stands for the optimal rule
    _conditions: tuple[Any, ...] = field(default=(), compare=False)
    _condition_keys: tuple[object, ...] = ()
    _restricted: bool = False
    _crude: bool = False

    def __mul__(self, other: "Tilting") -> "Tilting":
        if not isinstance(other, Tilting):
            raise GowkitError(
                f"A tilting can only be multiplied by another, not by {other!r}. "
                "Write, for example, gk.tilting.overlap() * gk.tilting.subgroup('age >= 65')."
            )
        if self._crude or other._crude:
            raise GowkitError(
                "Crude means no weighting, so it cannot be part of a product. "
                "For a crude comparison within a subgroup, filter the data and fit again."
            )
        return Tilting(
            f"{self.name} × {other.name}",
            f"h = [{self.formula.removeprefix('h = ')}] × [{other.formula.removeprefix('h = ')}]",
            f"{self.population.removesuffix('.')}; and of those, "
            f"{other.population[0].lower()}{other.population[1:]}",
            f"{self._code} * {other._code}" if self._code and other._code else None,
            self._factors + other._factors,
            self._trims + other._trims,
            self._conditions + other._conditions,
            self._condition_keys + other._condition_keys,
            self._restricted or other._restricted,
        )

    def __hash__(self) -> int:
        return hash((self.name, self._code))

    def __repr__(self) -> str:
        return f"{self.name}: {self.formula}\n{self.population}"

    def _log_tilt(self, scores: Scores) -> Floats:
        """log h, leaving aside trimming, eligibility and subgroups."""
        return sum((factor.log_tilt(scores) for factor in self._factors), np.zeros(len(scores.log)))

    def _slopes(self, scores: Scores) -> Floats:
        """∂log h / ∂log e_k. Indicators count as fixed."""
        return sum((factor.slopes(scores) for factor in self._factors), np.zeros_like(scores.log))
