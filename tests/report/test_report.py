"""The report says what the results say, in every format, and users' text stays text."""

import html
import io
import os
import re
import shutil
import subprocess

import docx
import numpy as np
import pandas as pd
import pytest
from browser_actions import numbers_in
from matplotlib import pyplot
from PIL import Image
from support import FORMULA, assert_same, cohort_data, load, run_code

import gowkit as gk
from gowkit._report.references import REFERENCES
from gowkit._report.sections import base

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
ENDS = ["estimate", "conf_low", "conf_high"]
ODD = ["<script>", "=1+1", "50% & $5_x", r"\input{x}"]


@pytest.fixture
def no_figures(monkeypatch):
    """Figures take most of a report's time."""
    dot = io.BytesIO()
    Image.new("L", (1, 1)).save(dot, "png")
    monkeypatch.setattr(base, "figure_bytes", lambda *_: dot.getvalue())


def plain(markup):
    return html.unescape(re.sub(r"<[^>]*>", "", markup)).strip()


def text_of(path):
    """All the text, but for the references and the code."""
    page = path.read_text("utf-8").split("</head>")[1]
    return plain(re.sub(r'(?s)<p class="reference">.*?</p>|<pre>.*', "", page))


def tables_in(path):
    """Each table's rows of cells, by caption, read back from the file."""
    if path.suffix == ".docx":
        word = docx.Document(path)
        captions = [
            p.text.split(". ", 1)[1] for p in word.paragraphs if re.match(r"Table S?\d+\. ", p.text)
        ]
        tables = [[[cell.text for cell in row.cells] for row in t.rows] for t in word.tables]
        return dict(zip(captions, tables, strict=True))
    text, tables = path.read_text("utf-8"), {}
    if path.suffix == ".tex":
        for caption, body in re.findall(
            r"\\caption\{(.*)\}\\\\\n(?s:.*?)\\endhead\n((?s:.*?))\n\\bottom", text
        ):
            body = re.sub(r"\\quad |\\midrule| \\\\\*?", "", body).replace("$-$", "−")
            tables[caption.replace("\\%", "%")] = [line.split(" & ") for line in body.splitlines()]
        return tables
    for caption, body in re.findall(r"<caption.*?</b>(.*?)</caption>(.*?)</table>", text, re.S):
        rows = re.findall(r"<tr.*?</tr>", body, re.S)
        tables[plain(caption)] = [
            list(map(plain, re.findall(r"<t[hd].*?</t[hd]>", r))) for r in rows
        ]
    return tables


def assert_printed(cells, values):
    """Each printed number is its value, rounded to the digits that it shows."""
    texts = re.findall(r"−?\d[\d,]*\.?\d*", " ".join(cells))
    values = np.ravel(values)
    assert len(texts) == len(values) > 0
    for text, value in zip(texts, values, strict=True):
        half = 0.5 * 10.0 ** -len(text.partition(".")[2])
        assert abs(numbers_in(text)[0] - value) <= half * (1 + 1e-9), (text, value)


@pytest.fixture(scope="module")
def results():
    data = cohort_data(900).assign(site=lambda d: np.where(d["x6"] == 1, "north", "south"))
    study = gk.fit(FORMULA.removesuffix(" + x6"), data.assign(cost=400 * data["y"] + 9000))
    weighting = study.weight()
    cost, event = weighting.estimate("cost"), weighting.estimate("event")
    survival = weighting.survival("time", "event")
    return [
        cost,
        event,
        survival,
        cost.sensitivity([1, 2]),
        study.by("site", "y"),
        study.compare("y"),
    ]


def cells_of(table, title, *labels):
    """The cells of some rows under a title, but for blanks and the reference group's."""
    rows = table[[row[0] for row in table].index(title) :]
    chosen = [next(row for row in rows if row[0].startswith(label)) for label in labels]
    return [cell for row in chosen for cell in row[1:] if cell not in ("", "Reference")]


