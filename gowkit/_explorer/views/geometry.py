"""Geometry for the browser, in a box that is 1000 wide and as tall as the triangle."""

from typing import Any

import contourpy
import numpy as np

from gowkit._base.arrays import Floats
from gowkit._explorer.payload import Payload, packed
from gowkit.plots._ternary_layers import STEP, X, Y
from gowkit.plots._ternary_projection import CORNERS, HALF_BASE, Projection

WIDTH, HEIGHT = 1000, 866
_CONTOUR_POINTS = 56  # a fixed number, so that the browser can animate between contours


def to_box(points: Floats) -> Floats:
    """Convert the triangle's own x and y to the box's, in which y runs down the page."""
    return (points * [1, -1] + [HALF_BASE, 1]) * HEIGHT


def from_box(points: Floats) -> Floats:
    return (points / HEIGHT - [HALF_BASE, 1]) * [1, -1]


def path(points: Floats, closed: bool = False) -> str:
    """Return an SVG path through some points of the box."""
    coordinates = " ".join(map(str, np.rint(points).astype(int).ravel().tolist()))
    return f"M{coordinates}Z" if closed else f"M{coordinates}"


def pack_points(points: Floats) -> np.ndarray:
    """Encode each point in three bytes: twelve bits each for x and y, in quarters of a unit."""
    x, y = np.rint(4 * to_box(points)).clip(0, 4095).astype(int).T
    return np.column_stack([x >> 4, (x & 15) << 4 | y >> 8, y & 255]).astype(np.uint8)


def shading(surface: Floats, stride: int) -> Payload:
    """Encode a surface over the triangle's grid as a small image, which the browser smooths."""
    return {
        "columns": surface.shape[1],
        "step": round(stride * STEP * HEIGHT, 2),
        "values": packed(np.rint(255 * surface)),
    }


def contours(surface: Floats, levels: tuple[float, ...]) -> list[str]:
    """Return an SVG path for each level, around the regions where the surface is below it."""
    x = np.pad(X[0], 1, constant_values=(X.min() - 2 * STEP, X.max() + 2 * STEP))
    y = np.pad(Y[:, 0], 1, constant_values=(-8 * STEP, Y.max() + STEP))
    # Pad the surface, so that every contour closes, outside the visible triangle.
    padded = np.pad(np.vstack([surface[:1], surface]), 1, constant_values=2)
    y = np.insert(y, 1, -2 * STEP)
    generator: Any = contourpy.contour_generator(x, y, padded, line_type="Separate")
    by_level = (sorted(generator.lines(level), key=len, reverse=True)[:8] for level in levels)
    return [
        "".join(path(_resample_ring(to_box(ring)), closed=True) for ring in rings)
        for rings in by_level
    ]


def _resample_ring(ring: Floats) -> Floats:
    """Return evenly spaced points around a closed line, starting from its top."""
    ring = np.roll(ring[:-1], -ring[:-1, 1].argmin(), axis=0)
    ring = np.vstack([ring, ring[:1]])
    along = np.append(0, np.hypot(*np.diff(ring, axis=0).T).cumsum())
    stops = np.linspace(0, along[-1], _CONTOUR_POINTS if along[-1] > 400 else 16, endpoint=False)
    return np.column_stack([np.interp(stops, along, side) for side in ring.T])


def triangle_axes(
    projection: Projection,
) -> tuple[list[tuple[int, str]], list[tuple[int, float, float, str]]]:
    """Return the grid's lines and tick labels, each with its corner, in mpltern's layout."""
    lines, numbers = [], []
    for corner, tick, ends in projection.grid():
        points = to_box(ends @ CORNERS)
        lines.append((corner, path(points)))
        x, y = points[0].round(1).tolist()
        numbers.append((corner, x, y, f"{tick:g}"))
    return lines, numbers
