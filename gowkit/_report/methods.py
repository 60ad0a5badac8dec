"""Write a report's Methods, from the sentences that each step of the analysis supplies."""

from collections.abc import Iterable, Sequence

import numpy as np

from gowkit import __version__
from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.methods_text import MethodsText, Topic
from gowkit._analysis.plan import StepResult
from gowkit._base.formatting import listed
from gowkit._extensions.subgroups import SubgroupsData
from gowkit._report.inputs import ReportInputs
from gowkit._report.primary_analyses import Analysis, estimates_in
from gowkit._results.participant_flow import flow_of

# After the paragraph on the study and its missing values, each of these has a paragraph.
_LATER_TOPICS: list[Topic] = ["weights", "assumptions", "outcomes", "variance", "further"]


def methods_paragraphs(inputs: ReportInputs, analyses: Sequence[Analysis]) -> list[str]:
    """Return the paragraphs of the Methods. The primary analysis is described first."""
    methods, study, flow = inputs.methods_text, inputs.study, flow_of(inputs.results[0])
    groups = list(map(str, study.groups))
    levels = (reason.subject for reason in flow.excluded if reason.kind == "level")
    where = "".join(f", where {methods.label(column)} is {level}" for column, level in levels)
    compared = f"{len(groups)} groups of {methods.label(study.group_column)} ({listed(groups)})"
    methods.add("study", f"We compared {compared} in {flow.analysed.sum():,} observations{where}.")
    if analyses:
        title, weights = analyses[0].title, inputs.reword(analyses[0].weighting.method)
        methods.add("study", f"The primary analysis was of {title}, with {weights}.")
    # Beside a main analysis, subgroups are described last, and only where their methods differ.
    subgroups = [result for result in inputs.results if isinstance(result, SubgroupsData)]
    subgroups = subgroups if analyses else []
    main = [result for result in inputs.results if result not in subgroups]
    _describe_steps([*estimates_in(analyses), *main], methods)
    if imputed := _imputed_covariates(inputs):
        methods.add("missing", f"The imputed values were of {listed(imputed)}.")
    if text := _new_sentences(subgroups, methods):
        methods.add("further", f"We also analysed subgroups, of which the following holds. {text}")
    if inputs.find(EstimateData) or analyses:
        unadjusted = "the number of outcomes" if inputs.adjust else "multiple comparisons"
        methods.add("variance", f"{inputs.intervals_phrase} are given, and tests are two-sided.")
        methods.add("variance", f"They are not adjusted for {unadjusted}.")
    for name, results in inputs.alternatives.items():
        sentence = f"A sensitivity analysis was named “{name}”."
        if text := _new_sentences(results, methods):
            sentence = f"The sensitivity analysis “{name}” differed as follows. {text}"
        if inputs.is_pooled and all(flow_of(result).imputations == 1 for result in results):
            sentence += " It used no imputation."
        methods.add("further", sentence)
    methods.add("further", f"The analysis used gowkit {__version__}.")
    paragraphs = [methods.paragraph("study", "missing"), *map(methods.paragraph, _LATER_TOPICS)]
    return [text for text in paragraphs if text]


def _imputed_covariates(inputs: ReportInputs) -> list[str]:
    """List the covariates that differ between the imputed data sets, and in how many rows."""
    first, *others = (weighting.study.rows.table.data for weighting in inputs.design.imputations)
    if not others or any(len(data) != len(first) for data in others):
        return []
    phrases = []
    for name in inputs.study.terms.columns:
        values = first[name].astype(str).to_numpy()
        differs = np.any([data[name].astype(str).to_numpy() != values for data in others], axis=0)
        if differs.any():  # "at least", because imputed values can agree by chance
            phrases.append(f"{inputs.label(name)} (in at least {differs.sum():,} observations)")
    return phrases


def _new_sentences(results: Iterable[StepResult], methods: MethodsText) -> str:
    """Return the sentences about these results that `methods` does not contain yet."""
    draft = MethodsText(methods.labels, methods.descriptive, methods.pooled, methods.cited)
    draft.seen |= methods.seen
    _describe_steps(results, draft)
    return " ".join(draft.besides(methods))


def _describe_steps(results: Iterable[StepResult], methods: MethodsText) -> None:
    for result in results:
        for step_result in result.lineage():
            step_result.step.describe(step_result, methods)
