"""The layout that docs/architecture.md describes is the one that the package has."""

import importlib.util
import re
import sys

import numpy as np
import pytest
from m_estimator import m_estimate
from numpy.testing import assert_allclose
from support import FORMULA, ROOT, TERMS, assert_agrees, assert_same, pick, script_of

import gowkit as gk
from gowkit._analysis.variance import VarianceChoice
from gowkit._results import wrap
from gowkit.tilting._menu import MENU

PAGE = (ROOT / "docs/architecture.md").read_text("utf-8")
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "gowkit").rglob("*.py")
}


def test_the_diagram_names_every_entry_at_the_top():
    diagram = PAGE.split("```")[1]
    entries = {name.split(".")[1] for name in SOURCES if name != "gowkit"}
    assert len(entries) <= 16 and all(re.search(rf"\b{name}(/|\.py)", diagram) for name in entries)


def test_every_file_that_the_page_names_exists():
    files = [path.as_posix() for path in [*(ROOT / "gowkit").rglob("*"), *ROOT.glob("tools/*")]]
    named = re.findall(r"`([\w/]+\.(?:py|js))`", PAGE)
    assert len(named) > 30
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []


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

    menu_size = len(MENU)
    yield load
    del MENU[menu_size:]


def covariates_and_groups(data):
    group = np.searchsorted(["A", "B", "C"], data["z"].to_numpy(dtype=str))
    return data[TERMS.split(" + ")].to_numpy(dtype=float), group


def test_a_tilting_with_a_new_parameter_takes_one_file(example, study, sim3):
    product = example("Adding a tilting").product
    expected = m_estimate(
        *covariates_and_groups(sim3), sim3["y"].to_numpy(), lambda e: e.prod(axis=1) ** 0.7
    )
    assert_agrees(study.weight(product(0.7)).estimate("y"), *expected, 1e-5)
    assert gk.plots.tilting_surface(product(2)).collections

    explorer = gk.explore(study, outcome="y")
    pick(explorer, "Product", "power", 0.7)
    assert_agrees(explorer.estimate, *expected, 1e-5)
    explorer.close()


def test_a_new_estimator_takes_one_file(example, sim3):
    step = example("Adding an estimator").GeometricMeansStep

    def geometric_means(weighting, name, variance="sandwich", replicates=2):
        choice = VarianceChoice.checked(variance, replicates, 0, None)
        return wrap(weighting._apply(step(name, variance=choice)))

    data = sim3.assign(cost=np.exp(sim3["y"] / 9), site=sim3.index % 40)
    weighting = gk.fit(FORMULA, data, cluster="site").weight("matching")
    log_means, vcov = m_estimate(
        *covariates_and_groups(data),
        data["y"].to_numpy() / 9,
        lambda e: e.min(axis=1),
        cluster=data["site"],
    )
    estimate = geometric_means(weighting, "cost")
    assert_agrees(
        estimate, np.exp(log_means), vcov * np.outer(np.exp(log_means), np.exp(log_means)), 1e-5
    )
    assert estimate.df == 39 and set(weighting.warnings) <= set(estimate.warnings)
    resampled = geometric_means(weighting, "cost", variance="bootstrap", replicates=150)
    np.testing.assert_allclose(resampled.means["std_error"], estimate.means["std_error"], rtol=0.25)


def test_a_new_adjustment_takes_one_file(example, study):
    """Rescaling a group's weights changes no mean, so its terms in the influence must cancel."""
    step = example("Adding an adjustment").RescalingStep()
    rescaled, plain = (
        wrap(study.weight().calibrate()._apply(step)),
        wrap(study.weight()._apply(step)),
    )
    assert_allclose(plain.weights.groupby(study.data["z"]).sum(), plain.tilt.sum())
    assert_same(plain.estimate("y"), study.weight().estimate("y"))
    bootstrap = {"variance": "bootstrap", "replicates": 5, "seed": 1}
    assert_same(
        rescaled.estimate("y", **bootstrap), study.weight().calibrate().estimate("y", **bootstrap)
    )
    assert ".calibrate().rescale()" in script_of(rescaled)
