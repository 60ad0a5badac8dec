"""Weighted means under several tiltings of one study."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from gowkit.engine.estimated import Estimated
from gowkit.engine.fitting import Fitted
from gowkit.engine.weighted import Weighted, weight
from gowkit.estimators.weighted_mean import weighted_means
from gowkit.notes import Notes, gather
from gowkit.tilting._menu import Choices, label_choices


@dataclass(frozen=True, eq=False)
class Compared:
    """Everything that a Comparison holds."""

    weighted: dict[str, Weighted]
    estimated: dict[str, Estimated]

    @property
    def notes(self) -> Notes:
        return gather(*(each.notes for each in (self.estimated or self.weighted).values()))

    @property
    def ess(self) -> pd.DataFrame:
        table = pd.DataFrame([each.sizes["ess"] for each in self.weighted.values()])
        return table.set_axis(pd.Index(list(self.weighted), name="tilting"))

    def overview(self) -> pd.DataFrame:
        """Each tilting's ESS, and its worst balance."""
        table = self.ess.rename(columns=lambda label: f"ESS: {label}").rename_axis(columns=None)
        table["total ESS"] = self.ess.sum(axis=1)
        for metric in ("psd", "asd"):
            largest = [each.balance[f"max_{metric}"].max() for each in self.weighted.values()]
            table[f"largest {metric.upper()}"] = largest
        return table


def compare(fitted: Fitted, outcome: Hashable | None, tiltings: Choices) -> Compared:
    """The work behind `Study.compare`."""
    chosen = label_choices(tiltings, "tiltings")
    weighted = {label: weight(fitted, choice) for label, choice in chosen.items()}
    if outcome is None:
        return Compared(weighted, {})
    used = fitted.complete_cases(outcome)
    weighted = {label: each.on(used) for label, each in weighted.items()}
    return Compared(weighted, {label: weighted_means(w, outcome) for label, w in weighted.items()})
