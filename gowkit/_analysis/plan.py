"""An analysis as one immutable value, its plan: the steps that were taken, and their arguments.

Each public call runs a `Step`, and adds that step to the plan of the object that it was called on.
The script, `pool`'s checks and the explorer's cache keys are all derived from the plan.
"""

import pickle
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import pandas as pd

from gowkit._analysis.methods_text import MethodsText
from gowkit._base.diagnostics import Diagnostics, WarnWhen

ToCode = Callable[[object], str]  # writes any argument as Python code
In = TypeVar("In", contravariant=True)  # what a step starts from
Out = TypeVar("Out", bound="StepResult")  # what a step returns
_WIDTH = 76  # a longer call is written with one argument on each line


@dataclass(frozen=True, eq=False)
class Input:
    """An argument that a script cannot write as code: a table, a classifier or a function."""

    name: str  # the script's variable for it, to which a number is added if there are several
    description: str  # tells the script's reader what to supply
    value: Any

    def __repr__(self) -> str:
        return self.description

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
class Step(ABC, Generic[In, Out]):
    """One public call, which turns an `In` into an `Out`. Its fields are the call's arguments.

    A field with `compare=False` changes no number, so scripts and comparisons leave it out.
    """

    method: ClassVar[str]  # the name of the public method
    variable_name: ClassVar[str]  # what a script calls the result
    variant: ClassVar[str] = ""  # how a report tells this estimator from plain weighted means
    depends_on_data: ClassVar[bool] = False  # whether gowkit adds it only when values are missing

    @abstractmethod
    def run(self, source: In, /) -> Out:
        """Check the arguments and compute the result, whose plan ends with this step."""

    def code(self, receiver: str, write: ToCode) -> str:
        """Return this call as Python code. `receiver` is the code for what it is called on."""
        return call_code(f"{receiver}.{self.method}", *self.arguments(write))

    def arguments(self, write: ToCode) -> list[str]:
        """Return the code for each argument that differs from its default."""
        arguments = []
        for field in fields(self):
            value = getattr(self, field.name)
            if field.compare and value != field.default:
                arguments.append(f"{field.name}={write(value)}" if field.kw_only else write(value))
        return arguments

    def outcome_label(self, source: In, methods: MethodsText, /) -> str | None:
        """Name what this step estimates, or return None if the outcome column's label is enough."""
        return None

    def time_suffix(self, source: In, methods: MethodsText, /) -> str:
        """Return the words that follow the quantity's name, as " by 5 years" follows "risk"."""
        return ""

    def describe(self, result: Out, methods: MethodsText, /) -> None:
        """Add this step's sentences to the Methods."""


AnyStep = Step[Any, Any]  # a plan mixes steps of every type
Plan = tuple[AnyStep, ...]


class StepResult:
    """What a step returns: a table, a study, a weighting, an estimate and so on."""

    if TYPE_CHECKING:  # each subclass has these as fields or as properties

        @property
        def plan(self) -> Plan: ...

        @property
        def diagnostics(self) -> Diagnostics: ...

    @property
    def step(self) -> AnyStep:
        """The step that returned this result."""
        return self.plan[-1]

    @property
    def sources(self) -> Sequence["StepResult"]:
        """The results from which this result was computed."""
        return ()

    @property
    def warnings_due(self) -> Diagnostics:
        """The diagnostics that the user should have been warned of by this point."""
        return tuple(d for d in self.diagnostics if d.warn_when is not WarnWhen.NEVER)

    def lineage(self) -> Iterator["StepResult"]:
        """Yield every result that led to this one, starting at the table, and then this one."""
        for source in self.sources:
            yield from source.lineage()
        yield self


def run_plan(steps: Plan, source: StepResult | None = None) -> Any:
    """Run the steps in order, each on the result of the previous step."""
    for step in steps:
        source = step.run(source)
    return source


def chained_code(steps: Plan, receiver: str, write: ToCode) -> str:
    """Return the steps as one Python expression."""
    for step in steps:
        receiver = step.code(receiver, write)
    return receiver


def call_code(function: str, *arguments: str) -> str:
    """Return the code for a call, on one line if it fits."""
    line = f"{function}({', '.join(arguments)})"
    if len(line.rpartition("\n")[2]) <= _WIDTH or not arguments:
        return line
    lines = "".join(textwrap.indent(f"{argument},\n", "    ") for argument in arguments)
    return f"{function}(\n{lines})"
