"""Read the column of follow-up times, and check that each person has one row from time 0."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from gowkit._base.arrays import Floats
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError, check_choice
from gowkit._data.formula import columns

_NOT_OFFERED = "Delayed entry, and groups that change over time, are not offered."
_DAYS_IN = {"years": 365.25, "months": 365.25 / 12, "weeks": 7, "days": 1, "hours": 1 / 24}
_DAYS_IN |= {"minutes": 1 / 1440, "seconds": 1 / 86_400}
_START_NAME = re.compile(r"(?<![a-z])(t?start|begin|entry|enter)|^_?t(ime)?_?[01]$|^from")


def declared_unit(text: object) -> str | None:
    """Return the unit of a column named just "years", or whose label ends in "(years)"."""
    unit = re.fullmatch(rf"(?:.*\()?({'|'.join(_DAYS_IN)})\)?", columns.fold_label(text))
    return unit[1] if unit else None


def unit_of(column: pd.Series, label: str, given: object) -> str | None:
    """Return the unit of time, from `time_unit=`, the column's type, its name or its label."""
    if given is None:
        return (
            "days"
            if column.dtype.kind == "m"
            else declared_unit(label) or declared_unit(column.name)
        )
    if not isinstance(given, str) or not given.strip():
        raise GowkitError(f'time_unit={given!r} must be a word, such as "days" or "years".')
    return declared_unit(given) or declared_unit(f"{given}s") or given


def read_times(column: pd.Series, unit: str | None) -> tuple[pd.Series, list[Diagnostic]]:
    """Return the times as numbers. Times that differ only by rounding error are made equal."""
    name, diagnostics = column.name, []
    if is_duration := column.dtype.kind == "m":
        check_choice("time_unit", unit, _DAYS_IN)
        column = column / pd.Timedelta(days=_DAYS_IN[str(unit)])
    times = None if columns.is_date(column) else columns.as_numbers(column, "time")
    if times is None or columns.are_packed_dates(pd.Series(times)):
        raise GowkitError(
            f"The time {name!r} holds dates, such as {str(column.iloc[0])!r}. Follow-up runs from "
            "each person's own start, so subtract that date from this one, as in "
            "pandas.to_datetime(end) - pandas.to_datetime(start). For 20190314, add "
            'format="%Y%m%d".'
        )
    if (times < 0).any():
        raise GowkitError(
            f"The time {name!r} is negative in {columns.describe_rows(column, times < 0)}. Count "
            "from the start of follow-up; if this is a code for missing, set it to missing."
        )
    is_calendar = times.min() > max(1900, times.max() / 2)
    if is_calendar or re.match(r"(?i)(.*[\W_])?age($|[\W_])", str(name)):
        finding = (
            f"The time {name!r} looks like {'a date' if is_calendar else 'an age'}, yet everyone "
            f"is taken to be followed from time 0. {_NOT_OFFERED}"
        )
        diagnostics.append(
            Diagnostic("delayed entry", finding, "Subtract each person's own start.")
        )
    distinct, position = np.unique(times, return_inverse=True)
    long = distinct[(distinct >= np.quantile(times, 0.8)) & (distinct > 0)]
    if len(jumps := long[1:][long[1:] > 10 * long[:-1]]) and len(distinct) > 10:
        finding = (
            f"The time {name!r} is {jumps[0]:,g} or more in {(times >= jumps[0]).sum():,} rows, "
            "which is over ten times any other. It may stand for an unknown date."
        )
        diagnostics.append(Diagnostic("wild time", finding, "Correct it, or set it to missing."))
    if declared_unit(name) not in (None, unit) and not is_duration:
        finding = f"The numbers in {name!r} were taken to be {unit}, and were not converted."
        diagnostics.append(Diagnostic("time's unit", finding, "Check time_unit=."))
    is_new = np.append(True, np.diff(distinct) > rounding_error(times, distinct[1:]))
    tied = distinct[is_new][np.cumsum(is_new) - 1][position]
    return pd.Series(tied, column.index, name=name), diagnostics


def rounding_error(times: Floats, near: Floats | float) -> Floats:
    """Return how far equal times may differ in storage. By default Stata keeps seven digits."""
    single = (times.astype(np.float32) == times).all() and (times * 1024 % 1).any()
    return np.asarray((2e-6 if single else 1e-10) * (near + np.median(times)))


def nearest_time(times: Floats, wanted: float) -> float:
    """Return the follow-up time that is within rounding error of `wanted`, or else `wanted`."""
    nearest = times[np.abs(times - wanted).argmin()]
    return nearest if abs(nearest - wanted) <= rounding_error(times, wanted) else wanted


def check_one_row_each(data: pd.DataFrame, time: pd.Series, cluster: Hashable) -> list[Diagnostic]:
    """Check for follow-up that is split into episodes, repeated for visits, or starts late."""
    starts = [
        name
        for name, column in data.items()
        if _START_NAME.search(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(name)).lower())
        and name != time.name
        and column.dtype.kind in "iuf"
        and (column <= time).all()
        and column.nunique() > 2
        and column.max() > time.median() / 20
    ]
    diagnostics = []
    for person in (name for name in data if name == cluster or columns.is_named_as_id(name)):
        if data[person].nunique() < 20 or (repeated := data[person].duplicated()).mean() < 0.05:
            continue
        ends = pd.MultiIndex.from_arrays([data[person], time])
        for start in starts:
            continues = pd.MultiIndex.from_arrays([data[person], data[start]]).isin(ends)
            if (continues & (data[start] > 0)).sum() > 0.8 * repeated.sum():
                raise GowkitError(
                    f"The follow-up of each {person!r} is split into episodes, from {start!r} to "
                    f"{time.name!r}. {_NOT_OFFERED} Give one row for each person, with the group "
                    "and covariates of their first row, and the time and event of their last."
                )
        if (
            ends.duplicated().sum() > 0.99 * repeated.sum()
            and time.value_counts().max() < len(time) / 2
        ):
            finding = (
                f"Rows with the same {person!r} repeat one follow-up, so those people count more "
                "than once."
            )
            advice = f"Keep one row for each, as in data.drop_duplicates({person!r})."
            diagnostics.append(Diagnostic("repeated rows", finding, advice))
    for start in starts[:1]:
        finding = (
            f"{start!r} looks like the time at which each row's follow-up began, yet everyone is "
            f"taken to be followed from time 0. {_NOT_OFFERED}"
        )
        advice = "Give one row for each person, and count the time from their own start."
        diagnostics.append(Diagnostic("delayed entry", finding, advice))
    return diagnostics
