"""Every pair of options, in seeded combinations. A new feature adds its options to FACTORS.

Each combination must either be refused with a clear error, or work throughout: its display,
figures, tables and report are made, and its script reproduces its numbers.
"""

import html
import io
import itertools
import random
import re

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from sklearn.linear_model import LogisticRegression
from support import cohort_data, run_code, script_of

import gowkit as gk
from gowkit import tilting as t
from gowkit._report.sections import base

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
FORMULA = "z ~ x1 + x4"
CUSTOM_TILTING = t.custom(lambda scores: scores.prod(axis=1) ** 0.5, name="Root")
FACTORS = {
    "scores": ["logit", "classifier", "given"],
    "design": ["plain", "weights", "clusters", "survey"],
    "tilting": ["overlap", "ipw", "trimming", "crude", "treated", "subgroup", "custom"],
    "calibration": ["none", "model", "other terms"],
    "estimator": [
        "mean",
        "gaps",
        "augmented",
        "matching",
        "ranks",
        "risk",
        "rmst",
        "curves",
        "bounds",
        "dropout",
        "incidence",
        "rate",
        "hazards",
        "censoring",
    ],
    "variance": ["sandwich", "fixed", "bootstrap"],
    "round": ["alone", "by", "level", "compare", "pool", "pooled by", "pooled compare"],
    "eligible": ["everyone", "by rules"],
}
EVENT_CODES = {"cause": "ill", "censored": "well"}
RULES = {"Low x3": "x3 < 1.5", "Any x1": "x1 > -3"}
DESIGNS = {
    "plain": {},
    "weights": {"survey_weights": "s"},
    "clusters": {"cluster": "site"},
    "survey": {"survey_weights": "s", "cluster": "psu", "strata": "stratum"},
}
TILTINGS = {
    "treated": t.treated("B"),
    "subgroup": t.overlap() * t.subgroup("x2 > -1.5"),
    "custom": CUSTOM_TILTING,
}


def pairs_in(case):
    return set(itertools.combinations(case.items(), 2))


def pairwise_cases():
    """Return a short list of combinations in which every pair of options occurs."""
    rng, chosen = random.Random(1), []
    options = [(factor, option) for factor in FACTORS for option in FACTORS[factor]]
    uncovered = {(a, b) for a, b in itertools.combinations(options, 2) if a[0] != b[0]}
    while uncovered:
        needed = dict(min(uncovered))
        candidates = (
            {factor: rng.choice(choices) for factor, choices in FACTORS.items()} | needed
            for _ in range(60)
        )
        chosen.append(max(candidates, key=lambda case: len(pairs_in(case) & uncovered)))
        uncovered -= pairs_in(chosen[-1])
    return chosen


def combination_data():
    data = cohort_data(480)
    return data.assign(
        site=data.index % 40,
        sex=np.where(data["x6"] == 1, "female", "male"),
        cost=np.exp(data["y"] / 9),
        gaps=data["y"].mask(data.index % 11 == 0),
    )


def analysis_for(case):
    """Return the function that takes a weighting and gives this case's result."""
    options = {"variance": case["variance"], "replicates": 8, "seed": 1}
    steps = {
        "mean": lambda w: w.estimate("y", **options),
        "gaps": lambda w: w.estimate("gaps", **options),
        "augmented": lambda w: w.estimate("y", augment="x2", **options),
        "matching": lambda w: w.study.match_on_scores("y", trim=case["tilting"] == "trimming"),
        "ranks": lambda w: w.rank_and_replace("cost", ses="x5", replicates=8, seed=1),
        "risk": lambda w: w.survival("time", "event", **options).risk(5),
        "rmst": lambda w: w.survival("time", "event", **options).rmst(5),
        "curves": lambda w: w.survival("time", "event", **options),
        "dropout": lambda w: w.estimate("gaps", dropout="x2", **options),
        "incidence": lambda w: w.survival("time", "status", **EVENT_CODES, **options).risk(5),
        "rate": lambda w: w.survival("time", "status", **EVENT_CODES, **options).rate(100),
        "hazards": lambda w: w.survival("time", "status", **EVENT_CODES, **options).hazards(),
        "censoring": lambda w: w.survival(
            "time", "status", dropout="x1", **EVENT_CODES, **options
        ).risk(5),
        "bounds": lambda w: w.estimate("y", **options).sensitivity([1, 1.5]),
    }
    terms = {"model": None, "other terms": "x1 + x3"}

    def run(weighting):
        if case["calibration"] in terms:
            weighting = weighting.calibrate(terms[case["calibration"]])
        return steps[case["estimator"]](weighting)

    return run


