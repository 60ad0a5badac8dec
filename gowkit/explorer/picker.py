"""The controls that choose a tilting: the menu, its parameters, and the power-mean slider."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import ipywidgets as widgets
import numpy as np

from gowkit import tilting as tiltings
from gowkit._errors import GowkitError
from gowkit._result import core_of
from gowkit.explorer import components
from gowkit.explorer.canvas import Canvas
from gowkit.formula import conditions
from gowkit.formula.terms import quote
from gowkit.plots.precision import LOWEST_Q, VarianceChart, VarianceCurve
from gowkit.study import Study
from gowkit.tilting import Tilting
from gowkit.tilting._menu import MENU, Offer, Parameter
from gowkit.tilting._rule import rule_of
from gowkit.weighting import Weighting

QS = [tenths / 10 for tenths in range(10, round(10 * LOWEST_Q) - 1, -1)] + [-np.inf]
CURVE_HEIGHT = 220
_MOST_OWN = 8  # tiltings made in code that the menu remembers


class Picker:
    """Calls `chosen` with a function that makes the tilting, which may fail on a bad parameter."""

    def __init__(
        self,
        listener: components.Listener,
        chosen: Callable[[Callable[[], Tilting]], None],
        controls: Collection[str],
        only: Sequence[Tilting] | None,
    ) -> None:
        self._listener, self._controls = listener, controls
        self._offers = list(MENU) if only is None else [_own(tilting) for tilting in only]
        self._n_fixed = len(self._offers)
        self._study: Study | None = None
        self._shown: Study | None = None
        self._curve: VarianceCurve | None = None

        self.menu = components.control(widgets.Dropdown, "Tilting", label_width=46)
        labels = [f"{q:g}".replace("-", "−").replace("inf", "∞") for q in QS]
        self.q = components.control(
            widgets.SelectionSlider, "q", label_width=12, options=list(zip(labels, QS, strict=True))
        )
        self.q.tooltip = "The power mean's q: 1 is IPW, −1 is overlap, −∞ is matching"
        self.numbers = {
            p.name: components.control(
                widgets.FloatSlider, p.label, value=p.default, min=p.low, max=p.high, step=p.step
            )
            for offer in MENU
            for p in offer.parameters
            if p.kind == "number"
        }
        for slider in self.numbers.values():
            slider.readout_format = ".3f"
        self.group = components.control(widgets.Dropdown, "Group")
        self.against = components.control(widgets.Dropdown, "against")
        self.restricted = components.checkbox("Only those eligible for all")
        self.condition = components.control(
            widgets.Text, "Where", label_width=46, continuous_update=False
        )
        self.curve = Canvas()
        self._parameters = {
            **{name: [slider] for name, slider in self.numbers.items()},
            "group": [self.group],
            "contrast": [self.group, self.against],
            "restricted": [self.restricted],
            "condition": [self.condition],
        }
        others = [*self.numbers.values(), self.group, self.against, self.restricted, self.condition]
        # A fixed height, so that the controls below never jump.
        room = f"{CURVE_HEIGHT + 36}px" if "q" in controls else "auto" if only else "70px"
        self._hint = components.text(
            '<p class="gk-quiet">IPW, overlap and matching weights are all power means. Pick one '
            "of them to glide between the three.</p>",
            padding="8px 4px",
        )
        below = components.column(
            self.q, self.curve.widget, *others, self._hint, height=room, overflow="hidden"
        )
        self.widget = components.column(self.menu, below, flex="0 0 auto")
        components.show(self.menu, "tilting" in controls)
        listener.on([self.menu, *others], lambda: chosen(self._from_menu))
        listener.on([self.q], lambda: chosen(lambda: tiltings.power_mean(self.q.value)))

    def use(self, study: Study) -> None:
        """Offer this study's groups, and a subgroup that makes sense for it."""
        before, self._study = self._study, study
        with self._listener.muted():
            if before is None or before.groups != study.groups:
                components.offer(self.group, study.groups)
                components.offer(self.against, [*study.groups, "the others' average"], 1)
            if not _applies(self.condition.value, study):
                self.condition.value = _example_condition(study)

    def again(self, tilting: Tilting) -> Tilting:
        """The same choice for a new study, whose groups and columns may differ."""
        offer = self._offers[self.menu.value]
        return self._from_menu() if any(p.kind != "q" for p in offer.parameters) else tilting

    def render(self, tilting: Tilting, weighting: Weighting | None) -> None:
        """Move the controls to a tilting, which may have been made in code."""
        shown = self._study if weighting is None else weighting.study  # perhaps a refit
        if shown is not self._shown:
            self._shown, self._curve = shown, None
        q = rule_of(tilting).q
        with self._listener.muted():
            if q is not None:
                self.q.value = (
                    min(QS[:-1], key=lambda stop: abs(stop - q)) if q >= LOWEST_Q else QS[-1]
                )
            at = self._position(tilting, q)
            components.offer(self.menu, [offer.label for offer in self._offers], at)
        self.render_parameters(q)

    def render_parameters(self, q: float | None = None) -> None:
        wanted = [c for p in self._offer.parameters for c in self._parameters.get(p.name, [])]
        for control in {c for controls in self._parameters.values() for c in controls}:
            components.show(control, control in wanted and "tilting" in self._controls)
        # With no menu, the slider is the only way back into the family.
        sliding = "q" in self._controls and (q is not None or "tilting" not in self._controls)
        components.show(self.q, sliding)
        components.show(self._hint, "q" in self._controls and not sliding)
        if not sliding or self._shown is None:
            return self.curve.clear()
        self._curve = self._curve or VarianceCurve(self._shown)
        return self.curve.show(
            VarianceChart(self._curve, q, narrow=True), components.SIDEBAR, CURVE_HEIGHT
        )

    @property
    def _offer(self) -> Offer:
        return self._offers[self.menu.value or 0]

    def _position(self, tilting: Tilting, q: float | None) -> int:
        for at in [self.menu.value or 0, *range(len(self._offers))]:
            offer = self._offers[at]
            if offer.make is tiltings.power_mean:
                found = q is not None and tilting == tiltings.power_mean(q)
            else:
                found = self._makes(offer, tilting)
            if found:
                return at
        recent = self._offers[self._n_fixed :][1 - _MOST_OWN :]
        if q is not None and tilting == tiltings.power_mean(q):
            recent.append(next(offer for offer in MENU if offer.make is tiltings.power_mean))
        else:
            recent.append(_own(tilting))
        self._offers[self._n_fixed :] = recent
        return len(self._offers) - 1

    def _makes(self, offer: Offer, tilting: Tilting) -> bool:
        try:
            return self._make(offer) == tilting
        except GowkitError:
            return False

    def _from_menu(self) -> Tilting:
        return self._make(self._offer)

    def _make(self, offer: Offer) -> Tilting:
        return offer.make(**{p.name: self._argument(p) for p in offer.parameters})

    def _argument(self, parameter: Parameter) -> Any:
        name = parameter.name
        if parameter.kind == "number":
            return round(self.numbers[name].value, 3)
        if name not in ("group", "contrast"):
            return getattr(self, name).value
        if self._study is None:
            raise GowkitError("Fit a study first.")
        groups = self._study.groups
        focal = groups[self.group.value]
        if name == "group":
            return focal
        others = groups[self.against.value : self.against.value + 1] or [
            g for g in groups if g != focal
        ]
        if focal in others:
            raise GowkitError("A contrast needs two different groups. Change one of them.")
        return {focal: 1, **dict.fromkeys(others, -1 / len(others))}


def _own(tilting: Tilting) -> Offer:
    return Offer(tilting.name, lambda: tilting)


def _applies(condition: str, study: Study) -> bool:
    try:
        return bool(conditions.evaluate(condition, core_of(study).rows.data).any())
    except GowkitError:
        return False


def _example_condition(study: Study) -> str:
    fitted = core_of(study)
    for name in fitted.terms.columns:
        values = fitted.rows.data[name].dropna()
        if values.dtype.kind in "if" and values.nunique() > 2:
            return f"{quote(name)} >= {values.median():.2g}".replace("e+0", "e").replace("e+", "e")
        if values.dtype.kind in "if" or isinstance(values.iloc[0], str):
            return f"{quote(name)} == {values.mode().tolist()[0]!r}"
    return ""
