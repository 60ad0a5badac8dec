"""An analysis is one value, its plan: the steps that were taken, and their arguments.

Each public call adds a step to the plan of what it was called on. Whatever describes, repeats or
compares analyses reads the plan: the script, the methods, `pool`'s checks and the cache keys.
"""

import pickle
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from gowkit._analysis.methods_text import MethodsText
from gowkit._base.diagnostics import Diagnostics, WarnWhen

ToCode = Callable[[Any], str]  # gives any argument as code
_WIDTH = 76  # of a call, before its arguments get a line each


@dataclass(frozen=True, eq=False)
class Input:
    """An argument that cannot be written down: a table, a classifier or a function."""

    name: str  # what a script calls the first of its kind
    words: str  # what the script's reader must supply
    value: Any

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Input) or self.name != other.name:
            return False
        if self.value is other.value:
            return True
        if isinstance(self.value, pd.DataFrame | pd.Series):
            return self.value.equals(other.value)
        if isinstance(self.value, tuple):
            return self.value == other.value
        try:
            return pickle.dumps(self.value) == pickle.dumps(other.value)
        except Exception:  # such as for a lambda, which is then equal only to itself
            return self.value == other.value

    def __hash__(self) -> int:
        return hash(self.name)


@dataclass(frozen=True)
class Step(ABC):
    """One public call. Its fields are that call's arguments, as plain data.

    A field with `compare=False` changes no number, and so is no part of a script or a cache key.
    """

    method: ClassVar[str]  # the public name
    variable_name: ClassVar[str]  # what a script calls its result
    variant: ClassVar[str] = ""  # what sets an estimator apart from plain weighted means

    @abstractmethod
    def run(self, source: Any) -> Any:
        """Check the arguments, and make the next value from the last. Its plan gains this step."""

    def code(self, on: str, write: ToCode) -> str:
        """The call, as a method of the expression `on`."""
        return call_code(f"{on}.{self.method}", *self.arguments(write))

    def arguments(self, write: ToCode) -> list[str]:
        """The arguments as code, but for those that have their defaults."""
        written = []
        for each in fields(self):
            value = getattr(self, each.name)
            if each.compare and value != each.default:
                written.append(f"{each.name}={write(value)}" if each.kw_only else write(value))
        return written

    def comparison_key(self) -> dict[str, object]:
        """What must agree before two analyses can pass as one, under the names that errors use."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.compare}

    def outcome_label(self, source: Any, methods: MethodsText) -> str | None:
        """What it estimates from `source`, if the outcome's label does not say it."""
        return None

    def time_suffix(self, source: Any, methods: MethodsText) -> str:
        """What follows the name of its quantity, as "by 5 years" follows "risk"."""
        return ""

    def describe(self, result: Any, methods: MethodsText) -> None:  # noqa: B027
        """Add this step's sentences to a methods section. `result` is what it gave."""


Plan = tuple[Step, ...]


class StepResult:
    """What a step gives: a table, a study, a weighting, an estimate and so on."""

    if TYPE_CHECKING:

        @property
        def plan(self) -> Plan: ...

        @property
        def diagnostics(self) -> Diagnostics: ...

    @property
    def step(self) -> Step:
        return self.plan[-1]

    @property
    def sources(self) -> Sequence["StepResult"]:
        """What it was made from."""
        return ()

    @property
    def due(self) -> Diagnostics:
        """The notes that should have been raised by now."""
        return tuple(
            diagnostic for diagnostic in self.diagnostics if diagnostic.due is not WarnWhen.NEVER
        )

    def lineage(self) -> Iterator["StepResult"]:
        """Everything that led to it, from the table on, and then itself."""
        for source in self.sources:
            yield from source.lineage()
        yield self


def run_plan(steps: Plan, source: Any = None) -> Any:
    """Take the steps in order."""
    for step in steps:
        source = step.run(source)
    return source


def chained_code(steps: Plan, on: str, write: ToCode) -> str:
    """The steps as one expression."""
    for step in steps:
        on = step.code(on, write)
    return on


def call_code(function: str, *arguments: str) -> str:
    """A call, on one line if it fits."""
    line = f"{function}({', '.join(arguments)})"
    if len(line.rpartition("\n")[2]) <= _WIDTH or not arguments:
        return line
    return f"{function}(\n" + "".join(textwrap.indent(f"{it},\n", "    ") for it in arguments) + ")"


def first_difference(first: Plan, other: Plan) -> tuple[str, object, object] | None:
    """The first fact in which two plans differ, with its two values."""
    ours, theirs = (
        {what: value for step in plan for what, value in step.comparison_key().items()}
        for plan in (first, other)
    )
    for what in ours | theirs:
        if ours.get(what) != theirs.get(what):
            return what, ours.get(what), theirs.get(what)
    return None
