"""A PDF's page as pixels."""

import ctypes
import math
import struct
import zlib
from typing import Any

import pypdfium2.raw as raw

from reconcile.intake.documents.pages.glyphs import Box

_SHOWN_SCALE, _MOST_SHOWN_PIXELS = 2.0, 4_000_000


def scale_within(page: Any, scale: float, most_pixels: int) -> float:
    width, height = page.get_size()
    return min(scale, math.sqrt(most_pixels / (width * height)), float(20_000 / max(width, height)))


def page_png(page: Any) -> bytes:
    scale = scale_within(page, _SHOWN_SCALE, _MOST_SHOWN_PIXELS)
    bitmap = page.render(scale, rev_byteorder=True, force_bitmap_format=raw.FPDFBitmap_BGR)
    pixels, stride, length = bytes(bitmap.buffer), bitmap.stride, bitmap.width * 3
    rows = b"".join(b"\0" + pixels[at : at + length] for at in range(0, stride * bitmap.height, stride))
    header = struct.pack(">IIBBBBB", bitmap.width, bitmap.height, 8, 2, 0, 0, 0)
    chunks = (b"IHDR" + header, b"IDAT" + zlib.compress(rows, 3), b"IEND")
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )


class Greys:
    """A part of a page that is not turned, drawn in grey."""

    _SCALE, _MOST_PIXELS = 1.5, 6_000_000
    _LEAST_CONTRAST = 12

    def __init__(self, page: Any, part: Box | None = None) -> None:
        left, bottom, right, top = whole = page.get_bbox()
        part = part or whole
        self._left, self._top = max(left, part[0] - 1), min(top, part[3] + 1)
        self._scale = scale = scale_within(page, self._SCALE, self._MOST_PIXELS)
        self._width = max(1, math.ceil((min(right, part[2] + 1) - self._left) * scale))
        self._height = max(1, math.ceil((self._top - max(bottom, part[1] - 1)) * scale))
        self.pixels = bytearray(b"\xff") * (self._width * self._height)
        buffer = (ctypes.c_ubyte * len(self.pixels)).from_buffer(self.pixels)
        bitmap = raw.FPDFBitmap_CreateEx(self._width, self._height, raw.FPDFBitmap_Gray, buffer, self._width)
        shift = (left - self._left) * scale, (self._top - top) * scale
        matrix, clip = (
            raw.FS_MATRIX(scale, 0, 0, scale, *shift),
            raw.FS_RECTF(0, 0, self._width, self._height),
        )
        raw.FPDF_RenderPageBitmapWithMatrix(bitmap, page, matrix, clip, 0)
        raw.FPDFBitmap_Destroy(bitmap)

    def differs(self, other: "Greys", box: Box) -> bool:
        """Whether the eye could tell two drawings of the same part apart, within the box."""
        scale, width = self._scale, self._width
        left = max(0, math.floor((box[0] - self._left) * scale))
        right = min(width, math.ceil((box[2] - self._left) * scale))
        # pdfium moves small glyphs to whole pixels, so a thin one may lie just outside its box.
        slack = 1 if (box[3] - box[1]) * scale < 3 else 0
        top = max(0, math.floor((self._top - box[3]) * scale) - slack)
        bottom = min(self._height, math.ceil((self._top - box[1]) * scale) + slack)
        for row in range(top * width, bottom * width, width) if left < right else ():
            ours, theirs = self.pixels[row + left : row + right], other.pixels[row + left : row + right]
            if ours != theirs and max(map(abs, map(int.__sub__, ours, theirs))) >= self._LEAST_CONTRAST:
                return True
        return False
