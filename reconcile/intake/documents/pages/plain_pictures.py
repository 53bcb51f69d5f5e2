"""A picture file, without the extra for scans: it cannot be read, but a PNG or a JPEG can be shown."""

import re
import struct
from io import BytesIO

import pypdfium2 as pdfium

from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.documents.pages.drawing import page_png
from reconcile.intake.documents.pages.kinds import MOST_MEGAPIXELS, kind_of
from reconcile.intake.documents.pages.page import Page

# A picture's stated resolution is seldom true, so its longer side is taken for that of A4.
_LONGER_SIDE = 842
_EXIF_TURN = re.compile(rb"\x01\x12\0\x03\0\0\0\x01\0(.)|\x12\x01\x03\0\x01\0\0\0(.)", re.DOTALL)


def picture_page(number: int, across: int, down: int) -> Page:
    """The page of a picture of so many pixels, before it is read."""
    if across * down > MOST_MEGAPIXELS * 1_000_000:
        raise ReconcileError(msg("scan.too-many-pixels", file="", most=MOST_MEGAPIXELS * 1_000_000))
    scale = _LONGER_SIDE / max(across, down)
    return Page(number, across * scale, down * scale, (), is_picture=True)


class PlainPicture:
    count = 1

    def __init__(self, data: bytes) -> None:
        self._data, self._kind = data, kind_of(data)
        self._page = picture_page(1, 595, 842)
        if self._kind == "PNG":
            self._page = picture_page(1, *struct.unpack(">II", data[16:24]))
        elif self._kind == "JPEG":
            self._document = pdfium.PdfDocument.new()
            image = pdfium.PdfImage.new(self._document)
            image.load_jpeg(BytesIO(data), inline=True)
            _, width, height, *_ = picture_page(1, *image.get_px_size())
            image.set_matrix(pdfium.PdfMatrix().scale(width, height))
            self._drawn = self._document.new_page(width, height)
            self._drawn.insert_obj(image)
            if stated := _EXIF_TURN.search(data[:65536]):
                self._drawn.set_rotation({3: 180, 6: 90, 8: 270}.get(ord(stated[1] or stated[2]), 0))
            width, height = self._drawn.get_size()
            self._page = Page(1, width, height, (), is_picture=True)

    def text(self, number: int) -> Page:
        return self._page

    def picture(self, number: int) -> bytes | None:
        if self._kind == "JPEG":
            return page_png(self._drawn)
        return self._data if self._kind == "PNG" else None
