"""Which files are documents, and how large they may be."""

import re

DOCUMENT_SUFFIXES = (".pdf", ".jpg", ".jpeg", ".png", ".tif", ".tiff", ".heic", ".heif")
MOST_MEGABYTES = 200
MOST_PAGES = 2000
MOST_PICTURE_PAGES = 200
MOST_MEGAPIXELS = 120
MOST_PAGE_LETTERS = 50_000

_SIGNATURES = {
    # Some portals send a mark of encoding, or a few lines, before a PDF.
    "PDF": rb"(?:\xef\xbb\xbf|.{0,1000}[\r\n])?\s*%PDF-\d",
    "JPEG": rb"\xff\xd8\xff",
    "PNG": rb"\x89PNG\r\n",
    "TIFF": rb"II\*\0|MM\0\*",
    "HEIC": rb"\0...ftyp(?:hei[cxms]|hev[cx]|m[is]f1)",
}


def kind_of(head: bytes) -> str | None:
    return next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, head[:1024], re.DOTALL)), None)


def is_document(head: bytes) -> bool:
    """Whether a file that begins so is a PDF or a picture."""
    return kind_of(head) is not None
