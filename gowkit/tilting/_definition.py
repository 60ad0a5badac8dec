"""What a tilting is made of. This is the only place that builds h."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from gowkit._base.arrays import Bools, Floats, Ints
from gowkit._base.display import console_safe
from gowkit._base.errors import GowkitError
from gowkit._core import trimming
from gowkit.tilting._factors import BuiltInFactor, CustomFactor, Scores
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
class Cutoffs:
    """The parts of h that a sample settles."""

    alpha: float | None = None  # of the optimal trimming rule
    common_range: tuple[Floats, Floats] | None = None  # of the scores, over the groups


@dataclass(frozen=True)
class Definition:
    """h is the product of smooth factors, and of indicators that keep some units."""

    factors: tuple[BuiltInFactor | CustomFactor, ...] = ()
    optimal_trimming: bool = False
    min_score: float | None = None
    restricted: bool = False
    conditions: tuple[Condition, ...] = ()
    crude: bool = False
    treated: bool = False  # its target is one of the groups
    q: float | None = None  # its place among the power means, if it has one
    focus: tuple[Hashable, ...] = ()  # the groups that it is about, from the most to the least
    code: str | None = None  # the expression that rebuilds it, if there is one
    estimand: str = "WATE"  # a key of ESTIMANDS
    descriptive_population: str | None = None  # its population, if the usual words speak of chances

    @property
    def trims(self) -> bool:
        return self.optimal_trimming or self.min_score is not None

    @property
    def is_custom(self) -> bool:
        return any(isinstance(factor, CustomFactor) for factor in self.factors)

    def cutoffs(self, log_scores: Floats, weights: Floats, group: Ints | None = None) -> Cutoffs:
        """The cutoffs in one sample. An endless population has no groups, and no bounds."""
        alpha = trimming.optimal_threshold(log_scores, weights) if self.optimal_trimming else None
        if self.restricted and group is not None:
            return Cutoffs(alpha, trimming.common_range(log_scores, group))
        return Cutoffs(alpha)

    def untrimmed(self, log_scores: Floats, cutoffs: Cutoffs) -> Bools:
        """The units that trimming keeps."""
        kept = np.ones(len(log_scores), dtype=bool)
        if self.optimal_trimming and cutoffs.alpha is not None:
            kept &= trimming.below_threshold(log_scores, cutoffs.alpha)
        if self.min_score is not None:
            kept &= trimming.above_min_score(log_scores, self.min_score)
        return kept

    def inside(self, log_scores: Floats, cutoffs: Cutoffs, subgroup: Bools | None = None) -> Bools:
        """The units that every indicator keeps."""
        kept = self.untrimmed(log_scores, cutoffs)
        if cutoffs.common_range is not None:
            kept &= trimming.within_range(log_scores, *cutoffs.common_range)
        return kept if subgroup is None else kept & subgroup

    def log_tilt(
        self, scores: Scores, cutoffs: Cutoffs | None = None, subgroup: Bools | None = None
    ) -> Floats:
        """log h at these scores."""
        smooth = sum(factor.log_tilt(scores) for factor in self.factors)
        return np.where(self.inside(scores.log, cutoffs or Cutoffs(), subgroup), smooth, -np.inf)

    def slopes(self, scores: Scores) -> Floats:
        """∂log h / ∂log e_k. Indicators count as fixed."""
        return sum((factor.slopes(scores) for factor in self.factors), np.zeros_like(scores.log))

    def after_trimming(self) -> "Definition":
        """What is left to apply once the kept units have their new scores."""
        return replace(self, optimal_trimming=False, min_score=None)

    def frozen(self) -> "Definition":
        """A copy that the caller cannot change."""
        return replace(self, factors=tuple(factor.frozen() for factor in self.factors))

    def times(self, other: "Definition") -> "Definition":
        """The product of two tiltings."""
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
        Whom it targets, in words.

    Examples
    --------
    >>> import gowkit as gk
    >>> (gk.tilting.overlap() * gk.tilting.subgroup("age >= 65")).name
    'Overlap × Subgroup (age >= 65)'
    """

    name: str
    formula: str
    population: str
    _rule: Definition = field(default_factory=Definition)

    def __mul__(self, other: "Tilting") -> "Tilting":
        if not isinstance(other, Tilting):
            raise GowkitError(
                f"A tilting can only be multiplied by another, not by {other!r}. "
                "Write, for example, gk.tilting.overlap() * gk.tilting.subgroup('age >= 65')."
            )
        if self._rule.crude or definition_of(other).crude:
            raise GowkitError(
                "Crude means no weighting, so it cannot be part of a product. "
                "For a crude comparison within a subgroup, filter the data and fit again."
            )
        return Tilting(
            f"{self.name} × {other.name}",
            f"h = [{self.formula.removeprefix('h = ')}] × [{other.formula.removeprefix('h = ')}]",
            _both(self.population, other.population),
            replace(
                self._rule.times(definition_of(other)),
                descriptive_population=_both(
                    descriptive_population(self), descriptive_population(other)
                ),
            ),
        )

    def __hash__(self) -> int:
        return hash((self.name, self._rule.code))

    def __repr__(self) -> str:
        return console_safe(f"{self.name}: {self.formula}\n{self.population}")


def definition_of(tilting: Tilting) -> Definition:
    """The workings behind a tilting's words."""
    return tilting._rule  # noqa: SLF001


def descriptive_population(tilting: Tilting) -> str:
    """Its population, for groups that nobody is assigned to, such as races."""
    return definition_of(tilting).descriptive_population or tilting.population


def _both(first: str, second: str) -> str:
    return f"{first.removesuffix('.')}; and of those, {second[0].lower()}{second[1:]}"


def descriptive_name(name: str) -> str:
    """The name of a tilting or a method, with no word of treatment."""
    return name.replace("Treated (", "Like one group (")
