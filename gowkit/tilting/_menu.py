"""The tiltings on offer: the names that they answer to, and the controls that they need."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeVar

from gowkit._base.errors import GowkitError, format_list, suggestion
from gowkit.tilting._definition import Tilting

PAPER_TILTINGS = ("crude", "ipw", "trimming", "matching", "overlap")
# These name one group's population, and so need to be told which group.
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
    """One line of the menu."""

    label: str
    make: Callable[..., Tilting]
    parameters: tuple[Parameter, ...] = ()
    names: tuple[str, ...] = ()


MENU: list[MenuItem] = []


def menu_item(
    label: str, *parameters: Parameter, names: tuple[str, ...] = ()
) -> Callable[[Maker], Maker]:
    """Put the function below on the menu, in the order of the source."""

    def register(make: Maker) -> Maker:
        MENU.append(MenuItem(label, make, parameters, names))
        return make

    return register


def resolve(choice: str | Tilting) -> Tilting:
    """A tilting, from itself or from one of its names."""
    if isinstance(choice, Tilting):
        return choice
    if callable(choice):
        raise GowkitError(
            "A tilting was expected, but this is a function. Call gowkit's own, as in "
            "gk.tilting.overlap(), and wrap yours in gk.tilting.custom(...)."
        )
    name = str(choice).strip().casefold()
    for each in MENU:
        if name in each.names:
            return each.make()
    if name.removesuffix("s") in _ONE_GROUP:
        raise GowkitError(
            f"{choice!r} is about one group's population, so name the group: write "
            "gk.tilting.treated(group), with the treated group for the ATT, and the control "
            "group for the ATC."
        )
    # One letter turns an acronym into another estimand, so only full words are suggested.
    words = [each.names[0] for each in MENU if each.names]
    builders = dict.fromkeys(each.make.__name__ for each in MENU if each.parameters)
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
