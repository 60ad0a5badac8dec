"""The ternary plot: the tilting function, the target population and the weighted units."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, cast, get_args

import mpltern  # noqa: F401  (importing it registers the "ternary" projection)
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform, offset_copy

from gowkit._arrays import Floats
from gowkit._errors import GowkitError, check_choice
from gowkit._result import core_of
from gowkit.plots import style
from gowkit.plots.chart import Chart, expect
from gowkit.plots.mirror import MirrorChart
from gowkit.plots.projection import CORNERS, GRID, HALF_BASE, Cloud, Projection
from gowkit.plots.style import ACCENT, GREY, INK, SMALL
from gowkit.study import Study
from gowkit.tilting import Tilting
from gowkit.tilting._menu import resolve
from gowkit.tilting._rule import rule_of
from gowkit.weighting import Weighting, quiet_weighting

Layer = Literal["surface", "density", "units"]
LAYERS: tuple[Layer, ...] = get_args(Layer)
_SHADES = [to_rgba(ACCENT, alpha) for alpha in np.linspace(0, 0.3, 10)]
_INK_SHARE = 0.25  # of the triangle's area, shared among the dots


def ternary(
    source: Weighting | Study,
    *,
    corners: Sequence[Hashable] | None = None,
    layers: Collection[Layer] = LAYERS,
    ax: Axes | None = None,
) -> Axes:
    """Draw the target population on the triangle of scores.

    Two groups have no triangle: they get mirrored histograms under the tilting curve.

    Parameters
    ----------
    source : Weighting or Study
        The units to draw. A Study is shown unweighted.
    corners : sequence of labels, optional
        Three groups, for the top, left and right; or two, to pool the rest in the third. The
        default is the first three.
    layers : collection of {"surface", "density", "units"}
        The tilting function; contours round the densest 50% and 90% of the target population; and
        dots whose area is their weight in their group. The default is all three.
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
        source = quiet_weighting(source, "crude")
        if layers == LAYERS:
            layers = ["units"]
    weighting = expect(source, Weighting, 'a Weighting, such as study.weight("overlap")')
    if isinstance(layers, str):
        layers = [cast(Layer, layers)]
    for layer in layers:
        check_choice("layers", layer, LAYERS)
    if len(weighting.study.groups) == 2:
        return MirrorChart(weighting).draw(ax)
    return TriangleChart(cloud_of(weighting.study, corners), weighting, tuple(layers)).draw(ax)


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
    return SurfaceChart(Projection(list(groups)), resolve(tilting)).draw(ax)


def cloud_of(study: Study, corners: Sequence[Hashable] | None = None) -> Cloud:
    """The study's units, at their scores from before any trimming."""
    fitted = core_of(study)
    return Cloud(Projection(study.groups, corners), fitted.fit.log_scores, fitted.sample.group)


class TernaryChart(Chart):
    """A chart on the triangle."""

    projection = "ternary"
    size = (5.4, 5.3)

    def arrange(self, figure: Figure) -> None:
        points = 72 * figure.get_figheight()
        bottom, top = (50 + 11.5 * self._caption_lines) / points, 42 / points
        figure.axes[0].set_position((0.07, bottom, 0.86, 1 - top - bottom))

    @property
    def _caption_lines(self) -> int:
        return 1


@dataclass
class SurfaceChart(TernaryChart):
    corners: Projection
    tilting: Tilting

    def frame(self, ax: Any) -> None:
        draw_triangle(ax, self.corners, self.tilting.name, [self.tilting.formula])

    def marks(self, ax: Any) -> list[Artist]:
        surface = self.corners.surface(self.tilting)
        if surface is None:
            raise GowkitError(
                f"{self.tilting.name} is no function of the scores alone, so it has no surface of "
                "its own. Draw it on data, with gk.plots.ternary(study.weight(tilting))."
            )
        if np.ptp(surface) > 1e-9:
            x, y = np.moveaxis(GRID @ CORNERS, -1, 0)
            lines = Axes.contour(ax, x, y, surface, [0.2, 0.5, 0.8], colors=ACCENT, linewidths=1)
            Axes.clabel(ax, lines, fmt=lambda level: f"{level:.0%}", fontsize=SMALL)
        _key(ax, [(Patch(color=_SHADES[-1]), "h, as % of\nits peak")])
        return [shade(ax, surface)]


