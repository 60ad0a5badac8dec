"""The layout that docs/architecture.md describes is the one that the package has."""

import ast
import graphlib
import importlib.util
import re
import sys

import numpy as np
import pytest
from m_estimator import m_estimate
from support import FORMULA, ROOT, TERMS, assert_agrees, pick

import gowkit as gk
from gowkit.tilting._menu import MENU

PAGE = (ROOT / "docs/architecture.md").read_text("utf-8")
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "gowkit").rglob("*.py")
}
ROWS = [
    re.findall(r"`(\w+)", cell) for cell in re.findall(r"(?m)^\| (`.*?) \|", PAGE.split("\n## ")[0])
]
RESULTS = {f"gowkit.{name}" for row in ROWS if "study" in row for name in row}


def imports(module):
    """Every gowkit module that this one names, inside functions and for type checking too."""
    found = set()
    for node in ast.walk(ast.parse(SOURCES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {name if name in SOURCES else node.module for name in names}
    return found & SOURCES.keys()


def test_only_the_public_results_import_in_a_circle():
    graph = {name: imports(name) - (RESULTS if name in RESULTS else set()) for name in SOURCES}
    for name in RESULTS:  # seen from outside, they are one module
        graph[name] = set().union(*(imports(each) for each in RESULTS)) - RESULTS
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(SOURCES) > 100


def test_imports_run_down_the_table():
    depth = {part: at for at, row in enumerate(ROWS) for part in row}
    for module in SOURCES.keys() - {"gowkit"}:
        for used in imports(module):
            assert depth[used.split(".")[1]] >= depth[module.split(".")[1]], (module, used)


def test_few_lines_reach_into_private_names():
    assert sum(path.read_text("utf-8").count("noqa: SLF001") for path in SOURCES.values()) <= 15


@pytest.fixture
def example(tmp_path, monkeypatch):
    """Load one of the page's examples as a source file of its own."""

    def load(heading):
        path = tmp_path / "new_kind.py"
        path.write_text(re.search(rf"## {heading}.*?```py\n(.*?)```", PAGE, re.S)[1], "utf-8")
        spec = importlib.util.spec_from_file_location("new_kind", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "new_kind", module)
        spec.loader.exec_module(module)
        return module

    offered = len(MENU)
    yield load
    del MENU[offered:]


def arrays(data):
    group = np.searchsorted(["A", "B", "C"], data["z"].to_numpy(dtype=str))
    return data[TERMS.split(" + ")].to_numpy(dtype=float), group


def test_a_tilting_with_a_new_parameter_takes_one_file(example, study, sim3):
    product = example("Adding a tilting").product
    expected = m_estimate(*arrays(sim3), sim3["y"].to_numpy(), lambda e: e.prod(axis=1) ** 0.7)
    assert_agrees(study.weight(product(0.7)).estimate("y"), *expected, 1e-5)
    assert gk.plots.tilting_surface(product(2)).collections

    explorer = gk.explore(study, outcome="y")
    pick(explorer, "Product", "power", 0.7)
    assert_agrees(explorer.estimate, *expected, 1e-5)
    explorer.close()


def test_a_new_estimator_takes_one_file(example, sim3):
    geometric_means = example("Adding an estimator").geometric_means
    data = sim3.assign(cost=np.exp(sim3["y"] / 9), site=sim3.index % 40)
    weighting = gk.fit(FORMULA, data, cluster="site").weight("matching")
    logs, vcov = m_estimate(
        *arrays(data), data["y"].to_numpy() / 9, lambda e: e.min(axis=1), cluster=data["site"]
    )
    estimate = geometric_means(weighting, "cost")
    assert_agrees(estimate, np.exp(logs), vcov * np.outer(np.exp(logs), np.exp(logs)), 1e-5)
    assert estimate.df == 39 and set(weighting.warnings) <= set(estimate.warnings)
    resampled = geometric_means(weighting, "cost", variance="bootstrap", replicates=150)
    np.testing.assert_allclose(resampled.means["std_error"], estimate.means["std_error"], rtol=0.25)
