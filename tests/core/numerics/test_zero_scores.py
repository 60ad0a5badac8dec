"""Under separation, some fitted scores are zero. A linear programme checks which ones."""

import numpy as np
import pytest
from scipy.optimize import linprog

import gowkit as gk
from gowkit._core.numerics.likelihood import maximise_likelihood
from gowkit._core.numerics.orthonormal import orthonormalise


def zero_scores_by_linear_programme(design, group, n_groups):
    rows, other_groups = np.nonzero(group[:, None] != np.arange(n_groups))
    observed_minus_other = np.eye(n_groups)[group[rows]] - np.eye(n_groups)[other_groups]
    margins = (observed_minus_other[:, :, None] * design[rows, None, :]).reshape(len(rows), -1)
    count, width = margins.shape
    solution = linprog(
        np.append(np.zeros(width), -np.ones(count)),
        np.hstack([-margins, np.eye(count)]),
        np.zeros(count),
        bounds=[(None, None)] * width + [(0, 1)] * count,
    )
    is_zero = np.zeros((len(group), n_groups), dtype=bool)
    is_zero[rows, other_groups] = solution.x[width:] > 0.5
    return is_zero


@pytest.mark.parametrize("steepness", [0.5, 3, 10, 40])
def test_separated_scores_are_found_exactly(steepness):
    separation_seen = set()
    for seed in range(40):
        rng = np.random.default_rng(seed)
        n, n_groups = rng.choice([25, 60, 150]), rng.integers(2, 5)
        x = rng.standard_t(3, (n, 3))
        utility = steepness * x @ rng.normal(size=(3, n_groups)) + rng.gumbel(size=(n, n_groups))
        labels, group = np.unique(utility.argmax(axis=1), return_inverse=True)
        rare = (rng.random(n) < 0.15) & ((group != 0) | (seed % 2 == 0))
        design, weights = np.column_stack([np.ones(n), x, rare]), rng.lognormal(0, seed % 3, n)
        basis = orthonormalise(design).values
        zero_scores = maximise_likelihood(basis, group, weights, len(labels)).zero_scores
        np.testing.assert_array_equal(
            zero_scores, zero_scores_by_linear_programme(design, group, len(labels))
        )
        separation_seen.add(zero_scores.any())
    assert True in separation_seen and (False in separation_seen or steepness > 3)


@pytest.mark.filterwarnings("ignore:No unit in group|The covariates all but")
@pytest.mark.parametrize("seed", range(6))
def test_an_extreme_covariate_value_gives_the_right_answer_or_an_error(sim3, seed):
    data = sim3.sample(300, replace=True, random_state=seed).reset_index(drop=True)

    def means(value):
        table = data.assign(x1=data["x1"].mask(data.index == 0, value))
        return gk.fit("z ~ x1 + x2", table).weight().estimate("y").means

    expected = means(1e5)
    np.testing.assert_allclose(means(1e7), expected, atol=1e-3)
    with pytest.warns(gk.GowkitWarning, match="'x1' reaches 99999999, .* rounding"):
        np.testing.assert_allclose(means(99999999)["estimate"], expected["estimate"], atol=1e-3)
    with pytest.raises(gk.GowkitError, match="code for missing"):
        means(-1e12)
