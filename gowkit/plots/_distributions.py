"""Distributions by group: of the scores, the weights, a covariate and the SES index."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from gowkit._analysis.weighting import weight
from gowkit._base.arrays import Floats, Ints
from gowkit._data.formula import columns
from gowkit._data.formula.terms import find_column
from gowkit._results import RankAndReplace, Study, Weighting, unwrap, wrap
from gowkit.plots import _style as style
from gowkit.plots._chart import expect, panels
from gowkit.plots._style import ACCENT, GREY, INK
from gowkit.tilting._definition import definition_of

_WEIGHTING = 'a Weighting, such as study.weight("overlap")'
_LIGHTEST = 1e-3  # the log scale has to stop somewhere


def score_densities(
    source: Study | Weighting, *, ax: Axes | Sequence[Axes] | None = None
) -> np.ndarray:
    """Draw each score's density in every group.

    Parameters
    ----------
    source : Study or Weighting
        A Study gives the densities before weighting, and a Weighting those after it.
    ax : Axes or sequence of Axes, optional
        Axes for each panel, or one to divide up. The default is a new figure.

    Returns
    -------
    ndarray of Axes
        A panel for each score.

    Examples
    --------
    >>> import gowkit as gk
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> len(gk.plots.score_densities(study))
    3
    """
    weighting = wrap(weight(unwrap(source), "crude")) if isinstance(source, Study) else source
    study = expect(weighting, Weighting, f"a Study or {_WEIGHTING}").study
    scores, group = np.exp(unwrap(study).fit.log_scores), unwrap(study).sample.group
    axes = panels(ax, len(study.groups), (3.1, 2.8))
    for panel, name, score in zip(axes, style.wrap_all(study.groups, 20), scores.T, strict=True):
        _densities(
            panel, score, group, unwrap(weighting).all_rows_weights, study.groups, (0, score.max())
        )
        style.tidy(panel, f"Score for {name}")
    axes[0].set_ylabel("Density" if definition_of(weighting.tilting).crude else "Weighted density")
    _legend(
        axes[: 4 if len(axes) == 4 else 3][-1], style.group_entries(study.groups)[:10], ax is None
    )
    style.as_typed(axes)
    return axes


def covariate_distributions(
    weighting: Weighting, covariate: Hashable, *, ax: Axes | Sequence[Axes] | None = None
) -> np.ndarray:
    """Draw a column's density in each group, before and after weighting.

    Parameters
    ----------
    weighting : Weighting
        The weights to describe, from `Study.weight`.
    covariate : column name
        A numeric column of the data. It need not be in the score model.
    ax : Axes or sequence of Axes, optional
        Axes for each panel, or one to divide up. The default is a new figure.

    Returns
    -------
    ndarray of Axes
        The panel before weighting, and the one after it, which also shows the target population.

    Examples
    --------
    >>> import gowkit as gk
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> before, after = gk.plots.covariate_distributions(study.weight("overlap"), "x1")
    """
    study = expect(weighting, Weighting, _WEIGHTING).study
    data, sample = unwrap(study).rows.data, unwrap(study).sample
    values = columns.numbers(data[find_column(covariate, data.columns, "The figure")], "covariate")
    seen = ~np.isnan(values)
    values, group = values[seen], sample.group[seen]
    ends = values.min(), values.max()
    before, after = axes = panels(ax, 2, (4.4, 3))
    _densities(before, values, group, sample.survey[seen], study.groups, ends)
    _densities(after, values, group, unwrap(weighting).all_rows_weights[seen], study.groups, ends)
    target = after.fill_between(
        *_density(values, unwrap(weighting).all_rows_target[seen], ends), fc=ACCENT, alpha=0.2
    )
    after.sharey(before)
    before.set_ylim(0, 1.08 * max(before.dataLim.ymax, after.dataLim.ymax))
    for panel, title in zip(axes, ["Before weighting", unwrap(weighting).name], strict=True):
        style.tidy(panel, title)
        panel.set_xlabel(style.wrap_all([covariate], 40)[0])
    before.set_ylabel("Density")
    _legend(after, [*style.group_entries(study.groups), (target, "target")], ax is None)
    style.as_typed(axes)
    return axes


def weight_distributions(weighting: Weighting, *, ax: Axes | None = None) -> Axes:
    """Draw boxplots of each group's weights, as multiples of their average, on a log scale.

    Units with no weight are left out, and lighter ones than a thousandth are drawn at that value.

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

    Examples
    --------
    >>> import gowkit as gk
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> ax = gk.plots.weight_distributions(study.weight("overlap"))
    """
    study = expect(weighting, Weighting, _WEIGHTING).study
    group, shares = unwrap(study).sample.group, unwrap(weighting).all_rows_shares
    weights = [shares[(group == j) & (shares > 0)] for j in range(len(study.groups))]
    panel = panels(ax, 1, (6 + style.inches_for(study.groups), 1.4 + 0.45 * len(weights)))[0]
    relative = [np.maximum(own * len(own), _LIGHTEST) for own in weights]
    style.boxes(panel, relative, list(style.group_colours(study.groups).values()))
    panel.axvline(1, color=GREY, linewidth=0.8, zorder=0)
    panel.set(xscale="log", xlabel="Weight, as a multiple of its group's average")
    panel.set_xlim(
        min(0.008, min(map(min, relative)) / 1.5), max(120, 1.5 * max(map(max, relative)))
    )
    panel.xaxis.set_major_formatter(style.THOUSANDS)
    panel.xaxis.set_minor_formatter(NullFormatter())
    style.tidy(panel, f"Weights: {unwrap(weighting).name}")
    style.label_rows(panel, study.groups)
    style.as_typed([panel])
    return panel


def ses_index(estimate: RankAndReplace, *, ax: Axes | Sequence[Axes] | None = None) -> np.ndarray:
    """Draw each group's SES index before weighting, after weighting and after replacement.

    The curves are cumulative distributions, because the index has many ties.

    Parameters
    ----------
    estimate : Estimate
        The result of `Weighting.rank_and_replace`.
    ax : Axes or sequence of Axes, optional
        Axes for each panel, or one to divide up. The default is a new figure.

    Returns
    -------
    ndarray of Axes
        A panel for each group.

    Examples
    --------
    >>> import gowkit as gk
    >>> import warnings
    >>> weighting = gk.fit("race ~ age + pcs", gk.datasets.meps_like(2000)).weight("overlap")
    >>> with warnings.catch_warnings(action="ignore"):  # two replicates suit only a picture
    ...     estimate = weighting.rank_and_replace(
    ...         "expenditure", ses=gk.datasets.MEPS_SES, replicates=2, seed=1
    ...     )
    >>> len(gk.plots.ses_index(estimate))
    4
    """
    table = expect(estimate, RankAndReplace, "the result of rank_and_replace").ses_index
    weighting = unwrap(estimate).weighting
    assert weighting is not None
    sample, subgroup = weighting.study.sample, weighting.after_trimming.subgroup
    original, replaced, weights = (table[c].to_numpy() for c in ("original", "replaced", "weight"))
    axes = panels(ax, len(weighting.study.groups), (3.1, 3.1))
    titles = style.wrap_all(weighting.study.groups, 24)
    for j, colour in enumerate(style.group_colours(weighting.study.groups).values()):
        own, panel = (sample.group == j) & (True if subgroup is None else subgroup), axes[j]
        stages = {
            "before weighting": (original, sample.survey, {"color": GREY, "lw": 6, "alpha": 0.35}),
            "after weighting": (original, weights, {"color": INK, "lw": 1.3, "ls": "--"}),
            "after replacement": (replaced, weights, {"color": colour, "lw": 1.6}),
        }
        entries: list[tuple[Artist, object]] = []
        for name, (values, mass, look) in stages.items():
            distinct, at = np.unique(values[own], return_inverse=True)
            entries.append((panel.ecdf(distinct, np.bincount(at, mass[own]), **look), name))
        style.tidy(panel, titles[j], left=True)
        style.number_axis(panel)
        panel.set(xlabel="SES index", xlim=(original.min(), original.max()), ylim=(0, 1.02))
        if j == 0:
            panel.set_ylabel("Share at or below")
            style.legend(panel, entries, loc="upper left")
    style.as_typed(axes)
    return axes


def _legend(ax: Axes, entries: list[tuple[Artist, object]], own_figure: bool) -> None:
    """A legend beside the panels, where no curve can cross it. Our own figure grows to hold it."""
    style.legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1))
    if own_figure:
        figure: Any = ax.figure
        figure.set_figwidth(figure.get_figwidth() + style.inches_for(name for _, name in entries))


def _densities(
    ax: Axes,
    values: Floats,
    group: Ints,
    weights: Floats,
    groups: Sequence[Hashable],
    ends: tuple[float, float],
) -> None:
    for j, colour in enumerate(style.group_colours(groups).values()):
        # Staggered, so that every shape shows where the curves coincide.
        shapes = slice(5 + 50 * j // len(groups), None, 50)
        marker = style.MARKERS[j % len(style.MARKERS)]
        curve = _density(values, weights * (group == j), ends)
        ax.plot(*curve, color=colour, linewidth=2, marker=marker, markevery=shapes)
    style.number_axis(ax)
    ax.set(yticks=[], ylim=(0, 1.08 * ax.dataLim.ymax))
    ax.margins(x=0)


def _density(values: Floats, weights: Floats, ends: tuple[float, float]) -> tuple[Floats, Floats]:
    """A kernel density that is reflected at both ends, with one bandwidth for every group."""
    counts, edges = np.histogram(values, 200, ends, weights=weights / (weights.sum() or 1))
    step = edges[1] - edges[0]
    bandwidth = 1.3 * values.std() * len(values) ** -0.2
    from scipy.ndimage import gaussian_filter1d  # slow to load, and the explorer can do without

    return edges[:-1] + step / 2, gaussian_filter1d(counts / step, max(bandwidth / step, 1))
