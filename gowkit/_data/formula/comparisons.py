"""The type check for comparisons. Both sides become numbers, dates, durations or labels.

A value that does not fit is an error that names its column and its row. Comparing it anyway would
keep the wrong rows: as text, "25/01/2020" comes after "03/02/2020", and "9.5" comes after "10".
"""

import operator
import re

import numpy as np
import pandas as pd

from gowkit._base.arrays import Bools
from gowkit._base.errors import GowkitError, format_list, suggestion
from gowkit._data.formula import columns

_REVERSED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}
_DATE_FORMATS = ("%d %m %Y", "%m %d %Y", "%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_DATE_REMEDY = (
    "Write every date as year-month-day, such as '2020-01-31', or convert the column with "
    "pandas.to_datetime(..., format=)"
)


def compare(
    test: str, left: object, right: object, table: pd.DataFrame | None, assumptions: list[str]
) -> object:
    """Apply `test`, which is "isin" or a name such as "le". Add any warning to `assumptions`."""
    if not isinstance(left, pd.Series):
        if not isinstance(right, pd.Series):
            return getattr(operator, test)(left, right)
        return compare(_REVERSED.get(test, test), right, left, table, assumptions)
    by_row = isinstance(right, pd.Series) and test != "isin"
    is_order, is_list = test in _REVERSED, pd.api.types.is_list_like(right)
    if is_order and is_list and not by_row:
        raise GowkitError(f"compare {left.name!r} with one value, whose decimal mark is a point")
    constants = [] if by_row else list(right) if is_list else [right]  # type: ignore[call-overload]
    other = right if by_row else pd.Series(constants, dtype=object).infer_objects()
    first, second = _as_one_type(left, other, is_order, assumptions)
    if first.dtype == "string" and constants and not is_order:
        whole = table[left.name] if table is not None and left.name in table else left
        assumptions += _check_labels(whole, constants)
    if by_row or is_order:
        result = getattr(operator, test)(first, second if by_row else second.iloc[0])
        return result.fillna(test == "ne").astype(bool)
    is_listed = first.isin(second).astype(bool)
    return ~is_listed if test == "ne" else is_listed


def as_typed(column: pd.Series) -> pd.Series:
    """Undo single precision, in which Stata stores 5.7 as 5.6999998, so that 5.7 equals 5.7."""
    if column.dtype.kind != "f":
        return column
    values = column.to_numpy(dtype=float)
    with np.errstate(all="ignore"):
        single = values.astype(np.float32)
        if not np.array_equal(single, values, equal_nan=True) or not np.nansum(values * 1024 % 1):
            return column
    codes, distinct = pd.factorize(single, use_na_sentinel=False)
    return pd.Series(distinct.astype(str).astype(float)[codes], column.index, name=column.name)


def as_quantity(column: pd.Series) -> pd.Series:
    """Convert a column for arithmetic: to numbers, unless it has dates or durations."""
    if column.dtype.kind == "b":
        return column.astype(np.int64 if isinstance(column.dtype, np.dtype) else "Int64")
    if column.dtype.kind in "iufmM":
        return column
    return _as_dates(column) if _kind(column) == "date" else _as_numbers(column)


def has_only_words(column: pd.Series) -> bool:
    return _kind(column) == "text" and not columns.number_like(column).any()


def _kind(values: pd.Series) -> str:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return _kind(pd.Series(values.cat.categories))
    if values.dtype.kind == "m":
        return "duration"
    return "number" if columns.is_numeric(values) else "date" if columns.is_date(values) else "text"