@pytest.mark.parametrize("ending", ["html", "docx", "tex"])
def test_every_number_is_its_results(results, ending, tmp_path, no_figures):
    path = tmp_path / f"r.{ending}"
    (gk.save_tables if ending == "tex" else gk.report)(results, path, reference="A")
    tables = tables_in(path)
    cost, event, survival, bounds, subgroups, comparison = results
    study, main, first = cost.weighting.study, tables["Outcomes by z (Overlap)"], {"reference": "A"}

    for title, label, values in [
        ("cost", "N", study.sizes),
        ("cost", "Mean", cost.means[ENDS]),
        ("cost", "Mean difference", cost.contrasts(**first)[ENDS]),
        ("event", "Events", study.data.groupby("z")["event"].sum()),
        ("event", "Risk", 100 * event.means[ENDS]),
        ("event", "Risk difference", 100 * event.contrasts(**first)[ENDS]),
        ("event", "Risk ratio", event.contrasts(scale="ratio", **first)[ENDS]),
        ("event (time to event)", "Person", study.data.groupby("z")["time"].sum()),
        ("event (time to event)", "Rate per 100 ", survival.rate(100).means[ENDS]),
        ("event (time to event)", "Risk by 10 ", 100 * survival.risk(10).means[ENDS]),
        ("event (time to event)", "Hazard ratio", survival.hazard_ratios(**first)[ENDS]),
        ("y", "Mean difference", comparison.estimates["overlap"].contrasts(**first)[ENDS]),
    ]:
        assert_printed(cells_of(main, title, label), values)

    [bounds_table] = [
        table for caption, table in tables.items() if "bounds under hidden bias" in caption
    ]
    assert_printed(
        [c for row in bounds_table if "= " in row[0] for c in row[1:]], bounds.bounds.iloc[:, 2:]
    )
    tipping = pd.concat([bounds.tipping_points, cost.e_values().iloc[:, 1:]], axis=1)
    assert_printed([c for row in tables["cost: tipping points"][-3:] for c in row[1:]], tipping)
    others = [e for label, e in comparison.estimates.items() if label != "overlap"]
    for caption, estimates in [
        ("Subgroups", list(subgroups.estimates.values())),
        ("Sensitivity analyses", others),
    ]:
        cells = [c for row in tables[caption][-len(estimates) :] for c in row[1:]]
        assert_printed(cells, [e.contrasts(**first)[ENDS] for e in estimates])
    [ipw] = [row for row in tables["Effective sample size and balance"] if row[0] == "IPW"]
    weights = comparison.weightings["ipw"]
    assert_printed(ipw, [900, *weights.ess, weights.ess.sum(), weights.balance()["max_asd"].max()])
    if ending == "html":
        [sentence] = re.findall(r"For cost, the mean difference was.*", text_of(path))
        assert_printed([sentence.replace("95% CI", "")], cost.contrasts(**first)[ENDS])
        [test] = re.findall(r"P value for interaction was <?[\d.]+\d", text_of(path))[:1]
        assert_printed([test], max(subgroups.interaction_test()["p_value"], 0.001))


