"""The lessons' figures show the numbers that they are given, and users' text stays text."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

import gowkit as gk

HOSTILE = "<img src=x>$\\bad$"


def words_on(ax):
    ax.figure.canvas.draw()
    return " | ".join(text.get_text() for text in ax.figure.findobj(Text))


def test_repeats_counts_what_lies_beyond_its_axis():
    ax = gk.course.repeats(pd.DataFrame({HOSTILE: [0, 1, 2, 97, np.nan]}), 1, limits=(-5, 5))
    assert "mean 25.00, SD 48.01; 1 beyond the axis" in words_on(ax)


def test_coverage_counts_the_intervals_that_cover_the_true_value():
    table = pd.DataFrame({"estimate": [0, 1, 5], "truth": 0.5})
    table = table.assign(conf_low=table.estimate - 1, conf_high=table.estimate + 1)
    assert "2 of 3 intervals" in words_on(gk.course.coverage(table))
    with pytest.raises(gk.GowkitError, match="column 'truth'"):
        gk.course.coverage(table.drop(columns="truth"))


def test_intervals_are_matched_by_label_and_not_by_position():
    table = pd.DataFrame({"estimate": [1, 2], "conf_low": 0, "conf_high": 3}, index=["p", "q"])
    ax = gk.course.intervals(pd.concat({"ours": table, "reversed": table[::-1]}))
    assert [list(line.get_xdata()) for line in ax.lines[:2]] == [[1, 2], [1, 2]]


def test_a_diagram_has_each_arrow_of_a_chain_the_right_way_round():
    places = {"a": (0, 0), HOSTILE.replace(">", ""): (1, 1), "c": (2, 0)}
    ax = gk.course.diagram([" -> ".join(places)], places, adjusted=["a"])
    arrows = [(text.xyann, text.xy) for text in ax.texts if hasattr(text, "xyann")]
    assert arrows == [((0, 0), (1, 1)), ((1, 1), (2, 0))] and "$\\bad$" in words_on(ax)
    with pytest.raises(gk.GowkitError, match="no place for 'd'"):
        gk.course.diagram(["a -> d"], places)


def test_each_place_in_a_queue_is_a_share_of_the_weight():
    bars = gk.course.queues(pd.Series([9, 2, 2, 5]), pd.Series([4, 1, 2, 1])).patches
    assert [(bar.get_x(), bar.get_width()) for bar in bars] == [
        *[(0, 0.25), (0.25, 0.25), (0.5, 0.25), (0.75, 0.25)],
        *[(0, 0.375), (0.375, 0.125), (0.5, 0.5)],
    ]


def test_scatter_keeps_the_groups_colours(sim3):
    ax = gk.course.scatter(sim3, "x1", "y", "z", curves=pd.DataFrame({"B": [0, 1]}))
    assert ax.lines[0].get_color() == gk.plots.group_colours("ABC")["B"]
    assert [len(dots.get_offsets()) for dots in ax.collections] == list(sim3.groupby("z").size())


def test_a_flipbook_escapes_its_words_and_leaves_no_figure_open():
    book = gk.course.flipbook(HOSTILE, [HOSTILE, 2], lambda choice, left, right: f"{choice}!")
    html = book._repr_html_()
    assert "<img src=x" not in html and html.count("<img ") == 4 and not pyplot.get_fignums()
    assert repr(book).endswith("2: 2!")
    with pytest.raises(gk.GowkitError, match="1 to 8 choices"):
        gk.course.flipbook("None", [], print)
