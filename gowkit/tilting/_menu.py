"""The list of built-in tiltings: their accepted names, and their controls in the explorer."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeVar

from gowkit._base.errors import GowkitError, format_list, suggestion
from gowkit.tilting._definition import Tilting

PAPER_TILTINGS = ("crude", "ipw", "trimming", "matching", "overlap")
# These names refer to one group's population, so the user must say which group.
_ONE_GROUP = ("att", "atc", "atu", "atet", "tot", "smr", "treated", "untreated", "control")

Choices = Iterable[str | Tilting] | Mapping[str, str | Tilting]
Maker = TypeVar("Maker", bound=Callable[..., Tilting])


@dataclass(frozen=True)
class Parameter:
    """An argument of a tilting. The explorer makes a control for it."""

    name: str
    label: str
    kind: Literal["number", "q", "flag", "group", "contrast", "condition"] = "number"
    default: float = 0
    low: float = 0
    high: float = 1
    step: float = 0.01


@dataclass(frozen=True)
class MenuItem:
    """One item of the explorer's tilting menu."""

    label: str
    make: Callable[..., Tilting]
    parameters: tuple[Parameter, ...] = ()
    names: tuple[str, ...] = ()


MENU: list[MenuItem] = []


def menu_item(
    label: str, *parameters: Parameter, names: tuple[str, ...] = ()
) -> Callable[[Maker], Maker]:
    """Return a decorator that adds a tilting to `MENU`, in the order of the source code."""

    def register(make: Maker) -> Maker:
        MENU.append(MenuItem(label, make, parameters, names))
        return make

    return register


def resolve(choice: str | Tilting) -> Tilting:
    """Return the tilting that has this name, or the choice itself if it is a tilting."""
    if isinstance(choice, Tilting):
        return choice
    if callable(choice):
        raise GowkitError(
            "A tilting was expected, but this is a function. Call gowkit's own, as in "
            "gk.tilting.overlap(), and wrap yours in gk.tilting.custom(...)."
        )
    name = str(choice).strip().casefold()
    for item in MENU:
        if name in item.names:
            return item.make()
    if name.removesuffix("s") in _ONE_GROUP:
        raise GowkitError(
            f"{choice!r} is about one group's population, so name the group: write "
            "gk.tilting.treated(group), with the treated group for the ATT, and the control "
            "group for the ATC."
        )
    # One letter turns an acronym into another estimand, so only full words are suggested.
    words = [item.names[0] for item in MENU if item.names]
    builders = dict.fromkeys(item.make.__name__ for item in MENU if item.parameters)
    raise GowkitError(
        f"There is no tilting called {choice!r}.{suggestion(choice, words)} Choose from "
        f"{format_list(words)}, or build one with gk.tilting: {', '.join(builders)}, custom."
    )


def label_choices(choices: Choices, argument: str) -> dict[str, str | Tilting]:
    """Give each choice a label: its key, the name as typed, or the tilting's own name."""
    if isinstance(choices, Mapping):
        labelled = dict(choices)
    else:
        listed = [choices] if isinstance(choices, str | Tilting) else list(choices)
        labelled = {item.name if isinstance(item, Tilting) else item: item for item in listed}
        if len(labelled) < len(listed):
            raise GowkitError(
                f"Two of the {argument} have the same name. Pass a dictionary to label them."
            )
    if not labelled:
        raise GowkitError(f"{argument} is empty. Name at least one, such as 'overlap'.")
    return labelled
