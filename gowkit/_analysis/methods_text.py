"""The text of a report's Methods, to which each step of a plan adds its sentences."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from gowkit._base.formatting import listed
from gowkit.tilting._definition import descriptive_name

Topic = Literal["study", "missing", "weights", "assumptions", "outcomes", "variance", "further"]
EACH = "\0"  # a placeholder in a sentence, for the list of all the subjects that it applies to


@dataclass
class MethodsText:
    """Sentences by topic. A sentence that several results add appears only once."""

    labels: Mapping[Hashable, str]
    descriptive: bool = False  # with no language of treatment or effect
    pooled: bool = False  # so intervals follow Rubin's rules
    cited: set[str] = field(default_factory=set)
    _sentences: dict[tuple[Topic, str], list[str]] = field(default_factory=dict)
    seen: set[Hashable] = field(default_factory=set)

    def add(self, topic: Topic, sentence: str, subject: str | None = None) -> None:
        subjects = self._sentences.setdefault((topic, sentence), [])
        if subject is not None and subject not in subjects:
            subjects.append(subject)

    def is_new(self, *key: Hashable) -> bool:
        """Return True the first time that this key is passed, and False afterwards."""
        new = key not in self.seen
        self.seen.add(key)
        return new

    def label(self, name: Hashable) -> str:
        return self.labels.get(name, str(name))

    def listed(self, names: Iterable[Hashable]) -> str:
        return listed([self.label(name) for name in names])

    def name(self, name: str) -> str:
        """Return the name of a tilting or a method, reworded if the report is descriptive."""
        return descriptive_name(name) if self.descriptive else name

    def cite(self, *keys: str) -> str:
        self.cited.update(keys)
        return f"({'; '.join(keys)})"

    def besides(self, other: "MethodsText") -> Iterator[str]:
        """Yield the sentences that are in this text but not in `other`."""
        others = other._sentences  # noqa: SLF001
        for key, subjects in self._sentences.items():
            if key not in others or not set(subjects) <= set(others[key]):
                yield key[1].replace(EACH, listed(subjects))

    def paragraph(self, *topics: Topic) -> str:
        return " ".join(
            sentence.replace(EACH, listed(subjects))
            for wanted in topics
            for (topic, sentence), subjects in self._sentences.items()
            if topic == wanted
        )


def lower_first(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]


def upper_first(sentence: str) -> str:
    return sentence[:1].upper() + sentence[1:]
