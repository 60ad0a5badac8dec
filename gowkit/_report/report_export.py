"""The public `report` function, which writes a manuscript's text, tables and figures to a file."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from gowkit._analysis.contrast_matrix import Multiplicity, Scale
from gowkit._analysis.estimate import EstimateData
from gowkit._base.document import to_html
from gowkit._base.errors import GowkitError
from gowkit._extensions.comparison import ComparisonData
from gowkit._extensions.survival.analysis import SurvivalData
from gowkit._report.file_writing import PathLike, checked_path, write_files
from gowkit._report.inputs import ReportInputs, unwrap_results
from gowkit._report.outline import report_document
from gowkit._report.writers import to_word
from gowkit._results import Comparison, Estimate, Sensitivity, Subgroups, Survival, Weighting

Reportable: TypeAlias = Estimate | Weighting | Comparison | Survival | Sensitivity | Subgroups
REPORT_WRITERS = {".html": to_html, ".htm": to_html, ".docx": to_word}


def report(
    result: Reportable | Sequence[Reportable],
    path: PathLike,
    *,
    title: str | None = None,
    scale: Scale = "difference",
    reference: Hashable | None = None,
    labels: Mapping[Hashable, str] | None = None,
    medians: Collection[Hashable] = (),
    descriptive: bool = False,
    alternatives: Mapping[str, Reportable | Sequence[Reportable]] | None = None,
    horizon: float | None = None,
    extra: str | Sequence[Hashable] | None = None,
    adjust: Multiplicity | None = None,
    rows: bool = False,
    overwrite: bool = False,
) -> Path:
    """Write a paper's methods, results, tables and figures, and then its supplement.

    Parameters
    ----------
    result : a result, or a list of results
        Any Estimate, Weighting, Comparison, Survival, Sensitivity or Subgroups of one study.
        The first is the primary analysis; of a Comparison, that is its overlap weights. A
        Weighting alone reports only the design.
    path : str or path
        The file to write, ending in .html, or in .docx for Word.
    title : str, optional
        The heading. The default names the outcomes and the group column.
    scale : {"difference", "ratio", "odds_ratio"}, default "difference"
        How two means are compared. A 0/1 outcome always gets a difference and a ratio too.
    reference : label, optional
        Compare each other group with this one. The default is all pairs.
    labels : dict, optional
        What to call the columns. They add to the variable labels of a Stata, SPSS or SAS file.
    medians : list of column names, optional
        The covariates for which Table 1 gives a median and quartiles.
    descriptive : bool, default False
        Use no language of treatment or effect, as for disparities.
    alternatives : dict, optional
        {name: result}, from any formula or cohort, for the table of sensitivity analyses.
    horizon : float, optional
        The time by which a Survival's risks are given. The default is a round time.
    extra : str or list of column names, optional
        Variables for Table 1 that are not in the score model, such as income.
    adjust : {"bonferroni", "max_t"}, optional
        Make the intervals hold simultaneously, over each outcome's comparisons.
    rows : bool, default False
        Name the influential rows.
    overwrite : bool, default False
        Whether a file that exists may be replaced.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> import gowkit as gk
    >>> import tempfile
    >>> weighting = gk.fit("exercise ~ age + sex", gk.datasets.nhefs()).weight("overlap")
    >>> results = [weighting.estimate("death"), weighting.estimate("wt82_71")]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gk.report(results, f"{folder}/report.docx", reference="much").name
    'report.docx'
    """
    path = checked_path(path, REPORT_WRITERS, overwrite)
    inputs = ReportInputs(
        unwrap_results(result), scale, reference, labels, medians, descriptive, rows
    )
    alternatives = alternatives or {}
    if not isinstance(alternatives, Mapping):
        raise GowkitError('alternatives= takes names and results, as in {"Adults only": estimate}.')
    inputs.alternatives = {str(name): unwrap_results(value) for name, value in alternatives.items()}
    inputs.horizon, inputs.extra, inputs.adjust = horizon, extra, adjust
    for name, results in inputs.alternatives.items():
        if not all(map(_has_outcome, results)):
            raise GowkitError(
                f"In alternatives=, {name!r} must be an Estimate, a Survival or a Comparison with "
                "an outcome."
            )
    return write_report(inputs, path, title=title, overwrite=overwrite)


def write_report(
    inputs: ReportInputs, path: Path, *, title: str | None = None, overwrite: bool
) -> Path:
    write_files(
        {path: REPORT_WRITERS[path.suffix.lower()](report_document(inputs, title))}, overwrite
    )
    return path


def _has_outcome(result: object) -> bool:
    if isinstance(result, ComparisonData):
        return bool(result.estimates)
    return isinstance(result, EstimateData | SurvivalData)
