"""One table, saved in the many ways that people save it.

Each form takes a table whose first columns are the group and the outcome, and a path with no
extension. It writes a file, and returns its path.
"""

import bz2
import csv
import gzip
import lzma
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import xlwt


def text_form(
    change=lambda t: t, *, ending=".csv", encoding="utf-8", compress=lambda b: b, **options
):
    """Return a form that writes CSV text, after applying `change` to the text."""

    def save(data, path):
        content = change(data.to_csv(**{"index": False, "lineterminator": "\n", **options}))
        path.with_suffix(ending).write_bytes(compress(content.encode(encoding)))
        return path.with_suffix(ending)

    return save


def edited_lines(change, **options):
    """Return a form that writes CSV text, after applying `change` to the list of lines."""
    return text_form(lambda t: "\n".join(change(t.splitlines())) + "\n", **options)


def edited_table(change, save=None):
    """Return a form that applies `change` to the table, and then saves it."""
    return lambda data, path: (save or text_form())(change(data.copy()), path)


def outcome_as(format_value, save=None):
    return edited_table(lambda d: d.assign(y=d["y"].map(format_value)), save)


def with_missing(word, save=None):
    """Return a form with extra rows whose outcome is `word`, a way to write a missing value."""
    return edited_table(lambda d: pd.concat([d[:9], d[:3].assign(y=word), d[9:]]), save)


def written_by(ending, write):
    """Return a form that calls `write(data, path)`, with this file extension."""

    def save(data, path):
        write(data, str(path.with_suffix(ending)))
        return path.with_suffix(ending)

    return save


def truncated_form(save, keep=0.6):
    """Return a form that keeps only the start of the file: a share, or `keep(content)` bytes."""

    def truncated(data, path):
        path = save(data, path)
        content = path.read_bytes()
        path.write_bytes(content[: keep(content) if callable(keep) else int(keep * len(content))])
        return path

    return truncated


def with_value_labels(write, argument):
    """Return a writer that stores the group as labelled codes, in reverse order of the labels."""

    def save(data, path):
        labels = dict(enumerate(sorted(set(data["z"]), reverse=True), start=1))
        codes = data["z"].map({label: code for code, label in labels.items()}).astype("int32")
        write(data.assign(z=codes), path, **{argument: {"z": labels}})

    return save


def write_untidy_xlsx(data, path):
    book = openpyxl.Workbook()
    book.active.append(["Read me: the data are on the next sheet"])
    sheet = book.create_sheet("Data")
    for row in [["Trial data"], [], ["Exported", "today"], [], [None, *data.columns]]:
        sheet.append(row)
    for number, row in enumerate(data.itertuples(index=False)):
        sheet.append([None, *(str(cell) if number % 7 == 0 else cell for cell in row)])
        if number == 20:
            sheet.append([])
    sheet.append([])
    sheet.append(["Source: the registry"])
    book.save(path)


