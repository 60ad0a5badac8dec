"""Which rows meet a tilting's subgroup conditions."""

import numpy as np
import pandas as pd

from gowkit._errors import GowkitError
from gowkit._tilt import Tilting
from gowkit.core.arrays import Bools
from gowkit.data.formula import evaluate_condition


def select(tilting: Tilting, data: pd.DataFrame) -> tuple[Bools | None, list[str]]:
    """The rows inside every subgroup (None if there is none), and warnings."""
    if not tilting._conditions:
        return None, []
    inside, unknown = np.ones(len(data), dtype=bool), np.zeros(len(data), dtype=bool)
    for condition in tilting._conditions:
        if isinstance(condition, str):
            value, used = evaluate_condition(condition, data)
            value = value.set_axis(data.index) if isinstance(value, pd.Series) else value
            # A test such as x != 1 is true of a missing x, yet says nothing about the unit.
            if "isna(" not in condition and "notna(" not in condition:
                unknown |= data[used].isna().any(axis=1).to_numpy()
        elif isinstance(condition, pd.Series):
            value = condition
        else:
            try:
                value = condition(data.copy())
            except Exception as error:
                raise GowkitError(
                    f"The subgroup's function failed ({error!r}). It receives the study's data "
                    "and returns True or False for each row."
                ) from error
        flags = _flags(value, data.index, tilting.name)
        unknown |= flags.isna().to_numpy()
        inside &= flags.fillna(False).to_numpy(dtype=bool)
    notes = []
    if unknown.any():
        notes.append(
            f"{unknown.sum():,} rows lack a value that {tilting.name} needs, and count as outside."
        )
    return inside & ~unknown, notes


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
