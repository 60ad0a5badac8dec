"""One analysis under several tiltings of one study."""

from dataclasses import dataclass, field, replace

import pandas as pd

from gowkit._analysis.plan import Step, ToCode
from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightStep
from gowkit._base.diagnostics import gather
from gowkit._extensions.result_set import OutcomeAnalysis, ResultSet, analyse_each
from gowkit.tilting._definition import Tilting


@dataclass(frozen=True)
class ComparisonStep(Step[StudyData, "ComparisonData"]):
    """`Study.compare`."""

    analysis: OutcomeAnalysis | None
    tiltings: dict[str, Tilting] = field(hash=False)

    method = "compare"
    variable_name = "comparison"

    def run(self, study: StudyData) -> "ComparisonData":
        weighting = {label: WeightStep(each).run(study) for label, each in self.tiltings.items()}
        analysis, weighting, estimate = analyse_each(self.analysis, weighting)
        diagnostics = gather(*(each.diagnostics for each in (estimate or weighting).values()))
        plan = (*study.plan, replace(self, analysis=analysis))
        return ComparisonData(plan, study, weighting, estimate, diagnostics)

    def arguments(self, write: ToCode) -> list[str]:
        lines = "".join(f"    {write(k)}: {write(v)},\n" for k, v in self.tiltings.items())
        tiltings = f"tiltings={{\n{lines}}}"
        if self.analysis is None:
            return [tiltings]
        return [self.analysis.arguments(write, with_variance=False)[0], tiltings]

    def comparison_key(self) -> dict[str, object]:
        tiltings = [(label, each.formula) for label, each in self.tiltings.items()]
        return {"tiltings": tiltings} | (self.analysis.comparison_key() if self.analysis else {})


class ComparisonData(ResultSet):
    """Everything that a Comparison holds."""

    @property
    def primary(self) -> str:
        """The label of its overlap weights, or else its first."""
        overlap = (label for label, each in self.weightings.items() if each.estimand == "ATO")
        return next(overlap, next(iter(self.weightings)))

    @property
    def ess(self) -> pd.DataFrame:
        table = pd.DataFrame([each.sizes["ess"] for each in self.weightings.values()])
        return table.set_axis(pd.Index(list(self.weightings), name="tilting"))

    def overview(self) -> pd.DataFrame:
        """Each tilting's ESS, and its worst balance."""
        table = self.ess.rename(columns=lambda label: f"ESS: {label}").rename_axis(columns=None)
        table["total ESS"] = self.ess.sum(axis=1)
        for metric in ("psd", "asd"):
            largest = [each.balance[f"max_{metric}"].max() for each in self.weightings.values()]
            table[f"largest {metric.upper()}"] = largest
        return table
