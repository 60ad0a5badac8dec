"""The wheel, the `gowkit` command, and the lists of dependencies."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import pytest
import yaml
from support import ROOT

from gowkit import cli

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LESSONS = sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb"))
SMOKE_TEST = """
import sys, gowkit as gk, gowkit.cli
assert gk.__file__.startswith(sys.prefix), gk.__file__
explorer = gk.explore()
explorer.tilting = "ipw"
assert "gk-board" in explorer.to_html("page.html").read_text("utf-8")
print(explorer.error, len(explorer.estimate.means), len(gowkit.cli.lessons()))
"""


@pytest.mark.parametrize("path", ["environment.yml", "binder/environment.yml"])
def test_the_conda_lists_agree_with_pyproject(path):
    *conda, pip = yaml.safe_load((ROOT / path).read_text())["dependencies"]
    listed = {name.replace("matplotlib-base", "matplotlib") for name in conda + pip["pip"]}
    needed = {*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["ml"], "pip"}
    if path == "environment.yml":
        needed.add("--editable .")  # Binder runs pip in binder/, where there is no package
    else:
        needed = needed - {"ipykernel>=6.29"} | {"ipykernel>=7.4"}
    assert listed == needed | {"python=3.11"}
    assert "mpltern>=1.0.5" in pip["pip"]


def test_ci_pins_every_direct_dependency_at_its_lowest():
    pins = run(sys.executable, ".ci/lowest.py", cwd=ROOT).split()
    assert {name.replace(">=", "==") for name in PROJECT["dependencies"]} <= set(pins)
    assert all("==" in pin for pin in pins)


def run(*command, **options):
    process = subprocess.run(command, capture_output=True, text=True, **options)
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "checkout"
    for name in ("gowkit", "notebooks", "binder"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.mark.install
@pytest.mark.parametrize("route", ["wheel", "git", "postBuild"])
def test_the_explorer_runs_outside_the_checkout(route, checkout, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    tool = {"git": "git", "postBuild": "bash"}.get(route)
    if tool and not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    # The new environment uses this one's dependencies, so that no download is needed.
    home = tmp_path / "environment"
    venv.create(home)
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    (Path(paths["purelib"]) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = shutil.which("python", path=paths["scripts"])
    offline = os.environ | {
        "PATH": paths["scripts"] + os.pathsep + os.environ["PATH"],
        "PIP_NO_INDEX": "1",
        "PIP_NO_BUILD_ISOLATION": "0",  # pip reads this backwards: 0 turns isolation off
    }
    install = [python, "-m", "pip", "install", "--ignore-installed", "--no-deps"]
    if route == "wheel":
        run(python, "-m", "pip", "wheel", "--no-deps", "-w", tmp_path, checkout, env=offline)
        [wheel] = tmp_path.glob("*.whl")
        wheel_files = zipfile.ZipFile(wheel).namelist()
        assert {f"gowkit/notebooks/{name}" for name in LESSONS} <= set(wheel_files)
        assert "gowkit/course/_assignments/2-envelope.ipynb" in wheel_files
        static = (ROOT / "gowkit/_explorer/static").iterdir()
        assert {f"gowkit/_explorer/static/{file.name}" for file in static} <= set(wheel_files)
        run(*install, wheel, env=offline)
    elif route == "git":
        git = ["git", "-C", checkout, "-c", "user.name=test", "-c", "user.email=test@localhost"]
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
            run(*git, *step)
        run(*install, f"git+{checkout.as_uri()}", env=offline)
    else:
        run("bash", "binder/postBuild", cwd=checkout, env=offline)
    checkout.rename(tmp_path / "gone")
    assert run(python, "-c", SMOKE_TEST, cwd=home).split() == ["None", "3", str(len(LESSONS))]
    assert run(shutil.which("gowkit", path=paths["scripts"]), "--version").startswith("gowkit ")


@pytest.fixture
def launch_arguments(monkeypatch, tmp_path):
    from jupyterlab.labapp import LabApp

    arguments = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(LabApp, "launch_instance", lambda argv: arguments.extend(argv))
    return arguments


def test_lab_copies_the_lessons_and_keeps_a_students_work(launch_arguments, tmp_path):
    (tmp_path / "class").mkdir()
    (tmp_path / "class" / LESSONS[1]).write_text("my answers")
    cli.main(["lab", "class"])
    assert sorted(path.name for path in (tmp_path / "class").iterdir()) == LESSONS
    assert (tmp_path / "class" / LESSONS[1]).read_text() == "my answers"
    assert {"--ip=127.0.0.1", f"--LabApp.default_url=/lab/tree/{LESSONS[0]}"} <= set(
        launch_arguments
    )
    assert not [argument for argument in launch_arguments if "token" in argument]


@pytest.mark.parametrize("old", ["01-start-here", "04-why-overlap-weights"])
def test_lab_does_not_mix_two_courses(old, launch_arguments, tmp_path):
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
    assert f"--LabApp.default_url=/lab/tree/course-2/{LESSONS[0]}" in launch_arguments


def test_lab_stays_in_a_folder_of_this_course(launch_arguments, tmp_path):
    cli.main(["lab", "."])
    # Another editor may save a lesson without gowkit's metadata.
    (tmp_path / LESSONS[0]).write_text('{"cells": [], "metadata": {}}')
    (tmp_path / LESSONS[5]).unlink()
    cli.main(["lab", "."])
    assert sorted(path.name for path in tmp_path.iterdir()) == LESSONS


def test_other_arguments_pass_to_jupyterlab(launch_arguments, tmp_path):
    cli.main(["lab", "--port", "8890", "--ip=localhost"])
    assert launch_arguments[-3:] == ["--port", "8890", "--ip=localhost"]
    assert "--ip=127.0.0.1" not in launch_arguments and (tmp_path / "gowkit-lessons").is_dir()


def test_a_folder_that_cannot_be_made(launch_arguments, tmp_path):
    (tmp_path / "taken").write_text("a file")
    with pytest.raises(SystemExit, match="Choose another folder"):
        cli.main(["lab", "taken"])


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
@pytest.mark.parametrize(("uv", "installer"), [("uv", "uv pip install"), ("", "-m pip install")])
def test_make_lab_shows_the_installation_and_uses_uv_if_present(uv, installer, tmp_path):
    steps = run("make", "--dry-run", "lab", f"VENV={tmp_path}", f"UV={uv}", "ARGS=", cwd=ROOT)
    [install] = [line for line in steps.splitlines() if "pip install" in line]
    assert installer in install and "--quiet" not in install


def test_a_first_explorer_loads_only_what_it_needs():
    slow = "{'scipy.stats', 'statsmodels', 'formulaic', 'matplotlib.pyplot'}"
    code = f"import sys, gowkit; print(gowkit.explore().error, *{slow} & set(sys.modules))"
    assert run(sys.executable, "-c", code).strip() == "None"


def test_importing_loads_nothing_heavy():
    heavy = "{'matplotlib', 'ipywidgets', 'statsmodels'}"
    code = f"import sys, gowkit; print(*{heavy} & set(sys.modules))"
    assert run(sys.executable, "-c", code).strip() == ""


def test_lab_arguments_takes_a_folder_and_options(tmp_path):
    arguments = cli.lab_arguments(tmp_path, ["--port=9000"])
    assert f"--LabApp.default_url=/lab/tree/{LESSONS[0]}" in arguments
    assert arguments[-1] == "--port=9000"
