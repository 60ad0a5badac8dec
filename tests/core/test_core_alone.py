"""The core works on arrays alone, gives the paper's numbers, and is what the package calls."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import FORMULA, TERMS

import gowkit as gk
from gowkit import _core, paper
from gowkit._analysis.failure_messages import explain_failures
from gowkit._core import failures, tilting
from gowkit._core.balance import effective_sample_size
from gowkit._core.contrasts import estimate_contrasts
from gowkit._core.covariance import IndependentRows
from gowkit._core.influence import InfluenceFunction
from gowkit._core.logit import fit_logit
from gowkit._core.means import WeightedMean
from gowkit._core.numerics.orthonormal import orthonormalise
from gowkit._core.sample import Sample
from gowkit._core.weights import compute_weights

CORE = Path(_core.__file__).parent
FILES = sorted(CORE.rglob("*.py"))
# Each tilting function of the core, with its counterpart in paper.py.
TILTINGS = {
    "ipw": ((), paper.ipw),
    "overlap": ((lambda log_e, _: tilting.overlap(log_e),), paper.overlap),
    "matching": ((lambda log_e, _: tilting.matching(log_e),), paper.matching),
    "treated": ((lambda log_e, _: tilting.treated(log_e, 1),), lambda e: paper.treated(e, 1)),
    "variance-weighted": (
        (lambda log_e, _: tilting.variance_weighted(log_e, 2),),
        lambda e: paper.variance_weighted(e, 2),
    ),
}


@pytest.mark.parametrize("name", TILTINGS)
def test_the_core_alone_gives_the_papers_numbers(sim3, name):
    X, Y = sim3[TERMS.split(" + ")].to_numpy(dtype=float), sim3["y"].to_numpy()
    Z = np.searchsorted(["A", "B", "C"], sim3["z"].to_numpy(dtype=str))
    factors, paper_tilting = TILTINGS[name]

    basis = orthonormalise(np.column_stack([np.ones(len(Z)), X])).values
    sample = Sample.whole(basis, Z, n_groups=3, survey=None)
    fit = fit_logit(sample)
    weights = compute_weights(sample, fit, tilting.TiltingRule(factors), fit_logit)
    means = WeightedMean(Y).evaluate(weights)
    covariance = IndependentRows().covariance(InfluenceFunction(weights, fit).total(means.direct))
    a = np.array([1.0, 0, -1])
    contrast, error = estimate_contrasts(a[None], means.values, covariance)

    e = paper.scores(X, Z)
    w = paper.weights(paper_tilting(e).h, e, Z)
    V = paper.sandwich(X, Y, Z, e, paper_tilting(e))
    assert_allclose(weights.weights, w, rtol=1e-6)
    assert_allclose(effective_sample_size(weights.weights, Z), paper.ess(Z, w), rtol=1e-6)
    assert_allclose(contrast, a @ paper.means(Y, Z, w), rtol=1e-6)
    assert_allclose(error, np.sqrt(a @ V @ a), rtol=1e-6)


def test_one_public_analysis_runs_every_step_of_the_core(sim3):
    reading_order = set(re.findall(r"^    (\w+\.py)", _core.__doc__, re.M))
    assert reading_order == {path.name for path in CORE.glob("*.py")} - {
        "__init__.py",
        "failures.py",
    }

    called, previous = set(), sys.getprofile()
    sys.setprofile(lambda frame, *_: called.add(frame.f_code.co_filename))
    try:
        study = gk.fit(FORMULA, sim3)
        study.weight(gk.tilting.trimming(0.01) * gk.tilting.overlap()).estimate("y").contrasts()
    finally:
        sys.setprofile(previous)
    assert reading_order - {Path(name).name for name in called if Path(name).parent == CORE} <= {
        "scores.py"  # it only declares types, so none of its code runs
    }


def test_the_core_is_short():
    assert sum(len(path.read_text("utf-8").splitlines()) for path in FILES) <= 2200


def test_the_core_loads_no_table_library_and_no_other_part_of_gowkit():
    names = [".".join(path.relative_to(CORE.parent.parent).with_suffix("").parts) for path in FILES]
    code = f"import sys, {', '.join(names)}; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"pandas", "formulaic", "statsmodels"}
    outside = {name for name in loaded if re.match(r"gowkit\.(?!_core)", name)}
    assert outside == {"gowkit._base", "gowkit._base.arrays"}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_the_core_contains_no_message(path):
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
    constants = [node for node in nodes if isinstance(node, ast.Constant)]
    literals = [str(node.value) for node in constants if node not in docstrings]
    assert [text for text in literals if re.search(r"[a-z] [a-z]", text)] == []


@pytest.mark.parametrize("failure", failures.EstimationFailure.__subclasses__())
def test_every_failure_of_the_core_has_a_message(failure):
    with pytest.raises(gk.GowkitError, match=r"\w+ \w+"), explain_failures(["A", "B"], "IPW"):
        raise failure(0, 1)
