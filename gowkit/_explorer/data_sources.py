"""The plan steps that supply the explorer's examples, and the settings that each opens with."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

from gowkit import datasets
from gowkit._analysis.input_table import SourceStep, TableData
from gowkit._analysis.plan import ToCode, call_code
from gowkit.datasets import _synthetic_meps
from gowkit.simulation._scenarios import Scenario, model_of, riverside, scenario
from gowkit.tilting._definition import Tilting

FIRST_SEED = 6  # the sample that `datasets.three_groups()` gives


@dataclass(frozen=True)
class SimulateStep(SourceStep):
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
class ExampleStep(SourceStep):
    """One of the fixed tables in `gowkit.datasets`."""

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
class IndicatorStep(SourceStep):
    """Adds a column that indicates one answer, so that its mean is the share who gave it."""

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


def simulation_settings(design: Scenario, n: int | None = None) -> dict[str, Any]:
    """Return the settings for the first sample of a scenario."""
    outcome = model_of(design).design.outcome_column
    return {
        "source": SimulateStep(design, n or design.n),
        "formula": design.formula,
        "outcome": outcome,
    }


def example_settings() -> dict[str, dict[str, Any]]:
    """Return the settings that each example opens with, by the example's name."""
    meps = ExampleStep("MEPS-like (synthetic)", "meps_like")
    weight = ExampleStep("NHEFS (real)", "nhefs")
    survival = ExampleStep("NHEFS survival (real)", "nhefs", full=True)
    formula = datasets.NHEFS_FORMULA
    examples = [
        *map(simulation_settings, [scenario(3, "poor"), scenario(6)]),
        simulation_settings(riverside(), 1500),
        {"source": meps, "formula": datasets.MEPS_FORMULA, "outcome": "expenditure"},
        {"source": weight, "formula": formula, "outcome": "wt82_71"},
        {"source": survival, "formula": formula, "outcome": "death", "time": "years"},
    ]
    return {example["source"].name: example for example in examples}


def true_means(source: SourceStep, outcome: Hashable, tilting: Tilting) -> pd.Series | None:
    """Return a synthetic outcome's true means in the target population, or None if unknown."""
    if (
        isinstance(source, SimulateStep)
        and outcome == model_of(source.scenario).design.outcome_column
    ):
        return source.scenario.true_means(tilting)
    if isinstance(source, ExampleStep) and (source.function, outcome) == (
        "meps_like",
        "expenditure",
    ):
        return _synthetic_meps.population().means(tilting)
    return None
