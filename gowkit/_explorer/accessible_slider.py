"""The probe's slider. Unlike ipywidgets' own, a screen reader can name it and read it."""

from collections.abc import Mapping
from typing import Any

import anywidget
import traitlets

from gowkit._explorer import assets


class Slider(anywidget.AnyWidget):
    """A slider over labelled numbers. Setting `value` moves it to the nearest number."""

    _esm = assets.script("accessible_slider.js")

    description = traitlets.Unicode().tag(sync=True)
    labels = traitlets.Tuple().tag(sync=True)
    index = traitlets.Int().tag(sync=True)
    disabled = traitlets.Bool().tag(sync=True)
    value: Any = traitlets.Any()

    def __init__(self, description: str, stops: Mapping[str, float]) -> None:
        self._stops = list(stops.values())
        super().__init__(description=description, labels=tuple(stops), value=self._stops[0])
        self.observe(lambda change: setattr(self, "value", self._stops[change.new]), "index")
        self.observe(lambda change: setattr(self, "index", self._stops.index(change.new)), "value")

    @traitlets.validate("value")
    def _nearest(self, proposal: traitlets.Bunch) -> float:
        return min(self._stops, key=lambda stop: abs(stop - proposal.value))
