"""Multiple imputation: `gk.pool` checks the results of several data sets, and combines them."""

import math
import re
import textwrap
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gowkit._analysis.balance_tables import worst_balance
from gowkit._analysis.estimate import MEAN, EstimateData
from gowkit._analysis.input_table import SourceStep
from gowkit._analysis.methods_text import MethodsText
from gowkit._analysis.plan import Input, Plan, Step, StepResult, ToCode, chained_code, run_plan
from gowkit._analysis.plan_comparison import Difference, first_difference, options_of
from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats
from gowkit._base.diagnostics import Diagnostic, Diagnostics, by_kind, gather, merged
from gowkit._base.errors import GowkitError
from gowkit._extensions import rubins_rules
from gowkit._extensions.result_set import ResultSet
from gowkit._extensions.rubins_rules import PooledEstimate, fields_of
from gowkit._extensions.survival.analysis import SurvivalData
from gowkit._extensions.survival.intervals import log_log_interval

POOLABLE = (EstimateData, SurvivalData, ResultSet)


@dataclass(frozen=True)
class PoolStep(Step[EstimateData | None, StepResult]):
    """`gk.pool`. It is the first step of a new plan, and stores each imputed data set's plan."""

    parts: tuple[Plan, ...]

    @property
    def variable_name(self) -> str:  # type: ignore[override]
        return self.parts[0][-1].variable_name

    def run(self, source: EstimateData | None) -> StepResult:
        return pool([run_plan(plan) for plan in self.parts])

    def code(self, receiver: str, write: ToCode) -> str:
        """Write a loop over the data sets, or a line for each if their seeds or scores differ."""
        tables = tuple(step for plan in self.parts for step in plan if isinstance(step, SourceStep))
        imputed = write(Input("imputed", "your imputed data sets", tables))
        chains = [tuple(s for s in plan if not isinstance(s, SourceStep)) for plan in self.parts]
        if len(set(chains)) == 1:
            lines = [chained_code(chains[0], "data", write), f"for data in {imputed}"]
        else:
            code = (chained_code(chains[k], f"{imputed}[{k}]", write) for k in range(len(chains)))
            lines = [f"{call}," for call in code]
        return "gk.pool([\n" + textwrap.indent("\n".join(lines), "    ") + "\n])"

    def outcome_label(self, source: EstimateData | None, methods: MethodsText) -> str | None:
        """`source` is the first imputed data set's estimate."""
        return None if source is None else source.outcome_label(methods)

    def describe(self, result: StepResult, methods: MethodsText) -> None:
        references = ["Rubin, 1987"]
        weightings = (earlier for earlier in result.lineage() if isinstance(earlier, WeightingData))
        if any(math.isfinite(weighting.df) for weighting in weightings):
            references.append("Barnard and Rubin, 1999")
        methods.add(
            "missing",
            f"The whole analysis was repeated in each of {len(self.parts)} imputed data sets, and "
            f"combined by Rubin's rules {methods.cite(*references)}, with ratios on the log scale. "
            "This assumes that values were missing at random.",
        )


@dataclass(frozen=True, eq=False)
class PooledWeighting(WeightingData):
    """Reports the mean sizes and the worst balance. Its arrays come from the first data set."""

    parts: tuple[WeightingData, ...] = ()

    @property
    def imputations(self) -> Sequence[WeightingData]:
        return self.parts

    @cached_property
    def sizes(self) -> pd.DataFrame:
        sizes = sum(part.sizes for part in self.parts[1:]) + self.parts[0].sizes
        means = (sizes / len(self.parts)).round({"rows": 0, "kept": 0})
        return means.astype({"rows": int, "kept": int})

    @cached_property
    def balance(self) -> pd.DataFrame:
        return worst_balance([part.balance for part in self.parts])

    def describe_population(self, *, descriptive: bool, counted: bool = True) -> str:
        same = len({part.population for part in self.parts}) == 1
        return super().describe_population(descriptive=descriptive, counted=counted and same)


