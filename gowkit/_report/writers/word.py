"""Write a document as a Word file, with tables that can be edited."""

import io
from datetime import UTC, datetime

import docx
from docx.document import Document as WordFile
from docx.enum.section import WD_ORIENTATION
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH as ALIGN
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.section import Section
from docx.shared import Inches, Pt, RGBColor
from docx.table import _Cell
from docx.text.paragraph import Paragraph

from gowkit._base.document import Document, Figure, Row, Table, Text, printable

_PAGE, _MARGIN = (8.27, 11.69), 0.8  # A4, in inches
_NAMESPACE = nsdecls("w")


def word_bytes(document: Document) -> bytes:
    word = docx.Document()
    word.core_properties.author = word.core_properties.comments = ""
    word.core_properties.title = printable(document.title)[:255]
    word.core_properties.created = word.core_properties.modified = datetime.now(UTC)
    word.core_properties.last_modified_by = ""
    _leave_compatibility_mode(word)
    _set_styles(word)
    parts = list(document.numbered())
    is_wide = [isinstance(part, Table) and part.wide for part in parts]
    landscape = any(is_wide[:1])
    _set_page(word.sections[0], landscape)
    word.add_heading(printable(document.title), 1)
    for part, wide in zip(parts, is_wide, strict=True):
        if wide != landscape:
            _set_page(word.add_section(), landscape := wide)
        if isinstance(part, Table):
            _add_table(word, part, _PAGE[landscape] - 2 * _MARGIN)
        elif isinstance(part, Figure):
            _add_figure(word, part)
        else:
            _add_text(word, part)
    file = io.BytesIO()
    word.save(file)
    return file.getvalue()


def _leave_compatibility_mode(word: WordFile) -> None:
    for setting in word.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")


def _set_styles(word: WordFile) -> None:
    for name in ("Table Text", "Table Note"):
        word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = word.styles["Normal"]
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


def _set_page(section: Section, landscape: bool) -> None:
    section.orientation = WD_ORIENTATION.LANDSCAPE if landscape else WD_ORIENTATION.PORTRAIT
    section.page_width, section.page_height = map(Inches, _PAGE[:: -1 if landscape else 1])
    for side in ("left", "right", "top", "bottom"):
        setattr(section, f"{side}_margin", Inches(_MARGIN))


def _add_text(word: WordFile, part: Text) -> None:
    styles = {"heading": "Heading 2", "subheading": "Heading 3", "warning": "List Bullet"}
    styles |= {"supplement": "Heading 2", "code": "macro", "reference": "Table Note"}
    paragraph = word.add_paragraph(printable(part.text), styles.get(part.kind))
    paragraph.paragraph_format.page_break_before = part.kind == "supplement" or None
    if part.kind == "reference":
        paragraph.paragraph_format.space_after = 0


def _add_caption(word: WordFile, label: str, part: Table | Figure) -> Paragraph:
    paragraph = word.add_paragraph(style="Caption")
    paragraph.add_run(f"{label} {part.number}. ").bold = True
    paragraph.add_run(printable(part.caption))
    return paragraph


def _add_figure(word: WordFile, figure: Figure) -> None:
    width, height = figure.inches
    shrink = min(0.8, (_PAGE[0] - 2 * _MARGIN) / width, 7 / height)
    word.add_picture(io.BytesIO(figure.png), Inches(shrink * width))
    picture = word.paragraphs[-1]
    picture.paragraph_format.keep_with_next = True
    word.element.xpath("//wp:docPr")[-1].set("descr", printable(figure.caption))
    _add_caption(word, "Figure", figure)


def _add_table(word: WordFile, table: Table, inches: float) -> None:
    _add_caption(word, "Table", table).paragraph_format.keep_with_next = True
    spanning = [text if i == 0 else "" for text, span in table.spanners for i in range(span)]
    head = [Row(cells, "header") for cells in (spanning, table.headings) if cells]
    rows = [*head, *table.rows]
    grid = word.add_table(len(rows), len(table.headings))
    grid.autofit = False
    # python-docx has no public way to set cell margins, borders or repeated headings.
    margins = "".join(f'<w:{side} w:w="45" w:type="dxa"/>' for side in ("left", "right"))
    [fixed_layout] = grid._tbl.tblPr.xpath("w:tblLayout")  # noqa: SLF001
    fixed_layout.addnext(parse_xml(f"<w:tblCellMar {_NAMESPACE}>{margins}</w:tblCellMar>"))
    size = Pt(7) if sum(table.column_widths) > 100 else None
    widths = [Inches(inches * share) for share in table.shares]
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = width
    for i, (row, grid_row) in enumerate(zip(rows, grid.rows, strict=True)):
        for tag in ["cantSplit", "tblHeader"] if i < len(head) else ["cantSplit"]:
            grid_row._tr.get_or_add_trPr().append(parse_xml(f"<w:{tag} {_NAMESPACE}/>"))  # noqa: SLF001
        is_near_an_end = i < 3 or i > len(rows) - 3  # keep these with the caption or the note
        keep_with_next = len(rows) < 16 or is_near_an_end or row.kind in ("title", "header")
        ruled = {"top": i == 0 or (row.kind == "header" and i >= len(head))}
        ruled["bottom"] = i == len(rows) - 1 or (row.kind == "header" and i >= len(head) - 1)
        rules = "".join(f'<w:{side} w:val="single" w:sz="6"/>' for side in ruled if ruled[side])
        borders = f"<w:tcBorders {_NAMESPACE}>{rules}</w:tcBorders>"
        for j, (text, cell) in enumerate(zip(table.padded(row), grid_row.cells, strict=True)):
            paragraph, cell.width = cell.paragraphs[0], widths[j]
            paragraph.style, paragraph.alignment = "Table Text", ALIGN.RIGHT if j else ALIGN.LEFT
            run = paragraph.add_run(printable(text))
            run.bold, run.font.size = row.kind == "header" or None, size
            layout = paragraph.paragraph_format
            layout.keep_with_next = keep_with_next
            layout.left_indent = Pt(10) if row.kind == "level" and j == 0 else None
            cell._tc.get_or_add_tcPr().append(parse_xml(borders))  # noqa: SLF001
        if row.kind == "title":
            _merge_cells(grid_row.cells[0], grid_row.cells[-1])
    first = 0
    for _, span in table.spanners:
        merged = _merge_cells(grid.cell(0, first), grid.cell(0, first + span - 1))
        merged.paragraphs[0].alignment = ALIGN.CENTER
        first += span
    note = word.add_paragraph(printable(" ".join(table.notes)), "Table Note")
    note.paragraph_format.keep_together = True


def _merge_cells(first: _Cell, last: _Cell) -> _Cell:
    merged = first.merge(last)
    for spare in merged.paragraphs[1:]:
        spare._p.getparent().remove(spare._p)  # noqa: SLF001
    return merged
