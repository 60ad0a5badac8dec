"""gowkit's error and warning classes, and helpers for checking arguments and wording errors."""

import contextlib
import difflib
import inspect
import math
import numbers
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextvars import ContextVar
from types import FrameType


class GowkitError(ValueError):
    """Something in the input prevents the analysis. The message says what, and what to do."""


class GowkitWarning(UserWarning):
    """The analysis went on, but there is something that you should know."""


_QUIET = ContextVar("quiet", default=False)


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Suppress warnings while gowkit calls itself, or the user's function, on this thread."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a GowkitWarning that points at the user's own line."""
    if _QUIET.get():
        return
    level = 1
    frame: FrameType | None = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "gowkit":
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, GowkitWarning, stacklevel=level)


def format_list(items: Iterable[object], most: int = 12) -> str:
    """Quote the first few items for a message."""
    quoted = [repr(item) for item in items]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def suggestion(word: object, choices: Iterable[object]) -> str:
    """Return a "Did you mean" sentence with a leading space, or "" if no choice is similar."""
    by_folded = {str(choice).casefold(): choice for choice in choices}
    near = difflib.get_close_matches(str(word).casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""


def check_choice(argument: str, value: object, choices: Collection[object]) -> None:
    """Refuse an unknown option, so that it never silently means the default."""
    if not isinstance(value, str | int | None) or value not in choices:
        raise GowkitError(
            f"{argument}={value!r} is not an option.{suggestion(value, choices)} "
            f"Choose from {format_list(choices, most=30)}."
        )


def check_count(argument: str, value: object, least: int) -> None:
    """Refuse anything but a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise GowkitError(f"{argument} must be a whole number of {least} or more, not {value!r}.")


def as_number(argument: str, value: object) -> float:
    """Return a finite float, or say that the argument is not one."""
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise GowkitError(f"{argument} must be a finite number, not {value!r}.")
    return float(value)


class Default(str):
    """Marks an argument's default, so that code can tell it from the same value typed by a user."""
