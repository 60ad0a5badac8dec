"""Sixty students do the handed-out notebooks, well and badly, and `gowkit mark` marks them."""

import csv
import itertools
import json
import re
import warnings
from pathlib import Path

import nbformat
import numpy as np
import pytest
from support import run_code

import gowkit as gk
from gowkit import cli, paper
from gowkit.course._assignments import assignment, lecturer, problems

SEED = 4817
NAMES = ["=HYPERLINK(1)", '+Ünï, "the"\n第一', "@x", "-2+3"]
WOUND = ["age", "wound_cm", "glucose", "smoker"]
PAIRS = list(itertools.combinations_with_replacement(WOUND, 2))[:-1]
FULL = "dressing ~ " + " + ".join([*WOUND, *(f"I({a} * {b})" for a, b in PAIRS)])
PLAIN = "dressing ~ " + " + ".join(WOUND)


@pytest.fixture(autouse=True)
def nothing_is_locked(monkeypatch):
    monkeypatch.setattr(assignment, "_LOCKED_FORMULAS", {})


def analyse(covariates, group, tilt=paper.overlap):
    """The answers come from `gk.paper`, which shares no code with the marker."""
    X = np.asarray(covariates, dtype=float)
    Z = np.unique(group.to_numpy(dtype=str), return_inverse=True)[1]
    e = paper.scores((X - X.mean(axis=0)) / X.std(axis=0), Z)
    return Z, paper.weights(tilt(e).h, e, Z)


def solve_weights(task, slip):
    data = task.data
    covariates, y = data[["age", "bp_start", "bmi", "diabetes"]], data["bp_end"].to_numpy()
    Z, w = analyse(covariates, data["treatment"])
    _, ipw = analyse(covariates, data["treatment"], paper.ipw)
    return {
        "crude_difference": y[Z == 1].mean() - y[Z == 0].mean(),
        "one_weight": (ipw if slip else w)[Z == 0][0],
        "smallest_ess": paper.ess(Z, ipw).min(),
        "overlap_difference": paper.means(y, Z, w) @ [-1, 1, 0],
    }


def solve_envelope(task, slip):
    centred = task.data[WOUND] - task.data[WOUND].mean()
    terms = np.column_stack([centred, *(centred[a] * centred[b] for a, b in PAIRS)])
    Z, plain = analyse(centred, task.data["dressing"])
    y = task.lock(PLAIN if slip else FULL)["healing_days"].to_numpy()
    w = plain if slip else analyse(terms, task.data["dressing"])[1]
    return {
        "worst_asd": max(paper.balance(x, Z, plain, plain)[1].max() for x in terms.T),
        "smallest_ess": paper.ess(Z, w).min(),
        "gel_minus_foam": paper.means(y, Z, w) @ [-1, 0, 1],
    }


def solve_study(task, slip):
    names = ["lives_alone", "age", "heart_pump"]
    if slip:
        names.append("fitness")
    Z, w = analyse(task.data[names], task.data["programme"])
    centre, _, leaflet = paper.means(task.data["readmitted"].to_numpy(), Z, w)
    r = max(centre / leaflet, leaflet / centre)
    return {
        "covariates": names,
        "smallest_ess": paper.ess(Z, w).min(),
        "risk_ratio": centre / leaflet,
        "e_value": r + np.sqrt(r * (r - 1)),
    }


SOLVERS = {"weights": solve_weights, "envelope": solve_envelope, "study": solve_study}
SLIPS = {"weights": "IPW weight", "envelope": "is still", "study": "mediator"}


@pytest.fixture
def handouts(tmp_path):
    cli.main(["assign", str(tmp_path / "handouts"), "--seed", str(SEED)])
    return {path.stem[2:]: path for path in (tmp_path / "handouts").iterdir()}


def submission(handout, receipt, written="=1+1, said the student"):
    notebook = nbformat.read(handout, 4)
    for cell in notebook.cells:
        if cell.metadata.get("gowkit_written") == 1:
            cell.source = written
    if receipt is not None:
        output = nbformat.v4.new_output("display_data", receipt._repr_mimebundle_())
        notebook.cells[-1].outputs = [output]
    return nbformat.writes(notebook)


