"""The user's table, and the rows of it that are in use. Every count of exclusions is made here."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PureWindowsPath
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from gowkit._analysis.plan import Input, Plan, Step, StepResult, ToCode, call_code
from gowkit._analysis.sampling.design import SamplingDesign
from gowkit._base.arrays import Bools, Ints
from gowkit._base.diagnostics import Diagnostic, Diagnostics, gather
from gowkit._base.errors import GowkitError
from gowkit._data.formula import columns
from gowkit._data.formula.dtypes import plain_copy
from gowkit._data.formula.missing import fatal_gaps
from gowkit._data.origins import fingerprint, origin_of


@dataclass(frozen=True, eq=False)
class TableData(StepResult):
    """Our one copy of the user's whole table, in which another formula may use other rows."""

    plan: Plan
    data: pd.DataFrame
    diagnostics: Diagnostics = ()

    @classmethod
    def of(cls, plan: Plan, data: pd.DataFrame, diagnostics: Iterable[str] = ()) -> "TableData":
        if data.empty:
            raise GowkitError(
                "The data have no rows. Check the file, and any filter applied to it."
            )
        read = (
            Diagnostic("file", text, anonymous=columns.without_rows(text)) for text in diagnostics
        )
        return cls(plan, data, gather(read))

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.data)

    def label_of(self, name: Hashable) -> str:
        """A column's variable label, if its file gave it one, or else its name."""
        labels = self.data.attrs.get("variable_labels")
        return str((labels.get(name) if isinstance(labels, Mapping) else None) or name)


class SourceStep(Step[None, TableData]):
    """The first step of a plan, which gives a table."""

    variable_name = "data"

    @property
    def title(self) -> str:
        """Which data these are, in a few words."""
        return "Your DataFrame"

    @property
    def name(self) -> str:
        """Which table it is. New samples of one design share a name, as do readings of one file."""
        return self.title

    def comparison_key(self) -> dict[str, object]:
        return {}  # imputations of one table are different tables


@dataclass(frozen=True)
class DataFrameStep(SourceStep):
    table: Input

    def run(self, source: None) -> TableData:
        return TableData.of((self,), self.table.value)

    def code(self, on: str, write: ToCode) -> str:
        return write(self.table)


@dataclass(frozen=True)
class ReadFileStep(SourceStep):
    path: str
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    read: pd.DataFrame | None = field(default=None, compare=False)  # if it has been, already

    @property
    def name(self) -> str:
        return self.path

    @property
    def title(self) -> str:
        return PureWindowsPath(self.path).name  # which splits at either kind of slash

    def run(self, source: None) -> TableData:
        from gowkit._data.files import read_quietly

        if self.read is not None:
            return TableData.of((self,), self.read)
        data, diagnostics = read_quietly(self.path, **self.options)
        return TableData.of((self,), plain_copy(data), diagnostics)

    def code(self, on: str, write: ToCode) -> str:
        options = (f"{name}={write(value)}" for name, value in self.options.items())
        return call_code("gk.read_table", write(self.path), *options)


def source_of(data: object) -> SourceStep:
    """The step for a path, or for a copy of a DataFrame that later changes cannot reach."""
    if isinstance(data, str | os.PathLike):
        return ReadFileStep(os.fspath(data))
    if not isinstance(data, pd.DataFrame):
        raise GowkitError(
            f"data must be a pandas DataFrame or the path of a file, not a {type(data).__name__}. "
            "Convert it, for example with pandas.DataFrame(data) or data.to_pandas()."
        )
    if origin := origin_of(data):
        return ReadFileStep(*origin, plain_copy(data))
    return DataFrameStep(Input("data", "your table", plain_copy(data)))


class Exclusion(NamedTuple):
    """Why rows were left out. `subject` is the column, the rule or the level concerned."""

    kind: Literal[
        "ineligible", "undecided", "missing", "weightless", "level", "trimmed", "outside", "dropout"
    ]
    subject: Any = None

    @property
    def is_eligibility(self) -> bool:
        return self.kind in ("ineligible", "undecided")

    def words(self, label: Callable[[Hashable], str]) -> str:
        if self.is_eligibility:
            return (
                f"{'did not meet' if self.kind == 'ineligible' else 'unknown for'} “{self.subject}”"
            )
        if self.kind in ("missing", "dropout"):
            allowed = " (allowed for by dropout weights)" * (self.kind == "dropout")
            return f"{label(self.subject)} missing{allowed}"
        if self.kind == "level":
            return f"{label(self.subject[0])} is not {self.subject[1]}"
        plain = {"weightless": "survey weight of 0", "outside": "outside the target"}
        return plain.get(self.kind, self.kind)


@dataclass(frozen=True)
class Rows:
    """The rows in use, and how they relate to the user's table."""

    data: pd.DataFrame
    positions: Ints
    given: TableData
    design: SamplingDesign
    scores: pd.DataFrame | None = None
    excluded: tuple[tuple[Exclusion, Ints], ...] = ()  # in order, with the rows' positions

    @property
    def n_given(self) -> int:
        return len(self.given.data)

    def without(self, reasons: Mapping[Exclusion, Bools]) -> "Rows":
        """Fewer rows. One that is left out counts under the first reason that flags it."""
        kept, excluded = np.ones(len(self.data), dtype=bool), list(self.excluded)
        for reason, flagged in reasons.items():
            if (kept & flagged).any():
                excluded.append((reason, self.positions[kept & flagged]))
                kept = kept & ~flagged
        if kept.all():
            return self
        at = np.flatnonzero(kept)
        scores = None if self.scores is None else self.scores.iloc[at]
        design = self.design.take(kept)
        return Rows(
            self.data.iloc[at], self.positions[at], self.given, design, scores, (*excluded,)
        )

    def complete(
        self,
        group: Hashable,
        required: Sequence[Hashable],
        covariates: Sequence[Hashable],
        policy: str,
    ) -> tuple["Rows", list[Diagnostic]]:
        """The rows that the policy for missing values keeps, and notes."""
        absent, diagnostics = fatal_gaps(self.data, group, required, covariates, policy)
        return self.without(
            {Exclusion("missing", name): absent[name] for name in absent}
        ), diagnostics
