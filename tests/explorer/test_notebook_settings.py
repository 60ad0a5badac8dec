"""The explorer neither follows nor disturbs the settings of the notebook that it runs in."""

import asyncio
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib.style
import pytest
from matplotlib import rcParams
from PIL import Image
from support import FORMULA, load, use

import gowkit as gk
from gowkit._analysis.parallel import PROGRESS_CALLBACK
from gowkit._explorer import jobs, settings
from gowkit._explorer.jobs import Worker

LOUD = ["dark_background", {"font.size": 22, "font.family": "serif", "lines.marker": "*"}]


def test_every_picture_ignores_the_users_style(study):
    def pictures():
        explorer, probe = gk.explore(study, outcome="y"), gk.probe()
        explorer.tilting = "ipw"
        bundles = [explorer._repr_mimebundle_()[0], probe._repr_mimebundle_()[0]]
        use(explorer, "tab", "distributions")
        bundles.append(explorer._repr_mimebundle_()[0])
        assert explorer.error is None
        explorer.close()
        probe.close()
        return [hash(bundle["image/png"]) for bundle in bundles]

    with matplotlib.style.context(LOUD):
        styled = pictures()
        assert rcParams["font.size"] == 22
    assert styled == pictures()


def test_saved_files_ignore_the_users_style(study, tmp_path):
    def save(name):
        explorer = gk.explore(study, outcome="y", views=["export"])
        (tmp_path / name).mkdir()
        use(explorer, "save name", str(tmp_path / name / "mine"))
        use(explorer, "save figures")
        gk.report(explorer.estimate, tmp_path / name / "report.html")
        explorer.close()
        return {path.name: hash(path.read_bytes()) for path in (tmp_path / name).iterdir()}

    with matplotlib.style.context(LOUD):
        styled = save("styled")
    assert len(styled) == 7 and styled == save("plain")


@pytest.mark.parametrize(
    ("style", "shade"), [("dark_background", 0), ({"figure.facecolor": "none"}, 255)]
)
def test_a_users_own_figure_is_saved_on_a_background_that_shows_it(style, shade, study, tmp_path):
    with matplotlib.style.context(style):
        path = gk.save_figure(gk.plots.ess_bars(study.weight()), tmp_path / "ess.png", dpi=30)
    with Image.open(path) as picture:
        assert picture.getpixel((0, 0)) == (shade, shade, shade, 255)


@pytest.mark.parametrize("job", [jobs.bootstrap_job, jobs.simulation_job])
def test_jobs_never_swap_the_warnings_filters(job, monkeypatch):
    """`catch_warnings` puts back the filters that it found, and so loses any set meanwhile."""
    data = load("sim3.csv")
    data.loc[:5, "y"] = None  # so that the scores are refitted
    with warnings.catch_warnings(action="ignore"):
        source = gk.fit(FORMULA, data) if job is jobs.bootstrap_job else None
    explorer = gk.explore(
        source, outcome="y", tilting="trimming", views=["code"], variance="bootstrap"
    )
    callers, enter = [], warnings.catch_warnings.__enter__

    def spy(self):
        callers.append(sys._getframe(1).f_globals["__name__"])
        return enter(self)

    monkeypatch.setattr(settings, "REPLICATES", 10)
    monkeypatch.setattr(jobs, "REPEATS", 10)
    monkeypatch.setattr(warnings.catch_warnings, "__enter__", spy)
    _, work = job(explorer._frontend.state.results)
    work()
    explorer.close()
    assert not [name for name in callers if name.startswith("gowkit")]


def test_a_job_touches_no_widget_from_its_own_thread():
    threads = {}

    def job():
        threads["job"] = threading.current_thread()
        PROGRESS_CALLBACK.get()(1, 2)

    async def press():
        worker, finished = (
            Worker(lambda _: threads.update(bar=threading.current_thread())),
            asyncio.Event(),
        )
        worker.start("key", job, lambda _: finished.set())
        await asyncio.wait_for(finished.wait(), 60)
        assert threads["bar"] is threading.current_thread() is not threads["job"]

    # On a thread of its own, because Playwright may have left a loop running on the main one.
    with ThreadPoolExecutor(1) as pool:
        pool.submit(asyncio.run, press()).result()