def marks_for(folder):
    out = folder.parent / "marks.csv"
    cli.main(["mark", str(folder), "--seed", str(SEED), "--out", str(out)])
    with out.open(encoding="utf-8-sig", newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def test_sixty_submissions_get_the_expected_marks(handouts, tmp_path, capsys):
    folder, expected = tmp_path / "in", {}
    folder.mkdir()
    kinds = ["right"] * 6 + ["four digits", "one slip", "one slip", "all wrong", "blank", "not run"]
    kinds += ["wrong seed", "edited", "cut short", "empty", "no cells", "deep", "binary", "pdf"]
    for number, (name, kind) in enumerate(itertools.product(SOLVERS, kinds)):
        student = NAMES[number] if number < len(NAMES) else f"S{number:03}"
        task = gk.course.assignment(name, student=student, seed=SEED + (kind == "wrong seed"))
        answers = {}
        if kind in kinds[:10]:
            answers = SOLVERS[name](task, slip=kind in ("one slip", "all wrong"))
        change = {"four digits": lambda x: float(f"{x:.4g}"), "all wrong": lambda x: 1.7 * x}
        if kind in change:
            answers = {k: v if k == "covariates" else change[kind](v) for k, v in answers.items()}
        text = submission(handouts[name], None if kind == "not run" else task.hand_in(**answers))
        content = {
            "edited": text.replace(student, "Somebody else").encode(),
            "cut short": text[:900].encode(),
            "empty": b"",
            "no cells": b'{"cells": 3}',
            "deep": b"[" * 100_000,
            "binary": bytes(range(255, 0, -1)),
        }.get(kind, text.encode())
        file = f"{number:02}.{'pdf' if kind == 'pdf' else 'ipynb'}"
        (folder / file).write_bytes(content)
        expected[file] = name, kind

    marks = marks_for(folder)
    assert len(marks) == len(expected) == 60
    points = {"right": "4", "four digits": "4", "one slip": "3", "all wrong": "0", "blank": "0"}
    statuses = {"not run": "not handed in", "wrong seed": "wrong seed", "edited": "other data"}
    statuses |= {"pdf": "not a notebook"} | dict.fromkeys(points, "marked")
    for file, (name, kind) in expected.items():
        row = marks[file]
        assert row["status"].startswith(statuses.get(kind, "damaged")), (kind, row)
        assert row["points"] == points.get(kind, ""), (name, kind, row["feedback"])
        assert kind != "one slip" or SLIPS[name] in row["feedback"]
        if kind in statuses and kind != "pdf":
            assert (row["written_1"], row["written_2"]) == ("'=1+1, said the student", "")
            assert row["rubric_1"].startswith("One point each")
    assert [marks[f"0{n}.ipynb"]["student"] for n in range(4)] == [f"'{name}" for name in NAMES]
    assert "Marked 33 of 60 files" in capsys.readouterr().out


def test_the_marker_runs_none_of_a_students_code(handouts, tmp_path):
    (folder := tmp_path / "in").mkdir()
    trap = f"open({str(tmp_path / 'ran')!r}, 'w')"
    for name, field, value in [
        ("envelope", "design", f"{PLAIN} + I(age + bool({trap}))"),
        ("study", "covariates", ["age", f"I(age + bool({trap}))"]),
        ("weights", "one_weight", trap),
    ]:
        receipt = gk.course.assignment(name, student="S1", seed=SEED).hand_in()
        receipt._record["answers"] |= {field: value, "smallest_ess": 5}
        notebook = json.loads(submission(handouts[name], receipt))
        notebook["cells"][1]["source"] = trap
        (folder / f"{name}.ipynb").write_text(json.dumps(notebook))
    assert [row["points"] for row in marks_for(folder).values()] == ["0"] * 3
    assert not (tmp_path / "ran").exists()


def test_a_copied_notebook_is_noticed_and_copied_numbers_fail(handouts, tmp_path):
    tasks = [gk.course.assignment("weights", student=s, seed=SEED) for s in ("S 1", " s  1", "S2")]
    for number, task in enumerate(tasks):
        (folder := tmp_path / "in" / str(number) / ".ipynb_checkpoints").mkdir(parents=True)
        text = submission(handouts["weights"], task.hand_in(**solve_weights(tasks[0], False)))
        for place in (folder, folder.parent):
            (place / "a.ipynb").write_text(text, "utf-8")
    rows = list(marks_for(tmp_path / "in").values())
    assert [row["points"] for row in rows] == ["4", "4", "0"]
    assert ["2 files" in row["status"] for row in rows] == [True, True, False]


@pytest.mark.parametrize("name", SOLVERS)
def test_a_blank_handout_runs_and_holds_no_answer(name, handouts):
    cells = [cell for cell in nbformat.read(handouts[name], 4).cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)
    code = "\n".join(cell.source for cell in cells[:-1]) + f"\nreceipt = {cells[-1].source}"
    with pytest.raises(gk.GowkitError, match="Type your name"):
        run_code(code)
    with warnings.catch_warnings(action="ignore", category=gk.GowkitWarning):
        record = run_code(code.replace('student=""', 'student="S1"'))["receipt"]._record
    assert record["seed"] == SEED and list(record["answers"].values()) == [None] * 4


def test_the_envelope_opens_once():
    def task():
        return gk.course.assignment("envelope", student="S1", seed=SEED)

    with pytest.raises(gk.GowkitError, match="no column 'agee'"):
        task().lock("dressing ~ agee")
    with pytest.warns(gk.GowkitWarning, match="stays sealed"):
        assert "healing_days" not in task().lock(...)
    assert "healing_days" in task().lock(PLAIN) and "healing_days" in task().lock(PLAIN)
    with pytest.raises(gk.GowkitError, match="stays locked"):
        task().lock(FULL)
    with pytest.raises(gk.GowkitError, match="not one number"):
        task().hand_in(worst_asd=[1, 2])


def test_no_file_is_replaced(handouts, tmp_path):
    with pytest.raises(SystemExit, match="already exists"):
        cli.main(["assign", str(tmp_path / "handouts"), "--seed", "1"])
    marks_for(tmp_path / "handouts")
    with pytest.raises(SystemExit, match="already exists"):
        marks_for(tmp_path / "handouts")
    with pytest.raises(SystemExit, match="no files"):
        cli.main(
            ["mark", str(tmp_path / "absent"), "--seed", "1", "--out", str(tmp_path / "a.csv")]
        )


def test_an_answer_within_the_tolerance_scores_and_another_method_does_not():
    for student in range(12):
        for name, asked in [("weights", "overlap_difference"), ("study", "risk_ratio")]:
            data = problems.data_for(name, f"S{student}", 1)
            question = problems.PROBLEMS[name].questions(data, {})[asked]
            with warnings.catch_warnings(action="ignore"):
                right, others = (
                    question.right(),
                    [mistake() for mistake in question.mistakes.values()],
                )
            assert all(question.mark(right * factor).correct for factor in (0.9951, 1.003))
            assert not any(question.mark(wrong).correct for wrong in others if wrong != right)


def test_no_written_word_is_lost():
    template = Path(lecturer.__file__).parent / "1-weights.ipynb"
    cells = json.loads(template.read_text("utf-8"))["cells"]
    for i in reversed(range(len(cells))):
        cells.insert(i + 1, {"cell_type": "markdown", "source": f"Added<{i}>"})
        if cells[i]["cell_type"] == "markdown":
            cells[i]["source"] = "".join(cells[i]["source"]) + f"\nTyped<{i}>"
    marks = r"(?:Added|Typed)<\d+>"
    written = lecturer._written_answers(cells, "weights")
    assert sorted(re.findall(marks, str(written))) == sorted(re.findall(marks, str(cells)))
    assert written["written_1"].count("<") == written["written_2"].count("<") == 4


def test_the_lock_takes_any_spelling_and_hand_in_refuses_what_cannot_be_marked():
    task = gk.course.assignment("envelope", student="Spelling", seed=1)
    task.lock("dressing ~ (age + smoker)**2 + poly(glucose, 2) + bs(wound_cm, 4)")
    task.lock("dressing~bs(wound_cm,4)+age+smoker+age : smoker+poly(glucose,2)")
    task = gk.course.assignment("study", student="Spelling", seed=1)
    task.hand_in(covariates="programme ~ age + heart_pump", risk_ratio="0.5")
    for answers in ({"covariates": ["age", "hart_pump"]}, {"risk_ratio": "about a half"}):
        with pytest.raises(gk.GowkitError, match="othing was handed in"):
            task.hand_in(**answers)
