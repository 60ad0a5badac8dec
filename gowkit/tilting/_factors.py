"""The smooth factors of h. Each gives log h, and its slopes ∂log h / ∂log e_k."""

import contextlib
import copy
import types
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gowkit._base.arrays import Floats, log_softmax
from gowkit._base.errors import GowkitError
from gowkit._base.labels import Labels, group_index

# log h, and a function that gives the slopes when the sandwich asks for them.
LogTilt = tuple[Floats, Callable[[], Floats]]


@dataclass(frozen=True)
class Scores:
    """What a tilting sees: log scores (n × J), the groups' labels and the rows' labels."""

    log: Floats
    groups: Labels
    row_labels: Callable[[], pd.Index] | None = None  # only custom tiltings ask for them

    @property
    def index(self) -> pd.Index:
        return pd.RangeIndex(len(self.log)) if self.row_labels is None else self.row_labels()


@dataclass(frozen=True)
class BuiltInFactor:
    """A factor whose slopes are known. `function` takes the scores, and then the `arguments`."""

    function: Callable[..., LogTilt]
    arguments: tuple[Any, ...] = ()

    def log_tilt(self, scores: Scores) -> Floats:
        return self.function(scores, *self.arguments)[0]

    def slopes(self, scores: Scores) -> Floats:
        return self.function(scores, *self.arguments)[1]()

    def frozen(self) -> "BuiltInFactor":
        return self


@dataclass(frozen=True)
class CustomFactor:
    """A factor of h written by the user, differentiated numerically."""

    function: Callable[[pd.DataFrame], Any]
    name: str

    def log_tilt(self, scores: Scores) -> Floats:
        index = scores.index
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

    def frozen(self) -> "CustomFactor":
        """A copy that ignores later changes to the variables that the function reads."""
        return replace(self, function=_snapshot(self.function, {}))

    def _change(self, scores: Scores, base: Floats, rows: Any, k: int, step: float) -> Floats:
        moved = scores.log.copy()
        moved[rows, k] += step
        with np.errstate(invalid="ignore"):
            change = self.log_tilt(replace(scores, log=log_softmax(moved))) - base
        # The rows left alone reveal a shared rescaling, such as h / h.max(), which cancels.
        shared = change[~rows][np.isfinite(change[~rows])]
        change = change[rows] - (np.median(shared) if len(shared) else 0.0)
        return np.where(np.isfinite(base[rows]), np.nan_to_num(change, neginf=-1.0), 0.0)


def _snapshot(value: Any, seen: dict[int, Any]) -> Any:
    """A copy of the value. A function gets its own copies of the variables that it names."""
    if not isinstance(value, types.FunctionType):
        try:
            return copy.deepcopy(value)
        except Exception:  # such as a module
            return value
    # A library's functions stay as they are: only those from the user's own module are copied.
    if id(value) in seen or any(value.__module__ != other.__module__ for other in seen.values()):
        return seen.get(id(value), value)
    variables, cells = dict(value.__globals__), value.__closure__ or ()
    closure = tuple(types.CellType() for _ in cells)
    twin = seen[id(value)] = types.FunctionType(value.__code__, variables, None, None, closure)
    twin.__defaults__ = _snapshot(value.__defaults__, seen)
    twin.__kwdefaults__ = _snapshot(value.__kwdefaults__, seen)
    for name in variables.keys() & value.__code__.co_names:
        variables[name] = _snapshot(variables[name], seen)
    for own, cell in zip(closure, cells, strict=True):
        with contextlib.suppress(ValueError):  # a variable that has no value yet
            own.cell_contents = _snapshot(cell.cell_contents, seen)
    return twin
