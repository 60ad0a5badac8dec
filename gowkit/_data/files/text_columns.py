"""Tidy text columns: read words such as NA as missing, and merge spellings of one label."""

import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa

from gowkit._base.errors import format_list
from gowkit._data.files.read_request import Request
from gowkit._data.formula.columns import MAX_GROUPS, spelling_variants

# "None" is absent on purpose: it is a real answer, as in "qualifications: None".
MISSING_WORDS = (
    *("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan"),
    *("NULL", "null", "#NULL!", ".", "\\N"),
)
SPACES = " \t\r\n\xa0\u2009\u202f\u3000\u200b\ufeff"
_TRUE = ("TRUE", "True", "true")


def tidy_labels(column: pd.Series, request: Request) -> pd.Series:
    """Strip and merge a column's labels. A column of only TRUE and FALSE becomes boolean."""
    tally = column.value_counts(sort=False).loc[lambda count: count > 0]
    raw, counts = [str(label) for label in tally.index.tolist()], tally.to_numpy(dtype=int)
    labels: list[str | None] = [unicodedata.normalize("NFC", t.strip(SPACES)) for t in raw]

    declared = {"", *map(str, request.codes_for(column.name))}
    guessed = set(MISSING_WORDS) - declared - set(request.keep)
    missing = [i for i, label in enumerate(labels) if label in guessed]
    if missing:
        words = list(dict.fromkeys(labels[i] for i in missing))
        request.warn(
            f"In the text column {column.name!r}, {format_list(words)} was read as missing, in "
            f"{counts[missing].sum():,} rows. If it is a label, keep it with keep={words!r}."
        )
    absent = declared | guessed
    labels = [None if label in absent else label for label in labels]
    if len(raw) <= 10 * MAX_GROUPS and str(column.name) not in request.text:
        labels = _merge_spellings(column.name, raw, labels, counts, request)

    is_boolean = set(labels) <= {*_TRUE, "FALSE", "False", "false"} and counts.sum() == len(column)
    if labels == raw and isinstance(column.dtype, pd.ArrowDtype) and not is_boolean:
        return pa.array(column).to_pandas().set_axis(column.index)  # nothing needed tidying
    codes = pd.Index(tally.index.tolist(), dtype=object).get_indexer(column.astype(object))
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = [label for label in dict.fromkeys(labels) if label is not None]
        values = np.array([*labels, None], dtype=object)[codes]
        return pd.Series(pd.Categorical(values, levels, column.cat.ordered), column.index)
    if is_boolean:
        return pd.Series(np.array([label in _TRUE for label in labels])[codes], column.index)
    cells = [np.nan if label is None else label for label in [*labels, None]]
    return pd.Series(cells).take(codes).set_axis(column.index)


def _merge_spellings(
    name: object, raw: list[str], labels: list[str | None], counts: np.ndarray, request: Request
) -> list[str | None]:
    """Replace labels that differ only in letter case or spaces with their commonest spelling."""
    present = [i for i, label in enumerate(labels) if label is not None]
    if len({str(labels[i]).casefold() for i in present}) > MAX_GROUPS:
        return labels  # these are IDs or free text, where letter case may matter
    merged, changes = list(labels), []
    spelling = {label: i for i, label in enumerate(raw)}
    for variants in spelling_variants(raw[i] for i in present):
        members = [spelling[str(label)] for label in variants]
        if request.merge_labels:
            commonest = labels[max(members, key=counts.__getitem__)]
            for i in members:
                merged[i] = commonest
        if len({merged[i] for i in members}) == 1:
            changes.append(f"{format_list(variants)} are all {merged[members[0]]!r}")
    if changes:
        request.warn(
            f"In {name!r}, labels that differ only in letter case or spaces were merged: "
            f"{'; '.join(changes)}. To keep letter case apart, set merge_labels=False."
        )
    return merged
