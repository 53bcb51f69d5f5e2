"""Nothing changes what the page shows of a closed month. It needs no browser, and all bills are invented."""

import html
import re
import shutil
import time
from datetime import timedelta
from pathlib import Path

import pytest

from reconcile.core.decisions import Decision
from reconcile.core.roles import Role
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.desk.drops import drop, prepare
from reconcile.report.text.rows import write_csv
from reconcile.web.application import application
from reconcile.web.site import Site
from tests.intake.books import HEADER, mapping, row, text, write_tariff
from tests.reviewing import decide

pytestmark = pytest.mark.sweep

CHECK = "/check/check-001/"


class Browser:
    def __init__(self):
        self.site = Site(Path("office").resolve(), "en")
        self.client = application(self.site).test_client()

    def restart(self):
        self.site.close()
        self.__init__()

    def open(self, path, **form):
        address = path if path.startswith("/") else CHECK + path
        response = self.client.post(address, data=form) if form else self.client.get(address)
        while response.status_code == 303 or b"data-progress" in response.data:
            time.sleep(0.1)
            response = self.client.get(address := response.location or address)
        return response

    def text(self, path, **form):
        return self.open(path, **form).text


@pytest.fixture
def browser():
    """Customer 1002 is 500 yen too high, and is to be refunded."""
    prepare(Path("office"), "en")
    shutil.copy(write_tariff(), "office/tariffs")
    drop(Path("office"), [text([HEADER, row(), row("1002", over=500)])])
    opened = Browser()
    stamp = re.search(r'name="stamp" value="([^"]+)"', opened.text("findings"))[1]
    opened.open("decide", stamp=stamp, decision="refund", note="as agreed")
    yield opened
    opened.site.close()


def test_the_findings_ask_for_the_side_once_and_word_the_decisions_for_it(browser):
    label = Decision.REFUND.label("en", Role.CUSTOMER)
    before = browser.text("findings")
    assert ">Customer</button>" in before and f"</kbd>{label}<" not in before
    after = browser.text("role", role="customer")
    assert ">Customer</button>" not in after and f"</kbd>{label}<" in after
    assert "other months" not in browser.text("close")


def test_closing_says_beforehand_which_other_months_it_files():
    prepare(Path("office"), "en")
    shutil.copy(write_tariff(), "office/tariffs")
    earlier = row("1003")
    earlier[3:5] = (day - timedelta(31) for day in earlier[3:5])
    drop(Path("office"), [text([HEADER, row(), row("1002"), row("1004"), earlier])])
    browser = Browser()
    if stamps := re.findall(r'name="stamp" value="([^"]+)"', browser.text("findings")):
        browser.open("decide", stamp=stamps, decision="accepted")
    said = browser.text("close")
    browser.site.close()
    assert "Bills of other months are closed with" in said and "write them before closing" in said


def shown(browser):
    [bill] = set(re.findall(r'href="(/check/check-001/bills/[^"?]+)', browser.text("findings")))
    [cell] = set(re.findall(r'href="(/check/check-001/rates\?[^"]+)', browser.text("rates")))
    paths = ("", "columns", "missing", "rates", html.unescape(cell), "findings", "bills", bill, "close")
    screens = {path: browser.text(path) for path in paths}
    files = re.findall(r'href="(/check/check-001/files/[^"]+)"', screens["close"])
    return screens | {path: browser.open(path).data for path in files}


def change_everything():
    tariff, log = Path("office/tariffs/trial.toml"), WorkingFolder(Path("office")).log()
    tariff.write_text(tariff.read_text("utf-8").replace("198.80", "150.00"), "utf-8")
    Path("office/tariffs/broken.toml").write_text("[")
    shutil.copy(mapping(("列", "お客さま名")), "office/mapping.xlsx")
    log.decide([log.entries[0].key], Decision.ACCEPTED, "second thoughts")
    decide("office/check-001/report.xlsx", {"1002": ("On hold", "later")})
    text([HEADER, row("9999")], "office/check-001/bills.csv")


def test_its_screens_and_papers_are_the_filed_ones_until_it_is_reopened(browser):
    browser.open("papers", role="customer")
    assert "2026-11 is closed" in browser.text("close", by="佐藤")
    closed, [filing] = shown(browser), WorkingFolder(Path("office")).closed()
    assert "as agreed" in closed["findings"] and "28,654" in closed["bills"]
    assert "2026-11 is closed" in closed[""] and "contracts.xlsx" not in closed[""]
    for name, filed in (("report.xlsx", "report.xlsx"), ("claims.xlsx", "report_papers/claims.xlsx")):
        assert closed[f"{CHECK}files/{name}"] == filing.read(filed)
    journal = Path("office/check-001/report_papers/journal.csv").read_bytes()
    assert closed[f"{CHECK}files/journal.csv"] == journal == filing.read("report_papers/journal.csv")

    change_everything()
    assert shown(browser) == closed
    browser.restart()
    assert shown(browser) == closed
    assert "already closed" in browser.text("papers", role="utility", back=f"{CHECK}close")
    browser.open("run", back=CHECK)
    assert shown(browser) == closed and browser.open("analyses").status_code == 200

    Path("office/tariffs/broken.toml").unlink()
    browser.open("reopen", reason="again", by="佐藤")
    assert "9999" in browser.text("bills")


def test_a_month_that_a_command_closed_is_closed_on_the_page(browser, cli):
    assert cli("close", "office/check-001/bills.csv").status == 0
    assert "is closed" in (closed := shown(browser))["close"]
    change_everything()
    assert shown(browser) == closed


@pytest.mark.parametrize("spoilt", ["results", "files"])
def test_other_results_than_the_filed_are_never_shown(browser, cli, monkeypatch, spoilt):
    with monkeypatch.context() as patch:
        if spoilt == "results":
            # Another release, which saw no fault.
            patch.setattr("reconcile.__version__", "0.0.1")
            patch.setattr("reconcile.jobs.check.write_csv", without_the_fault)
        assert cli("close", "office/check-001/bills.csv").status == 0
    if spoilt == "files":
        Path("office/closed/2026-11/1/files.zip").write_bytes(b"")
    assert "Only the counts and findings" in (results := browser.text("")) and "500 yen over" in results
    assert "as agreed" in results and "+500" in results and browser.text("findings") == results
    assert ('class="tag overcharged"' in results.partition("as they were filed")[2]) == (spoilt == "files")
    assert ("Release 0.0.1" in results) == (spoilt == "results")
    assert "2026-11 is closed" in browser.text("close")
    browser.open("reopen", reason="again", by="佐藤")
    assert "28,654" in browser.text("bills")


def without_the_fault(out, header, rows):
    write_csv(
        out, header, (tuple("ok" if cell == "overcharged" else cell for cell in cells) for cells in rows)
    )
