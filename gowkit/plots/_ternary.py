"""The ternary plot: the tilting function, the target population and the weighted units."""

import contextlib
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import Any, Literal, cast, get_args

import mpltern  # noqa: F401  (importing it registers the "ternary" projection)
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, IdentityTransform, offset_copy

from gowkit._analysis.weighting import WeightingData, weight_study
from gowkit._base.arrays import Floats
from gowkit._base.errors import GowkitError, check_choice
from gowkit._results import Study, Weighting, unwrap, wrap
from gowkit.plots import _style as style
from gowkit.plots._axes import expect_weighting, single_axes
from gowkit.plots._labels import shorten, shorten_all
from gowkit.plots._mirrored_histograms import draw_mirror
from gowkit.plots._style import ACCENT, DARK, GREY, SMALL
from gowkit.plots._ternary_layers import Dots, TernaryLayers, X, Y
from gowkit.plots._ternary_projection import CORNERS, GRID, HALF_BASE, Projection
from gowkit.tilting import Tilting
from gowkit.tilting._menu import resolve

Layer = Literal["surface", "density", "units"]
LAYERS: tuple[Layer, ...] = get_args(Layer)
_SHADES = [to_rgba(ACCENT, alpha) for alpha in np.linspace(0, 0.3, 10)]
DOT_AREA_SHARE = 0.25  # the share of the triangle's area that all the dots together cover
_MAX_DOTS = 2000
# For each corner's name: its shift to the right and upwards in points, and its alignment.
_NAME_OFFSETS = [(0, 5, "center", "bottom"), (-14, -17, "left", "top"), (14, -17, "right", "top")]


