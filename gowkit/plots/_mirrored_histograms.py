"""The plot that replaces the triangle for two groups: mirrored histograms of the score, and h."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats, normalise_within
from gowkit.plots import _style as style
from gowkit.plots._axes import single_axes
from gowkit.plots._labels import shorten_all
from gowkit.plots._style import ACCENT, DARK, GREY, SMALL
from gowkit.plots._ternary_projection import tilt_at

EDGES = np.linspace(0, 1, 31)
SCORES = np.linspace(1e-6, 1 - 1e-6, 201)
_FLOOR, _HEIGHT = 1.3, 0.7  # of the tilting curve; the histograms lie between −1 and 1


def histograms(study: StudyData, weights: Floats) -> Floats:
    """Return the share of each group's weight (a row) in each bin of the second group's score."""
    group, bins = study.sample.group, len(EDGES) - 1
    index = np.minimum(np.exp(study.fit.log_scores[:, 1]) * bins, bins - 1).astype(int)
    shares = np.bincount(group * bins + index, normalise_within(weights, group), 2 * bins)
    return shares.astype(float).reshape(2, -1)


def tilt_curve(weighting: WeightingData) -> tuple[Floats | None, str]:
    """Return h at SCORES, with its peak at 1, or else None and a sentence that explains why."""
    log_scores = np.log(np.column_stack([1 - SCORES, SCORES]))
    tilt = tilt_at(weighting.tilting, log_scores, weighting.study.groups, weighting.after_trimming)
    reason = "crude has no h" if weighting.crude else "the score alone does not fix h"
    return tilt, f"No curve: {reason}." if tilt is None else ""


def draw_mirror(weighting: WeightingData, ax: Axes | None = None) -> Axes:
    study, only_bars = weighting.study, weighting.unweighted
    names, colours = shorten_all(study.groups, 40), style.group_colours(study.groups).values()
    before = histograms(study, study.sample.survey)
    after = histograms(study, weighting.all_rows_weights)
    # The unweighted data set the scale, unless a weighted bar is taller.
    tallest = max(1.05 * before.max(), after.max())
    with single_axes(ax, (5.6, 4.8)) as axes:
        style.title_and_frame(axes, weighting.name, pad=6 if only_bars else 20)
        top = 1.25 if only_bars else _FLOOR + _HEIGHT + 0.1
        axes.set(xlim=(0, 1), ylim=(-1.25, top), yticks=[], xlabel=f"Score for {names[1]}")
        axes.hlines([0, _FLOOR], 0, 1, color=GREY, linewidth=0.6)
        for j, (colour, side) in enumerate(zip(colours, [-1, 1], strict=True)):
            axes.text(0.01, 1.12 * side, names[j], c=colour, size=12, weight="bold", va="center")
            axes.stairs(side * after[j] / tallest, EDGES, fill=True, color=colour, alpha=0.65)
            axes.stairs(side * before[j] / tallest, EDGES, color=DARK, linewidth=0.9)
            left_out = np.exp(study.fit.log_scores[~weighting.kept & (study.sample.group == j), 1])
            x = (EDGES[:-1] + EDGES[1] / 2)[np.histogram(left_out, EDGES)[0] > 0]
            axes.plot(x, np.full(len(x), 0.06 * side), "x", color=GREY, markersize=4)
        if only_bars:
            return axes
        tilt, explanation = tilt_curve(weighting)
        if tilt is None:
            axes.text(0.5, _FLOOR + _HEIGHT / 2, explanation, ha="center", color=GREY, size=SMALL)
        else:
            axes.plot(SCORES, _FLOOR + _HEIGHT * tilt, color=ACCENT, linewidth=2)
        entries: list[style.LegendEntry] = [
            (style.symbol(linestyle="-", color=ACCENT, linewidth=2), "tilt h"),
            (Patch(fill=False, edgecolor=DARK), "before"),
            (Patch(color=GREY, alpha=0.6, linewidth=0), "weighted"),
        ]
        if not weighting.kept.all():
            entries.append((style.symbol(marker="x", color=GREY, markersize=5), "left out"))
        style.legend(
            axes, entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0
        )
    return axes
