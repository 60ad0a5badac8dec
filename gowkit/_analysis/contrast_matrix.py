"""Turn the user's choice of contrasts into their names and a matrix of coefficients."""

import itertools
from collections.abc import Hashable, Mapping
from typing import Any, Literal, cast, get_args

import numpy as np
import pandas as pd

from gowkit._base import labels as _labels
from gowkit._base.arrays import Floats
from gowkit._base.errors import Default, GowkitError, format_list
from gowkit._core.contrasts import successive_differences

Scale = Literal["difference", "ratio", "odds_ratio"]
Multiplicity = Literal["bonferroni", "max_t"]
Ordered = Literal["successive", "quadratic", "extremes"]
Contrasts = Ordered | Mapping[str, Mapping[Any, float]] | None
ORDERED = get_args(Ordered)
USUAL_SCALE = cast(Scale, Default("difference"))  # hazards have only ratios


def contrast_matrix(
    contrasts: Contrasts, groups: _labels.Labels, sign: str = "-", reference: Hashable | None = None
) -> tuple[list[str], Floats]:
    """Return the contrasts' names, and a matrix with a row of coefficients for each contrast."""
    identity = np.eye(len(groups))
    step_names = [f"{later} {sign} {earlier}" for earlier, later in itertools.pairwise(groups)]
    steps = list(zip(step_names, successive_differences(len(groups)), strict=True))
    if reference is not None:
        if contrasts is not None:
            raise GowkitError("reference= chooses the contrasts itself, so give only one of them.")
        k = _labels.position(reference, groups)
        others = [j for j in range(len(groups)) if j != k]
        rows = [(f"{groups[j]} {sign} {groups[k]}", identity[j] - identity[k]) for j in others]
    elif contrasts is None:
        rows = [(name, identity[j] - identity[k]) for name, j, k in _labels.pairs(groups, sign)]
    elif isinstance(contrasts, Mapping) and contrasts:
        if not all(isinstance(value, Mapping | pd.Series) for value in contrasts.values()):
            raise GowkitError(
                f"Each contrast needs a name: write {{'my contrast': {dict(contrasts)!r}}}."
            )
        rows = [
            (name, _labels.vector(_labels.numbers_by_group(f"contrast {name!r}", values), groups))
            for name, values in contrasts.items()
        ]
    elif not isinstance(contrasts, str) or contrasts not in ORDERED:
        raise GowkitError(
            f"contrasts={contrasts!r} is not an option. Leave it out for all pairs, give "
            f"{{'name': {{group: coefficient}}}}, or choose from {format_list(ORDERED)}."
        )
    elif contrasts == "successive":
        rows = steps
    elif contrasts == "extremes":
        rows = [(f"{groups[-1]} {sign} {groups[0]}", identity[-1] - identity[0])]
    elif len(groups) < 3:
        raise GowkitError('Quadratic contrasts need three groups. With two, use "successive".')
    else:
        rows = [
            (f"({later}) {sign} ({earlier})", second - first)
            for (earlier, first), (later, second) in itertools.pairwise(steps)
        ]
    return [name for name, _ in rows], np.array([row for _, row in rows])
