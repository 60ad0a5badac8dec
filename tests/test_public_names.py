"""The public names: their docstrings, examples, hints and `dir()`."""

import doctest
import inspect
import pydoc
import re
import typing

import pytest

import gowkit as gk

MODULES = [gk, gk.tilting, gk.plots, gk.datasets, gk.simulation, gk.exercises, gk.course]
CLASSES = [gk.Study, gk.Weighting, gk.Estimate, gk.Comparison, gk.Survival, gk.Sensitivity]
CLASSES += [gk.Subgroups, gk.simulation.Scenario]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
} | {
    f"{owner.__name__}.{name}": member
    for owner in CLASSES
    for name, member in vars(owner).items()
    if inspect.isfunction(member) and not name.startswith("_")
}
WITH_EXAMPLES = PUBLIC | {cls.__name__: cls for cls in [*CLASSES, gk.Explorer, gk.tilting.Tilting]}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_agrees_with_the_signature(name):
    function = PUBLIC[name]
    parameters = [p for p in inspect.signature(function).parameters if p != "self"]
    lines = re.findall(r"^(\w[\w, ]*) : (.*)", inspect.getdoc(function), re.MULTILINE)
    described = {parameter: kind for names, kind in lines for parameter in names.split(", ")}
    assert list(described) == parameters
    assert "Returns\n-------" in inspect.getdoc(function)
    hints = typing.get_type_hints(function)
    for parameter, kind in described.items():
        if listed := re.search(r"\{(.*)\}", kind):
            choices = set(listed[1].replace('"', "").split(", "))
            assert choices == _choices(hints[parameter]), parameter


def _choices(hint):
    if typing.get_origin(hint) is typing.Literal:
        return set(map(str, typing.get_args(hint)))
    return {choice for inner in typing.get_args(hint) for choice in _choices(inner)}


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs_and_leaves_no_file(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(WITH_EXAMPLES[name])
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, "", 0))
    assert result.attempted and not result.failed
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_dir_shows_only_the_public_names(module):
    assert dir(module) == sorted(module.__all__)


@pytest.mark.parametrize("owner", CLASSES[:-1], ids=lambda owner: owner.__name__)
def test_help_shows_only_what_users_need(owner):
    assert not re.findall(
        r"(?<![\w.…\u0304])_[a-z]\w+|dataclass|Generic",
        pydoc.render_doc(owner, renderer=pydoc.plaintext),
    )
    for _, member in inspect.getmembers(owner, lambda member: isinstance(member, property)):
        assert member.__doc__ and "return" in typing.get_type_hints(member.fget)
