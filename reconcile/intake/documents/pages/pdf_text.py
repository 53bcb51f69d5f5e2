"""The words of a PDF's text."""

import unicodedata

import pypdfium2 as pdfium

from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.documents.pages.page import Page, Word


def text_pages(data: bytes, name: str) -> list[Page]:
    try:
        with pdfium.PdfDocument(data) as document:
            return [_page(page, number) for number, page in enumerate(document, 1)]
    except pdfium.PdfiumError:
        raise ReconcileError(msg("file.damaged", file=name)) from None


def _page(page: pdfium.PdfPage, number: int) -> Page:
    width, height = page.get_size()
    text = page.get_textpage()
    letters = []
    for at in range(text.count_chars()):
        letter = unicodedata.normalize("NFKC", chr(pdfium.raw.FPDFText_GetUnicode(text, at))).strip()
        if letter:
            left, bottom, right, top = text.get_charbox(at, loose=True)
            letters.append(Word(letter, left, height - top, right, height - bottom))
    words: list[Word] = []
    for one in sorted(letters, key=lambda letter: (round(letter.bottom), letter.left)):
        last = words[-1] if words else None
        if last and abs(last.bottom - one.bottom) < 1 and one.left - last.right < (one.bottom - one.top) / 5:
            words[-1] = last._replace(text=last.text + one.text, right=one.right)
        else:
            words.append(one)
    return Page(number, width, height, tuple(words), is_picture=not words)
