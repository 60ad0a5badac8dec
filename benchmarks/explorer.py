"""Changing the tilting: against a plain figure, as the rows grow, and in a real browser."""

import functools
import gc
import io
import statistics
import sys
import tempfile

import mpltern  # noqa: F401  (it adds the ternary projection)
from common import ROOT, megabytes, meps, report, resampled, seconds
from matplotlib.figure import Figure

import gowkit as gk

TILTINGS = ["ipw", "trimming", "matching", "entropy", "overlap"]

# From the menu's change to the frame after all four pictures have been decoded.
CLICK_TO_PAINT = """async (label) => {
    const menu = document.querySelector('.gk select');
    const images = [...document.querySelectorAll('.gk .widget-vbox.gk-card img')];
    const loaded = images.map(i => new Promise(r => i.addEventListener('load', r, {once: true})));
    const start = performance.now();
    menu.selectedIndex = [...menu.options].findIndex(option => option.text.startsWith(label));
    menu.dispatchEvent(new Event('change', {bubbles: true}));
    await Promise.all(loaded);
    await Promise.all(images.map(image => image.decode()));
    await new Promise(r => requestAnimationFrame(() => setTimeout(r)));
    return performance.now() - start;
}"""


def plain_figure(estimate: gk.Estimate) -> None:
    """Four plain panels, from numbers that are ready, as a 1000 × 800 PNG."""
    weighting, figure = estimate.weighting, Figure(figsize=(10, 8), dpi=100)
    units, balance, contrasts = weighting.to_frame(), weighting.balance(), estimate.contrasts()
    scores = weighting.study.scores.to_numpy()
    figure.add_subplot(221, projection="ternary").scatter(
        scores[:, 0],
        scores[:, 1],
        scores[:, 2:].sum(axis=1),
        s=8 * units["raw_weight"] / units["raw_weight"].mean(),
        c=units["group"].factorize()[0],
    )
    figure.add_subplot(222).plot(balance["max_asd"], balance.index, "o")
    figure.add_subplot(223).barh(weighting.ess.index, weighting.ess)
    errors = 1.96 * contrasts["std_error"]
    figure.add_subplot(224).errorbar(contrasts["estimate"], contrasts.index, xerr=errors, fmt="o")
    figure.savefig(io.BytesIO(), format="png")


def change(explorer: gk.Explorer, tiltings: list) -> None:
    for tilting in tiltings:
        explorer.tilting = tilting
        assert explorer.error is None


def in_the_kernel() -> None:
    data, formula = meps()
    explorer = gk.explore(gk.fit(formula, data), outcome="expenditure")
    baseline = functools.partial(plain_figure, explorer.estimate)
    *times, plain = seconds(
        *(functools.partial(change, explorer, [name]) for name in TILTINGS), baseline
    )
    for name, taken in zip(TILTINGS, times, strict=True):
        report(f"Changing to {name}, against four plain panels", taken, plain)

    sizes = []
    for changes in (50, 500):
        change(explorer, [gk.tilting.power_mean(1 - 4 * at / changes) for at in range(changes)])
        gc.collect()
        sizes.append(megabytes("VmRSS"))
    report("Memory after 500 more changes, against before them", *sizes[::-1], unit="MB")

    studies = [gk.fit(formula, resampled(rows)) for rows in (200_000, 20_000)]
    explorers = [gk.explore(study, outcome="expenditure") for study in studies]
    times = seconds(*(functools.partial(change, each, TILTINGS) for each in explorers), rounds=5)
    report("A change at 200,000 rows, against 20,000", *(t / len(TILTINGS) for t in times))


def in_the_browser() -> None:
    sys.path.append(str(ROOT / "tests"))
    from lab import expect, running_lab

    data, formula = meps()
    with tempfile.TemporaryDirectory() as folder, running_lab(folder) as lab:
        data.to_csv(f"{folder}/data.csv", index=False)
        code = f"gk.explore(gk.fit({formula!r}, 'data.csv'), outcome='expenditure')"
        page = lab.open(f"import gowkit as gk\n{code}")
        expect(page.locator(".gk img:visible")).to_have_count(5)
        labels = ["IPW", "Trimming", "Matching", "Entropy", "Overlap"]
        times: dict[str, list[float]] = {label: [] for label in labels}
        for label in labels * 8:
            page.wait_for_timeout(300)
            times[label].append(page.evaluate(CLICK_TO_PAINT, label))
        for label, taken in times.items():
            print(
                f"Click to paint, {label}: median {statistics.median(taken):.0f} ms; "
                f"the first time, {taken[0]:.0f} ms"
            )


if __name__ == "__main__":
    in_the_kernel()
    in_the_browser()