def test_a_pooled_cohort_is_one_study_with_its_alternatives(tmp_path, no_figures):
    data, codes = cohort_data(600), {"cause": "ill", "censored": "well"}
    imputations = [data.assign(x1=data["x1"].mask(data.index < 90, k)) for k in (-2, 0, 2)]
    studies = [gk.fit("z ~ x1 + x4", d, eligible={"Low x1": "x1 < 1.5"}) for d in imputations]
    curves = [study.weight().survival("time", "status", **codes) for study in studies]
    other = gk.fit("z ~ x4", data).weight().survival("time", "status", **codes)
    pooled, options = gk.pool(curves), {"horizon": 6, "extra": ["x5"], "adjust": "bonferroni"}
    path = gk.report(pooled, tmp_path / "r.html", alternatives={"Everyone": other}, **options)
    tables, text = tables_in(path), text_of(path)
    main = tables["Outcomes by z (Overlap)"]
    assert_printed(cells_of(main, "ill", "N"), np.mean([s.sizes for s in studies], axis=0))
    assert_printed(cells_of(main, "ill", "Risk by 6"), 100 * pooled.risk(6).means[ENDS])
    ratios = pooled.hazards().contrasts(adjust="bonferroni")[ENDS]
    assert_printed(cells_of(main, "ill", "Hazard ratio vs B", "Hazard ratio vs C"), ratios)
    [table_one] = [
        table for caption, table in tables.items() if caption.startswith("Characteristics")
    ]
    means = np.mean([s.data.query("z == 'A'")["x5"].agg(["mean", "std"]) for s in studies], axis=0)
    assert_printed([table_one[-1][1]], means)
    assert "Everyone, not pooled over imputations (N = 600)" in text and "Up to" in text
    with pytest.raises(gk.GowkitError, match="single imputed data set"):
        gk.report([pooled, curves[1]], tmp_path / "mixed.html")


def test_a_forest_of_several_outcomes_or_analyses(results):
    cost, event, survival = results[:3]
    panels = gk.plots.forest({"Cost": cost, "Event": event, "Hazard": survival.hazards()})
    assert [ax.get_title("left") for ax in panels] == ["Cost", "Event", "Hazard"]
    ax = gk.plots.forest({"Primary": cost, "Again": cost})
    assert {"Primary", "Again"} <= {text.get_text() for text in ax.findobj(pyplot.Text)}


def test_the_whole_report_has_its_figures_and_its_code_runs(results, tmp_path):
    page = gk.report(results, tmp_path / "r.html", reference="C").read_text("utf-8")
    assert set(re.findall(r'(?:src|href)="(.{14})', page)) == {"data:image/png"}
    main = page.split("Supplement</h2>")[0]
    assert re.findall(r"<b>(Figure|Table) ", main).count("Table") == 3
    assert re.findall(r"<b>Figure (\d+)", main) == ["1", "2", "3", "4"] and "Figure S1." in page
    assert not re.findall(
        r"conf_low|std_error|p_value|max_asd|\de-\d", text_of(tmp_path / "r.html")
    )
    code = plain(re.search("<pre>(.*?)</pre>", page, re.S)[1])
    again = run_code(code, data=results[0].weighting.study.data)
    pd.testing.assert_frame_equal(again["sensitivity"].bounds, results[3].bounds)
    pd.testing.assert_frame_equal(again["survival"].curves, results[2].curves)
    pd.testing.assert_frame_equal(again["comparison"].contrasts, results[5].contrasts)
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("surveyed", [False, True])
def test_table_one_agrees_with_pandas(surveyed):
    data = cohort_data(600)
    health = np.array(["poor", "fair", "good", "very good", "excellent"])[data["psu"] % 5]
    data = data.assign(health=health, s=data["s"] if surveyed else 1.0)
    weighting = gk.fit("z ~ x1 + x5 + x6 + health", data, survey_weights="s").weight()
    table = weighting.table_one(journal=True, labels={"x1": "Age"}, medians=["x5"]).to_frame()
    assert list(table.index[-5:].str.strip()) == ["excellent", "very good", "good", "fair", "poor"]
    for stage, all_weights in [("Before", data["s"]), ("After", weighting.weights)]:
        cells, means = table[f"{stage} weighting"], []
        for label, rows in data.groupby("z"):
            w = all_weights[rows.index]
            assert_printed(cells[label].iloc[:2], [len(rows), w.sum() ** 2 / (w**2).sum()])
            means.append(np.average(rows["x1"], weights=w))
            sd = np.cov(rows["x1"], aweights=w) ** 0.5
            assert_printed([cells.loc["Age, mean (SD)", label]], [means[-1], sd])
            below = w[rows["x5"].sort_values().index].cumsum() / w.sum()
            quartiles = [rows["x5"][(below >= q).idxmax()] for q in (0.5, 0.25, 0.75)]
            quartiles = rows["x5"].quantile([0.5, 0.25, 0.75]) if w.nunique() == 1 else quartiles
            assert_printed([cells.loc["x5, median (IQR)", label]], quartiles)
            fair = rows["health"] == "fair"
            percent = 100 * np.average(fair, weights=w)
            counts = [fair.sum(), percent] if stage == "Before" else [percent]
            assert_printed([cells.loc["  fair", label]], counts)
        spread = data.groupby("z")["x1"].var().mean() ** 0.5
        assert_printed([cells.loc["Age, mean (SD)", "ASD"]], np.ptp(means) / spread)


