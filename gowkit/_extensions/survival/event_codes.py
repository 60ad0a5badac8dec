"""Decide which values of the event column mean the event, a competing event or censoring.

Only `cause=`, `censored=`, numeric codes, and yes or no decide. Other words in a label or a name
can prompt a warning or an error, or make a warning unnecessary, but they never change a number.
"""

import itertools
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import pandas as pd

from gowkit._base.arrays import Bools
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError, format_list, suggestion
from gowkit._base.labels import to_python
from gowkit._data.formula import columns
from gowkit._data.formula.columns import fold_label

Codes = dict[Hashable, float]  # the number behind each value
BLANK = ""  # the code for a missing value
_SOUNDS_CENSORED = re.compile(
    r"(?<![a-z])(?<!not )(?<!un-)(cens|cnsr|alive|living|survived|survivor|lost|withdr|no event"
    r"|none$|no$|(event|disease|relapse)[ _-]?free|ongoing|end of|ltfu|drop[ _-]?out|loss to"
    r"|emigrat|moved|transferred|disenrol)"
)
_SOUNDS_LIKE_EVENT = re.compile(
    r"((?!\b(no|not|without|free)\b).)*?(death|dead|died|deceas|fatal|relaps|recurr|progress"
    r"|compet|transplant|discharg|stroke|infarct|failure|cancer)"
)
_MEANS_NO_EVENT = re.compile(r"(\d\W* )?(0|false|censor\w*|alive|living|survived|none|no|not? .*)")
_COUNTS = (
    "If the values count repeated events, they are not codes, and gowkit does not model counts "
    "with person-time. Use the time to the first event, or give the exported weights to a Poisson "
    "regression."
)


@dataclass(frozen=True)
class Coding:
    """The event column's values, by their meaning."""

    cause: list[Hashable]
    censored: list[Hashable]
    competing: list[Hashable]
    diagnostics: Sequence[Diagnostic] = ()

    def flags(self, column: pd.Series) -> tuple[Bools, Bools]:
        """Return the rows that had the event, and the rows that had a competing event."""
        return column.isin(self.cause).to_numpy(), column.isin(self.competing).to_numpy()

    @staticmethod
    def statuses(column: pd.Series) -> pd.Series:
        """Return each row's value, with `BLANK` where it is missing."""
        return column.astype(object).where(column.notna(), BLANK)


def as_codes(given: Any) -> Any:
    """Convert the argument `cause=` or `censored=` into Python values that a plan can store."""
    if pd.api.types.is_list_like(given):
        return [BLANK if value is None else as_codes(value) for value in given]
    return BLANK if given is not None and pd.isna(given) else to_python(given)


def _diagnostic(finding: str, advice: str) -> Diagnostic:
    return Diagnostic("event's codes", finding, advice)


