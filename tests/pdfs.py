"""Small PDFs and pictures, made so that a test says exactly what is drawn."""

import zlib
from io import BytesIO

from PIL import Image, ImageDraw, ImageFont

from reconcile.intake.documents.pages import read_pages

_FONTS = "/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>/T 5 0 R/U 6 0 R>>"
# The font T draws a block for each of a to z, and says that they are these. The font U does not say.
BLOCKS = "ガス料金使用量請求検針⽉⻄⼾⺠①4㎥円"


def stream(content, keys=""):
    packed = zlib.compress(content.encode("latin-1") if isinstance(content, str) else content)
    return f"<<{keys}/Filter/FlateDecode/Length {len(packed)}>>stream\n".encode() + packed + b"\nendstream"


def _block_font(keys):
    return (
        "<</Type/Font/Subtype/Type3/FontBBox[0 0 1000 800]/FontMatrix[.001 0 0 .001 0 0]"
        f"/FirstChar 97/LastChar 122/Widths[{'1000 ' * 26}]"
        f"/CharProcs<</g 4 0 R>>/Encoding<</Differences[97{'/g' * 26}]>>{keys}>>"
    )


def pdf(*pages, page_keys="", catalogue_keys="", resources="", trailer_keys="", objects=()):
    """Each page is its content, on 400 by 300 points. Further `objects` are numbered from 7."""
    pairs = "".join(f"<{97 + at:02x}><{ord(one):04x}>" for at, one in enumerate(BLOCKS))
    first = 7 + len(objects)
    kids = " ".join(f"{first + 2 * at} 0 R" for at in range(len(pages)))
    bodies = [
        f"<</Type/Catalog/Pages 2 0 R{catalogue_keys}>>",
        f"<</Type/Pages/Kids[{kids}]/Count {len(pages)}/MediaBox[0 0 400 300]>>",
        stream(f"1 begincodespacerange<00><ff>endcodespacerange {len(BLOCKS)} beginbfchar{pairs}endbfchar"),
        stream("1000 0 300 0 700 800 d1 300 0 400 800 re f"),
        _block_font("/ToUnicode 3 0 R"),
        _block_font(""),
        *objects,
    ]
    for at, content in enumerate(pages):
        keys = f"/Resources<<{_FONTS}{resources}>>/Contents {first + 2 * at + 1} 0 R{page_keys}"
        bodies += [f"<</Type/Page/Parent 2 0 R{keys}>>", stream(content)]
    data, table = bytearray(b"%PDF-1.7\n"), f"xref\n0 {len(bodies) + 1}\n0000000000 65535 f \n"
    for number, body in enumerate(bodies, 1):
        table += f"{len(data):010} 00000 n \n"
        data += b"%d 0 obj\n%s\nendobj\n" % (number, body.encode() if isinstance(body, str) else body)
    trailer = f"trailer<</Root 1 0 R/Size {len(bodies) + 1}{trailer_keys}>>\nstartxref\n{len(data)}\n%%EOF\n"
    return bytes(data) + (table + trailer).encode()


def text(words, x=50, y=200, font="F", size=10):
    if font != "F":
        words = "".join(chr(97 + BLOCKS.index(one)) for one in words)
    return f"BT /{font} {size} Tf {x} {y} Td ({words}) Tj ET "


def with_picture(content, pixels=b"\xe0", size=(1, 1), **keys):
    """A page on which `/I Do` covers all with a grey picture."""
    about = f"/Subtype/Image/Width {size[0]}/Height {size[1]}/ColorSpace/DeviceGray/BitsPerComponent 8"
    content = content.replace("/I Do", "q 400 0 0 300 0 0 cm /I Do Q ")
    return pdf(content, resources="/XObject<</I 7 0 R>>", objects=[stream(pixels, about)], **keys)


def page_of(data):
    (page,) = read_pages(data, "a.pdf")
    return page


def words_of(data):
    return [word.text for word in page_of(data).words]


# Invented. Each is a label and its value.
SLIP = (
    ("ご使用期間", "10月7日~11月7日"),
    ("メーター番号", "20-1152-4493"),
    ("単位料金", "209.80円"),
    ("キャッシュバック", "1,232.00円"),
    ("ガス料金", "10,253円"),
)


def printed_slip(lines=SLIP):
    """The slip on 800 by 600 pixels. It needs Debian's fonts-ipaexfont-gothic."""
    font = ImageFont.truetype("/usr/share/fonts/opentype/ipaexfont-gothic/ipaexg.ttf", 26)
    slip = Image.new("L", (800, 600), 255)
    pen = ImageDraw.Draw(slip)
    for at, (label, value) in enumerate(lines):
        pen.text((80, 100 + 70 * at), label, 0, font)
        pen.text((400, 100 + 70 * at), value, 0, font)
        pen.line((70, 145 + 70 * at, 720, 145 + 70 * at), 0, 2)
    return slip


def photo_of(slip):
    """On a dark desk, and seen from one side."""
    corners = (-60, -40, -150, 720, 880, 640, 850, -110)
    return slip.transform((900, 700), Image.Transform.QUAD, corners, Image.Resampling.BILINEAR, fillcolor=70)


def saved(picture, kind, **options):
    picture.save(file := BytesIO(), kind, **options)
    return file.getvalue()
