"""The order of a report's parts: a main text, and then a supplement. Every format comes from it."""

import importlib.metadata
import platform
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from gowkit import __version__
from gowkit._analysis.plan import Input, Plan
from gowkit._analysis.script import Script
from gowkit._base.digits import fixed, listed
from gowkit._base.document import Document, Figure, Table, Text
from gowkit._extensions.subgroups import SubgroupsData
from gowkit._report import design_tables, outcomes, pictures, prose, subgroups
from gowkit._report.contents import Contents
from gowkit._report.findings import Finding, findings_of
from gowkit._report.references import REFERENCES
from gowkit._report.sections.base import Planned, section_of, sections_of
from gowkit._results.participant_flow import flow_of
from gowkit._results.table_one import journal_table
from gowkit.plots._style import default_style

_PACKAGES = ("numpy", "scipy", "pandas", "formulaic", "matplotlib", "mpltern")


@default_style()
def whole_report(contents: Contents, title: str | None = None) -> Document:
    contents.check_is_one_study()
    findings = findings_of(contents)
    results, supplement = (
        [part() if callable(part) else part for part in parts(contents, findings)]
        for parts in (_results, _supplement)
    )
    methods, cautions = (
        prose.methods_paragraphs(contents, findings),
        prose.cautions(contents, findings),
    )
    versions = [f"{name} {importlib.metadata.version(name)}" for name in _PACKAGES]
    software = [f"gowkit {__version__}", f"Python {platform.python_version()}", *versions]
    parts: list[Text | Table | Figure] = [
        Text("heading", "Methods"),
        *(Text("paragraph", text) for text in methods),
        Text("heading", "Results"),
        *results,
        *[Text("heading", "References")] * bool(contents.say.cited),
        *(Text("reference", REFERENCES[key]) for key in sorted(contents.say.cited)),
        Text("supplement", "Supplement"),
        *[Text("subheading", "Warnings")] * bool(cautions),
        *(Text("warning", text) for text in cautions),
        *supplement,
        Text("subheading", "Code"),
        Text("paragraph", f"This script was run with {listed(software)}."),
        Text("code", script_for(contents)),
    ]
    return Document(title or _title(contents, findings), parts)


def tables_alone(contents: Contents) -> Document:
    contents.check_is_one_study()
    findings = findings_of(contents)
    parts = [*_results(contents, findings), *_supplement(contents, findings)]
    return Document(_title(contents, findings), [it for it in parts if isinstance(it, Table)])


def _results(contents: Contents, findings: Sequence[Finding]) -> list[Planned]:
    """All of the prose, and then the tables and figures that it points to."""
    shown: list[Planned] = []
    counts: Counter[str] = Counter()

    def cite(part: Planned) -> str:
        kind = "Table" if isinstance(part, Table) else "Figure"
        shown.append(part)
        counts[kind] += 1
        return f"{kind} {counts[kind]}"

    flow, design = cite(partial(pictures.flow, contents)), contents.design
    table_one = journal_table(
        design,
        extra=contents.extra,
        labels=contents.given_labels,
        medians=contents.medians,
        descriptive=contents.descriptive,
    )
    texts = [
        f"{_design_sentences(contents, flow, cite(table_one))} {prose.doubts(contents, findings)}"
    ]
    if findings:
        places = [cite(outcomes.outcomes_table(contents, findings))]
        places.append(cite(partial(pictures.forest, contents, findings)))
        said = [outcomes.sentences(contents, each) for each in findings]
        texts += [f"{listed(places)} give the outcomes. {said[0]}", *said[1:]]
    if survival := pictures.with_curves(findings):
        texts[-1] += (
            f" {cite(partial(pictures.curves, contents, survival))} shows the risk over time."
        )
    if table := outcomes.sensitivity_table(contents, findings):
        texts.append(f"{cite(table)} sets the sensitivity analyses beside the primary analysis.")
    if tested := subgroups.tested(contents, contents.of(SubgroupsData)):
        place = cite(partial(pictures.subgroups, contents, tested))
        texts.append(f"{place} shows the subgroups. {subgroups.sentence(tested)}")
    texts += [text for section in sections_of(contents) for text in section.sentences()]
    return [*(Text("paragraph", text.strip()) for text in texts), *shown]


def _design_sentences(contents: Contents, flow: str, table_one: str) -> str:
    design, counted = contents.design, flow_of(contents.results[0])
    sizes = zip(design.study.groups, counted.analysed, strict=True)
    words = (
        f"The analysis included {counted.analysed.sum():,} of the {counted.given:,} observations "
        f"({flow}): {listed([f'{label} {count:,}' for label, count in sizes])}. {table_one} "
        "describes them."
    )
    if counted.imputations > 1:
        words += f" Counts are averages over the {counted.imputations} imputed data sets."
    if design.unweighted:
        return words
    words += (
        f" After weighting, the total effective sample size was {fixed(design.sizes['ess'].sum())}"
    )
    if design.balance.empty:
        return f"{words}."
    before = max(
        it.before_and_after([it.study.covariate_balance])[0]["max_asd"].max()
        for it in design.imputations
    )
    after = design.balance["max_asd"].max()
    worst = " among the model's covariates" * bool(contents.extra)
    worst += " in any data set" * (counted.imputations > 1)
    return f"{words}, and the largest ASD{worst} went from {fixed(before, 2)} to {fixed(after, 2)}."


def _supplement(contents: Contents, findings: Sequence[Finding]) -> Iterator[Planned]:
    yield Text("subheading", "The design")
    weightings = [it.weighting for each in findings for it in (each, *each.others)]
    yield from design_tables.tables(contents, weightings)
    yield from pictures.of_design(contents)
    further: list[Planned] = [outcomes.comparisons_table(contents, findings)] if findings else []
    further += design_tables.early_and_late(contents, findings)
    further += subgroups.tables(subgroups.tested(contents, contents.of(SubgroupsData)))
    further += [part for section in sections_of(contents) for part in section.supplement()]
    further += design_tables.influential(contents, findings)
    yield from [Text("subheading", "Further results"), *further] if further else ()


def script_for(contents: Contents, known: Mapping[Plan, Input] | None = None) -> str:
    """The script that makes every result again, and shows its numbers."""
    results = contents.everything
    script = Script((result.plan for result in results), known)
    for section in (section_of(result, contents) for result in results):
        for line in section.script(script.name(section.data.plan), script.write):
            script.add(f"print({line})")
    return str(script)


def _title(contents: Contents, findings: Sequence[Finding]) -> str:
    names = [each.outcome for each in findings]
    names += [
        contents.outcome(it.stacked)
        for it in contents.of(SubgroupsData)
        if it.estimates and not findings
    ]
    names = list(dict.fromkeys(names))
    subject = (
        listed(names) if len(names) < 4 else f"{names[0]} and {len(names) - 1} other outcomes"
    ) or "Covariate balance"
    return f"{subject}, by {contents.label(contents.study.group_column)}"
