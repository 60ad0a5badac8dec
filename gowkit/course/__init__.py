"""The lessons' pictures and controls, and the assignments.

The figures take `ax=` and return matplotlib axes, as those in `gk.plots` do.
"""

from gowkit.assignments.sheet import assignment
from gowkit.course.diagrams import diagram, queues
from gowkit.course.figures import coverage, intervals, repeats, scatter
from gowkit.course.pages import flipbook

__all__ = [
    "assignment",
    "coverage",
    "diagram",
    "flipbook",
    "intervals",
    "queues",
    "repeats",
    "scatter",
]


def __dir__() -> list[str]:
    return __all__
