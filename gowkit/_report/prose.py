"""A report's Methods, and its warnings in a co-author's words."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from gowkit import __version__
from gowkit._analysis.methods_text import MethodsText, Topic
from gowkit._analysis.plan import StepResult
from gowkit._base.diagnostics import Diagnostic, WarnWhen, by_kind, merged
from gowkit._base.digits import listed
from gowkit._extensions.subgroups import SubgroupsData
from gowkit._report.contents import Contents
from gowkit._report.findings import Finding
from gowkit._results.participant_flow import flow_of

_PARAGRAPHS: list[list[Topic]] = [
    ["study", "missing"],
    ["weights"],
    ["assumptions"],
    ["outcomes"],
    ["variance"],
    ["further"],
]
_OF_A_KIND = 3
# Notes of these kinds should change a reader's mind, so the Results say them too.
_GRAVE = {"poor balance", "low ESS", "groups apart", "heavy trimming", "influence", "few events"}
_GRAVE |= {
    "censoring predicted",
    "extreme dropout weights",
    "outcome in the design",
    "repeated rows",
}


def methods_paragraphs(contents: Contents, findings: Sequence[Finding]) -> list[str]:
    """Each step of each plan says what it did, and no more. The primary analysis speaks first."""
    methods, study, counted = contents.say, contents.study, flow_of(contents.results[0])
    groups = list(map(str, study.groups))
    levels = (why.subject for why in counted.excluded if why.kind == "level")
    where = "".join(f", where {methods.label(column)} is {level}" for column, level in levels)
    methods.add(
        "study",
        f"We compared {len(groups)} groups of {methods.label(study.group_column)} ({listed(groups)}) "
        f"in {counted.analysed.sum():,} observations{where}.",
    )
    if findings:
        first = findings[0]
        methods.add(
            "study",
            f"The primary analysis was of {first.title}, with "
            f"{contents.words(first.weighting.method)}.",
        )
    # Subgroups come last, and say only how they differ, unless they are all that there is.
    by = [each for each in contents.results if isinstance(each, SubgroupsData) and findings]
    main = [each for each in contents.results if each not in by]
    _describe([*(it for each in findings for it in each.estimates), *main], methods)
    if imputed := _imputed(contents):
        methods.add("missing", f"The imputed values were of {listed(imputed)}.")
    if news := _differences(by, methods):
        methods.add("further", f"We also analysed subgroups, of which the following holds. {news}")
    if findings or contents.has_estimates:
        methods.add("variance", f"{contents.interval_words} are given, and tests are two-sided.")
        methods.add(
            "variance",
            "They are not adjusted for "
            f"{'the number of outcomes' if contents.adjust else 'multiple comparisons'}.",
        )
    for name, results in contents.alternatives.items():
        sentence = f"A sensitivity analysis was named “{name}”."
        if news := _differences(results, methods):
            sentence = f"The sensitivity analysis “{name}” differed as follows. {news}"
        if contents.is_pooled and all(flow_of(it).imputations == 1 for it in results):
            sentence += " It used no imputation."
        methods.add("further", sentence)
    methods.add("further", f"The analysis used gowkit {__version__}.")
    return [text for topics in _PARAGRAPHS if (text := methods.paragraph(*topics))]


def _imputed(contents: Contents) -> list[str]:
    """The covariates that differ between the data sets. Imputations can agree by chance."""
    first, *others = (each.study.rows.given.data for each in contents.design.imputations)
    if not others or any(len(each) != len(first) for each in others):
        return []
    found = []
    for name in contents.study.terms.columns:
        values = first[name].astype(str).to_numpy()
        differs = np.any([each[name].astype(str).to_numpy() != values for each in others], axis=0)
        if differs.any():
            found.append(f"{contents.label(name)} (in at least {differs.sum():,} observations)")
    return found


def _differences(results: Iterable[StepResult], methods: MethodsText) -> str:
    own = MethodsText(methods.labels, methods.descriptive, methods.pooled, methods.cited)
    own.seen |= methods.seen
    _describe(results, own)
    return " ".join(own.besides(methods))


def _describe(results: Iterable[StepResult], methods: MethodsText) -> None:
    for step_result in (each for result in results for each in result.lineage()):
        step_result.step.describe(step_result, methods)


def doubts(contents: Contents, findings: Sequence[Finding]) -> str:
    """The worst note of each grave kind, among the primary analyses'."""
    primary: Sequence[StepResult] = [
        it for each in findings for it in each.estimates
    ] or contents.results
    notes = [*contents.notes, *(note for result in primary for note in result.diagnostics)]
    grave = by_kind(
        note for note in notes if note.kind in _GRAVE and note.warn_when is not WarnWhen.NEVER
    )
    worst = [_plainly(contents, max(each, key=lambda it: it.size)) for each in grave.values()]
    more = any(each[1:] for each in grave.values())
    return " ".join(worst + ["The supplement has more such warnings."] * more)


def cautions(contents: Contents, findings: Sequence[Finding]) -> list[str]:
    """A paragraph for each kind of note."""
    result: list[StepResult] = [
        *contents.results,
        *(it for each in findings for it in each.estimates),
    ]
    notes = [*(note for each in result for note in each.diagnostics), *contents.notes]
    known = set(notes)
    for name, results in contents.alternatives.items():
        notes += [
            it.with_prefix(name) for each in results for it in each.diagnostics if it not in known
        ]
    kinds = by_kind(note for note in notes if note.warn_when is not WarnWhen.NEVER)
    paragraphs = []
    for each in kinds.values():
        worst, more = sorted(each, key=lambda it: -it.size)[:_OF_A_KIND], len(each) - _OF_A_KIND
        others = f" Other groups or analyses had {more} more such warning{'s' * (more > 1)}."
        paragraphs.append(_plainly(contents, merged(worst)) + others * (more > 0))
    return paragraphs


def _plainly(contents: Contents, note: Diagnostic) -> str:
    """With the user's labels, and with no sentence that is meant for whoever runs the code."""
    sentences = re.split(r"(?<=\.) ", note.wording(rows=contents.rows, advice=False))
    text = " ".join(it for it in sentences if not re.search(r"[a-z]=|\(\)|\b(gk|pandas)\.", it))
    labels = {str(name): label for name, label in contents.say.labels.items()}
    names = (
        "|".join(re.escape(name) for name in sorted(labels, key=len, reverse=True) if name in text)
        or "(?!)"
    )
    # A name stands in quotes; or before its number or its level; or after "Where".
    pattern = (
        rf"'({names})'|(?:(?<=is )|(?<=[:,] ))({names})(?= \(?\d|: )|(?<=Where )({names})(?= is )"
    )
    return contents.words(
        re.sub(pattern, lambda found: labels[found[1] or found[2] or found[3]], text)
    )
