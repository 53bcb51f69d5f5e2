"""The bytes of a PDF or a picture, as pages of words."""

from pathlib import Path

from reconcile.intake.documents.pages.kinds import DOCUMENT_SUFFIXES, is_document
from reconcile.intake.documents.pages.page import Frame, Page, Word

__all__ = ["DOCUMENT_SUFFIXES", "Page", "Word", "is_document", "page_frame", "page_picture", "read_pages"]


def read_pages(data: bytes, name: str, models: Path | None = None) -> list[Page]:
    """Every page of the file. One that is locked, damaged or past a limit raises `ReconcileError`."""
    from reconcile.intake.documents.pages.reading import opened

    with opened(data, name, models) as document:
        return document.pages()


def page_picture(
    data: bytes, number: int, name: str = "", models: Path | None = None, frame: Frame | None = None
) -> bytes:
    """A PNG that spans the page's width and height, in the frame of its words."""
    from reconcile.intake.documents.pages.reading import opened

    with opened(data, name, models) as document:
        return document.picture(number, frame)


def page_frame(sha256: str, number: int) -> Frame | None:
    """How a page that has been scanned was set upright. With it, `page_picture` need not scan again."""
    from reconcile.core.scan_folders import SCAN_MODELS
    from reconcile.intake.documents.pages import memory

    models = SCAN_MODELS.get()
    reading = memory.recall(memory.key_of(sha256, number, models and models.resolve()))
    return reading[1] if reading else None