def _as_one_type(
    first: pd.Series, second: pd.Series, is_order: bool, assumptions: list[str]
) -> tuple[pd.Series, pd.Series]:
    """Convert both sides to one type. `second` has no name if it consists of constants."""
    kinds, sides = {_kind(first), _kind(second)}, (first, second)
    words = [side for side in sides if _kind(side) != "number"]
    are_its_labels = second.name is None and len(words) == 2 and set(second) <= set(first.unique())
    scale = next((side.dtype for side in words if getattr(side.dtype, "ordered", False)), None)
    try:
        if is_order and scale is not None and len(words) == 2:
            return _as_ranks(first, scale), _as_ranks(second, scale)
        if "duration" in kinds:
            return _as_durations(first), _as_durations(second)
        if "date" in kinds and (is_order or not are_its_labels):
            dates = _as_dates(first), _as_dates(second)
            assumptions += filter(None, map(_placeholder, dates))
            return _to_same_precision(*dates, second)
        is_numbers = [columns.number_like(side.dropna()) for side in words]
        if "number" in kinds and (is_order or all(2 * x.sum() >= len(x) for x in is_numbers)):
            if second.name is None and any(isinstance(x, str) for x in second):
                assumptions.append(
                    f"{format_list(second)} was read as a number. Remove its quotes."
                )
            return _as_numbers(first), _as_numbers(second)
        if is_order and all(flags.all() for flags in is_numbers):
            return _as_numbers(first), _as_numbers(second)
    except GowkitError as error:
        if second.name is not None or str(error).startswith(repr(first.name)):
            raise
        example = _describe(first, np.arange(len(first)) == first.notna().argmax())
        raise GowkitError(f"{example}, but {error}") from None
    if is_order:
        assumptions.append(_alphabetical_order(first))
    return first.astype(object).astype("string"), second.astype(object).astype("string")


def _alphabetical_order(labels: pd.Series) -> str:
    levels = sorted(map(str, labels.dropna().unique()))
    remedy = "List the labels that you want, as in: x in ['a', 'b']"
    if isinstance(labels.dtype, pd.CategoricalDtype):
        example = _describe(labels, labels.notna().to_numpy())
        raise GowkitError(f"{example}, and its categories have no order. {remedy}")
    return (
        f"{labels.name!r} is text, so it was compared in alphabetical order: "
        f"{format_list(levels, 6)}. {remedy}."
    )


def _check_labels(column: pd.Series, constants: list[object]) -> list[str]:
    """Warn of a label that the column never has, and of other spellings of one that it has."""
    values = columns.as_categorical(column).categories.tolist()
    spellings, wanted = {str(value) for value in values}, [str(value) for value in constants]
    if values and (
        absent := [value for value in constants if str(value) not in spellings and pd.notna(value)]
    ):
        hint, examples = suggestion(absent[0], values[:500]), format_list(values, 8)
        return [f"{column.name!r} is never {format_list(absent)}.{hint} Its values are {examples}."]
    folded = set(map(_without_punctuation, wanted))
    if alike := [text for text in spellings - set(wanted) if _without_punctuation(text) in folded]:
        example = _describe(column, column.astype(str).isin(alike).to_numpy())
        return [f"{example}, which differs from {format_list(wanted)} only in how it is spelt."]
    return []


def _without_punctuation(label: str) -> str:
    """Keep signs and decimal points, as in "A-" and "1.5", but not those in "St. Mary-le-Bow"."""
    return re.sub(r"\s|[.,'’_](?!\d)|-(?=[a-z])", "", columns.fold_label(label))


def _as_numbers(values: pd.Series) -> pd.Series:
    if values.dtype.kind in "biuf":
        return values
    numbers = pd.to_numeric(values.astype(object), errors="coerce")
    remedy = "Correct it, or make it a missing code when the file is read. Labels need quotes"
    _refuse_unread(values, numbers, "a number", remedy)
    return numbers


def _as_ranks(labels: pd.Series, scale: pd.CategoricalDtype) -> pd.Series:
    ranks = labels.astype(object).map({label: k for k, label in enumerate(scale.categories)})
    _refuse_unread(labels, ranks, "on the scale", f"Use one of {format_list(scale.categories)}")
    return ranks.astype(float)


def _as_durations(values: pd.Series) -> pd.Series:
    if values.dtype.kind == "m":
        return values
    text = values.astype(str)
    has_unit = text.str.contains("[A-Za-ln-z:]|^0$")  # pandas would read '6m' as six minutes
    durations = pd.to_timedelta(text.where(has_unit), errors="coerce")
    remedy = "Give it in days or hours, as in '30 days', or use (end - start).dt.days"
    _refuse_unread(values, durations, "a duration", remedy)
    return durations


