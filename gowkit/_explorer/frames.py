"""From results to plain data: one scene for a study and outcome, and a frame for each tilting."""

import itertools
from collections.abc import Collection, Hashable
from dataclasses import replace

import numpy as np

from gowkit._base.digits import exact
from gowkit._explorer import words
from gowkit._explorer.controls.picker import NAMED, QS, STOPS, key_of, stop_of
from gowkit._explorer.results import Results
from gowkit._explorer.settings import Display
from gowkit._explorer.views import VIEWS
from gowkit._explorer.views.base import Data, View
from gowkit._explorer.views.drawing import path
from gowkit.plots import _style as style
from gowkit.plots._precision import CURVE_TOP, VarianceCurve, curve_height
from gowkit.tilting._definition import definition_of

_NUMBERS = itertools.count(1)
_ON_ANY_THEME = {"#000000": "#808080"}


class Slide(View):
    """The power-mean slider, and the design variance that is drawn above it."""

    def __init__(self, results: Results, display: Display) -> None:
        super().__init__(results, display)
        self._curve = VarianceCurve(self.study)

    def scene(self) -> Data:
        curve = self._curve
        stops = np.append(len(QS) - 1, (1 - curve.qs) * 10)
        heights = [self._height(value) for value in [curve.matching, *curve.values]]
        return {
            "keys": [key_of(tilting) for tilting in STOPS],
            "values": [self._value(q) for q in QS],
            "names": [(QS.index(q), tilting.name) for q, tilting in NAMED.items()],
            "curve": path(np.column_stack([1000 * stops / (len(QS) - 1), heights])),
        }

    def frame(self, results: Results) -> Data | None:
        tilting = results.settings.tilting
        q = definition_of(tilting).q
        if q is None:
            return None
        value = self._curve.of(tilting)
        variance = f"{value:,.1f}" if value < 1e5 else "over 100,000"
        return {
            "stop": stop_of(tilting),
            "value": self._value(q),
            "height": self._height(value),
            "variance": f"Design variance {variance}{' (least)' if q == -1 else ''}",
        }

    def _height(self, value: float) -> float:
        """From the top of the curve's box, out of 100."""
        height = curve_height(np.array(max(value / self._curve.values.min(), 1))) / CURVE_TOP
        return round(100 * (1 - min(float(height), 1)), 1)

    @staticmethod
    def _value(q: float) -> str:
        name = f" ({NAMED[q].name})" if q in NAMED else ""
        return f"q = {exact(q)}{name}"


class Stage:
    """The views on show. Its epoch changes whenever earlier frames stop being true."""

    def __init__(self, views: Collection[str], controls: Collection[str]) -> None:
        self._kinds = {name: kind for name, kind in VIEWS.items() if name in views}
        self._kinds |= {"q": Slide} if "q" in controls else {}
        self._controls = list(controls)
        self._depends_on: dict[str, Hashable] = {}
        self._settings: Hashable = None
        self.views: dict[str, View] = {}
        self.scenes: dict[str, Data] = {}
        self.scene: Data = {}
        self.epoch = 0

    def prepare(self, results: Results, display: Display) -> None:
        """Set the scene, and keep each view that the change leaves as it was."""
        settings = results.settings
        fixed = (
            replace(settings, tilting=STOPS[0]),
            display.corners,
            display.centre,
            results.awaits_bootstrap,
        )
        if fixed == self._settings:
            return
        self._settings, self.epoch = None, next(_NUMBERS)
        for name, kind in self._kinds.items():
            if results.whole_study is None or not kind.applies(settings):
                for kept in (self.scenes, self.views, self._depends_on):
                    kept.pop(name, None)
            elif self._depends_on.get(name) != (depends_on := kind.depends_on(results, display)):
                view = kind(results, display)
                self.scenes[name] = view.scene() | {"id": next(_NUMBERS)}
                self.views[name], self._depends_on[name] = view, depends_on
        groups = () if results.whole_study is None else results.whole_study.groups
        self.scene = {"epoch": self.epoch, "groups": looks(groups), "controls": self._controls}
        self._settings = fixed

    def frame(self, results: Results, key: str, *, rows: bool = True) -> Data:
        """Everything that changes with the tilting. With `rows`, a warning may name a row."""
        drawn = self.views if results.weighting is not None else {}
        return {
            "epoch": self.epoch,
            "key": key,
            **words.heading(results),
            "sentence": words.sentence(results),
            "error": results.error and words.for_controls(results.error),
            "warnings": words.warnings(results, rows=rows),
            "views": {name: view.frame(results) for name, view in drawn.items()},
        }

    def pin(self, pinned: Results, current: Results) -> Data:
        """A pinned result, on the current axes."""
        frame = self.frame(pinned, "", rows=False)
        (frame["views"].get("triangle") or {}).pop("sizes", None)
        return frame | {"name": words.pin_name(pinned, current)}


def looks(groups: Collection[Hashable]) -> list[Data]:
    """Each group's names, colour and shape."""
    colours = style.group_colours(groups)
    shapes = itertools.cycle(style.MARKERS)
    return [
        {"label": str(label), "short": short, "colour": _ON_ANY_THEME.get(c, c), "shape": shape}
        for (label, c), short, shape in zip(
            colours.items(), style.shorten_all(list(groups), 16), shapes, strict=False
        )
    ]
