"""One analysis of several imputed data sets, as one result of the same kind."""

import math
import textwrap
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gowkit._analysis.balance_tables import worst_balance
from gowkit._analysis.eligibility import conditions_of
from gowkit._analysis.estimate import MEAN, EstimateData
from gowkit._analysis.methods_text import MethodsText
from gowkit._analysis.plan import (
    Input,
    Plan,
    Step,
    StepResult,
    ToCode,
    chained_code,
    comparison_key,
    first_difference,
    run_plan,
)
from gowkit._analysis.rows import SourceStep
from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats
from gowkit._base.diagnostics import Diagnostic, Diagnostics, by_kind, gather, merged
from gowkit._base.errors import GowkitError
from gowkit._extensions.result_set import ResultSet
from gowkit._extensions.rubins_rules import PooledEstimate, combine, degrees_of_freedom, fields_of
from gowkit._extensions.survival.analysis import SurvivalData
from gowkit._extensions.survival.intervals import log_log_interval

POOLABLE = (EstimateData, SurvivalData, ResultSet)


@dataclass(frozen=True)
class PoolStep(Step[EstimateData | None, StepResult]):
    """`gk.pool`. It starts a plan of its own, and holds those of its parts."""

    parts: tuple[Plan, ...]

    @property
    def variable_name(self) -> str:  # type: ignore[override]
        return self.parts[0][-1].variable_name

    def run(self, source: EstimateData | None) -> StepResult:
        return pool([run_plan(plan) for plan in self.parts])

    def code(self, on: str, write: ToCode) -> str:
        """A loop over the data sets; or a line for each, if their seeds or their scores differ."""
        tables = tuple(step for plan in self.parts for step in plan if isinstance(step, SourceStep))
        imputed = write(Input("imputed", "your imputed data sets", tables))
        chains = [
            tuple(step for step in plan if not isinstance(step, SourceStep)) for plan in self.parts
        ]
        if len(set(chains)) == 1:
            lines = [chained_code(chains[0], "data", write), f"for data in {imputed}"]
        else:
            lines = [
                f"{chained_code(chain, f'{imputed}[{at}]', write)},"
                for at, chain in enumerate(chains)
            ]
        return "gk.pool([\n" + textwrap.indent("\n".join(lines), "    ") + "\n])"

    def comparison_key(self) -> dict[str, object]:
        return comparison_key(self.parts[0])

    def outcome_label(self, source: EstimateData | None, methods: MethodsText) -> str | None:
        """`source` is the first imputed data set's estimate."""
        return None if source is None else source.outcome_label(methods)

    def describe(self, result: StepResult, methods: MethodsText) -> None:
        works = ["Rubin, 1987"]
        if any(isinstance(it, WeightingData) and math.isfinite(it.df) for it in result.lineage()):
            works.append("Barnard and Rubin, 1999")
        methods.add(
            "missing",
            "The whole analysis was repeated in each of "
            f"{len(self.parts)} imputed data sets, and combined by Rubin's rules "
            f"{methods.cite(*works)}, with ratios on the log scale. This assumes that values were "
            "missing at random.",
        )


@dataclass(frozen=True, eq=False)
class PooledWeighting(WeightingData):
    """Its sizes are averages, and its balance the worst. The arrays are the first data set's."""

    parts: tuple[WeightingData, ...] = ()

    @property
    def imputations(self) -> Sequence[WeightingData]:
        return self.parts

    @cached_property
    def sizes(self) -> pd.DataFrame:
        sizes = sum(part.sizes for part in self.parts[1:]) + self.parts[0].sizes
        return (
            (sizes / len(self.parts))
            .round({"rows": 0, "kept": 0})
            .astype({"rows": int, "kept": int})
        )

    @cached_property
    def balance(self) -> pd.DataFrame:
        return worst_balance([part.balance for part in self.parts])

    def population_words(self, *, descriptive: bool, counted: bool = True) -> str:
        same = len({part.population for part in self.parts}) == 1
        return super().population_words(descriptive=descriptive, counted=counted and same)


