"""True and False act as 1 and 0 in arithmetic, whether stored or the result of a comparison."""

import numpy as np
import pandas as pd
import pytest

import gowkit as gk
from gowkit._data.formula import conditions
from gowkit._data.formula.design_matrix import build_design
from gowkit._data.formula.terms import parse_terms

rng = np.random.default_rng(4)
a, b, c = rng.integers(0, 2, (3, 80))
x = rng.normal(size=80)
high = (x > 0) * 1
STORAGE = [bool, "boolean", object, "bool[pyarrow]", "Sparse[bool]", "category", "int8", float]


def table(dtype=bool):
    flags = pd.DataFrame({"a": a, "b": b, "c": c}).astype(bool).astype(dtype)
    return flags.assign(x=x, word=np.where(c, "yes", "no"))


@pytest.mark.parametrize("dtype", STORAGE)
@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("a + b + c >= 2", a + b + c >= 2),
        ("a - b == -1", a < b),
        ("-a + b > 0", a < b),
        ("(a + b) / 2 == 0.5 and x > -1", (a != b) & (x > -1)),
        ("a * b + b * c == 2", a * b * c == 1),
        ("(x > 0) + (word == 'yes') + a == 2", high + c + a == 2),
        ("(word in ['yes']) + (0 < x < 99) == 2", high + c == 2),
        ("word.isin(['yes']) + x.notna() == 2", c == 1),
        ("~a + (not b) == 1", a != b),
        ("a + b in [0, 2]", a == b),
        ("abs(a - b) == 1", a != b),
        ("sqrt(a + b) > 1", a + b == 2),
        ("a.add(b) == 2", a + b == 2),
        ("x - x.mean() > -x.std() ** 2", x - x.mean() > -x.var(ddof=1)),
    ],
)
def test_subgroups_count(condition, expected, dtype):
    assert conditions.evaluate(condition, table(dtype))[0].tolist() == expected.tolist()


@pytest.mark.parametrize("dtype", ["boolean", object, "bool[pyarrow]"])
def test_a_count_with_a_missing_value_is_unknown(dtype):
    data = pd.DataFrame({"a": [True, None, False], "b": [True, True, True]}, dtype=dtype)
    assert conditions.evaluate("a + b == 2", data)[0].tolist() == [True, pd.NA, False]
    assert conditions.evaluate("a.isna() + b.notna() == 2", data)[0].tolist() == [
        False,
        True,
        False,
    ]


def test_dates_still_subtract():
    days = pd.to_datetime(["2020-01-01", "2020-03-01"])
    data = pd.DataFrame({"start": days[0], "end": days, "due": pd.Timedelta(days=30)})
    assert conditions.evaluate("end - start > due", data)[0].tolist() == [False, True]


def test_a_count_is_not_a_condition():
    with pytest.raises(gk.GowkitError, match="must be True or False"):
        conditions.evaluate("a + b", table())


@pytest.mark.parametrize("dtype", [bool, "boolean", object])
@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(a + b + c)", a + b + c),
        ("I((x > 0) + (a == 1) + (word == 'yes'))", high + a + c),
        ("I((x > 0) - (b > 0))", high - b),
        ("I((x > 0) + (b > 0) >= 2)", high * b),
        ("I(word.isin(['yes']) + x.gt(0))", high + c),
        ("np.add(x > 0, a > 0)", high + a),
        ("log(1 + ((x > 0) + (a > 0))):x", np.log(1 + high + a) * x),
    ],
)
def test_terms_count_and_keep_their_names(term, expected, dtype):
    data = table(dtype)
    design = build_design(parse_terms(term, data.columns, ""), data)
    assert design.names == ("Intercept", term)
    np.testing.assert_allclose(design.matrix[:, 1], expected)


def test_an_error_shows_the_term_as_written():
    data = table()
    with pytest.raises(gk.GowkitError, match=r"`I\(x - word\)`"):
        build_design(parse_terms("I(x - word)", data.columns, ""), data)