def test_table_one_takes_a_files_variable_labels(sim3, tmp_path):
    sim3.to_stata(tmp_path / "a.dta", variable_labels={"x1": "Age at entry"}, write_index=False)
    table = gk.fit("z ~ x1", tmp_path / "a.dta").weight().table_one(journal=True)
    assert "Age at entry, mean (SD)" in table.to_frame().index


def test_the_flow_of_rows_and_their_privacy(sim3, tmp_path, no_figures):
    data = sim3.assign(y=sim3["y"].mask(sim3.index % 9 == 0), x1=sim3["x1"].mask(sim3.index < 20))
    data = data.set_axis(pd.Index([f"person{i}" for i in sim3.index]))
    estimate = gk.fit(FORMULA, data).weight("trimming").estimate("y")
    path = gk.report(estimate, tmp_path / "r.html")
    kept = estimate.weighting.summary()["kept"].sum()
    assert f"included {kept} of the 600" in text_of(path)
    gaps = tables_in(path)["Missing values among the 600 eligible observations"]
    assert [row[:2] for row in gaps[1:]] == [["x1", "20"], ["y", "67"]]
    assert not re.search(r"person\d", path.read_text("utf-8"))
    named = text_of(gk.report(estimate, tmp_path / "rows.html", rows=True))
    assert all(name in named for name in estimate.influence().abs().idxmax())
    assert "Dropped 20 of 600 rows" in named and "Estimate.weighting" not in named
    code = plain(re.search("<pre>(.*?)</pre>", path.read_text("utf-8"), re.S)[1])
    assert_same(run_code(code, data=data)["estimate"], estimate)


def analyses():
    data = cohort_data(500).assign(cost=lambda d: np.exp(d["y"] / 9))
    study = gk.fit(FORMULA, data)
    survey = gk.fit(FORMULA, data, survey_weights="s", cluster="psu", strata="stratum").weight()
    weighting = study.weight()
    imputations = [data.assign(x1=data["x1"] + k * data["s"] / 9) for k in (0, 1)]
    return {
        "design": (weighting, "overlap population (ATO)", "Standard errors"),
        "crude": (study.weight("crude").estimate("y"), "robust (sandwich)", "exchangeability"),
        "ipw": (study.weight("ipw").estimate("y"), "treatment effect (ATE)", "bootstrap"),
        "att": (study.weight(gk.tilting.treated("B")).estimate("y"), "(ATT)", "(ATO)"),
        "fixed": (
            weighting.estimate("y", variance="fixed"),
            "scores as known",
            "allows for the est",
        ),
        "survey": (survey.estimate("y"), "clusters (psu) and strata (stratum)", "bootstrap"),
        "calibrated": (weighting.calibrate().estimate("y"), "Hainmueller", "Kaplan"),
        "augmented": (weighting.estimate("y", augment="x1"), "augmented by", "Hainmueller"),
        "matched": (study.match_on_scores("y"), "Abadie", "sandwich"),
        "survival": (weighting.survival("time", "event").rmst(5), "Kaplan", "bootstrap"),
        "bootstrap": (
            weighting.estimate("y", variance="bootstrap", replicates=20, seed=1),
            "20 bootstrap replicates",
            "sandwich",
        ),
        "rank_and_replace": (
            gk.fit("z ~ x1", data)
            .weight()
            .rank_and_replace("cost", ses="x2", replicates=20, seed=1),
            "McGuire",
            "Rubin",
        ),
        "pooled": (
            gk.pool(gk.fit(FORMULA, table).weight().estimate("y") for table in imputations),
            "each of 2 imputed data sets",
            "No observation was excluded",
        ),
    }