@dataclass(frozen=True, eq=False)
class PooledSurvival(SurvivalData):
    """Its bands pool the curves at every time. `curves` and the rows are the first data set's."""

    parts: tuple[SurvivalData, ...] = ()

    @property
    def sources(self) -> Sequence[StepResult]:
        return self.parts[:1]

    @property
    def variance_description(self) -> str:
        return f"Rubin's rules over {len(self.parts)} imputed data sets. In each: {super().variance_description}"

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

    @cached_property
    def bands(self) -> list[Floats]:
        found, count = [], len(self.parts)
        complete = min(part.weighting.df for part in self.parts)
        for j, own in enumerate(zip(*(part.bands for part in self.parts), strict=True)):
            times = np.unique(np.concatenate([band[:, 0] for band in own]))
            times = times[times <= min(part.curves[j].known_until for part in self.parts)]
            read = np.array([it[np.searchsorted(it[:, 0], times, side="right") - 1] for it in own])
            left = [np.append(it[:, -1], 0)[np.searchsorted(it[:, 0], times)] for it in own]
            heights, within = read[..., 1].mean(axis=0), (read[..., 2] ** 2).mean(axis=0)
            between = (1 + 1 / count) * read[..., 1].var(axis=0, ddof=1)
            errors = np.sqrt(within + between)
            df = degrees_of_freedom(within, between, count, complete)
            limits = log_log_interval(heights, errors, df)
            found.append(
                np.column_stack([times, heights, errors, *limits, np.mean(left, 0).round()])
            )
        return found


def pool(parts: Sequence[Any]) -> Any:
    """The work behind `gk.pool`."""
    own = gather(_check_they_belong_together(parts))
    first, plan = parts[0], (PoolStep(tuple(part.plan for part in parts)),)
    if isinstance(first, EstimateData):
        return pool_estimates(parts, own)
    shared: dict[str, Any] = {
        "plan": plan,
        "diagnostics": gather(_merged_notes(parts), own),
        "parts": tuple(parts),
    }
    if isinstance(first, SurvivalData):
        shared["weighting"] = _weighting(parts)
        return PooledSurvival(**fields_of(first) | shared)
    estimate = {k: pool_estimates([it.estimates[k] for it in parts]) for k in first.estimates}
    weighting = {k: pooled_weighting([it.weightings[k] for it in parts]) for k in first.weightings}
    return replace(first, weightings=weighting, estimates=estimate, **shared)


def pool_estimates(parts: Sequence[EstimateData], diagnostics: Diagnostics = ()) -> PooledEstimate:
    first, weighting = parts[0], _weighting(parts)
    # Only a fitted constant, in brackets at the end, can differ between the methods' names.
    same = len({part.method for part in parts}) == 1
    method = first.method if same else first.method.rpartition(" (")[0]
    known = {diagnostic.kind for diagnostic in diagnostics}
    return replace(
        combine(parts),
        plan=(PoolStep(tuple(part.plan for part in parts)),),
        source=first,
        weighting=weighting,
        quantity=first.quantity if all(it.quantity == first.quantity for it in parts) else MEAN,
        population=first.population
        if len({it.population for it in parts}) == 1
        else weighting.population,
        method=f"{method}, pooled over {len(parts)} imputations",
        diagnostics=gather(
            diagnostics,
            (diagnostic for diagnostic in _merged_notes(parts) if diagnostic.kind not in known),
        ),
    )


def _weighting(parts: Sequence[Any]) -> PooledWeighting:
    return pooled_weighting([part.weighting for part in parts])


def pooled_weighting(parts: Sequence[WeightingData]) -> PooledWeighting:
    return PooledWeighting(**fields_of(parts[0]), parts=tuple(parts))


