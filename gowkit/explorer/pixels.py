"""Two shortcuts that together halve the time of an update. Profiles put them first."""

import functools
import struct
import zlib
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import TextPath, text_to_path
from matplotlib.transforms import Affine2D
from PIL import Image

_SIZE = 100  # outlines are kept at this size, and scaled
_ACROSS = {"left": 0.0, "center": 0.5, "right": 1.0}
_UPRIGHT = {"top": 0.76, "center": 0.32}


def png(pixels: Image.Image) -> bytes:
    """An RGB picture as PNG. Pillow tries five filters on every row, which takes thrice as long."""

    def chunk(kind: bytes, content: bytes) -> bytes:
        checksum = zlib.crc32(content, zlib.crc32(kind))
        return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", checksum)

    # The spare byte after each row becomes the next row's filter type: 0, for none.
    rows = b"\0" + pixels.tobytes("raw", "RGB", 3 * pixels.width + 1)[:-1]
    header = struct.pack(">IIBBBBB", *pixels.size, 8, 2, 0, 0, 0)
    chunks = [(b"IHDR", header), (b"IDAT", zlib.compress(rows, 1)), (b"IEND", b"")]
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*each) for each in chunks)


def draw_line_of_text(text: Text, renderer: Any) -> None:
    """Draw from remembered outlines. matplotlib would lay out and render every digit anew."""
    glyphs = [_glyph(character, text.get_fontweight()) for character in text.get_text()]
    if not glyphs:
        return
    starts = np.cumsum([0, *(advance for _, advance in glyphs)])
    outline = Path(
        np.vstack(
            [path.vertices + np.array([x, 0]) for (path, _), x in zip(glyphs, starts, strict=False)]
        ),
        np.concatenate(
            [np.array([] if path.codes is None else path.codes, np.uint8) for path, _ in glyphs]
        ),
    )
    across, upright = _ACROSS[text.get_horizontalalignment()], text.get_verticalalignment()
    place = (
        Affine2D()
        .translate(-across * starts[-1], -_UPRIGHT.get(upright, 0) * _SIZE)
        .scale(renderer.points_to_pixels(text.get_fontsize()) / _SIZE)
        .translate(*text.get_transform().transform(text.get_position()))
    )
    pen = renderer.new_gc()
    pen.set_linewidth(0)
    pen.set_snap(False)
    if text.get_bbox_patch() is not None:
        backing = Affine2D().scale(starts[-1], 1.1 * _SIZE).translate(0, -0.25 * _SIZE) + place
        renderer.draw_path(pen, Path.unit_rectangle(), backing, (1, 1, 1, 1))
    renderer.draw_path(pen, outline, place, to_rgba(text.get_color()))


@functools.lru_cache(maxsize=512)
def _glyph(character: str, weight: Any) -> tuple[Path, float]:
    font = FontProperties(family="DejaVu Sans", weight=weight, size=_SIZE)
    wide, narrow = (
        text_to_path.get_text_width_height_descent(sample, font, ismath=False)[0]
        for sample in (f"|{character}|", "||")
    )
    blank = Path(np.empty((0, 2)))
    return blank if character.isspace() else TextPath((0, 0), character, prop=font), wide - narrow
