"""Check that lesson 1's explorer responds, and that the tutorials fit in Binder's memory.

binder/check runs this script, in a copy of Binder's environment.
"""

import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
sys.path += [str(ROOT / "tools"), str(ROOT / "tests")]
import run_lessons  # noqa: E402
from jupyterlab_session import command, running_lab  # noqa: E402
from playwright.sync_api import expect  # noqa: E402

MEMORY_LIMIT_MB = 2000

with tempfile.TemporaryDirectory() as folder, running_lab(folder) as lab:
    page = lab.open(path=run_lessons.LESSONS[0].name)
    command(page, "notebook:run-all-cells")
    menu = page.locator("select[aria-label=Tilting]:visible")
    expect(page.locator(".gk-explorer").first).to_be_attached()
    explorer = page.locator(".gk-explorer").filter(has=menu).last
    tilting_before = explorer.locator(".gk-name").inner_text()
    explorer.get_by_label("Tilting", exact=True).select_option(
        index=0 if "Overlap" in tilting_before else 1
    )
    expect(explorer.locator(".gk-name")).not_to_have_text(tilting_before)
    print("Lesson 1's explorer answers.")

for path in (lesson for lesson in run_lessons.LESSONS if "tutorial" in lesson.name):
    result = run_lessons.run(path)
    print(f"{path.name}: {result.seconds:.0f} s, {result.peak_mb:.0f} MB", *result.problems)
    if not result.complete or not result.peak_mb < MEMORY_LIMIT_MB:
        sys.exit(1)
