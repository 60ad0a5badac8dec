"""Conditions on the rows, which define a subgroup or an eligibility rule."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from gowkit._base.arrays import Bools, Ints
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError
from gowkit._data.formula import conditions
from gowkit._data.formula.columns import hide_row_numbers

OwnTest: TypeAlias = pd.Series | Callable[[pd.DataFrame], object]


@dataclass(frozen=True, eq=False)
class Condition:
    """An expression, a boolean Series, or a function of the data."""

    test: str | OwnTest

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Condition) and self.is_text and other.is_text:
            return self.test == other.test
        return self is other

    @property
    def is_text(self) -> bool:
        return isinstance(self.test, str)

    def columns(self, data: pd.DataFrame) -> list[Hashable]:
        """Return the columns that the condition uses, if it is text."""
        return conditions.columns_in(self.test, data) if isinstance(self.test, str) else []

    def is_met(
        self, name: str, data: pd.DataFrame, positions: Ints | None, table: pd.DataFrame | None
    ) -> tuple[pd.Series, list[Diagnostic]]:
        """Return True, False or NA for each row, and a warning if a comparison is doubtful.

        `positions` locates the rows of `data` in the user's whole `table`.
        """
        if not isinstance(self.test, str):
            return _flags(self._evaluate(self.test, name, data, positions), data.index, name), []
        met, doubts = conditions.evaluate(self.test, data, name, table)
        finding = f"{name} may keep the wrong rows. {' '.join(doubts)}"
        return met, [
            Diagnostic("doubtful rule", finding, "", hide_row_numbers(finding))
        ] if doubts else []

    @staticmethod
    def _evaluate(test: OwnTest, name: str, data: pd.DataFrame, positions: Ints | None) -> object:
        if isinstance(test, pd.Series):
            lines_up = positions is not None and len(test) > positions[-1]
            lines_up = lines_up and test.index[positions].equals(data.index)
            return test.iloc[positions] if lines_up else test
        try:
            return test(data.copy())
        except Exception as error:
            raise GowkitError(
                f"{name}: its function failed ({error!r}). It receives the study's data "
                "and returns True or False for each row."
            ) from error


def select(
    required: Sequence[Condition],
    name: str,
    data: pd.DataFrame,
    positions: Ints | None = None,
    table: pd.DataFrame | None = None,
) -> tuple[Bools | None, list[Diagnostic]]:
    """Return the rows that meet every condition (None if there are none), and diagnostics."""
    if not required:
        return None, []
    inside = pd.array(np.ones(len(data), dtype=bool), dtype="boolean")
    diagnostics: list[Diagnostic] = []
    for condition in required:
        met, doubts = condition.is_met(name, data, positions, table)
        inside, diagnostics = inside & met.array, diagnostics + doubts
    if not inside.any() and diagnostics:
        raise GowkitError(f"No row is in the subgroup. {diagnostics[0].finding}")
    if (unknown := inside.isna()).any():
        finding = f"{unknown.sum():,} rows lack a value that {name} needs, and count as outside."
        diagnostics.append(Diagnostic("subgroup unknown", finding))
    return inside.to_numpy(dtype=bool, na_value=False), diagnostics


def _flags(value: object, index: pd.Index, name: str) -> pd.Series:
    if isinstance(value, pd.Series) and not value.index.equals(index):
        if not (value.index.is_unique and index.isin(value.index).all()):
            raise GowkitError(
                f"{name}: the condition's index does not match the data's. Build it from the "
                "same DataFrame, or write it as text, such as 'age >= 65'."
            )
        value = value.reindex(index)
    try:
        if np.shape(value) == (len(index),):  # type: ignore[call-overload]
            return pd.Series(value).astype("boolean")
    except (TypeError, ValueError):
        pass
    raise GowkitError(
        f"{name} must be True or False for each row. Write a comparison, such as 'age >= 65'."
    )
