"""A Survival's part of a report."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from gowkit import plots
from gowkit._analysis.plan import StepResult, ToCode
from gowkit._base.errors import GowkitError
from gowkit._extensions.survival.analysis import SurvivalData
from gowkit._extensions.survival.estimates import round_horizon
from gowkit._report.sections.base import Section, Sheets


class SurvivalSection(Section, of=SurvivalData):
    def sheets(self) -> Sheets:
        survival = self.result
        notes = [
            f"Target population: {survival.population}",
            f"Variance: {survival.variance}",
            *self.data.assumptions,
        ]
        try:
            ratios = survival.hazard_ratios(reference=self.contents.reference)
        except GowkitError as error:
            return {"curves": survival.curves}, [*notes, str(error)]
        return {"curves": survival.curves, "hazard_ratios": ratios}, notes

    def figures(self) -> dict[str, Callable[[], Any]]:
        return {"survival": partial(plots.survival, self.result)}

    def script(self, name: str, write: ToCode) -> list[str]:
        horizon = (
            round_horizon(self.data) if self.contents.horizon is None else self.contents.horizon
        )
        lines = [self.contrasts_code(f"{name}.risk({write(horizon)})", write, self.contents.scale)]
        if self.data.counts["events"].all():
            lines.append(self.contrasts_code(f"{name}.hazards()", write, "ratio"))
        return lines

    def analyses(self) -> Iterator[tuple[str, StepResult]]:
        yield "", self.data
