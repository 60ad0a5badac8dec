"""The tables that come with gowkit, as the first steps of plans."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

from gowkit import datasets
from gowkit._analysis.plan import ToCode, call_code
from gowkit._analysis.table import SourceStep, TableData
from gowkit.datasets import _meps
from gowkit.simulation._scenarios import Scenario, model_of, riverside, scenario
from gowkit.tilting._definition import Tilting

FIRST_SEED = 6  # the sample that `datasets.three_groups()` gives


@dataclass(frozen=True)
class Draw(SourceStep):
    """One synthetic sample."""

    scenario: Scenario
    n: int
    seed: int = FIRST_SEED

    @property
    def name(self) -> str:
        return model_of(self.scenario).design.title

    @property
    def title(self) -> str:
        return f"Synthetic data (simulated, seed {self.seed})"

    def run(self, source: None) -> TableData:
        return TableData.of((self,), self.scenario.draw(self.n, seed=self.seed))

    def code(self, on: str, write: ToCode) -> str:
        return f"gk.simulation.{self.scenario!r}.draw({self.n}, seed={self.seed})"


@dataclass(frozen=True)
class Example(SourceStep):
    label: str
    function: Literal["meps_like", "nhefs"]
    full: bool = False

    @property
    def title(self) -> str:
        return self.label

    def run(self, source: None) -> TableData:
        make = getattr(datasets, self.function)
        return TableData.of((self,), make(full=True) if self.full else make())

    def code(self, on: str, write: ToCode) -> str:
        remark = "  # synthetic" if self.function == "meps_like" else ""
        return f"gk.datasets.{self.function}({'full=True' if self.full else ''}){remark}"


@dataclass(frozen=True)
class Indicate(SourceStep):
    """Add a column of 0 and 1, for the share that gave one of two answers."""

    column: Hashable
    answer: str

    variable_name = "coded"

    @property
    def name(self) -> str:
        return f"{self.column} = {self.answer}"

    def run(self, table: TableData | None) -> TableData:
        assert table is not None
        answers = table.data[self.column]
        data = table.data.assign(**{self.name: answers.eq(self.answer).where(answers.notna())})
        return replace(table, plan=(*table.plan, self), data=data)

    def code(self, on: str, write: ToCode) -> str:
        answers = f"{on}[{write(self.column)}]"
        coded = f"{answers}.eq({write(self.answer)}).where({answers}.notna())"
        return call_code(f"{on}.assign", f"**{{{write(self.name)}: {coded}}}")


def simulated(design: Scenario, n: int | None = None) -> dict[str, Any]:
    """The settings for a first sample of a design."""
    outcome = model_of(design).design.outcome_column
    return {"source": Draw(design, n or design.n), "formula": design.formula, "outcome": outcome}


def built_in() -> list[dict[str, Any]]:
    """The settings that each example opens with."""
    meps = Example("MEPS-like (synthetic)", "meps_like")
    weight, survival = (
        Example("NHEFS (real)", "nhefs"),
        Example("NHEFS survival (real)", "nhefs", True),
    )
    return [
        *map(simulated, [scenario(3, "poor"), scenario(6)]),
        simulated(riverside(), 1500),
        {"source": meps, "formula": datasets.MEPS_FORMULA, "outcome": "expenditure"},
        {"source": weight, "formula": datasets.NHEFS_FORMULA, "outcome": "wt82_71"},
        {
            "source": survival,
            "formula": datasets.NHEFS_FORMULA,
            "outcome": "death",
            "time": "years",
        },
    ]


def true_means(source: SourceStep, outcome: Hashable, tilting: Tilting) -> pd.Series | None:
    """Those of a synthetic table's own outcome, in the tilting's target population."""
    if isinstance(source, Draw) and outcome == model_of(source.scenario).design.outcome_column:
        return source.scenario.true_means(tilting)
    if isinstance(source, Example) and (source.function, outcome) == ("meps_like", "expenditure"):
        return _meps.population().means(tilting)
    return None
