"""The self-contained HTML report."""

import base64
import importlib.metadata
import platform
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from gowkit._display import NO_MATHS, escape, html_table
from gowkit._options import Scale
from gowkit._result import core_of
from gowkit._version import __version__
from gowkit.engine.diagnostics import DENOMINATOR
from gowkit.estimate import Estimate
from gowkit.export.figures import figures_of
from gowkit.export.files import PathLike, destination, figure_bytes, write
from gowkit.export.script import fit_lines, script
from gowkit.export.tables import anonymous_warnings, weighting_of
from gowkit.plots.style import default_style
from gowkit.study import Study
from gowkit.tilting._rule import rule_of
from gowkit.weighting import Weighting

CITATION = (
    "Li, F. and Li, F. (2019). Propensity score weighting for causal inference with multiple "
    "treatments. The Annals of Applied Statistics, 13(4)."
)
_PACKAGES = ("numpy", "scipy", "pandas", "statsmodels", "formulaic", "matplotlib", "mpltern")
_CAPTIONS = {
    "target": "The target population, by its scores.",
    "scores": "Each score's distribution in every group, before weighting.",
    "balance": "Each covariate's largest difference between two groups.",
    "ess": "Each group's effective sample size against its number of rows.",
    "weights": "The spread of the weights within each group.",
    "estimates": "The groups compared in the target population, with 95% intervals.",
    "ses": "Each group's SES index at the three stages of rank-and-replace.",
}
_SCALES = {
    "difference": "a difference of means",
    "ratio": "a ratio of means",
    "odds_ratio": "an odds ratio",
}
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; background: white;
       max-width: 54em; margin: 2em auto; padding: 0 1em; }
