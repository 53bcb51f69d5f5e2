"""PDFs with any words at given places. Every letter is a block: a full one for kanji and kana, or a half."""

from reconcile.core.text import narrow
from tests.pdfs import pdf, stream

SIZE = 10


def width(words):
    return sum(SIZE / 2 if letter.isascii() else SIZE for letter in words)


def typeset(*pages):
    """Each page is a list of a left edge, a baseline measured down an A4 sheet, and words."""
    letters = sorted({letter for page in pages for _, _, words in page for letter in narrow(words)} | {" "})
    codes = {letter: f"{at:02x}" for at, letter in enumerate(letters, 1)}
    font = (
        "<</Type/Font/Subtype/Type3/FontBBox[0 0 1000 800]/FontMatrix[.001 0 0 .001 0 0]/FirstChar 1"
        f"/LastChar {len(letters)}/Widths[{' '.join(str(int(100 * width(one))) for one in letters)}]"
        f"/CharProcs<</full 4 0 R/half 9 0 R>>/ToUnicode 8 0 R"
        f"/Encoding<</Differences[1{''.join('/half' if one.isascii() else '/full' for one in letters)}]>>>>"
    )
    meanings = "".join(f"1 beginbfchar<{code}><{ord(one):04x}>endbfchar " for one, code in codes.items())
    contents = (
        "".join(
            f"BT /J {SIZE} Tf {x} {842 - y} Td <{''.join(map(codes.get, narrow(words)))}> Tj ET "
            for x, y, words in page
            if words
        )
        for page in pages
    )
    objects = [
        font,
        stream(f"1 begincodespacerange<00><ff>endcodespacerange {meanings}"),
        stream("500 0 100 0 400 800 d1 100 0 300 800 re f"),
    ]
    return pdf(*contents, page_keys="/MediaBox[0 0 595 842]", resources="/Font<</J 7 0 R>>", objects=objects)


def as_pictures(monkeypatch, *names):
    """Have the files of these names taken for scans, in which every word was read as it is printed."""
    from reconcile.intake.documents.pages.reading import Document

    read = Document.printed

    def pages(self):
        return [page._replace(is_picture=self._name.endswith(names)) for page in read(self)]

    monkeypatch.setattr(Document, "printed", pages)
    monkeypatch.setattr(Document, "pages", pages)
