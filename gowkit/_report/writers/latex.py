"""Write a document's tables as a complete LaTeX file."""

import unicodedata

from gowkit._base.document import Document, Row, Table, printable
from gowkit._base.errors import format_list, warn

_ESCAPES = {
    **{special: f"\\{special}" for special in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}", "[": "{[}", "]": "{]}", "*": "{*}", "-": "{-}",
    "\n": " ", "\r": " ", "\t": " ", "−": "$-$", "–": "--", "—": "---", "≤": r"$\le$",
    "≥": r"$\ge$", "∞": r"$\infty$", "Λ": r"$\Lambda$", "α": r"$\alpha$", "Σ": r"$\Sigma$",
    "Π": r"$\Pi$", "ₖ": "$_k$", "’": "'", "‘": "`", "…": r"\dots{}", "“": "``", "”": "''",
    "\u00a0": "~", "µ": r"$\mu$",
}  # fmt: skip
# LaTeX's commands for Greek letters match their Unicode names, but Unicode spells lambda "lamda".
# The letters that are left out, such as omicron, look like Latin letters and have no command.
_ESCAPES |= {
    letter: rf"$\{name.title() if letter.isupper() else name.lower()}$"
    for letter in "βγδεζηθικλμνξπρστυφχψωΓΔΘΞΦΨΩ"
    for name in [unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")]
}
_IN_EVERY_FONT = "ßæÆøØœŒłŁđĐðÐþÞı°±×÷²³¼½¾£§©®€·«»„¿¡†‡•"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0326\u0327\u0328"


def escape(text: str) -> str:
    return "".join(_ESCAPES.get(letter, letter) for letter in printable(text))


def to_latex(document: Document) -> bytes:
    body = "\n\n".join(_table(part) for part in document.numbered() if isinstance(part, Table))
    # pdfLaTeX stops at a letter that it has no glyph for, and XeLaTeX omits it without a warning.
    lacking = sorted(letter for letter in set(body) if not _pdflatex_can_print(letter))
    for_pdftex = [rf"\DeclareUnicodeCharacter{{{ord(c):04X}}}{{[U+{ord(c):04X}]}}" for c in lacking]
    for_xetex = [
        rf"\catcode{ord(c)}=\active\protected\def{c}{{\iffontchar\font{ord(c)} \char{ord(c)} "
        rf"\else[U+{ord(c):04X}]\fi}}"
        for c in lacking
    ]
    if lacking:
        message = (
            f"LaTeX's usual fonts lack {format_list(lacking)}, which will print as code numbers. "
            "Use XeLaTeX with a font that has them, by fontspec's \\setmainfont, or save as .docx."
        )
        warn([message])
    lines = [
        r"\documentclass[a4paper]{article}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\usepackage{array,booktabs,longtable,pdflscape,iftex}",
        r"\ifPDFTeX\usepackage[T1]{fontenc}\fi",
        *([r"\ifPDFTeX", *for_pdftex, r"\else", *for_xetex, r"\fi"] if lacking else []),
        r"\begin{document}",
        body,
        r"\end{document}",
    ]
    return ("\n".join(lines) + "\n").encode()


def _pdflatex_can_print(letter: str) -> bool:
    base, *marks = list(unicodedata.normalize("NFD", letter))
    is_latin = (ord(letter) < 0x180 or letter in "șțȘȚ") and base.isascii()
    return (is_latin and all(mark in _ACCENTS for mark in marks)) or letter in _IN_EVERY_FONT


def _table(table: Table) -> str:
    columns = "".join(
        rf">{{\ragged{'left' if column else 'right'}\arraybackslash}}"
        rf"p{{\dimexpr{width - 0.0005:.3f}\linewidth-2\tabcolsep\relax}}"
        for column, width in enumerate(table.shares)
    )
    head = [r"\toprule", *_spanning_headings(table), _row(table, Row(table.headings)), r"\midrule"]
    lines = [
        r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}\setlength{\LTcapwidth}{\linewidth}",
        rf"\begin{{longtable}}{{{columns}}}",
        rf"\caption{{{escape(table.caption)}}}\\",
        *[*head, r"\endfirsthead", *head, r"\endhead"],
        *(_row(table, row) for row in table.rows),
        r"\bottomrule",
        r"\end{longtable}",
        rf"\noindent {escape(' '.join(table.notes))}\par\bigskip\endgroup",
    ]
    return "\n".join([r"\begin{landscape}", *lines, r"\end{landscape}"] if table.wide else lines)


def _spanning_headings(table: Table) -> list[str]:
    cells, rules, first = [], "", 1
    for text, span in table.spanners:
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{escape(text)}}}")
        rules += rf"\cmidrule(lr){{{first}-{first + span - 1}}}" if text else ""
        first += span
    return [" & ".join(cells) + r" \\", rules] if cells else []


def _row(table: Table, row: Row) -> str:
    line = " & ".join(map(escape, table.padded(row))) + r" \\"
    if row.kind == "header":
        return rf"\midrule {line}* \midrule"
    return {"level": rf"\quad {line}", "title": f"{line}*"}.get(row.kind, line)
