"""Build the lessons, the manual, the API reference and the slides into one static site.

python tools/build_site.py [FOLDER]    by default build/site
"""

import inspect
import shutil
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from html import escape
from pathlib import Path

import build_slides
import explorer_pages
import joblib
import nbformat
import run_lessons
from explorer_pages import PAGE, ROOT
from sphinx.cmd.build import build_main

import gowkit as gk

MODULES = ["tilting", "plots", "datasets", "simulation", "course", "exercises", "paper"]
# The pages keep their places, so that the links between them work on GitHub and here alike.
FILES = ["CHANGELOG.md", "CITATION.cff", "LICENSE", "gowkit/paper.py"]
FILES += ["gowkit/_core/__init__.py", "tests/reference/README.md"]
_BANNER = """

```{{note}}
The explorers and the buttons work on this page. To change the code, or to have an exercise marked,
you need Python: [install gowkit](../docs/setup.md), which comes with
<a href="../downloads/{name}" download>this notebook</a>.
```"""


def write_lesson(path: Path, source: Path) -> None:
    notebook, extra = explorer_pages.run(path), source / "extra"
    shutil.copy(path, extra / "downloads")
    notebook.cells[0].source += _BANNER.format(name=path.name)
    for number, cell in enumerate(notebook.cells):
        alt = run_lessons.alt_text(cell)
        cell.metadata["mystnb"] = {"image": {"alt": alt}}
        if cell.metadata.get("jupyter", {}).get("source_hidden"):
            cell.metadata["tags"] = ["hide-input"]
        for output in cell.get("outputs", []):
            if page := output.get("data", {}).get(PAGE):
                name = f"explorers/{path.stem}-{number}.html"
                (extra / name).write_text(explorer_pages.embedded(page), "utf-8")
                frame = f'<iframe class="explorer" src="../{name}" title="{escape(alt)}"></iframe>'
                notice = _needs_python(explorer_pages.absent_controls(page))
                output.data = {"text/html": frame + notice}
        if cell.cell_type == "code" and "gk.probe(" in cell.source:
            note = {"text/html": _needs_python(["dragging this point"])}
            cell.outputs.append(nbformat.v4.new_output("display_data", note))
    nbformat.write(notebook, source / "notebooks" / path.name)


def _needs_python(controls: list[str]) -> str:
    if not controls:
        return ""
    names = ", ".join(f"<b>{name}</b>" for name in controls)
    return f'<p class="needs-python">You need Python, and so the notebook, for {names}.</p>'


def write_reference(folder: Path) -> None:
    """Write a page for each public module, which Sphinx fills from the docstrings."""
    for module in [gk, *(getattr(gk, name) for name in MODULES)]:
        name = module.__name__
        lines = [name, "=" * len(name), "", f".. automodule:: {name}", ""]
        for member in module.__all__:
            if inspect.isclass(getattr(module, member)):
                lines += [f".. autoclass:: {member}", "   :members:", ""]
            elif inspect.isfunction(getattr(module, member)):
                lines += [f".. autofunction:: {member}", ""]
        (folder / f"{name}.rst").write_text("\n".join(lines), "utf-8")


def write_sample_report(path: Path) -> None:
    study = gk.fit(gk.datasets.NHEFS_FORMULA, gk.datasets.nhefs(full=True))
    weighting = study.weight("overlap")
    with warnings.catch_warnings(action="ignore", category=gk.GowkitWarning):  # the report has them
        gk.report(
            [
                weighting.survival("years", "death"),
                weighting.estimate("wt82_71"),
                study.by("sex", "wt82_71"),
            ],
            path,
            title="Exercise, death and weight gain in NHEFS",
            reference="little or none",
            alternatives={
                "Inverse probability weights": study.weight("ipw").survival("years", "death")
            },
        )


def build(site: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder)
        shutil.copytree(ROOT / "tools/website", source, dirs_exist_ok=True)
        shutil.copytree(ROOT / "docs", source / "docs")
        for name in ["README.md", *FILES]:
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, source / name)
        for name in ("notebooks", "reference", "extra/downloads", "extra/explorers"):
            (source / name).mkdir(parents=True)
        for name, copy in {"es5/tex-svg-full.js": "mathjax.js", "LICENSE": "mathjax.txt"}.items():
            shutil.copy(ROOT / "tools/node_modules/mathjax" / name, source / "static" / copy)
        write_reference(source / "reference")
        with ProcessPoolExecutor(min(4, joblib.cpu_count())) as pool:
            jobs = [pool.submit(write_lesson, path, source) for path in run_lessons.LESSONS]
            jobs.append(pool.submit(build_slides.build, source / "extra/slides.html"))
            jobs.append(pool.submit(write_sample_report, source / "extra/sample-report.html"))
            for job in jobs:
                job.result()
        # With -W, any warning fails the build, and a broken link between pages is a warning.
        options = ["-W", "--keep-going", "-q", "-d", str(source / ".doctrees")]
        if build_main([*options, str(source), str(site)]):
            sys.exit("The site has warnings, which are listed above.")
    print(f"Open {site / 'index.html'}")


if __name__ == "__main__":
    build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "build/site")
