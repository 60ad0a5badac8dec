"""Turn columns of labelled codes (1 = Yes) into categories, but leave measurements numeric."""

import re
from collections import Counter
from collections.abc import Mapping

import pandas as pd

from gowkit._data.files import missing_codes
from gowkit._data.files.missing_codes import as_written
from gowkit._data.files.read_request import Request, ValueCode, ValueLabels
from gowkit._data.files.text_columns import SPACES
from gowkit._data.formula.columns import is_numeric

MANY_CODES = 10  # with this many or fewer, labels such as "10 mg" are kept as categories


def apply(table: pd.DataFrame, labels: Mapping[str, ValueLabels], request: Request) -> pd.DataFrame:
    """Turn each column of labelled codes into categories, in the order of the codes."""
    for name, raw in labels.items():
        by_code = {code: str(label) for code, label in raw.items() if str(label).strip(SPACES)}
        is_read = name in table.columns and request.wants(name)
        if not is_read or not by_code or table[name].dtype.kind in "mM":
            continue
        missing = request.codes_for(name)  # a missing code may be named by its label
        column = missing_codes.apply(table[name], request)
        declared = [code for code in by_code if by_code[code] in missing]
        table[name] = column.mask(column.isin(declared))
        if request.value_labels:
            request.file_labels[name] = by_code
            table[name] = _label_column(table[name], by_code, request)
    return table


def _label_column(column: pd.Series, labels: ValueLabels, request: Request) -> pd.Series:
    """Return the column as categories, or as numbers if it looks like a measurement or a scale."""
    if is_numeric(column):
        column = pd.to_numeric(column)
    codes = sorted(code for code in column.dropna().unique().tolist() if code != "")
    suspects = missing_codes.find_likely(column, labels)
    answers = [code for code in codes if code not in suspects]
    labelled = [code for code in answers if code in labels]
    if not labelled or (is_numeric(column) and _are_quantities(labelled, labels)):
        return column
    is_scale = is_numeric(column) and _is_anchored_scale(answers, labels)
    if is_scale or len(labelled) <= len(answers) / 2:
        advice = "" if is_scale else " If one means missing, name it in missing_codes=."
        request.warn(
            f"{column.name!r} keeps its numbers, because only some have labels: "
            f"{missing_codes.describe(labelled[:6], labels)}.{advice}"
        )
        return column

    if is_numeric(column) and (len(labelled) < len(answers) or _are_numbered(labelled, labels)):
        request.warn(
            f"Read {column.name!r} as {len(codes):,} categories, from value labels such as "
            f"{missing_codes.describe(labelled[:2], labels)}. If it is a measurement, set "
            "value_labels=False."
        )
    missing_codes.warn(column, suspects, labels, request)
    names = _category_names(codes, labels)
    shared = [code for code in labelled if names[code] != labels[code]]
    if shared:
        request.warn(
            f"In {column.name!r}, codes that share a label were kept apart, such as "
            f"{names[shared[0]]!r}. If they are one category, recode them."
        )
    request.label_codes[str(column.name)] = {
        names[code].strip(SPACES): as_written(code) for code in answers if is_numeric(column)
    }
    return column.map(names).astype(pd.CategoricalDtype(list(names.values())))


def _are_quantities(codes: list[ValueCode], labels: ValueLabels) -> bool:
    """Whether the labels repeat the numbers ("18", "19 years"), or name ranges of them."""
    pattern = _shared_pattern(codes, labels)
    if len(codes) <= MANY_CODES:
        return pattern == "#"
    ranges = {labels[code] for code in codes}
    in_ranges = len(ranges) <= len(codes) / 3 and all(re.search(r"\d", label) for label in ranges)
    return in_ranges or (pattern is not None and pattern.lstrip("$€£").startswith("#"))


def _are_numbered(codes: list[ValueCode], labels: ValueLabels) -> bool:
    """Whether many labels differ mainly in a number, as do both "Age 18" and "Site 18"."""
    patterns = {re.sub(r"\d+", "", labels[code]) for code in codes}
    return len(codes) > MANY_CODES and len(patterns) <= len(codes) / 2


def _shared_pattern(codes: list[ValueCode], labels: ValueLabels) -> str | None:
    """The pattern of most labels, with # for the code, such as "# years"; or None."""

    def wording(code: ValueCode) -> str:
        return re.sub(
            r"-?\d+(,\d{3})*(\.\d+)?",
            lambda match: "#" if float(match[0].replace(",", "")) == as_written(code) else match[0],
            labels[code].strip(SPACES),
        )

    commonest, count = Counter(map(wording, codes)).most_common(1)[0]
    return commonest if "#" in commonest and count > len(codes) / 2 else None


def _is_anchored_scale(codes: list[ValueCode], labels: ValueLabels) -> bool:
    """Whether only a scale's ends, and perhaps its middle, have labels: never, 2, 3, 4, always."""
    has_label = [code in labels for code in codes]
    return has_label[0] and has_label == has_label[::-1] and not all(has_label)


def _category_names(codes: list[ValueCode], labels: ValueLabels) -> dict[ValueCode, str]:
    """Name each code's category. A shared label gets its code: "Other (3)" and "Other (4)"."""
    names = {code: labels.get(code, str(as_written(code))) for code in codes}
    uses = Counter(names.values())
    return {
        code: name if uses[name] == 1 else f"{name} ({as_written(code)})"
        for code, name in names.items()
    }