def test_the_methods_say_what_was_done_and_no_more(tmp_path, no_figures):
    for name, (result, said, unsaid) in analyses().items():
        page = gk.report(result, tmp_path / f"{name}.html").read_text("utf-8")
        methods = plain(page.split("<h2>Methods")[1].split("<h2>Results")[0])
        assert said in methods and unsaid not in methods, (name, methods)
        listed = [plain(text) for text in re.findall(r'class="reference">(.*?)</p>', page)]
        assert listed == [REFERENCES[key] for key in sorted(REFERENCES) if key in methods]


def test_the_descriptive_mode_has_no_language_of_treatment(results, tmp_path, no_figures):
    study = results[0].weighting.study
    like_b = study.weight(gk.tilting.treated("B", restricted=True)).estimate("y")
    path = gk.report([*results, like_b], tmp_path / "r.html", descriptive=True)
    causal = r"(?i)treat|effect(?!ive)|causal|confound|chance of|estimand|\bAT[ETOM]\b"
    assert re.findall(causal, text_of(path)) == []
    assert re.findall(causal, text_of(gk.report(results[0], tmp_path / "causal.html")))


def test_results_of_different_studies_are_refused(results, study, tmp_path):
    with pytest.raises(gk.GowkitError, match="one study"):
        gk.report([results[0], study.weight()], tmp_path / "r.html")
    with pytest.raises(gk.GowkitError, match="not a Study"):
        gk.report(study, tmp_path / "r.html")
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def odd():
    data = load("sim3.csv").replace({"z": dict(zip("ABC", ODD[1:], strict=True))})
    data = data.assign(kind=np.array([*ODD, "Ωmega 日本 ~^#"])[data.index % 5])
    estimate = gk.fit("z ~ x1 + kind", data).weight().estimate("y")
    return estimate, {"y": ODD[3], "z": ODD[0], "x1": ODD[2], "kind": ODD[1]}


@pytest.mark.filterwarnings("ignore:Glyph")
def test_odd_labels_stay_text(odd, tmp_path):
    for ending in ("html", "docx"):
        path = gk.report(odd[0], tmp_path / f"r.{ending}", labels=odd[1], title="<i>Mine</i>")
        table = tables_in(path)["Characteristics by <script>, before and after weighting"]
        assert set(ODD) <= {row[0] for row in table} and set(ODD[1:]) <= set(table[1])
    assert not re.search("<(script|i)>", (tmp_path / "r.html").read_text("utf-8"))
    table = odd[0].weighting.table_one(journal=True, labels=odd[1])
    sheet = pd.read_excel(gk.save_tables(table, tmp_path / "t.xlsx")[0])
    assert "=1+1, n (%)" in list(sheet.iloc[:, 0])
    [path] = gk.save_tables(odd[0], tmp_path / "t.tex", labels=odd[1])
    assert r"\input" not in path.read_text("utf-8")


def test_the_latex_compiles_and_prints_the_labels(odd, tmp_path):
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        assert not os.environ.get("CI"), "CI must have LaTeX"
        pytest.skip("needs pdflatex and pdftotext")
    gk.save_tables(odd[0], tmp_path / "t.tex", labels=odd[1])
    run = {"cwd": tmp_path, "check": True, "capture_output": True, "text": True}
    log = subprocess.run(["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t"], **run)
    printed = subprocess.run(["pdftotext", "t.pdf", "-"], **run).stdout
    assert "Overfull" not in log.stdout
    assert all(text in printed for text in ["<script>", "=1+1", "50% & $5", "input{x}"])
