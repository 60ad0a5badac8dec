"""A Sensitivity's part of a report."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from gowkit import plots
from gowkit._analysis.plan import StepResult, ToCode
from gowkit._base.digits import fixed, listed
from gowkit._base.document import Figure, Row, Table
from gowkit._base.errors import GowkitError
from gowkit._extensions.sensitivity.analysis import MAX_STRENGTH, NOT_SHARP, SensitivityData
from gowkit._extensions.sensitivity.e_values import e_values
from gowkit._report.result_tables import by_columns, measure
from gowkit._report.sections.base import Planned, Section, Sheets, picture


class SensitivitySection(Section, of=SensitivityData):
    def sheets(self) -> Sheets:
        names = ("bounds", "tipping_points", "benchmarks")
        return {name: getattr(self.result, name) for name in names}, [NOT_SHARP]

    def figures(self) -> dict[str, Callable[[], Any]]:
        return {"sensitivity": partial(plots.sensitivity, self.result)}

    def analyses(self) -> Iterator[tuple[str, StepResult]]:
        yield "", self.data.estimate

    def sentences(self) -> Iterator[str]:
        sensitivity, groups = self.data, self.data.estimate.groups
        found = [
            f"{_strength(point)} for {groups[row.argmax()]} against {groups[row.argmin()]}"
            for row, point in zip(
                sensitivity.pairs[1], sensitivity.tipping_points["limit"], strict=True
            )
        ]
        yield (
            f"For {self.contents.outcome(sensitivity.estimate)}, the 95% interval reached no "
            f"difference at a strength of hidden bias, Λ, of {listed(found)}. A strength of 1 "
            "means that it does so with no hidden bias at all."
        )

    def script(self, name: str, write: ToCode) -> list[str]:
        return [name]

    def supplement(self) -> Iterator[Planned]:
        yield from self._tables()
        yield self._bounds

    def _tables(self) -> Iterator[Table]:
        contents, sensitivity = self.contents, self.data
        estimate, outcome = sensitivity.estimate, contents.outcome(sensitivity.estimate)
        look = measure(contents, estimate, sensitivity.scale)
        groups, names = estimate.groups, sensitivity.pairs[0]
        pairs = [
            f"{groups[row.argmax()]} vs {groups[row.argmin()]}" for row in sensitivity.pairs[1]
        ]
        rows = []
        for name, pair in zip(names, pairs, strict=True):
            rows.append(Row([pair], "title"))
            for _, strength, *ends in sensitivity.bounds[
                sensitivity.bounds["contrast"] == name
            ].to_numpy():
                texts = [fixed(look.unit * end, look.decimals) for end in ends]
                rows.append(
                    Row(
                        [f"Λ = {strength:g}", " to ".join(texts[:2]), " to ".join(texts[2:])],
                        "level",
                    )
                )
        meaning = (
            "Something unmeasured may multiply the odds of an observation's own group by 1/Λ to Λ."
        )
        yield Table(
            f"{outcome}: bounds under hidden bias, as a {look.heading.lower()}",
            ["Comparison and strength", "Bounds", "95% CI"],
            rows,
            [meaning],
        )

        points = sensitivity.tipping_points
        columns = {
            "Comparison": pairs,
            "Λ for the bound": list(map(_strength, points["bound"])),
            "Λ for the 95% CI": list(map(_strength, points["limit"])),
        }
        notes = [
            "Each Λ is the strength at which the bound, or its interval, reaches no difference."
        ]
        if not contents.descriptive:
            try:
                found = e_values(estimate, sensitivity.reference)
                columns["E-value"] = [fixed(value, 2) for value in found["e_value"]]
                columns["E-value for the 95% CI"] = [
                    fixed(value, 2) for value in found["e_value_limit"]
                ]
                if not estimate.quantity.is_risk:
                    notes.append("E-values for a continuous outcome are approximate.")
            except GowkitError as error:
                notes.append(str(error))
        yield by_columns(f"{outcome}: tipping points", columns, notes)
        strongest = sensitivity.benchmarks["strength"].head(5)
        if len(strongest):
            columns = {
                "Covariate": [contents.label(name) for name in strongest.index],
                "Λ, had it been unmeasured": [fixed(v, 2) for v in strongest],
            }
            yield by_columns("The strongest measured covariates, as benchmarks for Λ", columns, [])

    def _bounds(self) -> Figure:
        contents, sensitivity = self.contents, self.data

        def draw() -> Any:
            axes = plots.sensitivity(self.result)
            name = measure(contents, sensitivity.estimate, sensitivity.scale).name
            axes[0].set_ylabel(name)
            return axes

        caption = (
            f"{contents.outcome(sensitivity.estimate)}: bounds against the strength of hidden bias."
        )
        return picture(caption, draw, titled=True)


def _strength(value: float) -> str:
    return f">{MAX_STRENGTH}" if np.isinf(value) else fixed(value, 2)
