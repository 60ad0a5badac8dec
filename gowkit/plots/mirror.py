"""Two groups: mirrored histograms of the score, under the tilting curve."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from gowkit._arrays import Floats, normalise_within
from gowkit._result import core_of
from gowkit.plots import style
from gowkit.plots.chart import Chart
from gowkit.plots.projection import tilt_at
from gowkit.plots.style import ACCENT, GREY, INK, SMALL
from gowkit.tilting._rule import rule_of
from gowkit.weighting import Weighting

_EDGES = np.linspace(0, 1, 31)
_FLOOR, _HEIGHT = 1.3, 0.7  # of the tilting curve; the histograms lie between −1 and 1


@dataclass
class MirrorChart(Chart):
    weighting: Weighting
    ghost: Weighting | None = None
    title: str | None = None

    size = (5.6, 4.8)
    limits = (0, 1)

    @property
    def key(self) -> Hashable:
        return tuple(self.weighting.study.groups)

    def frame(self, ax: Axes) -> None:
        first, second = self.weighting.study.groups
        colours = style.group_colours([first, second])
        style.tidy(ax, self.title or self.weighting.tilting.name, pad=20)
        ax.set(ylim=(-1.25, _FLOOR + _HEIGHT + 0.1), yticks=[])
        ax.set_xlabel(f"Score for {style.shorten(second, 30)}")
        ax.hlines([0, _FLOOR], 0, 1, color=GREY, linewidth=0.6)
        for label, y in [(second, 1.12), (first, -1.12)]:
            name = style.shorten(label, 30)
            ax.text(0.01, y, name, color=colours[label], size=12, weight="bold", va="center")
        entries: list[tuple[Artist, object]] = [
            (style.symbol(linestyle="-", color=ACCENT, linewidth=2), "tilt h"),
            (Patch(fill=False, edgecolor=INK), "before"),
            (Patch(color=GREY, alpha=0.6, linewidth=0), "weighted"),
            (style.symbol(marker="x", color=GREY, markersize=5), "left out"),
        ]
        style.legend(ax, entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0)

    def marks(self, ax: Axes) -> list[Artist]:
        sample = core_of(self.weighting.study).sample
        before = self._histograms(normalise_within(sample.survey, sample.group))
        after = self._histograms(core_of(self.weighting).shares)
        ghost = None if self.ghost is None else self._histograms(core_of(self.ghost).shares)
        # The scale belongs to the unweighted data, and gives way only to a taller bar.
        tallest = max(1.05 * before.max(), after.max(), 0 if ghost is None else ghost.max())
        left_out = self._histograms(~core_of(self.weighting).kept * 1.0) > 0
        marks: list[Artist] = []
        for j, colour in enumerate(style.group_colours(sample.groups).values()):
            scale = (2 * j - 1) / tallest
            marks.append(ax.stairs(after[j] * scale, _EDGES, fill=True, color=colour, alpha=0.65))
            marks.append(ax.stairs(before[j] * scale, _EDGES, color=INK, linewidth=0.9))
            if ghost is not None:
                marks.append(ax.stairs(ghost[j] * scale, _EDGES, color=ACCENT, linestyle="--"))
            x = (_EDGES[:-1] + _EDGES[1] / 2)[left_out[j]]
            marks += ax.plot(x, np.full(len(x), 0.12 * j - 0.06), "x", color=GREY, markersize=4)
        marks += self._curve(ax, self.weighting, "-")
        return marks + ([] if self.ghost is None else self._curve(ax, self.ghost, "--"))

    def _histograms(self, weights: Floats) -> np.ndarray:
        fitted, bins = core_of(self.weighting.study), len(_EDGES) - 1
        at = np.minimum(np.exp(fitted.fit.log_scores[:, 1]) * bins, bins - 1).astype(int)
        return np.bincount(fitted.sample.group * bins + at, weights, 2 * bins).reshape(2, bins)

    def _curve(self, ax: Axes, weighting: Weighting, dashes: str) -> list[Artist]:
        score = np.linspace(1e-6, 1 - 1e-6, 401)
        log_scores = np.log(np.column_stack([1 - score, score]))
        tilt = tilt_at(
            weighting.tilting, log_scores, weighting.study.groups, core_of(weighting).arrays
        )
        if tilt is not None:
            return list(ax.plot(score, _FLOOR + _HEIGHT * tilt, dashes, color=ACCENT, linewidth=2))
        if weighting is self.ghost:
            return []
        why = (
            "crude has no h"
            if rule_of(weighting.tilting).crude
            else "the score alone does not fix h"
        )
        middle = _FLOOR + _HEIGHT / 2
        return [ax.text(0.5, middle, f"No curve: {why}.", ha="center", color=GREY, size=SMALL)]
