"""gowkit's public results equal those of paper.py, which writes out the paper's formulas."""

import doctest
import functools
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gowkit as gk
from gowkit import paper, tilting

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")

TILTINGS = {
    "ipw": (tilting.ipw(), lambda e, Z: paper.ipw(e)),
    "trimming": (tilting.trimming(), lambda e, Z: paper.ipw(e)),
    "overlap": (tilting.overlap(), lambda e, Z: paper.overlap(e)),
    "matching": (tilting.matching(), lambda e, Z: paper.matching(e)),
    "treated": (tilting.treated(1), lambda e, Z: paper.treated(e, 1)),
    "restricted": (tilting.treated(0, restricted=True), lambda e, Z: paper.restricted(e, 0, Z)),
    "variance": (tilting.variance_weighted(1), lambda e, Z: paper.variance_weighted(e, 1)),
}


@functools.cache
def example(J):
    rng, n = np.random.default_rng(J), 300 * J
    X = np.column_stack([rng.normal(size=n), rng.uniform(-2, 2, n), rng.random(n) < 0.4])
    slopes = np.linspace([-1, 0.4, 0], [1, -0.4, 0.5], J) + rng.normal(0, 0.2, (J, 3))
    Z = np.argmax(X @ slopes.T + rng.gumbel(size=(n, J)), axis=1)
    Y = X @ [1, 2, -1] + Z * X[:, 0] + rng.normal(size=n)
    data = pd.DataFrame(X, columns=["a", "b", "c"]).assign(z=Z, y=Y)
    return X, Y, Z, gk.fit("z ~ a + b + c", data)


@pytest.mark.parametrize("J", [2, 3, 6])
def test_scores(J):
    X, _, Z, study = example(J)
    assert_allclose(study.scores, paper.scores(X, Z), rtol=1e-6)


@pytest.mark.parametrize("J", [2, 3, 6])
@pytest.mark.parametrize("name", TILTINGS)
def test_weights_diagnostics_and_estimates(name, J):
    X, Y, Z, study = example(J)
    gowkit_tilting, paper_tilting = TILTINGS[name]
    kept = paper.trim(paper.scores(X, Z)) if name == "trimming" else np.ones(len(Z), dtype=bool)
    e = paper.scores(X[kept], Z[kept])
    tilt = paper_tilting(e, Z[kept])
    h, w = np.zeros((2, len(Z)))
    h[kept], w[kept] = tilt.h, paper.weights(tilt.h, e, Z[kept])
    assert (w == 0).any() == (name in ("trimming", "restricted"))

    weighting = study.weight(gowkit_tilting)
    assert_allclose(weighting.tilt, h, rtol=1e-6)
    assert_allclose(weighting.weights, w, rtol=1e-6)
    assert_allclose(weighting.ess, paper.ess(Z, w), rtol=1e-6)
    largest = [[part.max() for part in paper.balance(x, Z, w, h)] for x in X.T]
    assert_allclose(weighting.balance()[["max_psd", "max_asd"]], largest, atol=1e-7)

    estimate = weighting.estimate("y")
    m, V = paper.means(Y, Z, w), paper.sandwich(X[kept], Y[kept], Z[kept], e, tilt)
    assert_allclose(estimate.means["estimate"], m, atol=1e-6)
    assert_allclose(estimate.vcov, V, rtol=1e-5, atol=1e-9)
    pairs = [first - second for first, second in itertools.combinations(np.eye(J), 2)]
    expected = [(a @ m, np.sqrt(a @ V @ a)) for a in pairs]
    assert_allclose(estimate.contrasts()[["estimate", "std_error"]], expected, atol=1e-6)


def test_the_example_prints_what_it_says():
    failed, attempted = doctest.testmod(paper)
    assert attempted and not failed


def test_it_is_short_and_stands_alone():
    lines = Path(paper.__file__).read_text("utf-8").splitlines()
    assert len(lines) < 250
    imports = [line for line in lines if line.strip().startswith(("import ", "from "))]
    assert not [line for line in imports if "gowkit" in line or "from ." in line]
