"""First guesses for the set-up form. The user can change every one."""

import re
from collections.abc import Hashable

import pandas as pd

from gowkit._errors import GowkitError
from gowkit.formula import columns

_GROUP_NAME = re.compile(r"group|treat|^arm|expos|^race|^z$", re.IGNORECASE)
_DESIGN_NAME = re.compile(r"survey|sampl\w*w|perwt|pweight|cluster|^psu|strat(um|a)", re.IGNORECASE)


def group(data: pd.DataFrame) -> Hashable | None:
    """A column with a few levels, preferably a well-named one of three or more words."""
    levels = {name: data[name].nunique() for name in data.columns}
    return max(
        (name for name, count in levels.items() if 2 <= count <= 12),
        key=lambda name: (
            bool(_GROUP_NAME.search(str(name))),
            not columns.is_numeric(data[name]),
            levels[name] > 2,
        ),
        default=None,
    )


def covariates(data: pd.DataFrame, group: Hashable, outcome: Hashable) -> list[Hashable]:
    """Usable columns, other than IDs and those that restate the group or the outcome."""
    return [
        name
        for name in data.columns
        if name not in (group, outcome)
        and not (len(str(outcome)) > 2 and str(name).startswith(str(outcome)))
        and not _DESIGN_NAME.search(str(name))
        and not columns.is_id(data[name])
        and _usable(data[name])
        and data[name].groupby(data[group], observed=True).nunique().max() > 1
    ]


def outcomes(data: pd.DataFrame) -> dict[Hashable, tuple[Hashable, object]]:
    """Each possible outcome's name: its column and, for two answers, the one that counts as 1."""
    found: dict[Hashable, tuple[Hashable, object]] = {}
    for name in data.columns:
        answers = [] if columns.is_numeric(data[name]) else data[name].dropna().unique().tolist()
        if len(answers) == 2 and all(isinstance(answer, str) for answer in answers):
            found |= {f"{name} = {answer}": (name, answer) for answer in sorted(answers)}
        else:
            found[name] = (name, None)
    return found


def _usable(column: pd.Series) -> bool:
    """A column with a stray value counts, so that the user hears of it and does not lose it."""
    if column.isna().mean() > 0.5 or columns.is_date(column):
        return False
    try:
        columns.covariate(column, as_category=False)
    except GowkitError:
        return bool(columns.number_like(column).mean() > 0.5)
    return True
