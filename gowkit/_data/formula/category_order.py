"""Choose the order in which to print a column's categories."""

import re
from collections.abc import Hashable

import pandas as pd

from gowkit._data.formula import columns

# Common ordinal scales. A text file stores no order, and sorting would put "fair" before "good".
_SCALES = [
    "excellent, very good, good, fair, poor, bad, very poor, very bad",
    "poor, near poor, very low, low, middle, medium, moderate, high, very high",
    "none, mild, moderate, severe, very severe",
    "never, rarely, seldom, occasionally, sometimes, often, usually, always",
    "never, former, current",
    "strongly disagree, disagree, neutral, neither, agree, strongly agree",
    "underweight, normal, overweight, obese",
    "none, no degree, primary, secondary, high school, some college, tertiary, bachelor, college, "
    "master, graduate, doctorate",
    "i, ii, iii, iv, v",
]
_LAST = ["other", "unknown"]


def ordered_levels(values: pd.Series) -> list[Hashable]:
    """Order the levels as a Categorical does, or by a common scale, or by their numbers."""
    levels = columns.as_categorical(values).categories.tolist()
    if isinstance(values.dtype, pd.CategoricalDtype) or not all(isinstance(x, str) for x in levels):
        return levels
    normalised = {level: " ".join(level.lower().replace("_", " ").split()) for level in levels}
    for scale in _SCALES:
        steps = scale.split(", ") + _LAST
        if set(normalised.values()) <= set(steps):
            return sorted(levels, key=lambda level: steps.index(normalised[level]))
    return sorted(levels, key=lambda level: _numeric_sort_key(normalised[level]))


def _numeric_sort_key(text: str) -> tuple[bool, list[str | float], bool]:
    """A sort key that puts "under 5" before "5-9", and "5-9" before "10 or more"."""
    below = re.match(r"(<=?|≤|under |less than )", text)
    rest = re.sub(r"^(<=?|≤|>=?|≥|under |over |less than |more than )\s*", "", text)
    pieces = re.split(r"(\d+(?:\.\d+)?)", re.sub(r"(?<=\d),(?=\d{3})", "", rest))
    key: list[str | float] = [float(piece) if i % 2 else piece for i, piece in enumerate(pieces)]
    return text in _LAST, key[:2], not below
