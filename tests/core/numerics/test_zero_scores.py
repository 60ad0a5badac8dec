"""Which scores are zero at the maximum, against a linear programme on the whole problem."""

import numpy as np
import pytest
from scipy.optimize import linprog

import gowkit as gk
from gowkit._core.numerics.likelihood import maximise_likelihood
from gowkit._core.numerics.orthonormal import orthonormalise


def truly_separated(design, group, n_groups):
    units, rivals = np.nonzero(group[:, None] != np.arange(n_groups))
    own_minus_rival = np.eye(n_groups)[group[units]] - np.eye(n_groups)[rivals]
    gains = (own_minus_rival[:, :, None] * design[units, None, :]).reshape(len(units), -1)
    count, width = gains.shape
    best = linprog(
        np.append(np.zeros(width), -np.ones(count)),
        np.hstack([-gains, np.eye(count)]),
        np.zeros(count),
        bounds=[(None, None)] * width + [(0, 1)] * count,
    )
    truth = np.zeros((len(group), n_groups), dtype=bool)
    truth[units, rivals] = best.x[width:] > 0.5
    return truth


@pytest.mark.parametrize("steepness", [0.5, 3, 10, 40])
def test_separated_scores_are_found_exactly(steepness):
    kinds = set()
    for seed in range(40):
        rng = np.random.default_rng(seed)
        n, n_groups = rng.choice([25, 60, 150]), rng.integers(2, 5)
        x = rng.standard_t(3, (n, 3))
        appeal = steepness * x @ rng.normal(size=(3, n_groups)) + rng.gumbel(size=(n, n_groups))
        labels, group = np.unique(appeal.argmax(axis=1), return_inverse=True)
        rare = (rng.random(n) < 0.15) & ((group != 0) | (seed % 2 == 0))
        design, weights = np.column_stack([np.ones(n), x, rare]), rng.lognormal(0, seed % 3, n)
        basis = orthonormalise(design).values
        found = maximise_likelihood(basis, group, weights, len(labels)).zero_scores
        np.testing.assert_array_equal(found, truly_separated(design, group, len(labels)))
        kinds.add(found.any())
    assert True in kinds and (False in kinds or steepness > 3)


@pytest.mark.filterwarnings("ignore:No unit in group|The covariates all but")
@pytest.mark.parametrize("seed", range(6))
def test_a_wild_value_gives_the_right_answer_or_says_so(sim3, seed):
    data = sim3.sample(300, replace=True, random_state=seed).reset_index(drop=True)

    def means(value):
        table = data.assign(x1=data["x1"].mask(data.index == 0, value))
        return gk.fit("z ~ x1 + x2", table).weight().estimate("y").means

    tame = means(1e5)
    np.testing.assert_allclose(means(1e7), tame, atol=1e-3)
    with pytest.warns(gk.GowkitWarning, match="'x1' reaches 99999999, .* rounding"):
        np.testing.assert_allclose(means(99999999)["estimate"], tame["estimate"], atol=1e-3)
    with pytest.raises(gk.GowkitError, match="code for missing"):
        means(-1e12)
