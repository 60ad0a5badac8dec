"""Convert between the groups' labels, which users see, and their positions in arrays."""

import itertools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gowkit._base.arrays import Floats
from gowkit._base.errors import GowkitError, as_number, format_list, suggestion

Labels = Sequence[Hashable]


def to_python(value: Any) -> Any:
    """Convert a NumPy scalar to a Python value, so that it prints as 1 and not as np.int64(1)."""
    return value.item() if isinstance(value, np.generic) else value


def position(label: Hashable, groups: Labels) -> int:
    """Return a group's position, or raise an error that lists the groups."""
    if not isinstance(label, Hashable) or label not in groups:
        raise GowkitError(
            f"There is no group {to_python(label)!r}.{suggestion(label, groups)} "
            f"The groups are {format_list(groups)}."
        )
    return groups.index(label)


def numbers_by_group(argument: str, values: object) -> dict[Hashable, float]:
    """Check a {group: number} mapping, and copy it."""
    if not isinstance(values, Mapping | pd.Series):
        raise GowkitError(
            f"{argument} must map groups to numbers, as in {{'A': 1, 'B': -1}}, not {values!r}."
        )
    numbers = {
        to_python(key): as_number(f"{argument}[{key!r}]", value) for key, value in values.items()
    }
    if not any(numbers.values()):
        raise GowkitError(f"{argument} is zero for every group. Give at least one other number.")
    return numbers


def vector(values: Mapping[Hashable, float], groups: Labels) -> Floats:
    """Convert {group: number} to an array in group order, with 0 for any group left out."""
    ordered = np.zeros(len(groups))
    for label, value in values.items():
        ordered[position(label, groups)] = value
    return ordered


def pairs(groups: Labels, sign: str = "-") -> list[tuple[str, int, int]]:
    """Return every pair of groups, as its name and its two positions."""
    positions = itertools.combinations(range(len(groups)), 2)
    return [(f"{groups[j]} {sign} {groups[k]}", j, k) for j, k in positions]


def group_index(groups: Labels) -> pd.Index:
    """Return the groups' labels as the index of a result table."""
    return pd.Index(list(groups), name="group", tupleize_cols=False)
