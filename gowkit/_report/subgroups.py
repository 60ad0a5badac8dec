"""Subgroups in a report: their contrasts, and their tests of interaction."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gowkit._base.diagnostics import Diagnostic
from gowkit._base.digits import listed, p_value
from gowkit._base.document import Table
from gowkit._base.errors import GowkitError
from gowkit._extensions.subgroups import OWN_TARGETS, SubgroupsData
from gowkit._report.contents import Contents
from gowkit._report.result_tables import ORDER, Measure, alike, from_rows, side_by_side, with_size


class Tested(NamedTuple):
    title: str
    levels: dict[str, Measure]
    p_value: str


def tested(contents: Contents, results: Sequence[SubgroupsData]) -> list[Tested]:
    found = []
    for by in (each for each in results if each.estimates):
        levels = alike(contents, {with_size(k, it): it for k, it in by.estimates.items()})
        first = next(iter(levels.values()))
        title = f"{contents.outcome(first.estimate)}, by {contents.label(by.column)}"
        try:
            test, notes = by.interaction_test(first.scale)
            text = p_value(test["p_value"])
        except GowkitError as error:
            text, notes = (
                "not available",
                [Diagnostic("no test", str(error).partition(". ")[0] + ".")],
            )
        contents.notes += notes
        if any(note.kind in ("small levels", "poor balance") for note in (*notes, *by.diagnostics)):
            text += " (unreliable; see the warnings)"
        found.append(Tested(title, levels, text))
    return found


def sentence(found: Sequence[Tested]) -> str:
    return (
        "The P value for interaction was "
        f"{listed([f'{it.p_value} for {it.title}' for it in found])}."
    )


def tables(found: Sequence[Tested]) -> Iterator[Table]:
    if found:
        rows = [row for each in found for row in side_by_side(each.title, each.levels)]
        yield from_rows("Subgroups", rows, [ORDER, OWN_TARGETS, sentence(found)])
