"""Covariate balance: the love plot, and the paper's boxplots."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gowkit._errors import GowkitError, check_choice
from gowkit.comparison import Comparison
from gowkit.engine.diagnostics import BALANCE_LIMIT
from gowkit.plots import style
from gowkit.plots.chart import Chart, expect, padded, panels
from gowkit.plots.style import ACCENT, FAINT, GREY, INK, SMALL
from gowkit.weighting import Weighting, quiet_weighting

Metric = Literal["psd", "asd"]
METRICS = get_args(Metric)
_UNIT = "pooled unweighted SDs"
_BEFORE = {"marker": "o", "color": GREY, "markerfacecolor": "white", "markersize": 6}
_AFTER = {"marker": "o", "color": INK, "markersize": 6}


def love(
    weighting: Weighting,
    *,
    metric: Metric = "asd",
    extra: str | Sequence[Hashable] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each covariate's imbalance before and after weighting, with a line at 0.1.

    The numbers are those of `Weighting.balance(extra=extra)`.

    Parameters
    ----------
    weighting : Weighting
        The weights to describe, from `Study.weight`.
    metric : {"asd", "psd"}, default "asd"
        The largest standardised difference between two groups (ASD), or between a group and the
        target population (PSD).
    extra : str or sequence of column names, optional
        Terms or columns outside the score model to check as well.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gowkit as gk
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> ax = gk.plots.love(study.weight("overlap"), extra="I(x1**2)")
    """
    expect(weighting, Weighting, 'a Weighting, such as study.weight("overlap")')
    check_choice("metric", metric, METRICS)
    before = quiet_weighting(weighting.study, "crude").balance(extra=extra)
    title = f"Balance: {weighting.tilting.name}"
    return LoveChart(before, weighting.balance(extra=extra), metric, title=title).draw(ax)


@dataclass
class LoveChart(Chart):
    before: pd.DataFrame
    after: pd.DataFrame
    metric: str
    ghost: pd.DataFrame | None = None
    title: str = "Balance"
    narrow: bool = False  # for the explorer: short labels, and the scale on top
    ranked: bool = True  # the worst covariate first, and not the formula's order

    def __post_init__(self) -> None:
        self.size = (6, 1.5 + 0.23 * max(len(self.before), 4))
        self._order = np.argsort(-self._column(self.before), kind="stable")
        if not self.ranked:
            self._order = np.sort(self._order)
        tables = [t for t in (self.before, self.after, self.ghost) if t is not None]
        highest = padded([0, *np.concatenate([self._column(t) for t in tables])], 0.2)[1]
        self.limits = (-0.04 * highest, highest)

    @property
    def key(self) -> Hashable:
        return self.metric, tuple(self.before.index[self._order])

    def frame(self, ax: Axes) -> None:
        style.tidy(ax, "" if self.narrow else self.title, pad=20)
        style.label_rows(ax, list(self.before.index[self._order]), 23 if self.narrow else 45)
        ax.grid(axis="y", color=FAINT, linewidth=0.6)
        ax.axvline(0, color=GREY, linewidth=0.8)
        ax.axvline(BALANCE_LIMIT, color=GREY, linestyle="--", linewidth=1)
        ax.locator_params(axis="x", nbins=4 if self.narrow else 7, steps=[1, 2, 5, 10])
        entries: list[tuple[Artist, object]] = [
            (style.symbol(**_BEFORE), "before"),
            (style.symbol(**_AFTER), "after"),
            (style.symbol(linestyle="--", color=GREY, linewidth=1), BALANCE_LIMIT),
        ]
        scale = f"Largest {self.metric.upper()}, in {_UNIT}"
        if not self.narrow:
            ax.set_xlabel(scale)
            style.legend(ax, entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
            return
        ax.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False)
        ax.tick_params(axis="y", labelsize=SMALL, pad=0)
        ax.spines["top"].set(visible=True, color=GREY)
        ax.spines["bottom"].set_visible(False)
        style.heading(ax, self.title, scale, entries)

    def arrange(self, figure: Figure) -> None:
        figure.tight_layout(pad=0.5, rect=style.below_heading(figure, 3 if self.narrow else 0))

    def marks(self, ax: Axes) -> list[Artist]:
        rows = np.arange(len(self._order))
        before, after = (self._shown(table, ax) for table in (self.before, self.after))
        marks: list[Artist] = [ax.hlines(rows, before, after, color=GREY, linewidth=1, alpha=0.5)]
        marks += ax.plot(before, rows, linestyle="none", clip_on=False, **_BEFORE)  # type: ignore[arg-type]
        if self.ghost is not None:
            marks += ax.plot(self._shown(self.ghost, ax), rows, "s", color=ACCENT, alpha=0.45, ms=7)
        return [*marks, *ax.plot(after, rows, linestyle="none", clip_on=False, **_AFTER)]  # type: ignore[arg-type]

    def _column(self, table: pd.DataFrame) -> np.ndarray:
        return table[f"max_{self.metric}"].to_numpy()

    def _shown(self, table: pd.DataFrame, ax: Axes) -> np.ndarray:
        """An infinite difference, from a covariate constant in each group, sits at the end."""
        return np.minimum(self._column(table)[self._order], ax.get_xlim()[1])


def balance_boxplots(
    comparison: Comparison, *, ax: Axes | Sequence[Axes] | None = None
) -> np.ndarray:
    """Draw the paper's boxplots of the covariates' largest PSD and ASD, for each tilting.

    Parameters
    ----------
    comparison : Comparison
        The tiltings to show, from `Study.compare`.
    ax : Axes or sequence of Axes, optional
        Axes for each panel, or one to divide up. The default is a new figure.

    Returns
    -------
    ndarray of Axes
        The PSD panel and the ASD panel.

    Examples
    --------
    >>> import gowkit as gk
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> psd, asd = gk.plots.balance_boxplots(study.compare())
    """
    table = expect(comparison, Comparison, "a Comparison, such as study.compare()").balance
    if table.empty:
        raise GowkitError("The study has no covariates to balance. Add some to its formula.")
    names = list(comparison.weightings)
    axes = panels(ax, 2, (4.6, 1.6 + 0.4 * len(names)))
    for panel, metric in zip(axes, METRICS, strict=True):
        values = [table.loc[name, f"max_{metric}"].dropna() for name in names]
        style.boxes(panel, values, [ACCENT] * len(names))
        panel.axvline(BALANCE_LIMIT, color=GREY, linestyle="--", linewidth=1)
        style.tidy(panel, f"Largest {metric.upper()} of each covariate")
        style.label_rows(panel, names, 28)
        panel.set_xlabel(f"In {_UNIT}; the dashed line is {BALANCE_LIMIT}")
        panel.set_xlim(left=0)
    style.as_typed(axes)
    return axes
