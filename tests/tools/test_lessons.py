"""The course: every lesson runs, every answer is right, and the prose agrees with the output."""

import re

import nbformat
import numpy as np
import pytest
import quoted_numbers as prose
import run_lessons as lessons
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from support import ROOT, shared_path

from gowkit.cli import EDITION
from gowkit.course._exercises import EXERCISES
from gowkit.course._exercises.marking import Exercise

each_lesson = pytest.mark.parametrize("path", lessons.LESSONS, ids=lambda path: path.name[:2])


def text_of(path, kind="markdown"):
    return "\n\n".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == kind)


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
    assert notebook.metadata["gowkit_edition"] == EDITION
    pictures = 0
    for cell in notebook.cells:
        outputs = [out for out in cell.get("outputs", []) if "image/png" in out.get("data", {})]
        assert bool(outputs) == bool(lessons.alt_text(cell)), cell.source
        assert all(out.metadata["image/png"]["alt"] == lessons.alt_text(cell) for out in outputs)
        pictures += len(outputs)
    assert pictures


@each_lesson
def test_it_has_the_shape_of_a_lesson(path):
    text, code = text_of(path), text_of(path, "code")
    kinds = re.findall(r"### Exercise \((\w+)\): ", text)
    assert len(kinds) == text.count("### Exercise") == text.count("Show the answer") >= 3
    assert "predict" in kinds and {"interpret", "write"} & set(kinds)
    assert 20 <= int(re.search(r"about (\d+) minutes", text)[1]) <= 40
    assert not re.search(r"(?m)^<!--.*?-->.", text), "a leading comment turns Markdown off"
    assert re.search(r"(?s)## Summary.*## Readings\n\n- .*\*\*Next:\*\*", text)
    assert all((path.parent / link).exists() for link in re.findall(r"\]\((\S+\.ipynb)\)", text))
    checked = re.findall(r'check\("(.*?)"', code)
    assert len(checked) == sum(kind in ("compute", "choose", "repair") for kind in kinds) > 0
    assert checked == re.findall(r'check\("(.*?)"', text)
    assert all(name in EXERCISES and not name[0].isdigit() for name in checked)


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")  # of the analyses behind the answers
@each_lesson
def test_no_computed_answer_is_on_screen_before_it_is_asked(path):
    seen = ""
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "markdown":
            seen += " " + re.sub(r"(?s)<!--.*?-->", "", cell.source)
        for out in cell.get("outputs", []):
            seen += " " + out.get("text", out.get("data", {}).get("text/plain", ""))
        if cell.cell_type != "code":
            continue
        for name in re.findall(r'check\("(.*?)"', cell.source):
            if isinstance(EXERCISES[name], Exercise) and np.size(EXERCISES[name].right()) == 1:
                right = abs(float(EXERCISES[name].right()))
                for text in {text for text in prose.literals(seen) if len(text.strip("0.")) > 1}:
                    shown = prose.Quoted(text, None)
                    close = abs(float(text.rstrip("%")) / right - 1) < EXERCISES[name].tolerance
                    assert not (close and shown.agrees_with(right)), (name, text)


def test_the_course_teaches_the_fields_words_and_kinds_of_practice():
    text = " ".join(map(text_of, lessons.LESSONS))
    words = "estimand ATE ATT ATO positivity exchangeability SUTVA counterfactual equipoise SMD DAG"
    for word in [*words.split(), "mediator", "collider", "target trial", "sensitivity analysis"]:
        assert re.search(rf"\*\*[^*\n]*\b{word}\b[^*\n]*\*\*", text), word
    assert all("propensity" in text_of(path).lower() for path in lessons.LESSONS)
    assert {"choose", "repair", "write"} <= set(re.findall(r"Exercise \((\w+)", text))


@each_lesson
def test_numbers_from_the_paper_are_in_the_paper(path):
    printed = prose.literals(shared_path("paper.tex").read_text("utf-8"))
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
    problems = " ".join(lessons.run(tmp_path / "faulty.ipynb").problems)
    for fault in ("Careful", "widget shows", "says 0.26", "0.77 has no", "is false", "Not yet"):
        assert fault in problems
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
    assert [int(path.name[:2]) for path in lessons.LESSONS] == sorted([*range(1, 18), 15])
    assert lessons.LESSONS[0].parent == ROOT / "notebooks"
