"""A document as a Word file, with real tables."""

import io
from datetime import UTC, datetime
from typing import Any

from gowkit._base.document import Document, Figure, Row, Table, Text, printable

_PAGE, _MARGIN = (8.27, 11.69), 0.8  # A4, in inches


def to_word(document: Document) -> bytes:
    import docx

    word = docx.Document()
    word.core_properties.author = word.core_properties.comments = ""
    word.core_properties.title = printable(document.title)[:255]
    word.core_properties.created = word.core_properties.modified = datetime.now(UTC)
    word.core_properties.last_modified_by = ""
    _leave_compatibility_mode(word)
    _set_styles(word)
    parts = list(document.numbered())
    turns = [isinstance(part, Table) and part.wide for part in parts]
    landscape = any(turns[:1])
    _turn(word.sections[0], landscape)
    word.add_heading(printable(document.title), 1)
    for part, wide in zip(parts, turns, strict=True):
        if wide != landscape:
            _turn(word.add_section(), landscape := wide)
        if isinstance(part, Table):
            _table(word, part, _PAGE[landscape] - 2 * _MARGIN)
        elif isinstance(part, Figure):
            _figure(word, part)
        else:
            _text(word, part)
    file = io.BytesIO()
    word.save(file)
    return file.getvalue()


def _leave_compatibility_mode(word: Any) -> None:
    from docx.oxml.ns import qn

    for setting in word.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")


def _set_styles(word: Any) -> None:
    from docx.shared import Pt, RGBColor

    for name in ("Table Text", "Table Note"):
        word.styles.add_style(name, 1).base_style = word.styles["Normal"]
    sizes = {"Normal": 10.5, "Heading 1": 16, "Heading 2": 13, "Heading 3": 11, "Caption": 10}
    for name, size in (sizes | {"Table Text": 8.5, "Table Note": 8, "macro": 7.5}).items():
        font = word.styles[name].font
        font.size, font.color.rgb = Pt(size), RGBColor(0, 0, 0)
        if not name.startswith("Heading"):
            font.name = {"Normal": "Times New Roman", "macro": "Courier New"}.get(name, "Arial")
    word.styles["Caption"].font.bold = False
    word.styles["macro"].paragraph_format.line_spacing = 1
    for name, before, after in [("Table Text", 1.5, 1.5), ("Table Note", 4, 12), ("Caption", 8, 6)]:
        spacing = word.styles[name].paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1


def _turn(section: Any, landscape: bool) -> None:
    from docx.shared import Inches

    section.orientation = int(landscape)
    section.page_width, section.page_height = map(Inches, _PAGE[:: -1 if landscape else 1])
    for side in ("left", "right", "top", "bottom"):
        setattr(section, f"{side}_margin", Inches(_MARGIN))


def _text(word: Any, part: Text) -> None:
    styles = {"heading": "Heading 2", "subheading": "Heading 3", "warning": "List Bullet"}
    styles |= {"supplement": "Heading 2", "code": "macro", "reference": "Table Note"}
    paragraph = word.add_paragraph(printable(part.text), styles.get(part.kind))
    paragraph.paragraph_format.page_break_before = part.kind == "supplement" or None
    if part.kind == "reference":
        paragraph.paragraph_format.space_after = 0


def _caption(word: Any, label: str, part: Table | Figure) -> Any:
    paragraph = word.add_paragraph(style="Caption")
    paragraph.add_run(f"{label} {part.number}. ").bold = True
    paragraph.add_run(printable(part.caption))
    return paragraph


def _figure(word: Any, figure: Figure) -> None:
    from docx.shared import Inches

    width, height = figure.inches
    shrink = min(0.8, (_PAGE[0] - 2 * _MARGIN) / width, 7 / height)
    word.add_picture(io.BytesIO(figure.png), Inches(shrink * width))
    picture = word.paragraphs[-1]
    picture.paragraph_format.keep_with_next = True
    word.element.xpath("//wp:docPr")[-1].set("descr", printable(figure.caption))
    _caption(word, "Figure", figure)


def _table(word: Any, table: Table, inches: float) -> None:
    from docx.shared import Inches, Pt

    _caption(word, "Table", table).paragraph_format.keep_with_next = True
    spanning = [text if at == 0 else "" for text, span in table.spanners for at in range(span)]
    head = [Row(cells, "header") for cells in (spanning, table.headings) if cells]
    rows = [*head, *table.rows]
    result = word.add_table(len(rows), len(table.headings))
    result.autofit = False
    margins = "".join(f'<w:{side} w:w="45" w:type="dxa"/>' for side in ("left", "right"))
    [fixed_layout] = result._tbl.tblPr.xpath("w:tblLayout")  # noqa: SLF001
    fixed_layout.addnext(_xml(f"<w:tblCellMar {{}}>{margins}</w:tblCellMar>"))
    size = Pt(7) if sum(table.column_widths) > 100 else None
    widths = [Inches(inches * share) for share in table.shares]
    for column, width in zip(result.columns, widths, strict=True):
        column.width = width
    for at, (row, line) in enumerate(zip(rows, result.rows, strict=True)):
        properties = line._tr.get_or_add_trPr()  # noqa: SLF001  (python-docx offers no other way)
        properties.extend(
            _xml(f"<w:{tag} {{}}/>") for tag in ["cantSplit", "tblHeader"][: 1 + (at < len(head))]
        )
        for place, (text, cell) in enumerate(zip(table.padded(row), line.cells, strict=True)):
            paragraph, cell.width = cell.paragraphs[0], widths[place]
            paragraph.style, paragraph.alignment = "Table Text", 2 if place else 0
            run = paragraph.add_run(printable(text))
            run.bold, run.font.size = row.kind == "header" or None, size
            layout = paragraph.paragraph_format
            is_near_an_end = at < 3 or at > len(rows) - 3  # so that its note stays with it
            layout.keep_with_next = (
                len(rows) < 16 or is_near_an_end or row.kind in ("title", "header")
            )
            layout.left_indent = Pt(10) if row.kind == "level" and not place else None
            ruled = {"top": at == 0 or (row.kind == "header" and at >= len(head))}
            ruled["bottom"] = at == len(rows) - 1 or (row.kind == "header" and at >= len(head) - 1)
            rules = "".join(f'<w:{side} w:val="single" w:sz="6"/>' for side in ruled if ruled[side])
            cell._tc.get_or_add_tcPr().append(_xml(f"<w:tcBorders {{}}>{rules}</w:tcBorders>"))  # noqa: SLF001
        if row.kind == "title":
            _merge(line.cells[0], line.cells[-1])
    first = 0
    for _, span in table.spanners:
        merged = _merge(result.cell(0, first), result.cell(0, first + span - 1))
        merged.paragraphs[0].alignment, first = 1, first + span
    note = word.add_paragraph(printable(" ".join(table.notes)), "Table Note")
    note.paragraph_format.keep_together = True


def _merge(first: Any, last: Any) -> Any:
    merged = first.merge(last)
    for spare in merged.paragraphs[1:]:
        spare._p.getparent().remove(spare._p)  # noqa: SLF001
    return merged


def _xml(element: str) -> Any:
    from docx.oxml import parse_xml
    from docx.oxml.ns import nsdecls

    return parse_xml(element.format(nsdecls("w")))
