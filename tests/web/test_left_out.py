"""A file that was left out of a check is named wherever the month is signed, and can be taken back."""

import io
import json
import shutil
from pathlib import Path

import openpyxl
import pytest

from reconcile.folder.filings import REPORT, read_filing
from reconcile.jobs.desk.drops import drop, prepare
from tests.intake.books import HEADER, row, text, write_tariff
from tests.web.test_closed import Browser

pytestmark = pytest.mark.sweep

RECORD = Path("office/check-001/check.json")


@pytest.fixture
def browser():
    prepare(Path("office"), "en")
    shutil.copy(write_tariff(), "office/tariffs")
    Path("broken.xlsx").write_bytes(b"PK\x03\x04")
    drop(Path("office"), [text([HEADER, row()]), Path("broken.xlsx")])
    opened = Browser()
    opened.open("")
    opened.open("files/leave", file="broken.xlsx")
    yield opened
    opened.site.close()


def test_it_is_listed_and_can_be_taken_back(browser):
    for screen in ("answered", "columns"):
        assert "broken.xlsx" in (shown := browser.text(screen)) and "files/take-back" in shown
    stated = json.loads(RECORD.read_bytes())
    assert (stated["format"], stated["left_out"]) == (2, ["broken.xlsx"])
    assert "Not ready" in browser.text("files/take-back", file="broken.xlsx")
    assert "broken.xlsx" not in browser.text("answered")
    assert json.loads(RECORD.read_bytes())["format"] == 1


def test_it_is_named_on_closing_and_in_the_filing(browser):
    assert "are not in these results: broken.xlsx" in browser.text("close")
    assert "are not in these results: broken.xlsx" in browser.text("close", by="Sato")
    filing = read_filing(Path("office/closed/2026-11/1"))
    assert filing.left_out == ("broken.xlsx",)
    evidence = openpyxl.load_workbook(io.BytesIO(filing.read(REPORT)))["Evidence"]
    assert any("broken.xlsx" in str(cell) for cells in evidence.values for cell in cells)
    browser.restart()
    assert "broken.xlsx" in browser.text("")
    assert "broken.xlsx" in (shown := browser.text("answered")) and "files/take-back" not in shown
