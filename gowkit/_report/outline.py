"""Put a report's parts in order, as a Document: Methods, Results, References and Supplement."""

import importlib.metadata
import platform
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain

from gowkit import __version__
from gowkit._analysis.plan import Input, Plan
from gowkit._analysis.script import Script
from gowkit._base.document import Document, Part, Table, Text
from gowkit._base.formatting import fixed, listed
from gowkit._extensions.subgroups import SubgroupsData
from gowkit._report import diagnostic_tables, figures, outcome_results, subgroup_results
from gowkit._report.inputs import ReportInputs
from gowkit._report.methods import methods_paragraphs
from gowkit._report.primary_analyses import Analysis, curves_by_title, primary_analyses
from gowkit._report.references import REFERENCES
from gowkit._report.sections.base import LazyPart, section_of, sections_of
from gowkit._report.warning_text import all_warnings, key_warnings
from gowkit._results.participant_flow import flow_of
from gowkit._results.table_one import journal_table
from gowkit.plots._style import default_style

_PACKAGES = ("numpy", "scipy", "pandas", "formulaic", "matplotlib", "mpltern")


@default_style()
def report_document(inputs: ReportInputs, title: str | None = None) -> Document:
    inputs.check_is_one_study()
    analyses = primary_analyses(inputs)
    # These two come first, because they add to the warnings and the citations.
    results = [part() if callable(part) else part for part in _results(inputs, analyses)]
    supplement = [part() if callable(part) else part for part in _supplement(inputs, analyses)]

    parts: list[Part] = [Text("heading", "Methods")]
    parts += [Text("paragraph", text) for text in methods_paragraphs(inputs, analyses)]
    parts += [Text("heading", "Results"), *results]
    if cited := sorted(inputs.methods_text.cited):
        parts += [Text("heading", "References"), *(Text("reference", REFERENCES[k]) for k in cited)]
    parts.append(Text("supplement", "Supplement"))
    if warnings := all_warnings(inputs, analyses):
        parts += [Text("subheading", "Warnings"), *(Text("warning", text) for text in warnings)]
    parts += [*supplement, Text("subheading", "Code")]
    versions = [f"{name} {importlib.metadata.version(name)}" for name in _PACKAGES]
    software = [f"gowkit {__version__}", f"Python {platform.python_version()}", *versions]
    parts.append(Text("paragraph", f"This script was run with {listed(software)}."))
    parts.append(Text("code", script_for(inputs)))
    return Document(title or _title(inputs, analyses), parts)


def tables_document(inputs: ReportInputs) -> Document:
    """Return a document with only the report's tables."""
    inputs.check_is_one_study()
    analyses = primary_analyses(inputs)
    parts = [*_results(inputs, analyses), *_supplement(inputs, analyses)]
    return Document(_title(inputs, analyses), [part for part in parts if isinstance(part, Table)])


def _results(inputs: ReportInputs, analyses: Sequence[Analysis]) -> list[LazyPart]:
    """Return the paragraphs of the Results, and then the tables and figures that they cite."""
    cited: list[LazyPart] = []
    counts: Counter[str] = Counter()

    def cite(part: LazyPart) -> str:
        kind = "Table" if isinstance(part, Table) else "Figure"
        cited.append(part)
        counts[kind] += 1
        return f"{kind} {counts[kind]}"

    table_one = journal_table(
        inputs.design,
        extra=inputs.extra,
        labels=inputs.user_labels,
        medians=inputs.medians,
        descriptive=inputs.descriptive,
    )
    design = _design_sentences(inputs, cite(partial(figures.flow, inputs)), cite(table_one))
    texts = [f"{design} {key_warnings(inputs, analyses)}"]
    if analyses:
        citations = [cite(outcome_results.outcomes_table(inputs, analyses))]
        citations.append(cite(partial(figures.forest, inputs, analyses)))
        first, *rest = [outcome_results.sentences(inputs, analysis) for analysis in analyses]
        texts += [f"{listed(citations)} give the outcomes. {first}", *rest]
    if curves := curves_by_title(analyses):
        texts[-1] += f" {cite(partial(figures.risks, inputs, curves))} shows the risk over time."
    if table := outcome_results.sensitivity_table(inputs, analyses):
        texts.append(f"{cite(table)} sets the sensitivity analyses beside the primary analysis.")
    if tests := subgroup_results.interaction_tests(inputs):
        citation = cite(partial(figures.subgroups, tests))
        texts.append(f"{citation} shows the subgroups. {subgroup_results.sentence(tests)}")
    texts += [text for section in sections_of(inputs) for text in section.sentences()]
    return [*(Text("paragraph", text.strip()) for text in texts), *cited]


def _design_sentences(inputs: ReportInputs, flow_figure: str, table_one: str) -> str:
    """Say who was analysed, and what weighting did to the sample size and the balance."""
    design, flow = inputs.design, flow_of(inputs.results[0])
    sizes = [f"{group} {n:,}" for group, n in zip(design.study.groups, flow.analysed, strict=True)]
    text = (
        f"The analysis included {flow.analysed.sum():,} of the {flow.given:,} observations "
        f"({flow_figure}): {listed(sizes)}. {table_one} describes them."
    )
    if flow.imputations > 1:
        text += f" Counts are averages over the {flow.imputations} imputed data sets."
    if design.unweighted:
        return text
    ess = design.sizes["ess"].sum()
    text += f" After weighting, the total effective sample size was {fixed(ess)}"
    if design.balance.empty:
        return f"{text}."
    before = max(
        weighting.before_and_after([weighting.study.covariate_balance])[0]["max_asd"].max()
        for weighting in design.imputations
    )
    after = design.balance["max_asd"].max()
    scope = " among the model's covariates" if inputs.extra else ""
    if flow.imputations > 1:
        scope += " in any data set"
    return f"{text}, and the largest ASD{scope} went from {fixed(before, 2)} to {fixed(after, 2)}."


def _supplement(inputs: ReportInputs, analyses: Sequence[Analysis]) -> Iterator[LazyPart]:
    yield Text("subheading", "The design")
    yield diagnostic_tables.sample_sizes(inputs, analyses)
    yield from diagnostic_tables.missing_values(inputs)
    yield from figures.design_checks(inputs)
    parts: list[LazyPart] = [outcome_results.p_values_table(inputs, analyses)] if analyses else []
    parts += diagnostic_tables.early_and_late_hazards(inputs, analyses)
    parts += subgroup_results.tables(subgroup_results.interaction_tests(inputs))
    parts += [part for section in sections_of(inputs) for part in section.supplement()]
    parts += diagnostic_tables.most_influential(inputs, analyses)
    if parts:
        yield from [Text("subheading", "Further results"), *parts]


def script_for(inputs: ReportInputs, known: Mapping[Plan, Input] | None = None) -> str:
    """Return a script that computes every result again, and prints its numbers."""
    results = list(chain(inputs.results, *inputs.alternatives.values()))
    script = Script((result.plan for result in results), known)
    for result in results:
        for line in section_of(result, inputs).script(script.name(result.plan), script.write):
            script.add(f"print({line})")
    return str(script)


def _title(inputs: ReportInputs, analyses: Sequence[Analysis]) -> str:
    names = [analysis.outcome for analysis in analyses]
    if not analyses:
        subgroups = inputs.find(SubgroupsData)
        names = [inputs.outcome_label(result.stacked) for result in subgroups if result.estimates]
    names = list(dict.fromkeys(names))
    subject = listed(names) if len(names) < 4 else f"{names[0]} and {len(names) - 1} other outcomes"
    return f"{subject or 'Covariate balance'}, by {inputs.label(inputs.study.group_column)}"
