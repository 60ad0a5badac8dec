"""Turns results into the scenes and frames that the browser draws.

A scene is what stays fixed while the tilting changes, such as axes and labels. A frame is what one
tilting adds to the scene: the marks, numbers and sentences.
"""

import itertools
from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import TypedDict

from gowkit._explorer import wording
from gowkit._explorer.controls.tilting_menu import STOPS
from gowkit._explorer.payload import Payload
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import Display
from gowkit._explorer.views import VIEWS
from gowkit._explorer.views.base import View
from gowkit._explorer.views.power_mean import PowerMeanView
from gowkit.plots import _style as style
from gowkit.plots._labels import shorten_all

_IDS = itertools.count(1)
_THEME_SAFE = {"#000000": "#808080"}  # black would be invisible on a dark theme


class Frame(TypedDict):
    generation: int
    key: str
    name: str
    formula: str
    target: str
    sentence: str
    error: str | None
    warnings: list[str]
    views: dict[str, Payload | None]


class FrameBuilder:
    """Keeps the current views. `generation` changes whenever earlier frames become outdated."""

    def __init__(self, views: Collection[str], controls: Collection[str]) -> None:
        self._view_types = {name: view_type for name, view_type in VIEWS.items() if name in views}
        self._view_types |= {"q": PowerMeanView} if "q" in controls else {}
        self._controls = list(controls)
        self._depends_on: dict[str, Hashable] = {}
        self._prepared_for: Hashable = None
        self._view_scenes: dict[str, Payload] = {}
        self._scene: Payload = {}
        self.views: dict[str, View] = {}
        self.generation = 0

    def prepare(self, results: ExplorerResults, display: Display) -> None:
        """Update the scenes. Rebuild only the views that depend on something that has changed."""
        settings, study = results.settings, results.original_study
        without_tilting = replace(settings, tilting=STOPS[0])
        inputs = (without_tilting, display.corners, display.centre, results.awaits_bootstrap)
        if inputs == self._prepared_for:
            return
        self._prepared_for, self.generation = None, next(_IDS)
        for name, view_type in self._view_types.items():
            if study is None or not view_type.applies(settings):
                for by_name in (self._view_scenes, self.views, self._depends_on):
                    by_name.pop(name, None)
            elif self._depends_on.get(name) != (key := view_type.depends_on(results, display)):
                view = view_type(results, display)
                self._view_scenes[name] = view.scene() | {"id": next(_IDS)}
                self.views[name], self._depends_on[name] = view, key
        groups = group_styles(() if study is None else study.groups)
        self._scene = {"generation": self.generation, "groups": groups, "controls": self._controls}
        self._prepared_for = inputs

    def scenes(self, *, live: bool) -> tuple[Payload, Payload]:
        """Return the scene, and separately the triangle's large part. A `live` one has a kernel."""
        view_scenes = dict(self._view_scenes)
        triangle = view_scenes.pop("triangle", {})
        return self._scene | {"views": view_scenes, "live": live}, triangle

    def frame(self, results: ExplorerResults, key: str, *, rows: bool = True) -> Frame:
        """Return what changes with the tilting. With `rows`, a warning may name a row."""
        views = self.views if results.weighting is not None else {}
        name, formula, target = wording.heading(results)
        return {
            "generation": self.generation,
            "key": key,
            "name": name,
            "formula": formula,
            "target": target,
            "sentence": wording.sentence(results),
            "error": results.error and wording.with_control_labels(results.error),
            "warnings": wording.warnings(results, rows=rows),
            "views": {view_name: view.frame(results) for view_name, view in views.items()},
        }

    def pinned_frame(self, pinned: ExplorerResults, current: ExplorerResults) -> Frame:
        """Return the frame of the pinned results, on the current axes."""
        frame = self.frame(pinned, "", rows=False)
        pop_dot_sizes(frame)
        return frame | {"name": wording.pin_name(pinned, current)}


def pop_dot_sizes(frame: Frame) -> str:
    """Remove the dots' sizes, which are most of a frame's bytes, and return them."""
    return str((frame["views"].get("triangle") or {}).pop("sizes", ""))


def group_styles(groups: Collection[Hashable]) -> list[Payload]:
    """Return each group's label, short label, colour and marker shape."""
    colours = style.group_colours(groups)
    shapes = itertools.cycle(style.MARKERS)
    styles = zip(colours.items(), shorten_all(list(groups), 16), shapes, strict=False)
    return [
        {"label": str(label), "short": short, "colour": _THEME_SAFE.get(c, c), "shape": shape}
        for (label, c), short, shape in styles
    ]
