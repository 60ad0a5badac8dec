"""Read and check the outcome's column, and the terms of a model of the outcome."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from gowkit._analysis.study import StudyData
from gowkit._base.errors import GowkitError
from gowkit._data.formula import columns
from gowkit._data.formula.terms import Terms, parse_terms


def read_outcome(study: StudyData, name: Hashable) -> pd.Series:
    """Return the outcome as numbers.

    A row whose outcome is still missing has a weight of 0, so any finite value can replace it.
    """
    column = study.rows.data[study.column(name)]
    values = pd.Series(columns.as_numbers(column, "outcome"), column.index, name=column.name)
    return values.fillna(values.min())


def outcome_terms(study: StudyData, names: Sequence[Hashable], text: str, argument: str) -> Terms:
    """Parse the terms of a model of the outcome, which may not use the outcome or the group."""
    terms = parse_terms(text, study.rows.data.columns, f"In {argument}=")
    for name in terms.columns:
        if str(name) in map(str, names) or name == study.group_column:
            role = "group" if name == study.group_column else "outcome"
            raise GowkitError(f"In {argument}=: {name!r} is the {role}. Remove it from the terms.")
    return terms


def check_range(outcome: pd.Series, highest: float, needed_by: str) -> None:
    """Refuse an outcome outside 0 to `highest`, which a logit or log link cannot fit."""
    outside = ((outcome < 0) | (outcome > highest)).to_numpy()
    if outside.any():
        needs = "that is never negative" if np.isinf(highest) else f"between 0 and {highest:g}"
        raise GowkitError(
            f"{needed_by} needs an outcome {needs}, but {outcome.name!r} is "
            f"{outcome[outside].iloc[0]:g} in {columns.describe_rows(outcome, outside)}. Recode it "
            "(a negative value may be a code for missing), or use plain weighted means."
        )
    if not outcome.any():
        raise GowkitError(f"{outcome.name!r} is 0 in every row. Choose another outcome.")
