"""Compare three or more groups with balancing weights, after Li and Li (2019).

study = gk.fit("group ~ age + sex", data)
weighting = study.weight("overlap")
weighting.estimate("outcome").contrasts()
gk.explore(study, outcome="outcome")
"""

import importlib
from typing import TYPE_CHECKING, Any

from gowkit._version import __version__

if TYPE_CHECKING:
    from gowkit import course, datasets, exercises, paper, plots, simulation, tilting
    from gowkit._errors import GowkitError, GowkitWarning
    from gowkit.comparison import Comparison
    from gowkit.estimate import Estimate, pool
    from gowkit.explorer import Explorer, explore, probe
    from gowkit.export import report, save_figure, save_tables, save_weights
    from gowkit.files import read_table
    from gowkit.journal import JournalTable
    from gowkit.sensitivity import Sensitivity
    from gowkit.study import Study, fit
    from gowkit.subgroups import Subgroups
    from gowkit.survival import Survival
    from gowkit.weighting import Weighting

# These load on first use, so that `import gowkit` and the `gowkit` command start at once.
_LAZY_MODULES = ("course", "datasets", "exercises", "paper", "plots", "simulation", "tilting")
_LAZY_NAMES = {
    "Comparison": "comparison",
    "JournalTable": "journal",
    "Sensitivity": "sensitivity",
    "Subgroups": "subgroups",
    "Survival": "survival",
    **dict.fromkeys(["Estimate", "pool"], "estimate"),
    "Weighting": "weighting",
    "read_table": "files",
    **dict.fromkeys(["GowkitError", "GowkitWarning"], "_errors"),
    **dict.fromkeys(["Study", "fit"], "study"),
    **dict.fromkeys(["Explorer", "explore", "probe"], "explorer"),
    **dict.fromkeys(["report", "save_figure", "save_tables", "save_weights"], "export"),
}

__all__ = [
    "Comparison",
    "Estimate",
    "Explorer",
    "GowkitError",
    "GowkitWarning",
    "JournalTable",
    "Sensitivity",
    "Study",
    "Subgroups",
    "Survival",
    "Weighting",
    "__version__",
    "course",
    "datasets",
    "exercises",
    "explore",
    "fit",
    "paper",
    "plots",
    "pool",
    "probe",
    "read_table",
    "report",
    "save_figure",
    "save_tables",
    "save_weights",
    "simulation",
    "tilting",
]


def __getattr__(name: str) -> Any:
    if name in _LAZY_MODULES:
        return importlib.import_module(f"gowkit.{name}")
    if name in _LAZY_NAMES:
        return getattr(importlib.import_module(f"gowkit.{_LAZY_NAMES[name]}"), name)
    raise AttributeError(f"module 'gowkit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
