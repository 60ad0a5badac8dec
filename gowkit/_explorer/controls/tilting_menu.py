"""The tilting menu, its parameters, and the stops of the power-mean slider."""

import weakref
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from gowkit import tilting as tiltings
from gowkit._analysis.study import StudyData
from gowkit._base.errors import GowkitError
from gowkit._data.formula import conditions
from gowkit._data.formula.terms import quote
from gowkit._explorer.payload import Payload
from gowkit.plots._ess_and_variance import LOWEST_Q
from gowkit.tilting import Tilting
from gowkit.tilting._definition import definition_of
from gowkit.tilting._menu import MENU, MenuItem, Parameter

# The slider's values of q, and the tilting at each of these stops.
QS = [tenths / 10 for tenths in range(10, round(10 * LOWEST_Q) - 1, -1)] + [-np.inf]
NAMED_POWER_MEANS = {1.0: tiltings.ipw(), -1.0: tiltings.overlap(), -np.inf: tiltings.matching()}
STOPS = [NAMED_POWER_MEANS.get(q) or tiltings.power_mean(q) for q in QS]
_MAX_CUSTOM = 8  # tiltings made in code that the menu remembers


def with_usual_name(tilting: Tilting) -> Tilting:
    """Return a power mean under its own name, if it has one: IPW, overlap or matching."""
    q = definition_of(tilting).q
    return tilting if q is None else NAMED_POWER_MEANS.get(q, tilting)


def stop_of(tilting: Tilting) -> int | None:
    """Return the slider's nearest stop to a power mean, or None for any other tilting."""
    q = definition_of(tilting).q
    if q is None:
        return None
    return int(np.abs(np.array(QS[:-1]) - q).argmin()) if q >= LOWEST_Q else len(QS) - 1


