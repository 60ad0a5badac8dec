"""Shorten and wrap long labels, so that they fit a figure and can still be told apart."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

_SEPARATOR = re.compile(r"( - | / | vs |: )")
_WORD = re.compile(r"[^\W_]+(?:[.,'’][^\W_]+)*")
_MIN_LETTERS = 12  # a word that is cut to fewer letters is hard to recognise


def shorten(label: object, limit: int) -> str:
    """Cut a long label. "A - B" keeps both its sides, and "variable: level" favours the level."""
    text = " ".join(str(label).splitlines())
    halves = re.fullmatch(r"(.+?)( - | / |: )(.+)", text)
    if len(text) <= limit or halves is None or limit < _MIN_LETTERS:
        return _cut_middle(text, limit)
    left, separator, right = halves.groups()
    room = limit - len(separator)
    left = _cut_middle(left, max(room - len(right), 4 if separator == ": " else room // 2))
    return left + separator + _cut_middle(right, room - len(left))


def shorten_all(labels: Iterable[object], limit: int) -> list[str]:
    """Shorten labels that are read together. A label exceeds `limit` only to stay distinct.

    Each side of "A - B" or "variable: level" is a name, which is shortened separately. It keeps
    the words that distinguish it from the other names.
    """
    texts = [" ".join(str(label).splitlines()) for label in labels]
    if all(len(text) <= limit for text in texts):
        return texts
    split = [_SEPARATOR.split(text, maxsplit=1) for text in texts]
    limits: dict[str, int] = {}  # a name has the same short form in every label
    for parts in split:
        names, room = parts[::2], limit - len("".join(parts[1::2]))
        for name in names:
            left_over = room - sum(map(len, names)) + len(name)
            limits[name] = min(limits.get(name, limit), max(left_over, room // len(names)))
    words = {name: set(_WORD.findall(name)) for name in limits}
    key_words = {name: _key_words(name, words) for name in limits if len(name) > limits[name]}
    while True:
        short = {name: _drop_words(name, key_words.get(name, []), limits[name]) for name in limits}
        uses = Counter(short.values())
        clashing = [name for name in limits if uses[short[name]] > 1 and short[name] != name]
        if not clashing:
            return ["".join(short.get(part, part) for part in parts) for parts in split]
        for name in clashing:
            limits[name] += 1


def wrap_all(labels: Iterable[object], width: int) -> list[str]:
    """Put long labels on two lines, and shorten only those that need more."""
    wrapped = []
    for text in shorten_all(labels, 2 * width):
        gaps = list(_SEPARATOR.finditer(text)) or list(re.finditer("[ _…]", text))
        if len(text) > width and gaps:
            middle = min((gap.end() for gap in gaps), key=lambda end: abs(2 * end - len(text)))
            text = f"{text[:middle].rstrip()}\n{text[middle:]}".rstrip()
        wrapped.append(text)
    return wrapped


def _key_words(name: str, words: dict[str, set[str]]) -> list[str]:
    """Choose a few of a name's words that distinguish it from the other names, where possible."""
    candidates, chosen = _WORD.findall(name), list[str]()
    for other in sorted(words.values(), key=lambda other: -len(other & words[name])):
        if other.issuperset(chosen):
            chosen += [word for word in candidates if word not in other][:1]
    return chosen


def _drop_words(name: str, key_words: Sequence[str], limit: int) -> str:
    """Keep the key words, and then as many of the other words as fit."""
    if len(name) <= limit:
        return name
    words = list(_WORD.finditer(name))
    if len(words) < 2:
        return _cut_middle(name, max(limit, _MIN_LETTERS))

    def with_only(kept: set[int]) -> str:
        edges = [0, *(word.start() for word in words[1:]), len(name)]
        pieces = [name[edges[i] : edges[i + 1]] if i in kept else "…" for i in range(len(words))]
        return re.sub(r"[ _+,]*…+", "…", "".join(pieces))

    kept = {i for i, word in enumerate(words) if word.group() in key_words} or {0}
    for i in range(len(words)):
        if len(with_only(kept | {i})) > limit:
            break
        kept.add(i)
    return _cut_middle(with_only(kept), max(limit, 2 * _MIN_LETTERS))


def _cut_middle(text: str, limit: int) -> str:
    """Replace the middle of a long text with "…", because labels often differ only at the end."""
    if len(text) <= limit:
        return text
    if limit < 8:
        return f"{text[: limit - 1]}…"
    return f"{text[: limit - limit // 2 - 1]}…{text[-(limit // 2) :]}"
