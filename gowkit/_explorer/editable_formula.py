"""Holds a formula as a list of terms, so that checkboxes and menus can edit it."""

import ast
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from gowkit._analysis.study import FitStep
from gowkit._base.errors import GowkitError
from gowkit._data.formula.terms import ALIAS, Terms, parse_formula, quote


@dataclass(frozen=True)
class FormulaFactor:
    """One part of a product, such as age, C(region) or bs(age, df=4)."""

    code: str
    columns: tuple[Hashable, ...]
    categorical: tuple[Hashable, ...] = ()  # the columns that are inside C()

    @classmethod
    def of(cls, name: Hashable, categorical: bool = False) -> "FormulaFactor":
        """Return the factor for one column, inside C() if it is categorical."""
        if categorical:
            return cls(f"C({quote(name)})", (name,), (name,))
        return cls(quote(name), (name,))


FormulaTerm = tuple[FormulaFactor, ...]


@dataclass(frozen=True)
class EditableFormula:
    group: Hashable | None
    terms: tuple[FormulaTerm, ...] = ()

    @classmethod
    def parse(cls, text: str, columns: pd.Index, fit: FitStep) -> "EditableFormula":
        group, terms = parse_formula(text, columns, fit.design_columns.values())
        factors = (tuple(_parse_factor(code, terms) for code in term) for term in terms.terms)
        return cls(group, tuple(factors))

    def __str__(self) -> str:
        terms = [":".join(factor.code for factor in term) for term in self.terms]
        return f"{quote(self.group)} ~ {' + '.join(terms) or 1}"

    def __contains__(self, name: Hashable) -> bool:
        return name in self.columns

    @property
    def columns(self) -> list[Hashable]:
        return list(dict.fromkeys(name for term in self.terms for name in _columns(term)))

    @property
    def categorical(self) -> set[Hashable]:
        return {name for term in self.terms for factor in term for name in factor.categorical}

    def check_excludes(self, outcome: Hashable | None) -> None:
        if outcome is not None and (outcome == self.group or outcome in self):
            raise GowkitError(
                f"In the formula: {outcome!r} is the outcome, so it cannot be the group or a "
                "covariate. Take it out, or choose another outcome."
            )

    def with_columns(self, names: Sequence[Hashable]) -> "EditableFormula":
        """Use only these columns. A removed column loses its squares and interactions too."""
        wanted = set(names)
        kept = self._with_terms([term for term in self.terms if wanted.issuperset(_columns(term))])
        present = set(kept.columns)
        added = [(FormulaFactor.of(name),) for name in names if name not in present]
        return self._with_terms([*kept.terms, *added])

    def with_categorical(self, names: Collection[Hashable]) -> "EditableFormula":
        """Put only these columns in C(). A changed column loses its other transformations."""
        changed = self.categorical.symmetric_difference(names)

        def recoded(factor: FormulaFactor) -> FormulaTerm:
            if changed.isdisjoint(factor.columns):
                return (factor,)
            return tuple(FormulaFactor.of(name, name in names) for name in factor.columns)

        return self._with_terms([sum(map(recoded, term), ()) for term in self.terms])

    def with_square(self, name: Hashable, *, centred: bool) -> "EditableFormula":
        if (_spline(name),) in self.terms:
            raise GowkitError(
                f"The spline of {name!r} already includes its square. Choose another term."
            )
        if any((_square(name, c),) in self.terms for c in (True, False)):
            raise GowkitError(f"The model already has the square of {name!r}. Choose another term.")
        return self._with_terms([*self.terms, (FormulaFactor.of(name),), (_square(name, centred),)])

    def with_spline(self, name: Hashable) -> "EditableFormula":
        """Replace the column and its square by a spline, with which they would be collinear."""
        spline = (_spline(name),)
        if spline in self.terms:
            raise GowkitError(f"The model already has a spline of {name!r}. Choose another term.")
        spanned = [(FormulaFactor.of(name),), (_square(name, True),), (_square(name, False),)]
        terms = [spline if term in spanned else term for term in self.terms]
        return self._with_terms([*terms, spline])

    def with_interaction(self, first: Hashable, second: Hashable) -> "EditableFormula":
        if first == second:
            raise GowkitError(
                f"An interaction needs two different columns, and both are {first!r}. Change one "
                "of them, or add a square."
            )
        pair = first, second
        product = tuple(FormulaFactor.of(name, name in self.categorical) for name in pair)
        if product in self.terms or product[::-1] in self.terms:
            raise GowkitError(
                f"The model already has the interaction of {first!r} and {second!r}. Choose "
                "another term."
            )
        existing = [_columns(term) for term in self.terms]
        main_effects = [(factor,) for factor in product if list(factor.columns) not in existing]
        return self._with_terms([*self.terms, *main_effects, product])

    def _with_terms(self, terms: Iterable[FormulaTerm]) -> "EditableFormula":
        return replace(self, terms=tuple(dict.fromkeys(terms)))


def _columns(term: FormulaTerm) -> list[Hashable]:
    return [name for factor in term for name in factor.columns]


def _square(name: Hashable, centred: bool) -> FormulaFactor:
    base = f"center({quote(name)})" if centred else quote(name)
    return FormulaFactor(f"I({base} ** 2)", (name,))  # with formulaic's spacing, to compare equal


def _spline(name: Hashable) -> FormulaFactor:
    return FormulaFactor(f"bs({quote(name)}, df=4)", (name,))


def _parse_factor(code: str, terms: Terms) -> FormulaFactor:
    # formulaic hands back {a + b} without its braces, which would then read as two terms.
    if not isinstance(ast.parse(code, mode="eval").body, ast.Name | ast.Call | ast.Constant):
        code = f"I({code})"
    used = [terms.aliases[alias[0]] for alias in ALIAS.finditer(code)]
    return FormulaFactor(
        ALIAS.sub(lambda alias: quote(terms.aliases[alias[0]][0]), code),
        tuple(dict.fromkeys(name for name, _ in used)),
        tuple(name for name, as_category in used if as_category),
    )
