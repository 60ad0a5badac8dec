"""Instant feedback on the lessons' computed exercises: `gk.exercises.check("2.2", answer)`."""

import importlib
import pkgutil
import re

from gowkit._errors import GowkitError
from gowkit.exercises.marking import Exercise, Feedback

__all__ = ["check"]


def check(exercise: str, answer: object) -> Feedback:
    """Say whether an answer is right, and if it is a usual mistake, which.

    Parameters
    ----------
    exercise : str
        The number or the name that the lesson gives, such as "2.2" or "restored-mean".
    answer : number, sequence, mapping or Series
        Your answer. Three figures are enough, and `...` is a blank.

    Returns
    -------
    Feedback
        It displays the verdict, and has `correct`, `verdict` and `message`.

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.exercises.check("1.2", 100).correct
    False
    """
    return _find(exercise).mark(answer)


def _find(name: str) -> Exercise:
    # A number says which lesson to load. A name could be in any of them.
    number = re.fullmatch(r"(\d+)\.\d+", str(name))
    for module in pkgutil.iter_modules(__path__):
        if module.name.startswith(f"lesson{int(number[1]):02}" if number else "lesson"):
            found = importlib.import_module(f"{__name__}.{module.name}").EXERCISES
            if str(name) in found:
                return found[str(name)]
    raise GowkitError(
        f"There is no computed exercise {name!r}. Use the number or the name that the lesson "
        'gives, such as "2.2".'
    )


def __dir__() -> list[str]:
    return __all__
