"""One table, saved in the many ways that people save it.

Each form takes a table whose first columns are the group and the outcome, and a path with no
ending. It writes a file, and returns its path.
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


def text(change=lambda t: t, *, ending=".csv", encoding="utf-8", pack=lambda b: b, **options):
    def save(data, path):
        content = change(data.to_csv(**{"index": False, "lineterminator": "\n", **options}))
        path.with_suffix(ending).write_bytes(pack(content.encode(encoding)))
        return path.with_suffix(ending)

    return save


def lines(change, **options):
    return text(lambda t: "\n".join(change(t.splitlines())) + "\n", **options)


def edited(change, save=None):
    return lambda data, path: (save or text())(change(data.copy()), path)


def outcome_as(spell, save=None):
    return edited(lambda d: d.assign(y=d["y"].map(spell)), save)


def with_missing(word, save=None):
    """Extra rows whose outcome is missing, which must not change the estimate."""
    return edited(lambda d: pd.concat([d[:9], d[:3].assign(y=word), d[9:]]), save)


def by(ending, write):
    def save(data, path):
        write(data, str(path.with_suffix(ending)))
        return path.with_suffix(ending)

    return save


def cut(save, keep=0.6):
    def truncated(data, path):
        path = save(data, path)
        content = path.read_bytes()
        path.write_bytes(content[: keep(content) if callable(keep) else int(keep * len(content))])
        return path

    return truncated


def coded(write, argument):
    """The group as codes that run against its labels' order, with value labels."""

    def save(data, path):
        labels = dict(enumerate(sorted(set(data["z"]), reverse=True), start=1))
        codes = data["z"].map({label: code for code, label in labels.items()}).astype("int32")
        write(data.assign(z=codes), path, **{argument: {"z": labels}})

    return save


def workbook(data, path):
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


