"""Every exercise of the lessons, by name, and the function that checks an answer."""

from gowkit._base.errors import GowkitError
from gowkit.course._exercises import lessons_01_04, lessons_05_09, lessons_10_17, version_0_1
from gowkit.course._exercises.marking import Feedback, Question

EXERCISES: dict[str, Question] = {
    **lessons_01_04.EXERCISES,
    **lessons_05_09.EXERCISES,
    **lessons_10_17.EXERCISES,
    **version_0_1.EXERCISES,
}


def check(exercise: str, answer: object) -> Feedback:
    """Say whether an answer is correct, and explain it if it is a common mistake.

    Parameters
    ----------
    exercise : str
        The name that the lesson gives, such as "weighted-mean". The lessons of version 0.1.0 give
        numbers, such as "2.2", and those work too.
    answer : number, sequence, mapping, Series or str
        Your answer. Four significant figures are enough, and `...` means no answer yet.

    Returns
    -------
    Feedback
        It displays the verdict, and has `correct`, `verdict` and `message`.

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.exercises.check("weighted-mean", 120).correct
    False
    """
    if str(exercise) not in EXERCISES:
        raise GowkitError(
            f"There is no computed exercise {exercise!r}. Use the name that the lesson gives, "
            'such as "weighted-mean".'
        )
    return EXERCISES[str(exercise)].mark(answer)