def write_xls(data, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for r, row in enumerate([data.columns, *data.itertuples(index=False)]):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    book.save(path)


def write_zip(data, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.csv", data.to_csv(index=False))


def with_r_row_names(data):
    return data.set_axis([str(number) for number in range(1, len(data) + 1)])


def sloppy_labels(data):
    spellings = [str, str, str, str.swapcase, " {} ".format, "{}\xa0".format]
    return data.assign(z=[spellings[row % 6](label) for row, label in enumerate(data["z"])])


def with_text_column(data):
    return data.assign(
        note=np.resize(["café", 'said "no", twice', "two\nlines", "naïve; 5€"], len(data))
    )


EUROPEAN = {"sep": ";", "decimal": ","}
EXCEL = written_by(".xlsx", lambda d, p: d.to_excel(p, index=False))
STATA = written_by(".dta", with_value_labels(pyreadstat.write_dta, "variable_value_labels"))
SPSS = written_by(".sav", with_value_labels(pyreadstat.write_sav, "variable_value_labels"))
SAS = written_by(".sas7bdat", lambda d, p: pyreadstat.write_sas7bdat(d, p))
XPORT = written_by(".xpt", pyreadstat.write_xport)
PARQUET = written_by(".parquet", pd.DataFrame.to_parquet)
GZIP = text_form(ending=".csv.gz", compress=gzip.compress)

SAME = {
    "csv": text_form(),
    "tsv": text_form(sep="\t", ending=".tsv"),
    "tabs named csv": text_form(sep="\t"),
    "bars": text_form(sep="|", ending=".txt"),
    "spaces": text_form(sep=" ", ending=".txt"),
    "aligned columns": written_by(
        ".txt", lambda d, p: d.to_string(p, index=False, float_format="%.17g")
    ),
    "gzip": GZIP,
    "gzip unnamed": text_form(compress=gzip.compress),
    "bzip2": text_form(ending=".csv.bz2", compress=bz2.compress),
    "xz": text_form(ending=".csv.xz", compress=lzma.compress),
    "zip": written_by(".zip", write_zip),
    "windows line ends": text_form(lineterminator="\r\n"),
    "old mac line ends": text_form(lineterminator="\r"),
    "doubled line ends": text_form(lineterminator="\r\r\n"),
    "no final line end": text_form(str.rstrip),
    "end-of-file mark": text_form(lambda t: t + "\x1a"),
    **{
        name: edited_table(with_text_column, text_form(encoding=name))
        for name in (
            "utf-8",
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "mac_roman",
        )
    },
    "excel unicode text": text_form(
        encoding="utf-16", sep="\t", lineterminator="\r\n", ending=".txt"
    ),
    "semicolons": text_form(sep=";"),
    "decimal commas": text_form(**EUROPEAN),
    "windows european": edited_table(
        with_text_column, text_form(encoding="cp1252", lineterminator="\r\n", **EUROPEAN)
    ),
    "quoted decimal commas": text_form(decimal=","),
    "tabs and decimal commas": text_form(sep="\t", decimal=","),
    "sep line": text_form(lambda t: "sep=;\n" + t, **EUROPEAN),
    "all quoted": text_form(quoting=csv.QUOTE_ALL),
    "title": text_form(lambda t: "Trial data, final version\nExported 2024\n\n" + t),
    "padded title": edited_lines(lambda r: ["Trial data" + ";" * r[0].count(";"), *r], **EUROPEAN),
    "comments": edited_lines(lambda r: ["# made by hand", *r[:5], "# checked", *r[5:]]),
    "blank rows": edited_lines(
        lambda r: ["", r[0], "", *r[1:9], "," * r[0].count(","), "  ", *r[9:], ""]
    ),
    "blank columns": edited_lines(
        lambda r: ["," + line.replace(",", ",,", 1) + ",," for line in r]
    ),
    "trailing commas": edited_lines(lambda r: [r[0], *(line + "," for line in r[1:])]),
    "footer": text_form(lambda t: t + "\nSource: the registry\n"),
    "units row": edited_lines(lambda r: [r[0], ",kg" * r[0].count(","), *r[1:]]),
    "total row": edited_table(lambda d: pd.concat([d, d[:1].assign(z="Total")])),
    "pandas index": text_form(index=True),
    "R write.csv": edited_table(
        with_r_row_names, text_form(index=True, quoting=csv.QUOTE_NONNUMERIC)
    ),
    "R write.table": edited_table(
        with_r_row_names,
        text_form(index=True, index_label=False, sep=" ", quoting=csv.QUOTE_NONNUMERIC),
    ),
    "spaces round cells": text_form(lambda t: t.replace(",", " , ")),
    "spaces before quotes": text_form(lambda t: t.replace(",", ", "), quoting=csv.QUOTE_ALL),
    "sloppy labels": edited_table(sloppy_labels),
    "unicode minus": text_form(lambda t: t.replace("-", "−")),
    "exponents": outcome_as("{:.15E}".format),
    "plus signs": outcome_as("{:+}".format),
    "dollars": outcome_as("${:,}".format),
    "accounting": outcome_as(lambda y: f"(${-y:,})" if y < 0 else f" ${y:,} "),
    "euros": outcome_as(
        lambda y: f"{y:,} €".translate({44: ".", 46: ","}), text_form(sep=";", decimal=",")
    ),
    "spaced thousands": outcome_as(lambda y: f"{y:,}".replace(",", "\u202f")),
    "swiss thousands": outcome_as(lambda y: f"{y:,}".replace(",", "'")),
    "percent": outcome_as(lambda y: f"{100 * y:.6f}%"),
    **{
        f"missing {word!r}": with_missing(word)
        for word in ("", "NA", ".", "#N/A", "NaN", " ", "NULL", ".a")
    },
    "xlsx": EXCEL,
    "xlsx as people keep it": written_by(".xlsx", write_untidy_xlsx),
    "xlsx with #N/A": with_missing("#N/A", EXCEL),
    "xlsx named csv": lambda d, p: EXCEL(d, p).rename(p.with_suffix(".csv")),
    "csv named xls": text_form(ending=".xls"),
    "xls": written_by(".xls", write_xls),
    "stata": STATA,
    "old stata": written_by(".dta", lambda d, p: d.to_stata(p, version=114, write_index=False)),
    "spss": SPSS,
    "spss compressed": written_by(".zsav", lambda d, p: pyreadstat.write_sav(d, p, compress=True)),
    "spss sloppy labels": edited_table(sloppy_labels, SPSS),
    "sas": SAS,
    "sas transport": XPORT,
    "parquet": PARQUET,
    "parquet categories": edited_table(
        lambda d: sloppy_labels(d).astype({"z": "category"}), PARQUET
    ),
}


def with_stray_value(value):
    return lambda d: d.assign(y=d["y"].astype(object).mask(d.index == 7, value))


REFUSED = {
    "empty": (text_form(lambda t: ""), "is empty"),
    "only a mark": (text_form(lambda t: "", encoding="utf-8-sig"), "is empty"),
    "only names": (edited_lines(lambda r: r[:1]), "no rows"),
    "no names": (text_form(header=False), "should hold the column names"),
    "duplicate names": (
        text_form(lambda t: t.replace("z,y", "y ,y", 1)),
        "duplicate column names: 'y'",
    ),
    "short row": (
        edited_lines(lambda r: [*r[:9], r[9].rpartition(",")[0], *r[10:]]),
        "ragged: line 10",
    ),
    "long row": (edited_lines(lambda r: [*r[:9], r[9] + ",1", *r[10:]]), "ragged: line 10"),
    "long first row": (edited_lines(lambda r: [r[0], r[1] + ",1", *r[2:]]), "ragged: line 2 "),
    "late long row": (edited_lines(lambda r: [*r[:-2], r[-2] + ",1", r[-1]]), "ragged: line"),
    "unquoted decimal commas": (text_form(lambda t: t.replace(".", ",")), "ragged"),
    "open quote": (
        edited_lines(lambda r: [*r[:9], re.sub(",([^,]*)$", r',"\1', r[9]), *r[10:]]),
        "quotation",
    ),
    "stray value": (edited_table(with_stray_value("<5")), "'<5' in row 8"),
    "stray in excel": (edited_table(with_stray_value("<5"), EXCEL), "'<5' in row 8"),
    "spreadsheet error": (edited_table(with_stray_value("#DIV/0!")), "'#DIV/0!' in row 8"),
    "mixed decimal marks": (edited_table(with_stray_value("1,5")), "'1,5' in row 8"),
    "one percentage": (edited_table(with_stray_value("12%")), "'12%' in row 8"),
    "repeated header": (edited_lines(lambda r: [*r[:9], r[0], *r[9:]]), "only one row has 'z'"),
    "dates": (edited_table(lambda d: d.assign(y=d.index.astype("M8[s]"))), "holds dates"),
    "dates in excel": (
        edited_table(lambda d: d.assign(y=d.index.astype("M8[s]")), EXCEL),
        "holds dates",
    ),
    "json": (written_by(".json", pd.DataFrame.to_json), "JSON"),
    "web page": (written_by(".xls", pd.DataFrame.to_html), "web page"),
    "binary": (written_by(".pkl", pd.DataFrame.to_pickle), "binary|not valid"),
    "cut csv": (
        truncated_form(text_form(), lambda content: content.index(b"\n", 5000) + 5),
        "truncated",
    ),
    "cut utf-16": (truncated_form(text_form(encoding="utf-16"), lambda content: 5001), "truncated"),
    **{
        f"cut {name}": (truncated_form(save), "truncated")
        for name, save in [
            ("gzip", GZIP),
            ("xlsx", EXCEL),
            ("stata", STATA),
            ("spss", SPSS),
            ("sas", SAS),
            ("sas transport", XPORT),
            ("parquet", PARQUET),
        ]
    },
}
