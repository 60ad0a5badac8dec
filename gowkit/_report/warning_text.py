"""Word the diagnostics for a report's readers, who did not run the code."""

import re
from collections.abc import Iterable, Sequence

from gowkit._analysis.plan import StepResult
from gowkit._base.diagnostics import Diagnostic, WarnWhen, by_kind, merged
from gowkit._report.inputs import ReportInputs
from gowkit._report.primary_analyses import Analysis, estimates_in

_MAX_PER_KIND = 3
# These kinds could change a reader's conclusion, so the Results mention them too.
_SEVERE = {"poor balance", "low ESS", "groups apart", "heavy trimming", "influence", "few events"}
_SEVERE |= {"censoring predicted", "extreme dropout weights", "nobody stands in", "censoring mixed"}
_SEVERE |= {"unequal follow-up", "times missing by outcome", "hidden imbalance", "lone row"}
_SEVERE |= {"outcome in the design", "repeated rows"}


def key_warnings(inputs: ReportInputs, analyses: Sequence[Analysis]) -> str:
    """Return the primary analyses' worst warning of each severe kind, for the Results."""
    diagnostics = [*inputs.diagnostics, *_diagnostics_of(estimates_in(analyses) or inputs.results)]
    kinds = _worst_first(diagnostic for diagnostic in diagnostics if diagnostic.kind in _SEVERE)
    sentences = [_for_readers(inputs, warnings[0]) for warnings in kinds]
    if any(len(warnings) > 1 for warnings in kinds):
        sentences.append("The supplement has more such warnings.")
    return " ".join(sentences)


def all_warnings(inputs: ReportInputs, analyses: Sequence[Analysis]) -> list[str]:
    """Return a paragraph for each kind of warning, for the supplement."""
    of_results = _diagnostics_of([*inputs.results, *estimates_in(analyses)])
    diagnostics = [*of_results, *inputs.diagnostics]
    of_main_results = set(diagnostics)
    for name, results in inputs.alternatives.items():
        for diagnostic in _diagnostics_of(results):
            if diagnostic not in of_main_results:
                diagnostics.append(diagnostic.with_prefix(name))
    paragraphs = []
    for warnings in _worst_first(diagnostics):
        text = _for_readers(inputs, merged(warnings[:_MAX_PER_KIND]))
        if (more := len(warnings) - _MAX_PER_KIND) > 0:
            noun = "warnings" if more > 1 else "warning"
            text += f" Other groups or analyses had {more} more such {noun}."
        paragraphs.append(text)
    return paragraphs


def _worst_first(diagnostics: Iterable[Diagnostic]) -> list[list[Diagnostic]]:
    """Group the diagnostics that are warnings by kind, and sort each kind from the worst down."""
    warnings = filter(lambda diagnostic: diagnostic.warn_when is not WarnWhen.NEVER, diagnostics)
    return [sorted(kind, key=lambda warning: -warning.size) for kind in by_kind(warnings).values()]


def _diagnostics_of(results: Iterable[StepResult]) -> list[Diagnostic]:
    return [diagnostic for result in results for diagnostic in result.diagnostics]


def _for_readers(inputs: ReportInputs, diagnostic: Diagnostic) -> str:
    """Return the diagnostic's text with the user's labels, and without sentences about code."""
    sentences = re.split(r"(?<=\.) ", diagnostic.wording(rows=inputs.rows, advice=False))
    text = " ".join(s for s in sentences if not re.search(r"[a-z]=|\(\)|\b(gk|pandas)\.", s))
    labels = {str(name): label for name, label in inputs.methods_text.labels.items()}
    mentioned = sorted((name for name in labels if name in text), key=len, reverse=True)
    name = "|".join(map(re.escape, mentioned)) or "(?!)"  # which matches nothing
    # A column's name appears in quotes, before its value or its level, or after "Where".
    pattern = (
        rf"'({name})'|(?:(?<=is )|(?<=[:,] ))({name})(?= \(?\d|: )|(?<=Where )({name})(?= is )"
    )
    return inputs.reword(re.sub(pattern, lambda m: labels[m[1] or m[2] or m[3]], text))
