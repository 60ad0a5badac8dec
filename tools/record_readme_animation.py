"""Film the explorer in a real JupyterLab, and write docs/explorer.gif for the README."""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parent.parent
sys.path.append(str(ROOT / "tests"))
from lab import running_lab  # noqa: E402

CELL = """import gowkit as gk
study = gk.fit(gk.datasets.MEPS_FORMULA, gk.datasets.meps_like())
gk.explore(study, outcome="expenditure", tilting="ipw", descriptive=True,
           controls=["tilting", "q", "pin", "display"])"""
PAUSE, STEP = 1800, 110  # milliseconds


def film(page):
    """Pictures and their durations: from IPW to overlap weights, and then a unit's card."""
    board = page.locator(".gk-board")
    board.get_by_role("slider").wait_for()
    board.evaluate("node => node.scrollIntoView()")
    page.wait_for_timeout(3000)
    clip = board.bounding_box() | {"height": 500}

    def shot(duration):
        page.wait_for_timeout(400)
        return Image.open(io.BytesIO(page.screenshot(clip=clip))).convert("RGB"), duration

    yield shot(PAUSE)
    board.get_by_text("Pin this view").click()
    for stop in range(1, 21):
        board.get_by_role("slider").fill(str(stop))
        yield shot(STEP if stop < 20 else PAUSE)
    board.locator(".gk-box").hover()
    yield shot(PAUSE)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, running_lab(folder) as lab:
        pictures, durations = zip(*film(lab.open(CELL)), strict=True)
    palette = pictures[5].quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=3)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    first.save(
        ROOT / "docs/explorer.gif", save_all=True, append_images=rest, duration=durations, loop=0
    )
