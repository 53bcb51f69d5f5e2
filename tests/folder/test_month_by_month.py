"""A file of three months, closed one at a time. 30 m3 is 7,526 yen, and all bills are invented."""

from datetime import timedelta
from pathlib import Path

import openpyxl
import pytest

import reconcile
from tests.folder.test_closed_bills import CLOSED, OK, check, close, ledger, said, shops
from tests.months import TARIFF
from tests.support import write_csv

LATER = ("skipped", ("later-month",))
MONTHS = [shops(10), shops(11), shops(12)]


@pytest.fixture(autouse=True)
def _trial_tariff(office):
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")


def test_each_bill_and_each_payment_is_filed_once():
    book = ledger(*MONTHS)
    paid = [
        {"入金日": bill["今回検針日"] + timedelta(3), "お客さま番号": bill["お客さま番号"], "入金額": 7526}
        for month in MONTHS
        for bill in month
    ]
    receipts = write_csv("receipts.csv", paid)
    for before, (month, through) in enumerate(
        [("2026-10", "2026-10"), ("2026-11", "2026年11月"), ("2026-12", None)]
    ):
        done = close(book, through=through, payments=receipts, control_count=4)
        assert (done.closed, done.month, done.check.summary.billed) == (True, month, 4 * 7526)
        assert said(done.check) == [CLOSED] * 4 * before + [OK] * 4 + [LATER] * 4 * (2 - before)
        assert [line.paid_amount for line in done.check if line.status == "ok"] == [7526] * 4


def test_the_first_month_is_closed_again_after_the_second():
    book = ledger(*MONTHS)
    assert close(book, through="2026-10").closed and close(book, through="2026-11").closed
    reconcile.reopen("2026-10", "a test")
    assert said(close(book, through="2026-10").check) == [OK] * 4 + [LATER] * 8
    assert said(check(book)) == [CLOSED] * 8 + [OK] * 4


def test_a_total_that_differs_is_raised_in_its_own_month():
    book = openpyxl.load_workbook(name := ledger(*MONTHS[:2]))
    book.worksheets[1]["G6"] = 4 * 7526 + 1000
    book.save(name)
    assert close(name, through="2026-10").closed
    assert not close(name).closed


def test_a_closed_bill_that_prints_its_discount_has_not_changed():
    discount = "\n[discount]\nfixed = 55\nfixed_needs_direct_debit = true\n"
    Path("tariffs", "trial.toml").write_text(TARIFF + discount, encoding="utf-8")
    book = ledger(*(shops(month, ガス料金=7526 - 55, 口座振替割引=55) for month in (10, 11)))
    assert close(book, through="2026-10").closed
    assert said(check(book)) == [CLOSED] * 4 + [OK] * 4
