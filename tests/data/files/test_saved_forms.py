"""Every form of a file gives the clean file's estimates, or a message that names the cause."""

import warnings

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from saved_forms import REFUSED, SAME
from support import FORMULA, assert_same, load

import gowkit as gk


def cohort(n=400):
    """A table with a real cohort's traps: groups called None and >=A/eq, and whole-number codes."""
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "z": rng.choice(["None", "O/eq", ">=A/eq"], n),
            "y": rng.normal(2, 0.4, n),
            "white": rng.binomial(1, 0.9, n),
            "maemp": rng.binomial(1, 0.5, n),
            "qmab": rng.integers(1, 6, n),
            "agepa": rng.integers(30, 70, n),
            "sib_u": rng.poisson(1.7, n),
        }
    )


@pytest.fixture(scope="module", params=["sim3", "cohort"])
def clean(request):
    data, formula = load("sim3.csv"), FORMULA
    if request.param == "cohort":
        data, formula = cohort(), "z ~ white + maemp + C(qmab) + agepa + sib_u"
    data = data.assign(y=(1000 * data["y"]).round(3))  # large enough for thousands separators
    return data, formula, gk.fit(formula, data).weight().estimate("y")


def analyse(path, formula):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gk.GowkitWarning)
        return gk.fit(formula, path).weight().estimate("y")


@pytest.mark.parametrize("form", SAME)
def test_an_ordinary_file_gives_the_clean_result(clean, form, tmp_path, either_route):
    data, formula, expected = clean
    if form == "sas" and not hasattr(pyreadstat, "write_sas7bdat"):
        pytest.skip("this pyreadstat cannot write the test's file")
    assert_same(expected, analyse(SAME[form](data, tmp_path / "data"), formula), 1e-6)


@pytest.mark.parametrize("form", REFUSED)
def test_a_broken_file_names_its_cause(clean, form, tmp_path, either_route):
    (data, formula, _), (save, cause) = clean, REFUSED[form]
    if form == "cut sas" and not hasattr(pyreadstat, "write_sas7bdat"):
        pytest.skip("this pyreadstat cannot write the test's file")
    with pytest.raises(gk.GowkitError, match=cause):
        analyse(save(data, tmp_path / "data"), formula)
