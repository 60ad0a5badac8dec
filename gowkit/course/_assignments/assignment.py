"""A student's copy of an assignment: the data, the locked design and the submitted answers."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from gowkit._base.display import NO_MATHS, escape
from gowkit._base.errors import GowkitError, check_choice, check_count, format_list, warn
from gowkit.course._assignments import problems
from gowkit.course._assignments.problems import PROBLEMS, data_for
from gowkit.course._exercises.covariate_choice import CovariateChoice

MIME_TYPE = "application/vnd.gowkit.submission+json"
# The locked formulas. They are global, so that making a new Assignment does not unlock one.
_LOCKED_FORMULAS: dict[tuple[str, str, int], str] = {}


def assignment(
    name: Literal["weights", "envelope", "study"], *, student: str, seed: int
) -> "Assignment":
    """Open one student's copy of a graded assignment.

    Parameters
    ----------
    name : {"weights", "envelope", "study"}
        The assignment.
    student : str
        The student's name or number. Letter case and spacing do not matter.
    seed : int
        The number that the lecturer chose. With the name, it decides the synthetic data.

    Returns
    -------
    Assignment
        It has the student's `data`, and the methods `lock` and `hand_in`.

    Examples
    --------
    >>> import gowkit as gk
    >>> "healing_days" in gk.course.assignment("envelope", student="S001", seed=7).data
    False
    """
    check_choice("name", name, PROBLEMS)
    check_count("seed", seed, 0)
    if not isinstance(student, str) or not problems.normalise_name(student):
        raise GowkitError("Type your name or student number between the quotes, and run again.")
    return Assignment(name, student.strip(), int(seed))


@dataclass(frozen=True)
class Assignment:
    """One student's copy of an assignment, as `assignment` returns it."""

    name: str
    student: str
    seed: int

    @property
    def data(self) -> pd.DataFrame:
        """The student's sample, without the outcome if that is hidden until `lock` is called."""
        hidden = PROBLEMS[self.name].hidden_outcome
        return data_for(*self._key).drop(columns=[hidden] if hidden else []).copy()

    def lock(self, formula: str) -> pd.DataFrame:
        """Lock the propensity score model permanently, and return the data with the outcome."""
        if PROBLEMS[self.name].hidden_outcome is None:
            raise GowkitError(f"The assignment {self.name!r} has no envelope. Use its data.")
        if not isinstance(formula, str):
            warn(["The envelope stays sealed until you lock a formula, in quotes."])
            return self.data
        repair = problems.wound_repair(self.data)
        weights = repair.weighting(formula).weights  # an invalid formula raises before it locks
        first = _LOCKED_FORMULAS.setdefault(self._key, formula)
        if not np.allclose(repair.weighting(first).weights, weights):  # spelling may differ
            raise GowkitError(f"You have seen the outcome, so the design stays locked: {first}")
        return data_for(*self._key).copy()

    def hand_in(self, **answers: object) -> "Receipt":
        """Record the answers in this cell's output, where `gowkit mark` reads them."""
        data = data_for(*self._key)
        questions = PROBLEMS[self.name].questions(data, {})
        if unknown := [name for name in answers if name not in questions]:
            raise GowkitError(f"There is no question {unknown[0]!r}. Use {format_list(questions)}.")
        answers["design"] = _LOCKED_FORMULAS.get(self._key)
        stored = {name: _storable(name, answers.get(name)) for name in questions}
        for name, question in questions.items():
            if isinstance(question, CovariateChoice) and stored[name] is not None:
                try:
                    question.names_in(stored[name])
                except GowkitError as error:
                    raise GowkitError(f"{name}: {error} Nothing was handed in.") from None
            elif name != "design" and isinstance(stored[name], str | list):
                stored[name] = _as_number(name, stored[name])
        heading = {"format": 1, "assignment": self.name, "student": self.student, "seed": self.seed}
        return Receipt({**heading, "data": problems.sample_hash(data), "answers": stored})

    @property
    def _key(self) -> tuple[str, str, int]:
        return self.name, problems.normalise_name(self.student), self.seed


def _storable(name: str, answer: object) -> str | list[str] | float | None:
    if answer is None or answer is ...:
        return None
    if isinstance(answer, str):
        return answer
    if isinstance(answer, list | tuple | set) and all(isinstance(item, str) for item in answer):
        return sorted(answer)
    return _as_number(name, answer)


def _as_number(name: str, answer: object) -> float:
    try:
        [number] = np.ravel(np.asarray(answer, dtype=float)).tolist()
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise GowkitError(f"{name} is not one number or a list of names, so nothing was handed in.")
    return number


@dataclass(frozen=True)
class Receipt:
    """The record of a submission. It displays the answers, but not whether they are correct."""

    _record: dict[str, Any]

    def __repr__(self) -> str:
        lines = [f"Recorded for {self._record['student']}. Now save the notebook."]
        answers = self._record["answers"].items()
        return "\n".join(lines + [f"{k}: {'blank' if v is None else v}" for k, v in answers])

    def _repr_mimebundle_(self, **_: object) -> dict[str, object]:
        html = f'<pre class="{NO_MATHS}">{escape(self)}</pre>'
        return {MIME_TYPE: self._record, "text/html": html}
