"""Time an estimate on MEPS against another commit. Run `python speed_estimate.py <commit>`.

Both versions are loaded into one process, because two processes of the same code can differ in
speed by a fifth.
"""

import functools
import importlib
import sys
import warnings

from common import ROOT, checkout_of, meps, report, seconds


def unload() -> dict:
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.startswith("gowkit")}


def load(checkout) -> dict:
    """Return the modules that an estimate needs, from this checkout."""
    unload()
    sys.path.insert(0, str(checkout))
    estimate({"gowkit": importlib.import_module("gowkit")}, "ipw")
    sys.path.pop(0)
    return unload()


def estimate(modules: dict, tilting: str) -> None:
    sys.modules.update(modules)
    data, formula = meps()
    modules["gowkit"].fit(formula, data).weight(tilting).estimate("expenditure").contrasts()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with checkout_of(sys.argv[1]) as other:
        versions = load(ROOT), load(other)
        for tilting in ("overlap", "ipw"):
            jobs = (functools.partial(estimate, modules, tilting) for modules in versions)
            report(f"Formula to contrasts, {tilting}", *seconds(*jobs, rounds=100))
