"""Describes each control to the browser, and turns the browser's input into a change."""

from collections.abc import Mapping
from typing import Any

from gowkit._base.errors import GowkitError
from gowkit._explorer.controls import data, model
from gowkit._explorer.payload import Payload
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import FIELDS, SETTING_CONTROLS, Change, Control

DRAWERS = {
    "Data": ("data", "reading", "design"),
    "Model": ("model",),
    "Weights": ("weights",),
    "Outcome": ("outcome",),
}
CONTROLS: dict[str, Control] = data.CONTROLS | model.CONTROLS | SETTING_CONTROLS


def choices_of(control: Control, results: ExplorerResults) -> Mapping[str, Any]:
    return control.choices(results) if callable(control.choices) else control.choices or {}


def describe(name: str, control: Control, results: ExplorerResults) -> Payload:
    """Return a control's current state, for the browser. A choice is sent as its label."""
    value: Any = getattr(results.settings, name) if name in FIELDS else None
    if control.value is not None:
        value = control.value(results)
    choices = choices_of(control, results)
    if control.kind == "slider":
        value = min(choices, key=lambda label: abs(choices[label] - value))
    elif control.kind == "menu":
        value = next((label for label in choices if choices[label] == value), next(iter(choices)))
    elif control.kind == "ticks":
        value = [label for label in choices if choices[label] in value]
    payload: Payload = {key: getattr(control, key) for key in ("label", "kind", "place", "hint")}
    payload |= {"name": name, "value": value, "options": list(choices)}
    return payload | {"disabled_reason": control.disabled_reason(results)}


def change_for(name: str, control: Control, results: ExplorerResults, sent: Any) -> Change:
    """Return the change that a value from the browser asks for."""
    choices = choices_of(control, results)
    if control.kind in ("menu", "slider"):
        if sent not in choices:
            raise GowkitError(f"{control.label}: {sent!r} is no longer on offer. Choose again.")
        sent = choices[sent]
    elif control.kind == "ticks":  # `sent` is the labels that changed, and whether they are ticked
        sent = [choices[label] for label in sent[0] if label in choices], sent[1]
    return {name: sent} if control.edit is None else control.edit(results, sent)
