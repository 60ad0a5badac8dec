"""The formatting of numbers, and text that prints in any console's encoding."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

import gowkit as gk
from gowkit._base.display import Displayed, Summary, console_safe, html_table, number
from gowkit.course._exercises.marking import Feedback

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


class DisplayedTable(Displayed):
    def __init__(self, table):
        self.table = table

    def _summary(self):
        return Summary("Title", [], [self.table])


def printed(result, encoding, monkeypatch):
    with monkeypatch.context() as patch:
        console = io.TextIOWrapper(io.BytesIO(), encoding=encoding, newline="")
        patch.setattr(sys, "stdout", console)
        print(result, flush=True)
    return console.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("zero", [0.0, -0.0, -1e-17, np.float32(-0.0)])
@pytest.mark.parametrize("size", [0, 500, 5000])
def test_zero_has_no_sign(zero, size):
    assert number(zero, size) == "0.000"


def test_no_p_value_shows_as_zero():
    table = pd.DataFrame({"asd": [1e-16, 0, 0, 0], "p_value": [3e-40, 0, 1.2e-4, 0.25]})
    expected = ["3.0e-40", "<0.001", "1.2e-04", "0.250"]
    rows = [line.split()[1:] for line in repr(DisplayedTable(table)).splitlines()[-4:]]
    assert rows == [["0.000", p] for p in expected]
    assert "3.0e-40" in html_table(table) and "&lt;0.001" in html_table(table)
    assert "3.0e-40" in html_table(pd.concat({"Overlap": table}, axis=1))


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437", "utf-8"])
def test_results_print_on_any_console(encoding, monkeypatch):
    rng = np.random.default_rng(2)
    data = pd.DataFrame(rng.normal(size=(150, 2)), columns=["Δx", "y"])
    study = gk.fit("g ~ `Δx`", data.assign(g=["東", "西", "é"] * 50))
    weighting = study.weight(gk.tilting.optimal({"東": 1, "西": -2}))
    results = [
        study,
        weighting,
        weighting.estimate("y"),
        study.compare(),
        Feedback("Not yet.", "eₖ ≤ 1"),
    ]
    for result in results:
        text = printed(result, encoding, monkeypatch)
        assert (text == f"{result!r}\n") == (encoding == "utf-8")
        assert "?" not in text


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("ascii", "h = 1{sum_k 1/e_k <= alpha} * a_k^2 - \\xe9"),
        ("cp1252", "h = 1{sum_k 1/e_k <= alpha} × a_k² - é"),
        ("utf-8", "h = 1{Σₖ 1/eₖ ≤ α} × aₖ² − é"),
    ],
)
def test_only_what_cannot_be_printed_is_spelt_out(encoding, expected, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding=encoding))
    assert console_safe("h = 1{Σₖ 1/eₖ ≤ α} × aₖ² − é") == expected


@pytest.mark.parametrize("stdout", [None, io.StringIO()])
def test_a_stream_with_no_encoding_takes_anything(stdout, monkeypatch):
    monkeypatch.setattr(sys, "stdout", stdout)
    assert console_safe("Σₖ") == "Σₖ"


def test_spelt_out_labels_still_line_up(monkeypatch):
    table = pd.DataFrame({"≥ 65": [1.5, 2.5]}, index=["東京", "b"])
    lines = printed(DisplayedTable(table), "ascii", monkeypatch).splitlines()[-3:]
    assert len({len(line) for line in lines}) == 1