class TiltingMenu:
    """The menu's items and their parameters. The browser knows each tilting by its `key_of`."""

    def __init__(self, only: Sequence[Tilting] | None) -> None:
        self._items = list(MENU) if only is None else [_custom_item(tilting) for tilting in only]
        self._n_fixed = len(self._items)
        self._position = 0
        self._groups: list[Hashable] = []
        self._values: dict[str, Any] = {"q": 0.0, "condition": ""}
        self._study: Callable[[], StudyData | None] = lambda: None
        self._parameters: dict[str, dict[str, object]] = {}  # of each valid choice, by key
        self._draft: str | None = None  # a condition that failed, kept for the user to correct
        self.key = ""  # of the current choice

    def use_study(self, study: StudyData) -> None:
        """Offer this study's groups, and a subgroup that makes sense for it."""
        if study is self._study():
            return
        self._study = weakref.ref(study)
        if list(study.groups) != self._groups:
            self._groups = list(study.groups)
            self._values |= {"group": 0, "against": 1}
            self._parameters, self._draft = {}, None
        if not _selects_any_row(self._values["condition"], study):
            self._values["condition"] = _example_condition(study)

    def choose(self, position: int, name: str | None = None, value: object = None) -> Tilting:
        """Return an item's tilting, after setting one parameter if given. Raise if invalid."""
        self._position, self.key = position, f"failed {position}"
        if name is not None:
            self._values[name] = value
        self._draft = str(value) if name == "condition" else None
        return self._build(self._items[position])

    def show(self, tilting: Tilting) -> None:
        """Select the item for a tilting. A tilting that was made in code is added to the menu."""
        tilting = with_usual_name(tilting)
        # After a failure or an Undo, restore the parameters that gave this tilting.
        self._values |= self._parameters.get(key_of(tilting), {})
        q = definition_of(tilting).q
        if q is not None and q not in NAMED_POWER_MEANS:
            self._values["q"] = q
        for position in [self._position, *range(len(self._items))]:
            candidate = self._try_build(self._items[position])
            if candidate is not None and with_usual_name(candidate) == tilting:
                self._position, self.key = position, key_of(candidate)
                names = {parameter.name for parameter in self._items[position].parameters}
                names |= {"group", "against"} if names & {"group", "contrast"} else set()
                self._parameters[self.key] = {k: v for k, v in self._values.items() if k in names}
                return
        self.key = key_of(tilting)
        if q is None:  # a power mean needs no item, because the slider can select it
            recent = self._items[self._n_fixed :][1 - _MAX_CUSTOM :]
            self._items[self._n_fixed :] = [*recent, _custom_item(tilting)]
        self._position = len(self._items) - 1 if q is None else 0

    def clear_draft(self) -> None:
        self._draft = None

    @property
    def offered(self) -> dict[str, Tilting]:
        """The tilting that each item would give with the current parameters, by key."""
        valid = filter(None, map(self._try_build, self._items))
        return {key_of(tilting): tilting for tilting in valid}

    def without_parameters(self) -> dict[str, tuple[str, Tilting]]:
        """Return labels and tiltings by key, for an exported page, which has no parameters."""
        choices = [(item.label, item.make()) for item in self._items if not item.parameters]
        if any(item.make is tiltings.treated for item in self._items):
            choices += [(t.name, t) for t in map(tiltings.treated, self._groups[:6])]
        return {key_of(tilting): (label, tilting) for label, tilting in choices}

    def describe(self) -> list[Payload]:
        """Return each item for the browser, with the controls for its parameters."""
        return [
            {
                "label": item.label,
                "key": key_of(built) if (built := self._try_build(item)) else f"failed {position}",
                "uses_slider": item.make is tiltings.power_mean,
                "parameters": [c for p in item.parameters for c in self._controls(p)],
            }
            for position, item in enumerate(self._items)
        ]

    def _controls(self, parameter: Parameter) -> list[Payload]:
        def control(kind: str, name: str, label: str, **more: object) -> Payload:
            value = self._values.get(name, parameter.default)
            return {"type": kind, "name": name, "label": label, "value": value, **more}

        name, label, labels = parameter.name, parameter.label, list(map(str, self._groups))
        limits = {"min": parameter.low, "max": parameter.high, "step": parameter.step}
        group = control("select", "group", "Group", options=labels)
        against = control("select", "against", "against", options=[*labels, "the others' average"])
        draft: Payload = {"value": self._draft} if self._draft else {}
        return {
            "q": [],
            "number": [control("range", name, label, **limits)],
            "flag": [control("checkbox", name, label)],
            "condition": [control("text", name, label) | draft],
            "group": [group],
            "contrast": [group, against],
        }[parameter.kind]

    def _try_build(self, item: MenuItem) -> Tilting | None:
        try:
            return self._build(item)
        except GowkitError:
            return None

    def _build(self, item: MenuItem) -> Tilting:
        return item.make(**{p.name: self._argument(p) for p in item.parameters})

    def _argument(self, parameter: Parameter) -> object:
        if parameter.kind not in ("group", "contrast"):
            return self._values.get(parameter.name, parameter.default)
        groups, against = self._groups, self._values["against"]
        focal = groups[self._values["group"]]
        if parameter.kind == "group":
            return focal
        others = groups[against : against + 1] or [label for label in groups if label != focal]
        if focal in others:
            raise GowkitError("A contrast needs two different groups. Change one of them.")
        return {focal: 1, **dict.fromkeys(others, -1 / len(others))}


def key_of(tilting: Tilting) -> str:
    """Return the name under which the browser keeps this tilting's frame."""
    return definition_of(with_usual_name(tilting)).code or f"own {id(tilting)}"


def _custom_item(tilting: Tilting) -> MenuItem:
    return MenuItem(tilting.name, lambda: tilting)


def _selects_any_row(condition: str, study: StudyData) -> bool:
    try:
        return bool(conditions.evaluate(condition, study.rows.data)[0].any())
    except GowkitError:
        return False


def _example_condition(study: StudyData) -> str:
    for name in study.terms.columns:
        values = study.rows.data[name].dropna()
        if values.dtype.kind in "if" and values.nunique() > 2:
            return f"{quote(name)} >= {values.median():.2g}".replace("e+0", "e").replace("e+", "e")
        if values.dtype.kind in "if" or isinstance(values.iloc[0], str):
            return f"{quote(name)} == {values.mode().tolist()[0]!r}"
    return ""
