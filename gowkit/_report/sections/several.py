"""The sections for a Comparison and for Subgroups, which set estimates side by side."""

from collections.abc import Hashable, Iterator

import pandas as pd

from gowkit._analysis.balance_tables import DENOMINATOR
from gowkit._analysis.plan import StepResult, ToCode
from gowkit._extensions.comparison import ComparisonData
from gowkit._extensions.subgroups import OWN_TARGETS, SubgroupsData
from gowkit._report.sections.base import Section, Sheets


class ComparisonSection(Section, of=ComparisonData):
    def analyses(self) -> Iterator[tuple[str, StepResult]]:
        names, estimate = self.contents.weighting_names(self.data), self.data.estimates
        for label in sorted(estimate, key=lambda label: label != self.data.primary):
            yield names[label], estimate[label]

    def sheets(self) -> Sheets:
        tables = {"ess": self.result.ess, "balance": self.result.balance}
        return _contrasts(self, "contrasts", "tilting") | tables, [DENOMINATOR]

    def script(self, name: str, write: ToCode) -> list[str]:
        return [name]


class SubgroupsSection(Section, of=SubgroupsData):
    def sheets(self) -> Sheets:
        tables = _contrasts(self, "subgroups", self.data.column)
        if not tables:
            sizes = {level: each.sizes for level, each in self.data.weightings.items()}
            return {"ess": pd.concat(sizes, names=[self.data.column])}, [OWN_TARGETS]
        test = self.result.interaction_test(scale=self.contents.scale_for(self.data.stacked))
        return tables | {"interaction": test.to_frame().T}, [OWN_TARGETS]

    def script(self, name: str, write: ToCode) -> list[str]:
        return [name]


def _contrasts(section: Section, name: str, level: Hashable) -> dict[str, pd.DataFrame]:
    contents = section.contents
    tables = {
        label: each.contrasts(scale=contents.scale_for(each), reference=contents.reference)[0]
        for label, each in section.data.estimates.items()
    }
    return {name: pd.concat(tables, names=[level])} if tables else {}
