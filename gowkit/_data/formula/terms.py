"""Parse formulas. Each column's name is replaced by an alias, so no name ever runs as code."""

import keyword
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from gowkit._base.errors import GowkitError, format_list, suggestion
from gowkit._data.formula import r_syntax, safety

_TOKEN = re.compile(
    r"""(?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
      | `(?P<ticked>(?:[^`]|``)*)`
      | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)
      | (?P<name>[^\W\d][\w.]*)
      | (?P<dot>(?<![)\]])\.)""",
    re.VERBOSE,
)
ALIAS = re.compile(r"_gk(c?)(\d+)_")  # _gk3_ is column 3, and _gkc3_ is that column inside C()
_PLAIN_TERM = re.compile(rf"{ALIAS.pattern}|C\({ALIAS.pattern}\)")
_OPENS_CATEGORY = re.compile(rf"\b(?:C|{r_syntax.FACTOR})\s*\(\s*$")
_POWER = re.compile(r"([\w.]*\((?:[^()]|\([^()]*\))*\)|\w+)\s*\*\*\s*[2-9](?![\d.])")
_EXAMPLE = 'Write it as "group ~ age + sex", with back-ticks round names that hold spaces.'
_PYTHON_WORDS = {"True", "False", "None", "and", "or", "not", "in", "if", "else", "float", "int"}
_CONTRASTS = {"Treatment", "Poly", "Sum", "Helmert", "Diff"}

Term = tuple[str, ...]  # the code of each factor in a product


@dataclass(frozen=True)
class Terms:
    """A formula's right-hand side, with an alias in place of each column."""

    source: str
    terms: tuple[Term, ...]  # without the intercept
    names: tuple[Hashable, ...]  # all of the table's columns; aliases are positions in this tuple
    parsed: Mapping[str, safety.Expression] = field(compare=False)  # each factor, by its code

    @cached_property
    def aliases(self) -> dict[str, tuple[Hashable, bool]]:
        """Map each alias in use to its column, and to whether it is inside C()."""
        return {
            alias[0]: (self.names[int(alias[2])], bool(alias[1]))
            for term in self.terms
            for alias in ALIAS.finditer(":".join(term))
        }

    @property
    def columns(self) -> list[Hashable]:
        """The columns that the terms use."""
        return list(dict.fromkeys(column for column, _ in self.aliases.values()))

    def only(self, term: Term) -> "Terms":
        """A copy that has only this term."""
        return replace(self, terms=(term,))

    def with_names(self, text: str) -> str:
        """Replace the aliases in `text` with the columns' names."""
        return restore_names(text, self.names)

    def transformed_terms(self) -> list[str]:
        """Return the interactions, splines and other functions of columns, as text."""
        return [self.with_names(":".join(t)) for t in self.terms if not is_single_column(t)]


def is_single_column(term: Term) -> bool:
    """Whether the term is a single untransformed column, alone or inside C()."""
    return len(term) == 1 and bool(_PLAIN_TERM.fullmatch(term[0]))


def quote(name: Hashable) -> str:
    """Write a column's name for a formula, in back-ticks unless it is a valid Python name."""
    text = str(name)
    if text.isascii() and text.isidentifier() and not keyword.iskeyword(text):
        return text
    return "`" + text.replace("`", "``") + "`"


def possible_columns(text: str) -> tuple[str, ...]:
    """Every word of the text that could be a column's name, for use when there is no table."""
    names = []
    for token in _TOKEN.finditer(text):
        name, is_call = token["name"], text[token.end() :].lstrip().startswith("(")
        if token["ticked"] is not None:
            names.append(token["ticked"].replace("``", "`"))
        elif text[: token.start()].endswith(".") or (name or "").startswith(("np.", "contr.")):
            continue  # a method, as in (a + b).abs(), or a function
        elif name and ((is_call and "." in name) or ".dt." in name):
            names.append(name.partition(".")[0])
        elif name and not is_call and name not in (*_PYTHON_WORDS, *r_syntax.CONSTANTS):
            names.append(name)
    return tuple(dict.fromkeys(names))


def find_column(name: object, columns: Iterable[Hashable], place: str) -> Hashable:
    """Return the only column with this name, or raise an error that starts with `place`."""
    columns = list(columns)
    matches = [column for column in columns if str(column) == str(name)]
    if len(matches) > 1:
        raise GowkitError(
            f"{place}: the data have {len(matches)} columns called {name!r}. "
            "Rename or remove all but one."
        )
    if not matches:
        if not isinstance(name, Hashable):
            raise GowkitError(f"{place}: give a column's name, not a {type(name).__name__}.")
        raise GowkitError(
            f"{place}: the data have no column {name!r}.{suggestion(name, columns)} "
            f"Use one of {format_list(columns, most=30)}."
        )
    return matches[0]


def check_is_text(formula: object) -> None:
    """Refuse a formula that is not text, as when the data and the formula are swapped."""
    if not isinstance(formula, str):
        raise GowkitError(
            f"The first argument is the formula, not a {type(formula).__name__}. {_EXAMPLE}"
        )


def parse_formula(
    formula: str, columns: Iterable[Hashable], reserved: Iterable[Hashable] = ()
) -> tuple[Hashable, Terms]:
    """Parse "group ~ terms". A dot means every column but the group and the `reserved` ones."""
    names = tuple(columns)
    left, tilde, right = to_aliases(formula, names, "In the formula").partition("~")
    group = re.fullmatch(rf"\s*(?:C\(\s*)?{ALIAS.pattern}\s*\)?\s*", left)
    if not tilde or group is None or "~" in right:
        raise GowkitError(f"The formula {formula!r} needs one column, a ~, then terms. {_EXAMPLE}")
    column = names[int(group[2])]
    for position in [group[2], *(names.index(name) for name in reserved)]:
        right = right.replace(f"_gkdot{position}_ + ", "")
    terms = _parse_aliased(formula, right, names, "In the formula")
    if column in terms.columns:
        raise GowkitError(
            f"In the formula: {column!r} is the group, so it cannot also be a covariate. "
            "Remove it from the right-hand side."
        )
    return column, terms


