"""The numbered exercises of version 0.1.0, which students' saved lessons still use."""

import functools

from gowkit._results import Study, fit
from gowkit.course._exercises import lessons_01_04, lessons_05_09, lessons_10_17
from gowkit.course._exercises.lessons_10_17 import ess
from gowkit.course._exercises.marking import Exercise, Question
from gowkit.course._exercises.templates import difference_error, overlap_weight, weighted_mean
from gowkit.datasets import NHEFS_FORMULA, nhefs, three_groups
from gowkit.tilting import custom


@functools.cache
def _study() -> Study:
    return fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", three_groups())


def _contrast(tilting: str = "overlap", outcome: str = "wt82_71", first: str = "much") -> float:
    means = fit(NHEFS_FORMULA, nhefs()).weight(tilting).estimate(outcome).means["estimate"]
    return float(means[first] - means["little or none"])


_PRODUCT = custom(lambda scores: scores.prod(axis=1))

EXERCISES: dict[str, Question] = {
    "1.2": weighted_mean(_study, "z", "y", "A", tolerance=0.02),
    "2.2": lessons_01_04.EXERCISES["severe-scores"],
    "3.1": lessons_05_09.EXERCISES["young-share"],
    "4.2": overlap_weight(lambda: _study().scores.iloc[20], received="B", other="A"),
    "5.1": lessons_05_09.psd("pain", "Physio"),
    "6.2": difference_error(lambda: _study().weight("overlap").estimate("y").vcov, "A", "B"),
    "7.3": lessons_10_17.EXERCISES["without-one-person"],
    # Two of the mistakes lie within 1% of each other.
    "8.2": lessons_10_17.restored_mean(lessons_10_17.shift_by_mid_ranks(), 0.004, {}),
    "9.2": lessons_10_17.EXERCISES["replicates-needed"],
    "10.2": Exercise(
        right=_contrast,
        hint='Call weighting.estimate("wt82_71").contrasts(), and pick one number from the table.',
        mistakes={
            "That is the crude difference. Use the overlap weights.": lambda: _contrast("crude"),
            "That is the IPW estimate, for everyone. Use the overlap weights.": (
                lambda: _contrast("ipw")
            ),
            'That is the difference in deaths. Estimate again, with "wt82_71" as the outcome.': (
                lambda: _contrast(outcome="death")
            ),
            'That row is for moderate exercise. Take "much - little or none".': (
                lambda: _contrast(first="moderate")
            ),
        },
    ),
    "11.2": Exercise(
        right=lambda: ess(_PRODUCT).sum(),
        hint="Wrap lambda e: e.prod(axis=1) in gk.tilting.custom, weight by it, and sum the ess.",
        mistakes={
            "That is IPW's total. Did you add the scores? They sum to 1. Multiply them.": (
                lambda: ess("ipw").sum()
            ),
            "That is the total for overlap weights. Weight by your own tilting.": (
                lambda: ess("overlap").sum()
            ),
            "That is group A alone. Add up all three groups.": lambda: ess(_PRODUCT)["A"],
            "Those are the scores of the study called straight. Use the one called curved.": (
                lambda: ess(_PRODUCT, "level + frailty").sum()
            ),
        },
        tolerance=0.005,
    ),
}
