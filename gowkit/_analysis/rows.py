"""The rows of the user's table that a study uses, and why the other rows were excluded."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from gowkit._analysis.input_table import TableData
from gowkit._analysis.sampling.design import SamplingDesign, read_design
from gowkit._base.arrays import Bools, Ints
from gowkit._base.diagnostics import Diagnostic
from gowkit._data.formula.missing_values import rows_to_drop


class Exclusion(NamedTuple):
    """Why rows were left out. `subject` is the column, the rule or the level concerned."""

    kind: Literal[
        "ineligible", "undecided", "missing", "weightless", "level", "trimmed", "outside", "dropout"
    ]
    subject: Any = None

    @property
    def is_eligibility(self) -> bool:
        return self.kind in ("ineligible", "undecided")

    def describe(self, label: Callable[[Hashable], str]) -> str:
        if self.is_eligibility:
            verb = "did not meet" if self.kind == "ineligible" else "unknown for"
            return f"{verb} “{self.subject}”"
        if self.kind in ("missing", "dropout"):
            allowed = " (allowed for by dropout weights)" if self.kind == "dropout" else ""
            return f"{label(self.subject)} missing{allowed}"
        if self.kind == "level":
            return f"{label(self.subject[0])} is not {self.subject[1]}"
        plain = {"weightless": "survey weight of 0", "outside": "outside the target"}
        return plain.get(self.kind, self.kind)


@dataclass(frozen=True)
class Rows:
    """The rows in use, and how they relate to the user's table."""

    data: pd.DataFrame
    positions: Ints  # in the user's table
    table: TableData
    design: SamplingDesign
    scores: pd.DataFrame | None = None
    excluded: tuple[tuple[Exclusion, Ints], ...] = ()  # in order, with the rows' positions

    @classmethod
    def of(cls, table: TableData, cluster: Hashable = None, strata: Hashable = None) -> "Rows":
        """Return all the rows of a table."""
        data = table.data
        return cls(data, np.arange(len(data)), table, read_design(data, cluster, strata))

    @property
    def n_table_rows(self) -> int:
        return len(self.table.data)

    def without(self, reasons: Mapping[Exclusion, Bools]) -> "Rows":
        """Exclude the flagged rows. Each is counted under the first reason that flags it."""
        kept, excluded = np.ones(len(self.data), dtype=bool), list(self.excluded)
        for reason, flagged in reasons.items():
            if (kept & flagged).any():
                excluded.append((reason, self.positions[kept & flagged]))
                kept = kept & ~flagged
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        data, design = self.data.iloc[rows], self.design.take(kept)
        scores = None if self.scores is None else self.scores.iloc[rows]
        return Rows(data, self.positions[rows], self.table, design, scores, tuple(excluded))

    def complete(
        self,
        group: Hashable,
        required: Sequence[Hashable],
        covariates: Sequence[Hashable],
        policy: str,
    ) -> tuple["Rows", list[Diagnostic]]:
        """Apply the policy for missing values, and return the kept rows and diagnostics."""
        absent, diagnostics = rows_to_drop(self.data, group, required, covariates, policy)
        reasons = {Exclusion("missing", name): absent[name] for name in absent}
        return self.without(reasons), diagnostics