@dataclass(frozen=True, eq=False)
class PooledSurvival(SurvivalData):
    """`bands` pools the curves at every time. `curves` and the rows are the first data set's."""

    parts: tuple[SurvivalData, ...] = ()

    @property
    def sources(self) -> Sequence[StepResult]:
        return self.parts[:1]

    @property
    def variance_description(self) -> str:
        return rubins_rules.describe(len(self.parts), super().variance_description)

    @property
    def method(self) -> str:
        return f"{super().method}, pooled over {len(self.parts)} imputations"

    @property
    def counts(self) -> pd.DataFrame:
        first = self.parts[0].counts
        means = sum((part.counts for part in self.parts[1:]), first) / len(self.parts)
        return means.round(dict.fromkeys(first.columns[:-1], 0)).astype(first.dtypes)

    @property
    def last_time(self) -> float:
        return min(part.last_time for part in self.parts)

    @property
    def status_counts(self) -> pd.Series:
        return pd.DataFrame([part.status_counts for part in self.parts]).fillna(0).mean()

    @property
    def median_follow_up(self) -> pd.Series:
        medians = [part.median_follow_up for part in self.parts]
        return sum(medians[1:], medians[0]) / len(medians)

    def ends_at(self, time: float) -> Floats:
        ends = np.array([part.ends_at(time) for part in self.parts])
        return np.column_stack([ends[..., 0].min(axis=0), ends[..., 1].mean(axis=0)])

    @cached_property
    def bands(self) -> list[Floats]:
        pooled, m = [], len(self.parts)
        design_df = min(part.weighting.df for part in self.parts)
        for j, bands in enumerate(zip(*(part.bands for part in self.parts), strict=True)):
            times = np.unique(np.concatenate([band[:, 0] for band in bands]))
            times = times[times <= min(part.curves[j].known_until for part in self.parts)]
            # The columns of a band are its time, estimate and standard error, and last its at_risk.
            rows = np.array([b[np.searchsorted(b[:, 0], times, side="right") - 1] for b in bands])
            at_risk = [np.append(b[:, -1], 0)[np.searchsorted(b[:, 0], times)] for b in bands]
            survival, within = rows[..., 1].mean(axis=0), (rows[..., 2] ** 2).mean(axis=0)
            between = (1 + 1 / m) * rows[..., 1].var(axis=0, ddof=1)
            errors, mean_at_risk = np.sqrt(within + between), np.mean(at_risk, 0).round()
            df = rubins_rules.degrees_of_freedom(within, between, m, design_df)
            limits = log_log_interval(survival, errors, df)
            pooled.append(np.column_stack([times, survival, errors, *limits, mean_at_risk]))
        return pooled


def pool(parts: Sequence[Any]) -> StepResult:
    """Pool one result from each imputed data set. All must be of one type in `POOLABLE`."""
    checks = gather(_check_same_analysis(parts))
    first, plan = parts[0], (PoolStep(tuple(part.plan for part in parts)),)
    if isinstance(first, EstimateData):
        return pool_estimates(parts, checks)
    diagnostics = gather(_merge_diagnostics(parts), checks)
    changes: dict[str, Any] = {"plan": plan, "diagnostics": diagnostics, "parts": tuple(parts)}
    if isinstance(first, SurvivalData):
        changes["weighting"] = pooled_weighting([part.weighting for part in parts])
        return PooledSurvival(**fields_of(first) | changes)
    estimates = {k: pool_estimates([p.estimates[k] for p in parts]) for k in first.estimates}
    weightings = {k: pooled_weighting([p.weightings[k] for p in parts]) for k in first.weightings}
    return replace(first, weightings=weightings, estimates=estimates, **changes)


def pool_estimates(parts: Sequence[EstimateData], diagnostics: Diagnostics = ()) -> PooledEstimate:
    first, weighting = parts[0], pooled_weighting([part.weighting for part in parts])
    # Rank-and-replace ends its name with a fitted power in brackets. Drop that if it differs.
    same_method = len({part.method for part in parts}) == 1
    method = first.method if same_method else first.method.rpartition(" (")[0]
    same_population = len({part.population for part in parts}) == 1
    kinds = {diagnostic.kind for diagnostic in diagnostics}
    others = [other for other in _merge_diagnostics(parts) if other.kind not in kinds]
    return replace(
        rubins_rules.combine(parts),
        plan=(PoolStep(tuple(part.plan for part in parts)),),
        source=first,
        weighting=weighting,
        quantity=first.quantity if all(part.quantity == first.quantity for part in parts) else MEAN,
        population=first.population if same_population else weighting.population,
        method=f"{method}, pooled over {len(parts)} imputations",
        diagnostics=gather(diagnostics, others),
    )


def pooled_weighting(parts: Sequence[WeightingData]) -> PooledWeighting:
    return PooledWeighting(**fields_of(parts[0]), parts=tuple(parts))


