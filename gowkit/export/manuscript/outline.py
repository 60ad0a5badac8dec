"""The order of a report's parts. Every format is written from this one description."""

import importlib.metadata
import platform
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from gowkit._result import core_of
from gowkit._version import __version__
from gowkit.document.digits import fixed, listed
from gowkit.document.parts import Document, Figure, Part, Table, Text
from gowkit.engine.estimated import Estimated
from gowkit.engine.table_one import journal_table
from gowkit.estimators.by_level import ByLevel
from gowkit.estimators.hidden_bias import Bounded
from gowkit.estimators.rubin import Pooled
from gowkit.estimators.side_by_side import Compared
from gowkit.estimators.time_to_event import Followed
from gowkit.export.manuscript import design_tables, pictures, result_tables
from gowkit.export.manuscript.contents import Contents
from gowkit.export.manuscript.methods import Methods
from gowkit.plots.style import default_style

_PACKAGES = ("numpy", "scipy", "pandas", "formulaic", "matplotlib", "mpltern")
Planned = Text | Table | Callable[[], Any]  # figures are slow, so they are drawn only if wanted


@default_style()
def whole_report(contents: Contents, code: str, title: str | None = None) -> Document:
    findings: list[Part] = []
    for part in _findings(contents):
        drawn = part() if callable(part) else part
        findings += [drawn] if isinstance(drawn, Text | Table | Figure) else drawn
    methods = Methods(contents)
    warnings = _first_warnings(contents)
    versions = [f"{name} {importlib.metadata.version(name)}" for name in _PACKAGES]
    software = [f"gowkit {__version__}", f"Python {platform.python_version()}", *versions]
    parts = [
        *[Text("heading", "Warnings")] * bool(warnings),
        *(Text("warning", text) for text in warnings),
        Text("heading", "Methods"),
        *(Text("paragraph", text) for text in methods.paragraphs),
        *findings,
        *[Text("heading", "References")] * bool(methods.references),
        *(Text("reference", text) for text in methods.references),
        Text("heading", "Code"),
        Text("code", code),
        Text("paragraph", f"It was run with {listed(software)}."),
    ]
    return Document(title or _title(contents), parts)


def _warnings(contents: Contents, cores: Iterable[Any]) -> list[str]:
    notes = (note.wording(rows=contents.rows) for core in cores for note in core.notes)
    return list(dict.fromkeys(map(contents.words, notes)))


def _first_warnings(contents: Contents) -> list[str]:
    """Those that open the report. A comparison has many, so it keeps them beside its table."""
    cores = [core for core in contents.cores if not (isinstance(core, Compared) and core.estimated)]
    found = _warnings(contents, [contents.design, *cores])
    return list(dict.fromkeys([*found, *map(contents.words, contents.notes)]))


def tables_alone(contents: Contents) -> Document:
    return Document(_title(contents), [p for p in _findings(contents) if isinstance(p, Table)])


def _title(contents: Contents) -> str:
    names = [contents.label(each.event.name) for each in contents.of(Followed)]
    names += [
        contents.outcome(each)
        for each in contents.estimates
        if not hasattr(each, "followed") or not names
    ]
    subject = listed(list(dict.fromkeys(names))) or "Covariate balance"
    return f"{subject}, by {contents.label(contents.fitted.group_column)}"


def _findings(contents: Contents) -> Iterator[Planned]:
    design = contents.design
    yield Text("heading", "Results")
    yield Text("paragraph", _design_sentence(contents))
    wording = {"labels": contents.given_labels, "medians": contents.medians}
    yield journal_table(design, descriptive=contents.descriptive, **wording)  # type: ignore[arg-type]
    yield design_tables.flow(contents)
    levels = contents.of(ByLevel)
    if contents.designs or levels:
        yield design_tables.sizes(contents)
    yield partial(pictures.of_design, contents)
    for result in contents.results:
        yield from _section(contents, result)
    for table in design_tables.influential(contents):
        yield from (Text("subheading", "Influential observations"), table)


def _section(contents: Contents, result: Any) -> Iterator[Planned]:
    core = core_of(result)
    if isinstance(core, Estimated):
        yield Text("subheading", contents.analysis(core))
        yield Text("paragraph", _estimate_sentence(contents, core))
        yield result_tables.means(contents, core)
        yield result_tables.contrasts(contents, core)
        yield partial(pictures.forest, contents, core)
    elif isinstance(core, Compared | ByLevel) and core.estimated:
        first = next(iter(core.estimated.values()))
        if isinstance(core, Compared):
            title, tables = "under each weighting", result_tables.side_by_side(contents, core)
        else:
            title, tables = (
                f"by {contents.label(core.column)}",
                result_tables.subgroups(contents, core),
            )
        yield Text("subheading", f"{contents.outcome(first)}, {title}")
        yield from tables
        yield partial(
            pictures.together, contents, result, first, f"{contents.outcome(first)}, {title}."
        )
        earlier = _first_warnings(contents)
        yield from (Text("warning", w) for w in _warnings(contents, [core]) if w not in earlier)
    elif isinstance(core, Followed):
        yield Text("subheading", f"{contents.label(core.event.name)}: time to the event")
        yield partial(pictures.curves, contents, core)
        yield from result_tables.survival(contents, core)
    elif isinstance(core, Bounded):
        yield Text("subheading", f"{contents.outcome(core.estimated)}: sensitivity to hidden bias")
        yield from result_tables.sensitivity(contents, core)
        yield partial(pictures.bounds, contents, core)


def _design_sentence(contents: Contents) -> str:
    design = contents.design
    words = f"The analysis included {design.kept.sum():,} observations (Tables 1 and 2)."
    if len(contents.of(Pooled)) == len(contents.cores):
        words += " They are described as in the first imputed data set."
    if design.unweighted:
        return words
    ess = fixed(design.sizes["ess"].sum())
    words += f" After weighting, the total effective sample size was {ess}"
    if design.balance.empty:
        return f"{words}."
    return f"{words}, and the largest ASD was {fixed(design.balance['max_asd'].max(), 2)}."


def _estimate_sentence(contents: Contents, estimated: Estimated) -> str:
    table = result_tables.means(contents, estimated)
    risk = result_tables.is_risk(estimated)
    found = []
    for at, row in enumerate(table.rows):
        value, limits = row.cells[-1].split(" (")
        found.append(f"{value}{'%' * risk} ({'95% CI ' * (not at)}{limits} for {row.cells[0]}")
    return f"The estimated {'risk' if risk else 'mean'} was {listed(found)}."
