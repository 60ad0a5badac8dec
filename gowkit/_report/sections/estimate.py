"""What an Estimate adds to a report or an export."""

from collections.abc import Iterator
from functools import partial

from gowkit import plots
from gowkit._analysis.balance_tables import DENOMINATOR
from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.plan import StepResult, ToCode
from gowkit._report.contrast_tables import reported_scales
from gowkit._report.sections.base import DrawFigure, Section, TablesAndNotes, section_of
from gowkit._results import wrap


class EstimateSection(Section[EstimateData], of=EstimateData):
    def spreadsheet_tables(self) -> TablesAndNotes:
        estimate, scale = wrap(self.data), self.inputs.scale_for(self.data)
        tables = {"contrasts": estimate.contrasts(scale=scale, reference=self.inputs.reference)}
        if not self.data.quantity.is_relative:
            tables["means"] = estimate.means
        notes = [f"Outcome: {estimate.outcome}", f"Method: {estimate.method}", f"Scale: {scale}"]
        notes += [f"Target population: {estimate.population}", f"Variance: {estimate.variance}"]
        if estimate.weighting is not None:
            tables |= section_of(self.data.weighting, self.inputs).spreadsheet_tables()[0]
            notes.append(DENOMINATOR)
        return tables, notes

    def figures(self) -> dict[str, DrawFigure]:
        forest = partial(plots.forest, wrap(self.data), scale=self.inputs.scale)
        return {**section_of(self.data.weighting, self.inputs).figures(), "estimates": forest}

    def script(self, name: str, write: ToCode) -> list[str]:
        return [self.contrasts_code(name, write, reported_scales(self.inputs, self.data)[0])]

    def outcome_results(self) -> Iterator[tuple[str, StepResult]]:
        yield "", self.data
