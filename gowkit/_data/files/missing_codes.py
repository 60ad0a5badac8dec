"""Codes for missing values, such as -9 and 999: apply the user's, and warn of likely others.

A likely code is reported but never removed. Only the data's codebook can say what it means.
"""

import re
from typing import TypeVar

import numpy as np
import pandas as pd
from pandas.api import types

from gowkit._base.errors import format_list
from gowkit._data.files.read_request import Request, ValueCode, ValueLabels
from gowkit._data.formula.columns import MAX_GROUPS, is_numeric, looks_like_number

_CodeT = TypeVar("_CodeT", bound=ValueCode)
_WIDTHS = range(2, 11)
_NINES = {10**width - 1 for width in _WIDTHS}
_DECIMAL_NINES = {round(nines + part, 2) for nines in _NINES for part in (0.9, 0.99) if nines < 1e5}
_HIGH_CODES = {
    *(7, 8, 9),
    *(nines - less for nines in _NINES for less in range(5)),  # 995 to 999
    *(int(digit * width) for digit in "5678" for width in _WIDTHS),  # 777 and 888
    *_DECIMAL_NINES,
}
_USUAL_NEGATIVE = {-1, -15, *(-code for code in _HIGH_CODES)}
_NEGATIVE_CODES = _USUAL_NEGATIVE | set(range(-14, 0))

_MEANS_MISSING = re.compile(
    r"^[-\d\W]*(refus(ed|al)( to answer)?|(do not|don.?t|doesn.?t) know|dk|unknown|missing"
    r"|not (known|ascertained|applicable|asked|answered|stated|reported|in universe)|niu"
    r"|inapplicable|no (answer|response)|cannot be computed|prefer not to (say|answer))"
    r"\s*($|[/,;(]| or )",
    re.IGNORECASE,
)
_IS_AN_ANSWER = re.compile(r"other|or (more|older|over)|\d\+", re.IGNORECASE)


def apply(column: pd.Series, request: Request) -> pd.Series:
    """Return the column with the user's missing codes replaced by missing values."""
    codes = request.codes_for(column.name)
    if not codes or types.is_bool_dtype(column):
        return column
    numbers = pd.to_numeric(pd.Series(codes, dtype=object), errors="coerce").dropna().tolist()
    # Stata keeps fractions in single precision, where 99.9 is 99.900002.
    single = [float(np.float32(number)) for number in numbers if number % 1]
    is_code = column.isin([*codes, *numbers, *single])
    return column.mask(is_code) if is_code.any() else column


