"""The pages of a JPEG, a PNG or a TIFF, as pixels."""

import math
from io import BytesIO
from typing import Any

import numpy as np
from PIL import Image, ImageOps

from reconcile.intake.documents.pages.kinds import MOST_PAGES, kind_of
from reconcile.intake.documents.pages.page import Page
from reconcile.intake.documents.pages.plain_pictures import picture_page

_MOST_PIXELS = 9_000_000
_SUBFILE_TYPE, _IS_THUMBNAIL = 254, 1
Image.MAX_IMAGE_PIXELS = None  # `picture_page` has the limit, and its message.


class Pictures:
    def __init__(self, data: bytes) -> None:
        kind = kind_of(data) or ""
        self._file: Any = Image.open(BytesIO(data), formats=[kind])
        # Further frames of a JPEG or a PNG are previews or an animation.
        self._frames = self._tiff_frames() if kind == "TIFF" else [0]
        self.count = len(self._frames)

    def _tiff_frames(self) -> list[int]:
        frames = []
        for at in range(2 * MOST_PAGES + 2):
            try:
                self._file.seek(at)
            except EOFError:
                break
            if not self._file.tag_v2.get(_SUBFILE_TYPE, 0) & _IS_THUMBNAIL:
                frames.append(at)
        return frames

    def text(self, number: int) -> Page:
        self._file.seek(self._frames[number - 1])
        return picture_page(number, *self._file.size)

    def picture(self, number: int) -> None:
        """Such a page is shown only once it has been set upright."""

    def to_scan(self, number: int) -> tuple[Any, Page]:
        pixels = self.to_show(number)
        return pixels, picture_page(number, pixels.shape[1], pixels.shape[0])

    def to_show(self, number: int) -> Any:
        self.text(number)
        image = self._file
        across, down = (float(dots) or 1.0 for dots in image.info.get("dpi", (1, 1)))
        if image.mode.startswith("I;16"):
            image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
        if image.has_transparency_data:
            image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
        image = image.convert("L" if image.mode in ("1", "L") else "RGB")
        # A fax has half as many dots down as across.
        height = image.height * (across / down if 0.3 < across / down < 3 else 1)
        scale = min(1, math.sqrt(_MOST_PIXELS / (image.width * height)), 20_000 / max(image.width, height))
        size = max(1, round(image.width * scale)), max(1, round(height * scale))
        image = ImageOps.exif_transpose(image.resize(size, Image.Resampling.BICUBIC))
        return np.asarray(image.convert("RGB"))[:, :, ::-1].copy()