p, li, h1 { overflow-wrap: anywhere; }
h2 + p { break-after: avoid; }
h2 { border-bottom: 1px solid #cbd2d9; margin-top: 1.6em; break-after: avoid; }
table { border-collapse: collapse; margin: 1em 0; font-size: 13px;
        font-variant-numeric: tabular-nums; }
th, td { padding: 0.2em 0.6em; text-align: right; border-bottom: 1px solid #e4e7eb; }
tbody th { text-align: left; font-weight: normal; overflow-wrap: anywhere; min-width: 5em; }
figure { margin: 1em 0; } img { max-width: 100%; } figcaption, small { color: #52606d; }
figure, tr, pre { break-inside: avoid; }
pre { background: #f5f7fa; padding: 1em; white-space: pre-wrap; overflow-wrap: anywhere; }
.warnings { border-left: 4px solid #d55e00; padding-left: 1.6em; }
@page { margin: 18mm; }
@media print { body { font-size: 9.5pt; margin: 0; max-width: none; } table { font-size: 7.5pt; }
               img { zoom: 0.8; max-height: 230mm; object-fit: contain; } }
"""


def report(
    result: Estimate | Weighting,
    path: PathLike,
    *,
    title: str | None = None,
    scale: Scale = "difference",
    overwrite: bool = False,
) -> Path:
    """Write one HTML file with the rows, figures, tables, warnings, methods, code and versions.

    Parameters
    ----------
    result : Estimate or Weighting
        What to report. A Weighting gives a report on the design alone, with no outcome in it.
    path : str or path
        The file to write, ending in .html or .htm.
    title : str, optional
        The heading. The default names the outcome and the group column.
    scale : {"difference", "ratio", "odds_ratio"}, default "difference"
        How two means are compared.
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
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gk.report(study.weight("overlap").estimate("y"), f"{folder}/report.html").name
    'report.html'
    """
    path = destination(path, (".html", ".htm"), overwrite)
    study = (
        Study(core_of(result).fitted)
        if isinstance(result, Estimate)
        else weighting_of(result).study
    )
    code = script(["# data: your table", *fit_lines(study)], result, scale)
    write({path: report_html(result, code, scale=scale, title=title).encode()}, overwrite)
    return path


@default_style()
def report_html(
    result: Estimate | Weighting,
    code: str,
    *,
    scale: Scale,
    title: str | None = None,
    notes: Sequence[str] = (),
    corners: Sequence[Hashable] | None = None,
) -> str:
    """The report's text. `notes` are further warnings, such as those from reading the file."""
    estimate = result if isinstance(result, Estimate) else None
    weighting = result.weighting if isinstance(result, Estimate) else result
    study = Study(core_of(result).fitted) if isinstance(result, Estimate) else result.study
    figures = {
        name: _figure(figure, _CAPTIONS[name])
        for name, figure in figures_of(weighting, estimate, scale, corners).items()
    }
    warnings = [*notes, *anonymous_warnings(result)]
    sections = {
        "Rows": _rows(study),
        "Target population": _paragraph(result.population) + figures.get("target", ""),
    }
    if estimate is not None:
        contrasts, more = core_of(estimate).contrasts(scale=scale)
        warnings += more
        sections["Estimates"] = (
            _paragraph(f"{estimate.outcome}, by {estimate.method}. Variance: {estimate.variance}")
            + figures["estimates"]
            + _paragraph(f"Each contrast is {_SCALES[scale]}:")
            + html_table(contrasts)
            + _paragraph("Each group's mean in the target population, with its 95% interval:")
            + html_table(estimate.means)
            + figures.get("ses", "")
        )
    if weighting is not None:
        sections["Table 1"] = _paragraph("Means, and for categories, shares.") + html_table(
            weighting.table_one()
        )
        sections["Balance"] = (
            _paragraph(DENOMINATOR) + figures["balance"] + html_table(weighting.balance())
        )
        sections["Effective sample size (ESS)"] = (
            html_table(weighting.summary())
            + figures["ess"]
            + figures["weights"]
            + figures["scores"]
        )
    sections["Methods"] = _paragraph(methods(study, weighting, estimate, scale)) + _paragraph(
        CITATION
    )
    sections["Code"] = f"<pre>{escape(code)}</pre>"
    sections["Versions"] = f"<small>{escape(_versions())}</small>"
    sections = {"Warnings": _warnings(warnings), **sections}

    subject = "Weighting" if estimate is None else estimate.outcome
    heading = escape(title or f"{subject} by {core_of(study).group_column}")
    body = "".join(f"<h2>{name}</h2>\n{content}\n" for name, content in sections.items())
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{heading}</title>'
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style></head>\n'
        f'<body class="{NO_MATHS}"><h1>{heading}</h1>\n{body}</body></html>\n'
    )


def methods(
    study: Study, weighting: Weighting | None, estimate: Estimate | None, scale: Scale
) -> str:
    """A methods paragraph that says what was done, and no more."""
    fitted, options = core_of(study), core_of(study).options
    own = options.scores is None
    sentences = [
        f"We compared {len(study.groups)} groups ({', '.join(map(str, study.groups))}) in "
        f"{len(fitted.sample.group):,} units.",
        f"Generalized propensity scores came from {fitted.model.description}"
        f"{', with the formula' if own else '; balance was checked for'} {options.formula}.",
    ]
    if options.survey_weights is not None:
        steps = "every step" if own else "every step after that"
        sentences.append(f"The survey weights in {options.survey_weights} entered {steps}.")
    if weighting is not None:
        tilting = weighting.tilting
        sentences.append(
            "The groups were not weighted."
            if rule_of(tilting).crude
            else f"Each unit had the balancing weight h/e of its own group (Li and Li, 2019), for "
            f"the tilting function {tilting.formula} ({tilting.name})."
        )
        if not core_of(weighting).arrays.untrimmed.all():
            refit = ", and the scores were refitted on the rest" if own else ""
            sentences.append(
                f"Trimming removed {(~core_of(weighting).arrays.untrimmed).sum():,} units{refit}."
            )
        sentences.append(f"The total effective sample size was {weighting.ess.sum():,.0f}.")
        if len(core_of(weighting).balance):
            sentences.append(
                "The largest absolute standardised difference between two groups was "
                f"{core_of(weighting).balance['max_asd'].max():.3f}."
            )
    if estimate is not None:
        sentences.append(f"Means of {estimate.outcome} were estimated by {estimate.method}.")
        sentences.append(f"Each pair of groups was compared by {_SCALES[scale]}.")
        sentences.append(f"Variance: {estimate.variance}")
        sentences.append("Intervals are not adjusted for multiple comparisons.")
    sentences.append("Only the measured covariates were adjusted for.")
    return " ".join([*sentences, f"The analysis used gowkit {__version__}."])


def _rows(study: Study) -> str:
    rows = core_of(study).rows
    used = len(rows.positions)
    counts = f"{used:,} of {rows.n_given:,} rows were used, and {rows.n_given - used:,} dropped."
    reasons = " The warnings above give the reasons." if used < rows.n_given else ""
    return _paragraph(counts + reasons) + html_table(pd.DataFrame(study.sizes))


def _warnings(notes: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(note)}</li>" for note in dict.fromkeys(notes))
    return f'<ul class="warnings">{items}</ul>' if items else _paragraph("There were none.")


def _figure(figure: Figure, caption: str) -> str:
    picture = base64.b64encode(figure_bytes(figure, "png", dpi=200)).decode()
    return (
        f'<figure><img alt="{escape(caption)}" width="{90 * figure.get_figwidth():.0f}" '
        f'src="data:image/png;base64,{picture}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _versions() -> str:
    packages = [f"{name} {importlib.metadata.version(name)}" for name in _PACKAGES]
    return ", ".join([f"gowkit {__version__}", f"Python {platform.python_version()}", *packages])
