"""The forest plot: contrasts and their intervals."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from gowkit._display import decimals_for
from gowkit._errors import GowkitError, check_choice, format_list
from gowkit._options import Adjustment, Scale
from gowkit.comparison import Comparison
from gowkit.engine.contrasts import SCALES, Contrasts
from gowkit.estimate import Estimate
from gowkit.plots import style
from gowkit.plots.chart import Chart, expect, padded, panels
from gowkit.plots.style import ACCENT, FAINT, GREY, INK, SMALL

ENDS = ["conf_low", "conf_high"]
ROOMY_ROWS = 6  # up to here, a narrow forest gives each contrast two lines
_TRUTH: dict[str, Any] = {"marker": "D", "color": "#E69F00", "mec": INK, "mew": 0.5, "ms": 7.5}


def forest(
    source: Estimate | Comparison,
    *,
    contrasts: Contrasts = None,
    scale: Scale = "difference",
    level: float = 0.95,
    adjust: Adjustment | None = None,
    reference: Hashable | None = None,
    truth: pd.Series | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw contrasts with their intervals and numbers.

    Parameters
    ----------
    source : Estimate or Comparison
        One estimate, or several tiltings' estimates to show together.
    contrasts : str or mapping, optional
        Which contrasts to draw, as in `Estimate.contrasts`. The default is every pair.
    scale : {"difference", "ratio", "odds_ratio"}, default "difference"
        How two means are compared.
    level : float, default 0.95
        The intervals' confidence level.
    adjust : {"bonferroni", "max_t"}, optional
        Widen the intervals so that they all hold at once.
    reference : label, optional
        Compare each other group with this one.
    truth : Series, optional
        True values to mark, labelled by contrast. Only for an Estimate.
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
    >>> truth = gk.simulation.scenario(3, "adequate").truth("overlap")
    >>> ax = gk.plots.forest(study.weight("overlap").estimate("y"), truth=truth)
    """
    check_choice("scale", scale, SCALES)
    if isinstance(source, Comparison):
        if not source.estimates:
            raise GowkitError("This comparison has no estimates. Use study.compare(outcome).")
        if truth is not None:
            raise GowkitError("Each tilting has its own truth. Draw one Estimate at a time.")
        estimates = source.estimates
    else:
        estimates = {"": expect(source, Estimate, 'an Estimate, such as weighting.estimate("y")')}
    tables = {
        name: estimate.contrasts(
            contrasts, scale=scale, level=level, adjust=adjust, reference=reference
        )
        for name, estimate in estimates.items()
    }
    first = next(iter(estimates.values()))
    axis = axis_label(first.outcome, scale, level)
    if isinstance(source, Comparison):
        return _side_by_side(tables, axis, scale, panels(ax, 1, _size(tables))[0])
    if truth is not None and not tables[""].index.isin(truth.index).any():
        raise GowkitError(f"truth= must be labelled by contrast: {format_list(tables[''].index)}.")
    title = "Matching on scores" if first.weighting is None else first.weighting.tilting.name
    return ForestChart(tables[""], scale, axis, truth, title=title).draw(ax)


def axis_label(outcome: Hashable, scale: str, level: float = 0.95) -> str:
    """What the intervals measure."""
    words = {"difference": "Difference in", "ratio": "Ratio of", "odds_ratio": "Odds ratio of"}
    return f"{words[scale]} {style.shorten(outcome, 16)}, {100 * level:g}% CI"


def no_difference(scale: str) -> float:
    """The value at which two groups do not differ."""
    return 0.0 if scale == "difference" else 1.0


