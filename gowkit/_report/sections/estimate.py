"""An Estimate's part of a report."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from gowkit import plots
from gowkit._analysis.balance_tables import DENOMINATOR
from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.plan import StepResult, ToCode
from gowkit._report.result_tables import scales
from gowkit._report.sections.base import Section, Sheets, section_of


class EstimateSection(Section, of=EstimateData):
    def sheets(self) -> Sheets:
        estimate, scale = self.result, self.contents.scale_for(self.data)
        tables = {"contrasts": estimate.contrasts(scale=scale, reference=self.contents.reference)}
        if not self.data.quantity.is_relative:
            tables["means"] = estimate.means
        notes = [f"Outcome: {estimate.outcome}", f"Method: {estimate.method}", f"Scale: {scale}"]
        notes += [f"Target population: {estimate.population}", f"Variance: {estimate.variance}"]
        if estimate.weighting is None:
            return tables, notes
        return tables | section_of(self.data.weighting, self.contents).sheets()[0], [
            *notes,
            DENOMINATOR,
        ]

    def figures(self) -> dict[str, Callable[[], Any]]:
        found = section_of(self.data.weighting, self.contents).figures()
        return found | {"estimates": partial(plots.forest, self.result, scale=self.contents.scale)}

    def script(self, name: str, write: ToCode) -> list[str]:
        return [self.contrasts_code(name, write, scales(self.contents, self.data)[0])]

    def analyses(self) -> Iterator[tuple[str, StepResult]]:
        yield "", self.data
