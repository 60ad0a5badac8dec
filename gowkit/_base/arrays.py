"""Array types and the few operations that every formula shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# Identical rows can get scores that differ in their last bits; values this close are tied.
TIE_TOLERANCE = 1e-11


def log_sum_exp(values: Floats) -> Floats:
    """Return log Σ_k exp(values_k) for each row, several times faster than SciPy does here."""
    largest = values.max(axis=1)
    return largest + np.log(np.exp(values - largest[:, None]).sum(axis=1))


def log_softmax(values: Floats) -> Floats:
    """Return the log of each row's exp(values), rescaled to sum to one."""
    return values - log_sum_exp(values)[:, None]


def own_group(table: Floats, group: Ints) -> Floats:
    """Return each unit's entry in the column of its own group."""
    return table[np.arange(len(group)), group]


def membership(group: Ints, n_groups: int) -> Floats:
    """Return the n × J indicators D_ij, stored by column so that sums over groups are fast."""
    return (np.arange(n_groups)[:, None] == group).T.astype(float)


def normalise_within(weights: Floats, group: Ints) -> Floats:
    """Rescale the weights to sum to one in each group."""
    return weights / np.bincount(group, weights)[group]


def group_means(values: Floats, weights: Floats, group: Ints) -> Floats:
    """Return Σ D_ij w_i y_i / Σ D_ij w_i for each group j."""
    return np.bincount(group, weights * values) / np.bincount(group, weights)


def sum_by(code: Ints, table: Floats, length: int) -> Floats:
    """Sum a table's rows within each code from 0 to `length` − 1."""
    return np.column_stack([np.bincount(code, column, length) for column in table.T])


def expit(log_odds: Floats) -> Floats:
    """Return 1 / (1 + exp(−x)), with no overflow."""
    return np.exp(-np.logaddexp(0, -log_odds))


def tie_blocks(values: Floats) -> tuple[Floats, Ints]:
    """Return the distinct values in ascending order, and each unit's position among them."""
    order = np.argsort(values)
    ascending = values[order]
    starts_block = np.append(True, np.diff(ascending) > TIE_TOLERANCE * (1 + np.abs(ascending[1:])))
    block = np.empty(len(values), dtype=np.intp)
    block[order] = np.cumsum(starts_block) - 1
    return ascending[starts_block], block
