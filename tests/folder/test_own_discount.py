"""A bill is booked and quoted as it was billed, after a discount that the rates do not know."""

from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from reconcile.core.decisions import Decision
from tests.folder.test_closed_bills import check
from tests.folder.test_sums_and_payees import close, journal, open_claims
from tests.months import TARIFF, row
from tests.support import read_csv, sheet_text, write_csv


@pytest.fixture(autouse=True)
def _trial_tariff(office):
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")


def booked(*rows):
    check(write_csv("bills.csv", rows), output="report.xlsx", role="customer")
    return sum(int(line["debit"] or 0) for line in read_csv("report_papers/month-journal.csv"))


def billed(customer, gas, asked, name="口座振替割引", **columns):
    return row(11, 30, customer, ガス料金=gas, **{name: -55, "請求金額": asked} | columns)


def test_the_journal_and_the_letter():
    """30 m3 are 7,526 yen, and the second bill is 1,000 too much."""
    assert booked(billed("1", 7526, 7471), billed("2", 8526, 8471)) == 15_942
    (letter,) = Path("report_papers").glob("*.xlsx")
    assert "8471.0 7471.0 1000.0" in sheet_text(letter, CalamineWorkbook.from_path(letter).sheet_names[0])


@pytest.mark.parametrize("name", ["口座振替割引", "値引", "長期契約割引"])
def test_with_no_column_for_the_gas_charge(name):
    bill = billed("1", 0, 7471, name)
    del bill["ガス料金"]
    assert booked(bill) == 7471


@pytest.mark.parametrize(
    ("name", "asked"), [("口座振替割引", 7526), ("ポイント", 7471), ("リース値引", 7471)]
)
def test_what_was_not_taken_off_the_gas(name, asked):
    assert booked(billed("1", 7526, asked, name)) == 7526


def test_a_reversal_takes_back_what_was_booked():
    bill = billed("1", 7526, 7471, 伝票区分="通常")
    assert booked(bill, bill | {"伝票区分": "取消"}, bill | {"お客さま番号": "2"}) == 7471


@pytest.mark.parametrize("is_duplicate", [True, False])
def test_a_bill_that_goes_whole_is_claimed_as_it_was_billed(is_duplicate):
    bill = billed("1", 7526, 7471)
    sites = write_csv("sites.csv", [{"お客さま番号": "1", "閉栓日": "" if is_duplicate else "2026-10-05"}])
    bills = write_csv("bills.csv", [bill] * (1 + is_duplicate))
    done = close(str(bills), decision=Decision.REFUND, contracts=sites)
    assert done.closed and [yen for yen, _ in open_claims()] == [7471]
    # 7,471 yen hold 679 of tax.
    assert journal("仕訳") == {"未収入金": 7471, "水道光熱費": -6792, "仮払消費税等": -679}
