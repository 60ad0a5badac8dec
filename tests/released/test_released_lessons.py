"""Students keep their copies of the lessons, so the code of a released lesson must keep running."""

import ast
import functools
import inspect
import json

import nbformat
import pytest
from nbclient import NotebookClient
from released import record

import gowkit as gk

LESSONS = {
    f"{path.parent.name}-{name}": cells
    for path in sorted(record.HERE.glob("*/lessons.json"))
    for name, cells in json.loads(path.read_text("utf-8")).items()
}


def gowkit_object(node):
    """Look up a dotted name such as `gk.plots.love`. Return None for any other expression."""
    if not isinstance(node, ast.Attribute):
        return None
    first, *names = ast.unparse(node).split(".")
    if first != "gk" or not all(name.isidentifier() for name in names):
        return None
    return functools.reduce(getattr, names, gk)


@pytest.mark.parametrize("lesson", LESSONS)
def test_the_names_and_arguments_in_a_released_lesson_exist(lesson):
    """This covers names that start with `gk.`; test_promises.py covers the results' methods."""
    nodes = list(ast.walk(ast.parse("\n".join(LESSONS[lesson]))))
    assert [node for node in nodes if gowkit_object(node) is not None]
    for node in nodes:
        if isinstance(node, ast.Call) and (function := gowkit_object(node.func)):
            keywords = {keyword.arg: None for keyword in node.keywords if keyword.arg}
            inspect.signature(function).bind_partial(*node.args, **keywords)


@pytest.mark.lesson
@pytest.mark.parametrize("lesson", LESSONS)
def test_a_released_lesson_runs(lesson, tmp_path):
    cells = [nbformat.v4.new_code_cell(source) for source in LESSONS[lesson]]
    NotebookClient(
        nbformat.v4.new_notebook(cells=cells),
        timeout=600,
        kernel_name="python3",
        resources={"metadata": {"path": str(tmp_path)}},
        store_widget_state=False,
    ).execute()
