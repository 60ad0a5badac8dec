"""Where a figure is drawn: on the user's axes, or on a new figure."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from gowkit._analysis.weighting import WeightingData
from gowkit._base.errors import GowkitError
from gowkit._results import Weighting, unwrap
from gowkit.plots._style import as_typed

Kind = TypeVar("Kind")
_DETACHED = ContextVar("detached", default=False)


@contextlib.contextmanager
def canvas(
    ax: Axes | None, size: tuple[float, float], projection: str | None = None
) -> Iterator[Any]:
    """The user's axes, or those of a new figure of this size in inches, which is then fitted."""
    if ax is None:
        axes = new_figure(size).add_subplot(projection=projection)
    elif not isinstance(ax, Axes):
        raise GowkitError(f"ax= needs one matplotlib Axes, not a {type(ax).__name__}.")
    else:
        axes = ax if ax.name == (projection or "rectilinear") else _swap(ax, projection)
    yield axes
    as_typed([axes])
    if ax is None and projection is None:
        axes.figure.tight_layout(pad=0.5)
        # Text is up to a tenth wider at another resolution, and would be clipped when saved.
        edges = axes.figure.subplotpars
        axes.figure.subplots_adjust(left=1.1 * edges.left, right=1 - 1.1 * (1 - edges.right))


def panels(ax: Axes | Sequence[Axes] | None, count: int, size: tuple[float, float]) -> np.ndarray:
    """`count` axes: the user's own, one of the user's divided up, or those of a new figure."""
    columns = count if count <= 4 else 3
    rows = -(-count // columns)
    if ax is None:
        figure = new_figure((size[0] * columns, size[1] * rows), layout="constrained")
        grid = figure.add_gridspec(rows, columns)
    elif isinstance(ax, Axes) and count > 1 and (place := ax.get_subplotspec()) is not None:
        figure, grid = ax.figure, place.subgridspec(rows, columns)
        ax.remove()
    else:
        given = np.ravel(np.array(ax, dtype=object))
        if len(given) != count or not all(isinstance(item, Axes) for item in given):
            raise GowkitError(f"This figure has {count} panels, so ax= needs {count} Axes.")
        return given
    return np.array([figure.add_subplot(grid[at]) for at in range(count)])


def expect(value: object, kind: type[Kind], example: str) -> Kind:
    """Refuse the wrong kind of argument, with an example of the right one."""
    if not isinstance(value, kind):
        raise GowkitError(f"This figure takes {example}, not a {type(value).__name__}.")
    return value


def padded(values: Any, include: float | None = None) -> tuple[float, float]:
    """Limits with a little room round the finite values."""
    values = np.append(np.ravel(values), [] if include is None else [include])
    values = values[np.isfinite(values)]
    room = 0.06 * (np.ptp(values) or abs(values[0]) or 1)
    return float(values.min() - room), float(values.max() + room)


def detached(draw: Callable[[], Any]) -> Figure:
    """Call a plotting function so that its figure stays out of pyplot, and out of the notebook."""
    token = _DETACHED.set(True)
    try:
        return np.ravel(draw())[0].figure
    finally:
        _DETACHED.reset(token)


def new_figure(size: tuple[float, float], **options: Any) -> Any:
    if _DETACHED.get():
        return FigureCanvasAgg(Figure(figsize=size, **options)).figure
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, **options)


def _swap(ax: Axes, projection: str | None) -> Axes:
    """Axes of the right kind, in the place of the given ones."""
    figure, place, position = ax.figure, ax.get_subplotspec(), ax.get_position().bounds
    ax.remove()
    if place is None:
        return figure.add_axes(position, projection=projection)
    return figure.add_subplot(place, projection=projection)


def expect_weighting(value: object) -> WeightingData:
    return unwrap(expect(value, Weighting, 'a Weighting, such as study.weight("overlap")'))
