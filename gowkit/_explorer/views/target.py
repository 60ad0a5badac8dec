"""The target population: the triangle, or mirrored histograms for two groups."""

from collections.abc import Hashable
from typing import cast

import numpy as np

from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats
from gowkit._explorer.payload import Payload, packed
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import Display
from gowkit._explorer.views import geometry
from gowkit._explorer.views.base import View
from gowkit._explorer.views.geometry import HEIGHT, WIDTH, path
from gowkit.plots import _mirrored_histograms as mirror
from gowkit.plots._labels import shorten_all
from gowkit.plots._ternary import DOT_AREA_SHARE
from gowkit.plots._ternary_layers import Dots, TernaryLayers, default_corners
from gowkit.plots._ternary_projection import CORNERS, Projection

_MAX_DOTS = 25_000


class TargetView(View):
    def __init__(self, results: ExplorerResults, display: Display) -> None:
        super().__init__(results, display)
        study, is_binary = self.study, len(self.study.groups) == 2
        self._plot = _MirroredHistograms(study) if is_binary else _TrianglePlot(study, display)
        self.dots = Dots(self._plot.points, self.study, _MAX_DOTS, self._plot.shown)

    @staticmethod
    def depends_on(results: ExplorerResults, display: Display) -> Hashable:
        return results.study, display.corners, display.centre

    def scene(self) -> Payload:
        dots, scene = self.dots, self._plot.scene()
        if dots.binned:
            scene["note"] = f"{scene['note']} Crowded units share a dot. The heaviest stand alone."
        return scene | {
            "places": geometry.pack_points(dots.points[dots.examples]).tobytes(),
            "counts": np.bincount(dots.group[dots.examples]).tolist(),
            "unit_area": min(self._plot.total_area / dots.shown.sum(), 700),
        }

    def frame(self, results: ExplorerResults) -> Payload:
        weighting = results.weighting
        assert weighting is not None
        frame = self._plot.frame(weighting)
        if weighting.study is not self.study:  # a pin from another model, which has no dots
            return frame
        weights, dots = self.dots.weights_under(weighting), self.dots
        # Each group's dots have the same total area. A byte holds a log area; 0 means left out.
        n_groups_shown = len(weighting.sizes) if dots.shown.all() else 3
        areas = weights.shares * dots.shown.sum() / n_groups_shown
        sizes = np.rint(128 + 9 * np.log2(np.maximum(areas, 1e-9))).clip(1, 255)
        heavy = weights.units[len(dots.examples) :]
        heavy_dots = np.column_stack([geometry.pack_points(dots.points[heavy]), dots.group[heavy]])
        if weights.left_out.any():
            cast(list[tuple[str, str]], frame["key"]).append(("cross", "left out"))
        sizes[weights.left_out] = 0
        return frame | {"sizes": packed(sizes), "heavy": packed(heavy_dots)}


def triangle_scene(projection: Projection) -> Payload:
    """Return the axes of a triangle, with its corners' names."""
    lines, numbers = geometry.triangle_axes(projection)
    group = [members[0] if len(members) == 1 else None for members in projection.members]
    beside = ["right", "left", "below"]
    edge = path(geometry.to_box(CORNERS), closed=True)
    return {
        "triangle": True,
        "lines": [*(("grid", group[corner], d) for corner, d in lines), ("edge", None, edge)],
        "numbers": [(x, y, text, beside[corner]) for corner, x, y, text in numbers],
        "corners": list(zip(shorten_all(projection.names, 44), projection.members, strict=True)),
        "note": projection.explanation or "The nearer a corner, the higher that group's score.",
    }


def _on_rows_of(study: StudyData, weighting: WeightingData, values: Floats) -> Floats:
    """Align a weighting's values with the study's rows, which a pinned model may not share."""
    if weighting.study is study:
        return values
    everyone = np.zeros(study.rows.n_table_rows)
    everyone[weighting.study.rows.positions] = values
    return everyone[study.rows.positions]


