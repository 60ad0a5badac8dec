"""Follow-up as people record it: the times, and the codes for how each one ended."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from gowkit._base.arrays import Bools, Floats
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError, format_list
from gowkit._base.labels import to_python
from gowkit._data.formula import columns

BLANK = ""  # as a code, it stands for a missing value
_SOUNDS_CENSORED = re.compile(
    r"(?<![a-z])(?<!not )(?<!un-)(cens|cnsr|alive|living|survived|survivor|lost|withdr|no event"
    r"|none$|no$|(event|disease|relapse)[ _-]?free|ongoing|end of|ltfu|drop[ _-]?out"
    r"|emigrat|moved|transferred|disenrol)",
    re.IGNORECASE,
)
_SOUNDS_MISSING = re.compile(r"^-\d|^9+$|^(unknown|not known|missing|refused|n/?a|\?|\.)$", re.I)
_NOT_OFFERED = "Delayed entry, and groups that change over time, are not offered."


def read_times(column: pd.Series) -> tuple[pd.Series, list[Diagnostic]]:
    """The times as numbers, in which those that differ only by rounding error are equal."""
    name, diagnostics = column.name, []
    if column.dtype.kind == "m":
        column = column / pd.Timedelta(days=1)
        diagnostics.append(
            Diagnostic("time's units", f"The time {name!r} is a duration, and is read in days.")
        )
    times = None if columns.is_date(column) else columns.numbers(column, "time")
    if times is None or _are_packed_dates(times):
        raise GowkitError(
            f"The time {name!r} holds dates, such as {str(column.iloc[0])!r}. Follow-up runs from "
            "each person's own start, so subtract that date from this one, as in "
            "pandas.to_datetime(end) - pandas.to_datetime(start). For 20190314, add "
            'format="%Y%m%d".'
        )
    if (times < 0).any():
        raise GowkitError(
            f"The time {name!r} is negative in {columns.where(column, times < 0)}. Count "
            "from the start of follow-up; if this is a code for missing, set it to missing."
        )
    is_calendar = times.min() > max(1900, times.max() / 2)
    if is_calendar or re.match(r"(?i)(.*[\W_])?age($|[\W_])", str(name)):
        found = (
            f"The time {name!r} looks like {'a date' if is_calendar else 'an age'}, yet everyone "
            f"is taken to be followed from time 0. {_NOT_OFFERED}"
        )
        diagnostics.append(Diagnostic("delayed entry", found, "Subtract each person's own start."))
    distinct, place = np.unique(times, return_inverse=True)
    is_new = np.append(True, np.diff(distinct) > rounding_error(times, distinct[1:]))
    tied = distinct[is_new][np.cumsum(is_new) - 1][place]
    return pd.Series(tied, column.index, name=name), diagnostics


def rounding_error(times: Floats, at: Any) -> Any:
    """How far apart two equal times may be stored. Stata's default keeps only seven digits."""
    single = (times.astype(np.float32) == times).all() and (times * 1024 % 1).any()
    return (2e-6 if single else 1e-10) * (at + np.median(times))


