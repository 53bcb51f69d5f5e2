"""Whatever the user does, the page says what happened and where to go on. All bills are invented."""

import html
import re
import shutil
from pathlib import Path

import pytest

from reconcile.folder.working import WorkingFolder
from reconcile.jobs.desk.drops import prepare
from reconcile.jobs.desk.preferences import preferences
from tests.intake.books import HEADER, book, due, row, text, write_tariff
from tests.web.test_closed import CHECK, Browser

pytestmark = pytest.mark.sweep

OFFICE = Path("office")
FIELDS = ["customer_id", "customer_name", "tariff", "period_start", "period_end", "usage", "total"]
BILLS = [row(), row("1002", "鈴木", over=500)]


@pytest.fixture
def browser():
    prepare(OFFICE, "en")
    shutil.copy(write_tariff(), "office/tariffs")
    opened = Browser()
    yield opened
    opened.site.close()


def drop(browser, *files):
    return html.unescape(browser.text("/drop", files=[(file.open("rb"), file.name) for file in files]))


def values(page, name):
    return [html.unescape(value) for value in re.findall(rf'name="{name}" value="([^"]*)"', page)]


def notice(page):
    return html.unescape(re.search(r'class="notice (?:done|fault).*?</div>', page, re.DOTALL)[0])


@pytest.mark.parametrize("header", [[], [["区分", "", "欄", "日付", "日付", "欄", ""]]])
def test_columns_are_named_by_place_and_a_refused_save_keeps_the_choices(browser, header):
    shown = drop(browser, text([*header, *BILLS]))
    form = {"file": "bills.csv", "header": values(shown, "header"), "was": values(shown, "was")}
    twice = [*FIELDS[:5], "total", "total"]
    refused = browser.text("columns", **form, field=twice, back=f"{CHECK}columns")
    assert "Several columns" in refused and re.findall(r'value="(\w+)" selected', refused) == twice
    browser.open("columns", **form, field=FIELDS)
    listed = browser.text("bills")
    assert "1001" in listed and "+500" in listed and "customer_id" not in re.sub("<[^>]*>", "", refused)


def test_a_ledger_with_no_year_is_asked_for_it_and_no_other_file_takes_the_answer(browser):
    def ledger(usage):
        rows = [["店舗名", "契約種別", "項目", "10月", "11月"], ["一号店", "一般料金", "使用量", 30, usage]]
        return book([*rows, ["", "", "金額", due(30), due(usage)]], "台帳.xlsx")

    assert "Which year are the bills in 台帳.xlsx of" in drop(browser, ledger(40))
    assert "is not a year" in browser.text(
        "missing/year", file="台帳.xlsx", year="soon", back=f"{CHECK}missing"
    )
    browser.open("missing/year", file="台帳.xlsx", year="2026", kind="fiscal")
    assert browser.text("bills").count('class="tag ok"') == 2
    assert "already in this check (Read in 2026-11)" in drop(browser, Path("台帳.xlsx"))
    assert "Which year" in drop(browser, ledger(41))
    browser.open("answered", year=values(browser.text("answered"), "year")[0])
    assert "Which year" in browser.text("missing")


def test_a_file_dropped_again_leads_to_its_check_and_each_file_has_its_outcome(browser):
    first, second = text([HEADER, *BILLS]), text([HEADER, row("1003")], "more.csv")
    drop(browser, first)
    assert "bills.csv is already in this check" in drop(browser, first)
    Path("broken.xlsx").write_bytes(b"PK\x03\x04")
    said = notice(drop(browser, first, Path("broken.xlsx")))
    assert "bills.csv is already" in said and "broken.xlsx" in said
    said = notice(drop(browser, first, second))
    assert "bills.csv is already" in said and "Taken as bills: more.csv" in said
    assert [path.name for path in OFFICE.glob("check-*")] == ["check-001"] and "1003" in browser.text("bills")


