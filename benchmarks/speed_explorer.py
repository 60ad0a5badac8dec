"""Time the explorer in a real JupyterLab. Name a commit to measure that version too."""

import gc
import statistics
import sys
import tempfile
import time

from common import ROOT, checkout_of, megabytes, meps, report, resampled

import gowkit as gk

sys.path.append(str(ROOT / "tests"))
from jupyterlab_session import ask_kernel, expect, running_lab

CHOOSE = """const menu = [...document.querySelectorAll('.gk select')].find(
        m => m.checkVisibility() && (m.ariaLabel ?? m.labels[0]?.textContent.trim()) === name);
    const start = performance.now();
    menu.selectedIndex = [...menu.options].findIndex(option => option.text.startsWith(label));
    menu.dispatchEvent(new Event('change', {bubbles: true}));
    const painted = () => new Promise(r => requestAnimationFrame(() => setTimeout(r)));"""
# From the menu's change to the end of the first frame, which must show the new tilting.
FIRST_PAINT = f"""async ([name, label]) => {{ {CHOOSE}
    await painted();
    if (!document.querySelector('.gk-name').textContent.startsWith(label)) throw Error(label);
    return performance.now() - start;
}}"""
# Move the slider by one stop in each animation frame, there and back. Return the frame rate.
DRAG = """async (steps) => {
    const slider = document.querySelector('.gk-slide input'), start = performance.now();
    for (let step = 0; step < steps; step++) {
        slider.value = Math.abs(step % 80 - 40);
        slider.dispatchEvent(new Event('input'));
        await new Promise(requestAnimationFrame);
    }
    slider.dispatchEvent(new Event('change'));
    return 1000 * steps / (performance.now() - start);
}"""


def open_explorer(lab, file, checkout=ROOT):
    start = f"import sys; sys.path.insert(0, {str(checkout)!r}); import gowkit as gk"
    fit = f"gk.fit({meps()[1]!r}, {file!r})"
    page = lab.open(f"{start}\nexplorer = gk.explore({fit}, outcome='expenditure')\nexplorer")
    expect(page.get_by_label("Tilting", exact=True)).to_be_visible(timeout=300_000)
    page.locator(".gk").evaluate("node => node.scrollIntoView()")
    return page


def longest_wait(page, seconds):
    """Return the longest time that an empty cell takes, while the kernel precomputes frames."""
    waits, end = [], time.perf_counter() + seconds
    while (start := time.perf_counter()) < end:
        ask_kernel(page, "")
        waits.append(time.perf_counter() - start)
    return max(waits)


def report_responsiveness(page, settling):
    print(f"  Longest wait for a cell meanwhile: {1000 * longest_wait(page, settling):.0f} ms")
    busy = """window.jupyterapp.shell.currentWidget.sessionContext.session.kernel.requestExecute(
        {code: 'import time\\nend = time.time() + 7\\nwhile time.time() < end: pass'}) && 0"""
    for state in ("idle", "busy"):
        if state == "busy":
            page.evaluate(busy)
        times = []
        for label in ["IPW", "Matching", "Entropy", "Overlap"] * 3:
            page.wait_for_timeout(450)
            times.append(page.evaluate(FIRST_PAINT, ["Tilting", label]))
        summary = f"median {statistics.median(times):.0f} ms; slowest {max(times):.0f} ms"
        print(f"  Click to paint, kernel {state}: {summary}")
    ask_kernel(page, "")
    print(f"  Dragging q: {page.evaluate(DRAG, 160):.0f} frames a second", flush=True)


def page_megabytes(page):
    session = page.context.new_cdp_session(page)
    session.send("HeapProfiler.collectGarbage")
    return session.send("Runtime.getHeapUsage")["usedSize"] / 1e6


def in_the_browser() -> None:
    with tempfile.TemporaryDirectory() as folder, running_lab(folder) as lab:
        meps()[0].to_csv(f"{folder}/meps.csv", index=False)
        resampled(200_000).to_parquet(f"{folder}/large.parquet")
        print("MEPS")
        page = open_explorer(lab, "meps.csv")
        report_responsiveness(page, 5)
        before = page_megabytes(page)
        for step in range(500):
            ask_kernel(page, f"explorer.tilting = gk.tilting.power_mean({-step / 101})")
        report("  The page's memory after 500 changes", page_megabytes(page), before, "MB")
        lab.close(page)
        for commit in sys.argv[1:]:
            with checkout_of(commit) as other:
                for name, checkout in [(commit, other), ("this version", ROOT)] * 2:
                    print(f"MEPS, with {name}")
                    report_responsiveness(page := open_explorer(lab, "meps.csv", checkout), 5)
                    lab.close(page)
        print("200,000 rows")
        report_responsiveness(open_explorer(lab, "large.parquet"), 25)


def in_the_kernel() -> None:
    data, formula = meps()
    explorer = gk.explore(gk.fit(formula, data), outcome="expenditure")
    sent, frontend = [], explorer._frontend
    frontend.comm.send = lambda data, buffers: sent.append(len(str(data)) + sum(map(len, buffers)))
    for name, value in [
        ("tilting", gk.tilting.treated("Asian")),
        ("scale", "ratio"),
        ("variance", "fixed"),
    ]:
        sent.clear()
        setattr(explorer, name, value)
        print(f"Changing the {name} sends {sum(sent) / 1000:.0f} KB")
    del frontend.comm.send
    sizes = []
    for changes in (50, 500):
        for step in range(changes):
            explorer.tilting = gk.tilting.power_mean(1 - 4 * step / changes)
        gc.collect()
        sizes.append(megabytes("VmRSS"))
    report("The kernel's memory after 500 more changes", *sizes[::-1], unit="MB")


if __name__ == "__main__":
    in_the_kernel()
    in_the_browser()
