"""The bytes of a PDF or a picture, as pages of words."""

from pathlib import Path

from reconcile.intake.documents.pages.page import Page, Word

__all__ = ["DOCUMENT_SUFFIXES", "Page", "Word", "is_document", "read_pages"]

DOCUMENT_SUFFIXES = (".pdf", ".jpg", ".jpeg", ".png", ".tif", ".tiff", ".heic", ".heif")


def is_document(head: bytes) -> bool:
    """Whether a file that begins so is a PDF or a picture."""
    return head.startswith((b"%PDF-", b"\xff\xd8\xff", b"\x89PNG\r\n", b"II*\0", b"MM\0*"))


def read_pages(data: bytes, name: str, models: Path | None = None) -> list[Page]:
    """Every page of the file. One that cannot be opened at all raises `ReconcileError`."""
    from reconcile.intake.documents.pages.pdf_text import text_pages

    return text_pages(data, name)
