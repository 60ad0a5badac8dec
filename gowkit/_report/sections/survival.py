"""What a Survival adds to a report or an export."""

from collections.abc import Iterator
from functools import partial

from gowkit import plots
from gowkit._analysis.plan import StepResult, ToCode
from gowkit._base.errors import GowkitError
from gowkit._extensions.survival.analysis import SurvivalData
from gowkit._extensions.survival.estimates import round_horizon
from gowkit._report.sections.base import DrawFigure, Section, TablesAndNotes
from gowkit._results import wrap


class SurvivalSection(Section[SurvivalData], of=SurvivalData):
    def spreadsheet_tables(self) -> TablesAndNotes:
        survival = wrap(self.data)
        notes = [f"Target population: {survival.population}", f"Variance: {survival.variance}"]
        notes += self.data.assumptions
        try:
            ratios = survival.hazard_ratios(reference=self.inputs.reference)
        except GowkitError as error:
            return {"curves": survival.curves}, [*notes, str(error)]
        return {"curves": survival.curves, "hazard_ratios": ratios}, notes

    def figures(self) -> dict[str, DrawFigure]:
        return {"survival": partial(plots.survival, wrap(self.data))}

    def script(self, name: str, write: ToCode) -> list[str]:
        horizon = round_horizon(self.data) if self.inputs.horizon is None else self.inputs.horizon
        lines = [self.contrasts_code(f"{name}.risk({write(horizon)})", write, self.inputs.scale)]
        if self.data.counts["events"].all():
            lines.append(self.contrasts_code(f"{name}.hazards()", write, "ratio"))
        return lines

    def outcome_results(self) -> Iterator[tuple[str, StepResult]]:
        yield "", self.data
