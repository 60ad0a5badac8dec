"""The docs' examples run, their links lead somewhere, and they cover the public names."""

import ast
import re

import pytest
from support import ROOT, run_code

import gowkit as gk

PAGES = [ROOT / "README.md", ROOT / "tests/reference/README.md", *sorted(ROOT.glob("docs/*.md"))]
LAYERS = [
    {"explorer", "exercises"},
    {"export"},
    {"plots"},
    {"datasets"},
    {"simulation"},
    {"analysis"},
    {"tilting", "data"},
    {"core"},
]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples_run_and_links_resolve(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    run_code("\n".join(re.findall(r"```python\n(.*?)```", text, re.S)))
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


def test_every_public_name_is_documented(study):
    words = set(re.findall(r"\w+", (ROOT / "docs/api.md").read_text("utf-8")))
    modules = [gk, gk.tilting, gk.plots, gk.datasets, gk.simulation, gk.exercises]
    results = [study, study.compare(), study.weight(), study.weight().estimate("y")]
    names = {name for module in modules for name in module.__all__}
    names |= {name for each in [*results, gk.simulation.scenario()] for name in dir(each)}
    assert {name for name in names if not name.startswith("_")} - words == set()


def test_imports_run_one_way():
    depth = {part: at for at, parts in enumerate(LAYERS) for part in parts}
    for path in (ROOT / "gowkit").rglob("*.py"):
        part = path.relative_to(ROOT / "gowkit").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if part in depth and isinstance(node, ast.ImportFrom) and "gowkit" in node.module:
                used = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                assert all(depth.get(name, 99) >= depth[part] for name in used), (path, used)
