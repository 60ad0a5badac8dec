"""Check a column for its role (group, covariate, outcome), and convert it to a standard type."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from pandas.api import types

from gowkit._base.arrays import Bools, Floats, Ints
from gowkit._base.errors import GowkitError, format_list
from gowkit._base.labels import to_python
from gowkit._data.formula.dtypes import normalise_dtype
from gowkit._data.formula.terms import quote

MAX_GROUPS = 50
FEW_LEVELS = 20  # a text column with this many different numbers or fewer is categorical
VALUE_CODES = "value_codes"  # where in `attrs` read_table stores the code of each value label

_NUMBER_LIKE = re.compile(r"[-+−(]?[$€£¥]?\s?[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[%$€£)]?")
_DATE_LIKE = re.compile(
    r"(\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}"
    r"|\d{1,2}[-/ ]?[a-z]{3,9}\.?[-/ ]?\d{2,4}|[a-z]{3,9}\.? \d{1,2},? \d{4})([ t]\d.*)?"
)
_ID_NAME = re.compile(
    r"(?i:(^|[\W_])(id|uuid|seqn|identifier)($|[\W_])|^(row|index|unnamed: 0)$"
    r"|(case|pers|person|patient|subj|subject|record|respondent|user|hh|du|^p)id$)|[a-z](ID|Id)$"
)
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))
_YES_NO_VALUES = {"yes": 1.0, "no": 0.0, "true": 1.0, "false": 0.0}


def describe_rows(values: pd.Series, flagged: Bools) -> str:
    """Describe the flagged rows for a message, as in "row 3 (index 2) and 5 more"."""
    first, count = int(np.argmax(flagged)), int(np.sum(flagged))
    label = to_python(values.index[first])
    # With the default index, people look for a row by counting from 1 below the header.
    place = f"row {label + 1} (index {label})" if type(label) is int else f"row {label!r}"
    return place + (f" and {count - 1:,} more" if count > 1 else "")


def hide_row_numbers(text: str) -> str:
    """Replace each row or line number in a message with "a row", so that it identifies nobody."""
    return re.sub(r"\b(row|line) (\d[\d,]*( \(index -?\d+\))?|'.*?'(?=[ ,.]))", "a row", text)


def is_date(values: pd.Series) -> bool:
    """Whether the column holds dates or times, typed or as text."""
    values = normalise_dtype(values)
    if types.is_numeric_dtype(values) or isinstance(values.dtype, pd.CategoricalDtype):
        return False
    sample = values.iloc[:200].dropna()
    sample = sample if len(sample) > 20 else values.dropna().iloc[:200]
    if types.infer_dtype(sample).startswith(("date", "time", "period")):
        return True
    n_dates = sum(bool(_DATE_LIKE.fullmatch(fold_label(value))) for value in sample.tolist())
    return n_dates > 0.8 * len(sample)


def are_packed_dates(values: pd.Series) -> bool:
    """Whether the column holds dates that are written as numbers, such as 20190314."""
    if values.dtype.kind not in "iuf" or not values.dropna().between(19000101, 21001231).all():
        return False
    is_valid = (values % 1 == 0) & (values % 100 <= 31) & (values // 100 % 100 <= 12)
    return bool(0 < is_valid.sum() == values.count())


def is_numeric(values: pd.Series) -> bool:
    """Whether the column holds numbers or booleans, whatever its dtype."""
    kinds = {"integer", "floating", "mixed-integer-float", "decimal", "boolean"}
    return types.infer_dtype(normalise_dtype(values)) in kinds


def value_codes(values: pd.Series) -> Mapping[str, float]:
    """The number behind each label, if `read_table` made this column from labelled codes."""
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return {}
    return values.attrs.get(VALUE_CODES, {}).get(values.name, {})


def is_yes_or_no(values: pd.Series) -> bool:
    """Whether the column holds only words that `as_numbers` reads as 1 and 0."""
    answers = normalise_dtype(values).dropna().unique()
    return 0 < len(answers) < 9 and not np.isnan([yes_no_value(a) for a in answers]).any()


def is_named_as_id(name: Hashable) -> bool:
    return bool(_ID_NAME.search(str(name)))


def is_id(values: pd.Series) -> bool:
    """Whether the column looks like an identifier, judged by its name or its values."""
    if is_named_as_id(values.name):
        return True
    present = normalise_dtype(values).dropna()
    if not is_numeric(present) or types.is_bool_dtype(present):
        is_varied = present.nunique() > max(FEW_LEVELS, len(present) / 2)
        return is_varied and number_like(present).mean() < 0.5
    if not (len(present) > FEW_LEVELS and present.is_unique and (present % 1 == 0).all()):
        return False
    # Incomes can all differ too, but they are not sorted, nearly consecutive or all of one length.
    low, high = present.min(), present.max()
    if present.is_monotonic_increasing or high - low < 3 * len(present):
        return True
    return bool(low >= 1e5 and len(str(int(low))) == len(str(int(high))))


def looks_like_number(cell: object) -> bool:
    """Whether a person would read this cell as a number."""
    return bool(_NUMBER_LIKE.fullmatch(str(cell).strip()))


def number_like(values: pd.Series) -> Bools:
    """Flag the cells of a text column that a person would read as numbers."""
    codes, distinct = pd.factorize(normalise_dtype(values))
    return np.array([*map(looks_like_number, distinct), False])[codes]


def as_numbers(values: pd.Series, role: str) -> Floats:
    """The column as floats, with NaN where it is missing. Value labels give their codes."""
    values = normalise_dtype(values)
    _refuse_dates(values, role)
    if not is_numeric(values):
        values = _text_as_numbers(values, role)
    if not types.is_numeric_dtype(values):
        values = pd.to_numeric(values)
    floats = values.to_numpy(dtype=float, na_value=np.nan)
    if np.isinf(floats).any():
        raise GowkitError(
            f"The {role} {values.name!r} is infinite in {describe_rows(values, np.isinf(floats))}. "
            "Correct the value, or set it to missing."
        )
    return floats


def yes_no_value(cell: object) -> float:
    """1 for yes, 0 for no, and NaN for any other word. A label may start with its code: "2 NO"."""
    return _YES_NO_VALUES.get(re.sub(r"^\d[.:)]? ", "", fold_label(cell)), np.nan)


def _text_as_numbers(values: pd.Series, role: str) -> pd.Series:
    """Convert text or categories to numbers. Yes and no become 1 and 0, even if coded 1 and 2."""
    text = values.astype(object).where(values.notna())
    answers = text.map({cell: yes_no_value(cell) for cell in text.dropna().unique()})
    parsed = answers if answers.count() == text.count() else pd.to_numeric(text, errors="coerce")
    unread = (parsed.isna() & text.notna()).to_numpy()
    if not unread.any():
        return parsed
    if value_codes(values):
        return _codes_of_labels(text, value_codes(values), role)
    if number_like(text).any():
        non_numeric = unread & ~number_like(text)
        raise _bad_cell_error(values, non_numeric if non_numeric.any() else unread, role)
    words = values.dropna().unique().tolist()
    example = next((word for word in words if str(word).casefold() == "yes"), words[0])
    raise GowkitError(
        f"The {role} {values.name!r} should hold numbers, but holds words such as "
        f"{example!r}. For the share of one answer, make a column of 0 and 1, as in "
        f"data[{values.name!r}].eq({example!r}).where(data[{values.name!r}].notna()). "
        "A word that means missing belongs in the missing codes when you read the file."
    )


def _codes_of_labels(labels: pd.Series, codes: Mapping[str, float], role: str) -> pd.Series:
    """Replace value labels with their codes. Refuse a label with no code, such as "Refused"."""
    values = labels.map(dict(codes))
    uncoded = (values.isna() & labels.notna()).to_numpy()
    if uncoded.any():
        words = labels[uncoded].unique().tolist()
        raise GowkitError(
            f"The {role} {labels.name!r} has {format_list(words)} in "
            f"{describe_rows(labels, uncoded)}, which may not be on its scale. If that means "
            f"missing, read the file with missing_codes={{{labels.name!r}: {words!r}}}. To use "
            "every code as a number, read it with value_labels=False."
        )
    return values


def as_covariate(values: pd.Series, as_category: bool) -> Floats | pd.Categorical:
    """Floats for a numeric covariate; a Categorical with no unused levels for any other."""
    values = normalise_dtype(values)
    if is_numeric(values):
        floats = as_numbers(values, "covariate")
        if not as_category:
            return floats
    elif not isinstance(values.dtype, pd.CategoricalDtype):
        _refuse_dates(values, "covariate")
        _refuse_numbers_in_text(values, as_category)
    levels = as_categorical(values)
    if len(levels.categories) > max(FEW_LEVELS, len(values) / 2):
        raise GowkitError(
            f"The covariate {values.name!r} has {len(levels.categories):,} categories in "
            f"{len(values):,} rows, so it looks like an ID or a measurement. Leave it out, "
            "or use it as a number."
        )
    return levels


def as_categorical(values: pd.Series) -> pd.Categorical:
    """The column as a Categorical of the levels that occur, in their existing order or sorted."""
    values = normalise_dtype(values)
    if isinstance(values.dtype, pd.CategoricalDtype):
        levels = values.cat.remove_unused_categories().array
        return pd.Categorical.from_codes(levels.codes, list(levels.categories))
    codes, distinct = pd.factorize(values)
    labels = [to_python(label) for label in distinct]
    if all(isinstance(label, float) and label.is_integer() for label in labels):
        labels = [int(label) for label in labels]  # missing cells had turned 1 into 1.0
    try:
        ordered = sorted(labels)
    except TypeError:
        ordered = sorted(labels, key=str)
    position = {label: k for k, label in enumerate(ordered)}
    return pd.Categorical.from_codes(np.array([*map(position.get, labels), -1])[codes], ordered)


def fold_label(label: object) -> str:
    """Remove the differences that a reader overlooks: letter case, letter width and spacing."""
    text = unicodedata.normalize("NFKC", str(label)).translate(_INVISIBLE)
    return " ".join(text.split()).casefold()


def spelling_variants(labels: Iterable[Hashable]) -> list[list[Hashable]]:
    """Sets of labels that differ only in letter case or spaces."""
    by_folded: dict[str, list[Hashable]] = {}
    for label in labels:
        by_folded.setdefault(fold_label(label), []).append(label)
    return [same for same in by_folded.values() if len(same) > 1]


def check_groups_are_few(values: pd.Series) -> None:
    """Refuse an ID or a measurement as the group, before any work is done."""
    values = normalise_dtype(values)
    distinct = values.dropna().unique()
    fractional = types.is_float_dtype(values) and (np.asarray(distinct, float) % 1 != 0).any()
    if len(distinct) > (10 if fractional else MAX_GROUPS):
        raise GowkitError(
            f"The group column {values.name!r} has {len(distinct):,} different values, so it "
            "looks like an ID or a continuous measurement; gowkit compares at most "
            f"{MAX_GROUPS} groups. Choose another column, or bin this one first, for example "
            "with pandas.qcut."
        )


def group_codes(
    values: pd.Series, order: Sequence[Hashable] | None
) -> tuple[Ints, tuple[Hashable, ...]]:
    """Return each row's group as an integer code, and the groups' labels in order."""
    values = normalise_dtype(values)
    if types.is_float_dtype(values):
        as_numbers(values, "group column")
    levels = as_categorical(values)
    labels = [to_python(label) for label in levels.categories]
    if len(labels) < 2:
        raise GowkitError(
            f"The group column {values.name!r} holds only one group, {format_list(labels)}, in "
            "the rows used. A comparison needs two or more: check the column and any filter on "
            "the data."
        )
    if order is not None:
        wanted = [to_python(label) for label in order] if types.is_list_like(order) else [order]
        if len(wanted) != len(labels) or set(wanted) != set(labels):
            subset = [label for label in labels if label in wanted] or labels[:2]
            raise GowkitError(
                f"groups={wanted!r} must list each group in {values.name!r} once: "
                f"{format_list(labels)}. To compare only some of them, add "
                f'eligible={{"Compared": "{quote(values.name)} in {subset!r}"}}.'
            )
        labels = [labels[labels.index(label)] for label in wanted]
        levels = levels.reorder_categories(labels)
    codes = levels.codes.astype(np.intp)
    singles = [label for label, size in zip(labels, np.bincount(codes), strict=True) if size < 2]
    if singles:
        raise GowkitError(
            f"In the group column {values.name!r}, only one row has {format_list(singles)}, and a "
            "group needs at least two. If it is a typing slip, correct it; if the column is an ID "
            "or continuous, choose another; otherwise merge or drop the group."
        )
    return codes, tuple(labels)


def _refuse_dates(values: pd.Series, role: str) -> None:
    if is_date(values):
        raise GowkitError(
            f"The {role} {values.name!r} holds dates or times, such as "
            f"{str(values.dropna().iloc[0])!r}. Turn them into a number first, such as the year "
            "or the days since a fixed date."
        )


def check_text_covariate(values: pd.Series, as_category: bool) -> None:
    """Refuse a covariate that mixes numbers with text such as "<5", or stores numbers as text."""
    # This runs before rows are dropped, which could remove the value that made the column text.
    values = normalise_dtype(values)
    if not (is_numeric(values) or isinstance(values.dtype, pd.CategoricalDtype) or is_date(values)):
        _refuse_numbers_in_text(values, as_category)


def _refuse_numbers_in_text(values: pd.Series, as_category: bool) -> None:
    numeric = number_like(values)
    non_numeric = values.notna().to_numpy() & ~numeric
    n_levels = values[numeric].nunique()
    many = n_levels > (MAX_GROUPS if as_category else FEW_LEVELS)
    if non_numeric.any() and (many or (not as_category and numeric.sum() >= non_numeric.sum())):
        remedy = "" if many else f" If these are categories, write C({quote(values.name)})."
        raise _bad_cell_error(values, non_numeric, "covariate", remedy)
    if many and not as_category:
        raise GowkitError(
            f"The covariate {values.name!r} holds {n_levels:,} different numbers stored as text, "
            f"such as {values.dropna().iloc[0]!r}. Convert it with pandas.to_numeric (for a file, "
            f"set decimal= in read_table), or write C({quote(values.name)}) if they are codes."
        )


def _bad_cell_error(values: pd.Series, flagged: Bools, role: str, remedy: str = "") -> GowkitError:
    value = values.iloc[int(np.argmax(flagged))]
    return GowkitError(
        f"The {role} {values.name!r} should hold numbers, but has {value!r} in "
        f"{describe_rows(values, flagged)}. Recode it as a number or, if it means missing, name "
        f"it: read_table(..., missing_codes=[{value!r}]).{remedy}"
    )
