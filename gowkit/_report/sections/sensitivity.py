"""What a Sensitivity adds to a report or an export: bounds under unmeasured confounding."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gowkit import plots
from gowkit._analysis.plan import StepResult
from gowkit._base.document import Figure, Row, Table
from gowkit._base.errors import GowkitError
from gowkit._base.formatting import fixed, listed
from gowkit._extensions.sensitivity.analysis import MAX_STRENGTH, NOT_SHARP, SensitivityData
from gowkit._extensions.sensitivity.e_values import e_values
from gowkit._report.contrast_tables import effect_measure, table_of_columns
from gowkit._report.sections.base import DrawFigure, LazyPart, Section, TablesAndNotes, render
from gowkit._results import wrap


class SensitivitySection(Section[SensitivityData], of=SensitivityData):
    def spreadsheet_tables(self) -> TablesAndNotes:
        names = ("bounds", "tipping_points", "benchmarks")
        return {name: getattr(wrap(self.data), name) for name in names}, [NOT_SHARP]

    def figures(self) -> dict[str, DrawFigure]:
        return {"sensitivity": partial(plots.sensitivity, wrap(self.data))}

    def outcome_results(self) -> Iterator[tuple[str, StepResult]]:
        yield "", self.data.estimate

    def sentences(self) -> Iterator[str]:
        limits = zip(self.data.tipping_points["limit"], self._pair_names("against"), strict=True)
        strengths = listed([f"{_format_strength(limit)} for {pair}" for limit, pair in limits])
        yield (
            f"For {self._outcome}, the 95% interval reached no difference at a strength of hidden "
            f"bias, Λ, of {strengths}. A strength of 1 means that it does so with no hidden bias "
            "at all."
        )

    def supplement(self) -> Iterator[LazyPart]:
        yield self._bounds_table()
        yield self._tipping_points_table()
        strongest = self.data.benchmarks["strength"].head(5)
        if len(strongest):
            rows = [Row([self.inputs.label(name), fixed(x, 2)]) for name, x in strongest.items()]
            caption = "The strongest measured covariates, as benchmarks for Λ"
            yield Table(caption, ["Covariate", "Λ, had it been unmeasured"], rows)
        yield self._bounds_figure

    @property
    def _outcome(self) -> str:
        return self.inputs.outcome_label(self.data.estimate)

    def _pair_names(self, word: str) -> list[str]:
        groups, matrix = self.data.estimate.groups, self.data.pairs[1]
        return [f"{groups[row.argmax()]} {word} {groups[row.argmin()]}" for row in matrix]

    def _bounds_table(self) -> Table:
        measure = effect_measure(self.inputs, self.data.estimate, self.data.scale)
        rows, bounds, factor = [], self.data.bounds, 100 if measure.in_points else 1
        for contrast, pair in zip(self.data.pairs[0], self._pair_names("vs"), strict=True):
            rows.append(Row([pair], "title"))
            for _, strength, *ends in bounds[bounds["contrast"] == contrast].to_numpy():
                texts = [fixed(factor * end, measure.decimals) for end in ends]
                cells = [f"Λ = {strength:g}", " to ".join(texts[:2]), " to ".join(texts[2:])]
                rows.append(Row(cells, "level"))
        caption = f"{self._outcome}: bounds under hidden bias, as a {measure.heading.lower()}"
        note = (
            "Something unmeasured may multiply the odds of an observation's own group by 1/Λ to Λ."
        )
        return Table(caption, ["Comparison and strength", "Bounds", "95% CI"], rows, [note])

    def _tipping_points_table(self) -> Table:
        estimate, points = self.data.estimate, self.data.tipping_points
        columns = {
            "Comparison": self._pair_names("vs"),
            "Λ for the bound": list(map(_format_strength, points["bound"])),
            "Λ for the 95% CI": list(map(_format_strength, points["limit"])),
        }
        notes = [
            "Each Λ is the strength at which the bound, or its interval, reaches no difference."
        ]
        if not self.inputs.descriptive:
            try:
                table = e_values(estimate, self.data.reference)
                columns["E-value"] = [fixed(x, 2) for x in table["e_value"]]
                columns["E-value for the 95% CI"] = [fixed(x, 2) for x in table["e_value_limit"]]
                if not estimate.quantity.is_risk:
                    notes.append("E-values for a continuous outcome are approximate.")
            except GowkitError as error:
                notes.append(str(error))
        return table_of_columns(f"{self._outcome}: tipping points", columns, notes)

    def _bounds_figure(self) -> Figure:
        def draw() -> np.ndarray:
            axes = plots.sensitivity(wrap(self.data))
            axes[0].set_ylabel(
                effect_measure(self.inputs, self.data.estimate, self.data.scale).name
            )
            return axes

        caption = f"{self._outcome}: bounds against the strength of hidden bias."
        return render(caption, draw, keep_titles=True)


def _format_strength(value: float) -> str:
    return f">{MAX_STRENGTH}" if np.isinf(value) else fixed(value, 2)
