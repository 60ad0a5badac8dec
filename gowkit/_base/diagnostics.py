"""Diagnostics: findings that the user should know about, which become warnings.

Inner code returns diagnostics as values, and never issues a warning. A result stores the
diagnostics of the results that it came from, and then its own. Each public method issues only the
diagnostics that are new, so a chain of calls issues each warning once.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto


class WarnWhen(Enum):
    """When a diagnostic is issued as a warning. A result stores and displays it in every case."""

    AT_ONCE = auto()
    WITH_ESTIMATE = auto()  # users compare tiltings first, and a poor one is then no surprise
    NEVER = auto()  # nobody expects crude means to be balanced


@dataclass(frozen=True)
class Diagnostic:
    """One finding. Code that makes a decision reads its `kind`, and never its sentences."""

    kind: str
    finding: str  # mentions no Python, so that a co-author can read it
    advice: str = ""  # for whoever runs the analysis
    anonymous: str | None = None  # the finding without any row's name, for exported files
    warn_when: WarnWhen = WarnWhen.AT_ONCE
    size: float = field(default=0, compare=False)  # the severity, among diagnostics of one kind

    @property
    def text(self) -> str:
        return self.wording(rows=True)

    def wording(self, *, rows: bool, advice: bool = True) -> str:
        """Return the text. It names a person's row only if `rows` is true."""
        finding = self.finding if rows else self.anonymous or self.finding
        return f"{finding} {self.advice}" if advice and self.advice else finding

    def with_prefix(self, prefix: str) -> "Diagnostic":
        """Say which part of a larger analysis this is about, such as one subgroup."""
        anonymous = self.anonymous and f"{prefix}: {self.anonymous}"
        return replace(self, finding=f"{prefix}: {self.finding}", anonymous=anonymous)


Diagnostics = tuple[Diagnostic, ...]


def gather(*sources: Iterable[Diagnostic]) -> Diagnostics:
    """Join several lists of diagnostics in order, dropping duplicates."""
    return tuple(dict.fromkeys(diagnostic for source in sources for diagnostic in source))


def by_kind(diagnostics: Iterable[Diagnostic]) -> dict[str, list[Diagnostic]]:
    """Group diagnostics by kind, in the order in which the kinds first appear."""
    kinds: dict[str, list[Diagnostic]] = {}
    for diagnostic in gather(diagnostics):
        kinds.setdefault(diagnostic.kind, []).append(diagnostic)
    return kinds


def merged(diagnostics: Sequence[Diagnostic]) -> Diagnostic:
    """Combine diagnostics of one kind into one, without repeating any sentence."""
    first = diagnostics[0]
    if len(diagnostics) == 1:
        return first
    advice = " ".join(dict.fromkeys(part.advice for part in diagnostics if part.advice))
    finding, anonymous = (
        " ".join(dict.fromkeys(part.wording(rows=rows, advice=False) for part in diagnostics))
        for rows in (True, False)
    )
    return Diagnostic(first.kind, finding, advice, anonymous, first.warn_when)
