"""The `gowkit lab` command, which copies the lessons and starts JupyterLab."""

import pytest
from support import LESSONS

from gowkit import cli


@pytest.fixture
def lab_argv(monkeypatch, tmp_path):
    from jupyterlab.labapp import LabApp

    arguments = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(LabApp, "launch_instance", lambda argv: arguments.extend(argv))
    return arguments


def test_lab_copies_the_lessons_and_keeps_a_students_work(lab_argv, tmp_path):
    (tmp_path / "class").mkdir()
    (tmp_path / "class" / LESSONS[1]).write_text("my answers")
    cli.main(["lab", "class"])
    assert sorted(path.name for path in (tmp_path / "class").iterdir()) == LESSONS
    assert (tmp_path / "class" / LESSONS[1]).read_text() == "my answers"
    assert {"--ip=127.0.0.1", f"--LabApp.default_url=/lab/tree/{LESSONS[0]}"} <= set(lab_argv)
    assert not [argument for argument in lab_argv if "token" in argument]


@pytest.mark.parametrize("old", ["01-start-here", "04-why-overlap-weights"])
def test_lab_does_not_mix_two_courses(old, lab_argv, tmp_path):
    work = tmp_path / f"{old}.ipynb"
    work.write_text(
        answers := '{"cells": [{"source": "my answers"}], "metadata": {"gowkit": "1f"}}'
    )
    cli.main(["lab", "."])
    (tmp_path / "course-2" / LESSONS[0]).write_text("new answers")
    cli.main(["lab", "."])
    assert {path.name for path in tmp_path.iterdir()} == {work.name, "course-2"}
    assert sorted(path.name for path in (tmp_path / "course-2").iterdir()) == LESSONS
    assert work.read_text() == answers
    assert (tmp_path / "course-2" / LESSONS[0]).read_text() == "new answers"
    assert f"--LabApp.default_url=/lab/tree/course-2/{LESSONS[0]}" in lab_argv


def test_lab_stays_in_a_folder_of_this_course(lab_argv, tmp_path):
    cli.main(["lab", "."])
    # Another editor may save a lesson without gowkit's metadata.
    (tmp_path / LESSONS[0]).write_text('{"cells": [], "metadata": {}}')
    (tmp_path / LESSONS[5]).unlink()
    cli.main(["lab", "."])
    assert sorted(path.name for path in tmp_path.iterdir()) == LESSONS


def test_other_arguments_pass_to_jupyterlab(lab_argv, tmp_path):
    cli.main(["lab", "--port", "8890", "--ip=localhost"])
    assert lab_argv[-3:] == ["--port", "8890", "--ip=localhost"]
    assert "--ip=127.0.0.1" not in lab_argv and (tmp_path / "gowkit-lessons").is_dir()


def test_a_folder_that_cannot_be_made(lab_argv, tmp_path):
    (tmp_path / "taken").write_text("a file")
    with pytest.raises(SystemExit, match="Choose another folder"):
        cli.main(["lab", "taken"])


def test_lab_arguments_takes_a_folder_and_options(tmp_path):
    arguments = cli.lab_arguments(tmp_path, ["--port=9000"])
    assert f"--LabApp.default_url=/lab/tree/{LESSONS[0]}" in arguments
    assert arguments[-1] == "--port=9000"