def run_case(case):
    """Return the case's result, and the inputs that its script may refer to."""
    data, tilting = combination_data(), TILTINGS.get(case["tilting"], case["tilting"])
    inputs = {"data": data, "tilting": CUSTOM_TILTING, "model": LogisticRegression(C=0.5)}
    inputs["scores"] = gk.fit("z ~ x1 + x2 + x4", data).scores
    inputs["imputed"] = [data.assign(x1=data["x1"].mask(data.index < 30, k)) for k in (-1, 1)]
    two_tiltings = {"one": tilting, "other": "matching"}
    options = {
        "classifier": {"model": inputs["model"], "folds": 2},
        "given": {"scores": inputs["scores"]},
    }

    def fit(rows):
        rules = RULES if case["eligible"] == "by rules" else None
        return gk.fit(
            FORMULA,
            rows,
            eligible=rules,
            **DESIGNS[case["design"]],
            **options.get(case["scores"], {}),
        )

    run = analysis_for(case)
    ways_to_repeat = {
        "alone": lambda: run(fit(data).weight(tilting)),
        "by": lambda: fit(data).by("sex", run, tilting=tilting),
        "level": lambda: run(fit(data).by("sex", None, tilting=tilting).weightings["male"]),
        "compare": lambda: fit(data).compare(run, tiltings=two_tiltings),
        "pooled by": lambda: gk.pool(
            fit(imputation).by("sex", run, tilting=tilting) for imputation in inputs["imputed"]
        ),
        "pooled compare": lambda: gk.pool(
            fit(imputation).compare(run, tiltings=two_tiltings) for imputation in inputs["imputed"]
        ),
        "pool": lambda: gk.pool(
            run(fit(imputation).weight(tilting)) for imputation in inputs["imputed"]
        ),
    }
    return ways_to_repeat[case["round"]](), inputs


RESULT_TYPES = {
    gk.Estimate: ("estimate", lambda result: result.contrasts(), gk.plots.forest),
    gk.Survival: ("survival", lambda result: result.curves, gk.plots.survival),
    gk.Sensitivity: ("sensitivity", lambda result: result.bounds, gk.plots.sensitivity),
    gk.Subgroups: ("subgroups", lambda result: result.contrasts, gk.plots.forest),
    gk.Comparison: ("comparison", lambda result: result.contrasts, gk.plots.forest),
}


@pytest.fixture
def unrendered_figures(monkeypatch):
    """Build every figure but skip rendering it, which would take most of the time."""
    dot = io.BytesIO()
    Image.new("L", (1, 1)).save(dot, "png")
    monkeypatch.setattr(base, "figure_bytes", lambda *_: dot.getvalue())
    monkeypatch.setattr(matplotlib.figure.Figure, "tight_layout", lambda *_, **options: None)


@pytest.mark.parametrize("case", pairwise_cases(), ids=lambda case: "-".join(case.values()))
def test_a_combination_is_refused_or_works_throughout(case, tmp_path, unrendered_figures):
    try:
        result, inputs = run_case(case)
    except gk.GowkitError as error:
        assert re.search(EXPECTED_REFUSALS, str(error)), error
        return
    name, numbers, draw = next(
        RESULT_TYPES[kind] for kind in RESULT_TYPES if isinstance(result, kind)
    )
    assert repr(result) and result._repr_html_()
    draw(result)
    gk.plots.flow(result)
    if weighting := getattr(result, "weighting", None):
        for figure in (gk.plots.ess_bars, gk.plots.weight_distributions):
            figure(weighting)
    gk.save_tables(result, tmp_path / "tables.csv")
    page = gk.report(result, tmp_path / "report.html").read_text("utf-8")
    text = html.unescape(re.sub(r"(?s)<style.*?</style>|<pre>.*|<[^>]*>", " ", page))
    assert not re.findall(r"[a-z]=|\bgk\.|\w\(\)|[a-z]_[a-z]|Estimate\.|\bnan\b|None", text)
    if weighting:
        assert f"included {weighting.summary()['kept'].sum()} of the 480" in text
    if isinstance(result, gk.Estimate):
        contrast = result.contrasts()["estimate"].iloc[0] * (
            100 if "risk difference" in text else 1
        )
        [printed] = re.findall(r"(?:difference|ratio)[^.]*? was (−?[\d.]+)", text)[:1]
        tolerance = 0.51 * 10.0 ** -len(printed.partition(".")[2])
        assert float(printed.replace("−", "-")) == pytest.approx(contrast, abs=tolerance)
    script = html.unescape(re.search(r"(?s)<pre>(.*?)</pre>", page)[1])
    pd.testing.assert_frame_equal(numbers(run_code(script, **inputs)[name]), numbers(result))


