"""The public `Tilting`, and the definition of h that lies behind its name and description."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from gowkit._base.display import console_safe
from gowkit._base.errors import GowkitError
from gowkit._base.labels import Labels
from gowkit._core.tilting import TiltingRule
from gowkit.tilting._factors import BuiltInFactor, CustomFactor
from gowkit.tilting._subgroups import Condition

ESTIMANDS = {
    "ATE": "average treatment effect",
    "ATT": "average treatment effect in the treated",
    "restricted ATT": "average treatment effect in the treated who were eligible for every group",
    "ATO": "average treatment effect in the overlap population",
    "ATM": "average treatment effect in the matched population",
    "trimmed ATE": "average treatment effect among the units that trimming keeps",
    "CATE": "conditional average treatment effect",
    "WATE": "weighted average treatment effect",
}


@dataclass(frozen=True)
class Definition:
    """The parts of h, which are as in `TiltingRule`, and the facts that describe h to users."""

    factors: tuple[BuiltInFactor | CustomFactor, ...] = ()
    optimal_trimming: bool = False
    min_score: float | None = None
    restricted: bool = False
    conditions: tuple[Condition, ...] = ()
    crude: bool = False
    treated: bool = False  # whether the target population is one of the groups
    q: float | None = None  # the power, if h is a power mean
    focus: tuple[Hashable, ...] = ()  # the groups of a contrast, with the largest coefficient first
    code: str | None = None  # the Python expression for this tilting, if it has one
    estimand: str = "WATE"  # a key of ESTIMANDS
    descriptive: str | None = None  # the population, for groups that are not treatments

    @property
    def trims(self) -> bool:
        return self.optimal_trimming or self.min_score is not None

    @property
    def is_custom(self) -> bool:
        return any(isinstance(factor, CustomFactor) for factor in self.factors)

    def rule(self, groups: Labels, index: pd.Index | None = None) -> TiltingRule:
        """Return h as the core needs it, for a study with these labels of groups and of rows."""
        factors = tuple(partial(factor.tilt, groups, index) for factor in self.factors)
        return TiltingRule(
            factors, self.optimal_trimming, self.min_score, self.restricted, self.crude
        )

    def frozen(self) -> "Definition":
        """Return a copy that later changes to the user's variables cannot affect."""
        return replace(self, factors=tuple(factor.frozen() for factor in self.factors))

    def times(self, other: "Definition") -> "Definition":
        """Return the product of two tiltings."""
        min_scores = [rule.min_score for rule in (self, other) if rule.min_score is not None]
        return Definition(
            self.factors + other.factors,
            self.optimal_trimming or other.optimal_trimming,
            max(min_scores, default=None),
            self.restricted or other.restricted,
            self.conditions + other.conditions,
            treated=self.treated or other.treated,
            code=f"{self.code} * {other.code}" if self.code and other.code else None,
        )


@dataclass(frozen=True, repr=False)
class Tilting:
    """A tilting function h, which picks the target population.

    Make one with the functions in `gowkit.tilting`, and multiply two with `*`.

    Attributes
    ----------
    name : str
        A short name.
    formula : str
        The formula for h, in plain text.
    population : str
        The target population, in words.

    Examples
    --------
    >>> import gowkit as gk
    >>> (gk.tilting.overlap() * gk.tilting.subgroup("age >= 65")).name
    'Overlap × Subgroup (age >= 65)'
    """

    name: str
    formula: str
    population: str
    _definition: Definition = field(default_factory=Definition)

    def __mul__(self, other: "Tilting") -> "Tilting":
        if not isinstance(other, Tilting):
            raise GowkitError(
                f"A tilting can only be multiplied by another, not by {other!r}. "
                "Write, for example, gk.tilting.overlap() * gk.tilting.subgroup('age >= 65')."
            )
        if self._definition.crude or definition_of(other).crude:
            raise GowkitError(
                "Crude means no weighting, so it cannot be part of a product. "
                "For a crude comparison within a subgroup, filter the data and fit again."
            )
        plain, descriptive = (
            _product_population(population_of(self, reworded), population_of(other, reworded))
            for reworded in (False, True)
        )
        first, second = (tilting.formula.removeprefix("h = ") for tilting in (self, other))
        product = self._definition.times(definition_of(other))
        product = replace(product, descriptive=descriptive)
        return Tilting(f"{self.name} × {other.name}", f"h = [{first}] × [{second}]", plain, product)

    def __hash__(self) -> int:
        return hash((self.name, self._definition.code))

    def __repr__(self) -> str:
        return console_safe(f"{self.name}: {self.formula}\n{self.population}")


def definition_of(tilting: Tilting) -> Definition:
    return tilting._definition  # noqa: SLF001


def population_of(tilting: Tilting, descriptive: bool) -> str:
    """Describe the target population. `descriptive` is for groups such as races, not treatments."""
    reworded = definition_of(tilting).descriptive if descriptive else None
    return reworded or tilting.population


def _product_population(first: str, second: str) -> str:
    return f"{first.removesuffix('.')}; and of those, {second[0].lower()}{second[1:]}"


def descriptive_name(name: str) -> str:
    """Reword the name of a tilting or a method so that it does not mention treatment."""
    return name.replace("Treated (", "Like one group (")