def find_likely(column: pd.Series, labels: ValueLabels) -> list[ValueCode]:
    """The values that look like missing codes, judged by their values or their value labels."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = pd.Series(np.asarray(column))
    if types.infer_dtype(column) not in ("string", "integer", "floating"):
        return []
    by_value = _numeric_codes(column) if types.is_numeric_dtype(column) else _text_codes(column)
    codes = {code for code in by_value if not _IS_AN_ANSWER.search(labels.get(code, ""))}
    by_label = [code for code, label in labels.items() if _MEANS_MISSING.search(label)]
    if by_label:
        codes.update(column[column.isin(by_label)].unique().tolist())
    return sorted(codes)


def warn(column: pd.Series, codes: list[ValueCode], labels: ValueLabels, request: Request) -> None:
    """Add a warning that lists the likely codes, and shows how to read them as missing."""
    if not codes:
        return
    rows = int(column.isin(codes).sum())
    kept = "numbers" if is_numeric(column) else "labels"
    request.warn(
        f"{column.name!r} keeps its {kept}, but {describe(codes, labels)} in {rows:,} "
        f"{'row' if rows == 1 else 'rows'} may mean missing. If so, set "
        f"missing_codes={{{column.name!r}: [{format_list(map(as_written, codes), most=50)}]}}."
    )


def describe(codes: list[ValueCode], labels: ValueLabels) -> str:
    """Format codes for a message, each with its value label if it has one."""
    return ", ".join(
        f"{as_written(code)!r}" + (f" = {labels[code]!r}" if code in labels else "")
        for code in codes
    )


def as_written(code: _CodeT) -> _CodeT | float:
    """Return a code as a codebook prints it: 1000001 and 99.9, not 1e+06 and 99.900002."""
    if not isinstance(code, float):
        return code
    if code.is_integer():
        return int(code)
    return float(str(np.float32(code))) if float(np.float32(code)) == code else code


def _text_codes(column: pd.Series) -> list[ValueCode]:
    """Find codes such as "-9" or "-9 NOT ASCERTAINED" among labels such as "Private"."""
    if column.iloc[:1000].nunique() > MAX_GROUPS:
        return []
    words = [word for word in column.dropna().unique().tolist() if isinstance(word, str)]
    codes = [word for word in words if re.fullmatch(r"-([1789]|15|9\d+)( [A-Za-z].*)?|99+", word)]
    others = set(words) - set(codes)
    numbers = [word for word in others if looks_like_number(word)]
    if numbers:  # the categories are numbers, as in some R factors, so 99 may be a real one
        signed = any(word.startswith("-") for word in numbers)
        return [] if signed else [code for code in codes if code.startswith("-") and code != "-1"]
    return list(codes) if others else []


def _numeric_codes(column: pd.Series) -> list[ValueCode]:
    if column.isna().all():
        return []
    low, high = as_written(float(column.min())), as_written(float(column.max()))
    if low not in _NEGATIVE_CODES and high not in _HIGH_CODES:
        return []  # most columns stop here, which avoids counting their values
    counts = column.value_counts().sort_index()
    counts = pd.Series(counts.to_numpy(dtype=int), counts.index.to_numpy(dtype=float))
    above = _high_codes(counts[counts.index >= 0]) if high in _HIGH_CODES else []
    counts = counts.drop(above)
    below = _negative_codes(counts)
    if not below and high > 0:  # look for codes such as -999 among real negative values
        mirrored = counts.set_axis(-counts.index).sort_index()
        below = [-code for code in _high_codes(mirrored)]
    return [*below, *above]


def _negative_codes(counts: pd.Series) -> list[float]:
    """The negative values, if all are common missing codes and are not the end of a scale."""
    values = counts.index
    negative = values[values < 0]
    if not 0 < len(negative) <= 10 or values[-1] <= 0:
        return []
    codes = set(map(as_written, negative.tolist()))
    # In a handful of rows, a -3 is as likely to be a real value.
    if not codes <= (_NEGATIVE_CODES if counts.sum() >= 30 else _USUAL_NEGATIVE):
        return []
    return [] if _is_end_of_scale(counts, codes) else negative.tolist()


def _is_end_of_scale(counts: pd.Series, negative: set[float]) -> bool:
    """Whether a few negative whole numbers are real values, at the lower end of a scale."""
    positive = set(counts.index[counts.index > 0])
    if {-value for value in negative} == positive:
        return True
    low = min(negative)
    if low < -14 or max(positive) < -low / 2:
        return False
    # Some integers between missing codes and zero are unused. A scale uses nearly all of them.
    absent = len(set(range(int(low), 3)) - set(counts.index))
    if len(negative - _USUAL_NEGATIVE) >= 1 + absent and {0, 1} & set(counts.index):
        return True
    at_zero = counts.get(0.0, 0)
    thins_out = 1 in positive and counts[counts.index < 0].max() <= at_zero + 1 < counts.max() / 8
    return bool(thins_out and low >= -3 and absent <= 1)


def _high_codes(counts: pd.Series) -> list[float]:
    """The highest values, if all are common missing codes and are far from the other values."""
    is_code = np.array([as_written(value) in _HIGH_CODES for value in counts.index[-12:].tolist()])
    run = int(np.cumprod(is_code[::-1]).sum())
    for size in range(min(run, len(counts) - 1), 0, -1):
        codes, rest = counts.iloc[-size:], counts.iloc[:-size]
        if _are_separated(codes, rest):
            # Real values may lie between two codes, such as 777 and 999, so look lower too.
            lower_codes = [v for v in rest.index if v in _HIGH_CODES and v > codes.index[0] / 2 > 5]
            return [*(v for v in lower_codes if _is_spike(rest[v], rest)), *codes.index.tolist()]
    return []


def _are_separated(codes: pd.Series, rest: pd.Series) -> bool:
    """Whether the possible codes are separated from the other values. Both are value counts."""
    first, top = codes.index[0], rest.index[-1]
    gap = first - top
    step = np.diff(rest.index[-10:]).max(initial=0) or 1
    nines = as_written(float(codes.index[-1])) in _NINES | _DECIMAL_NINES
    # A scale such as 1 to 5 ends abruptly, but a count has a long tail, which may skip values.
    ends_abruptly = len(rest) > 1 and rest.iloc[-1] >= 10 and gap >= 2 * step
    if first < 10:
        far = len(rest) >= 30 and top < first / 2 and codes.sum() >= 3
        return bool(ends_abruptly or far)
    if codes.sum() < 3:
        return bool(top <= first / (2 if nines and first > 100 else 5))
    is_spike = nines and first > 100 and _is_spike(codes.iloc[0], rest)
    return bool(ends_abruptly or top <= first / 2 or gap >= 4 * step or is_spike)


def _is_spike(count: int, others: pd.Series) -> bool:
    return bool(count >= 5 and count >= 4 * others.iloc[-50:].median())