def read_coding(column: pd.Series, label: str, cause: object, censored: object) -> Coding:
    """Find the codes from `cause=` and `censored=`, or else from the values themselves."""
    name, values = column.name, columns.as_categorical(column).categories.tolist()
    if len(values) > columns.MAX_GROUPS or not values:
        raise GowkitError(
            f"The event {name!r} has {len(values):,} different values, and should have a few "
            f"codes. Check that the time comes first, and then the event. {_COUNTS}"
        )
    codes = _codes(column, values)
    events, unseen = _matches(cause, values, codes)
    censoring, unseen_censoring = _matches(censored, [*values, BLANK], codes)
    rest, diagnostics = [value for value in values if value not in events + censoring], []
    # Nobody need be censored, but a label that is nearly one of the others is a typing slip.
    unseen += [code for code in unseen_censoring if censoring or suggestion(code, rest)]
    if (cause is not None and not events) or (rest and unseen):
        raise GowkitError(
            f"The event {name!r} has no value {format_list(unseen)}. For cause= and censored=, "
            f"choose from {format_list(values)}."
        )
    if both := [value for value in events if value in censoring]:
        raise GowkitError(f"{format_list(both)} is in both cause= and censored=. Choose one.")
    if cause is None:
        has_codes = censored is None and len(rest) <= 2 and all(value in codes for value in rest)
        if len(rest) != 1 and not has_codes:
            raise _ask_for_codes(name, values, codes)
        events = [max(rest, key=lambda value: codes.get(value, 0))]
        rest.remove(events[0])
        if censored is None:
            diagnostics = _check_default_event(name, label, events[0], rest, codes)
    if censored is None and len(rest) > 1:
        censoring = [value for value in rest if value == 0]
        if not censoring:
            raise _ask_for_codes(name, values, codes)
        finding = (
            f"In {name!r}, 0 was taken for censoring, and the other codes for competing events."
        )
        diagnostics.append(_diagnostic(finding, "To be sure, add censored=0."))
    elif censored is None:
        censoring = rest
        diagnostics = diagnostics or list(_check_default_censoring(name, events, rest))
    if len(values) == 1 and column.hasnans and BLANK not in censoring:
        censoring = [BLANK]
        finding = (
            f"The event {name!r} is either {values[0]!r} or blank, so the {column.isna().sum():,} "
            "blanks were taken for censoring."
        )
        advice = 'To be sure, add censored="". If they are unknown, drop those rows.'
        diagnostics.append(_diagnostic(finding, advice))
    competing = [value for value in rest if value not in censoring]
    diagnostics += _check_competing(name, events, competing, unseen_censoring)
    if BLANK not in censoring and column.isna().mean() > 0.1:
        finding = (
            f"{name!r} is blank in {column.isna().mean():.0%} of the rows, which were left out."
        )
        diagnostics.append(_diagnostic(finding, 'If a blank means censoring, add censored="".'))
    return Coding(events, censoring, competing, diagnostics)


def _codes(column: pd.Series, values: list[Hashable]) -> Codes:
    """Return the numeric code behind each value that has one."""
    known: Mapping[Any, float] = columns.value_codes(column)
    numbers = {value: known.get(value, pd.to_numeric(value, errors="coerce")) for value in values}
    codes = {value: float(code) for value, code in numbers.items() if not pd.isna(code)}
    if not codes and columns.is_yes_or_no(column):
        return {value: columns.yes_no_value(value) for value in values}
    return codes


def _matches(
    given: object, values: list[Hashable], codes: Codes
) -> tuple[list[Hashable], list[Hashable]]:
    """Return the values that `given` names, by label or by code, and the names that match none."""
    matched, unseen = [], []
    for asked in [] if given is None else given if isinstance(given, list) else [given]:
        same = [v for v in values if fold_label(v) == fold_label(asked) or codes.get(v) == asked]
        matched += same
        unseen += [] if same else [asked]
    return list(dict.fromkeys(matched)), unseen


def _sounds_censored(value: object) -> bool:
    return bool(_SOUNDS_CENSORED.search(fold_label(value)))


def _check_default_event(
    name: Hashable, label: str, event: Hashable, others: list[Hashable], codes: Codes
) -> list[Diagnostic]:
    """Without `cause=`, the higher code is the event. Warn if the labels suggest the reverse."""
    if _sounds_censored(event) and not any(map(_sounds_censored, others)):
        raise _ask_for_codes(name, [*others, event], codes)
    if not others and codes.get(event) != 1:
        raise GowkitError(
            f"The event {name!r} has only the value {event!r}, so there may be no events. If that "
            f"is the event, say so with cause={event!r}."
        )
    taken = f"{event!r} was taken for the event"
    advice = f"Say which it is, with cause={event!r} or cause={[*others, event][0]!r}."
    # If the label lists the codes, as in "0 = censored, 1 = died", read only the event's part.
    parts = re.findall(r"(\d)\s*(?:=|:|if\b)\s*([^,;\d]*)", label)
    meaning = next((text for code, text in parts if int(code) == codes[event]), "")
    if any(map(_sounds_censored, [meaning] if parts else [name, label])):
        finding = f"In {name!r}, {taken}, though the column's name or label suggests censoring."
        return [_diagnostic(finding, advice)]
    if others and [codes[others[0]], codes[event]] != [0, 1] and not _sounds_censored(others[0]):
        finding = f"The event {name!r} has the codes {others[0]}, {event}, and {taken}."
        return [_diagnostic(finding, advice)]
    return []


