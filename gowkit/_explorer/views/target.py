"""The target population: the triangle, or mirrored histograms for two groups."""

from collections.abc import Hashable

import numpy as np

from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats
from gowkit._explorer.results import Results
from gowkit._explorer.settings import Display
from gowkit._explorer.views import drawing
from gowkit._explorer.views.base import Data, View, packed
from gowkit._explorer.views.drawing import HEIGHT, WIDTH, path
from gowkit.plots import _mirror as mirror
from gowkit.plots._cloud import Cloud, Dots, first_face
from gowkit.plots._projection import CORNERS, Projection
from gowkit.plots._style import shorten_all
from gowkit.plots._triangle import INK_SHARE

MOST_DOTS = 25_000


class Target(View):
    def __init__(self, results: Results, display: Display) -> None:
        super().__init__(results, display)
        two = len(self.study.groups) == 2
        self._plot = _Mirror(self.study) if two else _Triangle(self.study, display)
        self.dots = Dots(self._plot.points, self.study, MOST_DOTS, self._plot.shown)

    @staticmethod
    def depends_on(results: Results, display: Display) -> Hashable:
        return results.study, display.corners, display.centre

    def scene(self) -> Data:
        dots, scene = self.dots, self._plot.scene()
        if dots.binned:
            scene["note"] += " Crowded units share a dot. The heaviest stand alone."
        return scene | {
            "places": drawing.pack_places(dots.points[dots.examples]).tobytes(),
            "counts": np.bincount(dots.group[dots.examples]).tolist(),
            "unitArea": min(self._plot.ink / dots.shown.sum(), 700),
        }

    def frame(self, results: Results) -> Data:
        weighting = results.weighting
        assert weighting is not None
        frame = self._plot.frame(weighting)
        if weighting.study is not self.study:  # a pin from another model, which has no dots
            return frame
        ink, dots = self.dots.ink(weighting), self.dots
        # Every group gets the same ink. A byte holds the log of an area, and 0 means left out.
        areas = ink.shares * dots.shown.sum() / (len(weighting.sizes) if dots.shown.all() else 3)
        sizes = np.rint(128 + 9 * np.log2(np.maximum(areas, 1e-9))).clip(1, 255)
        heavy = ink.units[len(dots.examples) :]
        singly = np.column_stack([drawing.pack_places(dots.points[heavy]), dots.group[heavy]])
        if ink.left_out.any():
            frame["key"].append(("cross", "left out"))
        return frame | {"sizes": packed(np.where(ink.left_out, 0, sizes)), "heavy": packed(singly)}


def triangle_scene(projection: Projection) -> Data:
    """The axes of a triangle, with its corners' names."""
    lines, numbers = drawing.triangle_axes(projection)
    group = [members[0] if len(members) == 1 else None for members in projection.members]
    beside = ["right", "left", "below"]
    edge = path(drawing.to_box(CORNERS), closed=True)
    return {
        "triangle": True,
        "lines": [*(("grid", group[corner], d) for corner, d in lines), ("edge", None, edge)],
        "numbers": [(x, y, text, beside[corner]) for corner, x, y, text in numbers],
        "corners": list(zip(shorten_all(projection.names, 44), projection.members, strict=True)),
        "note": projection.explanation or "The nearer a corner, the higher that group's score.",
    }


def _on_rows_of(study: StudyData, weighting: WeightingData, values: Floats) -> Floats:
    """A pinned model may have used other rows of the same table."""
    if weighting.study is study:
        return values
    everyone = np.zeros(study.rows.n_given)
    everyone[weighting.study.rows.positions] = values
    return everyone[study.rows.positions]


class _Triangle:
    ink = INK_SHARE * WIDTH * HEIGHT / 2

    def __init__(self, study: StudyData, display: Display) -> None:
        self._fitted, self._centre = study, display.centre
        self._cloud = Cloud(study, display.corners, display.centre)
        self.points, self.shown = self._cloud.points, self._cloud.shown

    def scene(self) -> Data:
        return triangle_scene(self._cloud.projection) | {"faces": self._faces()}

    def _faces(self) -> list[Data]:
        """With four groups, a small picture of each face, in a place that never changes."""
        sample = self._fitted.sample
        if len(self._fitted.groups) != 4:
            return []
        first = [self._fitted.groups.index(label) for label in first_face(self._fitted.whole)]
        [fourth], faces = set(range(4)) - set(first), []
        for without in [fourth, *first[::-1]]:
            corners = [fourth if j == without else j for j in first]
            cloud = Cloud(self._fitted, [self._fitted.groups[j] for j in corners], self._centre)
            own = [np.flatnonzero(sample.group == j) for j in corners]
            some = [cloud.points[rows[:: 1 + len(rows) // 40]] for rows in own]
            dots = ["".join(f"{path(it)}h0" for it in drawing.to_box(each)) for each in some]
            faces.append({"corners": corners, "without": without, "dots": dots})
        return faces

    def frame(self, weighting: WeightingData) -> Data:
        area = ("dot", "area = weight")
        target = _on_rows_of(self._fitted, weighting, weighting.all_rows_target)
        if weighting.after_trimming.rule.crude or not target.any():
            return {"lines": [], "shading": None, "key": [area]}
        half, most = drawing.contours(self._cloud.density(target), (0.5, 0.9))
        lines = [("half", None, half), ("most", None, most)]
        if weighting.study is not self._fitted:
            return {"lines": lines}
        surface, name = self._cloud.shading(weighting, stride=2)
        assert surface is not None
        key = [("shade", name), ("half", "50% of target"), ("most", "90%"), area]
        return {"lines": lines, "shading": drawing.shading(surface, 2), "key": key}


class _Mirror:
    """From the top: h, the second group's histogram and dots, and then the first group's."""

    ink, shown = 55_000.0, None
    _BASES, _BAR = (630, 430), 215  # of the histograms
    _FLOOR, _CURVE = 170, 150  # of h

    def __init__(self, study: StudyData) -> None:
        self._fitted = study
        self._before = mirror.histograms(study, study.sample.survey)
        score = np.exp(study.fit.log_scores[:, 1])
        # Spread by rank, because a spread by row would put the rows' order on a saved page.
        jitter = (np.argsort(np.argsort(score)) * (5**0.5 - 1) / 2) % 1
        down = np.where(study.sample.group == 1, 445, 540) + 75 * jitter
        self.points = drawing.from_box(np.column_stack([WIDTH * score, down]))

    def scene(self) -> Data:
        _, second = shorten_all(self._fitted.groups, 44)
        rules = [path(np.array([[0, y], [WIDTH, y]])) for y in (self._FLOOR, HEIGHT)]
        return {
            "triangle": False,
            "lines": [("edge", None, d) for d in rules],
            "numbers": [(WIDTH * at / 5, HEIGHT, f"{at / 5:g}", "below") for at in range(6)],
            "corners": [],
            "note": f"Score for {second}, whose units are above.",
        }

    def frame(self, weighting: WeightingData) -> Data:
        after = mirror.histograms(
            self._fitted, _on_rows_of(self._fitted, weighting, weighting.all_rows_weights)
        )
        after = np.nan_to_num(after)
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
