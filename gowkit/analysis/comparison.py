"""Several tiltings of one study, side by side."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from gowkit._display import Displayed, Summary
from gowkit._errors import GowkitError
from gowkit._tilt import Tilting
from gowkit.analysis import estimation
from gowkit.analysis.diagnostics import DENOMINATOR
from gowkit.analysis.estimate import Estimate
from gowkit.analysis.weighting import Weighting

if TYPE_CHECKING:
    from gowkit.analysis.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed):
    """The result of `Study.compare`."""

    _weightings: dict[str, Weighting]
    _estimates: dict[str, Estimate]

    @property
    def weightings(self) -> dict[str, Weighting]:
        """Each tilting's Weighting."""
        return dict(self._weightings)

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Each tilting's Estimate; empty without an outcome."""
        return dict(self._estimates)

    @property
    def ess(self) -> pd.DataFrame:
        """The effective sample sizes: a row for each tilting and a column for each group."""
        table = pd.DataFrame([weighting.ess for weighting in self._weightings.values()])
        return table.set_axis(pd.Index(list(self._weightings), name="tilting"))

    @property
    def balance(self) -> pd.DataFrame:
        """`max_psd` and `max_asd`, indexed by tilting and covariate."""
        tables = {name: weighting.balance() for name, weighting in self._weightings.items()}
        return pd.concat(tables, names=["tilting"])

    @property
    def contrasts(self) -> pd.DataFrame | None:
        """All pairs, indexed by tilting and contrast. None without an outcome."""
        tables = {name: estimate.contrasts() for name, estimate in self._estimates.items()}
        return pd.concat(tables, names=["tilting"]) if tables else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that fitting, weighting and estimating gave."""
        notes = [w.study.warnings + w._notes for w in self._weightings.values()]
        notes += [estimate.warnings for estimate in self._estimates.values()]
        return tuple(dict.fromkeys(note for some in notes for note in some))

    def _overview(self) -> pd.DataFrame:
        ess = self.ess
        table = ess.rename(columns=lambda label: f"ESS: {label}").rename_axis(columns=None)
        table["total ESS"] = ess.sum(axis=1)
        for metric in ("psd", "asd"):
            largest = [w._balance[f"max_{metric}"].max() for w in self._weightings.values()]
            table[f"largest {metric.upper()}"] = largest
        return table

    def _summary(self) -> Summary:
        lines = [f"{name}: {w.population}" for name, w in self._weightings.items()] + [DENOMINATOR]
        contrasts = self.contrasts
        tables = [self._overview()] + ([] if contrasts is None else [contrasts])
        return Summary("Tiltings side by side", lines, tables, self.warnings)


def label_choices(
    choices: Iterable[str | Tilting] | Mapping[str, str | Tilting], argument: str
) -> dict[str, str | Tilting]:
    """Give each choice a label: its key, the name as typed, or the tilting's own name."""
    if isinstance(choices, Mapping):
        labelled = dict(choices)
    else:
        listed = [choices] if isinstance(choices, str | Tilting) else list(choices)
        labelled = {item.name if isinstance(item, Tilting) else item: item for item in listed}
        if len(labelled) < len(listed):
            raise GowkitError(
                f"Two of the {argument} have the same name. Pass a dictionary to label them."
            )
    if not labelled:
        raise GowkitError(f"{argument} is empty. Name at least one, such as 'overlap'.")
    return labelled


def compare(
    study: "Study",
    outcome: Hashable | None,
    tiltings: Iterable[str | Tilting] | Mapping[str, str | Tilting],
) -> Comparison:
    """The work behind `Study.compare`."""
    if outcome is not None:
        study = study._having(outcome)
    weightings = {
        label: study._weight(choice)
        for label, choice in label_choices(tiltings, "tiltings").items()
    }
    if outcome is None:
        return Comparison(weightings, {})
    return Comparison(
        weightings, {label: estimation.estimate(w, outcome) for label, w in weightings.items()}
    )