def test_every_address_gives_a_page_with_a_way_back(browser):
    drop(browser, text([HEADER, *BILLS]))
    assert "not in the present files" in browser.text("bills/00000000-9")
    for rule in browser.client.application.url_map.iter_rules():
        if "GET" in rule.methods and not re.search(
            "progress|static|manual|csv|file$|form$|table$", rule.rule
        ):
            address = re.sub("<[^>]*>", "gone", rule.rule.replace("<check>", "check-001"))
            for asked in (address, address.replace("check-001", "check-009")):
                shown = browser.open(f"{asked}?file=gone&page=x&id=gone&month=gone")
                assert shown.status_code < 500 and 'href="/"' in shown.text, asked


def test_a_note_is_saved_alone_and_a_message_says_only_what_changed(browser):
    drop(browser, text([HEADER, *BILLS]))

    def press(decision, **form):
        stamp = values(browser.text("findings"), "stamp")[0]
        return browser.text("decide", stamp=stamp, decision=decision, back=f"{CHECK}findings", **form)

    assert "nothing was changed" in notice(press(""))
    assert "鈴木 (2026-11): marked On hold" in notice(press("hold", by="佐藤"))
    assert "nothing was changed" in notice(press("hold"))
    assert "鈴木 (2026-11): the note was saved" in notice(press("note", note="rang them"))
    assert ">typed again</textarea>" in press("refund", note="typed again", amount="lots")
    entries = WorkingFolder(OFFICE).log().entries
    assert [(e.decision, e.text, e.by) for e in entries] == [
        ("hold", "", "佐藤"),
        ("hold", "rang them", "佐藤"),
    ]
    assert "Nothing was changed" in browser.text("missing", way="controls")
    assert "are saved" in browser.text("missing", way="controls", control_count="2")


def test_a_refused_close_leads_to_what_blocks_it_and_a_closed_month_takes_no_decision(browser):
    drop(browser, text([HEADER, *BILLS]))

    def decide(decision):
        browser.open("decide", stamp=values(browser.text("findings"), "stamp")[0], decision=decision)

    decide("hold")
    log = WorkingFolder(OFFICE).log()
    log.decide(
        [entry.key for entry in log.entries], "rebill"
    )  # The page refuses it, but a workbook may say so.
    assert "state=open" in browser.text("close")
    assert "runs against the difference" in browser.text("findings?state=open")
    browser.open("papers", role="customer")
    browser.open("missing", way="controls", control_count="3")
    decide("refund")
    closing = browser.text("close")
    assert "claims.xlsx" in closing and "state=open" not in closing
    assert "missing#ledger" in closing and "missing#ledger" in browser.text("findings?state=open")
    browser.open("missing", way="controls")
    browser.open("close", by="佐藤")
    assert 'name="decision"' not in (listed := browser.text("findings")) and "month is closed" in listed
    assert "gives the same results" in browser.text("/verify", month="2026-11")
    Path("office/closed/2026-11/1/files.zip").write_bytes(b"")
    assert "Not as it was closed" in browser.text("/verify", month="")


def test_the_language_and_an_analysis_outlast_the_page(browser):
    drop(browser, text([HEADER, *BILLS]))
    browser.open("analyses/sample/run", size="1", seed="1")
    browser.open("/language", lang="ja")
    assert preferences(OFFICE).lang == "ja"
    browser.restart()
    shown = browser.text("analyses/sample")
    assert "1 of 2 bills" in shown and "have changed since" not in shown
    assert browser.open("analyses/sample/file/workbook").data.startswith(b"PK")


def test_settlements_are_checked_on_the_page(browser):
    shown = browser.text("/settle/", sample="1")
    assert "154,440" in shown and browser.open("/settle/report").data.startswith(b"PK")
    refused = browser.text(
        "/settle/", files=[(text([HEADER, *BILLS]).open("rb"), "bills.csv")], back="/settle/"
    )
    assert "bills.csv" in notice(refused) and "154,440" not in refused
