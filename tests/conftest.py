import matplotlib
import pytest
from matplotlib import pyplot
from support import FORMULA, load

import gowkit as gk

matplotlib.use("Agg")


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
