"""Where the explorer's study comes from, and the code that would make it again."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import pandas as pd

from gowkit import datasets
from gowkit._result import core_of
from gowkit.datasets import meps
from gowkit.engine.fitting import fit_table
from gowkit.engine.rows import Options
from gowkit.export.script import call, fit_lines
from gowkit.formula import columns
from gowkit.simulation.scenarios import Scenario
from gowkit.study import Study
from gowkit.tilting import Tilting

FIRST_SEED = 6  # the sample that `datasets.three_groups()` gives


@dataclass(frozen=True)
class Simulated:
    """One synthetic sample."""

    scenario: Scenario
    n: int
    seed: int = FIRST_SEED


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    study: Study
    setup: tuple[str, ...]  # lines of code that leave the Study in `study`
    outcome: Hashable | None = None  # the one to offer first
    true_means: Callable[[Tilting], pd.Series] | None = None  # of that outcome
    simulated: Simulated | None = None
    notes: tuple[str, ...] = field(default=())
    table: object = field(default_factory=object)  # the same object for every fit of one table
    watched: tuple[Hashable, ...] = ()  # covariates that an earlier model had, and this one lacks

    @functools.cached_property
    def outcomes(self) -> list[Hashable]:
        """The columns that could be an outcome."""
        fitted = core_of(self.study)
        data, options = fitted.rows.data, fitted.options
        taken = [
            fitted.group_column,
            *options.design_columns.values(),
            *fitted.terms.columns,
        ]
        return [
            name
            for name in data.columns[~data.columns.duplicated(keep=False)]
            if name not in taken
            and (
                columns.is_numeric(data[name])
                or columns.is_yes_or_no(data[name])
                or columns.value_codes(data[name])
            )
            and not columns.is_id(data[name])
        ]


def fitted(data: pd.DataFrame, options: Options) -> Study:
    """`gk.fit` without its warnings, which the widget shows instead."""
    return Study(fit_table(data, options))


def given(study: Study) -> Source:
    return Source("Your study", study, ("# study: the one that you gave to gk.explore",))


def simulated(sample: Simulated) -> Source:
    scenario = sample.scenario
    study = fitted(scenario.draw(sample.n, seed=sample.seed), Options(scenario.formula))
    setup = (
        f"scenario = gk.simulation.{scenario!r}",
        call("data = scenario.draw", str(sample.n), seed=sample.seed),
        *fit_lines(study),
    )
    name = f"Simulated, {len(scenario.groups)} groups"
    return Source(name, study, setup, "y", scenario.true_means, sample)


def meps_like() -> Source:
    study = fitted(datasets.meps_like(), Options(datasets.MEPS_FORMULA))
    setup = (
        "data = gk.datasets.meps_like()  # synthetic",
        "study = gk.fit(gk.datasets.MEPS_FORMULA, data)",
    )
    return Source("MEPS-like (synthetic)", study, setup, "expenditure", meps.population().means)


def nhefs() -> Source:
    study = fitted(datasets.nhefs(), Options(datasets.NHEFS_FORMULA))
    setup = ("data = gk.datasets.nhefs()", "study = gk.fit(gk.datasets.NHEFS_FORMULA, data)")
    return Source("NHEFS (real)", study, setup, "wt82_71")
