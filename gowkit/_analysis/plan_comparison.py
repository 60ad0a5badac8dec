"""Whether two plans are the same analysis, so that they can be pooled or share a report."""

from collections.abc import Mapping

from gowkit._analysis.plan import Plan

Key = Mapping[str, object]


def comparison_key(plan: Plan) -> dict[str, object]:
    """Return the comparison keys of all the plan's steps as one dictionary."""
    return {name: value for step in plan for name, value in step.comparison_key().items()}


def first_difference(first: Plan, other: Plan) -> tuple[str, object, object] | None:
    """Return the first option in which two plans differ, and its value in each plan."""
    return key_difference(comparison_key(first), comparison_key(other))


def key_difference(first: Key, other: Key) -> tuple[str, object, object] | None:
    for name in {**first, **other}:
        if first.get(name) != other.get(name):
            return name, first.get(name), other.get(name)
    return None
