"""Apply the `missing=` policy: drop incomplete rows, keep them with indicators, or raise."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from gowkit._base.arrays import Bools
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError
from gowkit._data.formula.columns import as_categorical, describe_rows

POLICIES = ("drop", "indicator", "raise")


def rows_to_drop(
    data: pd.DataFrame,
    group: Hashable,
    required: Sequence[Hashable],
    covariates: Sequence[Hashable],
    policy: str,
) -> tuple[dict[Hashable, Bools], list[Diagnostic]]:
    """For each column, flag the rows to drop because it is missing. Also return diagnostics."""
    absent = {name: np.asarray(data[name].array.isna()) for name in [*required, *covariates]}
    absent = {name: flags for name, flags in absent.items() if flags.any()}
    if absent and policy == "raise":
        places = "; ".join(
            f"{name!r} in {describe_rows(data[name], absent[name])}" for name in absent
        )
        raise GowkitError(
            f'Values are missing: {places}. Fill them in, or fit with missing="drop" or '
            'missing="indicator".'
        )
    # The "indicator" policy fills in covariates, but never a required column such as the group.
    to_drop = {name: absent[name] for name in absent if policy == "drop" or name in required}
    kept = {name: absent[name] for name in absent if name not in to_drop}
    dropped = np.any([np.zeros(len(data), dtype=bool), *to_drop.values()], axis=0)
    if dropped.all():
        raise GowkitError(
            f"No row is complete. Missing values by column: {_counts(to_drop)}. Leave out the "
            'emptiest columns, or fit with missing="indicator".'
        )
    diagnostics = []
    if dropped.any():
        message = (
            f"Dropped {dropped.sum():,} of {len(data):,} rows with missing values. By column: "
            f"{_counts(to_drop)}. By group: {counts_by_group(data[group], dropped)}."
        )
        diagnostics.append(Diagnostic("rows dropped", message))
    if kept:
        message = f"Kept rows with missing covariates, and gave them indicators: {_counts(kept)}."
        diagnostics.append(Diagnostic("indicators", message))
    return to_drop, diagnostics


def counts_by_group(group: pd.Series, flagged: Bools) -> str:
    """Describe how many flagged rows each group has, and say if that is all of a group's rows."""
    levels = as_categorical(group)
    places = [*(f"in group {label!r}" for label in levels.categories.tolist()), "with no group"]
    codes = np.where(levels.codes < 0, len(places) - 1, levels.codes)
    sizes, counts = (np.bincount(c, minlength=len(places)) for c in (codes, codes[flagged]))
    emptied = np.append(counts[:-1] == sizes[:-1], False)
    return ", ".join(
        f"{counts[j]:,} {places[j]}{' (all of its rows)' if emptied[j] else ''}"
        for j in np.flatnonzero(counts)
    )


def _counts(absent: dict[Hashable, Bools]) -> str:
    return ", ".join(f"{name} {flags.sum():,}" for name, flags in absent.items())
