"""Questions whose answer is a list of covariates, or a propensity score model."""

import itertools
import re
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from gowkit._base.errors import GowkitError, GowkitWarning, format_list
from gowkit._data.formula import safety
from gowkit._data.formula.terms import parse_formula
from gowkit._results import Weighting, fit
from gowkit.course._exercises.marking import BLANK, CORRECT, Feedback, not_yet

MAX_SMD = 0.1  # every standardised mean difference must be below this
_MAX_LENGTH = 600


@dataclass(frozen=True)
class CovariateChoice:
    """Asks which covariates to adjust for. `needed` and `harmful` map names to feedback."""

    needed: Mapping[str, str]
    harmful: Mapping[str, str]
    optional: Collection[str] = ()

    def names_in(self, answer: object) -> list[str]:
        """Parse the answer as a sorted list of covariates, and refuse any unknown name."""
        valid = sorted([*self.needed, *self.harmful, *self.optional])
        if isinstance(answer, list | tuple | set) and all(isinstance(item, str) for item in answer):
            answer = " ".join(answer)
        if isinstance(answer, str):  # a formula, or names with anything between them
            answer = re.findall(r"""[^\s,+;\[\]'"]+""", answer.rpartition("~")[2])
        if not isinstance(answer, list | tuple | set) or not all(name in valid for name in answer):
            raise GowkitError(f"The answer should be a list of some of: {', '.join(valid)}.")
        return sorted(set(answer))

    def mark(self, answer: object) -> Feedback:
        if answer is ... or answer is None:
            return BLANK
        try:
            names = self.names_in(answer)
        except GowkitError as error:
            return not_yet(str(error))
        faults = [message for name, message in self.harmful.items() if name in names]
        faults += [message for name, message in self.needed.items() if name not in names]
        return not_yet(faults[0]) if faults else CORRECT


@dataclass(frozen=True)
class ModelRepair:
    """Asks for a propensity score model that balances the covariates, squares and products."""

    data: Callable[[], pd.DataFrame]
    group: str
    covariates: Sequence[str]

    def weighting(self, formula: object) -> Weighting:
        with warnings.catch_warnings(action="ignore", category=GowkitWarning):
            return fit(self._checked(formula), self.data()).weight("overlap")

    def imbalance(self, formula: object) -> pd.Series:
        """The largest ASD of each covariate, and of each centred square and product."""
        data = self.data()
        means = {name: round(float(data[name].mean()), 4) for name in self.covariates}
        centred = {name: f"({name} - {mean})" for name, mean in means.items()}
        terms = {name: name for name in self.covariates}
        for a, b in itertools.combinations_with_replacement(self.covariates, 2):
            if a != b:
                terms[f"the product of {a} and {b}"] = f"I({centred[a]} * {centred[b]})"
            elif data[a].nunique() > 2:
                terms[f"the square of {a}"] = f"I({centred[a]} ** 2)"
        asd = self.weighting(formula).balance(extra=" + ".join(terms.values()))["max_asd"]
        return asd[list(terms.values())].set_axis(list(terms))

    def mark(self, answer: object) -> Feedback:
        if answer is ... or answer is None:
            return BLANK
        try:
            asd = self.imbalance(answer)
        except GowkitError as error:
            return not_yet(str(error))
        if asd.max() < MAX_SMD:
            return CORRECT
        return not_yet(f"The ASD of {asd.idxmax()} is still {asd.max():.2f}.")

    def _checked(self, formula: object) -> str:
        """Return the formula once it is checked. Terms run as Python, so they must be safe."""
        group, _, terms = formula.partition("~") if isinstance(formula, str) else ("", "", "")
        if group.strip() != self.group or len(terms) > _MAX_LENGTH:
            a, b = self.covariates[:2]
            raise GowkitError(
                f'The answer should be a formula in quotes, such as "{self.group} ~ {a} + {b}".'
            )
        checked = safety.untrusted(f"{self.group} ~ {terms}")
        used = parse_formula(checked, self.data().columns)[1].columns
        if others := [name for name in used if name not in self.covariates]:
            raise GowkitError(
                f"{others[0]!r} is no covariate. The covariates are {format_list(self.covariates)}."
            )
        return checked
