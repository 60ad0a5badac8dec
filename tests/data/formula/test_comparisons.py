"""The type check: every way to save or type a rule gives the right rows, or names the cause."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest

import gowkit as gk
from gowkit._data.formula import conditions

rng, N = np.random.default_rng(3), 240
TENTHS = rng.integers(52, 105, N)
SEEN = pd.Series(pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 60, N), "D"))
CLEAN = pd.DataFrame(
    {
        "arm": rng.choice(list("ABC"), N),
        "age": rng.normal(size=N).round(2),
        "seen": SEEN,
        "hba1c": TENTHS / 10,
        "years": rng.integers(1, 9, N),
        "status": rng.choice(["Alive", "Heart failure", "Died"], N),
    }
)
# Each way to write "x >= {0} and x <= {1}".
SPELLINGS = [
    "x >= {0} and x <= {1}",
    "{0} <= x <= {1}",
    "x.between({0}, {1})",
    "x.ge({0}) & x.le({1})",
    "not (x < {0} or {1} < x)",
    "np.greater_equal(x, {0}) && ~x.gt({1})",
    "x\u00a0≥\u202f{0} and x ≤ {1}",
]


def outcome_of(condition, column):
    met, doubts = conditions.evaluate(condition, pd.DataFrame({"x": column}))
    return met.tolist(), " ".join(doubts)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_numbers_however_they_are_stored(spelling):
    values, rule = CLEAN["hba1c"], spelling.format(5.7, 9.1)
    single = values.astype("float32")
    for column in (single, single.astype(float), values.astype(str), values.astype("category")):
        assert outcome_of(rule, column) == (list((TENTHS >= 57) & (TENTHS <= 91)), "")
    with pytest.raises(gk.GowkitError, match=r"'x' has '<5' in row 42 "):
        outcome_of(rule, values.astype(str).mask(values.index == 41, "<5"))


@pytest.mark.parametrize(
    "rule", ["x * 2 > 9", "log(x) > 1", "x > x.median()", "x == 5.7", "x.isin([6])"]
)
def test_a_stray_value_is_named_whatever_the_operation(rule):
    with pytest.raises(gk.GowkitError, match=r"'x' has '#DIV/0!' in row 8 "):
        outcome_of(rule, CLEAN["hba1c"].astype(object).mask(CLEAN.index == 7, "#DIV/0!"))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_dates_however_they_are_stored(spelling):
    rule, late = spelling.format("'2020-01-10'", "'5 Feb 2020'"), SEEN + pd.Timedelta(hours=15)
    formats = [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d.%m.%Y",
        "%d%b%Y",
        "%B %d, %Y",
        "%Y/%m/%d",
    ]
    stored = [SEEN, late, SEEN.dt.date, late.dt.tz_localize("Asia/Tokyo"), SEEN.astype("category")]
    for column in [*stored, *map(late.dt.strftime, formats)]:
        assert outcome_of(rule, column) == (list(SEEN.between("2020-01-10", "2020-02-05")), "")


@pytest.mark.parametrize(
    ("rule", "column", "message"),
    [
        (
            "x > '2020-01-01'",
            ["01/02/2020", "03/04/2020"],
            "'01/02/2020' in row 1 .* day or the month",
        ),
        ("x > '2020-01-01'", ["25/01/20", "26/01/20"], "'25/01/20' in row 1 .* full date"),
        ("x > '2020-01-01'", ["2020-02-01", "2020-02-02", "unknown"], "'unknown' in row 3"),
        ("x > '2020-01-01'", [43831, 43832], "43831 in row 1 .* not a full date"),
        ("x > 2020-10-15", SEEN, "'x' has .* in row 1 .* 1995 is not a full date"),
        ("x > '03/04/2020'", SEEN, "day or the month"),
        ("x - x > 30", SEEN, "30 is not a duration"),
        ("x > 'high'", [1, 2], "'x' has 1 in row 1 .* 'high' is not a number"),
        ("x > 1", ["low", "high"], "'low' in row 1"),
        ("x >= 'low'", pd.Categorical(["low", "high"]), "no order"),
        ("x >= 'Low'", pd.Categorical(["low", "high"], ordered=True), "'Low' is not on the scale"),
        ("x - x > '6m'", SEEN, "'6m' is not a duration"),
        ("x > x + 30", SEEN, "mixes different types"),
        ("not x.between(70, 40)", [1, 2], "lower limit first"),
        ("x >= 5,7", [1, 2], "with a point"),
        ("x.between(5,7, 9)", [1, 2], "point"),
    ],
)
def test_what_cannot_be_compared_is_named(rule, column, message):
    with pytest.raises(gk.GowkitError, match=message):
        outcome_of(rule, column)


@pytest.mark.parametrize(
    ("rule", "warning"),
    [
        *((rule, "never 'Died '") for rule in ["x != 'Died '", "'Died ' != x", "x.ne('Died ')"]),
        *((rule, "never 'died'") for rule in ["~x.isin(['died'])", "x not in ('died', 'Alive')"]),
        ("~x.str.contains('died')", "No value of 'x' matches"),
        ("x >= 'Died'", "alphabetical order"),
        ("x.between('A', 'E')", "alphabetical order"),
    ],
)
def test_eligibility_and_subgroups_give_the_same_warning(rule, warning):
    data = CLEAN.rename(columns={"status": "x"})
    with pytest.warns(gk.GowkitWarning, match=warning):
        gk.fit("arm ~ age", data, eligible={"Rule": rule})
    with pytest.warns(gk.GowkitWarning, match=warning):
        gk.fit("arm ~ age", data).weight(gk.tilting.subgroup(rule))


@pytest.mark.parametrize(
    ("rule", "column", "warning"),
    [
        ("x != 'St Mary'", ["St Mary", "St. Mary"], "'St. Mary' in row 2"),
        ("x not in [40-70]", [1, 2], "40 - 70 was computed as a subtraction"),
        ("x - x > 365", [20190314, 20200101], "dates were computed as plain numbers"),
        ("x > '2020-01-01'", ["2020-02-01", "2222-12-31"], "row 2 (index 1), which may stand for"),
        ("x == 'A+'", ["A+", "A-"], ""),
        ("x != None", [1.5, 2], ""),
    ],
)
def test_a_comparison_that_runs_but_may_not_be_meant(rule, column, warning):
    doubts = outcome_of(rule, column)[1]
    assert warning in doubts and bool(doubts) == bool(warning)


def test_other_comparisons():
    scale = pd.Categorical(["low", "high", None], ["low", "high"], ordered=True)
    assert outcome_of("x > 'low'", scale) == ([False, True, pd.NA], "")
    assert outcome_of("x >= '2020-02'", SEEN.dt.to_period("M"))[0] == list(SEEN.dt.month > 1)
    assert outcome_of("x == '(0, 2]'", pd.cut([1, 3], [0, 2, 4])) == ([True, False], "")
    assert outcome_of("x == ‘a’", ["a", "b"]) == ([True, False], "")
    assert "'A ' in row 2" in outcome_of("x == 'a'", ["a", "A "])[1]
    assert outcome_of("x <= '2020-01'", SEEN)[0] == list(SEEN.dt.month == 1)
    assert outcome_of("x.dt.month == 1", SEEN.dt.strftime("%d/%m/%Y"))[0] == list(
        SEEN.dt.month == 1
    )
    assert outcome_of("x - x.min() > '30 days'", SEEN)[0] == list((SEEN - SEEN.min()).dt.days > 30)


def test_a_formula_compares_single_precision_as_it_was_typed():
    single = CLEAN.assign(hba1c=CLEAN["hba1c"].astype("float32")).set_axis(CLEAN.index % 7)
    scores = [gk.fit("arm ~ I(hba1c >= 5.7)", data).scores.to_numpy() for data in (CLEAN, single)]
    np.testing.assert_allclose(*scores)


def risks_from(path):
    rules = {"Early": "seen <= '2020-02-15'", "Raised": "hba1c >= 5.7"}
    weighting = gk.fit("arm ~ age", path, eligible=rules).weight()
    survival = weighting.survival("years", "status", cause="Heart failure", censored="Alive")
    return survival.risk(5).means["estimate"]


DATES = ["%Y-%m-%d", "%Y-%m-%d 14:30", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y", "%d.%m.%y", "%Y%m%d"]
LABELS = [
    str.upper,
    " {} ".format,
    lambda x: x.replace(" ", "\u00a0"),
    lambda x: x.replace(" ", "  "),
]


@pytest.mark.parametrize(
    ("separator", "decimal"), [(",", "."), (";", ","), ("\t", ","), ("|", ".")]
)
def test_a_saved_cohort_gives_the_clean_result_or_names_the_cause(tmp_path, separator, decimal):
    warnings.simplefilter("ignore", gk.GowkitWarning)
    expected = risks_from(CLEAN)
    for date_format, respell in itertools.product(DATES, LABELS):
        status = CLEAN["status"].mask(CLEAN.index % 3 == 0, CLEAN["status"].map(respell))
        saved = CLEAN.assign(seen=SEEN.dt.strftime(date_format), status=status)
        saved.to_csv(tmp_path / "cohort.csv", sep=separator, decimal=decimal, index=False)
        if date_format in ("%d.%m.%y", "%Y%m%d"):
            with pytest.raises(gk.GowkitError, match=r"'seen' has .* in row 1 .* not a full date"):
                risks_from(tmp_path / "cohort.csv")
        else:
            np.testing.assert_allclose(risks_from(tmp_path / "cohort.csv"), expected)


@pytest.mark.parametrize(
    "other", ["Usual\u00a0care", "Usual  care", "Usual\u200b care", "Ｕsual care"]
)
def test_labels_that_print_alike_are_named(other):
    data = CLEAN.assign(
        care=np.where(CLEAN.index % 3, np.where(CLEAN.index % 2, other, "Usual care"), "New")
    )
    study = gk.fit("arm ~ age", data)
    for use in (
        lambda: gk.fit("care ~ age", data),
        lambda: gk.fit("arm ~ care", data),
        lambda: study.by("care", None),
    ):
        with pytest.warns(gk.GowkitWarning, match="In 'care', the labels .* differ only"):
            use()
