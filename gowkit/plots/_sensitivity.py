"""The sensitivity plot: each contrast's bounds against the strength of unmeasured confounding."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from gowkit._results import Sensitivity, unwrap
from gowkit.plots import _style as style
from gowkit.plots._axes import expect, panels
from gowkit.plots._forest import SCALE_PHRASES
from gowkit.plots._labels import shorten, wrap_all
from gowkit.plots._style import ACCENT, DARK

_BANDS = {"bounds": (["lower", "upper"], 0.45), "95% CI": (["conf_low", "conf_high"], 0.18)}


def sensitivity(source: Sensitivity, *, ax: Axes | Sequence[Axes] | None = None) -> np.ndarray:
    """Draw each contrast's bounds against the strength of unmeasured confounding.

    A dot marks the strength at which the interval reaches no difference.

    Parameters
    ----------
    source : Sensitivity
        The bounds, from `Estimate.sensitivity`. Straight lines join its strengths.
    ax : Axes or sequence of Axes, optional
        Axes for each contrast, or one to divide up. The default is a new figure.

    Returns
    -------
    ndarray of Axes
        A panel for each contrast.

    Examples
    --------
    >>> import gowkit as gk
    >>> study = gk.fit("z ~ x1 + x2", gk.datasets.three_groups(overlap="adequate"))
    >>> axes = gk.plots.sensitivity(study.weight().estimate("y").sensitivity())
    """
    result = unwrap(expect(source, Sensitivity, "a Sensitivity, such as estimate.sensitivity()"))
    names, estimate = result.pairs[0], result.estimate
    axes = panels(ax, len(names), (3.1 if len(names) > 1 else 5, 3.2))
    for panel, name, title in zip(axes, names, wrap_all(names, 26), strict=True):
        rows = result.bounds[result.bounds["contrast"] == name].sort_values("strength")
        for ends, alpha in _BANDS.values():
            low, high = rows[ends].to_numpy().T
            edge = 8 if len(rows) == 1 else 0
            panel.fill_between(rows["strength"], low, high, color=ACCENT, alpha=alpha, lw=edge)
        panel.axhline(result.null, color=DARK, linewidth=0.9)
        tipping = result.tipping_points.loc[name, "limit"]
        verdict = "never tips" if np.isinf(tipping) else f"tips at {tipping:.2f}"
        if 1 < tipping <= rows["strength"].max():
            panel.plot(tipping, result.null, "o", color=DARK, clip_on=False)
        style.title_and_frame(panel, title, left=True)
        verdict = "holds no difference already" if tipping == 1 else verdict
        panel.set_xlabel(f"Strength of hidden bias, Λ\nThe interval {verdict}")
        panel.yaxis.set_major_formatter(style.THOUSANDS)
        panel.margins(x=0)
    outcome = shorten(estimate.study.label_of(estimate.outcome.name), 26)
    axes[0].set_ylabel(f"{SCALE_PHRASES[result.scale]}\n{outcome}")
    entries = [(Patch(color=ACCENT, alpha=a, lw=0), name) for name, (_, a) in _BANDS.items()]
    style.legend(axes[0], entries, loc="upper left")
    style.show_literally(axes)
    return axes