def parse_terms(terms: str, columns: Iterable[Hashable], place: str) -> Terms:
    """Read a right-hand side such as "age + C(region)"."""
    if not isinstance(terms, str):
        raise GowkitError(f'{place}: give terms as text, such as "age + sex", not {terms!r}.')
    names = tuple(columns)
    text = to_aliases(terms, names, place).strip().removeprefix("~")
    if "~" in text:
        raise GowkitError(f"{place}: give only the terms to the right of the ~, not {terms!r}.")
    return _parse_aliased(terms, text, names, place)


def restore_names(text: str, names: tuple[Hashable, ...]) -> str:
    """Replace the aliases in `text` with the columns' names."""
    return ALIAS.sub(lambda alias: str(names[int(alias[2])]), text)


def _parse_aliased(source: str, text: str, names: tuple[Hashable, ...], place: str) -> Terms:
    # `to_aliases` writes a dot as "(_gkdot0_ + _gkdot1_ + _gkend_)", so columns can be removed.
    text = text.replace("_gkdot", "_gk").replace(" + _gkend_", "").replace("_gkend_", "1")
    try:
        if not text.strip():
            raise ValueError("there are no terms")
        if isinstance(source, safety.Untrusted):
            safety.check_number_of_terms(text)
        terms = _expand(text)
        parsed = {code: safety.parse(code, source) for term in terms for code in term}
        useless_powers = [
            power[0]
            for power in _POWER.finditer(text)
            if _expand(text[: power.end(1)] + text[power.end() :]) == terms
        ]
    except Exception as error:
        cause = restore_names(str(error).split("\n")[0], names).rstrip(".")
        hint = " Join terms with +, and put back-ticks round names that hold spaces or punctuation."
        remedy = "" if isinstance(error, GowkitError) else hint
        raise GowkitError(f"{place}: cannot read {source!r}: {cause}.{remedy}") from error
    if useless_powers:
        power = ALIAS.sub(lambda alias: quote(names[int(alias[2])]), useless_powers[0])
        raise GowkitError(
            f"{place}: on its own, {power} means an interaction, and would silently add "
            f"nothing. For a power write I({power})."
        )
    return Terms(source, tuple(terms), names, parsed)


def _expand(text: str) -> list[Term]:
    """List the terms, without the intercept. A simple sum of columns does not load formulaic."""
    terms: list[Term] = [(part.strip(),) for part in text.split("+") if part.strip() != "1"]
    if all(map(is_single_column, terms)):
        return list(dict.fromkeys(terms))
    from gowkit._data.formula import transformed_terms

    return transformed_terms.expand(text)


def to_aliases(text: str, names: tuple[Hashable, ...], place: str, *, formula: bool = True) -> str:
    """Replace each column's name with an alias. In a `formula`, also translate R's functions."""
    spellings = [str(name) for name in names]
    column_names = set(spellings)

    def alias(name: str, start: int, end: int) -> str:
        if spellings.count(name) != 1:
            find_column(name, names, place)  # raises the error that fits
        j = spellings.index(name)
        wrapped = re.match(r"\s*[,)]", text[end:]) and _OPENS_CATEGORY.search(text[:start])
        return f"_gk{'c' if wrapped else ''}{j}_"

    def swap(token: re.Match[str]) -> str:
        if token["ticked"] is not None:
            return alias(token["ticked"].replace("``", "`"), *token.span())
        if token["dot"]:  # as in R, a lone dot stands for every other column
            return "(" + "".join(f"_gkdot{j}_ + " for j in range(len(names))) + "_gkend_)"
        if ALIAS.search(token["text"] or ""):
            raise GowkitError(f"{place}: a label cannot contain text like '_gk1_'. Recode it.")
        name, following = token["name"], text[token.end() :].lstrip()
        if name is None or text[: token.start()].endswith(".") or re.match("=[^=]", following):
            return token[0]
        is_call = following.startswith("(")
        if name in column_names and not is_call:
            return alias(name, *token.span())
        if formula and is_call and r_syntax.is_plain_factor(name, following):
            return "C"
        if formula and is_call and (advice := r_syntax.advice(name, following)):
            raise GowkitError(f"{place}: there is no {name}() here. In its place, {advice}.")
        if following.startswith("::"):
            raise GowkitError(f"{place}: leave out {name}::, which names a package of R's.")
        head, dot, rest = name.partition(".")
        is_member = is_call or rest.startswith("dt.")  # such as age.abs(), or seen.dt.year
        if head in column_names and dot and is_member and head != "np":
            return alias(head, token.start(), token.start()) + dot + rest
        if is_call or head in _CONTRASTS or (dot and head in ("np", "contr")):
            return name
        name = r_syntax.CONSTANTS.get(name, name)
        return name if name in _PYTHON_WORDS else alias(name, *token.span())

    # In Python ^ is a bitwise operation, so I(age^2) would silently give wrong values.
    pieces, position = [], 0
    try:
        for token in _TOKEN.finditer(text):
            pieces += [text[position : token.start()].replace("^", "**"), swap(token)]
            position = token.end()
    except GowkitError as error:
        unquoted = [name for name in column_names if name in text and quote(name) not in text]
        if unquoted:
            raise GowkitError(f"{place}: write {unquoted[0]!r} as {quote(unquoted[0])}.") from error
        raise
    return "".join(pieces) + text[position:].replace("^", "**")
