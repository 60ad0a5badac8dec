"""Film the explorer in a real JupyterLab, and write docs/explorer.gif for the README."""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parent.parent
sys.path.append(str(ROOT / "tests"))
from jupyterlab_session import running_lab  # noqa: E402

CELL = """import gowkit as gk
study = gk.fit(gk.datasets.MEPS_FORMULA, gk.datasets.meps_like())
gk.explore(study, outcome="expenditure", tilting="ipw", descriptive=True,
           controls=["tilting", "q", "pin", "display"])"""
PAUSE, STEP = 1800, 110  # milliseconds


def film(page):
    """Yield each screenshot with its duration.

    The slider moves from IPW to overlap weights, and then the pointer opens one person's card.
    """
    explorer = page.locator(".gk-explorer")
    explorer.get_by_role("slider").wait_for()
    explorer.evaluate("node => node.scrollIntoView()")
    page.wait_for_timeout(3000)
    clip = explorer.bounding_box() | {"height": 500}

    def screenshot(duration):
        page.wait_for_timeout(400)
        return Image.open(io.BytesIO(page.screenshot(clip=clip))).convert("RGB"), duration

    yield screenshot(PAUSE)
    explorer.get_by_text("Pin this view").click()
    for stop in range(1, 21):
        explorer.get_by_role("slider").fill(str(stop))
        yield screenshot(STEP if stop < 20 else PAUSE)
    explorer.locator(".gk-box").hover()
    yield screenshot(PAUSE)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, running_lab(folder) as lab:
        pictures, durations = zip(*film(lab.open(CELL)), strict=True)
    palette = pictures[5].quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=3)
    first, *rest = (
        picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures
    )
    first.save(
        ROOT / "docs/explorer.gif", save_all=True, append_images=rest, duration=durations, loop=0
    )
