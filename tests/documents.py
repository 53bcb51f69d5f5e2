"""Invented invoices as PDF files. The tariff is 1,000 yen and 200.50 for each m³."""

from pathlib import Path
from unicodedata import east_asian_width

from tests.drawn import page
from tests.pdfs import pdf, stream
from tests.support import tariff_text

TARIFF = tariff_text("{ basic = 1000, unit = 200.50 }")
NOVEMBER, DECEMBER = "2026年10月16日～2026年11月17日", "2026年11月18日～2026年12月16日"
# A page with an amount and a customer, and no usage.
NO_USAGE = """
    架空ガス株式会社
    お客さま番号      12-9999
    ご請求金額        5,010円
"""
_HEIGHT = 600


def slip(customer="12-3456", usage=43, total=None, period=NOVEMBER, more=""):
    """It prints nothing by which its figures could be confirmed."""
    return f"""
    架空ガス株式会社    {period.split("～")[1].rpartition("月")[0]}月分
    お客さま番号      {customer}
    ご契約種別        架空契約
    ご使用期間        {period}
    ご使用量          {usage}m3
    ガス料金          {total or 1000 + usage * 401 // 2:,}円
    {more}
    """


def write_pdf(path, *drawings):
    """Each letter is drawn as a block, and says which letter it is."""
    pages = [page(drawing) for drawing in drawings]
    letters = sorted({letter for each in pages for word in each.words for letter in word.text})
    codes = {letter: f"{at:02x}" for at, letter in enumerate(letters, 33)}
    widths = " ".join("1000" if east_asian_width(letter) in "WF" else "500" for letter in letters)
    font = (
        "<</Type/Font/Subtype/Type3/FontBBox[0 0 1000 800]/FontMatrix[.001 0 0 .001 0 0]/ToUnicode 8 0 R"
        f"/FirstChar 33/LastChar {32 + len(letters)}/Widths[{widths}]"
        f"/CharProcs<</g 9 0 R>>/Encoding<</Differences[33{'/g' * len(letters)}]>>>>"
    )
    pairs = "".join(f"<{code}><{ord(letter):04x}>" for letter, code in codes.items())
    meanings = f"1 begincodespacerange<00><ff>endcodespacerange {len(codes)} beginbfchar{pairs}endbfchar"
    contents = [
        "".join(
            f"BT /J 10 Tf {20 + word.left} {_HEIGHT - 30 - word.top} Td"
            f" <{''.join(map(codes.get, word.text))}> Tj ET "
            for word in each.words
        )
        for each in pages
    ]
    objects = [font, stream(meanings), stream("500 0 50 0 450 800 d1 50 0 400 800 re f")]
    content = pdf(*contents, page_keys=f"/MediaBox[0 0 500 {_HEIGHT}]", objects=objects)
    # The name is as long as the one that it replaces, so that the table of offsets holds.
    Path(path).write_bytes(content.replace(b"/U 6 0 R", b"/J 7 0 R"))
    return Path(path)