EXPECTED_REFUSALS = "|".join(
    [
        "Matching on scores cannot be combined with survey_weights",
        "Bounds (need|ask|are about)",
        "gk.pool takes",
        "must return an Estimate",
        "Only the bootstrap allows for the model of censoring",
        "cannot be calibrated to the target",
    ]
)


def run_script(*results, **inputs):
    return run_code(script_of(*results), **inputs)


def test_a_script_makes_every_analysis_and_names_each_input_once():
    data = combination_data()
    study, other = gk.fit(FORMULA, data), t.custom(lambda scores: scores.max(axis=1), name="Root")
    curves = [
        study.weight(tilting).survival("time", "event")
        for tilting in (CUSTOM_TILTING, other, "ipw")
    ]
    rerun = run_script(
        *curves, curves[0].risk(3), data=data, tilting=CUSTOM_TILTING, tilting_2=other
    )
    for name, survival in zip(["survival", "survival_2", "survival_3"], curves, strict=True):
        pd.testing.assert_frame_equal(rerun[name].curves, survival.curves)
    assert script_of(*curves).count("gk.fit(") == 1


def test_a_refit_and_a_level_have_scripts_of_their_own():
    data = combination_data().assign(band=lambda d: pd.qcut(d["x2"], 2))
    study, older = gk.fit(FORMULA, data), t.subgroup("x1 > x1.median()")
    refitted = study.weight(older).estimate("gaps").weighting
    level = next(iter(study.by("band", "gaps").estimates.values())).weighting
    for weighting in (refitted, refitted.study.weight("ipw"), level, level.study.weight("ipw")):
        estimate = weighting.estimate("cost", variance="bootstrap", replicates=5)
        pd.testing.assert_frame_equal(
            run_script(estimate, data=data)["estimate"].means, estimate.means
        )


def test_imputations_with_their_own_seeds_and_scores_are_written_out():
    imputed = [combination_data().assign(x1=lambda d, k=k: d["x1"] + k * d["s"]) for k in (0, 0.1)]
    scores = [gk.fit(FORMULA, imputation).scores for imputation in imputed]
    pooled = gk.pool(
        gk.fit(FORMULA, data, scores=imputation_scores)
        .weight()
        .estimate("y", variance="bootstrap", replicates=5)
        for data, imputation_scores in zip(imputed, scores, strict=True)
    )
    rerun = run_script(pooled, imputed=imputed, scores=scores[0], scores_2=scores[1])
    pd.testing.assert_frame_equal(rerun["estimate"].means, pooled.means)


def test_studies_with_different_tunings_or_given_scores_are_not_combined(tmp_path):
    data = combination_data()
    tuned = [gk.fit(FORMULA, data, model=LogisticRegression(C=c)) for c in (0.01, 5)]
    with_given_scores = [gk.fit(FORMULA, data, scores=study.scores) for study in tuned]
    assert "C=0.01" in repr(tuned[0])
    with pytest.raises(gk.GowkitError, match="differ in their score model"):
        gk.pool(study.weight().estimate("y") for study in tuned)
    for studies in (tuned, with_given_scores):
        with pytest.raises(gk.GowkitError, match="about one study"):
            gk.report([study.weight() for study in studies], tmp_path / "report.html")


@pytest.mark.parametrize("design", ["plain", "survey"])
def test_a_subgroups_weighting_and_bounds_reuse_its_replicates(design):
    options = {"variance": "bootstrap", "replicates": 12, "seed": 4}
    men = (
        gk.fit(FORMULA, combination_data(), **DESIGNS[design])
        .by("sex", "gaps", **options)
        .estimates["male"]
    )
    assert_allclose(men.weighting.estimate("gaps", **options).replicates, men.replicates)
    limits = ["conf_low", "conf_high"]
    assert_allclose(men.sensitivity([1]).bounds[limits], men.contrasts()[limits], atol=1e-9)
