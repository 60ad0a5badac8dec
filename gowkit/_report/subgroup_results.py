"""The sentence and table that report subgroups: their contrasts and tests of interaction."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gowkit._base.diagnostics import Diagnostic
from gowkit._base.document import Table
from gowkit._base.errors import GowkitError
from gowkit._base.formatting import listed, p_value
from gowkit._extensions.subgroups import OWN_TARGETS, SubgroupsData
from gowkit._report import contrast_tables
from gowkit._report.contrast_tables import ORDER_NOTE, EffectMeasure, measure_rows, with_size
from gowkit._report.inputs import ReportInputs


class InteractionTest(NamedTuple):
    title: str
    levels: dict[str, EffectMeasure]  # each subgroup's contrasts
    p_value: str


def interaction_tests(inputs: ReportInputs) -> list[InteractionTest]:
    tests = []
    for subgroups in (result for result in inputs.find(SubgroupsData) if result.estimates):
        estimates = {with_size(level, value): value for level, value in subgroups.estimates.items()}
        levels = contrast_tables.comparable_measures(inputs, estimates)
        first = next(iter(levels.values()))
        title = f"{inputs.outcome_label(first.estimate)}, by {inputs.label(subgroups.column)}"
        try:
            test, diagnostics = subgroups.interaction_test(first.scale)
            text = p_value(test["p_value"])
        except GowkitError as error:
            text = "not available"
            diagnostics = [Diagnostic("no test", str(error).partition(". ")[0] + ".")]
        inputs.diagnostics += diagnostics
        kinds = {diagnostic.kind for diagnostic in (*diagnostics, *subgroups.diagnostics)}
        if kinds & {"small levels", "poor balance"}:
            text += " (unreliable; see the warnings)"
        tests.append(InteractionTest(title, levels, text))
    return tests


def sentence(tests: Sequence[InteractionTest]) -> str:
    p_values = [f"{test.p_value} for {test.title}" for test in tests]
    return f"The P value for interaction was {listed(p_values)}."


def tables(tests: Sequence[InteractionTest]) -> Iterator[Table]:
    if tests:
        rows = [row for test in tests for row in measure_rows(test.title, test.levels)]
        notes = [ORDER_NOTE, OWN_TARGETS, sentence(tests)]
        yield contrast_tables.table_of_rows("Subgroups", rows, notes)