def ternary(
    source: Weighting | Study,
    *,
    corners: Sequence[Hashable] | None = None,
    layers: Collection[Layer] = LAYERS,
    centre: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the target population on the triangle of scores.

    Two groups have no triangle: they get mirrored histograms under the tilting curve.

    Parameters
    ----------
    source : Weighting or Study
        The units to draw. A Study is shown unweighted.
    corners : sequence of labels, optional
        Three groups, for the top, left and right; or two, to pool the rest in the third. With four
        groups or more, three make a face, which shows their own units. The default face has the
        group with the smallest ESS under IPW, and the two largest others.
    layers : collection of {"surface", "density", "units"}
        The tilting function; contours around the densest 50% and 90% of the target population; and
        dots whose area is their share of their group's weight. The default is all three.
    centre : bool, default False
        Divide each score by its mean, which spreads out units that unequal groups crowd into a
        corner. The grid lines keep their true values.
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
    >>> ax = gk.plots.ternary(study.weight("overlap"), layers=["surface", "units"])
    """
    if isinstance(source, Study):
        source = wrap(weight_study(unwrap(source), "crude"))
        if layers == LAYERS:
            layers = ["units"]
    weighting = expect_weighting(source)
    if isinstance(layers, str):
        layers = [cast(Layer, layers)]
    for layer in layers:
        check_choice("layers", layer, LAYERS)
    return draw_target(weighting, corners, layers, centre, ax)


def tilting_surface(
    tilting: str | Tilting = "overlap",
    *,
    groups: Sequence[Hashable] = ("A", "B", "C"),
    ax: Axes | None = None,
) -> Axes:
    """Draw a tilting function over the whole triangle, with no data.

    Parameters
    ----------
    tilting : str or Tilting, default "overlap"
        A tilting that depends on the scores alone.
    groups : sequence of three labels, default ("A", "B", "C")
        The names of the top, left and right corners.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gowkit as gk
    >>> ax = gk.plots.tilting_surface("matching")
    """
    if len(set(groups)) != 3:
        raise GowkitError(f"A surface needs three different groups, not {groups!r}.")
    projection, tilting = Projection(list(groups)), resolve(tilting)
    surface = projection.surface(tilting)
    if surface is None:
        raise GowkitError(
            f"{tilting.name} is no function of the scores alone, so it has no surface of its own. "
            "Draw it on data, with gk.plots.ternary(study.weight(tilting))."
        )
    with ternary_axes(ax, projection, tilting.name, [tilting.formula]) as axes:
        if np.ptp(surface) > 1e-9:
            x, y = np.moveaxis(GRID @ CORNERS, -1, 0)
            lines = Axes.contour(axes, x, y, surface, [0.2, 0.5, 0.8], colors=ACCENT, linewidths=1)
            Axes.clabel(axes, lines, fmt=lambda level: f"{level:.0%}", fontsize=SMALL)
        _add_legend(axes, [(Patch(color=_SHADES[-1]), "h, as % of\nits peak")])
        _shade(axes, surface)
    return axes


def draw_target(
    weighting: WeightingData,
    corners: Sequence[Hashable] | None,
    layers: Collection[str],
    centre: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the ternary plot of a weighting, or mirrored histograms if it has two groups."""
    if len(weighting.study.groups) == 2:
        return draw_mirror(weighting, ax)
    cloud = TernaryLayers(weighting.study, corners, centre)
    projection, groups = cloud.projection, weighting.study.groups
    dots = Dots(cloud.points, weighting.study, _MAX_DOTS, cloud.shown)
    notes = [projection.explanation] if projection.explanation else []
    if dots.binned and "units" in layers:
        notes.append("Crowded units share a dot. The heaviest stand alone.")
    entries: list[style.LegendEntry] = []
    with ternary_axes(ax, projection, weighting.name, notes) as axes:
        surface, name = cloud.shading(weighting)
        if "surface" in layers and surface is not None:
            _shade(axes, surface, (X, Y))
            entries.append((Patch(color=_SHADES[-2], linewidth=0), name))
        if "density" in layers and not weighting.crude:
            density, widths = cloud.density(weighting.all_rows_target), [1.8, 0.8]
            lines = Axes.contour(axes, X, Y, density, [0.5, 0.9], colors=DARK, linewidths=widths)
            lines.set(clip_path=axes.patch, zorder=4)
            for width, label in zip(widths, ["50% of target", "90%"], strict=True):
                entries.append((style.symbol(linestyle="-", color=DARK, linewidth=width), label))
        if "units" in layers:
            _draw_dots(axes, dots, weighting)
            entries.append((style.symbol(marker="o", color=GREY), "area = weight"))
            if not weighting.kept.all():
                entries.append((style.symbol(marker="x", color=GREY, markersize=5), "left out"))
            if len(groups) <= len(style.PALETTE):
                by_group = enumerate(style.group_entries(groups, limit=16))
                shown = [entry for j, entry in by_group if j not in projection.hidden]
                _add_legend(axes, shown, "right")
        _add_legend(axes, entries)
    return axes


def _draw_dots(ax: Axes, dots: Dots, weighting: WeightingData) -> None:
    weights, groups = dots.weights_under(weighting), weighting.study.groups
    rows = dots.rows_of(weights)
    places, group = dots.points[rows], dots.group[rows]
    # Each group's dots have the same total area, under every tilting.
    ax.apply_aspect()
    height = ax.bbox.height * 72 / ax.figure.dpi
    total = min(DOT_AREA_SHARE * height**2 * HALF_BASE, 70 * len(dots.group))
    areas = weights.shares * total / (len(groups) if dots.shown.all() else 3)
    # A fixed shuffle keeps any group from always lying on top, and large dots are drawn last.
    order = np.random.default_rng(0).permutation(len(rows))
    order = order[np.argsort(areas[order] > 30, kind="stable")]
    shown = order[areas[order] > 0.04]
    shapes = [_unit_area_path(marker) for marker in style.MARKERS]
    colours = to_rgba_array(list(style.group_colours(groups).values()), 0.7)
    markers = PathCollection(
        [shapes[j % len(shapes)] for j in group[shown]],
        areas[shown],
        offsets=places[shown],
        offset_transform=ax.transData,
        transform=IdentityTransform(),
        facecolors=colours[group[shown]],
        linewidths=0,
        zorder=3,
    )
    left_out = places[weights.left_out]
    crosses = Line2D(*left_out.T, ls="none", marker="x", ms=3.5, mew=0.7, color=GREY, zorder=2)
    for artist in (ax.add_artist(crosses), ax.add_collection(markers, autolim=False)):
        artist.set_clip_on(False)
        artist.set_in_layout(False)


def _unit_area_path(marker: str) -> Path:
    """Scale a marker to an area of 1, so that area shows weight whatever the marker's shape."""
    path = MarkerStyle(marker).get_path().transformed(MarkerStyle(marker).get_transform())
    x, y = np.transpose(path.transformed(Affine2D().scale(1000)).to_polygons()[0]) / 1000
    area = abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
    return path.transformed(Affine2D().scale(area**-0.5))


@contextlib.contextmanager
def ternary_axes(
    ax: Axes | None, projection: Projection, title: str, notes: Sequence[str] = ()
) -> Iterator[Axes]:
    """Yield ternary axes with their frame drawn, and with room below for the notes."""
    width, height = 5.4, 5.3
    with single_axes(ax, (width, height), "ternary") as axes:
        _draw_frame(axes, projection, title, notes)
        yield axes
    if ax is None:
        bottom, top = np.array([61.5 + 11.5 * len(notes), 42]) / (72 * height)
        axes.set_position((0.07, bottom, 0.86, 1 - top - bottom))


def _draw_frame(ax: Any, projection: Projection, title: str, notes: Sequence[str]) -> None:
    """Draw the corners' names, and a grid and scale for each score in its group's colour."""
    palette, names = style.group_colours(projection.groups), shorten_all(projection.names, 22)
    colours = [
        palette[projection.groups[m[0]]] if len(m) == 1 else DARK for m in projection.members
    ]
    for j, (axis, colour) in enumerate(zip((ax.taxis, ax.laxis, ax.raxis), colours, strict=True)):
        grid = {f"{tick:g}": ends for corner, tick, ends in projection.grid() if corner == j}
        axis.set_ticks([ends[0, j] for ends in grid.values()], list(grid))
        axis.set_tick_params(colors=colour, labelsize=SMALL, labelrotation="horizontal", pad=2)
        for ends in grid.values():
            ax.plot(*ends.T, color=colour, alpha=0.22, linewidth=0.6, zorder=0.5)
    size = 13 if max(map(len, names)) < 18 else 10
    for j, (right, up, ha, va) in enumerate(_NAME_OFFSETS):
        offset = offset_copy(ax.transData, ax.figure, right, up, units="points")
        text = Axes.text(ax, CORNERS[j, 0], CORNERS[j, 1], names[j], transform=offset, ha=ha, va=va)
        text.set(color=colours[j], fontsize=size, fontweight="bold")
    ax.set_axisbelow(True)
    for spine in ax.spines.values():
        spine.set_edgecolor(GREY)
    ax.set_title(shorten(title, 48), fontsize=11, fontweight="bold", pad=25)
    lines = ["The nearer a corner, the higher the score for that group.", *notes]
    for i, line in enumerate(lines):
        below = offset_copy(ax.transData, ax.figure, 0, -33 - 11.5 * i, units="points")
        Axes.text(ax, 0, 0, line, transform=below, ha="center", va="top", size=SMALL, color=GREY)


def _shade(ax: Axes, surface: Floats, grid: tuple[Floats, Floats] | None = None) -> None:
    """Shade the triangle by a surface that runs from 0 to 1, over GRID by default."""
    x, y = grid or np.moveaxis(GRID @ CORNERS, -1, 0)
    levels = np.linspace(0, 1 + 1e-9, len(_SHADES) + 1)
    shades = Axes.contourf(ax, x, y, surface, levels, colors=_SHADES, zorder=1)
    shades.set_clip_path(ax.patch)


def _add_legend(ax: Axes, entries: list[style.LegendEntry], side: str = "left") -> None:
    """Add a legend in the empty space beside the top corner."""
    anchor = {"bbox_to_anchor": ((-1.1 if side == "left" else 1.1) * HALF_BASE, 1.03)}
    if entries:
        style.legend(ax, entries, loc=f"upper {side}", bbox_transform=ax.transData, **anchor)
