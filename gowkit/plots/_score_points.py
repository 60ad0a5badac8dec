"""Draw a few named points on a ternary plot, to teach how to read it."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from gowkit._base.arrays import Floats
from gowkit._base.errors import GowkitError
from gowkit.plots import _style as style
from gowkit.plots._axes import expect
from gowkit.plots._ternary import ternary_axes
from gowkit.plots._ternary_projection import CORNERS, Projection


def score_points(scores: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw a few named points on the triangle of scores.

    A single point also gets guide lines to its three scores on the scales.

    Parameters
    ----------
    scores : DataFrame
        A column for each of three groups, and a row for each point, named by the index. Each row
        sums to 1.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gowkit as gk
    >>> import pandas as pd
    >>> scores = pd.DataFrame({"A": [0.5], "B": [0.3], "C": [0.2]}, index=["Ada"])
    >>> ax = gk.plots.score_points(scores)
    """
    expect(scores, pd.DataFrame, "a DataFrame of scores, with a column for each of three groups")
    values = scores.to_numpy(dtype=float)
    # mpltern would rescale such rows without a warning.
    if values.shape[1] != 3 or (values < 0).any() or not np.allclose(values.sum(1), 1, atol=2e-3):
        raise GowkitError("Each row needs three scores of 0 or more that sum to 1.")
    groups = list(scores.columns)
    with ternary_axes(ax, Projection(groups), "") as axes:
        if len(values) == 1:
            for j, colour in enumerate(style.group_colours(groups).values()):
                axes.plot(*guide_line(values[0], j).T, color=colour, linewidth=2.2)
        axes.plot(*values.T, "o", color=style.DARK, markersize=8, clip_on=False, zorder=5)
        beside = offset_copy(axes.transData, axes.get_figure(root=True), 6, 5, units="points")
        for name, (x, y) in zip(scores.index, values @ CORNERS, strict=True):
            Axes.text(axes, x, y, str(name), transform=beside, size=11, zorder=6)
    return axes


def guide_line(scores: Floats, j: int) -> Floats:
    """Return the line from a point to the scale of score j, on the edge where score j + 1 is 0."""
    return np.array([scores, np.roll([scores[j], 0, 1 - scores[j]], j)])