def _merged_notes(parts: Sequence[StepResult]) -> Diagnostics:
    """One note of each kind: what the worst data set had, and how many had any."""
    kinds, diagnostics = [by_kind(part.diagnostics) for part in parts], []
    for kind in dict.fromkeys(kind for each in kinds for kind in each):
        having = [each[kind] for each in kinds if kind in each]
        chosen = merged(max(having, key=lambda own: max(diagnostic.size for diagnostic in own)))
        if len(having) < len(parts) or any(each != having[0] for each in having):
            some = "" if len(having) == 1 else ", and in one of them"
            chosen = chosen.with_prefix(f"In {len(having)} of {len(parts)} imputed data sets{some}")
        diagnostics.append(chosen)
    return tuple(diagnostics)


def _study(part: Any) -> StudyData:
    return part.study if isinstance(part, ResultSet) else part.weighting.study


def _check_they_belong_together(parts: Sequence[Any]) -> Iterator[Diagnostic]:
    remedy = "Run one and the same analysis in each imputed data set, and pool those."
    if len(parts) < 2:
        raise GowkitError(f"Pooling needs two estimates or more, not {len(parts)}. {remedy}")
    if any(isinstance(part.plan[0], PoolStep) for part in parts):
        raise GowkitError("An estimate has been pooled already. Pool all of the originals at once.")
    studies = [_study(part) for part in parts]
    facts = [
        {
            "kind": part.step.variable_name,
            "groups": (study.group_column, list(study.groups)),
            "levels": list(part.weightings) if isinstance(part, ResultSet) else [],
        }
        for part, study in zip(parts, studies, strict=True)
    ]
    sizes = [study.rows.n_given for study in studies]
    for at, part in enumerate(parts[1:], 1):
        unlike = [(k, facts[0][k], facts[at][k]) for k in facts[0] if facts[0][k] != facts[at][k]]
        found = unlike[0] if unlike else first_difference(parts[0].plan, part.plan)
        if abs(sizes[at] - sizes[0]) > 0.2 * max(sizes):
            found = found or ("number of rows", sizes[0], sizes[at])
        if found is not None:
            what, first, other = found
            raise GowkitError(
                f"Estimates 1 and {at + 1} differ in their {what}: {first!r} against {other!r}. "
                f"{remedy}"
            )
    _refuse_the_original(studies)
    if isinstance(parts[0], EstimateData) and all(
        (it.means == parts[0].means).all() for it in parts
    ):
        finding = "The estimates are identical, so pooling adds no uncertainty."
        advice = "Check that the imputed data sets differ in a column that the analysis uses."
        yield Diagnostic("not imputations", finding, advice)
    else:
        yield from _doubts([study.rows.given.data for study in studies], studies[0].group_column)


def _refuse_the_original(studies: Sequence[StudyData]) -> None:
    """A loop over a stacked file takes in the table from before imputation, which has gaps."""
    gaps = pd.DataFrame([study.rows.given.data.isna().mean() for study in studies]).fillna(0)
    used = {
        *studies[0].terms.columns,
        *(why.subject for it in studies for why, _ in it.rows.excluded),
    }
    for rule in conditions_of(studies[0].options.eligible).values():
        used.update(rule.columns(studies[0].rows.given.data))
    same_rows = len({study.rows.n_given for study in studies}) == 1
    for name, shares in gaps.items():
        if (shares > 0).sum() == 1 and (same_rows or shares.max() > 0.01) and name in used:
            raise GowkitError(
                f"Data set {shares.argmax() + 1} has gaps in {name!r} and the others have none, so "
                "it is the original, and no imputation. Leave it out."
            )


def _doubts(tables: Sequence[pd.DataFrame], group: Hashable) -> Iterator[Diagnostic]:
    first, sizes = tables[0], sorted(map(len, tables))
    if all(table.equals(first) for table in tables[1:]):
        finding = "The data sets are identical, so pooling adds no uncertainty."
        yield Diagnostic("not imputations", finding, "Check that each one was imputed afresh.")
    elif sizes[0] == sizes[-1]:
        labels = [table[group].astype(str).to_numpy() for table in tables]
        if (agreement := min(np.mean(each == labels[0]) for each in labels)) < 0.75:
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
