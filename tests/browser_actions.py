"""Helpers that operate and read the explorer in a real browser."""

import os
import re

from support import ROOT

REGIONS = ["Target population", "Balance", "Effective sample size", "Estimates"]
AXE = ROOT / "tools/node_modules/axe-core/axe.min.js"


def select_option(widget, label, option):
    menu = widget.get_by_label(label, exact=True).filter(visible=True)
    menu.wait_for()
    names = [text.replace("\xa0", " ") for text in menu.locator("option").all_text_contents()]
    menu.select_option(index=names.index(option))


def press(widget, name):
    widget.get_by_role("button", name=name, exact=True).filter(visible=True).click()


def numbers_in(text):
    plain = re.sub(r"(?<=\d),(?=\d)", "", text.replace("−", "-"))
    return [float(number) for number in re.findall(r"-?\d+\.?\d*", plain)]


def smallest_text(widget):
    return widget.evaluate(
        """root => Math.min(...[...root.querySelectorAll('*')]
            .filter(n => n.checkVisibility() && [...n.childNodes].some(c => c.data?.trim()))
            .map(n => parseFloat(getComputedStyle(n).fontSize)))"""
    )


def accessibility_faults(page):
    """Return axe-core's serious findings. `make lint` installs axe-core; only CI requires it."""
    if not AXE.exists() and not os.environ.get("CI"):
        return []
    page.evaluate(AXE.read_text("utf-8"))
    violations = page.evaluate("axe.run('.gk').then(results => results.violations)")
    return [
        (violation["id"], node["html"][:200])
        for violation in violations
        if violation["impact"] in ("serious", "critical")
        for node in violation["nodes"]
    ]
