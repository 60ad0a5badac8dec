"""A real study, start to finish."""

from gowkit.datasets import NHEFS_FORMULA, nhefs
from gowkit.exercises.marking import Exercise
from gowkit.study import fit


def _gap(tilting: str = "overlap", outcome: str = "wt82_71", first: str = "much") -> float:
    means = fit(NHEFS_FORMULA, nhefs()).weight(tilting).estimate(outcome).means["estimate"]
    return float(means[first] - means["little or none"])


EXERCISES = {
    "10.2": Exercise(
        right=_gap,
        hint='Call weighting.estimate("wt82_71").contrasts(), and pick one number from the table.',
        mistakes={
            "That is the crude difference. Use the overlap weights.": lambda: _gap("crude"),
            "That is the IPW estimate, for everyone. Use the overlap weights.": lambda: _gap("ipw"),
            'That is the difference in deaths. Estimate again, with "wt82_71" as the outcome.': (
                lambda: _gap(outcome="death")
            ),
            'That row is for moderate exercise. Take "much - little or none".': (
                lambda: _gap(first="moderate")
            ),
        },
    ),
}
