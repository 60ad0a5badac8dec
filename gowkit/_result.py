"""What the public results share. Each is a read-only face on one value from the engine."""

from dataclasses import FrozenInstanceError
from typing import Any, Generic, Protocol, Self, TypeVar
from weakref import WeakValueDictionary

from gowkit._display import Displayed
from gowkit.notes import Notes


class _HasNotes(Protocol):
    @property
    def notes(self) -> Notes: ...


Core = TypeVar("Core", bound=_HasNotes)

# A value has one face at a time, so that `estimate.weighting is weighting`.
_FACES: WeakValueDictionary[int, Any] = WeakValueDictionary()


class Result(Displayed, Generic[Core]):
    """A result that cannot be changed."""

    _core: Core

    def __new__(cls, core: Core, /) -> Self:
        face = _FACES.setdefault(id(core), super().__new__(cls))
        object.__setattr__(face, "_core", core)
        return face

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of everything that this result was made from, and then its own."""
        return tuple(note.text for note in self._core.notes)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"A {type(self).__name__} cannot be changed. Make a new one.")

    def __reduce__(self) -> tuple[type, tuple[Core]]:
        return type(self), (self._core,)


def core_of(result: Result[Core]) -> Core:
    """The engine's value behind a result, for gowkit's own figures, exports and widgets."""
    return result._core  # noqa: SLF001