@dataclass
class TriangleChart(TernaryChart):
    cloud: Cloud
    weighting: Weighting
    layers: tuple[str, ...] = LAYERS
    ghost: Weighting | None = None
    title: str | None = None

    @property
    def key(self) -> Hashable:
        corners = self.cloud.projection
        return corners.groups, str(corners.members), self.cloud.binned, self.layers

    def frame(self, ax: Any) -> None:
        corners = self.cloud.projection
        notes = [corners.explanation] if corners.explanation else []
        if self._says_binned:
            notes.append("Crowded units are binned: a dot sums their weights.")
        draw_triangle(ax, corners, self.title or self.weighting.tilting.name, notes)
        entries: dict[str, list[tuple[Artist, object]]] = {
            "surface": [(Patch(color=_SHADES[-2], linewidth=0), "tilt h")],
            "density": [
                (style.symbol(linestyle="-", color=INK, linewidth=1.8), "50% of target"),
                (style.symbol(linestyle="-", color=INK, linewidth=0.8), "90%"),
            ],
            "units": [
                (style.symbol(marker="o", color=GREY), "area = weight"),
                (style.symbol(marker="x", color=GREY, markersize=5), "left out"),
            ],
        }
        _key(ax, [entry for layer in LAYERS if layer in self.layers for entry in entries[layer]])
        if 3 < len(corners.groups) <= len(style.PALETTE) and "units" in self.layers:
            by_group = style.group_entries(corners.groups, most=13)
            _key(ax, by_group, "right")

    def marks(self, ax: Any) -> list[Artist]:
        marks: list[Artist] = []
        tilting = self.weighting.tilting
        if "surface" in self.layers:
            surface = self.cloud.projection.surface(tilting, core_of(self.weighting).arrays)
            if surface is not None:
                marks.append(shade(ax, surface))
            else:
                why = (
                    "crude has no h" if rule_of(tilting).crude else "position alone does not fix h"
                )
                marks.append(_caption(ax, f"No shading: {why}.", line=self._caption_lines))
        if "units" in self.layers:
            marks += self._units(ax)
        if "density" in self.layers:
            marks.append(self._outline(ax, self.weighting, INK, "solid"))
        if self.ghost is not None:
            marks.append(self._outline(ax, self.ghost, ACCENT, "dashed"))
        return marks

    @property
    def _caption_lines(self) -> int:
        return 1 + bool(self.cloud.projection.explanation) + self._says_binned

    @property
    def _says_binned(self) -> bool:
        return self.cloud.binned and "units" in self.layers

    def _units(self, ax: Any) -> list[Artist]:
        cloud, weighting = self.cloud, self.weighting
        group = core_of(weighting.study).sample.group
        # Weights average 1 in each group, so the ink is the same under every tilting.
        ink = cloud.total(core_of(weighting).shares * np.bincount(group)[group]) / len(group)
        ax.apply_aspect()
        height = ax.bbox.height * 72 / ax.figure.dpi
        sizes = ink * min(_INK_SHARE * height**2 * HALF_BASE * 4 / np.pi, 90 * len(group))
        shown = cloud.order[sizes[cloud.order] > 0.05]
        colours = to_rgba_array(list(style.group_colours(cloud.projection.groups).values()), 0.7)
        dots = PathCollection(
            [Path.unit_circle()],
            sizes[shown] / 4,
            offsets=cloud.centres[shown],
            offset_transform=ax.transData,
            transform=IdentityTransform(),
            facecolors=colours[cloud.group[shown]],
            linewidths=0,
            zorder=3,
        )
        left_out = cloud.centres[cloud.total(core_of(weighting).kept) < cloud.units / 2]
        crosses = Line2D(*left_out.T, ls="none", marker="x", ms=3.5, mew=0.7, color=GREY, zorder=2)
        for artist in (ax.add_artist(crosses), ax.add_collection(dots, autolim=False)):
            artist.set_clip_on(False)
            artist.set_in_layout(False)
        return [crosses, dots]

    def _outline(self, ax: Any, weighting: Weighting, colour: str, dashes: str) -> Artist:
        grid = self.cloud.density(core_of(weighting).target)
        lines = Axes.contour(
            ax, *grid, [0.5, 0.9], colors=colour, linewidths=[1.8, 0.8], linestyles=dashes, zorder=4
        )
        lines.set_clip_path(ax.patch)
        return lines


def draw_triangle(ax: Any, corners: Projection, title: str, notes: Sequence[str] = ()) -> None:
    """The corners' names, and a grid and scale for each score in its group's colour."""
    colours = style.group_colours(corners.groups)
    places = [(0, 5, "center", "bottom"), (-14, -17, "left", "top"), (14, -17, "right", "top")]
    for axis, name, members, corner, (right, up, across, upright) in zip(
        (ax.taxis, ax.laxis, ax.raxis), corners.names, corners.members, CORNERS, places, strict=True
    ):
        colour = colours[name] if len(members) == 1 else INK
        axis.set_ticks([0.2, 0.4, 0.6, 0.8])
        axis.set_tick_params(colors=colour, labelsize=SMALL, labelrotation="horizontal", pad=2)
        axis.grid(color=colour, alpha=0.22, linewidth=0.6)
        Axes.text(
            ax,
            corner[0],
            corner[1],
            style.shorten(name, 18),
            transform=offset_copy(ax.transData, ax.figure, right, up, units="points"),
            color=colour,
            fontsize=13,
            fontweight="bold",
            ha=across,
            va=upright,
        )
    ax.set_axisbelow(True)
    for spine in ax.spines.values():
        spine.set_edgecolor(GREY)
    ax.set_title(style.shorten(title, 48), fontsize=11, fontweight="bold", pad=25)
    lines = ["The nearer a corner, the higher the score for that group.", *notes]
    for number, line in enumerate(lines):
        _caption(ax, line, number)


def shade(ax: Any, surface: Floats) -> Artist:
    """Shade the triangle by a surface over GRID that runs from 0 to 1."""
    x, y = np.moveaxis(GRID @ CORNERS, -1, 0)
    levels = np.linspace(0, 1 + 1e-9, len(_SHADES) + 1)
    return Axes.contourf(ax, x, y, surface, levels, colors=_SHADES, zorder=1)


def _caption(ax: Any, text: str, line: int) -> Artist:
    below = offset_copy(ax.transData, ax.figure, 0, -33 - 11.5 * line, units="points")
    return Axes.text(ax, 0, 0, text, transform=below, ha="center", va="top", size=SMALL, color=GREY)


def _key(ax: Any, entries: list[tuple[Artist, object]], side: str = "left") -> None:
    """A legend in the empty space beside the top corner."""
    anchor = {"bbox_to_anchor": ((-1.1 if side == "left" else 1.1) * HALF_BASE, 1.03)}
    if entries:
        style.legend(ax, entries, loc=f"upper {side}", bbox_transform=ax.transData, **anchor)
