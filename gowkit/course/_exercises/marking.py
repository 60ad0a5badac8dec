"""Compare an answer with the right one, and with the usual mistakes."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd

from gowkit._base.display import NO_MATHS, console_safe, escape
from gowkit._base.errors import GowkitWarning

_COLOURS = {"Correct.": "#009E73", "Not yet.": "#D55E00", "Your turn.": "#888888"}


@dataclass(frozen=True)
class Feedback:
    """The `verdict` on an answer, and a `message` that says what to try next."""

    verdict: str
    message: str

    @property
    def correct(self) -> bool:
        """Whether the answer was right."""
        return self.verdict == "Correct."

    def __repr__(self) -> str:
        return console_safe(f"{self.verdict} {self.message}".strip())

    def _repr_html_(self) -> str:
        look = f"border-left: 4px solid {_COLOURS[self.verdict]}; padding: 2px 10px"
        words = f"<b>{self.verdict}</b> {escape(self.message)}"
        return f'<div class="{NO_MATHS}" style="{look}">{words}</div>'


CORRECT = Feedback("Correct.", "")
BLANK = Feedback("Your turn.", "Replace the three dots with your answer, and run again.")


class Question(Protocol):
    def mark(self, answer: object) -> Feedback: ...


@dataclass(frozen=True)
class Exercise:
    """`right` and each mistake work out a number, or a Series, only when an answer is marked."""

    right: Callable[[], Any]
    hint: str
    mistakes: Mapping[str, Callable[[], Any]] = field(default_factory=dict)  # by their feedback
    tolerance: float = 0.01  # relative, so that three typed figures are enough
    graded: bool = False

    def mark(self, answer: object) -> Feedback:
        if answer is ... or answer is None:
            return BLANK
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GowkitWarning)  # they would give the answer away
            right = self.right()
            given = _numbers_like(answer, right)
            if given is None:
                return Feedback("Not yet.", f"The answer should be {_shape_of(right)}. {self.hint}")
            mistakes = {words: mistake() for words, mistake in self.mistakes.items()}
        # A mistake may lie within the tolerance too, and then only its own digits show it.
        result = [words for words, value in mistakes.items() if self._shows(given, value)]
        is_rounded = _is_rounded(given, right)
        if self._agree(given, right) and (is_rounded or not result):
            return CORRECT
        if is_rounded and not any(self._agree(given, mistakes[words], 1e-9) for words in result):
            return Feedback("Not yet.", "That is too rough to judge. Give more digits.")
        if near := result or [words for words in mistakes if self._agree(given, mistakes[words])]:
            words = min(near, key=lambda it: np.abs(given - np.ravel(mistakes[it])).max())
            return Feedback(
                "Not yet.", words + " Or, if you only rounded, give more digits." * is_rounded
            )
        if self._agree(-given, right):
            return Feedback("Not yet.", "The size is right, but not the sign. Check the order.")
        if self._agree(given / 100, right) or self._agree(given * 100, right):
            return Feedback("Not yet.", "That is out by a factor of 100: a share, or a percentage?")
        return Feedback("Not yet.", self.hint)

    def _shows(self, given: np.ndarray, mistake: Any) -> bool:
        if self.graded:  # a point is at stake, so nothing less than nine figures will do
            return self._agree(given, mistake, 1e-9)
        is_typed = self._agree(given, mistake) and _is_rounded(given, mistake)
        return is_typed or self._agree(given, mistake, 1e-6)

    def _agree(self, given: np.ndarray, value: Any, tolerance: float | None = None) -> bool:
        return np.allclose(given, np.ravel(value), rtol=tolerance or self.tolerance, atol=1e-9)


@dataclass(frozen=True)
class Either:
    """Right if it follows from the true value, or from the student's own earlier answer."""

    questions: Sequence[Question]

    def mark(self, answer: object) -> Feedback:
        marks = [question.mark(answer) for question in self.questions]
        return CORRECT if CORRECT in marks else marks[0]


def _is_rounded(given: np.ndarray, right: Any) -> bool:
    """Whether each number is the right one, to as many figures as it was given with."""

    def decimals(number: float) -> int:
        return len(np.format_float_scientific(number).partition("e")[0].partition(".")[2])

    pairs = zip(given, np.ravel(right), strict=True)
    # Halves may be rounded either way.
    return all(
        typed in [float(f"{true * nudge:.{decimals(typed)}e}") for nudge in (1 - 1e-12, 1 + 1e-12)]
        for typed, true in pairs
    )


def _numbers_like(answer: object, right: Any) -> np.ndarray | None:
    """The answer's numbers in the right one's order, or None if it has another shape."""
    try:
        if isinstance(right, pd.Series) and isinstance(answer, pd.Series | Mapping):
            labelled = pd.Series(answer)
            answer = labelled[right.index] if len(labelled) == len(right) else labelled
        given = np.ravel(np.asarray(answer, dtype=float))
    except (TypeError, ValueError, KeyError, OverflowError):
        return None
    return given if given.size == np.size(right) else None


def _shape_of(right: Any) -> str:
    if isinstance(right, pd.Series):
        return f"{len(right)} numbers, for {', '.join(map(str, right.index))}"
    return "one number" if np.size(right) == 1 else f"{np.size(right)} numbers"
