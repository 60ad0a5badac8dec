"""The one rule for warnings.

Inner code returns notes as values, and never warns. A result holds the notes of what it was made
from, and then its own. A public method raises those that have newly fallen due, so a chain of
calls raises each of them once.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto


class WarnWhen(Enum):
    """When a note is raised. It is held, and shown, in every case."""

    AT_ONCE = auto()
    WITH_ESTIMATE = auto()  # trying tiltings is how a design is chosen, so a poor one may wait
    NEVER = auto()  # nobody expects crude means to be balanced


@dataclass(frozen=True)
class Diagnostic:
    """Something that the user should know. Decisions read its `kind`, and never its sentences."""

    kind: str
    finding: str  # with no word of Python, so that a co-author can read it
    advice: str = ""  # for whoever runs the analysis
    anonymous: str | None = None  # the finding for exports, if it names a row
    warn_when: WarnWhen = WarnWhen.AT_ONCE
    size: float = field(default=0, compare=False)  # of the fault, to tell the worst of a kind

    @property
    def text(self) -> str:
        return self.wording(rows=True)

    def wording(self, *, rows: bool, advice: bool = True) -> str:
        """The text, which names a person's row only if `rows` allows it."""
        finding = self.finding if rows else self.anonymous or self.finding
        return f"{finding} {self.advice}" if advice and self.advice else finding

    def with_prefix(self, place: str) -> "Diagnostic":
        """The same note, about one part of a larger analysis."""
        anonymous = self.anonymous and f"{place}: {self.anonymous}"
        return replace(self, finding=f"{place}: {self.finding}", anonymous=anonymous)


Diagnostics = tuple[Diagnostic, ...]


def gather(*sources: Iterable[Diagnostic]) -> Diagnostics:
    """The sources' notes in order, each once."""
    return tuple(dict.fromkeys(diagnostic for source in sources for diagnostic in source))


def by_kind(diagnostics: Iterable[Diagnostic]) -> dict[str, list[Diagnostic]]:
    """Notes of one kind together, in the order in which the kinds first arose."""
    kinds: dict[str, list[Diagnostic]] = {}
    for diagnostic in gather(diagnostics):
        kinds.setdefault(diagnostic.kind, []).append(diagnostic)
    return kinds


def merged(diagnostics: Sequence[Diagnostic]) -> Diagnostic:
    """Notes of one kind as one, with each piece of advice once."""
    advice = " ".join(
        dict.fromkeys(diagnostic.advice for diagnostic in diagnostics if diagnostic.advice)
    )
    finding, anonymous = (
        " ".join(
            dict.fromkeys(diagnostic.wording(rows=rows, advice=False) for diagnostic in diagnostics)
        )
        for rows in (True, False)
    )
    return (
        diagnostics[0]
        if len(diagnostics) == 1
        else Diagnostic(diagnostics[0].kind, finding, advice, anonymous, diagnostics[0].warn_when)
    )
