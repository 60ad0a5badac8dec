"""The one definition of "the same analysis": two plans whose steps have equal fields.

A cache needs the same analysis of the same data, and so uses the plan itself as its key. A report
and `gk.pool` use `first_difference`, which compares the same fields and says which one differs.
No step decides this for itself, so a new argument is compared as soon as it is a field.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import NamedTuple

from gowkit._analysis.input_table import SourceStep
from gowkit._analysis.plan import Input, Plan, Step
from gowkit.tilting._definition import Tilting, definition_of

# Each imputed data set may have its own random numbers, and an interrupted bootstrap is shorter.
_MAY_VARY = {"seed", "replicates", "random_state"}
_NOUNS = {  # for messages, where an argument's name is not enough
    "formula": "score model",
    "model": "score model",
    "eligible": "eligibility",
    "missing": "policy for missing values",
    "augment": "outcome model",
    "terms": "calibration",
    "kind": "variance",
    "column": "subgroups",
} | dict.fromkeys(("survey_weights", "cluster", "strata"), "sampling design")


class Difference(NamedTuple):
    option: str
    first: object
    other: object


def first_difference(first: Plan, other: Plan, *, imputed: bool = False) -> Difference | None:
    """Return the first option in which two plans differ, apart from the tables that they read.

    If the tables are `imputed`, whatever must be made anew for each table may differ too.
    """
    ours, theirs = options_of(first, imputed=imputed), options_of(other, imputed=imputed)
    methods = [
        [options[key] for key in options if key[0] == "method"] for options in (ours, theirs)
    ]
    if methods[0] != methods[1]:
        return Difference("method", *methods)
    for key in {**ours, **theirs}:
        if ours.get(key) != theirs.get(key):
            return Difference(_NOUNS.get(key[0], key[0]), ours.get(key), theirs.get(key))
    return None


def options_of(plan: Plan, *, imputed: bool) -> dict[tuple[str, int], object]:
    """Return every argument in a plan, keyed by its name and its turn with that name."""
    options: dict[tuple[str, int], object] = {}
    seen: Counter[str] = Counter()
    for name, value in _flatten("plan", plan, imputed):
        seen[name] += 1
        options[name, seen[name]] = value
    return options


def _flatten(name: str, value: object, imputed: bool) -> Iterator[tuple[str, object]]:
    if isinstance(value, SourceStep) or (imputed and name in _MAY_VARY):
        return
    if isinstance(value, Step) and value.depends_on_data:
        return
    if isinstance(value, Input | Tilting):
        yield name, _as_described(value) if imputed else value
    elif is_dataclass(value):
        for field in fields(value):
            if field.compare:
                compared = getattr(value, field.metadata.get("compared_as", field.name))
                yield from _flatten(field.name, compared, imputed)
        if isinstance(value, Step):
            yield "method", getattr(value, "method", value.variable_name)
    elif isinstance(value, Mapping):
        yield name, [(key, next(_flatten(name, item, imputed))[1]) for key, item in value.items()]
    elif name == "parts" and isinstance(value, tuple):  # a pool's plans, which are one analysis
        yield from _flatten("plan", value[0], imputed)
    elif isinstance(value, tuple) and any(isinstance(item, Step) for item in value):
        for step in value:
            yield from _flatten(name, step, imputed)
    else:
        yield name, value


def _as_described(value: Input | Tilting) -> object:
    """Describe an object that a loop over imputations creates anew, such as a table of scores."""
    if isinstance(value, Tilting):
        return definition_of(value).code or (value.name, value.formula)
    settings = value.value.get_params() if hasattr(value.value, "get_params") else {}
    fixed = {k: v for k, v in settings.items() if k.rpartition("__")[2] not in _MAY_VARY}
    kind = type(value.value).__name__ if settings else value.description
    return kind, {k: v for k, v in fixed.items() if isinstance(v, str | int | float)}
