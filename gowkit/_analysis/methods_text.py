"""A methods section, as the steps of a plan add their sentences to it."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from gowkit._base.digits import listed
from gowkit.tilting._definition import descriptive_name

Topic = Literal["study", "missing", "weights", "assumptions", "outcomes", "variance", "further"]
EACH = "\0"  # in a sentence, the place for a list of everything that it was said of


@dataclass
class MethodsText:
    """Each thing is said once, however many results it is true of."""

    labels: Mapping[Hashable, str]
    descriptive: bool = False  # with no language of treatment or effect
    pooled: bool = False  # so intervals follow Rubin's rules
    cited: set[str] = field(default_factory=set)
    _said: dict[tuple[Topic, str], list[str]] = field(default_factory=dict)
    seen: set[Hashable] = field(default_factory=set)

    def add(self, topic: Topic, sentence: str, of: str | None = None) -> None:
        subjects = self._said.setdefault((topic, sentence), [])
        if of is not None and of not in subjects:
            subjects.append(of)

    def is_new(self, *key: Hashable) -> bool:
        """True only the first time that it is asked about this key."""
        new = key not in self.seen
        self.seen.add(key)
        return new

    def label(self, name: Hashable) -> str:
        return self.labels.get(name, str(name))

    def listed(self, names: Iterable[Hashable]) -> str:
        return listed([self.label(name) for name in names])

    def name(self, name: str) -> str:
        """The name of a tilting or a method."""
        return descriptive_name(name) if self.descriptive else name

    def cite(self, *keys: str) -> str:
        self.cited.update(keys)
        return f"({'; '.join(keys)})"

    def besides(self, other: "MethodsText") -> Iterator[str]:
        """Its sentences that the other has not said."""
        for key, subjects in self._said.items():
            if key not in other._said or not set(subjects) <= set(other._said[key]):  # noqa: SLF001
                yield key[1].replace(EACH, listed(subjects))

    def paragraph(self, *topics: Topic) -> str:
        return " ".join(
            sentence.replace(EACH, listed(subjects))
            for wanted in topics
            for (topic, sentence), subjects in self._said.items()
            if topic == wanted
        )


def lower_first(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]


def upper_first(sentence: str) -> str:
    return sentence[:1].upper() + sentence[1:]
