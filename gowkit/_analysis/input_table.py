"""The first step of every plan: the user's table, from a DataFrame or from a file."""

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PureWindowsPath
from typing import Any

import pandas as pd

from gowkit._analysis.plan import Input, Plan, Step, StepResult, ToCode, call_code
from gowkit._base.diagnostics import Diagnostic, Diagnostics, gather
from gowkit._base.errors import GowkitError
from gowkit._data.file_origins import file_digest, fingerprint, origin_of
from gowkit._data.formula import columns
from gowkit._data.formula.dtypes import normalised_copy


@dataclass(frozen=True, eq=False)
class TableData(StepResult):
    """A private copy of the user's whole table, before any row is excluded."""

    plan: Plan
    data: pd.DataFrame
    diagnostics: Diagnostics = ()

    @classmethod
    def of(cls, plan: Plan, data: pd.DataFrame, messages: Iterable[str] = ()) -> "TableData":
        if data.empty:
            raise GowkitError(
                "The data have no rows. Check the file, and any filter applied to it."
            )
        reading = [
            Diagnostic("file", text, "", columns.hide_row_numbers(text)) for text in messages
        ]
        return cls(plan, data, gather(reading))

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.data)

    def label_of(self, name: Hashable) -> str:
        """Return the column's variable label if its file has one, or else its name."""
        labels = self.data.attrs.get("variable_labels")
        return str((labels.get(name) if isinstance(labels, Mapping) else None) or name)


class SourceStep(Step[None, TableData]):
    """A step that provides the table."""

    variable_name = "data"

    @property
    def title(self) -> str:
        """A short description of the data, for headings."""
        return "Your DataFrame"

    @property
    def name(self) -> str:
        """The file's path, or the simulated design's title, whatever the options or the seed."""
        return self.title

    def as_on_disk(self) -> "SourceStep":
        """Return the step that reads what this source's file contains now, if it has a file."""
        return self


@dataclass(frozen=True)
class DataFrameStep(SourceStep):
    table: Input

    def run(self, source: None) -> TableData:
        return TableData.of((self,), self.table.value)

    def code(self, receiver: str, write: ToCode) -> str:
        return write(self.table)


@dataclass(frozen=True)
class ReadFileStep(SourceStep):
    path: str
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    digest: str = ""  # of the file's content, so that a corrected file is another source
    read: pd.DataFrame | None = field(default=None, compare=False)  # if it was read already

    def as_on_disk(self) -> "ReadFileStep":
        digest = file_digest(self.path)
        return (
            self if digest in ("", self.digest) else ReadFileStep(self.path, self.options, digest)
        )

    @property
    def name(self) -> str:
        return self.path

    @property
    def title(self) -> str:
        return PureWindowsPath(self.path).name  # this accepts both kinds of slash

    def run(self, source: None) -> TableData:
        from gowkit._data.files import read_quietly

        if self.read is not None:
            return TableData.of((self,), self.read)
        data, messages = read_quietly(self.path, **self.options)
        return TableData.of((self,), normalised_copy(data), messages)

    def code(self, receiver: str, write: ToCode) -> str:
        options = (f"{name}={write(value)}" for name, value in self.options.items())
        return call_code("gk.read_table", write(self.path), *options)


def source_of(data: object) -> SourceStep:
    """Return the step that provides `data`. A DataFrame is copied, in case it changes later."""
    if isinstance(data, str | os.PathLike):
        return ReadFileStep(os.fspath(data)).as_on_disk()
    if not isinstance(data, pd.DataFrame):
        raise GowkitError(
            f"data must be a pandas DataFrame or the path of a file, not a {type(data).__name__}. "
            "Convert it, for example with pandas.DataFrame(data) or data.to_pandas()."
        )
    if origin := origin_of(data):
        return ReadFileStep(*origin, normalised_copy(data))
    return DataFrameStep(Input("data", "your table", normalised_copy(data)))
