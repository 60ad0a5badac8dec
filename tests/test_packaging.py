"""Installation, the lists of dependencies, and the libraries that an import loads."""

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
from support import LESSONS, ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]

SMOKE_TEST = """
import sys, gowkit as gk, gowkit.cli
assert gk.__file__.startswith(sys.prefix), gk.__file__
explorer = gk.explore()
explorer.tilting = "ipw"
assert "gk-explorer" in explorer.to_html("page.html").read_text("utf-8")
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


def test_importing_gowkit_is_light():
    heavy = "{'matplotlib', 'ipywidgets', 'statsmodels'} & set(sys.modules)"
    code = f"import sys, gowkit as gk; gk.datasets.nhefs(); print({heavy})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
