"""Mark a numeric answer, by comparing it with the correct value and with common mistakes."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

import numpy as np
import pandas as pd

from gowkit._base.display import NO_MATHS, console_safe, escape
from gowkit._base.errors import GowkitWarning

Solution: TypeAlias = float | pd.Series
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
        style = f"border-left: 4px solid {_COLOURS[self.verdict]}; padding: 2px 10px"
        text = f"<b>{self.verdict}</b> {escape(self.message)}"
        return f'<div class="{NO_MATHS}" style="{style}">{text}</div>'


CORRECT = Feedback("Correct.", "")
BLANK = Feedback("Your turn.", "Replace the three dots with your answer, and run again.")


def not_yet(message: str) -> Feedback:
    return Feedback("Not yet.", message)


class Question(Protocol):
    def mark(self, answer: object) -> Feedback: ...


@dataclass(frozen=True)
class Exercise:
    """A numeric question. Its solution and mistakes are computed only when an answer is marked."""

    right: Callable[[], Solution]
    hint: str
    mistakes: Mapping[str, Callable[[], Solution]] = field(default_factory=dict)  # by message
    tolerance: float = 0.01  # relative, so that three typed figures are enough
    graded: bool = False

    def mark(self, answer: object) -> Feedback:
        if answer is ... or answer is None:
            return BLANK
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GowkitWarning)  # they would reveal the answer
            right = self.right()
            numbers = _as_array(answer, right)
            if numbers is None:
                return not_yet(f"The answer should be {_describe_shape(right)}. {self.hint}")
            mistakes = {text: mistake() for text, mistake in self.mistakes.items()}
        # A mistake can lie within the tolerance, so look for mistakes that match digit for digit.
        matched = [text for text, value in mistakes.items() if self._is_mistake(numbers, value)]
        is_rounded = _is_rounded(numbers, right)
        if self._agree(numbers, right) and (is_rounded or not matched):
            return CORRECT
        if is_rounded and not any(self._agree(numbers, mistakes[text], 1e-9) for text in matched):
            return not_yet("That is too rough to judge. Give more digits.")
        if near := matched or [text for text in mistakes if self._agree(numbers, mistakes[text])]:
            message = min(near, key=lambda text: np.abs(numbers - np.ravel(mistakes[text])).max())
            if is_rounded:
                message += " Or, if you only rounded, give more digits."
            return not_yet(message)
        if self._agree(-numbers, right):
            return not_yet("The size is right, but not the sign. Check the order.")
        if self._agree(numbers / 100, right) or self._agree(numbers * 100, right):
            return not_yet("That is out by a factor of 100: a share, or a percentage?")
        return not_yet(self.hint)

    def _is_mistake(self, numbers: np.ndarray, mistake: Solution) -> bool:
        if self.graded:  # a point could be lost, so require agreement to nine figures
            return self._agree(numbers, mistake, 1e-9)
        is_typed = self._agree(numbers, mistake) and _is_rounded(numbers, mistake)
        return is_typed or self._agree(numbers, mistake, 1e-6)

    def _agree(self, numbers: np.ndarray, value: Solution, tolerance: float | None = None) -> bool:
        return np.allclose(numbers, np.ravel(value), rtol=tolerance or self.tolerance, atol=1e-9)


@dataclass(frozen=True)
class AnyOf:
    """A question with several accepted solutions, such as one from the student's earlier answer."""

    questions: Sequence[Question]

    def mark(self, answer: object) -> Feedback:
        marks = [question.mark(answer) for question in self.questions]
        return CORRECT if CORRECT in marks else marks[0]


def _is_rounded(numbers: np.ndarray, right: Solution) -> bool:
    """Whether each number equals the correct one, rounded to as many figures as were typed."""

    def decimals(number: float) -> int:
        return len(np.format_float_scientific(number).partition("e")[0].partition(".")[2])

    pairs = zip(numbers, np.ravel(right), strict=True)
    # Halves may be rounded either way.
    nudges = (1 - 1e-12, 1 + 1e-12)
    return all(
        entered in [float(f"{true * nudge:.{decimals(entered)}e}") for nudge in nudges]
        for entered, true in pairs
    )


def _as_array(answer: object, right: Solution) -> np.ndarray | None:
    """The answer as an array in the solution's order, or None if its shape is different."""
    try:
        if isinstance(right, pd.Series) and isinstance(answer, pd.Series | Mapping):
            labelled = pd.Series(answer)
            answer = labelled[right.index] if len(labelled) == len(right) else labelled
        numbers = np.ravel(np.asarray(answer, dtype=float))
    except (TypeError, ValueError, KeyError, OverflowError):
        return None
    return numbers if numbers.size == np.size(right) else None


def _describe_shape(right: Solution) -> str:
    if isinstance(right, pd.Series):
        return f"{len(right)} numbers, for {', '.join(map(str, right.index))}"
    return "one number" if np.size(right) == 1 else f"{np.size(right)} numbers"
