import gc
import os

import matplotlib
import pytest
from jupyterlab_session import find_browser, running_lab
from matplotlib import pyplot
from support import FORMULA, load

import gowkit as gk

matplotlib.use("Agg")


def pytest_collection_finish():
    """Stop the garbage collector from rescanning the libraries and the list of tests.

    They live for the whole run, and scanning them took about a tenth of its time.
    """
    gc.collect()
    gc.freeze()


@pytest.fixture
def sim3():
    return load("sim3.csv")


@pytest.fixture(scope="session")
def study():
    return gk.fit(FORMULA, load("sim3.csv"))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    if find_browser() is None:
        assert not os.environ.get("CI"), "CI must have a browser"
        pytest.skip("no Chromium or Chrome on PATH; set CHROMIUM to its path")
    with running_lab(tmp_path_factory.mktemp("lab")) as running:
        yield running
    assert "Traceback" not in running.log.read_text()
