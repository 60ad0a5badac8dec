"""Covariate balance: the love plot, and the paper's boxplots."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gowkit._analysis.balance_tables import BALANCE_LIMIT
from gowkit._base.errors import GowkitError, check_choice, format_list
from gowkit._results import Comparison, Weighting, unwrap
from gowkit.plots import _style as style
from gowkit.plots._axes import expect, expect_weighting, padded_limits, panels, single_axes
from gowkit.plots._style import ACCENT, DARK, FAINT, GREY

Metric = Literal["psd", "asd"]
METRICS = get_args(Metric)
_UNIT = "pooled unweighted SDs"
_MAX_LINEAR = 0.5  # beyond this, a linear scale leaves too little room below the balance limit


def love(
    weighting: Weighting,
    *,
    metric: Metric = "asd",
    extra: str | Sequence[Hashable] | None = None,
    covariates: Sequence[Hashable] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each covariate's imbalance before and after weighting, with a line at 0.1.

    The numbers are those of `Weighting.balance(extra=extra)`. If any is above 0.5, the scale is
    logarithmic above the line, so that the band below it stays readable.

    Parameters
    ----------
    weighting : Weighting
        The weights to describe, from `Study.weight`.
    metric : {"asd", "psd"}, default "asd"
        The largest standardised difference between two groups (ASD), or between a group and the
        target population (PSD).
    extra : str or sequence of column names, optional
        Terms or columns outside the score model to check as well.
    covariates : sequence, optional
        Draw only these: columns, or rows of the balance table. The default is all of them.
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
    result = expect_weighting(weighting)
    check_choice("metric", metric, METRICS)
    balances = result.study.covariate_balances(extra)
    before, after = result.before_and_after(balances)
    sources, labels = dict[str, Hashable](), dict[str, str]()
    for terms in (balance.covariates for balance in balances):
        sources |= dict(zip(terms.names, terms.sources, strict=True))
        labels |= dict(zip(terms.names, terms.labelled(result.study.label_of), strict=True))
    if covariates is not None:
        chosen = _chosen_rows(sources, covariates)
        before, after = before.loc[chosen], after.loc[chosen]
    title = f"Balance: {result.name}"
    return draw_love(before.rename(labels), after.rename(labels), metric, title, ax)


def _chosen_rows(sources: Mapping[str, Hashable], covariates: Sequence[Hashable]) -> list[str]:
    """Return the balance table's rows that `covariates` names, directly or by their column."""
    wanted = [covariates] if isinstance(covariates, str) else list(covariates)
    unknown = [name for name in wanted if name not in sources and name not in sources.values()]
    if unknown or not wanted:
        raise GowkitError(
            f"covariates= must name some of {format_list(dict.fromkeys(sources.values()))}, not "
            f"{unknown}. Add a column from outside the model with extra=."
        )
    return [name for name, source in sources.items() if name in wanted or source in wanted]


def draw_love(
    before: pd.DataFrame,
    after: pd.DataFrame,
    metric: str,
    title: str = "Balance",
    ax: Axes | None = None,
) -> Axes:
    """Draw a love plot of two balance tables, with the worst covariate before weighting on top."""
    order = np.argsort(-before[f"max_{metric}"].to_numpy(), kind="stable")
    values = np.array([table[f"max_{metric}"].to_numpy()[order] for table in (before, after)])
    names, rows = list(before.index[order]), np.arange(len(order))
    end = padded_limits(np.append(values, 0), 0.2)[1]
    label = f"Largest {metric.upper()}, in {_UNIT}"
    with single_axes(ax, (5 + style.inches_for(names, 60), 1.5 + 0.23 * max(len(rows), 4))) as axes:
        if end > 1.06 * _MAX_LINEAR:
            end *= 1.15
            axes.set_xscale("symlog", linthresh=BALANCE_LIMIT)
            ticks = [0, 0.05, 0.1, 0.2, 0.5, 1, 2, 5]
            if end > 10:
                ticks = [0, *10.0 ** np.arange(-1, np.log10(end))]
            axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            axes.minorticks_off()
            label += f"\n(log scale above {BALANCE_LIMIT})"
        else:
            style.number_axis(axes)
        style.title_and_frame(axes, title, pad=20)
        style.label_rows(axes, names)
        axes.set(xlabel=label, xlim=(-0.008, end))
        axes.grid(axis="y", color=FAINT, linewidth=0.6)
        axes.axvspan(0, BALANCE_LIMIT, color=FAINT, alpha=0.5, linewidth=0, zorder=0)
        axes.axvline(0, color=GREY, linewidth=0.8)
        limit = axes.axvline(BALANCE_LIMIT, color=GREY, linestyle="--", linewidth=1)
        # An infinite difference, from a covariate constant in each group, sits at the end.
        first, last = np.minimum(values, end)
        axes.hlines(rows, first, last, color=GREY, linewidth=1, alpha=0.5)
        [hollow] = axes.plot(first, rows, "o", color=GREY, mfc="white", clip_on=False)
        [solid] = axes.plot(last, rows, "o", color=DARK, clip_on=False)
        entries = [(hollow, "before"), (solid, "after"), (limit, BALANCE_LIMIT)]
        style.legend(
            axes, entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.3
        )
    return axes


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
    result = unwrap(expect(comparison, Comparison, "a Comparison, such as study.compare()"))
    if comparison.balance.empty:
        raise GowkitError("The study has no covariates to balance. Add some to its formula.")
    tables = {name: weighting.balance for name, weighting in result.weightings.items()}
    return draw_boxplots(tables, ax)


def draw_boxplots(
    tables: Mapping[str, pd.DataFrame], ax: Axes | Sequence[Axes] | None = None
) -> np.ndarray:
    names = list(tables)
    axes = panels(ax, 2, (3.7 + style.inches_for(names), 1.6 + 0.4 * len(names)))
    for panel, metric in zip(axes, METRICS, strict=True):
        values = [tables[name][f"max_{metric}"].dropna() for name in names]
        style.boxplots(panel, values, [ACCENT] * len(names))
        panel.axvline(BALANCE_LIMIT, color=GREY, linestyle="--", linewidth=1)
        style.title_and_frame(panel, f"Largest {metric.upper()} of each covariate")
        style.label_rows(panel, names)
        style.number_axis(panel)
        panel.set_xlabel(f"In {_UNIT}\nThe dashed line is {BALANCE_LIMIT}")
        panel.set_xlim(left=0)
    style.show_literally(axes)
    return axes
