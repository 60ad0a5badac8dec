"""Store a file's variable labels and value codes with the table, in `DataFrame.attrs`."""

from collections.abc import Mapping
from typing import NoReturn

import pandas as pd

from gowkit._data.files.read_request import Request
from gowkit._data.formula.columns import VALUE_CODES


class Codebook(dict[str, object]):
    """A read-only dict, which therefore never needs to be copied.

    pandas deep-copies `attrs` in every operation, which would be slow for a survey with a
    thousand labelled columns. It is still a dict so that `to_parquet` can write it as JSON.
    """

    def __deepcopy__(self, memo: object) -> "Codebook":
        return self

    def __reduce__(self) -> tuple[type, tuple[dict[str, object]]]:
        return Codebook, (dict(self),)

    def _refuse(self, *args: object, **options: object) -> NoReturn:
        raise TypeError("Copies of the table share these labels. Replace them with dict(labels).")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse


def attach_codebook(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Return the table with its variable labels, and the code of each value label, in `attrs`."""
    labels = {name: text for name, text in request.variable_labels.items() if name in table}
    value_codes = {
        name: Codebook(codes)
        for name, codes in request.label_codes.items()
        # If two spellings of a label were merged, it no longer stands for one code.
        if codes
        and name in table
        and set(codes) <= set(getattr(table[name].dtype, "categories", ()))
    }
    attrs: dict[str, Mapping[str, object]] = {"variable_labels": labels, VALUE_CODES: value_codes}
    table = table.copy(deep=False)  # otherwise pandas 2 returns cached columns that lack attrs
    table.attrs = {key: Codebook(entries) for key, entries in attrs.items() if entries}
    return table
