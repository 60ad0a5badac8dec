"""What a Weighting adds to an export. Its tables in a report come from `outline.py`."""

from gowkit import plots
from gowkit._analysis.balance_tables import DENOMINATOR
from gowkit._analysis.plan import ToCode
from gowkit._analysis.weighting import WeightingData
from gowkit._report.sections.base import DrawFigure, Section, TablesAndNotes
from gowkit._results import wrap


class WeightingSection(Section[WeightingData], of=WeightingData):
    def spreadsheet_tables(self) -> TablesAndNotes:
        weighting = wrap(self.data)
        tables = {
            "ess": weighting.summary(),
            "balance": weighting.balance(extra=self.inputs.extra, detail=True),
            "table_one": weighting.table_one(extra=self.inputs.extra),
        }
        return tables, [f"Target population: {weighting.population}", DENOMINATOR]

    def figures(self) -> dict[str, DrawFigure]:
        weighting, inputs = wrap(self.data), self.inputs
        corners, centre = inputs.corners, inputs.centre
        return {
            "target": lambda: plots.ternary(weighting, corners=corners, centre=centre),
            "scores": lambda: plots.score_densities(weighting.study),
            "balance": lambda: plots.love(weighting, extra=inputs.extra, metric=inputs.metric),
            "ess": lambda: plots.ess_bars(weighting),
            "weights": lambda: plots.weight_distributions(weighting),
        }

    def script(self, name: str, write: ToCode) -> list[str]:
        extra = self.inputs.extra
        return [f"{name}.balance({'' if extra is None else f'extra={write(extra)}'})"]