def _check_default_censoring(
    name: Hashable, events: list[Hashable], others: list[Hashable]
) -> Iterator[Diagnostic]:
    """Without `censored=`, the one other value is censoring. Warn unless it plainly says so."""
    for other in others:
        is_indicator = events == [0] and other == 1
        if not (is_indicator or _MEANS_NO_EVENT.fullmatch(fold_label(other))):
            yield _diagnostic(
                f"In {name!r}, {other!r} was taken for censoring, as if those people could still "
                f"have the event, {format_list(events)}. If they cannot, the risks are too high.",
                f"To be sure, add censored={other!r}. If it is a competing event, and nobody is "
                "censored, add censored=[].",
            )


def _check_competing(
    name: Hashable, events: list[Hashable], competing: list[Hashable], unseen: list[Hashable]
) -> Iterator[Diagnostic]:
    """Any value that neither argument lists is a competing event. Warn unless it looks like one."""

    def is_doubtful(value: Any) -> bool:
        if isinstance(value, str) and not value.isdecimal():
            return _sounds_censored(value) or not _SOUNDS_LIKE_EVENT.match(fold_label(value))
        return bool(unseen) or bool(re.fullmatch(r"0|-.*|9+", str(value)))

    if doubtful := list(filter(is_doubtful, competing)):
        because = f" No row has the code for censoring, {format_list(unseen)}." if unseen else ""
        yield _diagnostic(
            f"In {name!r}, {format_list(doubtful)} was taken for a competing event, after which "
            f"{format_list(events)} cannot occur.{because}",
            "If it only ends follow-up, add it to censored=. If it is unknown, set it to missing.",
        )
    for value, event in itertools.product(competing, events):
        if isinstance(event, str) and _may_be_synonyms(fold_label(value), fold_label(event)):
            finding = f"In {name!r}, {value!r} was taken to compete with {event!r}."
            yield _diagnostic(finding, "If they are one event, list both in cause=.")
    sounds_like_count = re.search(r"(?i)^n_|num|count|(ion|visit|episode|event)s$", str(name))
    if events == [1] and competing[:1] == [2] and (len(competing) > 2 or sounds_like_count):
        finding = f"In {name!r}, {format_list(competing)} were taken for competing events."
        yield _diagnostic(finding, _COUNTS)


def _may_be_synonyms(value: str, event: str) -> bool:
    """As are "Died" and "Dead", or "Fatal MI" and "MI", but not "Death without MI" and "MI"."""
    is_part = re.search(rf"\b{re.escape(event)}", value) and not re.search(
        r"\b(no[nt]?|without)\b", value
    )
    are_deaths = {value, event} <= {"dead", "death", "died", "deceased"}
    return bool(is_part or are_deaths or get_close_matches(value, [event], 1, 0.85))


def likely_censored(values: list[Hashable], codes: Mapping[Any, float]) -> list[Hashable]:
    return [v for v in values if _sounds_censored(v)] or [v for v in values if codes.get(v, v) == 0]


def _ask_for_codes(name: Hashable, values: list[Hashable], codes: Codes) -> GowkitError:
    censoring = likely_censored(values, codes)
    events, example = [value for value in values if value not in censoring], ""
    if censoring and events:
        censored = censoring if len(censoring) > 1 else censoring[0]
        example = f", as in cause={events[0]!r}, censored={censored!r}"
    compete = " Any other value is then a competing event." if len(values) > 2 else ""
    if values[:3] == [0, 1, 2]:
        compete += f" {_COUNTS}"
    return GowkitError(
        f"The event {name!r} has the values {format_list(values, 8)}. Name the event with cause= "
        f"and censoring with censored={example}.{compete}"
    )
