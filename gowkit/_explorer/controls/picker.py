"""The tilting menu, its parameters and the power-mean slider, as plain data for the browser."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gowkit import tilting as tiltings
from gowkit._analysis.study import StudyData
from gowkit._base.errors import GowkitError
from gowkit._data.formula import conditions
from gowkit._data.formula.terms import quote
from gowkit.plots._precision import LOWEST_Q
from gowkit.tilting import Tilting
from gowkit.tilting._definition import definition_of
from gowkit.tilting._menu import MENU, MenuItem, Parameter

QS = [tenths / 10 for tenths in range(10, round(10 * LOWEST_Q) - 1, -1)] + [-np.inf]
NAMED = {1.0: tiltings.ipw(), -1.0: tiltings.overlap(), -np.inf: tiltings.matching()}
STOPS = [NAMED.get(q) or tiltings.power_mean(q) for q in QS]
_MOST_OWN = 8  # tiltings made in code that the menu remembers


def usual(tilting: Tilting) -> Tilting:
    """Three of the power means have names of their own."""
    q = definition_of(tilting).q
    return tilting if q is None else NAMED.get(q, tilting)


def stop_of(tilting: Tilting) -> int | None:
    """The slider's nearest stop, for a power mean."""
    q = definition_of(tilting).q
    if q is None:
        return None
    return int(np.abs(np.array(QS[:-1]) - q).argmin()) if q >= LOWEST_Q else len(QS) - 1


class Picker:
    """A key names a tilting to the browser, which keeps frames under their keys."""

    def __init__(self, only: Sequence[Tilting] | None) -> None:
        self._offers = list(MENU) if only is None else [_own(tilting) for tilting in only]
        self._n_fixed = len(self._offers)
        self._at = 0
        self._groups: list[Any] = []
        self._values: dict[str, Any] = {"q": 0.0, "condition": ""}
        self._study: Callable[[], StudyData | None] = lambda: None
        self._parameters: dict[str, dict[str, Any]] = {}  # of the tiltings that have worked
        self._typed: str | None = None  # a condition stays to be mended, if it failed
        self.key = ""  # of the current choice

    def use(self, study: StudyData) -> None:
        """Offer this study's groups, and a subgroup that makes sense for it."""
        if study is self._study():
            return
        self._study = weakref.ref(study)
        if list(study.groups) != self._groups:
            self._groups = list(study.groups)
            self._values |= {"group": 0, "against": 1}
            self._parameters, self._typed = {}, None
        if not _applies(self._values["condition"], study):
            self._values["condition"] = _example_condition(study)

    def pick(self, at: int, name: str | None = None, value: Any = None) -> Tilting:
        """A line of the menu, perhaps with one parameter changed. A bad one raises an error."""
        self._at, self.key = at, f"failed {at}"
        if name is not None:
            self._values[name] = value
        self._typed = value if name == "condition" else None
        return self._make(self._offers[at])

    def follow(self, tilting: Tilting) -> None:
        """Move to a tilting. One that was made in code joins the menu."""
        tilting = usual(tilting)
        # After a failure or an Undo, its parameters go back too.
        self._values |= self._parameters.get(key_of(tilting), {})
        q = definition_of(tilting).q
        if q is not None and q not in NAMED:
            self._values["q"] = q
        for at in [self._at, *range(len(self._offers))]:
            found = self._try(self._offers[at])
            if found is not None and usual(found) == tilting:
                self._at, self.key = at, key_of(found)
                names = {each.name for each in self._offers[at].parameters}
                names |= {"group", "against"} if names & {"group", "contrast"} else set()
                self._parameters[self.key] = {k: v for k, v in self._values.items() if k in names}
                return
        self.key = key_of(tilting)
        if q is None:  # the slider is the way back to a power mean
            recent = self._offers[self._n_fixed :][1 - _MOST_OWN :]
            self._offers[self._n_fixed :] = [*recent, _own(tilting)]
        self._at = len(self._offers) - 1 if q is None else 0

    def accept(self) -> None:
        self._typed = None

    @property
    def offered(self) -> dict[str, Tilting]:
        """What each line of the menu would give now, by key."""
        result = filter(None, map(self._try, self._offers))
        return {key_of(tilting): tilting for tilting in result}

    def without_parameters(self) -> dict[str, tuple[str, Tilting]]:
        """Labels and tiltings by key, for a page that cannot work out a parameter."""
        choices = [(offer.label, offer.make()) for offer in self._offers if not offer.parameters]
        if any(offer.make is tiltings.treated for offer in self._offers):
            choices += [(t.name, t) for t in map(tiltings.treated, self._groups[:6])]
        return {key_of(tilting): (label, tilting) for label, tilting in choices}

    def describe(self) -> list[dict[str, Any]]:
        """Each line of the menu, with a control for each of its parameters."""
        return [
            {
                "label": offer.label,
                "key": key_of(result) if (result := self._try(offer)) else f"failed {at}",
                "slides": offer.make is tiltings.power_mean,
                "parameters": [c for each in offer.parameters for c in self._controls(each)],
            }
            for at, offer in enumerate(self._offers)
        ]

    def _controls(self, parameter: Parameter) -> list[dict[str, Any]]:
        def control(kind: str, name: str, label: str, **more: Any) -> dict[str, Any]:
            value = self._values.get(name, parameter.default)
            return {"type": kind, "name": name, "label": label, "value": value, **more}

        name, label, labels = parameter.name, parameter.label, list(map(str, self._groups))
        limits = {"min": parameter.low, "max": parameter.high, "step": parameter.step}
        group = control("select", "group", "Group", options=labels)
        against = control("select", "against", "against", options=[*labels, "the others' average"])
        return {
            "q": [],
            "number": [control("range", name, label, **limits)],
            "flag": [control("checkbox", name, label)],
            "condition": [
                control("text", name, label) | ({"value": self._typed} if self._typed else {})
            ],
            "group": [group],
            "contrast": [group, against],
        }[parameter.kind]

    def _try(self, offer: MenuItem) -> Tilting | None:
        try:
            return self._make(offer)
        except GowkitError:
            return None

    def _make(self, offer: MenuItem) -> Tilting:
        return offer.make(**{p.name: self._argument(p) for p in offer.parameters})

    def _argument(self, parameter: Parameter) -> Any:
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
    return definition_of(usual(tilting)).code or f"own {id(tilting)}"


def _own(tilting: Tilting) -> MenuItem:
    return MenuItem(tilting.name, lambda: tilting)


def _applies(condition: str, study: StudyData) -> bool:
    try:
        return bool(conditions.evaluate(condition, study.rows.data).any())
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
