"""The lessons' marker: right answers, usual mistakes, too few digits, covariates and models."""

import numpy as np
import pytest

import gowkit as gk
from gowkit.course._exercises import EXERCISES
from gowkit.course._exercises.marking import Exercise

check = gk.exercises.check
NUMERIC = [name for name, exercise in EXERCISES.items() if isinstance(exercise, Exercise)]


def typed(value, figures):
    return [float(f"{number:.{figures}g}") for number in np.ravel(value)]


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")  # of the analyses behind the answers
@pytest.mark.parametrize("name", NUMERIC)
def test_the_usual_mistakes_are_told_apart(name):
    exercise = EXERCISES[name]
    right = exercise.right()
    assert len(exercise.mistakes) >= 2
    assert check(name, ...).verdict == "Your turn."
    assert "should be" in check(name, "no idea").message
    assert check(name, typed(right, 4)).correct
    rough = check(name, typed(right, 1))
    assert rough.correct or "more digits" in rough.message
    for message, mistake in exercise.mistakes.items():
        assert check(name, typed(mistake(), 4)).message.startswith(message)


def test_more_digits_are_asked_for_only_when_that_is_the_only_fault():
    exercise = Exercise(lambda: 0.0224, "Try again.", {"Wrong way.": lambda: 0.0226})
    feedback = {
        answer: repr(exercise.mark(answer)) for answer in (0.02, 0.022, 0.03, 0.0224, 0.0226)
    }
    assert "more digits" in feedback[0.02] and "more digits" in feedback[0.022]
    assert feedback[0.03] == "Not yet. Try again."
    assert feedback[0.0224] == "Correct." and feedback[0.0226] == "Not yet. Wrong way."
    for odd in (0, np.nan, np.inf, 10**400, [[1], [2, 3]], {"a": 1}):
        assert not exercise.mark(odd).correct


def test_each_rule_for_ties_has_its_own_exercise():
    assert check("8.2", 2716).correct and not check("8.2", 2701).correct
    assert check("restored-mean", 2700).correct and check("restored-mean", 2701).correct
    for answer, advice in {2720: "middle", 2750: "Subtract", 2780: "plain average"}.items():
        assert advice in check("restored-mean", answer).message


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ("income + earlier_marks", "Correct"),
        ({"birth_month", "earlier_marks", "income"}, "Correct"),
        (["income"], "back-door"),
        ([], "back-door"),
        (["income", "earlier_marks", "homework"], "mediator"),
        (["income", "earlier_marks", "prize"], "collider"),
        (["income", "earlier_marks", "distance"], "instrument"),
        (["Income"], "should be a list"),
        ([["income"]], "should be a list"),
        (3, "should be a list"),
    ],
)
def test_choosing_covariates(answer, said):
    assert said in repr(check("choose-covariates", answer))


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ("age + pain + smoker", "square of age is still 0.7"),
        ("age + I(age**2) + pain + smoker", "product of pain and smoker"),
        ("age + I((age - 55)**2) + pain * smoker", "Correct"),
        ("bs(age, df=4) + pain + smoker + I(pain * smoker)", "Correct"),
        ("age + height", "no column 'height'"),
        ("age + I(print(age))", "'I(print(age))' is not allowed"),
    ],
)
def test_repairing_a_model(terms, said):
    assert said in repr(check("repair-the-model", f"treatment ~ {terms}"))


def test_an_unknown_exercise():
    with pytest.raises(gk.GowkitError, match="no computed exercise"):
        check("12.9", 1)
