"""What the public results share. Each is a read-only face on one value from the engine."""

from collections.abc import Collection
from dataclasses import FrozenInstanceError
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeVar
from weakref import WeakValueDictionary

from gowkit._analysis.plan import Step, StepResult
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.display import Displayed
from gowkit._base.errors import warn

Data = TypeVar("Data")


class _Face(Protocol[Data]):
    _data: Data


# A value has one face at a time, so that `estimate.weighting is weighting`.
_FACES: WeakValueDictionary[int, Any] = WeakValueDictionary()
_KINDS: dict[type, type["Result"]] = {}


class Result(Displayed):
    """A result that cannot be changed. A subclass names the kind of value, or step, it shows."""

    if TYPE_CHECKING:
        _data: Any

    def __init_subclass__(cls, of: type | None = None) -> None:
        if of is not None:
            _KINDS[of] = cls

    def __new__(cls, data: object, /) -> Self:
        result = _FACES.setdefault(id(data), super().__new__(cls))
        object.__setattr__(result, "_data", data)
        return result

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of everything that this result was made from, and then its own."""
        return tuple(diagnostic.text for diagnostic in self._data.diagnostics)

    def _apply(self, step: Step) -> Any:
        """Take the next step of the plan."""
        return warn_and_wrap(step.run(self._data), self._data.due)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"A {type(self).__name__} cannot be changed. Make a new one.")

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return type(self), (self._data,)


def wrap(result: StepResult) -> Any:
    """The public result for one of the engine's values."""
    kinds = (type(result.step), *type(result).__mro__)
    return next(_KINDS[kind] for kind in kinds if kind in _KINDS)(result)


def warn_and_wrap(result: StepResult, raised: Collection[Diagnostic] = ()) -> Any:
    """Its public result, after a warning for each note that is due and has not been raised."""
    warn(diagnostic.text for diagnostic in result.due if diagnostic not in raised)
    return wrap(result)


def unwrap(result: _Face[Data]) -> Data:
    """The engine's value behind a result, for gowkit's own figures, exports and widgets."""
    return result._data  # noqa: SLF001