def _merge_diagnostics(parts: Sequence[StepResult]) -> Iterator[Diagnostic]:
    """For each kind, yield the worst data set's diagnostic, and say how many data sets had one."""
    grouped = [by_kind(part.diagnostics) for part in parts]
    for kind in dict.fromkeys(kind for kinds in grouped for kind in kinds):
        affected = [kinds[kind] for kinds in grouped if kind in kinds]
        worst = merged(max(affected, key=lambda diagnostics: max(d.size for d in diagnostics)))
        if len(affected) < len(parts) or any(other != affected[0] for other in affected):
            some = "" if len(affected) == 1 else ", and in one of them"
            worst = worst.with_prefix(f"In {len(affected)} of {len(parts)} imputed data sets{some}")
        yield worst


def _check_same_analysis(parts: Sequence[Any]) -> Iterator[Diagnostic]:
    """Refuse results that come from different analyses, and warn if they seem not to be imputed."""
    remedy = "Run one and the same analysis in each imputed data set, and pool those."
    if len(parts) < 2:
        raise GowkitError(f"Pooling needs two estimates or more, not {len(parts)}. {remedy}")
    if any(isinstance(part.plan[0], PoolStep) for part in parts):
        raise GowkitError("An estimate has been pooled already. Pool all of the originals at once.")
    first = parts[0]
    studies = [(part if isinstance(part, ResultSet) else part.weighting).study for part in parts]
    sizes = [study.rows.n_table_rows for study in studies]
    _refuse_the_original(studies, first.plan)
    for k, part in enumerate(parts[1:], 1):
        difference = first_difference(first.plan, part.plan, imputed=True)
        # The same analysis can still find other subgroups, or far more rows, in another sample.
        levels = [list(getattr(result, "weightings", ())) for result in (first, part)]
        if levels[0] != levels[1]:
            difference = difference or Difference("levels", *levels)
        if abs(sizes[k] - sizes[0]) > 0.2 * max(sizes):
            difference = difference or Difference("number of rows", sizes[0], sizes[k])
        if difference is not None:
            option, value, other = difference
            raise GowkitError(
                f"Estimates 1 and {k + 1} differ in their {option}: {value!r} against {other!r}. "
                f"{remedy}"
            )
    if isinstance(first, EstimateData) and all((p.means == first.means).all() for p in parts):
        finding = "The estimates are identical, so pooling adds no uncertainty."
        advice = "Check that the imputed data sets differ in a column that the analysis uses."
        yield Diagnostic("not imputations", finding, advice)
    else:
        tables = [study.rows.table.data for study in studies]
        yield from _check_tables(tables, studies[0].group_column)


def _refuse_the_original(studies: Sequence[StudyData], plan: Plan) -> None:
    """Refuse the table from before imputation, which stacked files often include."""
    missing = pd.DataFrame([study.rows.table.data.isna().mean() for study in studies]).fillna(0)
    arguments = repr(list(options_of(plan, imputed=True).values()))
    same_rows = len({study.rows.n_table_rows for study in studies}) == 1
    for name, shares in missing.items():
        second, most = np.sort(shares)[-2:]
        stands_out = most > 2 * second + (0 if same_rows and not second else 0.01)
        if stands_out and re.search(rf"(?<!\w){re.escape(repr(str(name))[1:-1])}(?!\w)", arguments):
            raise GowkitError(
                f"Data set {shares.argmax() + 1} has gaps in {name!r} that the others do not, so "
                "it is the original, and no imputation. Leave it out."
            )


def _check_tables(tables: Sequence[pd.DataFrame], group: Hashable) -> Iterator[Diagnostic]:
    first, sizes = tables[0], sorted(map(len, tables))
    if all(table.equals(first) for table in tables[1:]):
        finding = "The data sets are identical, so pooling adds no uncertainty."
        yield Diagnostic("not imputations", finding, "Check that each one was imputed afresh.")
    elif sizes[0] == sizes[-1]:
        labels = [table[group].astype(str).fillna("").to_numpy() for table in tables]
        if (agreement := min(np.mean(other == labels[0]) for other in labels)) < 0.75:
            finding = (
                f"Two of the data sets have the same group in only {agreement:.0%} of their rows."
            )
            advice = "Rubin's rules are for imputations of one table, and not for separate samples."
            yield Diagnostic("not imputations", finding, advice)
    else:
        finding = f"The data sets have from {sizes[0]:,} to {sizes[-1]:,} rows."
        advice = (
            "That is right if an imputed column decided who stayed in, but check that none is the "
            "original, or another sample. With eligible=, gowkit can check this itself."
        )
        yield Diagnostic("not imputations", finding, advice)
