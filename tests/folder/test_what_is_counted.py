"""What a reader is told of rows that are no ordinary bills. All figures are invented."""

from pathlib import Path

import pytest

from tests.folder.test_closed_bills import check
from tests.folder.test_ledger_and_invoices import entries, invoices, ledger
from tests.months import TARIFF, row
from tests.support import sheet_rows, sheet_text, write_csv


@pytest.fixture(autouse=True)
def _trial_tariff(office):
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")


def test_a_ledgers_row_that_differs_is_no_bill_and_stops_the_close():
    rows = entries(使用量=73)
    checked = check(invoices(), ledger([*rows, rows[0]]), output="r.xlsx")
    summary = sheet_text("r.xlsx", "Summary")
    assert [line.status for line in checked].count("review") == 2 and not checked.summary.clean
    assert "Of 3:" in summary and "2 row(s) of a ledger differing" in summary


def test_a_duplicate_is_not_called_undercharged():
    check(write_csv("bills.csv", [row(11, over=-18)] * 2), output="r.xlsx")
    cells = [cell for line in sheet_rows("r.xlsx", "Findings") for cell in line]
    assert cells.count("Wrong (undercharged)") == 1 and "Wrong (billed twice)" in cells


def test_a_slips_word_under_the_kind_of_reading():
    (line,) = check(write_csv("bills.csv", [row(11, 検針区分="取消")]))
    assert line.status == "invalid" and "伝票区分" in line.message and "取替" not in line.message
