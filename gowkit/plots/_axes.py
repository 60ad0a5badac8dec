"""Get the axes to draw on, from the user or from a new figure, and check a plot's arguments."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Literal, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubFigure
from matplotlib.gridspec import GridSpecBase
from numpy.typing import ArrayLike

from gowkit._analysis.weighting import WeightingData
from gowkit._base.errors import GowkitError
from gowkit._results import Weighting, unwrap
from gowkit.plots._style import show_literally

T = TypeVar("T")
DrawFigure = Callable[[], object]  # draws a new figure, and returns its Axes or an array of them
_DETACHED = ContextVar("detached", default=False)


@contextlib.contextmanager
def single_axes(
    ax: Axes | None, size: tuple[float, float], projection: str | None = None
) -> Iterator[Axes]:
    """Yield the user's axes, or those of a new figure of `size` inches, laid out on exit."""
    if ax is None:
        figure = new_figure(size)
        axes = figure.add_subplot(projection=projection)
    elif not isinstance(ax, Axes):
        raise GowkitError(f"ax= needs one matplotlib Axes, not a {type(ax).__name__}.")
    else:
        axes = ax if ax.name == (projection or "rectilinear") else _replace_axes(ax, projection)
    yield axes
    show_literally([axes])
    if ax is None and projection is None:
        figure.tight_layout(pad=0.5)
        # Text is up to a tenth wider at another resolution, and would be clipped when saved.
        edges = figure.subplotpars
        figure.subplots_adjust(left=1.1 * edges.left, right=1 - 1.1 * (1 - edges.right))


def panels(ax: Axes | Sequence[Axes] | None, count: int, size: tuple[float, float]) -> np.ndarray:
    """Return `count` axes: the user's, parts of the user's one Axes, or those of a new figure."""
    columns = count if count <= 4 else 3
    rows = math.ceil(count / columns)
    figure: Figure | SubFigure
    grid: GridSpecBase
    if ax is None:
        figure = new_figure((size[0] * columns, size[1] * rows), layout="constrained")
        grid = figure.add_gridspec(rows, columns)
    elif isinstance(ax, Axes) and count > 1 and (place := ax.get_subplotspec()) is not None:
        figure, grid = ax.figure, place.subgridspec(rows, columns)
        ax.remove()
    else:
        axes = np.ravel(np.array(ax, dtype=object))
        if len(axes) != count or not all(isinstance(item, Axes) for item in axes):
            raise GowkitError(f"This figure has {count} panels, so ax= needs {count} Axes.")
        return axes
    return np.array([figure.add_subplot(grid[i]) for i in range(count)])


def expect(value: object, kind: type[T], example: str) -> T:
    """Refuse the wrong kind of argument, with an example of the right one."""
    if not isinstance(value, kind):
        raise GowkitError(f"This figure takes {example}, not a {type(value).__name__}.")
    return value


def padded_limits(values: ArrayLike, include: float | None = None) -> tuple[float, float]:
    """Return axis limits that contain the finite values, with a small margin."""
    points = np.append(np.ravel(values), [] if include is None else [include])
    points = points[np.isfinite(points)]
    margin = 0.06 * (np.ptp(points) or abs(points[0]) or 1)
    return float(points.min() - margin), float(points.max() + margin)


def draw_off_screen(draw: DrawFigure) -> Figure:
    """Call a plotting function so that its figure stays out of pyplot, and out of the notebook."""
    token = _DETACHED.set(True)
    try:
        return np.asarray(draw()).flat[0].figure
    finally:
        _DETACHED.reset(token)


def new_figure(size: tuple[float, float], layout: Literal["constrained"] | None = None) -> Figure:
    if _DETACHED.get():
        return FigureCanvasAgg(Figure(figsize=size, layout=layout)).figure
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout=layout)


def _replace_axes(ax: Axes, projection: str | None) -> Axes:
    """Remove the axes, and return new ones with this projection in the same place."""
    figure, place, position = ax.figure, ax.get_subplotspec(), ax.get_position().bounds
    ax.remove()
    if place is None:
        return figure.add_axes(position, projection=projection)
    return figure.add_subplot(place, projection=projection)


def expect_weighting(value: object) -> WeightingData:
    return unwrap(expect(value, Weighting, 'a Weighting, such as study.weight("overlap")'))