def _are_packed_dates(times: Floats) -> bool:
    if times.min() < 19000101 or times.max() > 21001231 or (times % 1).any():
        return False
    return bool(((times % 100 <= 31) & (times // 100 % 100 <= 12)).all())


def check_one_row_each(data: pd.DataFrame, time: pd.Series, cluster: Hashable) -> list[Diagnostic]:
    """Follow-up that is split into episodes, repeated for each visit, or begun after time 0."""
    is_start = re.compile(r"(?i)start|begin|ent(ry|er)|^_?t(ime)?_?[01]$|^from").search
    starts = [
        name
        for name, column in data.items()
        if is_start(str(name))
        and name != time.name
        and column.dtype.kind in "iuf"
        and (column <= time).all()
        and column.nunique() > 2
    ]
    diagnostics = []
    for person in (name for name in data if name == cluster or columns.is_named_as_id(name)):
        if data[person].nunique() < 20 or (again := data[person].duplicated()).mean() < 0.05:
            continue
        ends = pd.MultiIndex.from_arrays([data[person], time])
        for start in starts:
            continues = pd.MultiIndex.from_arrays([data[person], data[start]]).isin(ends)
            if (continues & (data[start] > 0)).sum() > 0.8 * again.sum():
                raise GowkitError(
                    f"The follow-up of each {person!r} is split into episodes, from {start!r} to "
                    f"{time.name!r}. {_NOT_OFFERED} Give one row for each person, with the group "
                    "and covariates of their first row, and the time and event of their last."
                )
        if (
            ends.duplicated().sum() > 0.99 * again.sum()
            and time.value_counts().max() < len(time) / 2
        ):
            found = (
                f"Rows with the same {person!r} repeat one follow-up, so those people count more "
                "than once."
            )
            advice = f"Keep one row for each, as in data.drop_duplicates({person!r})."
            diagnostics.append(Diagnostic("repeated rows", found, advice))
    for start in starts[:1]:
        found = (
            f"{start!r} looks like the time at which each row's follow-up began, yet everyone is "
            f"taken to be followed from time 0. {_NOT_OFFERED}"
        )
        advice = "Give one row for each person, and count the time from their own start."
        diagnostics.append(Diagnostic("delayed entry", found, advice))
    return diagnostics


@dataclass(frozen=True)
class Coding:
    """Which of the event column's values mean what."""

    cause: list[Any]
    censored: list[Any]
    competing: list[Any]
    diagnostics: Sequence[Diagnostic] = ()

    def flags(self, column: pd.Series) -> tuple[Bools, Bools]:
        """The rows that had the event, and those that had a competing one."""
        return column.isin(self.cause).to_numpy(), column.isin(self.competing).to_numpy()


def as_codes(given: Any) -> Any:
    """The argument `cause=` or `censored=`, as plain data."""
    if pd.api.types.is_list_like(given):
        return [BLANK if value is None else as_codes(value) for value in given]
    return BLANK if given is not None and pd.isna(given) else to_python(given)


def read_coding(column: pd.Series, label: str, cause: Any, censored: Any) -> Coding:
    """Settle the codes from `cause=` and `censored=`, or else from the values themselves."""
    name, values = column.name, columns.categories(column).categories.tolist()
    if len(values) > columns.MAX_GROUPS or not values:
        raise GowkitError(
            f"The event {name!r} has {len(values):,} different values, and should have a few "
            "codes. Check that the time comes first, and then the event."
        )
    codes = _codes(column, values)
    events, unseen = _matches(cause, values, codes)
    stopped, also_unseen = _matches(censored, [*values, BLANK], codes)
    rest, diagnostics = [value for value in values if value not in events + stopped], []
    if (cause is not None and not events) or (rest and unseen + also_unseen):
        raise GowkitError(
            f"The event {name!r} has no value {format_list(unseen + also_unseen)}. For cause= and "
            f"censored=, choose from {format_list(values)}."
        )
    if both := [value for value in events if value in stopped]:
        raise GowkitError(f"{format_list(both)} is in both cause= and censored=. Choose one.")
    if cause is None:
        if len(rest) != 1 and (stopped or len(rest) > 2 or any(v not in codes for v in rest)):
            raise _ask_for_codes(name, values, codes)
        events = [max(rest, key=lambda value: codes.get(value, 0))]
        rest.remove(events[0])
        if censored is None:
            diagnostics = _doubts(name, label, events[0], rest, codes)
    if censored is None and len(rest) > 1:
        stopped = [value for value in rest if value == 0]
        if not stopped:
            raise _ask_for_codes(name, values, codes)
        found = f"In {name!r}, 0 was taken for censoring, and the other codes for competing events."
        diagnostics.append(Diagnostic("event's codes", found, "To be sure, add censored=0."))
    elif censored is None:
        stopped = rest
    if len(values) == 1 and column.hasnans and BLANK not in stopped:
        stopped = [BLANK]
        found = (
            f"The event {name!r} is either {values[0]!r} or blank, so the {column.isna().sum():,} "
            "blanks were taken for censoring."
        )
        advice = 'To be sure, add censored="". If they are unknown, drop those rows.'
        diagnostics.append(Diagnostic("event's codes", found, advice))
    competing = [value for value in rest if value not in stopped]
    if odd := [v for v in competing if _sounds_censored(v) or _SOUNDS_MISSING.search(str(v))]:
        found = f"In {name!r}, {format_list(odd)} was taken for a competing event."
        advice = "If it is no event, add it to censored=, or set it to missing."
        diagnostics.append(Diagnostic("event's codes", found, advice))
    for value in competing:
        if alike := get_close_matches(
            str(value), [it for it in events if isinstance(it, str)], 1, 0.85
        ):
            found = f"In {name!r}, {value!r} was taken to compete with {alike[0]!r}."
            diagnostics.append(
                Diagnostic("event's codes", found, "If they are one event, list both in cause=.")
            )
    if BLANK not in stopped and column.isna().mean() > 0.1:
        found = f"{name!r} is blank in {column.isna().mean():.0%} of the rows, which were left out."
        diagnostics.append(
            Diagnostic("event's codes", found, 'If a blank means censoring, add censored="".')
        )
    return Coding(events, stopped, competing, diagnostics)


def _codes(column: pd.Series, values: list[Any]) -> dict[Any, float]:
    """The number that each value stands for, where it has one."""
    known = columns.value_codes(column)
    found = {value: known.get(value, pd.to_numeric(value, errors="coerce")) for value in values}
    return {value: float(code) for value, code in found.items() if not pd.isna(code)} or (
        {value: columns.truth(value) for value in values} if columns.is_yes_or_no(column) else {}
    )


def _matches(given: Any, values: list[Any], codes: dict[Any, float]) -> tuple[list[Any], list[Any]]:
    """The values that were asked for, by label or by code; and what matched none of them."""

    def spelt(value: Any) -> str:
        return str(value).strip().casefold()

    found, unseen = [], []
    for asked in [] if given is None else given if isinstance(given, list) else [given]:
        same = [v for v in values if spelt(v) == spelt(asked) or codes.get(v) == asked]
        found += same
        unseen += [] if same else [asked]
    return found, unseen


def _sounds_censored(value: Any) -> bool:
    return bool(_SOUNDS_CENSORED.search(str(value)))


def _doubts(
    name: Hashable, label: str, event: Any, others: list[Any], codes: dict[Any, float]
) -> list[Diagnostic]:
    """With no `cause=`, the higher code is the event. Does anything suggest the other reading?"""
    if _sounds_censored(event) and not any(map(_sounds_censored, others)):
        raise _ask_for_codes(name, [*others, event], codes)
    if not others and codes.get(event) != 1:
        raise GowkitError(
            f"The event {name!r} has only the value {event!r}, so there are no events. If that is "
            f"the event, say so with cause={event!r}."
        )
    taken = f"{event!r} was taken for the event"
    advice = f"Say which it is, with cause={event!r} or cause={[*others, event][0]!r}."
    # A label that lists the codes, as in "0 = censored, 1 = died", speaks only by its part for 1.
    parts = re.findall(r"(\d)\s*(?:=|:|if\b)\s*([^,;\d]*)", label)
    meaning = next((text for code, text in parts if int(code) == codes[event]), "")
    if any(map(_sounds_censored, [meaning] if parts else [name, label])):
        found = f"In {name!r}, {taken}, though the column's name or label suggests censoring."
        return [Diagnostic("event's codes", found, advice)]
    if others and [codes[others[0]], codes[event]] != [0, 1] and not _sounds_censored(others[0]):
        found = f"The event {name!r} has the codes {others[0]}, {event}, and {taken}."
        return [Diagnostic("event's codes", found, advice)]
    return []


def likely_censored(values: list[Any], codes: Mapping[Any, float]) -> list[Any]:
    return [v for v in values if _sounds_censored(v)] or [v for v in values if codes.get(v, v) == 0]


def _ask_for_codes(name: Hashable, values: list[Any], codes: dict[Any, float]) -> GowkitError:
    stopped = likely_censored(values, codes)
    events, example = [value for value in values if value not in stopped], ""
    if stopped and events:
        example = (
            f", as in cause={events[0]!r}, censored={stopped if stopped[1:] else stopped[0]!r}"
        )
    compete = " Any other value is then a competing event." * (len(values) > 2)
    return GowkitError(
        f"The event {name!r} has the values {format_list(values, 8)}. Name the event with cause= "
        f"and censoring with censored={example}.{compete}"
    )
