"""The drawing kit. Lengths are millimetres from the top left, and a text's `y` is its middle."""

import os
from collections.abc import Sequence
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from devtools.invoices.billing import Bill

FONT = os.environ.get("INVOICE_FONT", "/usr/share/fonts/opentype/ipaexfont-gothic/ipaexg.ttf")
BLACK, WHITE = "#000000", "#ffffff"


class Printed(NamedTuple):
    page: int
    bill: Bill
    invoice_total: int


class Sheet:
    """A PDF being drawn, which remembers the page of each bill and the pages of each document.

    With `apart`, values are written after the form and a little out of register, as on preprinted paper.
    """

    def __init__(self, path: Path) -> None:
        pdfmetrics.registerFont(TTFont("gothic", FONT))
        self.canvas = Canvas(str(path), invariant=True, initialFontName="gothic")
        self.printed: list[Printed] = []
        self.documents: list[list[int]] = []
        self.pages = 0
        self.font = "gothic"
        self.ink = BLACK
        self.apart = False
        self._values: list[tuple[float, float, str, float, str, dict[str, Any]]] = []

    def page(
        self, width: float = 210, height: float = 297, *, continued: bool = False, turn: str = ""
    ) -> None:
        """Starts a page. `turn` draws it `sideways`, or sideways and `righted` by the page's /Rotate."""
        self._finish_page()
        self.pages += 1
        if not continued:
            self.documents.append([])
        self.documents[-1].append(self.pages)
        self.height = height
        # reportlab itself swaps the sides of a page that has /Rotate.
        self.canvas.setPageSize(
            (height * mm, width * mm) if turn == "sideways" else (width * mm, height * mm)
        )
        self.canvas.setPageRotation(90 if turn == "righted" else 0)
        if turn:
            self.canvas.translate(height * mm, 0)
            self.canvas.rotate(90)
        self.text(width - 4, height - 3, "架空の見本", 5, "r", color="#777777")

    def holds(self, bill: Bill, invoice_total: int | None = None) -> None:
        self.printed.append(Printed(self.pages, bill, invoice_total or bill.gas.total))

    def save(self) -> None:
        self._finish_page()
        self.canvas.save()

    def _finish_page(self) -> None:
        for x, y, text, size, align, style in self._values:
            self.text(x + 0.4, y + 0.45, text, size, align, **style)
        self._values = []
        if self.pages:
            self.canvas.showPage()

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float = 9,
        align: str = "l",
        *,
        color: str = "",
        bold: bool = False,
        spread: float = 0,
    ) -> None:
        """Lines centred on `y`. `spread` spaces the letters evenly over that width (均等割付)."""
        lines = text.split("\n")
        for at, line in enumerate(lines):
            width = pdfmetrics.stringWidth(line, self.font, size)
            gap = max(spread * mm - width, 0) / (len(line) - 1) if len(line) > 1 else 0
            left = x * mm - (width + gap * (len(line) - 1)) * {"l": 0, "c": 0.5, "r": 1}[align]
            base = (self.height - y) * mm - size * (0.36 + 1.2 * (at - (len(lines) - 1) / 2))
            self.canvas.saveState()
            self.canvas.setFillColor(color or self.ink)
            self.canvas.setStrokeColor(color or self.ink)
            self.canvas.setLineWidth(size / 35)
            self.canvas.setFont(self.font, size)
            self.canvas.drawString(left, base, line, mode=2 if bold else None, charSpace=gap)
            self.canvas.restoreState()

    def value(self, x: float, y: float, text: str, size: float = 9, align: str = "l", **style: Any) -> None:
        style = {"color": BLACK, **style}
        if self.apart:
            self._values.append((x, y, text, size, align, style))
        else:
            self.text(x, y, text, size, align, **style)

    def box(self, x: float, y: float, width: float, height: float, fill: str = "", edge: bool = True) -> None:
        self.canvas.setStrokeColor(self.ink)
        self.canvas.setFillColor(fill or WHITE)
        self.canvas.setLineWidth(0.5)
        self.canvas.rect(x * mm, (self.height - y - height) * mm, width * mm, height * mm, edge, bool(fill))

    def rule(
        self, x: float, y: float, across: float, down: float = 0, *, dashed: bool = False, color: str = ""
    ) -> None:
        self.canvas.setStrokeColor(color or self.ink)
        self.canvas.setLineWidth(0.5)
        self.canvas.setDash([2, 2] if dashed else [])
        self.canvas.line(x * mm, (self.height - y) * mm, (x + across) * mm, (self.height - y - down) * mm)
        self.canvas.setDash([])

    def grid(
        self,
        x: float,
        y: float,
        widths: Sequence[float],
        rows: Sequence[Sequence[object]],
        aligns: str,
        *,
        height: float = 7,
        size: float = 9,
        head: int = 0,
        tint: str = "",
        lines: str = "box",
    ) -> float:
        """Draws a table and returns its foot. `lines` is `box`, `under` or empty.

        The first `head` rows are labels. `aligns` has a letter for each column: `l`, `c` or `r` for values,
        `L` or `C` for labels, and `S` for labels that are spread over the cell.
        """
        for at, row in enumerate(rows):
            left = x
            for cell, width, letter in zip(
                row, widths, "C" * len(widths) if at < head else aligns, strict=True
            ):
                label, align = letter.isupper(), letter.lower().replace("s", "c")
                self.box(left, y, width, height, tint if label else "", lines == "box")
                anchor = left + {"l": 1.5, "c": width / 2, "r": width - 1.5}[align]
                write = self.text if label else self.value
                write(
                    anchor, y + height / 2, str(cell), size, align, spread=width - 4 if letter == "S" else 0
                )
                left += width
            y += height
            if lines == "under":
                self.rule(x, y, sum(widths), color="#aaaaaa")
        return y

    def bars(self, x: float, y: float, width: float, height: float, code: str) -> None:
        """The look of a payment slip's barcode, over its digits."""
        random, left = Random(code), x
        while left < x + width:
            bar = random.choice((0.2, 0.2, 0.4, 0.6))
            self.box(left, y, bar, height, BLACK, False)
            left += bar + random.choice((0.2, 0.4, 0.6))
        self.value(x, y + height + 2, code, 6)
