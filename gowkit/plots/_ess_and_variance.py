"""Plots of precision: the effective sample size, and the design variance of the power means."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gowkit._analysis.study import StudyData
from gowkit._base.arrays import Floats
from gowkit._base.errors import as_number
from gowkit._base.formatting import exact, rounded
from gowkit._core import balance
from gowkit._results import Study, Weighting, unwrap
from gowkit.plots import _style as style
from gowkit.plots._axes import expect, expect_weighting, single_axes
from gowkit.plots._style import ACCENT, DARK, FAINT, GREY, SMALL
from gowkit.tilting import Tilting, matching, power_mean
from gowkit.tilting._definition import definition_of

LOWEST_Q = -5.0
_MATCHING_AT = LOWEST_Q - 0.8  # where q = −∞ is drawn
CURVE_TOP = 5.2  # the greatest `curve_height` that is drawn
_FOOTNOTE = (
    "A large-sample variance, from the scores alone.\nOne sample's intervals can differ far less."
)
_Y_TICKS = {1: "least", 1.01: "+1%", 1.1: "+10%", 2: "×2", 10: "×10", 100: "×100"}


def ess_bars(weighting: Weighting, *, ax: Axes | None = None) -> Axes:
    """Draw each group's effective sample size (ESS) against its number of rows.

    Above each bar is the largest weight in the group, as a share of the group's total weight.

    Parameters
    ----------
    weighting : Weighting
        The weights to describe, from `Study.weight`.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Notes
    -----
    With the weights w of one group, ESS = (Σw)² / Σw².

    Examples
    --------
    >>> import gowkit as gk
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> ax = gk.plots.ess_bars(study.weight("overlap"))
    """
    result = expect_weighting(weighting)
    return draw_ess_bars(result.sizes, f"Effective sample size: {result.name}", ax)


def draw_ess_bars(
    sizes: pd.DataFrame, title: str = "Effective sample size", ax: Axes | None = None
) -> Axes:
    rows, colours = np.arange(len(sizes)), list(style.group_colours(sizes.index).values())
    with single_axes(ax, (4.8 + style.inches_for(sizes.index), 0.8 + 0.5 * len(sizes))) as axes:
        style.title_and_frame(axes, title)
        style.label_rows(axes, list(sizes.index))
        axes.set(xticks=[], xlim=(0, sizes["rows"].max()))
        axes.spines["bottom"].set_visible(False)
        axes.barh(rows, sizes["rows"], 0.4, align="edge", color=FAINT)
        axes.barh(rows, sizes["ess"], 0.4, align="edge", color=colours)
        for j, row in enumerate(sizes.itertuples()):
            text = f"{row.ess:,.0f} of {row.rows:,} rows · largest weight {row.largest_share:.1%}"
            axes.text(0, j - 0.02, text, va="bottom", size=SMALL + 0.5, color=DARK)
    return axes


def design_variance(study: Study, *, q: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw the design variance along the power means. It is least at q = −1, for overlap weights.

    Parameters
    ----------
    study : Study
        The fitted scores, from `gk.fit`.
    q : float, optional
        A power to mark with a dot.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Notes
    -----
    With tilting function h and scores e_j, the design variance is E[h² Σ_j 1/e_j] / E[h]². It is
    a large-sample variance, from the scores alone. Units with tiny scores drive it, and one sample
    seldom has them in the unlikely group, so its intervals can be far narrower than this suggests.

    Examples
    --------
    >>> import gowkit as gk
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> ax = gk.plots.design_variance(study, q=0)
    """
    curve = VarianceCurve(unwrap(expect(study, Study, "a Study, from gk.fit")))
    return draw_variance(curve, q if q in (None, -np.inf) else as_number("q", q), ax)


class VarianceCurve:
    """A study's design variance along the power means."""

    def __init__(self, study: StudyData) -> None:
        self._study = study
        self.qs = np.append(np.arange(LOWEST_Q, -2, 0.5), np.arange(-20, 11) / 10)
        self.values = np.array([self.of(power_mean(q)) for q in self.qs])
        self.matching = self.of(matching())

    def of(self, tilting: Tilting) -> float:
        """Return the design variance, even for a tilting whose weights would be infinite."""
        log_scores, sample = self._study.fit.log_scores, self._study.sample
        rule = definition_of(tilting).rule(self._study.groups, self._study.rows.data.index)
        log_tilt = rule.log_tilt(log_scores, rows=sample.rows)
        return balance.design_variance(log_scores, log_tilt, sample.survey)


def draw_variance(curve: VarianceCurve, q: float | None, ax: Axes | None = None) -> Axes:
    """Draw the curve, with IPW at the left as on the explorer's slider. q = −∞ is matching."""
    least = curve.values.min()
    with single_axes(ax, (6, 4.2)) as axes:
        title = "Design variance of the power means"
        style.title_and_frame(axes, title, left=True, pad=6 if q is None else 22)
        axes.set_yticks(curve_height(np.array([*_Y_TICKS])), _Y_TICKS.values())
        axes.set_xticks([1, -1, -3, _MATCHING_AT], ["1\nIPW", "−1\noverlap", "−3", "−∞\nmatching"])
        axes.set(xlabel="q", ylabel="Above the least (log scale)")
        axes.set(xlim=(1.4, _MATCHING_AT - 0.45), ylim=(-0.7, CURVE_TOP + 0.4))
        axes.grid(axis="y", color=FAINT, linewidth=0.6)
        below = ("axes fraction", axes.xaxis.label), "offset points"
        axes.annotate(_FOOTNOTE, (0, 0), (0, -4), *below, va="top", size=SMALL, color=GREY)
        axes.plot(curve.qs, curve_height(curve.values / least), color=DARK, linewidth=1.8)
        ends = curve_height(np.array([curve.values[0], curve.matching]) / least)
        axes.plot([LOWEST_Q, _MATCHING_AT], ends, ":", color=DARK, linewidth=1.5)
        if q is not None:
            value = curve.of(power_mean(q))
            x, y = _MATCHING_AT if q < LOWEST_Q else q, float(curve_height(np.array(value / least)))
            marker, size, multiple = "*", 19, "the least"
            if q != -1:
                marker, size = "^" if y > CURVE_TOP else "o", 10
                multiple = f"{rounded(value / least)} times the least"
            axes.plot(x, min(y, CURVE_TOP), marker, c=ACCENT, ms=size)
            # Above the axes, where the curve cannot cross the text.
            text = f"q = {exact(q)}: {rounded(value)}, {multiple}"
            axes.annotate(text, (0, 1), (0, 6), "axes fraction", "offset points", size=10, c=ACCENT)
    return axes


def curve_height(multiples: Floats) -> Floats:
    """Put multiples of the least variance on a log scale, so that the dip at q = −1 is visible."""
    return np.log10(1 + np.minimum(multiples - 1, 1e12) / 0.004)
