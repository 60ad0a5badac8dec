"""A workbook, old or new, gives what a person sees in Excel."""

import datetime

import openpyxl
import pandas as pd
import pytest
import xlwt

import gowkit as gk


def test_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"a": [1], "b": [2]}).to_excel(book, sheet_name="small", index=False)
        pd.DataFrame({"c": [1, 2], "d": [3, 4]}).to_excel(book, sheet_name="large", index=False)
    with pytest.warns(gk.GowkitWarning, match="fullest sheet, 'large', and not 'small'"):
        assert list(gk.read_table(tmp_path / "a.xlsx")) == ["c", "d"]
    for sheet in ("small", 1):
        assert list(gk.read_table(tmp_path / "a.xlsx", sheet=sheet)) == ["a", "b"]
    with pytest.raises(gk.GowkitError, match="Did you mean 'large'"):
        gk.read_table(tmp_path / "a.xlsx", sheet="larg")


BODY = [["A", 30, 1.5, 2.5], ["B", 41, 3.5, 4.5], ["C", 52, 5.5, 6.5]]


def write_xlsx(path, rows, merged, hidden_lines, hidden_sheet):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for block in merged:
        book.active.merge_cells(block)
    for line in hidden_lines:
        book.active.row_dimensions[line].hidden = True
    old = book.create_sheet("old")
    old.sheet_state = "veryHidden"
    for row in hidden_sheet:
        old.append(row)
    book.save(path)


def write_xls(path, rows, merged, hidden_lines, hidden_sheet):
    book = xlwt.Workbook()
    sheet, old = (book.add_sheet(name, cell_overwrite_ok=True) for name in ("Sheet", "old"))
    old.visibility = 1
    for target, grid in [(sheet, rows), (old, hidden_sheet)]:
        for r, row in enumerate(grid):
            for c, cell in enumerate(row):
                style = "YYYY-MM-DD" if isinstance(cell, datetime.date) else "General"
                target.write(r, c, cell, xlwt.easyxf(num_format_str=style))
    for left, top, right, low in map(openpyxl.utils.range_boundaries, merged):
        sheet.merge(top - 1, low - 1, left - 1, right - 1)
    for line in hidden_lines:
        sheet.row(line - 1).hidden = True
    book.save(str(path))


@pytest.fixture(params=[write_xlsx, write_xls])
def book(request, tmp_path):
    def save(rows, merged=(), hidden_lines=(), hidden_sheet=()):
        request.param(tmp_path / "book", rows, merged, hidden_lines, hidden_sheet)
        return tmp_path / "book"

    return save


def test_a_hidden_sheet_is_read_only_by_name(book):
    path = book([list("gabc"), BODY[0]], hidden_sheet=[list("gabc"), *BODY])
    assert len(gk.read_table(path)) == 1
    assert len(gk.read_table(path, sheet="old")) == 3
    with pytest.raises(gk.GowkitError, match="sheet='old'"):
        gk.read_table(book([], hidden_sheet=[list("gabc"), *BODY]))


@pytest.mark.parametrize(
    ("top", "merged", "names"),
    [
        ([["Who", None, "Score"], list("gabc")], ["A1:B1", "C1:D1"], list("gabc")),
        ([["g", "a", "Score"], [None, None, "b", "c"]], ["A1:A2", "B1:B2", "C1:D1"], list("gabc")),
        ([["g", "a", "Score"], [None, None, "b", "c"]], [], list("gabc")),
        ([["Trial"], ["g", "Measures"], [None, *"abc"]], ["A1:D1", "A2:A3", "B2:D2"], list("gabc")),
        (
            [["Mother", None, "Child"], ["g", "x", "x", "c"]],
            ["A1:B1", "C1:D1"],
            ["g", "Mother x", "Child x", "c"],
        ),
    ],
)
def test_the_names_under_merged_headings(book, top, merged, names):
    with pytest.warns(gk.GowkitWarning, match=f"Took line {len(top)} .*header="):
        table = gk.read_table(book([*top, *BODY], merged))
    assert list(table) == names and table.to_numpy().tolist() == BODY


def test_years_under_a_merged_heading_give_a_warning(book):
    path = book([["g", "a", "Pay"], [None, None, 2019, 2020], *BODY], ["A1:A2", "B1:B2", "C1:D1"])
    with pytest.warns(gk.GowkitWarning, match="header=2"):
        gk.read_table(path)
    assert list(gk.read_table(path, header=2)) == ["g", "a", "2019", "2020"]


def test_a_merged_cell_covers_its_rows(book):
    rows = [["g", "x"], ["A", 1], [None, 2], ["B", 3], [None, 4], [None, 5]]
    table = gk.read_table(book(rows, ["A2:A3", "A4:A5"]))
    assert table["g"].fillna("").tolist() == ["A", "A", "B", "B", ""]


def test_hidden_rows_are_reported(book):
    with pytest.warns(gk.GowkitWarning, match="hides or filters out 1 of the rows, from line 3"):
        assert len(gk.read_table(book([list("gabc"), *BODY], hidden_lines=[3]))) == 3


@pytest.mark.filterwarnings("error")
def test_short_rows_and_typed_cells(book):
    day = datetime.datetime(2020, 2, 29)
    table = gk.read_table(book([["ok", "seen", "x", "y"], [True, day], [False, day, 5]]))
    assert table["ok"].tolist() == [True, False] and table["seen"].tolist() == [day, day]
    assert table["x"].fillna(0).tolist() == [0, 5] and table["y"].isna().all()


def test_a_formula_that_was_never_calculated_is_reported(tmp_path):
    write_xlsx(tmp_path / "a", [["x", "y"], [1, 2], [2, "=A3*2"]], (), (), ())
    with pytest.warns(gk.GowkitWarning, match="no saved result.*B3"):
        gk.read_table(tmp_path / "a")
