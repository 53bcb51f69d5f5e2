"""A PDF's pages as words, and files that are refused. None of this needs the reader of scans."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

import pytest
from PIL import Image

from reconcile import ReconcileError
from reconcile.intake.documents.pages import is_document, kinds, page_picture, read_pages, reading
from reconcile.intake.documents.pages.misreadings import likelihood, mended
from tests.pdfs import page_of, pdf, saved, stream, text, with_picture, words_of
from tests.support import ROOT

COVER = "1 g 45 195 100 16 re f 0 g "
FORM = text("ガス料金", y=280, font="T") + text("使用量", y=260, font="T") + text("請求検針", y=240, font="T")


@pytest.fixture(autouse=True)
def _without_the_extra(monkeypatch):
    monkeypatch.setattr(reading, "can_scan", lambda: False)


def refusal(data):
    with pytest.raises(ReconcileError) as caught:
        read_pages(data, "a.pdf")
    assert "a.pdf" in caught.value.text("ja")
    assert words_of(pdf(text("next"))) == ["next"]
    return caught.value.text("en")


def ink_of(png):
    return Image.open(BytesIO(png)).convert("L").point(lambda grey: 255 * (grey < 128))


def test_a_word_has_its_box_from_the_top_left():
    page = page_of(pdf(text("4,057")))
    # In Helvetica a digit is 0.556 of the size wide, and a comma 0.278.
    assert page[:3] == (1, 400, 300) and not page.is_picture and page.problem is None
    assert page.words[0][1:] == pytest.approx((50, 91.2, 75.02, 101.2), abs=0.1)


def test_the_order_of_drawing_does_not_matter():
    drawn = text("7", 61.12) + text("far", 200) + text("1", 50) + text("low", y=150) + text("2", 55.56)
    assert words_of(pdf(drawn)) == ["127", "far", "low"]


def test_a_space_or_a_gap_parts_words():
    assert words_of(pdf(text("12 34") + text("56", 78))) == ["12", "34", "56"]


@pytest.mark.parametrize("stated", [0, 90, 180, 270])
@pytest.mark.parametrize("drawn", ["1 0 0 1 0 0", "0 1 -1 0 400 0", "-1 0 0 -1 400 300", "0 -1 1 0 0 300"])
def test_a_turned_page_is_read_and_shown_upright(stated, drawn):
    keys = f"/Rotate {stated}/CropBox[10 20 390 290]"
    data = pdf(f"{drawn} cm " + text("HEH") + text("EHE", 100, 100), page_keys=keys)
    page, ink = page_of(data), ink_of(page_picture(data, 1))
    first, second = page.words
    assert (first.text, second.text) == ("HEH", "EHE")
    assert (second.left - first.left, second.top - first.top) == pytest.approx((50, 100), abs=0.1)
    inked = [edge * page.width / ink.width for edge in ink.getbbox()]
    assert inked == pytest.approx([first.left, first.top, second.right, second.bottom], abs=2.5)


def test_a_sideways_stub_is_read_and_a_slanting_watermark_is_not():
    stub, mark = "q 0 1 -1 0 400 0 cm " + text("stub", 50, 50), "q .7 .7 -.7 .7 200 0 cm " + text("COPY")
    assert words_of(pdf(f"{text('upright')}{stub}Q {mark}Q")) == ["upright", "stub"]


@pytest.mark.parametrize("shift", [0, 0.3, 0.9])
def test_bold_that_is_drawn_twice_is_read_once(shift):
    between = "".join(text(f"line{at}", y=100 - 12 * at) for at in range(7))
    assert words_of(pdf(text("1,100") + between + text("1,100", 50 + shift)))[:2] == ["1,100", "line0"]


def test_radicals_become_the_characters_that_they_look_like():
    assert words_of(pdf(text("⽉⻄⼾⺠4㎥", font="T"))) == ["月西戸民4m3"]


def test_a_mark_does_not_become_a_digit_of_the_figure_beside_it():
    assert words_of(pdf(text("①4円", font="T"))) == ["(1)", "4円"]
    assert words_of(pdf(text("14") + text("2", 61.2, 204, size=6))) == ["2", "14"]
    assert words_of(pdf(text("14m") + text("3", 69.5, 204, size=6))) == ["14m3"]


@pytest.mark.parametrize(
    "hidden",
    [
        f"q 3 Tr {text('9,999')}Q",
        f"q 1 g {text('9,999')}Q",
        f"q 0 0 10 10 re W n {text('9,999')}Q",
        text("9,999") + COVER,
        text("9,999", x=500),
        f"/OC/Off BDC {text('9,999')}EMC",
    ],
    ids=["invisible", "white", "clipped", "covered", "off the page", "layer"],
)
@pytest.mark.parametrize("shown", ["1,999", "9,999", "21", ""])
def test_text_that_cannot_be_seen_is_not_read(hidden, shown):
    data = pdf(
        f"{text('total', y=250)}{hidden} {text(shown)}",
        catalogue_keys="/OCProperties<</OCGs[7 0 R]/D<</OFF[7 0 R]>>>>",
        resources="/Properties<</Off 7 0 R>>",
        objects=["<</Type/OCG/Name(old)>>"],
    )
    assert words_of(data) == ["total", *shown.split()]


def test_part_of_a_line_is_covered_and_written_over():
    assert words_of(pdf(text("sum 9,999", 22) + "1 g 43 195 99 16 re f 0 g " + text("1,999", 44.5))) == [
        "sum",
        "1,999",
    ]


def test_white_on_black_and_the_smallest_points_are_read():
    drawn = f"40 190 100 30 re f 1 g {text('4,057')} 0 g "
    drawn += "".join(text("1.5-2,0", 50 + at / 7, 150 - 9.13 * at, size=5) for at in range(14))
    assert words_of(pdf(drawn)) == ["4,057", *["1.5-2,0"] * 14]


def test_values_in_fields_and_annotations_are_read():
    font = "<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>"
    objects = [
        "<</Type/Annot/Subtype/Widget/FT/Tx/T(a)/V(4,057)/DA(/F 10 Tf 0 g)/F 4/Rect[100 195 200 212]>>",
        "<</Type/Annot/Subtype/FreeText/F 4/Rect[100 100 200 120]/AP<</N 10 0 R>>>>",
        "<</Type/Annot/Subtype/FreeText/F 2/Rect[100 50 200 70]/AP<</N 10 0 R>>>>",
        stream(text("noted", 2, 5), f"/Subtype/Form/BBox[0 0 100 20]/Resources{font}"),
    ]
    data = pdf(
        text("total"),
        page_keys="/Annots[7 0 R 8 0 R 9 0 R]",
        catalogue_keys=f"/AcroForm<</Fields[7 0 R]/NeedAppearances true/DR{font}>>",
        objects=objects,
    )
    assert sorted(words_of(data)) == ["4,057", "noted", "total"]


def test_a_script_is_not_run():
    script = "<</S/JavaScript/JS(this.getField\\('a'\\).value='9'; while\\(1\\);)>>"
    data = pdf(text("4,057"), page_keys=f"/AA<</O{script}>>", catalogue_keys=f"/OpenAction{script}")
    assert words_of(data) == ["4,057"]


@pytest.mark.parametrize(
    "data",
    [
        with_picture("/I Do 3 Tr " + FORM + text("4,057")),
        with_picture(FORM + text("4,057") + "/I Do"),
        pdf(text("ガス料金", font="U")),
        pdf("50 50 m 60 70 70 70 80 50 c f"),
    ],
    ids=["a scanner's layer above", "and below", "no Unicode", "outlines"],
)
def test_a_page_whose_text_is_no_text_is_a_picture(data):
    page = page_of(data)
    assert page.is_picture and not page.words
    said = page.problem.text("en")
    assert f'pip install "{ROOT}[scan]"' in said and str(ROOT / "templates" / "export.xlsx") in said


def test_values_over_a_picture_need_reading_but_a_form_over_a_background_does_not():
    values = page_of(with_picture("/I Do" + text("4,057")))
    assert values.is_picture and values.problem and values.words[0].text == "4,057"
    assert not page_of(with_picture("/I Do" + FORM + text("4,057"))).is_picture


def test_one_unknown_character_is_marked_and_not_dropped():
    drawn = (
        text("a long line of other words", y=250) + text("1") + text("4", 55.6, font="U") + text("2", 65.6)
    )
    assert words_of(pdf(drawn))[-1] == "1\ufffd2"


def test_a_barcodes_font_does_not_make_a_picture_of_the_page_but_the_values_font_does():
    unknown = text("4444444444", y=50, font="U")
    assert not page_of(pdf(FORM + text("1291-417-7763 4,057") + unknown)).is_picture
    assert page_of(pdf(FORM + unknown)).is_picture


def test_a_blank_page_is_no_picture():
    assert page_of(pdf(""))[3:] == ((), False, None)


SOUND = pdf(text("4,057"))
LOCK = f"/Encrypt<</Filter/Standard/V 1/R 2/P -4/O<{'11' * 32}>/U<{'22' * 32}>>>/ID[<00><00>]"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"<html>Please log in</html>", "damaged"),
        (b"%PDF-1.7\nnothing\n%%EOF", "damaged"),
        (pdf(text("1"), text("2"))[:-200], "damaged"),
        (pdf(text("1")) + b"9 0 obj\n<<", "damaged"),
        (pdf(), "damaged"),
        (SOUND[: (AT := SOUND.rindex(b"endstream") - 15)] + b"\0\0" + SOUND[AT + 2 :], "damaged"),
        (pdf("".join(text(str(at)) for at in range(2000))), "too complex"),
        (b"\xff\xd8\xff\xe0 and no more", "damaged"),
        (pdf(text("1"), trailer_keys=LOCK), "locked"),
        (b"\0\0\0\x18ftypheic\0\0\0\0", "save it as JPEG"),
        (pdf(*[""] * 2001), "2,000 pages"),
        (with_picture("/I Do", size=(20_000, 20_000)), "120,000,000 pixels"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + (60_000).to_bytes(4) * 2, "120,000,000 pixels"),
        (pdf(text("12" * 13_000) + text("34" * 13_000, y=100)), "too complex"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_and_spoils_no_other(data, cause):
    assert cause in refusal(data)


def test_a_file_above_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(kinds, "MOST_MEGABYTES", 1)
    assert "limit of 1 MB" in refusal(pdf(text("1")) + b" " * 1_000_000)


@pytest.mark.skipif("not config.getoption('--all')", reason="waits for the limit: run with --all")
def test_a_page_that_never_finishes_is_refused():
    """Each form draws the next one ten times, twelve deep."""
    forms = [
        stream("/X Do " * 10, f"/Subtype/Form/BBox[0 0 9 9]/Resources<</XObject<</X {8 + at} 0 R>>>>")
        for at in range(12)
    ]
    forms.append(stream("0 0 5 5 re f", "/Subtype/Form/BBox[0 0 9 9]"))
    assert "too complex" in refusal(pdf("/X Do", resources="/XObject<</X 7 0 R>>", objects=forms))


def test_a_library_call_that_hangs_ends_its_process():
    hanging = "import re; from reconcile.intake.documents.pages.confinement import within\n"
    hanging += "with within(0.1): re.match('(a+)+b', 'a' * 99)"
    ran = subprocess.run([sys.executable, "-c", hanging], cwd=ROOT, capture_output=True, timeout=60)
    assert b"Timeout" in ran.stderr


def test_an_enormous_sheet_is_drawn_small():
    data = pdf(text("big", size=4000), page_keys="/MediaBox[0 0 14400 14400]")
    assert words_of(data) == ["big"] and max(ink_of(page_picture(data, 1)).size) <= 2001


def test_threads_each_get_their_own_file():
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(words_of, [pdf(text(str(at))) for at in range(12)]))
    assert found == [[str(at)] for at in range(12)]


def test_a_photo_is_shown_upright_without_the_extra():
    photo, turn = Image.new("L", (80, 40), 255), Image.Exif()
    photo.paste(0, (0, 0, 40, 20))
    turn[0x0112] = 6
    data = saved(photo, "JPEG", exif=turn)
    page, ink = page_of(data), ink_of(page_picture(data, 1))
    assert page.problem and page.height == 2 * page.width and ink.height == 2 * ink.width
    assert ink.getbbox() == pytest.approx((ink.width / 2, 0, ink.width, ink.height / 2), abs=12)
    with pytest.raises(ReconcileError, match="not installed"):
        page_picture(saved(photo, "TIFF"), 1)
    with pytest.raises(ReconcileError, match="no page 2"):
        page_picture(data, 2)


def test_a_document_is_known_by_its_first_bytes_without_pdfium():
    assert all(map(is_document, [b"%PDF-1.4", b"\xef\xbb\xbf%PDF-1.4", b"junk\r\n%PDF-1.4", b"II*\0"]))
    assert not any(map(is_document, [b"", b"PK\3\4", b"file,kind\na.pdf,%PDF-1.4\n"]))
    script = "import sys, reconcile.intake.documents.pages; sys.exit('pypdfium2' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", script], cwd=ROOT) == 0


@pytest.mark.parametrize(
    ("read", "meant"),
    [
        ("1.232.00円", "1,232.00円"),
        ("209,80", "209.80"),
        ("10.253円", "10,253円"),
        ("¥10.253", "¥10,253"),
        ("1O,2O0円", "10,200円"),
        ("メ一タ一", "メーター"),
        ("291m2", "291m3"),
        ("円/m", "円/m3"),
        ("ロ座振替", "口座振替"),
        ("力ス料金", "ガス料金"),
        ("キヤンペーン", "キャンペーン"),
        *(
            (same, same)
            for same in ("2026.11.07", "R8.10.7", "0.081円", "12.345m3", "ガス一般料金", "10.16~11.17")
        ),
    ],
)
def test_look_alikes_are_mended(read, meant):
    assert mended(read) == meant


def test_a_japanese_form_outweighs_an_old_one_and_a_chinese_one_is_never_chosen():
    assert likelihood("単") == likelihood("³") == likelihood("¥") > likelihood("單") > likelihood("单") == 0
