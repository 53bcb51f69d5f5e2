"""Scans and photos as words. These need the extra `scan`, and run with --all."""

import shutil
import subprocess
import sys
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path

import pytest
from PIL import Image, ImageDraw

from reconcile import ReconcileError
from reconcile.core.scan_folders import scan_scope, scan_with
from reconcile.intake.documents.pages import kinds, memory, page_picture, read_pages, reading
from reconcile.intake.documents.pages.letters import plain
from tests.pdfs import SLIP, page_of, photo_of, printed_slip, saved, text, with_picture
from tests.support import ROOT

pytestmark = pytest.mark.skipif("not config.getoption('--all')", reason="needs RapidOCR: run with --all")


def assert_is_the_slip(page):
    assert page.is_picture and page.problem is None
    words = {word.text: word for word in page.words}
    assert set(words) == {word for line in SLIP for word in line}
    labels = [words[label] for label, _ in SLIP]
    assert labels == sorted(labels, key=lambda word: word.top)
    for label, value in ((words[label], words[value]) for label, value in SLIP):
        height = label.bottom - label.top
        assert label.right < value.left and abs(label.bottom - value.bottom) < height / 2
        assert abs(label.left - labels[0].left) < height / 2


def turned(degrees):
    return printed_slip().rotate(degrees, Image.Resampling.BICUBIC, expand=True, fillcolor=255)


@pytest.mark.parametrize("degrees", [-4, 93, 180, 262])
def test_a_turned_scan_is_read_and_shown_upright(degrees):
    data = saved(turned(degrees), "PNG")
    assert_is_the_slip(page := page_of(data))
    shown = Image.open(BytesIO(page_picture(data, 1))).convert("L")
    scale, pen = shown.width / page.width, ImageDraw.Draw(shown)
    assert shown.height / page.height == pytest.approx(scale, rel=0.01)
    for word in page.words:
        left, top, right, bottom = (edge * scale for edge in word[1:])
        assert shown.crop((left, top, right, bottom)).getextrema()[0] < 100
        pen.rectangle((left - 3, top - 3, right + 3, bottom + 3), 255)
    # Only the five rules are left, and they are level.
    inked = [y for y in range(shown.height) if shown.crop((0, y, shown.width, y + 1)).getextrema()[0] < 128]
    assert 5 <= len(inked) <= 25


def test_a_photo_with_a_stated_turn_is_seen_from_the_front():
    turn = Image.Exif()
    turn[0x0112] = 5  # Mirrored too, which nothing but this mark can undo.
    photo = photo_of(printed_slip()).transpose(Image.Transpose.TRANSPOSE)
    assert_is_the_slip(page_of(saved(photo, "JPEG", exif=turn)))


def test_each_page_of_a_fax_is_accounted_for():
    fax = printed_slip().resize((1600, 600)).point(lambda grey: 255 * (grey > 150)).convert("1")
    more = [Image.new("1", (200, 100), 1), Image.new("1", (200, 100), 0)]
    data = saved(fax, "TIFF", save_all=True, append_images=more, compression="group4", dpi=(200, 100))
    slip, blank, black = read_pages(data, "a.tif")
    assert_is_the_slip(slip)
    assert blank[3:] == ((), False, None)
    assert "page 3: no text could be made out" in black.problem.text("en")


def test_spaced_out_labels_lone_digits_and_close_figures_are_all_read():
    lines = [
        ("メ　ー　タ　ー", "7"),
        ("次　回　予　定　日", "2026/12/28 10:42"),
        ("単位料金", "151.20"),
        ("番号", "１１０１１７１１"),
        SLIP[4],
    ]
    words = [word.text for word in page_of(saved(printed_slip(lines), "PNG")).words]
    assert {"7", "2026/12/28", "10:42", "151.20", "11011711"} < set(words)
    assert sorted("".join(words)) == sorted(plain("".join("".join(line) for line in lines)).replace(" ", ""))


def test_a_scanners_own_reading_is_not_believed():
    slip = printed_slip()
    assert_is_the_slip(page_of(with_picture("/I Do 3 Tr " + text("19,253"), slip.tobytes(), slip.size)))


def test_values_that_are_text_join_the_labels_of_a_pictured_form():
    form = printed_slip()
    form.paste(255, (390, 370, 700, 420))
    drawn = "/I Do" + text("77,001", 200, 98, size=13)
    words = {word.text: word for word in page_of(with_picture(drawn, form.tobytes(), form.size)).words}
    assert len(words) == 10 and words["77,001"].bottom == pytest.approx(words["ガス料金"].bottom, abs=4)


def test_a_reading_is_remembered_in_the_working_folder_alone(tmp_path, monkeypatch):
    data, asked, ask = saved(printed_slip(), "PNG"), [], reading._PROCESS.ask
    monkeypatch.setattr(reading._PROCESS, "ask", lambda *what: asked.append(what[1]) or ask(*what))

    def read_anew():
        memory._HELD.clear()
        with scan_scope():
            scan_with(None, tmp_path)
            return page_of(data)

    first = read_anew()
    assert read_anew() == first and asked.count("scan") == 1
    (file,) = (tmp_path / ".scans").iterdir()
    file.write_text(file.read_text().replace("10,253", "10,258"))
    assert read_anew() == first and asked.count("scan") == 2
    shutil.rmtree(file.parent)
    assert page_of(data) == first and asked.count("scan") == 2 and not list(tmp_path.iterdir())


def test_a_folder_of_models_is_used_or_refused(tmp_path):
    data, shipped = saved(printed_slip(), "PNG"), Path(find_spec("rapidocr").origin).with_name("models")
    with pytest.raises(ReconcileError, match=r"models in .* cannot be used"):
        read_pages(data, "a.png", tmp_path)
    for model in shipped.glob("*.onnx"):
        shutil.copy(model, tmp_path)
    assert_is_the_slip(read_pages(data, "a.png", tmp_path)[0])


def test_reading_is_offline():
    """Any use of the network fails before it begins, and onnxruntime must load with its reports off."""
    script = """
import os, sys
def refuse(event, arguments):
    assert event not in ("socket.connect", "socket.getaddrinfo", "socket.sendto"), event
    if event == "import" and arguments[0] == "onnxruntime":
        os.environ["ORT_DISABLE_TELEMETRY"]
os.environ.pop("ORT_DISABLE_TELEMETRY", None)
sys.addaudithook(refuse)
from reconcile.intake.documents.pages.tasks import Tasks
tasks = Tasks()
tasks.open(sys.stdin.buffer.read(), True)
print(len(tasks.scan(1, None)[0].words))
"""
    data = saved(printed_slip(), "PNG")
    assert subprocess.check_output([sys.executable, "-c", script], input=data, cwd=ROOT).strip() == b"10"


def test_pictures_that_are_cut_short_or_too_many_are_refused(monkeypatch):
    slip = printed_slip()
    for kind in ("JPEG", "PNG", "TIFF"):
        with pytest.raises(ReconcileError, match="damaged"):
            read_pages(saved(slip, kind)[:5000], "a")
    with pytest.raises(ReconcileError, match="120,000,000 pixels"):
        read_pages(saved(Image.new("1", (12_000, 12_000)), "PNG"), "a")
    monkeypatch.setattr(kinds, "MOST_PICTURE_PAGES", 1)
    with pytest.raises(ReconcileError, match="1 scanned pages"):
        read_pages(saved(slip, "TIFF", save_all=True, append_images=[slip]), "a")
