"""What a Comparison or Subgroups, which are sets of results, add to a report or an export."""

from collections.abc import Hashable, Iterator

import pandas as pd

from gowkit._analysis.balance_tables import DENOMINATOR
from gowkit._analysis.plan import StepResult
from gowkit._extensions.comparison import ComparisonData
from gowkit._extensions.result_set import ResultSet
from gowkit._extensions.subgroups import OWN_TARGETS, SubgroupsData
from gowkit._report.inputs import ReportInputs
from gowkit._report.sections.base import Section, TablesAndNotes
from gowkit._results import wrap


class ComparisonSection(Section[ComparisonData], of=ComparisonData):
    def outcome_results(self) -> Iterator[tuple[str, StepResult]]:
        names, estimates = self.inputs.weighting_names(self.data), self.data.estimates
        for label in sorted(estimates, key=lambda label: label != self.data.primary):
            yield names[label], estimates[label]

    def spreadsheet_tables(self) -> TablesAndNotes:
        comparison = wrap(self.data)
        tables = {"ess": comparison.ess, "balance": comparison.balance}
        if self.data.estimates:
            tables = {"contrasts": _all_contrasts(self.inputs, self.data, "tilting")} | tables
        return tables, [DENOMINATOR]


class SubgroupsSection(Section[SubgroupsData], of=SubgroupsData):
    def spreadsheet_tables(self) -> TablesAndNotes:
        if not self.data.estimates:
            sizes = {level: weighting.sizes for level, weighting in self.data.weightings.items()}
            return {"ess": pd.concat(sizes, names=[self.data.column])}, [OWN_TARGETS]
        contrasts = _all_contrasts(self.inputs, self.data, self.data.column)
        test = wrap(self.data).interaction_test(scale=self.inputs.scale_for(self.data.stacked))
        return {"subgroups": contrasts, "interaction": test.to_frame().T}, [OWN_TARGETS]


def _all_contrasts(inputs: ReportInputs, results: ResultSet, index_name: Hashable) -> pd.DataFrame:
    tables = {
        label: estimate.contrasts(scale=inputs.scale_for(estimate), reference=inputs.reference)[0]
        for label, estimate in results.estimates.items()
    }
    return pd.concat(tables, names=[index_name])
