"""What weighting costs: the effective sample size, and the design variance of the power means."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gowkit._arrays import Floats
from gowkit._errors import as_number
from gowkit._result import core_of
from gowkit.engine import diagnostics
from gowkit.plots import style
from gowkit.plots.chart import Chart, expect
from gowkit.plots.style import ACCENT, FAINT, GREY, INK, SMALL
from gowkit.study import Study
from gowkit.tilting import Tilting, matching, power_mean
from gowkit.tilting._rule import rule_of
from gowkit.weighting import Weighting

LOWEST_Q = -5.0
_MATCHING_AT = LOWEST_Q - 0.8  # where q = −∞ is drawn
_TOP = 5.2
_MULTIPLES = {1: "least", 1.01: "+1%", 1.1: "+10%", 2: "×2", 10: "×10", 100: "×100"}


def ess_bars(weighting: Weighting, *, ax: Axes | None = None) -> Axes:
    """Draw each group's effective sample size (ESS) against its number of rows.

    The share of the group's weight that its heaviest unit holds is written beside each bar.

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
    expect(weighting, Weighting, 'a Weighting, such as study.weight("overlap")')
    title = f"Effective sample size: {weighting.tilting.name}"
    return EssChart(weighting.summary(), title=title).draw(ax)


@dataclass
class EssChart(Chart):
    sizes: pd.DataFrame
    ghost: pd.DataFrame | None = None
    title: str = "Effective sample size"
    narrow: bool = False

    def __post_init__(self) -> None:
        self.size = (6, 1.2 + 0.4 * len(self.sizes))
        self.limits = (0, 1)

    @property
    def key(self) -> Hashable:
        return tuple(self.sizes.index)

    def frame(self, ax: Axes) -> None:
        style.tidy(ax, "" if self.narrow else self.title)
        style.label_rows(ax, list(self.sizes.index), 14 if self.narrow else 30)
        ax.set_xticks([])
        ax.spines["bottom"].set_visible(False)
        note = "ESS of rows · largest weight's share"
        if self.narrow:
            style.heading(ax, self.title, note)
        else:
            ax.set_xlabel(note, loc="right", color=GREY)

    def arrange(self, figure: Figure) -> None:
        figure.tight_layout(pad=0.5, rect=style.below_heading(figure, 2 if self.narrow else 0))

    def marks(self, ax: Axes) -> list[Artist]:
        rows, sizes = np.arange(len(self.sizes)), self.sizes
        colours = list(style.group_colours(sizes.index).values())
        thickness = 0.7 * ax.bbox.height * 72 / ax.figure.dpi / len(rows)
        whole, effective = sizes["rows"].to_numpy(), sizes["ess"].to_numpy()
        # The right-hand part of the axes holds the numbers.
        words = 5.1 * len(f"{whole.max():,} of {whole.max():,} · 10.0%") * ax.figure.dpi / 72
        full = whole.max() / max(1 - words / ax.bbox.width, 0.2)
        marks: list[Artist] = [
            ax.hlines(rows, 0, whole / full, color=FAINT, linewidth=thickness),
            ax.hlines(rows, 0, effective / full, color=colours, linewidth=thickness),
        ]
        if self.ghost is not None:
            ends = self.ghost["ess"].to_numpy() / full
            marks.append(ax.vlines(ends, rows - 0.48, rows + 0.48, color=ACCENT, linewidth=2.5))
        for row, (size, _, ess, share) in enumerate(sizes.itertuples(index=False)):
            text = f"{ess:,.0f} of {size:,} · {share:.1%}"
            place = {"transform": ax.get_yaxis_transform(), "ha": "right", "va": "center"}
            marks.append(ax.text(1, row, text, size=SMALL + 0.5, color=INK, **place))  # type: ignore[arg-type]
        return marks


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
    With tilting function h and scores e_j, the design variance is E[h² Σ_j 1/e_j] / E[h]².

    Examples
    --------
    >>> import gowkit as gk
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> ax = gk.plots.design_variance(study, q=0)
    """
    expect(study, Study, "a Study, from gk.fit")
    return VarianceChart(VarianceCurve(study), None if q is None else as_number("q", q)).draw(ax)


class VarianceCurve:
    """A study's design variance along the power means."""

    def __init__(self, study: Study) -> None:
        self._fitted = core_of(study)
        self.qs = np.append(np.arange(LOWEST_Q, -2, 0.5), np.arange(-20, 11) / 10)
        self.values = np.array([self.of(power_mean(q)) for q in self.qs])
        self.matching = self.of(matching())

    def of(self, tilting: Tilting) -> float:
        """The design variance, even for a tilting whose weights would be infinite."""
        log_scores, sample = self._fitted.fit.log_scores, self._fitted.sample
        log_tilt = rule_of(tilting).log_tilt(sample.scores(log_scores))
        return diagnostics.design_variance(log_scores, log_tilt, sample.survey)


@dataclass
class VarianceChart(Chart):
    curve: VarianceCurve
    q: float | None  # −∞ stands for matching weights
    narrow: bool = False

    size = (6, 3.8)
    limits = (1.4, _MATCHING_AT - 0.45)  # IPW at the left, as on the explorer's slider

    @property
    def key(self) -> Hashable:
        return "design variance"

    def frame(self, ax: Axes) -> None:
        style.tidy(ax, "" if self.narrow else "Design variance along the power means", left=True)
        ax.set_yticks(_height(np.array([*_MULTIPLES])), _MULTIPLES.values())
        ax.set_ylim(-0.7, _TOP + 0.4)
        ax.grid(axis="y", color=FAINT, linewidth=0.6)
        ax.set_xticks([1, -1, -3, _MATCHING_AT], ["1\nIPW", "−1\noverlap", "−3", "−∞\nmatch"])
        if self.narrow:
            ax.tick_params(labelsize=SMALL)
            style.heading(ax, "Design variance against q", "above its least value, on a log scale")
        else:
            ax.set(xlabel="q", ylabel="Above the least value (log scale)")

    def arrange(self, figure: Figure) -> None:
        figure.tight_layout(pad=0.5, rect=style.below_heading(figure, 2 if self.narrow else 0))

    def marks(self, ax: Axes) -> list[Artist]:
        curve, least = self.curve, self.curve.values.min()
        ends = _height(np.array([curve.values[0], curve.matching]) / least)
        line: list[Artist] = [
            *ax.plot(curve.qs, _height(curve.values / least), color=INK, linewidth=1.8),
            *ax.plot([LOWEST_Q, _MATCHING_AT], ends, ":", color=INK, linewidth=1.5),
        ]
        if self.q is None:
            return line
        value, at_bottom = curve.of(power_mean(self.q)), self.q == -1
        x = _MATCHING_AT if self.q < LOWEST_Q else self.q
        y = min(float(_height(np.array(value / least))), _TOP)
        words = f"{value:,.1f}" if value < 1e5 else f"{value:.1e}"
        words += ": the least" if at_bottom else f" (×{value / least:,.4g})"
        return [
            *line,
            *ax.plot(x, y, "*" if at_bottom else "o", color=ACCENT, ms=19 if at_bottom else 10),
            ax.text(
                1, 0.86, words, transform=ax.transAxes, ha="right", size=11, c=ACCENT, weight="bold"
            ),
        ]


def _height(multiples: Floats) -> Floats:
    """The log of the excess. On a plain scale IPW would dwarf the dip at q = −1."""
    return np.log10(1 + np.minimum(multiples - 1, 1e12) / 0.004)
