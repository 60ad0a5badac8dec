"""The smooth factors of h, with groups named by label: the built-in ones, and the user's own."""

import contextlib
import copy
import types
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gowkit._base.arrays import Bools, Floats, Ints, log_softmax
from gowkit._base.errors import GowkitError
from gowkit._base.labels import Labels, group_index
from gowkit._core.tilting import LogTilt


@dataclass(frozen=True)
class BuiltInFactor:
    """A function from `_core/tilting.py`, and the arguments that follow its log scores."""

    function: Callable[..., LogTilt]
    arguments: tuple[object, ...] = ()
    # If the arguments name groups, this turns them and the groups' labels into one number or array.
    from_labels: Callable[..., object] | None = None

    def tilt(
        self, groups: Labels, index: pd.Index | None, log_scores: Floats, rows: Ints | None
    ) -> LogTilt:
        if self.from_labels is None:
            return self.function(log_scores, *self.arguments)
        return self.function(log_scores, self.from_labels(*self.arguments, groups))

    def frozen(self) -> "BuiltInFactor":
        return self


@dataclass(frozen=True)
class CustomFactor:
    """The user's own function of a table of scores. Its slopes are found numerically."""

    function: Callable[[pd.DataFrame], object]
    name: str

    def tilt(
        self, groups: Labels, index: pd.Index | None, log_scores: Floats, rows: Ints | None
    ) -> LogTilt:
        labels = pd.RangeIndex(len(log_scores)) if index is None or rows is None else index[rows]
        log_h_at = partial(self._log_h, groups, labels)
        log_h = log_h_at(log_scores)
        return LogTilt(log_h, lambda: _numerical_slopes(log_h_at, log_scores, log_h))

    def frozen(self) -> "CustomFactor":
        """Return a copy that ignores later changes to the variables that the function reads."""
        return replace(self, function=_snapshot(self.function, {}))

    def _log_h(self, groups: Labels, index: pd.Index, log_scores: Floats) -> Floats:
        table = pd.DataFrame(np.exp(log_scores), index=index, columns=group_index(groups))
        try:
            result = self.function(table)
            if isinstance(result, pd.Series) and not result.index.equals(index):
                result = result.reindex(index)
            h = np.asarray(result, dtype=float)
        except Exception as error:
            raise GowkitError(
                f"The tilting {self.name!r} failed on the score table ({error!r}). It receives "
                f"a DataFrame with the columns {list(groups)} and returns a number a row."
            ) from error
        if h.shape not in [(), (len(table),)] or not (np.isfinite(h) & (h >= 0)).all():
            raise GowkitError(
                f"The tilting {self.name!r} must return one finite number of 0 or more for each "
                f"of the {len(table):,} rows. Check its shape, and look for negative or NaN values."
            )
        with np.errstate(divide="ignore"):
            return np.log(np.broadcast_to(h, len(table)))


def _numerical_slopes(
    log_h_at: Callable[[Floats], Floats], log_scores: Floats, log_h: Floats
) -> Floats:
    """Return ∂log h / ∂log e_k by central differences, keeping each row's scores summing to one."""

    def slope(rows: Bools, k: int, step: float) -> Floats:
        moved = log_scores.copy()
        moved[rows, k] += step
        with np.errstate(invalid="ignore"):
            change = log_h_at(log_softmax(moved)) - log_h
        # A change in the unmoved rows is a shared rescaling, such as h / h.max(), which cancels.
        shared = change[~rows][np.isfinite(change[~rows])]
        change = change[rows] - (np.median(shared) if len(shared) else 0.0)
        return np.where(np.isfinite(log_h[rows]), np.nan_to_num(change, neginf=-1.0), 0.0) / step

    step, slopes = 1e-5, np.zeros_like(log_scores)
    even = np.arange(len(log_h)) % 2 == 0
    for k in range(log_scores.shape[1]):
        for rows in (even, ~even):
            up, down = slope(rows, k, step), slope(rows, k, -step)
            # Where an indicator jumps, one side is huge. Indicators are treated as fixed.
            jump = np.abs(up - down) > 1e-2 / np.sqrt(step) * (1 + np.fmin(abs(up), abs(down)))
            gentler = np.where(abs(up) < abs(down), up, down)
            slopes[rows, k] = np.where(jump, gentler, (up + down) / 2)
    return slopes


def _snapshot(value: Any, seen: dict[int, Any]) -> Any:
    """Return a deep copy. A function gets its own copies of the variables that it uses."""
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
    copied = seen[id(value)] = types.FunctionType(value.__code__, variables, None, None, closure)
    copied.__defaults__ = _snapshot(value.__defaults__, seen)
    copied.__kwdefaults__ = _snapshot(value.__kwdefaults__, seen)
    for name in variables.keys() & value.__code__.co_names:
        variables[name] = _snapshot(variables[name], seen)
    for new_cell, cell in zip(closure, cells, strict=True):
        with contextlib.suppress(ValueError):  # a variable that has no value yet
            new_cell.cell_contents = _snapshot(cell.cell_contents, seen)
    return copied