def old_workbook(data, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for r, row in enumerate([data.columns, *data.itertuples(index=False)]):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    book.save(path)


def zipped(data, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.csv", data.to_csv(index=False))


def r_names(data):
    return data.set_axis([str(number) for number in range(1, len(data) + 1)])


def sloppy_labels(data):
    spellings = [str, str, str, str.swapcase, " {} ".format, "{}\xa0".format]
    return data.assign(z=[spellings[at % 6](label) for at, label in enumerate(data["z"])])


def noted(data):
    return data.assign(
        note=np.resize(["café", 'said "no", twice', "two\nlines", "naïve; 5€"], len(data))
    )


EUROPEAN = {"sep": ";", "decimal": ","}
EXCEL = by(".xlsx", lambda d, p: d.to_excel(p, index=False))
STATA = by(".dta", coded(pyreadstat.write_dta, "variable_value_labels"))
SPSS = by(".sav", coded(pyreadstat.write_sav, "variable_value_labels"))
SAS = by(".sas7bdat", lambda d, p: pyreadstat.write_sas7bdat(d, p))
XPORT = by(".xpt", pyreadstat.write_xport)
PARQUET = by(".parquet", pd.DataFrame.to_parquet)
GZIP = text(ending=".csv.gz", pack=gzip.compress)

SAME = {
    "csv": text(),
    "tsv": text(sep="\t", ending=".tsv"),
    "tabs named csv": text(sep="\t"),
    "bars": text(sep="|", ending=".txt"),
    "spaces": text(sep=" ", ending=".txt"),
    "aligned columns": by(".txt", lambda d, p: d.to_string(p, index=False, float_format="%.17g")),
    "gzip": GZIP,
    "gzip unnamed": text(pack=gzip.compress),
    "bzip2": text(ending=".csv.bz2", pack=bz2.compress),
    "xz": text(ending=".csv.xz", pack=lzma.compress),
    "zip": by(".zip", zipped),
    "windows line ends": text(lineterminator="\r\n"),
    "old mac line ends": text(lineterminator="\r"),
    "doubled line ends": text(lineterminator="\r\r\n"),
    "no final line end": text(str.rstrip),
    "end-of-file mark": text(lambda t: t + "\x1a"),
    **{
        name: edited(noted, text(encoding=name))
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
    "excel unicode text": text(encoding="utf-16", sep="\t", lineterminator="\r\n", ending=".txt"),
    "semicolons": text(sep=";"),
    "decimal commas": text(**EUROPEAN),
    "windows european": edited(noted, text(encoding="cp1252", lineterminator="\r\n", **EUROPEAN)),
    "quoted decimal commas": text(decimal=","),
    "tabs and decimal commas": text(sep="\t", decimal=","),
    "sep line": text(lambda t: "sep=;\n" + t, **EUROPEAN),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "title": text(lambda t: "Trial data, final version\nExported 2024\n\n" + t),
    "padded title": lines(lambda r: ["Trial data" + ";" * r[0].count(";"), *r], **EUROPEAN),
    "comments": lines(lambda r: ["# made by hand", *r[:5], "# checked", *r[5:]]),
    "blank rows": lines(lambda r: ["", r[0], "", *r[1:9], "," * r[0].count(","), "  ", *r[9:], ""]),
    "blank columns": lines(lambda r: ["," + line.replace(",", ",,", 1) + ",," for line in r]),
    "trailing commas": lines(lambda r: [r[0], *(line + "," for line in r[1:])]),
    "footer": text(lambda t: t + "\nSource: the registry\n"),
    "units row": lines(lambda r: [r[0], ",kg" * r[0].count(","), *r[1:]]),
    "total row": edited(lambda d: pd.concat([d, d[:1].assign(z="Total")])),
    "pandas index": text(index=True),
    "R write.csv": edited(r_names, text(index=True, quoting=csv.QUOTE_NONNUMERIC)),
    "R write.table": edited(
        r_names, text(index=True, index_label=False, sep=" ", quoting=csv.QUOTE_NONNUMERIC)
    ),
    "spaces round cells": text(lambda t: t.replace(",", " , ")),
    "spaces before quotes": text(lambda t: t.replace(",", ", "), quoting=csv.QUOTE_ALL),
    "sloppy labels": edited(sloppy_labels),
    "unicode minus": text(lambda t: t.replace("-", "−")),
    "exponents": outcome_as("{:.15E}".format),
    "plus signs": outcome_as("{:+}".format),
    "dollars": outcome_as("${:,}".format),
    "accounting": outcome_as(lambda y: f"(${-y:,})" if y < 0 else f" ${y:,} "),
    "euros": outcome_as(
        lambda y: f"{y:,} €".translate({44: ".", 46: ","}), text(sep=";", decimal=",")
    ),
    "spaced thousands": outcome_as(lambda y: f"{y:,}".replace(",", "\u202f")),
    "swiss thousands": outcome_as(lambda y: f"{y:,}".replace(",", "'")),
    "percent": outcome_as(lambda y: f"{100 * y:.6f}%"),
    **{
        f"missing {word!r}": with_missing(word)
        for word in ("", "NA", ".", "#N/A", "NaN", " ", "NULL", ".a")
    },
    "xlsx": EXCEL,
    "xlsx as people keep it": by(".xlsx", workbook),
    "xlsx with #N/A": with_missing("#N/A", EXCEL),
    "xlsx named csv": lambda d, p: EXCEL(d, p).rename(p.with_suffix(".csv")),
    "csv named xls": text(ending=".xls"),
    "xls": by(".xls", old_workbook),
    "stata": STATA,
    "old stata": by(".dta", lambda d, p: d.to_stata(p, version=114, write_index=False)),
    "spss": SPSS,
    "spss compressed": by(".zsav", lambda d, p: pyreadstat.write_sav(d, p, compress=True)),
    "spss sloppy labels": edited(sloppy_labels, SPSS),
    "sas": SAS,
    "sas transport": XPORT,
    "parquet": PARQUET,
    "parquet categories": edited(lambda d: sloppy_labels(d).astype({"z": "category"}), PARQUET),
}


def stray(value):
    return lambda d: d.assign(y=d["y"].astype(object).mask(d.index == 7, value))


REFUSED = {
    "empty": (text(lambda t: ""), "is empty"),
    "only a mark": (text(lambda t: "", encoding="utf-8-sig"), "is empty"),
    "only names": (lines(lambda r: r[:1]), "no rows"),
    "no names": (text(header=False), "should hold the column names"),
    "duplicate names": (text(lambda t: t.replace("z,y", "y ,y", 1)), "duplicate column names: 'y'"),
    "short row": (lines(lambda r: [*r[:9], r[9].rpartition(",")[0], *r[10:]]), "ragged: line 10"),
    "long row": (lines(lambda r: [*r[:9], r[9] + ",1", *r[10:]]), "ragged: line 10"),
    "long first row": (lines(lambda r: [r[0], r[1] + ",1", *r[2:]]), "ragged: line 2 "),
    "late long row": (lines(lambda r: [*r[:-2], r[-2] + ",1", r[-1]]), "ragged: line"),
    "unquoted decimal commas": (text(lambda t: t.replace(".", ",")), "ragged"),
    "open quote": (
        lines(lambda r: [*r[:9], re.sub(",([^,]*)$", r',"\1', r[9]), *r[10:]]),
        "quotation",
    ),
    "stray value": (edited(stray("<5")), "'<5' in row 8"),
    "stray in excel": (edited(stray("<5"), EXCEL), "'<5' in row 8"),
    "spreadsheet error": (edited(stray("#DIV/0!")), "'#DIV/0!' in row 8"),
    "mixed decimal marks": (edited(stray("1,5")), "'1,5' in row 8"),
    "one percentage": (edited(stray("12%")), "'12%' in row 8"),
    "repeated header": (lines(lambda r: [*r[:9], r[0], *r[9:]]), "only one row has 'z'"),
    "dates": (edited(lambda d: d.assign(y=d.index.astype("M8[s]"))), "holds dates"),
    "dates in excel": (edited(lambda d: d.assign(y=d.index.astype("M8[s]")), EXCEL), "holds dates"),
    "json": (by(".json", pd.DataFrame.to_json), "JSON"),
    "web page": (by(".xls", pd.DataFrame.to_html), "web page"),
    "binary": (by(".pkl", pd.DataFrame.to_pickle), "binary|not valid"),
    "cut csv": (cut(text(), lambda content: content.index(b"\n", 5000) + 5), "truncated"),
    "cut utf-16": (cut(text(encoding="utf-16"), lambda content: 5001), "truncated"),
    **{
        f"cut {name}": (cut(save), "truncated")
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