def _as_dates(values: pd.Series) -> pd.Series:
    """Read text as dates, if exactly one order of day, month and year fits every row."""
    if values.dtype.kind == "M":
        return values
    cells = pd.Series([] if _kind(values) == "number" else values.dropna().unique(), dtype=object)
    text = pd.Series([" ".join(str(cell).split()) for cell in cells], cells, dtype=object)
    iso = text.where(text.str.match(r"\d{4}(-|$)").astype(bool))
    readings = [pd.to_datetime(iso, format="ISO8601", errors="coerce")]
    if readings[0].hasnans:
        parts = text.str.extract(r"(.*?)([ T]\d\d?:\d\d.*)?$").fillna("")
        spaced = parts[0].map(lambda day: " ".join(re.findall(r"\d+|[^\W\d]+", day)))
        for date_format in _DATE_FORMATS:
            days = pd.to_datetime(spaced, format=date_format, errors="coerce")
            with_times = days.dt.strftime("%Y-%m-%d").astype(object) + parts[1]
            readings.append(pd.to_datetime(with_times, format="mixed", errors="coerce"))
    readings.sort(key=lambda dates: -dates.count())
    best, *others = (dates.reindex(values.astype(object)) for dates in readings[:2])
    best = best.set_axis(values.index).rename(values.name)
    remedy = "Write it in quotes, as in '2020-01-31'" if values.name is None else _DATE_REMEDY
    form = "" if values.name is None else ", in one form for all rows"
    _refuse_unread(values, best, f"a full date (with a four-digit year{form})", remedy)
    for other in others:
        differs = (best != other.array).to_numpy() & best.notna().to_numpy()
        if other.count() == best.count() and differs.any():
            raise _error(values, differs, f"could start with the day or the month. {remedy}")
    return best


def _placeholder(dates: pd.Series) -> str | None:
    is_odd = (dates.dt.year > 2200) | ((dates.dt.year <= 1900) & (dates.dt.year.median() > 1980))
    if dates.name is None or not is_odd.any():
        return None
    return f"{_describe(dates, is_odd.to_numpy())}, which may stand for an unknown date."


def _to_same_precision(
    first: pd.Series, second: pd.Series, as_written: pd.Series
) -> tuple[pd.Series, pd.Series]:
    """Make a date with no time of day stand for the whole day, and '2020' for the whole year."""
    if first.dt.tz is not None and second.dt.tz is not None:
        return first, second.dt.tz_convert(first.dt.tz)
    first, second = first.dt.tz_localize(None), second.dt.tz_localize(None)
    if as_written.name is None:
        length = max(len(str(constant).strip()) for constant in as_written)
        has_time = any(":" in str(constant) for constant in as_written)
        period = None if has_time else {4: "Y", 7: "M"}.get(length, "D")
    else:
        are_days = (
            (side.dropna() == side.dropna().dt.normalize()).all() for side in (first, second)
        )
        period = "D" if any(are_days) else None
    return (
        (first, second)
        if period is None
        else (first.dt.to_period(period), second.dt.to_period(period))
    )


def _refuse_unread(values: pd.Series, converted: pd.Series, noun: str, remedy: str) -> None:
    if (unread := values.notna().to_numpy() & converted.isna().to_numpy()).any():
        raise _error(values, unread, f"is not {noun}. {remedy}")


def _error(values: pd.Series, flagged: Bools, problem: str) -> GowkitError:
    link = " " if values.name is None else ", which "
    return GowkitError(f"{_describe(values, flagged)}{link}{problem}")


def _describe(values: pd.Series, flagged: Bools) -> str:
    """Name the first flagged value, with its column and its row unless it is a constant."""
    value = values.iloc[[int(np.argmax(flagged))]].tolist()[0]
    shown = repr(value) if isinstance(value, str) else str(value)
    if values.name is None:
        return shown
    return f"{values.name!r} has {shown} in {columns.describe_rows(values, flagged)}"
