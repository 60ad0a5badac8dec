"""Each writer lays a document out in one file format, and escapes its text."""

from gowkit._base.document import Document


def to_word(document: Document) -> bytes:
    from gowkit._report.writers.word import word_bytes  # python-docx is slow to import

    return word_bytes(document)
