"""The error for bad input names the cause and the remedy."""

import numpy as np
import pytest
from support import FORMULA, cohort_weighting

import gowkit as gk
from gowkit import tilting as t


def at_row_8(data, name, value):
    column = data[name].astype(object if isinstance(value, str) else float)
    return data.assign(**{name: column.mask(data.index == 7, value)})


BAD_DATA = {
    r"no column 'x11'.*Did you mean 'x1'": lambda d: gk.fit("z ~ x11", d),
    r"only one group.*two or more": lambda d: gk.fit(FORMULA, d[d["z"] == "A"]),
    r"'x1' is infinite in row 8.*Correct": lambda d: gk.fit(FORMULA, at_row_8(d, "x1", np.inf)),
    r"'<5' in row 8.*missing_codes": lambda d: gk.fit(FORMULA, at_row_8(d, "x1", "<5")),
    r"'log\(x1\)' is infinite or undefined": lambda d: gk.fit("z ~ log(x1)", d),
    r"write I\(x1\*\*2\)": lambda d: gk.fit("z ~ x1 + x1**2", d),
    r"needs one column, a ~": lambda d: gk.fit("x1 + x2", d),
    r"first argument is the formula": lambda d: gk.fit(d, FORMULA),
    r"missing='omit' is not an option": lambda d: gk.fit(FORMULA, d, missing="omit"),
    r"must list each group": lambda d: gk.fit(FORMULA, d, groups=["A", "B"]),
    r"'x1' is negative in row": lambda d: gk.fit("z ~ x2", d, survey_weights="x1"),
    r"one cluster": lambda d: gk.fit(FORMULA, d.assign(site=d["z"]), cluster="site"),
    r"2 columns called 'x1'": lambda d: gk.fit("z ~ x1", d.rename(columns={"x2": "x1"})),
    r"'day' holds dates": lambda d: gk.fit("z ~ day", d.assign(day=d.index.astype("M8[s]"))),
    r"'g' has 51 .* at most 50 groups": lambda d: gk.fit("g ~ x1", d.assign(g=d.index % 51)),
    r"limit is 5,000 \('a' has 100 categories": lambda d: gk.fit(
        "z ~ C(a) * C(b)", d.assign(a=d.index % 100, b=d.index // 6)
    ),
    r"cannot be combined with survey_weights": lambda d: gk.fit(
        FORMULA, d.assign(s=2), survey_weights="s"
    ).match_on_scores("y"),
    r"'y' is infinite in row 8": lambda d: gk.fit(FORMULA, at_row_8(d, "y", -np.inf)).compare("y"),
}
BAD_OPTIONS = {
    r"no tilting called 'overlab'.*'overlap'.*'entropy'": lambda s: s.weight("overlab"),
    r"no group 'D'.*'A', 'B', 'C'": lambda s: s.weight(t.treated("D")),
    r"Crude.*product": lambda s: t.crude() * t.overlap(),
    r"finite number of 0 or more": lambda s: s.weight(t.custom(lambda e: e["A"] - 0.5)),
    r"no weight to any unit of group": lambda s: s.weight(t.subgroup("x1 > 99")),
    r"True or False for each row": lambda s: s.weight(t.subgroup("x1 + 1")),
    r"no column 'Y'.*'y'": lambda s: s.weight().estimate("Y"),
    r"variance='robust' is not an option": lambda s: s.weight().estimate("y", variance="robust"),
    r"needs augment=": lambda s: s.weight().estimate("y", family="binomial"),
    r"between 0 and 1, but 'y'": lambda s: s.weight().estimate(
        "y", augment="x1", family="binomial"
    ),
    r"needs positive means": lambda s: s.weight("crude").estimate("y").contrasts(scale="ratio"),
    r"odds ratio needs": lambda s: s.weight().estimate("y").contrasts(scale="odds_ratio"),
    r"For 95%, write 0.95": lambda s: s.weight().estimate("y").contrasts(level=95),
    r"needs a name": lambda s: s.weight().estimate("y").contrasts({"A": 1, "B": -1}),
    r"paper's methods are": lambda s: gk.simulation.run(gk.simulation.scenario(), methods=["GWO"]),
}


@pytest.mark.parametrize("message", BAD_DATA)
def test_bad_data(sim3, message):
    with pytest.raises(gk.GowkitError, match=message):
        BAD_DATA[message](sim3)


@pytest.mark.parametrize("message", BAD_OPTIONS)
def test_bad_options(study, message):
    with pytest.raises(gk.GowkitError, match=message):
        BAD_OPTIONS[message](study)


def test_a_stray_value_in_a_dropped_row_still_stops_the_fit(sim3):
    data = at_row_8(at_row_8(sim3.assign(n=sim3.index % 9), "n", "<5"), "x1", np.nan)
    data["n"] = data["n"].astype(str)
    with pytest.raises(gk.GowkitError, match="'<5' in row 8"):
        gk.fit("z ~ x1 + n", data)


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
@pytest.mark.parametrize(
    ("mistake", "remedy"),
    [
        (lambda w: w.survival("time", "event", augment="x1"), "augment.*It takes time, event"),
        (lambda w: w.survival("time", "event").risk(), "It takes time"),
        (lambda w: w.survival("time", "event").risk(5).sensitivity(), "would ignore censoring"),
        (lambda w: w.study.by("x6", lambda study, outcome: None), "one argument, a Weighting"),
        (lambda w: w.study.compare(lambda: None), "one argument, a Weighting"),
        (lambda w: gk.fit("z ~ x1", w.study.data, groups=["A", "B"]), "eligible=.*z in"),
    ],
)
def test_a_wrong_call_names_the_remedy(mistake, remedy):
    with pytest.raises(gk.GowkitError, match=remedy):
        mistake(cohort_weighting())
