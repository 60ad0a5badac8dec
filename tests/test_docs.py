"""The docs' examples run, their links resolve, and the API page lists every public name."""

import inspect
import re

import pytest
from support import ROOT, run_code

import gowkit as gk

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "tests/reference/README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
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


def listed_under(heading):
    """The names in the first column of the tables under one heading of the API page."""
    sections = re.split(r"(?m)^## ", (ROOT / "docs/api.md").read_text("utf-8"))
    text = "".join(section for section in sections if re.match(heading, section))
    cells = " ".join(re.findall(r"(?m)^\| (.*?) \|", text))
    return set(re.findall(r"`(?:gk\.(?:exercises\.)?)?(\w+)", cells))


@pytest.mark.parametrize(
    "name", ["Study", "Weighting", "Estimate", "Comparison", "Survival", "Sensitivity", "Subgroups"]
)
def test_the_api_page_lists_each_results_members_and_no_others(name):
    members = {member for member in dir(getattr(gk, name)) if not member.startswith("_")}
    assert listed_under(f"`gk.{name}`") == members


@pytest.mark.parametrize("name", ["tilting", "plots", "datasets", "simulation", "course"])
def test_the_api_page_lists_each_modules_names_and_no_others(name):
    assert listed_under(f"`gk.{name}`") == set(getattr(gk, name).__all__)


def test_the_api_page_lists_the_other_names():
    headings = re.findall(r"(?m)^## `gk\.(\w+)", (ROOT / "docs/api.md").read_text("utf-8"))
    listed = {*headings, *listed_under("Elsewhere")} - {"check"} | {"exercises"}
    assert listed == set(gk.__all__)
    assert listed_under("`gk.fit") == set(inspect.signature(gk.fit).parameters)
