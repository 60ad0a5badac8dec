"""The course: every lesson runs, every answer is right, and the prose agrees with the output."""

import importlib
import re

import lessons
import nbformat
import prose
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from support import ROOT, shared

import gowkit as gk

each_lesson = pytest.mark.parametrize("path", lessons.LESSONS, ids=lambda path: path.name[:2])


def text_of(path, kind="markdown"):
    return "\n\n".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == kind)


def exercises_of(path):
    return importlib.import_module(f"gowkit.exercises.lesson{path.name[:2]}").EXERCISES


@pytest.mark.lesson
@each_lesson
def test_it_runs_with_its_answers_and_numbers(path):
    result = lessons.run(path)
    assert result.complete and result.problems == []


@each_lesson
def test_the_saved_notebook_reads_with_no_kernel(path):
    notebook, raw = nbformat.read(path, 4), path.read_text("utf-8")
    nbformat.validate(notebook)
    assert notebook.metadata.get("gowkit") == lessons.digest(notebook), "run `make lessons`"
    assert path.stat().st_size < 1.5e6
    assert "widgets" not in notebook.metadata and lessons.WIDGET not in raw
    pictureless = re.sub(r'"image/png": "[^"]*"', "", raw)
    assert not re.findall(r"/(?:tmp|home|root|Users|work)/|site-packages| at 0x", pictureless)
    for cell in notebook.cells:
        if cell.cell_type == "code" and re.search(r"gk\.(plots|explore|probe)\b", cell.source):
            assert any("image/png" in out.get("data", {}) for out in cell.outputs), cell.source


@each_lesson
def test_it_has_the_shape_of_a_lesson(path):
    text = text_of(path)
    assert set(re.findall(r"### Exercise \d+\.\d \((\w+)\)", text)) == {
        "predict",
        "compute",
        "interpret",
    }
    assert text.count("### Exercise") == text.count("Show the answer")
    assert 20 <= int(re.search(r"about (\d+) minutes", text)[1]) <= 40
    assert not re.search(r"(?m)^<!--.*?-->.", text), "a leading comment turns Markdown off"
    assert "## Summary" in text and "**Next:**" in text
    assert all((path.parent / link).exists() for link in re.findall(r"\]\((\S+\.ipynb)\)", text))
    checked = re.findall(r'check\("(.*?)"', text_of(path, "code"))
    for name, number in zip(checked, re.findall(r"Exercise (\S+) \(compute\)", text), strict=True):
        assert name in exercises_of(path)
        assert name == number or not name[0].isdigit()  # a changed exercise goes by a name
    assert checked == re.findall(r'check\("(.*?)"', text)


@each_lesson
def test_the_usual_mistakes_are_told_apart(path):
    for name, exercise in exercises_of(path).items():
        assert len(exercise.mistakes) >= 2
        assert gk.exercises.check(name, ...).verdict == "Your turn."
        assert "should be" in gk.exercises.check(name, "no idea").message
        for message, mistake in exercise.mistakes.items():
            assert gk.exercises.check(name, mistake()).message == message


def test_each_rule_for_ties_has_its_own_exercise():
    assert gk.exercises.check("8.2", 2716).correct
    assert not gk.exercises.check("8.2", 2701).correct
    for typed in (2700, 2701):
        assert gk.exercises.check("restored-mean", typed).correct
    for typed, advice in {2720: "middle", 2750: "Subtract", 2780: "plain average"}.items():
        assert advice in gk.exercises.check("restored-mean", typed).message


@each_lesson
def test_numbers_from_the_paper_are_in_the_paper(path):
    printed = prose.literals(shared("paper.tex").read_text("utf-8"))
    quoted = {n.text.lstrip("-") for n in prose.numbers(text_of(path)) if n.source == "paper"}
    assert quoted <= printed


def test_the_runner_catches_each_kind_of_fault(tmp_path):
    answer = '```python\ngk.exercises.check("9.2", 7)\n```'
    cells = [
        new_code_cell("import warnings, gowkit as gk\nx = 0.25\nwarnings.warn('Careful')"),
        new_code_cell("gk.explore(tilting=gk.tilting.trimming(0.33), views=['ess'])"),
        new_markdown_cell("It is 0.26<!--= x -->, not 0.77. It is large.<!--check: x > 1 -->"),
        new_markdown_cell(f"Show the answer\n\n{answer}"),
    ]
    nbformat.write(new_notebook(cells=cells), tmp_path / "faulty.ipynb")
    found = " ".join(lessons.run(tmp_path / "faulty.ipynb").problems)
    for fault in ("Careful", "widget shows", "says 0.26", "0.77 has no", "is false", "Not yet"):
        assert fault in found
    nbformat.write(new_notebook(cells=[new_code_cell("1 / 0")]), tmp_path / "broken.ipynb")
    assert not lessons.run(tmp_path / "broken.ipynb").complete


def test_the_warns_tag_allows_only_our_warnings(tmp_path):
    tagged = {"metadata": {"tags": ["warns"]}}
    cells = [
        new_code_cell("import warnings, gowkit as gk", **tagged),
        new_code_cell("warnings.warn('Ours', gk.GowkitWarning)", **tagged),
        new_markdown_cell("Yes.<!--check: not warnings.warn('Hidden', gk.GowkitWarning) -->"),
        new_code_cell("warnings.warn('Theirs', FutureWarning)", **tagged),
    ]
    nbformat.write(new_notebook(cells=cells), tmp_path / "tagged.ipynb")
    (problem,) = lessons.run(tmp_path / "tagged.ipynb").problems
    assert "Theirs" in problem


def test_the_course_is_whole():
    assert [int(path.name[:2]) for path in lessons.LESSONS] == list(range(1, 12))
    assert lessons.LESSONS[0].parent == ROOT / "notebooks"