class _TrianglePlot:
    total_area = DOT_AREA_SHARE * WIDTH * HEIGHT / 2  # of all the dots

    def __init__(self, study: StudyData, display: Display) -> None:
        self._study, self._centre = study, display.centre
        self._cloud = TernaryLayers(study, display.corners, display.centre)
        self.points, self.shown = self._cloud.points, self._cloud.shown

    def scene(self) -> Payload:
        return triangle_scene(self._cloud.projection) | {"faces": self._faces()}

    def _faces(self) -> list[Payload]:
        """With four groups, return a thumbnail of each face of the simplex, in a fixed order."""
        groups = self._study.groups
        if len(groups) != 4:
            return []
        first = [groups.index(label) for label in default_corners(self._study.original)]
        [fourth], faces = set(range(4)) - set(first), []
        for without in [fourth, *first[::-1]]:
            corners = [fourth if j == without else j for j in first]
            cloud = TernaryLayers(self._study, [groups[j] for j in corners], self._centre)
            members = [np.flatnonzero(self._study.sample.group == j) for j in corners]
            thinned = [cloud.points[rows[:: 1 + len(rows) // 40]] for rows in members]
            dots = ["".join(f"{path(point)}h0" for point in geometry.to_box(xy)) for xy in thinned]
            faces.append({"corners": corners, "without": without, "dots": dots})
        return faces

    def frame(self, weighting: WeightingData) -> Payload:
        area = ("dot", "area = weight")
        target = _on_rows_of(self._study, weighting, weighting.all_rows_target)
        if weighting.crude or not target.any():
            return {"lines": [], "shading": None, "key": [area]}
        half, most = geometry.contours(self._cloud.density(target), (0.5, 0.9))
        lines = [("half", None, half), ("most", None, most)]
        if weighting.study is not self._study:
            return {"lines": lines}
        surface, name = self._cloud.shading(weighting, stride=2)
        assert surface is not None
        key = [("shade", name), ("half", "50% of target"), ("most", "90%"), area]
        return {"lines": lines, "shading": geometry.shading(surface, 2), "key": key}


class _MirroredHistograms:
    """From the top: the curve of h, the second group's histogram and dots, and the first's."""

    total_area, shown = 55_000.0, None
    _BASES, _BAR = (630, 430), 215  # each histogram's baseline, and the tallest bar's height
    _FLOOR, _CURVE = 170, 150  # the baseline and the height of the curve of h

    def __init__(self, study: StudyData) -> None:
        self._study = study
        self._before = mirror.histograms(study, study.sample.survey)
        score = np.exp(study.fit.log_scores[:, 1])
        # Jitter by the score's rank. Jitter by row would reveal the rows' order on a saved page.
        jitter = (np.argsort(np.argsort(score)) * (5**0.5 - 1) / 2) % 1
        down = np.where(study.sample.group == 1, 445, 540) + 75 * jitter
        self.points = geometry.from_box(np.column_stack([WIDTH * score, down]))

    def scene(self) -> Payload:
        _, second = shorten_all(self._study.groups, 44)
        rules = [path(np.array([[0, y], [WIDTH, y]])) for y in (self._FLOOR, HEIGHT)]
        return {
            "triangle": False,
            "lines": [("edge", None, d) for d in rules],
            "numbers": [(WIDTH * k / 5, HEIGHT, f"{k / 5:g}", "below") for k in range(6)],
            "corners": [],
            "note": f"Score for {second}, whose units are above.",
        }

    def frame(self, weighting: WeightingData) -> Payload:
        weights = _on_rows_of(self._study, weighting, weighting.all_rows_weights)
        after = np.nan_to_num(mirror.histograms(self._study, weights))
        tallest = max(1.1 * self._before.max(), after.max())
        lines = [
            (kind, j, self._bars(shares[j] / tallest, j))
            for kind, shares in [("bars", after), ("before", self._before)]
            for j in (0, 1)
        ]
        key = [("bars", "weighted"), ("before", "before"), ("dot", "area = weight")]
        tilt, _ = mirror.tilt_curve(weighting)
        if tilt is None:
            return {"lines": lines, "shading": None, "key": key}
        curve = np.column_stack([WIDTH * mirror.SCORES, self._FLOOR - self._CURVE * tilt])[::2]
        lines_and_curve = [*lines, ("tilt", None, path(curve))]
        return {"lines": lines_and_curve, "shading": None, "key": [("tilt", "tilt h"), *key]}

    def _bars(self, heights: Floats, j: int) -> str:
        tops = self._BASES[j] + (1 - 2 * j) * self._BAR * heights
        steps = (f"V{y:.0f}H{WIDTH * x:.0f}" for y, x in zip(tops, mirror.EDGES[1:], strict=True))
        return f"M0 {self._BASES[j]}{''.join(steps)}V{self._BASES[j]}Z"
