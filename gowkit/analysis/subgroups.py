"""Which rows meet a tilting's subgroup conditions."""

import numpy as np
import pandas as pd

from gowkit._arrays import Bools, Ints
from gowkit._errors import GowkitError
from gowkit._tilt import Tilting
from gowkit.analysis.fitting import Rows
from gowkit.formula import conditions


def of_rows(tilting: Tilting, rows: Rows) -> tuple[Bools | None, list[str]]:
    """Judge by the study's first rows, so that "above the median" outlasts missing outcomes."""
    first = rows.first or rows
    inside, notes = select(tilting, first.data, first.positions)
    return None if inside is None else inside[np.isin(first.positions, rows.positions)], notes


def select(
    tilting: Tilting, data: pd.DataFrame, positions: Ints | None = None
) -> tuple[Bools | None, list[str]]:
    """The rows inside every subgroup (None if there is none), and warnings."""
    if not tilting._conditions:
        return None, []
    inside = pd.array(np.ones(len(data), dtype=bool), dtype="boolean")
    for condition in tilting._conditions:
        if isinstance(condition, str):
            value = conditions.evaluate(condition, data)
        elif isinstance(condition, pd.Series):
            lines_up = positions is not None and len(condition) > positions[-1]
            lines_up = lines_up and condition.index[positions].equals(data.index)
            value = condition.iloc[positions] if lines_up else condition
        else:
            try:
                value = condition(data.copy())
            except Exception as error:
                raise GowkitError(
                    f"The subgroup's function failed ({error!r}). It receives the study's data "
                    "and returns True or False for each row."
                ) from error
        inside = inside & _flags(value, data.index, tilting.name).array
    unknown, notes = inside.isna(), []
    if unknown.any():
        notes.append(
            f"{unknown.sum():,} rows lack a value that {tilting.name} needs, and count as outside."
        )
    return inside.to_numpy(dtype=bool, na_value=False), notes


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
