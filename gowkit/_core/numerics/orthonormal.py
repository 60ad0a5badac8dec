"""Turn a design matrix into uncorrelated unit-variance columns, dropping redundant ones.

Every model is fitted on this basis. So a model converges even if some covariates are in dollars and
others are 0/1, and rescaling a covariate changes no result.
"""

from dataclasses import dataclass

import numpy as np

from gowkit._base.arrays import Bools, Floats

BLOCK_ROWS = 2048  # small enough to stay in the processor's cache
COLLINEAR = 1e-7  # a column is redundant when less than this share of its spread is new
CONSTANT = 1e-12  # or when its spread is only rounding error


@dataclass(frozen=True)
class Basis:
    """`values` equals `design @ transform`; `kept` marks the design's independent columns."""

    values: Floats
    transform: Floats
    kept: Bools


def orthonormalise(design: Floats) -> Basis:
    """Find the basis of a design whose first column is the intercept."""
    n_rows, n_columns = design.shape
    centre = design.mean(axis=0)
    centre[0] = 0.0
    blocks = [slice(start, start + BLOCK_ROWS) for start in range(0, n_rows, BLOCK_ROWS)]

    # The R of a QR decomposition keeps every angle between the columns, in a small matrix.
    triangle = np.empty((0, n_columns))
    for block in blocks:
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, design[block] - centre]), "r"))
    triangle /= np.sqrt(n_rows)
    kept = _independent_columns(triangle, centre)

    square = np.linalg.qr(triangle[:, kept], mode="r")
    rotation = np.zeros((n_columns, len(square)))
    rotation[kept] = np.linalg.inv(square * np.sign(np.diag(square))[:, None])
    values = np.empty((n_rows, len(square)))
    for block in blocks:
        values[block] = (design[block] - centre) @ rotation
    transform = rotation.copy()
    transform[0] -= centre @ rotation
    return Basis(values, transform, kept)


def _independent_columns(columns: Floats, centre: Floats) -> Bools:
    """Keep each column that adds a direction to those before it (Gram–Schmidt)."""
    kept = np.zeros(columns.shape[1], dtype=bool)
    directions = np.zeros((len(columns), min(columns.shape)))
    for position, column in enumerate(columns.T):
        earlier = directions[:, : kept.sum()]
        new = column - earlier @ (earlier.T @ column)
        new -= earlier @ (earlier.T @ new)  # a second pass removes the first one's rounding error
        size = np.linalg.norm(new)
        if size > max(COLLINEAR * np.linalg.norm(column), CONSTANT * (abs(centre[position]))):
            directions[:, kept.sum()] = new / size
            kept[position] = True
    return kept
