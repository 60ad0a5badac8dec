"""The probe: move one point round the triangle, and read its scores, its h and its weights."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

import anywidget
import ipywidgets as widgets
import numpy as np
import pandas as pd
import traitlets

from gowkit._base.display import escape, html_table
from gowkit._base.errors import GowkitError, as_number
from gowkit._base.labels import group_index
from gowkit._explorer import assets, snapshots, widget_helpers
from gowkit._explorer.accessible_slider import Slider
from gowkit._explorer.view_frames import group_styles
from gowkit._explorer.views import geometry
from gowkit._explorer.views.target import triangle_scene
from gowkit.plots._score_points import guide_line, score_points
from gowkit.plots._ternary_layers import X, Y
from gowkit.plots._ternary_projection import CORNERS, Projection, scores_at
from gowkit.tilting import Tilting
from gowkit.tilting._definition import definition_of
from gowkit.tilting._menu import resolve

_MIN_SCORE = 0.01
_OFFERED = ("ipw", "matching", "overlap", "entropy")


def probe(
    scores: Sequence[float] = (0.5, 0.3, 0.2),
    *,
    groups: Sequence[Hashable] = ("A", "B", "C"),
    tilting: str | Tilting = "overlap",
) -> "Probe":
    """Drag one point round the triangle, and read its scores, its h and its weights.

    Parameters
    ----------
    scores : sequence of three floats, default (0.5, 0.3, 0.2)
        Where the point starts. They sum to 1, and moving one rescales the other two.
    groups : sequence of three labels, default ("A", "B", "C")
        The names of the top, left and right corners.
    tilting : str or Tilting, default "overlap"
        A tilting that depends on the scores alone.

    Returns
    -------
    Probe
        A widget, with the point's `tilt` and its `table` of scores and weights.

    Notes
    -----
    A member of group j at the point gets the weight h / e_j, where e_j is that group's score.

    Examples
    --------
    >>> import gowkit as gk
    >>> point = gk.probe((0.5, 0.25, 0.25))
    >>> round(point.tilt, 3)  # 1 / (2 + 4 + 4)
    0.1
    >>> point.close()
    """
    return Probe(scores, groups, resolve(tilting))


class _ProbeTriangle(anywidget.AnyWidget):
    _esm = assets.script("probe_widget.js")
    _css = assets.styles()

    scene = traitlets.Dict().tag(sync=True)
    frame = traitlets.Dict().tag(sync=True)
    value: "traitlets.List[float]" = traitlets.List().tag(sync=True)  # the pointer's x and y


class Probe(widgets.VBox):
    """The widget that `gowkit.probe` makes. Read `.table`, `.tilt` and `.error`."""

    def __init__(
        self, scores: Sequence[float], groups: Sequence[Hashable], tilting: Tilting
    ) -> None:
        self._scores = np.array([as_number("Each score", score) for score in scores])
        sums_to_one = np.isclose(self._scores.sum(), 1, atol=2e-3)
        if len(set(groups)) != 3 or len(scores) != 3 or not sums_to_one:
            raise GowkitError(
                "A probe needs three different groups, and three scores that sum to 1."
            )
        if self._scores.min() < _MIN_SCORE:
            raise GowkitError(f"A probe's scores must be {_MIN_SCORE} or more.")
        if Projection(list(groups)).surface(tilting) is None:
            raise GowkitError(f"{tilting.name} needs data, so one point has no h. Choose another.")
        super().__init__()
        self._scores /= self._scores.sum()
        self._groups = list(groups)
        self.error: str | None = None
        self._tiltings = list(dict.fromkeys([*map(resolve, _OFFERED), tilting]))
        self._listener = widget_helpers.Listener(self._run_and_show_error)
        names = [offered.name for offered in self._tiltings]
        self._menu = widget_helpers.dropdown("Tilting", names, self._tiltings.index(tilting))
        stops = {f"{percent / 100:.2f}": percent / 100 for percent in range(1, 99)}
        self._sliders = [Slider(f"Score for {group}", stops) for group in groups]
        for j, slider in enumerate(self._sliders):
            self._listener.on(slider, partial(self._move_slider, j))
        axes = triangle_scene(Projection(self._groups))
        scene = {"axes": axes, "groups": group_styles(self._groups)}
        self._triangle = _ProbeTriangle(scene=scene, layout={"flex": "0 1 440px"})
        self._text = widget_helpers.html_box()
        self._listener.on(self._menu, self._render)
        self._listener.on(self._triangle, self._drag)
        side = widget_helpers.column(self._menu, *self._sliders, self._text, flex="0 1 360px")
        self.children = [widget_helpers.row(self._triangle, side)]
        self.add_class("gk")
        self._render()

    @property
    def tilt(self) -> float:
        """h at the point."""
        tilting, log_scores = self._tiltings[self._menu.value], np.log(self._scores)[None, :]
        return float(np.exp(definition_of(tilting).rule(self._groups).log_tilt(log_scores)[0]))

    @property
    def table(self) -> pd.DataFrame:
        """For each group, the point's score, and the weight h/e that a member there would get."""
        columns = {"score": self._scores, "weight": self.tilt / self._scores}
        return pd.DataFrame(columns, index=group_index(self._groups), copy=True)

    def close(self) -> None:
        """Free the widgets."""
        if getattr(self, "comm", None) is not None:
            widget_helpers.close_all(self)
        super().close()

    def _run_and_show_error(self, action: Callable[[], None]) -> None:
        self.error = None
        try:
            action()
        except Exception as error:
            self.error = widget_helpers.error_message(error)
            self._text.value = widget_helpers.messages_html([], self.error)

    def _move_slider(self, j: int) -> None:
        """Set one group's score from its slider, and rescale the other two to sum to 1."""
        value, others = self._sliders[j].value, np.delete(self._scores, j)
        first = np.clip(others[0] / others.sum() * (1 - value), _MIN_SCORE, 1 - value - _MIN_SCORE)
        self._scores = np.insert([first, 1 - value - first], j, value)
        self._render()

    def _drag(self) -> None:
        x, y = geometry.from_box(np.array(self._triangle.value))
        self._scores = scores_at(x, y, _MIN_SCORE)
        self._render()

    def _render(self) -> None:
        tilting = self._tiltings[self._menu.value]
        with self._listener.muted():
            for slider, score in zip(self._sliders, self._scores, strict=True):
                slider.value = score
        grid = scores_at(X[::2, ::2], Y[::2, ::2])
        surface = Projection(self._groups).surface(tilting, grid=grid)
        guides = [geometry.to_box(guide_line(self._scores, j) @ CORNERS) for j in range(3)]
        self._triangle.frame = {
            "place": guides[0][0].tolist(),
            "lines": [("guide", j, geometry.path(line)) for j, line in enumerate(guides)],
            "shading": None if surface is None else geometry.shading(surface, 2),
        }
        self._text.value = (
            f'<p class="gk-title">{escape(self._heading())}</p>'
            f'<div style="font-size:16px">{html_table(self.table)}</div>'
            '<p class="gk-quiet">A unit at this point gets the weight in its own group\'s row: h '
            "divided by that score. Stronger shading is a higher h.</p>"
        )

    def _heading(self) -> str:
        formula = self._tiltings[self._menu.value].formula
        return formula if formula == "h = 1" else f"{formula} = {self.tilt:.3f}"

    def _repr_mimebundle_(self, **options: object) -> object:
        lines = [self._heading()]
        lines += [f"{g}: score {s:.2f}, weight {w:.2f}" for g, s, w in self.table.itertuples()]
        bundle = super()._repr_mimebundle_(**options)
        point = pd.DataFrame([self._scores], columns=self._groups, index=[""])
        panel = snapshots.SnapshotPanel(partial(score_points, point), projection="ternary")
        snapshot = snapshots.take_snapshot(lines, [panel])
        return snapshots.with_snapshot(bundle, snapshot, f"gowkit probe. {'; '.join(lines)}")

    def __repr__(self) -> str:
        return "<gowkit probe>"
