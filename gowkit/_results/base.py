"""What the public results share. Each is a read-only wrapper around the result of one step."""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import FrozenInstanceError
from typing import TYPE_CHECKING, Protocol, Self, TypeVar, overload
from weakref import WeakValueDictionary

import gowkit
from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.plan import Out, Step, StepResult
from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightingData
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.display import Displayed
from gowkit._base.errors import GowkitError, warn
from gowkit._extensions.comparison import ComparisonData
from gowkit._extensions.sensitivity.analysis import SensitivityData
from gowkit._extensions.subgroups import SubgroupsData
from gowkit._extensions.survival.analysis import SurvivalData

Data = TypeVar("Data", bound=StepResult)
Wrapped = TypeVar("Wrapped", covariant=True)

# Each step's result has only one wrapper, so that `estimate.weighting is weighting`.
_WRAPPERS: WeakValueDictionary[int, "Result"] = WeakValueDictionary()
_WRAPPER_CLASSES: dict[type, type["Result"]] = {}


class Result(Displayed):
    """An immutable public result. A subclass says with `of=` which data, or step, it wraps."""

    if TYPE_CHECKING:  # so that help() does not list it
        _data: StepResult

    def __init_subclass__(cls, of: type | None = None) -> None:
        if of is not None:
            _WRAPPER_CLASSES[of] = cls
        for name, method in vars(cls).items():
            if inspect.isfunction(method) and not name.startswith("_"):
                setattr(cls, name, _explain_wrong_arguments(method))

    def __new__(cls, data: object, /) -> Self:
        wrapper = _WRAPPERS.setdefault(id(data), super().__new__(cls))
        assert isinstance(wrapper, cls)
        object.__setattr__(wrapper, "_data", data)
        return wrapper

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of everything that this result was made from, and then its own."""
        return tuple(diagnostic.text for diagnostic in self._data.diagnostics)

    def _apply(self: "_Wrapper[Data]", step: Step[Data, Out]) -> Out:
        """Run the next step of the analysis, and issue any new warnings."""
        return with_warnings(step.run(self._data), self._data.warnings_due)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"A {type(self).__name__} cannot be changed. Make a new one.")

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return type(self), (self._data,)


class _ArgumentError(GowkitError, TypeError):
    """A method was called with arguments that it does not take."""


def _explain_wrong_arguments(method: Callable[..., object]) -> Callable[..., object]:
    @functools.wraps(method)
    def call(self: Result, /, *given: object, **named: object) -> object:
        try:
            return method(self, *given, **named)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:  # raised inside the method
                raise
            accepted = ", ".join(list(inspect.signature(method).parameters)[1:]) or "no arguments"
            raise _ArgumentError(f"{error}. It takes {accepted}.") from None

    return call


def with_warnings(result: Out, already_issued: Collection[Diagnostic] = ()) -> Out:
    """Issue the result's warnings that are due and new, and return the result."""
    warn(diagnostic.text for diagnostic in result.warnings_due if diagnostic not in already_issued)
    return result


@overload
def wrap(result: StudyData) -> "gowkit.Study": ...
@overload
def wrap(result: WeightingData) -> "gowkit.Weighting": ...
@overload
def wrap(result: EstimateData) -> "gowkit.Estimate": ...
@overload
def wrap(result: SurvivalData) -> "gowkit.Survival": ...
@overload
def wrap(result: SensitivityData) -> "gowkit.Sensitivity": ...
@overload
def wrap(result: SubgroupsData) -> "gowkit.Subgroups": ...
@overload
def wrap(result: ComparisonData) -> "gowkit.Comparison": ...
@overload
def wrap(result: StepResult) -> Result: ...
def wrap(result: StepResult) -> Result:
    """Return the public wrapper of a step's result, and create it on first use."""
    kinds = (type(result.step), *type(result).__mro__)
    return next(_WRAPPER_CLASSES[kind] for kind in kinds if kind in _WRAPPER_CLASSES)(result)


class _Wrapper(Protocol[Wrapped]):
    @property
    def _data(self) -> Wrapped: ...


def unwrap(result: _Wrapper[Wrapped]) -> Wrapped:
    """Return the data inside a public result, for gowkit's own figures, exports and widgets."""
    return result._data  # noqa: SLF001
