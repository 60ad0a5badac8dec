"""Columns of words: the ones that mean missing, and labels that differ only by a slip."""

import unicodedata

import numpy as np
import pandas as pd

from gowkit._errors import listing
from gowkit.data.columns import MAX_GROUPS, look_alikes
from gowkit.data.reading.request import Request

# "None" is absent on purpose: it is a real answer, as in "qualifications: None".
MISSING_WORDS = (
    "NA",
    "N/A",
    "n/a",
    "#N/A",
    "<NA>",
    "NaN",
    "nan",
    "NULL",
    "null",
    "#NULL!",
    ".",
    "\\N",
)
SPACES = " \t\r\n\xa0\u2009\u202f\u3000\u200b\ufeff"


def tidy(column: pd.Series, request: Request) -> pd.Series:
    """A column of text or categories, with its labels put in order."""
    codes, distinct = pd.factorize(column, sort=isinstance(column.dtype, pd.CategoricalDtype))
    typed = [str(label) for label in distinct.tolist()]
    counts = np.bincount(codes[codes >= 0], minlength=len(typed))
    labels: list[str | None] = [unicodedata.normalize("NFC", t.strip(SPACES)) for t in typed]

    named = {"", *map(str, request.codes_for(column.name))}
    guessed = set(MISSING_WORDS) - named - set(request.keep)
    lost = [at for at, label in enumerate(labels) if label in guessed]
    if lost:
        words = list(dict.fromkeys(labels[at] for at in lost))
        request.notes.append(
            f"In the text column {column.name!r}, {listing(words)} was read as missing, in "
            f"{counts[lost].sum():,} rows. If it is a label, keep it with keep={words!r}."
        )
    absent = named | guessed
    labels = [None if label in absent else label for label in labels]
    if len(typed) <= 10 * MAX_GROUPS and str(column.name) not in request.text:
        labels = _merge(column.name, typed, labels, counts, request)

    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = [label for label in dict.fromkeys(labels) if label is not None]
        values = np.array([*labels, None], dtype=object)[codes]
        return pd.Series(pd.Categorical(values, levels, column.cat.ordered), column.index)
    if set(labels) <= {"TRUE", "FALSE", "True", "False", "true", "false"} and (codes >= 0).all():
        return pd.Series(np.isin(labels, ["TRUE", "True", "true"])[codes], column.index)  # type: ignore[arg-type]
    cells = [np.nan if label is None else label for label in [*labels, None]]
    return pd.Series(cells).take(codes).set_axis(column.index)


def _merge(
    name: object, typed: list[str], labels: list[str | None], counts: np.ndarray, request: Request
) -> list[str | None]:
    present = [at for at, label in enumerate(labels) if label is not None]
    if len({str(labels[at]).casefold() for at in present}) > MAX_GROUPS:
        return labels  # these are IDs or free text, where letter case may matter
    merged, changes = list(labels), []
    spelling = {label: at for at, label in enumerate(typed)}
    for same in look_alikes(typed[at] for at in present):
        members = [spelling[str(label)] for label in same]
        if request.merge_labels:
            commonest = labels[max(members, key=counts.__getitem__)]
            for at in members:
                merged[at] = commonest
        if len({merged[at] for at in members}) == 1:
            changes.append(f"{listing(same)} are all {merged[members[0]]!r}")
    if changes:
        request.notes.append(
            f"In {name!r}, labels that differ only in letter case or spaces were merged: "
            f"{'; '.join(changes)}. To keep letter case apart, set merge_labels=False."
        )
    return merged
