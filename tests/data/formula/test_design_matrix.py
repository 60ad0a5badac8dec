"""Model matrices: plain terms against formulaic, survey weights against repeated rows."""

import re
import subprocess
import sys

import formulaic
import numpy as np
import pandas as pd
import pytest

import gowkit as gk
from gowkit._data.formula.design_matrix import build_covariates, build_design
from gowkit._data.formula.missing_values import counts_by_group
from gowkit._data.formula.terms import parse_terms

rng = np.random.default_rng(9)
N = 120
DATA = pd.DataFrame(
    {
        "x": rng.normal(size=N),
        "age": rng.integers(18, 40, N),
        "site": rng.choice([10, 2, 33], N),
        "dose": rng.choice([0.5, 1.0, 2.0], N),
        "flag": rng.random(N) < 0.5,
        "word": rng.choice(["m", "Z", "a"], N),
        "band": rng.choice(["18-24", "9-17", "25+"], N),
        "grade": pd.Categorical(rng.choice(["low", "high"], N), ["low", "high"], ordered=True),
        "same": "k",
        "gappy": np.where(rng.random(N) < 0.2, np.nan, rng.exponential(size=N)),
        "unsaid": rng.choice(np.array(["u", "v", None]), N),
        "my, site": rng.choice([1, 2], N),
    }
)
SURVEY = np.where(DATA["x"] + DATA["gappy"].fillna(0) > 1, rng.integers(4, 9, N), 1) * 1.0


def design(text, data=DATA, **options):
    return build_design(parse_terms(text, data.columns, "Terms"), data, **options)


@pytest.mark.parametrize(
    "text",
    ["1", "word + x + grade + band", "C(site) + site + C(dose) + C(flag)", "x + same + 1 + x"],
)
def test_plain_terms_match_formulaic(text):
    expected = formulaic.model_matrix(text, DATA)
    assert design(text).names == tuple(expected.columns)
    np.testing.assert_array_equal(design(text).matrix, expected)


def test_plain_terms_are_the_same_beside_a_transformed_one():
    text = "gappy + unsaid + flag + C(flag) + C(site) + C(dose) + grade + same"
    plain, mixed = design(text), design(f"{text} + exp(x)")
    others = [name != "exp(x)" for name in mixed.names]
    assert plain.names == tuple(name for name in mixed.names if name != "exp(x)")
    np.testing.assert_array_equal(plain.matrix, mixed.matrix[:, others])
    assert plain.levels == mixed.levels and len(plain.levels["same"]) == 1


def test_plain_terms_do_not_load_formulaic():
    code = (
        "import sys, pandas as pd, gowkit as gk\n"
        "data = pd.DataFrame({'g': [0, 1] * 9, 'x': range(18), 'k': [1, 2, 3] * 6})\n"
        "gk.fit('g ~ x + C(k)', data)\n"
        "sys.exit('formulaic' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    "text",
    [
        "gappy",
        "gappy:x + log(gappy)",
        "bs(x, df=6) + bs(age, 4, degree=1)",
        "bs(x, df=5, lower_bound=-1, upper_bound=1, extrapolation='clip')",
        "bs(x, knots=[0]) + cr(x, df=4)",
        "center(x):age + scale(age) + standardize(x) + scale(x, center=False)",
        "center(bs(x, df=4))",
        "poly(x, 3):age + poly(age, 2, raw=True)",
    ],
)
def test_whole_survey_weights_repeat_the_rows(text):
    rows = np.repeat(np.arange(N), SURVEY.astype(int))
    once, repeated = design(text, survey=SURVEY), design(text, DATA.iloc[rows])
    assert once.names == repeated.names
    np.testing.assert_allclose(once.matrix[rows], repeated.matrix, atol=1e-10)
    terms = parse_terms(text, DATA.columns, "")
    np.testing.assert_allclose(
        build_covariates(terms, DATA, derived=True, survey=SURVEY).values[rows],
        build_covariates(terms, DATA.iloc[rows], derived=True).values,
        atol=1e-10,
    )


@pytest.mark.parametrize("unit", [1, 0.1, 1e-7, 1e6])
def test_an_even_split_fills_in_the_midpoint(unit):
    data = pd.DataFrame({"x": [8, 1, np.nan, 2]})
    assert design("x", data, survey=unit * np.array([3.0, 1, 50, 2])).matrix[2, 1] == 5


def test_the_scale_of_fractional_weights_changes_nothing():
    text, shares = "bs(x, df=6) + scale(age)", rng.exponential(size=N)
    small, large = (design(text, survey=k * shares).matrix for k in (1e-4, 1e4))
    np.testing.assert_allclose(small, large, atol=1e-10)


def test_exp10_is_a_power_of_ten():
    np.testing.assert_allclose(design("exp10(x)").matrix[:, 1], 10 ** DATA["x"])


@pytest.mark.parametrize(
    ("in_r", "here"),
    [
        ("factor(dose) * x", "C(dose) * x"),
        ("as.factor( site ) + as.factor(`my, site`)", "C(site) + C(`my, site`)"),
        ("factor(np.minimum(age, 20))", "C(np.minimum(age, 20))"),
        ("poly(x, 2, raw = TRUE)", "poly(x, 2, raw=True)"),
    ],
)
def test_spellings_from_r_that_mean_the_same(in_r, here):
    assert design(in_r).names == design(here).names
    np.testing.assert_array_equal(design(in_r).matrix, design(here).matrix)


@pytest.mark.parametrize(
    ("in_r", "advice"),
    [
        ("relevel(factor(word), ref='m')", "C(word, Treatment("),
        ("factor(site, c(2, 10, 33))", "C(site, levels="),
        ("ns(age, df=3)", "cr(age, df=4)"),
        ("as.numeric(flag)", "write flag alone"),
        ("sqrt(age)", "np.sqrt("),
        ("ifelse(x > 0, 1, 0)", "np.where("),
        ("splines::bs(age, 4)", "leave out splines::"),
    ],
)
def test_other_spellings_from_r_name_the_right_call(in_r, advice):
    with pytest.raises(gk.GowkitError, match=re.escape(advice)):
        design(in_r)


def test_the_advice_on_a_reference_level_works():
    names = design("C(site, Treatment(10))").names
    assert [name.rpartition("[")[2] for name in names[1:]] == ["T.2]", "T.33]"]


def test_counts_name_groups_as_people_write_them():
    group = pd.Series([10, 10, 2, 2, 2, np.nan, 7])
    flagged = np.array([True, True, True, False, False, True, False])
    assert counts_by_group(group, flagged) == (
        "1 in group 2, 2 in group 10 (all of its rows), 1 with no group"
    )
