"""One definition of the same analysis, for pooling, reports and caches."""

import itertools

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from support import cohort_data, warning_text

import gowkit as gk
from gowkit._analysis.plan_comparison import first_difference
from gowkit._results import unwrap

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
DATA = cohort_data(400).assign(u=np.arange(400.0))
FITS = [
    {},
    {"missing": "indicator"},
    {"groups": list("CBA")},
    {"cluster": "psu"},
    {"survey_weights": "s"},
    {"eligible": {"Some": "x2 > -3"}},
    {"model": LogisticRegression()},
    {"model": LogisticRegression(C=0.01)},
]
ANALYSES = [
    lambda study: study.weight().estimate("y"),
    lambda study: study.weight().estimate("y", variance="fixed"),
    lambda study: study.weight().estimate("y", augment="x2"),
    lambda study: study.weight().estimate("y", dropout="x2"),
    lambda study: study.weight().calibrate().estimate("y"),
    lambda study: study.weight(gk.tilting.power_mean(-2)).estimate("y"),
    lambda study: study.weight().survival("time", "event").risk(3),
    lambda study: study.weight().survival("time", "event").rmst(3),
    lambda study: study.weight().survival("time", "event", until=9).risk(3),
    lambda study: study.by("x6", "y"),
    lambda study: study.by("x6", "y", tilting="ipw"),
    lambda study: study.compare("y", tiltings=["ipw", "overlap"]),
]


def imputed(seed, column="x1"):
    noise = np.random.default_rng(seed).permutation(DATA[column].to_numpy())
    return DATA.assign(**{column: DATA[column].mask(DATA.index < 90, noise)})


def results_of(data):
    studies = [gk.fit("z ~ x1 + x4", data, **options) for options in FITS]
    return [ANALYSES[0](study) for study in studies[1:]] + [run(studies[0]) for run in ANALYSES]


def test_pooling_and_caches_agree_on_what_is_the_same():
    first, again, other = results_of(imputed(1)), results_of(imputed(1)), results_of(imputed(2))
    for j, k in itertools.product(range(len(first)), repeat=2):
        plans = unwrap(first[j]).plan, unwrap(again[k]).plan
        assert (plans[0] == plans[1]) == (first_difference(*plans) is None) == (j == k)
        if j == k:
            gk.pool([first[j], other[k]])
        else:
            with pytest.raises(gk.GowkitError, match=r"differ in their|one kind"):
                gk.pool([first[j], other[k]])


def test_a_report_refuses_every_other_study(tmp_path):
    first, *others = (gk.fit("z ~ x1 + x4", DATA, **options).weight() for options in FITS)
    for other in others:
        with pytest.raises(gk.GowkitError, match="differ in their"):
            gk.report([first, other], tmp_path / "report.html")


def test_what_may_differ_between_imputations():
    parts = [
        gk.fit(
            formula,
            imputed(k),
            model=LogisticRegression(random_state=k),
            seed=k,
            eligible={"Some": DATA["u"] > k},
        )
        .weight(gk.tilting.custom(lambda e: e.min(axis=1)))
        .estimate("y")
        for k, formula in enumerate(["z ~ x1 + x4", "z ~ x4 + x1"])
    ]
    assert "2 imputations" in gk.pool(parts).method


@pytest.mark.parametrize(
    ("column", "analysis"),
    [
        ("y", ANALYSES[0]),
        ("y", ANALYSES[9]),
        ("y", ANALYSES[11]),
        ("x6", ANALYSES[9]),
        ("y", ANALYSES[3]),
        ("x2", ANALYSES[2]),
        ("time", ANALYSES[6]),
    ],
)
def test_the_original_is_refused_whichever_step_uses_its_gaps(column, analysis):
    tables = [
        imputed(1, column),
        DATA.assign(**{column: DATA[column].mask(DATA.index < 90)}),
        imputed(2, column),
    ]
    with pytest.raises(gk.GowkitError, match=r"Data set 2 .* is the original"):
        gk.pool(analysis(gk.fit("z ~ x1", table, missing="indicator")) for table in tables)


def test_rows_with_no_group_agree():
    tables = [imputed(k).assign(z=DATA["z"].mask(DATA.index % 2 == 0)) for k in range(3)]
    pooled = gk.pool(gk.fit("z ~ x1", table).weight().estimate("y") for table in tables)
    assert "same group" not in warning_text(pooled)
