"""The step behind `Study.compare`: one analysis under each of several tiltings."""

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
        tiltings = self.tiltings.items()
        weightings = {label: WeightStep(tilting).run(study) for label, tilting in tiltings}
        analysis, weightings, estimates = analyse_each(self.analysis, weightings)
        diagnostics = gather(*(result.diagnostics for result in (estimates or weightings).values()))
        plan = (*study.plan, replace(self, analysis=analysis))
        return ComparisonData(plan, study, weightings, estimates, diagnostics)

    def arguments(self, write: ToCode) -> list[str]:
        lines = "".join(f"    {write(k)}: {write(v)},\n" for k, v in self.tiltings.items())
        tiltings = f"tiltings={{\n{lines}}}"
        if self.analysis is None:
            return [tiltings]
        return [self.analysis.arguments(write, with_variance=False)[0], tiltings]


class ComparisonData(ResultSet):
    """The data behind a `Comparison`."""

    @property
    def primary(self) -> str:
        """The label of the overlap weights if they were compared, or else the first label."""
        overlap = (label for label in self.weightings if self.weightings[label].estimand == "ATO")
        return next(overlap, next(iter(self.weightings)))

    @property
    def ess(self) -> pd.DataFrame:
        table = pd.DataFrame([weighting.sizes["ess"] for weighting in self.weightings.values()])
        return table.set_axis(pd.Index(list(self.weightings), name="tilting"))

    def overview(self) -> pd.DataFrame:
        """Tabulate each tilting's effective sample sizes and its largest SMDs."""
        table = self.ess.rename(columns=lambda label: f"ESS: {label}").rename_axis(columns=None)
        table["total ESS"] = self.ess.sum(axis=1)
        balances = [weighting.balance for weighting in self.weightings.values()]
        for column, heading in [("max_psd", "largest PSD"), ("max_asd", "largest ASD")]:
            table[heading] = [balance[column].max() for balance in balances]
        return table
