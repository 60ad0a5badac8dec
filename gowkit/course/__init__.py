"""The lessons' pictures and controls, and the assignments.

The figures take `ax=` and return matplotlib axes, as those in `gk.plots` do.
"""

from gowkit.course._assignments.assignment import assignment
from gowkit.course._diagrams import diagram, queues
from gowkit.course._flipbook import flipbook
from gowkit.course._table_plots import coverage, intervals, repeats, scatter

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