@dataclass
class ForestChart(Chart):
    table: pd.DataFrame
    scale: str
    axis: str
    truth: pd.Series | None = None
    ghost: pd.DataFrame | None = None
    title: str = "Estimates"
    narrow: bool = False

    def __post_init__(self) -> None:
        self.size = (7, 1.4 + 0.36 * len(self.table))
        self._stacked = self.narrow and len(self.table) <= ROOMY_ROWS
        self._truth = None if self.truth is None else self.truth.reindex(self.table.index)
        values = [t[ENDS].to_numpy().ravel() for t in (self.table, self.ghost) if t is not None]
        values += [] if self._truth is None else [self._truth.to_numpy()]
        self.limits = padded(np.concatenate(values), no_difference(self.scale))

    @property
    def key(self) -> Hashable:
        return tuple(self.table.index), self.axis, self.truth is None

    def frame(self, ax: Axes) -> None:
        style.tidy(ax, "" if self.narrow else self.title)
        style.label_rows(ax, list(self.table.index), 15 if self.narrow else 45)
        _scale_axis(ax, self.scale, 4 if self.narrow else 5)
        ax.tick_params(axis="y", labelsize=SMALL if self.narrow else SMALL + 1)
        ax.grid(axis="y", color=FAINT, linewidth=0.6)
        truth: list[tuple[Artist, object]] = [(style.symbol(**_TRUTH), "true value")]
        if self._stacked:
            ax.set(ylim=(len(self.table) - 0.65, -0.8))
            ax.tick_params(labelleft=False)
            # With few rows, long names get a line of their own above the numbers.
            own_line = len(self.table) <= 3 and max(map(len, self.table.index)) > 14
            for row, name in enumerate(self.table.index):
                words = style.shorten(name, 40 if own_line else 18)
                self._write(ax, 0, row, words, "left", lift=12 * own_line)
        if self.narrow:
            style.heading(ax, self.title, self.axis)
            if self.truth is not None:
                style.legend(ax.figure, truth, loc="upper right")
        else:
            ax.set_xlabel(self.axis)
            if self.truth is not None:
                style.legend(ax, truth, loc="lower right", bbox_to_anchor=(1, 1))

    def arrange(self, figure: Figure) -> None:
        right = 0.83 if self.narrow and not self._stacked else 1
        figure.tight_layout(pad=0.6, rect=style.below_heading(figure, 2 * self.narrow, right))

    def marks(self, ax: Axes) -> list[Artist]:
        rows, marks = np.arange(len(self.table)), []
        if self.ghost is not None:
            marks += _intervals(ax, self.ghost, rows + 0.22, ACCENT, marker="s", alpha=0.5)
        marks += _intervals(ax, self.table, rows, INK)
        if self._truth is not None:
            marks += ax.plot(self._truth.to_numpy(), rows, ls="none", zorder=1.9, **_TRUTH)
        decimals = max(0, decimals_for(float(self.table[ENDS].abs().max(axis=None))))
        for row, values in enumerate(self.table[["estimate", *ENDS]].to_numpy()):
            middle, low, high = (f"{v:z,.{decimals}f}".replace("-", "−") for v in values)
            brief = self.narrow and not self._stacked
            text = middle if brief else f"{middle} ({low}, {high})"
            marks.append(self._write(ax, 1, row, text, "right" if self._stacked else "left"))
        return marks

    def _write(self, ax: Axes, x: float, row: int, text: str, across: str, lift: int = 0) -> Artist:
        right, up = (0, 10 + lift) if self._stacked else (6, 0)
        place = offset_copy(ax.get_yaxis_transform(), ax.figure, right, up, "points")  # type: ignore[arg-type]
        # The white backing keeps the line at zero from running through the words.
        backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5} if self._stacked else None
        size = SMALL if self.narrow else SMALL + 1
        return ax.text(
            x, row, text, transform=place, ha=across, va="center", size=size, bbox=backing
        )


def _intervals(
    ax: Axes, table: pd.DataFrame, rows: Any, colour: str, marker: str = "o", alpha: float = 1
) -> list[Artist]:
    low, high = table[ENDS].to_numpy().T
    return [
        ax.hlines(rows, low, high, color=colour, linewidth=2, alpha=alpha),
        *ax.plot(table["estimate"].to_numpy(), rows, marker, color=colour, ms=5.5, alpha=alpha),
    ]


def _scale_axis(ax: Axes, scale: str, ticks: int) -> None:
    ax.axvline(no_difference(scale), color=GREY, linewidth=0.8)
    ax.locator_params(axis="x", nbins=ticks)
    ax.xaxis.set_major_formatter(style.THOUSANDS)


def _size(tables: dict[str, pd.DataFrame]) -> tuple[float, float]:
    return 7.5, 1.3 + (0.12 + 0.13 * len(tables)) * len(next(iter(tables.values())))


def _side_by_side(tables: dict[str, pd.DataFrame], axis: str, scale: str, ax: Axes) -> Axes:
    names, entries = next(iter(tables.values())).index, []
    for at, (label, table) in enumerate(tables.items()):
        colour, marker = style.method_look(at, len(tables))
        shift = 0.75 * ((at + 0.5) / len(tables) - 0.5)
        _intervals(ax, table, np.arange(len(names)) + shift, colour, marker)
        entries.append((style.symbol(marker=marker, color=colour), style.shorten(label, 26)))
    style.tidy(ax, "Each tilting estimates its own target")
    style.label_rows(ax, list(names))
    _scale_axis(ax, scale, 6)
    for row in range(1, len(names), 2):
        ax.axhspan(row - 0.5, row + 0.5, color=FAINT, alpha=0.5, linewidth=0, zorder=0)
    ax.set_xlabel(axis)
    style.legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1))
    style.as_typed([ax])
    return ax
