"""Convert dates from Stata, SPSS, SAS and R, which store them as counts since an origin."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from gowkit._data.files.read_request import Request
from gowkit._data.formula.columns import describe_rows


class DateEncoding(NamedTuple):
    origin: str | None  # None for a duration
    unit: str  # a NumPy time unit, such as "D"
    step: int = 1  # the units in one count, such as 3 months in a quarter


_FORMATS = {
    "Stata": {
        r"%-?t[cC].*": DateEncoding("1960", "ms"),
        r"%-?t?d.*": DateEncoding("1960", "D"),
        r"%-?tw.*": DateEncoding("1960", "W"),
        r"%-?tm.*": DateEncoding("1960", "M"),
        r"%-?tq.*": DateEncoding("1960", "M", 3),
        r"%-?th.*": DateEncoding("1960", "M", 6),
        r"%-?ty.*": DateEncoding("0000", "Y"),
    },
    "SPSS": {
        r"([AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR)[\d.]*": DateEncoding("1582-10-14", "s"),
        r"[DM]?TIME[\d.]*": DateEncoding(None, "s"),
    },
    "SAS": {
        r"(DATETIME|DATEAMPM|MDYAMPM|NLDATM\w*|DT(DATE|MONYY|WKDATX|YEAR|YYQC)"
        r"|([BE]|IS)8601D[NTXZ])[\d.]*": DateEncoding("1960", "s"),
        r"(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|JULIAN|NLDATE\w*"
        r"|(WEEK|WORD)DAT[EX]|([BE]|IS)8601DA)[\d.]*": DateEncoding("1960", "D"),
        r"(TIME|TIMEAMPM|TOD|HHMM|([BE]|IS)8601T[MZ])[\d.]*": DateEncoding(None, "s"),
    },
}
_SECONDS = {"ms": 1e-3, "s": 1, "D": 86_400, "W": 606_864, "M": 2_629_746, "Y": 31_556_952}
_FIRST, _END = np.datetime64("0001-01-01"), np.datetime64("10000-01-01")


def encoding_of(program: str, display_format: str) -> DateEncoding | None:
    """How a column with this display format stores dates, or None if it has ordinary numbers."""
    formats = _FORMATS[program]
    return next((formats[form] for form in formats if re.fullmatch(form, display_format)), None)


def convert(column: pd.Series, encoding: DateEncoding, request: Request) -> pd.Series:
    """Convert counts to dates or durations. An impossible date becomes missing, with a warning."""
    counts = column.to_numpy(dtype=float, na_value=np.nan) * encoding.step
    usable = np.abs(counts) < 20_000 * _SECONDS["Y"] / _SECONDS[encoding.unit]  # avoids overflow
    values = _to_datetimes(np.where(usable, counts, 0), encoding)
    if encoding.origin is not None:
        usable &= (values >= _FIRST) & (values < _END)
    impossible = ~usable & ~np.isnan(counts)
    if impossible.any():
        request.warn(
            f"{column.name!r} has a date outside the years 1 to 9999 in "
            f"{describe_rows(column, impossible)}, which was read as missing. Correct it in the "
            "file."
        )
    values[~usable] = "NaT"
    return pd.Series(values, column.index, name=column.name)


def _to_datetimes(counts: np.ndarray, encoding: DateEncoding) -> np.ndarray:
    if encoding.unit == "s":
        spans = np.round(counts * 1e6).astype("m8[us]")
        return spans if encoding.origin is None else np.datetime64(encoding.origin, "us") + spans
    whole = np.floor(counts).astype(np.int64)
    if encoding.unit == "W":  # Stata's years have 52 weeks, and the last one is longer
        years = np.datetime64(encoding.origin) + (whole // 52).astype("m8[Y]")
        return years.astype("M8[s]") + (whole % 52).astype("m8[W]")
    dates = np.datetime64(encoding.origin) + whole.astype(f"m8[{encoding.unit}]")
    return dates if encoding.unit == "ms" else dates.astype("M8[s]")
